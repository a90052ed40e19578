"""Text that is not UTF-8 and does not say what it is: its code page is guessed, and told."""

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
_RUN = re.compile(rb"[\x80-\xff]{4,}")  # which Latin letters hardly make
_LEAD = 0.008  # of confidence, that another needs over the commonest
_LINES_COMPARED = 2000


def guessing(
    lines: Iterator[tuple[int, str]], name: str, *, live: bool
) -> Iterator[tuple[int, str]]:
    """Lines that were decoded as UTF-8. From a `live` source, none is held back for the guess.

    A file that is mostly UTF-8 stays so, and its damaged lines are left for the reader to reject.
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
            _shown(_bytes(line).decode(encoding)),
        )
        for number, line in chain(sample, lines):
            yield number, _bytes(line).decode(encoding, "surrogateescape")


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _guess(data: bytes) -> str | None:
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
    scores[_WESTERN] = scores.get(_WESTERN, 0) + _LEAD * may_be_latin
    for encoding in sorted(scores, key=scores.__getitem__, reverse=True):
        with suppress(UnicodeError):
            data.decode(encoding)
            return encoding
    return None


def _shown(line: str) -> str:
    """The first word that depends on the guess."""
    return quoted(
        next((word for word in re.split(r'[\s,;"]+', line) if not word.isascii()), "")[:40]
    )
