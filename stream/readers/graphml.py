"""The `graphml` format. It reads a node's `id`, and an edge's ends and `weight`."""

from collections.abc import Iterable
from typing import NoReturn
from xml.parsers import expat

from stream.readers.graphs import GraphFile
from stream.readers.text import Line, joined_lines
from stream.wire.errors import quoted


def read_graphml(lines: Iterable[Line], name: str) -> GraphFile:
    return _Reader(GraphFile(name)).read(joined_lines(lines, name))


class _Reader:
    def __init__(self, graph: GraphFile) -> None:
        self._graph, self._parser = graph, expat.ParserCreate(namespace_separator=" ")
        self._open: list[tuple[str, dict[str, str], int]] = []
        self._text: list[str] = []
        self._weight_keys, self._graphs = {"weight"}, 0
        self._default, self._skipped = 1.0, 0
        self._weight: float | None = None

    def read(self, text: str) -> GraphFile:
        parser, document = self._parser, text.lstrip()
        self._skipped = text[: len(text) - len(document)].count("\n")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = lambda *_: self._refuse("entities are not read")
        try:
            parser.Parse(document, True)
        except expat.ExpatError as error:
            why = f"not valid XML: {expat.ErrorString(error.code)}"
            raise self._graph.error_at(error.lineno + self._skipped, why) from None
        for line, *ends, _ in self._graph.edges:
            for end in ends:
                if end not in self._graph.sizes:
                    raise self._graph.error_at(line, f"no node has the id {quoted(end)}")
        return self._graph.without_loops()

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(" ")[2]
        if not self._open and tag != "graphml":
            self._refuse(f"it begins with <{tag}>, not <graphml>")
        self._graphs += tag == "graph" and len(self._open) == 1
        if self._graphs > 1:
            self._refuse("it must have one graph, and this is a second")
        if tag == "hyperedge":
            self._refuse("a hyperedge cannot be matched")
        for field in {"node": ["id"], "edge": ["source", "target"], "key": ["id"]}.get(tag, ()):
            if not attributes.get(field):
                self._refuse(f"this {tag} has no {field}")
        if tag == "node":
            self._graph.sizes[attributes["id"]] = 1
        if tag == "key" and attributes.get("for", "all") in ("edge", "all"):
            title = attributes.get("attr.name", attributes["id"])
            self._weight_keys.update([attributes["id"]] * (title.lower() == "weight"))
        self._open.append((tag, attributes, self._parser.CurrentLineNumber + self._skipped))
        self._text.clear()

    def _end(self, _: str) -> None:
        (tag, attributes, line), text = self._open.pop(), "".join(self._text).strip()
        parent, around, _line = self._open[-1] if self._open else ("", {}, 0)
        if tag == "default" and parent == "key" and around["id"] in self._weight_keys:
            self._default = self._graph.weight(line, text)
        elif tag == "data" and parent == "edge" and attributes.get("key") in self._weight_keys:
            self._weight = self._graph.weight(line, text)
        elif tag == "edge":
            if self._weight is None and "weight" in attributes:
                self._weight = self._graph.weight(line, attributes["weight"])
            weight = self._default if self._weight is None else self._weight
            self._graph.edges.append((line, attributes["source"], attributes["target"], weight))
            self._weight = None

    def _refuse(self, why: str) -> NoReturn:
        raise self._graph.error_at(self._parser.CurrentLineNumber + self._skipped, why)
