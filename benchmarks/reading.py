"""Time and memory of reading plans as files grow, beside a bare parser of the same file."""

import csv
import json
import multiprocessing
import sys
import tempfile
from pathlib import Path

import xlsxwriter

from benchmarks.measuring import heading, process, row

SIZES = 10_000, 100_000
HEADER = ["ID", "Name", "Assignee", "Duration", "Predecessors", "Parent", "Due date", "% complete"]
OURS = "import stream, sys; sum(1 for _ in stream.read_events(sys.argv[1], office_hours=True))"
PEERS = {
    "csv": ("csv.DictReader", "import csv, sys; list(csv.DictReader(open(sys.argv[1])))"),
    "xlsx": ("openpyxl", "import openpyxl, sys; openpyxl.load_workbook(sys.argv[1])"),
    "json": ("json.load", "import json, sys; json.load(open(sys.argv[1]))"),
}


def rows(count):
    """Groups of a hundred, whose tasks each wait for one or two before them."""
    yield HEADER
    for n in range(count):
        after = [f"{n - 1}", f"{n - 2}SS+{n % 3} days"][: min(max(n % 100 - 1, 0), 1 + n % 2)]
        due = f"{13 + n % 15}/{1 + n % 12}/2027"
        task = [f"Person {n % 200}", f"{1 + n % 9} days", ",".join(after), n - n % 100, due, n % 50]
        yield [n, f"Step number {n}", *(task if n % 100 else [""] * 6)]


def write(path, count):
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows(count))
    elif path.suffix == ".xlsx":
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            for number, cells in enumerate(rows(count)):
                sheet.write_row(number, 0, cells)
    else:
        tasks = [
            {"name": f"t{n}", "runtime": n % 90, "parents": [f"t{n // 2}"] * (n > 0)}
            for n in range(count)
        ]
        path.write_text(json.dumps({"workflow": {"machines": [{"nodeName": "m"}], "tasks": tasks}}))


def written(path, count):
    """By another process: one that is started inherits the peak memory of this one."""
    (writer := multiprocessing.Process(target=write, args=(path, count))).start()
    writer.join()
    return path


def added(program, small, large):
    """Seconds and bytes, beyond those for a file of ten rows."""
    (start, base), (seconds, peak) = (
        process(sys.executable, "-c", program, p) for p in (small, large)
    )
    return seconds - start, peak - base


if __name__ == "__main__":
    heading("File", "Rows", "Time", "Memory", "Time over that of")
    with tempfile.TemporaryDirectory() as folder:
        for suffix, (peer, program) in PEERS.items():
            small = written(Path(folder, f"small.{suffix}"), 10)
            for size in SIZES:
                large = written(Path(folder, f"large.{suffix}"), size)
                (seconds, peak), (theirs, _) = (
                    added(each, small, large) for each in (OURS, program)
                )
                row(
                    suffix,
                    f"{size:,}",
                    f"{seconds:.2f} s",
                    f"{peak / 2**20:.0f} MiB",
                    f"{peer}: {seconds / theirs:.2g}",
                )
