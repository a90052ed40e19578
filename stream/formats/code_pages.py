"""Text that is not UTF-8 and does not say what it is: its code page is guessed, and told."""

import codecs
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from stream.errors import quoted

log = logging.getLogger(__name__)

UNDECODED = re.compile("[\udc80-\udcff]")

_WESTERN = "cp1252"
_CANDIDATES = [f"cp{number}" for number in (*range(1250, 1258), 874, 932, 949)] + [
    "gb18030",
    "big5",
]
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
        foreign = [text for _, text in sample if not text.isascii()]
        damaged = sum(bool(UNDECODED.search(text)) for text in foreign)
        if 2 * damaged <= len(foreign) or not (encoding := _guess(_bytes("\n".join(foreign)))):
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

    found = chardet.detect_all(data, ignore_threshold=True, include_encodings=_CANDIDATES)
    scores = {
        codecs.lookup(each["encoding"]).name: each["confidence"]
        for each in found
        if each["encoding"]
    }
    scores[_WESTERN] = scores.get(_WESTERN, 0) + _LEAD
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
