"""Tells a file's format from its name, or else from how it begins."""

from collections.abc import Iterator
from itertools import chain, islice

from stream.errors import DriftlineError, quoted
from stream.formats.edges import SAMPLE, looks_like_edges
from stream.formats.fjsp import looks_like_fjsp
from stream.formats.gml import looks_like_gml
from stream.formats.jobshop import looks_like_jobshop
from stream.formats.metis import looks_like_metis
from stream.formats.text import Line

_BY_SUFFIX = {
    ".ndjson": "events",
    ".jsonl": "events",
    ".json": "events",
    ".jss": "jobshop",
    ".fjs": "fjsp",
    ".fjsp": "fjsp",
    ".edges": "edges",
    ".edgelist": "edges",
    ".graph": "metis",
    ".metis": "metis",
    ".mtx": "mtx",
    ".gml": "gml",
    ".graphml": "graphml",
    ".xlsx": "xlsx",
}


def by_suffix(suffix: str) -> str | None:
    return _BY_SUFFIX.get(suffix)


def by_content(lines: Iterator[Line], name: str, known: str) -> tuple[str, Iterator[Line]]:
    sample = list(islice(lines, 1))
    # Events may come live from a pipe, so one line must do for them.
    if not sample or sample[0][1].lstrip().startswith(("{", "[")):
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
        raise DriftlineError(f"{name} is not text: line {binary[0]} holds a zero byte")
    elif looks_like_metis(sample):
        format = "metis"
    elif looks_like_fjsp(sample):
        format = "fjsp"
    elif looks_like_jobshop(sample):
        format = "jobshop"
    elif looks_like_edges(sample):
        format = "edges"
    else:
        raise DriftlineError(
            f"cannot tell the format of {name}, which begins {quoted(sample[0][1][:60])}: "
            f"name it with --format, as one of {known}"
        )
    return format, chain(sample, lines)
