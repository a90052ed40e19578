"""From bytes to numbered lines: the one place that unpacks and decodes input.

Bytes that the encoding cannot account for are carried along as lone surrogates, so that a reader
can reject just the line that holds them.
"""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import PurePath
from typing import IO, Any

from stream.readers.code_pages import UNDECODED, with_guessed_encoding
from stream.wire.errors import DriftlineError, RejectedError

Line = tuple[int, str]  # its number, and its text without the line ending

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w.-]+)""", re.I)
_UNPACKING_ERRORS = EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_MAX_WRAPPINGS = 3


def unpack(data: IO[bytes], name: str) -> tuple[io.BufferedReader, str]:
    """Look inside gzip and zip files. Return the content, and the suffix of its own name."""
    content, path = buffered(data), PurePath(name.lower())
    try:
        for _ in range(_MAX_WRAPPINGS):
            start = content.peek(4)
            if start.startswith(b"\x1f\x8b"):
                path = path.with_suffix("") if path.suffix == ".gz" else path
                content = buffered(gzip.GzipFile(fileobj=content))
            elif start.startswith(b"PK\x03\x04"):
                archive = zipfile.ZipFile(whole := io.BytesIO(content.read()))
                if _WORKBOOK_MEMBERS.intersection(archive.namelist()):
                    return buffered(io.BytesIO(whole.getvalue())), ".xlsx"
                member = _only_member(archive, name)
                content, path = buffered(archive.open(member)), PurePath(member.lower())
            else:
                break
    except (*_UNPACKING_ERRORS, RuntimeError, ValueError) as error:
        raise DriftlineError(f"{name} is damaged, and cannot be unpacked: {error}") from None
    return content, path.suffix


def _only_member(archive: zipfile.ZipFile, name: str) -> str:
    members = [
        member
        for member in archive.namelist()
        if not member.endswith("/") and not PurePath(member).name.startswith(".")
    ]
    if len(members) != 1:
        raise DriftlineError(f"{name} holds {len(members)} files: unpack it, and name one")
    return members[0]


def read_lines(
    content: io.BufferedReader, name: str, encoding: str | None, *, live: bool = False
) -> Iterator[Line]:
    """Yield the lines that are not blank, with their numbers.

    A byte order mark overrides `encoding`, which overrides an XML declaration. Without any of them
    the encoding is guessed.
    """
    number = 0
    try:
        start = content.peek(4)
        encoding = _marked_encoding(start) or encoding or _declared_encoding(start)
        with io.TextIOWrapper(content, encoding or "utf-8", errors="surrogateescape") as text:
            lines = enumerate(text, 1)
            for number, line in (
                lines if encoding else with_guessed_encoding(lines, name, live=live)
            ):
                if line := line.lstrip("\ufeff").rstrip().rstrip("\x1a").rstrip():
                    yield number, line
    except LookupError:
        raise DriftlineError(f"{encoding} is not a known text encoding") from None
    except (UnicodeError, *_UNPACKING_ERRORS) as error:
        raise DriftlineError(f"{name} is damaged after line {number}: {error}") from None


def joined_lines(lines: Iterable[Line], name: str) -> str:
    """Return the text with its blank lines put back, for a reader that takes all or nothing."""
    parts, before = list[str](), 1
    for number, line in lines:
        if problem := undecodable(line):
            raise DriftlineError(f"{name} line {number}: {problem}")
        parts += "\n" * (number - before), line
        before = number
    return "".join(parts)


def undecodable(text: str) -> RejectedError | None:
    """Return the rejection for a text that holds an undecoded byte, or None if it has none."""
    if text.isascii() or not (found := UNDECODED.search(text)):
        return None
    return RejectedError(
        "invalid",
        f"byte 0x{ord(found[0]) - 0xDC00:02x} is not valid here: write UTF-8, "
        "or name the file's encoding, like --encoding cp1252",
    )


def _marked_encoding(start: bytes) -> str | None:
    """Return the encoding that a byte order mark, or the zero bytes of UTF-16, imply."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in start[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else None


def _declared_encoding(start: bytes) -> str | None:
    """Return the encoding that an XML declaration names, unless it is a UTF.

    A file that declares one and has no byte order mark is UTF-8, or was saved again by hand.
    """
    return match[1].decode() if (match := _DECLARED.match(start)) else None


class _Borrowed(io.RawIOBase):
    """Reads what a file has ready, without waiting for more, and leaves closing it to its owner."""

    def __init__(self, data: Any) -> None:
        self._read = getattr(data, "read1", data.read)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def buffered(data: Any) -> io.BufferedReader:
    return io.BufferedReader(_Borrowed(data), 1 << 16)
