"""Keeps a bug in the engine from blocking a partition: the event that trips it is rejected."""

import logging
from collections.abc import Callable

from stream.decode import Sourced
from stream.errors import RejectedError
from stream.hosted import HostedWorkspace
from stream.updates import Update
from stream.workspace import Fate

log = logging.getLogger(__name__)


def apply_isolated(
    workspace: HostedWorkspace,
    reload: Callable[[], HostedWorkspace],
    events: list[Sourced],
    now: int,
) -> tuple[HostedWorkspace, list[Update], list[Fate]]:
    """A batch that fails is halved until one event is to blame. Each try starts from the store."""
    batches = [events]
    while True:
        updates: list[Update] = []
        fates: list[Fate] = []
        passed = 0
        try:
            for batch in batches:
                more_updates, more_fates = workspace.process(batch, now)
                updates += more_updates
                fates += more_fates
                passed += 1
        except MemoryError:
            raise
        except Exception as error:
            batches[passed : passed + 1] = _narrowed(batches[passed], error)
            workspace = reload()
        else:
            return workspace, updates, fates


def _narrowed(batch: list[Sourced], error: Exception) -> list[list[Sourced]]:
    if len(batch) > 1:
        return [batch[: len(batch) // 2], batch[len(batch) // 2 :]]
    [event] = batch
    if event.problem:  # it was not even applied, so no event is to blame
        raise error
    log.error("%s: the engine failed on this event", event.source, exc_info=error)
    why = f"a bug in Driftline kept this event from being applied ({type(error).__name__})"
    return [[event._replace(problem=RejectedError("invalid", why))]]
