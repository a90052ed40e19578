"""The `events` format: JSON objects, or arrays of them, each on a line or spread over several.

A document that cannot be parsed is rejected alone, and reading goes on with the next.
"""

import io
import json
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from pydantic_core import from_json

from stream.readers.text import Line, buffered, read_lines, undecodable
from stream.wire.decode import RawEvent
from stream.wire.errors import DriftlineError, RejectedError

_STRING = re.compile(r'"(?:[^"\\]|\\.)*"?')
_SPACE = re.compile(r"[ \t\n]*")
_DECODER = json.JSONDecoder()


def read_documents(lines: Iterable[Line], name: str) -> Iterator[RawEvent]:
    unfinished: list[Line] = []
    depth = 0
    for number, line in lines:
        if unfinished and line[0] in "{[" and not _expects_item(unfinished):
            yield from _read_multiline(unfinished, name)
            unfinished, depth = [], 0
        if not unfinished:
            try:
                document = from_json(line.encode(), cache_strings="keys")
            except ValueError:
                pass
            else:
                if isinstance(document, list):
                    for item, event in enumerate(document, 1):
                        yield RawEvent(f"{name} line {number} item {item}", event)
                else:
                    yield RawEvent(f"{name} line {number}", document)
                continue
        unfinished.append((number, line))
        bare = _STRING.sub("", line)
        depth += bare.count("{") + bare.count("[") - bare.count("}") - bare.count("]")
        if depth <= 0:
            yield from _read_multiline(unfinished, name)
            unfinished, depth = [], 0
    if unfinished:
        yield from _read_multiline(unfinished, name)


def read_value(value: bytes | None, name: str, most: int | None = None) -> list[RawEvent]:
    """Return the first `most` events in a Kafka record or an HTTP body.

    If the value is a single event, its source is just `name`, without a line number.
    """
    if value is None or not value.strip():
        return [RawEvent(name, "", RejectedError("invalid", "there is no event here: it is empty"))]
    try:
        if isinstance(event := from_json(value, cache_strings="keys"), dict):
            return [RawEvent(name, event)]
    except ValueError:
        pass
    try:
        lines = read_lines(buffered(io.BytesIO(value)), name, "utf-8")
        return list(islice(read_documents(lines, name), most))
    except DriftlineError as error:
        return [RawEvent(name, "", RejectedError("invalid", str(error)))]


def _expects_item(unfinished: list[Line]) -> bool:
    """Tell whether a bracket in column 1 continues the open document, or begins the next."""
    first, last = unfinished[0][1].lstrip(), unfinished[-1][1]
    if first[0] == "[":
        return first == "[" or last[-1] in ",["
    return len(unfinished) > 1 and last.endswith(("[", "},"))


def _read_multiline(lines: list[Line], name: str) -> list[RawEvent]:
    """Parse one or more documents that a single line does not hold exactly."""
    text = "\n".join(line for _, line in lines)
    for number, line in lines:
        if problem := undecodable(line):
            return [RawEvent(f"{name} line {number}", text, problem)]
    found, row, counted = [], 0, 0
    try:
        for start, end in _spans(text):
            row, counted = row + text.count("\n", counted, start), start
            found.append(RawEvent(f"{name} line {lines[row][0]}", from_json(text[start:end])))
    except json.JSONDecodeError as error:
        row = error.lineno - 1
        cause = "it ends too soon" if error.pos >= len(text) else error.msg.removesuffix(" at")
        why = f"{cause[0].lower()}{cause[1:]} at column {error.colno}"
    except (ValueError, RecursionError) as error:
        deep = isinstance(error, RecursionError) or "recursion limit" in str(error)
        why = "it is nested too deeply, past 200 levels" if deep else str(error)
        why = why.partition(" at line ")[0]
    else:
        return found
    if len(lines) > 1:
        why += f"; nothing in lines {lines[0][0]} to {lines[-1][0]} was read"
    problem = RejectedError("invalid", f"not valid JSON: {why}")
    return [RawEvent(f"{name} line {lines[row][0]}", text, problem)]


def _spans(text: str) -> Iterator[tuple[int, int]]:
    """Yield the start and end of each event: a document, or an item of one that is an array."""
    position = _skip_space(text, 0)
    while position < len(text):
        end = _DECODER.raw_decode(text, position)[1]
        if text[position] != "[":
            yield position, end
        else:
            while (position := _skip_space(text, position + 1)) < end - 1:
                item_end = _DECODER.raw_decode(text, position)[1]
                yield position, item_end
                position = _skip_space(text, item_end)
        position = _skip_space(text, end)


def _skip_space(text: str, position: int) -> int:
    space = _SPACE.match(text, position)
    return space.end() if space else position
