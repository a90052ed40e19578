"""Runs benchmarks and writes their tables into the manual: `python -m benchmarks.page [NAME…]`.

A table on the page follows a comment like `<!-- shops 2 -->`: the second that `shops` prints.
"""

import re
import subprocess
import sys
from pathlib import Path

from benchmarks import plots

PAGE = Path(__file__).parents[1] / "docs/design/performance.md"
_MARKED = re.compile(r"<!-- (\w+) (\d+) -->\n\n?((?:\|.*\n)*)")


def tables_of(name):
    with subprocess.Popen(
        [sys.executable, "-m", f"benchmarks.{name}"], stdout=subprocess.PIPE, text=True
    ) as child:
        printed = "".join(print(line, end="", flush=True) or line for line in child.stdout)
    if child.returncode:
        sys.exit(f"benchmarks.{name} failed, so its tables are left as they were")
    return re.findall(r"(?:^\|.*\n)+", printed, re.MULTILINE)


def write(name, tables):
    def renewed(found):
        if found[1] != name or int(found[2]) > len(tables):  # as without the public data
            return found[0]
        return f"<!-- {name} {found[2]} -->\n\n{tables[int(found[2]) - 1]}"

    PAGE.write_text(_MARKED.sub(renewed, PAGE.read_text()))


def on_the_page():
    """Each table as rows of cells, the heading first."""
    return {
        (name, int(number)): [
            [cell.strip() for cell in line.split("|")[1:-1]]
            for line in table.splitlines()
            if "---" not in line
        ]
        for name, number, table in _MARKED.findall(PAGE.read_text())
    }


if __name__ == "__main__":
    for each in sys.argv[1:] or dict.fromkeys(name for name, _ in on_the_page()):
        write(each, tables_of(each))
    plots.draw(on_the_page(), PAGE.with_suffix(".png"))
