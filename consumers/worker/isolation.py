"""Keeps a bug in the engine from blocking a partition: the event that trips it is rejected."""

import logging
from collections.abc import Callable

from stream.hosted import HostedWorkspace
from stream.wire.decode import RawEvent
from stream.wire.errors import RejectedError
from stream.wire.updates import Update
from stream.workspace import EventOutcome

log = logging.getLogger(__name__)


# A workspace as it was loaded, and the updates that come before those of any event.
Loaded = tuple[HostedWorkspace, list[Update]]


class BrokenWorkspaceError(RejectedError):
    """The engine fails whatever the events are, so that not even a rejection can be an update."""


def apply_isolated(
    start: Loaded,
    reload: Callable[[], Loaded],
    events: list[RawEvent],
    now: int,
    count_failure: Callable[[], None],
) -> tuple[HostedWorkspace, list[Update], list[EventOutcome]]:
    """Apply the events, and return the workspace, its updates and each event's outcome.

    A batch that fails is bisected until one event is to blame. Each new attempt starts from
    `reload`, since the failure may have left the workspace half changed.
    """
    batches = [events]
    while True:
        (workspace, updates), outcomes, passed = start, list[EventOutcome](), 0
        try:
            for batch in batches:
                more_updates, more_outcomes = (
                    workspace.process(batch, now) if batch else (workspace.idle(now), [])
                )
                updates += more_updates
                outcomes += more_outcomes
                passed += 1
        except MemoryError:
            raise
        except Exception as error:
            if len(batch := batches[passed]) > 1:
                batches[passed : passed + 1] = batch[: len(batch) // 2], batch[len(batch) // 2 :]
            elif batch and not batch[0].problem:
                log.exception("The engine failed on this event", extra={"source": batch[0].source})
                count_failure()
                batches[passed] = [
                    batch[0]._replace(problem=RejectedError("invalid", _bug_message(error)))
                ]
            else:
                log.exception("The engine fails on workspace %s, without any event", workspace.name)
                count_failure()
                raise BrokenWorkspaceError("invalid", _bug_message(error)) from None
            start = reload()
        else:
            return workspace, updates, outcomes


def _bug_message(error: Exception) -> str:
    return f"a bug in Driftline kept this event from being applied ({type(error).__name__})"
