"""How a service writes its log: as text for people, or as one JSON object a line."""

import json
import logging
import re
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

from consumers.common.config import LogFormat

log = logging.getLogger(__name__)

FIELDS = "partition", "workspace", "offset", "source"  # given by `about`, or as a call's `extra`

_subject = ContextVar[Mapping[str, object]]("subject")
_CREDENTIAL = re.compile(r"(://[^\s:/@]*:)\S+(?=@)|(password=|\bBearer )[^\s&'\"]+")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


@contextmanager
def about(**fields: object) -> Iterator[None]:
    """Add these fields to all that is logged in the block, and to any error that leaves it."""
    subject = {**_subject.get({}), **fields}
    earlier = _subject.set(subject)
    try:
        yield
    except Exception as error:
        vars(error).setdefault("log_fields", subject)
        raise
    finally:
        _subject.reset(earlier)


def fields_of(error: BaseException | None) -> Mapping[str, object]:
    return getattr(error, "log_fields", {})


def use_format(name: LogFormat) -> None:
    """Use this format for every logger, and for warnings and uncaught exceptions too."""
    for handler in logging.getLogger().handlers:
        handler.setFormatter(JsonFormatter() if name == "json" else TextFormatter())
    logging.captureWarnings(True)
    sys.excepthook = lambda _, error, __: log.error("The process failed", exc_info=error)
    threading.excepthook = lambda failed: log.error("A thread failed", exc_info=failed.exc_value)
    sys.unraisablehook = lambda failed: log.error("An error was ignored", exc_info=failed.exc_value)


def is_json() -> bool:
    return any(isinstance(each.formatter, JsonFormatter) for each in logging.getLogger().handlers)


class TextFormatter(logging.Formatter):
    """Writes a record as one line, with its traceback below it if it has one."""

    def format(self, record: logging.LogRecord) -> str:
        words = [self.formatTime(record), record.levelname, _message(record)]
        words += [f"{name}={json.dumps(value)}" for name, value in _fields(record).items()]
        line = _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], " ".join(words))
        return f"{line}\n{trace}" if (trace := _traceback(self, record)) else line


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC)
        entry = {
            "time": moment.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": _message(record),
            **_fields(record),
        }
        if trace := _traceback(self, record):
            entry["exception"] = trace
        return json.dumps(entry)


def _fields(record: logging.LogRecord) -> dict[str, object]:
    error = record.exc_info[1] if record.exc_info else None
    known = {**_subject.get({}), **fields_of(error), **vars(record)}
    return {name: known[name] for name in FIELDS if known.get(name) is not None}


def _message(record: logging.LogRecord) -> str:
    return _masked(record.getMessage().rstrip())


def _traceback(formatter: logging.Formatter, record: logging.LogRecord) -> str:
    return _masked(formatter.formatException(record.exc_info)) if record.exc_info else ""


def _masked(text: str) -> str:
    """Mask credentials.

    Our own messages hold none, but a library's error may quote a URL or a header.
    """
    return _CREDENTIAL.sub(r"\1\2***", text)
