"""Spends spare processor time on better ranks for the workspaces that have changed.

The search runs in a query process, at a low priority, on a copy. What it finds goes into the
log as a `rank.propose` event, and the worker judges that like one from anybody else.
"""

import logging
import math
import threading
import time

from pydantic_core import from_json, to_json
from redis import RedisError

from consumers.common.time_limit import TimeLimit
from consumers.eventlog import Log, UnavailableError
from consumers.eventlog.packing import LARGEST_RECORD, PackedRecord
from consumers.jobs.query_pool import QueryProcess
from consumers.jobs.query_process import Address, Question
from stream.hosted import HostedWorkspace
from stream.wire.updates import Update

log = logging.getLogger(__name__)

MIN_GAIN = "1%"  # a smaller gain is not worth moving everybody's work for
SEARCH_SECONDS = 2.0
DEBOUNCE_SECONDS = 5.0  # the wait after a change, since more are likely to follow
MAX_ITEMS = 50_000  # judging a proposal holds up the partition's next batch


class Optimiser:
    def __init__(self, address: Address, events: Log, share: float) -> None:
        """`share` is the largest fraction of the time that it may spend on searching."""
        self._address, self._log, self._share = address, events, share
        self._process = QueryProcess(address)
        self._changed: dict[str, float] = {}  # when each workspace changed, the oldest first

    def note(self, workspace: HostedWorkspace, updates: list[Update]) -> None:
        """Queue a workspace for a search if a commit has moved its slots.

        Any thread may call this.
        """
        moved = any(each["type"] == "schedule.updated" and each["slots"] for each in updates)
        if moved and self._share and workspace.may_improve(MAX_ITEMS):
            self._changed.setdefault(workspace.name, time.monotonic())

    def run(self, stopping: threading.Event) -> None:
        pause = 0.0
        while not stopping.wait(pause):
            name, since = next(iter(self._changed.copy().items()), ("", math.inf))
            began, pause = time.monotonic(), 0.5
            if began - since >= DEBOUNCE_SECONDS:
                del self._changed[name]
                self._improve(name, stopping)
                pause = (time.monotonic() - began) * (1 / self._share - 1)

    def close(self) -> None:
        self._process.close()

    def _improve(self, name: str, stopping: threading.Event) -> None:
        question = Question(name, "propose", {"stop": TimeLimit(SEARCH_SECONDS)})
        status, answer = self._process.ask(question, stopping.is_set)
        if status != 200 or not (event := from_json(answer)):
            return
        if len(value := to_json(event | {"min_gain": MIN_GAIN})) > LARGEST_RECORD:
            log.info("A better rank is too large for one record", extra={"workspace": name})
            return
        try:
            self._log.append([PackedRecord(name, [value]).message(self._address.partitions, {})])
        except (RedisError, UnavailableError) as error:
            log.warning("A better rank is lost: %s", error, extra={"workspace": name})
