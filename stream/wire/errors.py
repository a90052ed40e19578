"""What the engine raises, and the wording that its messages share."""

import json
from typing import Literal

Code = Literal["invalid", "unknown_role", "unknown_task", "cycle", "conflict", "too_large"]


class DriftlineError(Exception):
    """Something cannot be done. The message says why, in words meant for the user."""


class BadValueError(DriftlineError, ValueError):
    """An id, name, time or duration is not written as one."""


class UnknownItemError(DriftlineError):
    """A question is about a task or deliverable that is not there."""


class NewerFormatError(DriftlineError):
    """A later release has stored something that this one cannot read."""

    def __init__(self, what: str, found: int, known: int) -> None:
        super().__init__(
            f"{what} has format {found}, and this version of Driftline reads up to format "
            f"{known}: upgrade it"
        )
        self.what, self.found, self.known = what, found, known

    @classmethod
    def check(cls, what: str, found: int, known: int) -> None:
        """Raise this error if `what` has the format `found`, and that is newer than `known`."""
        if found > known:
            raise cls(what, found, known)


class RejectedError(DriftlineError):
    """An event cannot be applied, and has changed nothing."""

    def __init__(self, code: Code, message: str) -> None:
        super().__init__(message)
        self.code = code


def quoted(value: object) -> str:
    """A user's value as it appears in a message: as JSON, and cut short if it is long."""
    try:
        text = json.dumps(value, ensure_ascii=False, default=repr)
    except (TypeError, ValueError, RecursionError):
        text = type(value).__name__
    text = text.encode(errors="replace").decode()
    return text if len(text) <= 300 else text[:297] + "..."
