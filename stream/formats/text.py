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

from stream.errors import DriftlineError, RejectedError

Line = tuple[int, str]  # its number, and its text without the line ending

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_UNDECODED = re.compile("[\udc80-\udcff]")


def unpack(data: IO[bytes], name: str) -> tuple[io.BufferedReader, str]:
    """Look inside a gzip or zip file. Returns the content, and the suffix of its own name."""
    content, path = buffered(data), PurePath(name.lower())
    start = content.peek(4)
    if start.startswith(b"\x1f\x8b"):
        inner = path.with_suffix("") if path.suffix == ".gz" else path
        return buffered(gzip.GzipFile(fileobj=content)), inner.suffix
    if not start.startswith(b"PK\x03\x04") or path.suffix == ".xlsx":
        return content, path.suffix
    try:
        archive = zipfile.ZipFile(io.BytesIO(content.read()))
        members = [
            member
            for member in archive.namelist()
            if not member.endswith("/") and not PurePath(member).name.startswith(".")
        ]
        if len(members) != 1:
            raise DriftlineError(f"{name} holds {len(members)} files: unpack it, and name one")
        return buffered(archive.open(members[0])), PurePath(members[0].lower()).suffix
    except (zipfile.BadZipFile, RuntimeError) as error:
        raise DriftlineError(f"{name} cannot be unpacked: {error}") from None


def read_lines(content: io.BufferedReader, name: str, encoding: str | None) -> Iterator[Line]:
    """The lines that are not blank. What the content says of its encoding beats `encoding`."""
    number = 0
    try:
        encoding = _marked_encoding(content.peek(4)) or encoding or "utf-8"
        with io.TextIOWrapper(content, encoding, errors="surrogateescape") as text:
            for number, line in enumerate(text, 1):
                if line := line.lstrip("\ufeff").rstrip().rstrip("\x1a").rstrip():
                    yield number, line
    except LookupError:
        raise DriftlineError(f"{encoding} is not a known text encoding") from None
    except (UnicodeError, EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise DriftlineError(f"{name} is damaged after line {number}: {error}") from None


def joined_lines(lines: Iterable[Line], name: str) -> str:
    """The text with its blank lines back in, for a reader that refuses a file whole."""
    parts, before = list[str](), 1
    for number, line in lines:
        if problem := undecodable(line):
            raise DriftlineError(f"{name} line {number}: {problem}")
        parts += "\n" * (number - before), line
        before = number
    return "".join(parts)


def undecodable(text: str) -> RejectedError | None:
    if text.isascii() or not (found := _UNDECODED.search(text)):
        return None
    return RejectedError(
        "invalid",
        f"byte 0x{ord(found[0]) - 0xDC00:02x} is not valid here: write UTF-8, "
        "or name the file's encoding, like --encoding cp1252",
    )


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in start[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else None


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
