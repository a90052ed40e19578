"""Tells a file's format from its name, or else from how it begins."""

import re
from collections.abc import Iterator, Mapping
from itertools import chain, islice

from stream.readers.edges import SAMPLE, has_edge_header, looks_like_edges
from stream.readers.fjsp import looks_like_fjsp
from stream.readers.gml import looks_like_gml
from stream.readers.jobshop import looks_like_jobshop
from stream.readers.metis import looks_like_metis
from stream.readers.patterson import looks_like_patterson
from stream.readers.psplib import looks_like_psplib
from stream.readers.tables.table import looks_like_table
from stream.readers.text import Line
from stream.readers.wfformat import looks_like_wfformat
from stream.wire.errors import DriftlineError, quoted

_JSON = re.compile(r"\s*(\{|\[(?![^\W\d]))")  # and no title like "[Draft] Plan"
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_BY_SUFFIX = {
    ".ndjson": "events",
    ".jsonl": "events",
    ".json": "events",
    ".jss": "jobshop",
    ".fjs": "fjsp",
    ".fjsp": "fjsp",
    ".sm": "psplib",
    ".rcp": "patterson",
    ".edges": "edges",
    ".edgelist": "edges",
    ".graph": "metis",
    ".metis": "metis",
    ".mtx": "mtx",
    ".gml": "gml",
    ".graphml": "graphml",
    ".xlsx": "xlsx",
}


def format_by_suffix(suffix: str, start: bytes) -> str | None:
    """Return the format that a file's suffix and first bytes imply, or None."""
    format = _BY_SUFFIX.get(suffix)
    if format in (None, "events") and looks_like_wfformat(start):
        return "wfformat"
    return "xlsx" if start.startswith(_OLD_WORKBOOK) and suffix == ".xls" else format


def format_by_content(
    lines: Iterator[Line], name: str, known: str, mapping: Mapping[str, str]
) -> tuple[str, Iterator[Line]]:
    """Return the format that the first lines look like, and an iterator over all the lines.

    The tests go from the most specific to the least, since an edge list accepts almost any table.
    `known` lists the formats for the error message, and `mapping` is that of `--map`.
    """
    sample = list(islice(lines, 1))
    # Events may come live from a pipe, so one line must do for them.
    if not sample or _JSON.match(sample[0][1]):
        return "events", chain(sample, lines)
    sample += islice(lines, SAMPLE)
    if sample[0][1].lstrip("% ").lower().startswith("matrixmarket"):
        format = "mtx"
    elif sample[0][1].lstrip().startswith(("<?xml", "<graphml", "<!--", "<Project")):
        format = "graphml" if any("<graphml" in line for _, line in sample) else "mspdi"
    elif looks_like_gml(sample):
        format = "gml"
    elif any(line.startswith('{"') for _, line in sample):
        format = "events"
    elif binary := [number for number, line in sample if "\0" in line]:
        advice = ". Save it from Project as XML" * name.lower().endswith(".mpp")
        raise DriftlineError(f"{name} is not text: line {binary[0]} holds a zero byte{advice}")
    elif looks_like_psplib(sample):
        format = "psplib"
    elif looks_like_table(sample, mapping) and not has_edge_header(sample):
        format = "csv"
    elif looks_like_metis(sample):
        format = "metis"
    elif looks_like_patterson(sample, is_whole=len(sample) <= SAMPLE):
        format = "patterson"
    elif looks_like_fjsp(sample):
        format = "fjsp"
    elif looks_like_jobshop(sample):
        format = "jobshop"
    elif looks_like_edges(sample) and not mapping:
        format = "edges"
    elif mapping:
        format = "csv"
    else:
        raise DriftlineError(
            f"cannot tell the format of {name}, which begins {quoted(sample[0][1][:60])}: "
            f"name it with --format, as one of {known}. Of a table of tasks, name the "
            'columns, like --map "name=Job"'
        )
    return format, chain(sample, lines)
