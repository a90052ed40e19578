"""Streams the XML into records that hold only what the schema lists. No entity is expanded."""

from collections.abc import Iterable, Sequence
from typing import Any, NoReturn
from xml.parsers import expat

from stream.readers.mspdi.schema import PROJECT, Shape, Value
from stream.readers.text import Line, undecodable
from stream.wire.errors import DriftlineError, quoted

_CHUNK = 1 << 20


class Record(dict[str, Any]):
    """An element's values by tag. The value for a tag of nested records is the list of them."""

    __slots__ = ("line",)

    def __init__(self, line: int) -> None:
        self.line = line

    @property
    def place(self) -> str:
        """The line and the UID, for messages. The line alone may be that of the whole file."""
        return f"line {self.line}" + (f" UID {self['UID']}" if "UID" in self else "")

    def all(self, tag: str) -> Sequence["Record"]:
        records: Sequence[Record] = self.get(tag, ())
        return records

    def by_uid(self, tag: str, name: str) -> dict[int, "Record"]:
        """Return the records of a tag by UID, without the blank rows."""
        found: dict[int, Record] = {}
        for record in self.all(tag):
            if record.get("IsNull"):
                continue
            if "UID" not in record:
                raise error_at(name, record.line, f"this <{tag}> has no <UID>")
            if (first := found.setdefault(record["UID"], record)) is not record:
                why = f"the <{tag}> on line {first.line} has the UID {first['UID']} already"
                raise error_at(name, record.line, why)
        return found


def error_at(name: str, line: int, why: str) -> DriftlineError:
    return DriftlineError(f"{name} line {line}: {why}")


def read_project(lines: Iterable[Line], name: str) -> Record:
    return _Reader(name).read(lines)


class _Reader:
    def __init__(self, name: str) -> None:
        self._name, self._project = name, Record(1)
        self._open: list[tuple[Shape, Record]] = []
        self._value: Value | None = None
        self._text: list[str] = []
        self._depth = 0  # of elements that are open inside the innermost shape
        self._lines_before = 0
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start_root, self._end
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity

    def read(self, lines: Iterable[Line]) -> Record:
        parts, size, before = list[str](), 0, 0
        try:
            for number, line in lines:
                if problem := undecodable(line):
                    raise error_at(self._name, number, str(problem))
                if not before:  # nothing may precede the declaration
                    line, before, self._lines_before = line.lstrip(), number, number - 1
                parts += "\n" * (number - before), line
                size, before = size + len(line), number
                if size > _CHUNK:
                    self._parser.Parse("".join(parts))
                    parts, size = [], 0
            self._parser.Parse("".join(parts), True)
        except expat.ExpatError as error:
            why = f"not valid XML: {expat.ErrorString(error.code)}"
            raise error_at(self._name, error.lineno + self._lines_before, why) from None
        return self._project

    def _start_root(self, tag: str, _: object) -> None:
        if tag.rpartition(":")[2] != "Project":
            self._refuse(f"it begins with <{tag[:60]}>, and Microsoft Project XML with <Project>")
        self._open.append((PROJECT, self._project))
        self._parser.StartElementHandler = self._start

    def _start(self, tag: str, _: object) -> None:
        if self._depth:
            self._depth += 1
            return
        shape, record = self._open[-1]
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        found = shape.inside.get(tag)
        if isinstance(found, Shape):
            if found.is_record:
                around, record = record, Record(self._line)
                around.setdefault(tag, []).append(record)
            self._open.append((found, record))
            return
        self._depth, self._value = 1, found
        if found:
            self._parser.CharacterDataHandler = self._text.append

    def _end(self, tag: str) -> None:
        if not self._depth:
            self._open.pop()
            return
        self._depth -= 1
        if self._value and not self._depth:
            self._parser.CharacterDataHandler = None
            if text := "".join(self._text).strip():
                self._keep(tag.rpartition(":")[2], text, self._value)
            self._text.clear()

    def _keep(self, tag: str, text: str, value: Value) -> None:
        try:
            parsed = value.parse(text)
        except ValueError:
            self._refuse(f"<{tag}> must be {value.wanted}, not {quoted(text)}")
        if parsed is not None:
            self._open[-1][1][tag] = parsed

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_before

    def _refuse_entity(self, entity: str, *_: object) -> NoReturn:
        self._refuse(f"entities are not read: write out the text of {quoted(entity)}")

    def _refuse(self, why: str) -> NoReturn:
        raise error_at(self._name, self._line, why)
