"""The `gml` format. It reads a node's `id` and `label`, and an edge's ends and weight."""

import html
import re
from collections.abc import Iterable, Iterator
from typing import Any

from stream.readers.graphs import GraphFile
from stream.readers.text import Line, joined_lines
from stream.wire.errors import quoted

_TOKEN = re.compile(r'(\n)|#[^\n]*|("[^"]*"?|[\[\]]|[^\s\[\]"]+)')
_KEY = re.compile(r"[A-Za-z_][\w.-]*")
_ENTITY = re.compile(r"&#?\w{1,32};")
_OPENING = re.compile(r"(^|\s)graph\s*\[")

_Entries = list[tuple[int, str, Any]]  # each with its line and key; the value is text or entries


def looks_like_gml(sample: list[Line]) -> bool:
    return bool(_OPENING.search("\n".join(line for _, line in sample[:20])))


def read_gml(lines: Iterable[Line], name: str) -> GraphFile:
    graph = GraphFile(name)
    found = [each for each in _parse(graph, joined_lines(lines, name)) if each[1] == "graph"]
    if len(found) != 1 or isinstance(found[0][2], str):
        raise graph.error_at(found[-1][0] if found else 1, 'it must have one "graph [ ... ]"')
    labels: dict[str, str | None] = {}
    for line, fields in _each(graph, found[0][2], "node", "id"):
        if fields["id"] in labels:
            raise graph.error_at(line, f"another node has the id {quoted(fields['id'])}")
        labels[fields["id"]] = fields.get("label")
    named = len(set(filter(None, labels.values()))) == len(labels)
    names = {number: label if named and label else number for number, label in labels.items()}
    graph.sizes = dict.fromkeys(names.values(), 1)
    for line, fields in _each(graph, found[0][2], "edge", "source", "target"):
        for end in (fields["source"], fields["target"]):
            if end not in names:
                raise graph.error_at(line, f"no node has the id {quoted(end)}")
        weight = graph.weight(line, fields.get("weight", fields.get("value", "1")))
        graph.edges.append((line, names[fields["source"]], names[fields["target"]], weight))
    return graph.without_loops()


def _each(
    graph: GraphFile, entries: _Entries, kind: str, *required: str
) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield the line and the text fields of each entry of one kind, such as "node"."""
    for line, key, inner in entries:
        if key == kind:
            fields = (
                {k: v for _, k, v in inner if isinstance(v, str)} if isinstance(inner, list) else {}
            )
            for field in required:
                if field not in fields:
                    raise graph.error_at(line, f"this {kind} has no {field}")
            yield line, fields


def _parse(graph: GraphFile, text: str) -> _Entries:
    open_lists: list[_Entries] = [[]]
    line, key, since = 1, None, 1
    for newline, token in (match.groups() for match in _TOKEN.finditer(text)):
        if not token:
            line += bool(newline)
        elif key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif key is None:
            if not _KEY.fullmatch(token):
                raise graph.error_at(line, f"a key was expected, not {quoted(token)}")
            key, since = token.lower(), line
        elif token == "]" or token.count('"') == 1:
            raise graph.error_at(line, f"the value of {key} is missing, or is not closed")
        else:
            value: Any = [] if token == "[" else _ENTITY.sub(_character, token.strip('"'))
            open_lists[-1].append((since, key, value))
            open_lists += [value] * (token == "[")
            line, key = line + token.count("\n"), None
    if key or len(open_lists) > 1:
        raise graph.error_at(line, "it ends too soon")
    return open_lists[0]


def _character(entity: re.Match[str]) -> str:
    return html.unescape(entity[0])
