"""Guesses the code page of text that is not UTF-8 and declares no encoding, and logs it."""

import codecs
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from stream.wire.errors import quoted

log = logging.getLogger(__name__)

UNDECODED = re.compile("[\udc80-\udcff]")

_WESTERN = "cp1252"
_LATIN = ["cp1250", "cp1254", "cp1257", "cp1258", _WESTERN]
_OTHERS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949", "gb18030", "big5"]
_CELL, _NOT_ASCII = re.compile(r'[^,;\t"]+'), re.compile(r"[^\0-\x7f]")
_RUN = re.compile(rb"[\x80-\xff]{4,}")  # Latin text hardly ever has such a run
_WESTERN_BONUS = (
    0.008  # the extra confidence that another code page needs to beat the commonest one
)
_LINES_COMPARED = 2000


def with_guessed_encoding(
    lines: Iterator[tuple[int, str]], name: str, *, live: bool
) -> Iterator[tuple[int, str]]:
    """Take lines that were decoded as UTF-8, and decode them again if that was wrong.

    A file that is mostly UTF-8 stays so, and its damaged lines are left for the reader to reject.
    If the source is `live`, no line is held back for the guess.
    """
    for number, line in lines:
        if line.isascii():
            yield number, line
            continue
        sample = [(number, line), *islice(lines, 0 if live else _LINES_COMPARED)]
        cells = (cell for _, text in sample if not text.isascii() for cell in _CELL.findall(text))
        foreign = " ".join(cell for cell in cells if not cell.isascii())
        mostly_valid = 3 * len(UNDECODED.findall(foreign)) <= len(_NOT_ASCII.findall(foreign))
        if mostly_valid or not (encoding := _guess(_bytes(foreign))):
            yield from chain(sample, lines)
            return
        log.warning(
            "%s is not UTF-8, and is read as %s (line %d: %s). If that is wrong, give --encoding",
            name,
            encoding,
            number,
            _example_word(_bytes(line).decode(encoding)),
        )
        for number, line in chain(sample, lines):
            yield number, _bytes(line).decode(encoding, "surrogateescape")


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _guess(data: bytes) -> str | None:
    """Return the likeliest code page that can decode the data, or None if none can."""
    import chardet

    may_be_latin = 2 * sum(map(len, _RUN.findall(data))) < sum(byte > 127 for byte in data)
    candidates = _OTHERS + _LATIN * may_be_latin
    found = chardet.detect_all(
        data, ignore_threshold=True, include_encodings=candidates, no_match_encoding=candidates[-1]
    )
    scores = {
        codecs.lookup(each["encoding"]).name: each["confidence"]
        for each in found
        if each["encoding"]
    }
    scores[_WESTERN] = scores.get(_WESTERN, 0) + _WESTERN_BONUS * may_be_latin
    for encoding in sorted(scores, key=scores.__getitem__, reverse=True):
        with suppress(UnicodeError):
            data.decode(encoding)
            return encoding
    return None


def _example_word(line: str) -> str:
    """Return, in quotes, the first word of a line that depends on the guess."""
    return quoted(
        next((word for word in re.split(r'[\s,;"]+', line) if not word.isascii()), "")[:40]
    )
