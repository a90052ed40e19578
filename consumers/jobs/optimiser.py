"""Spends spare processor time on better ranks for the workspaces that have changed.

The search runs in an `advisor` process, at a low priority, on a copy. What it finds goes into the
log as a `rank.propose` event, and the worker judges that like one from anybody else.
"""

import logging
import math
import threading
import time

from pydantic_core import from_json, to_json
from redis import RedisError

from consumers.common.time_limit import Countdown
from consumers.eventlog import Log, UnavailableError
from consumers.eventlog.packing import LARGEST_RECORD, Parcel
from consumers.jobs.query_pool import Advisor
from consumers.jobs.query_process import Address, Question
from stream.hosted import HostedWorkspace
from stream.wire.updates import Update

log = logging.getLogger(__name__)

MIN_GAIN = "1%"  # less is not worth moving everybody's work for
SEARCH_SECONDS = 2.0
SETTLE_SECONDS = 5.0  # after a change, since more are likely to follow
MAX_ITEMS = 50_000  # judging a proposal holds up the partition's next batch


class Improver:
    def __init__(self, address: Address, events: Log, share: float) -> None:
        """It works for `share` of the time, at most."""
        self._address, self._log, self._share = address, events, share
        self._advisor = Advisor(address)
        self._changed: dict[str, float] = {}  # since when, oldest first

    def note(self, workspace: HostedWorkspace, updates: list[Update]) -> None:
        """After a commit. Any thread may call it."""
        moved = any(each["type"] == "schedule.updated" and each["slots"] for each in updates)
        if moved and self._share and workspace.may_improve(MAX_ITEMS):
            self._changed.setdefault(workspace.name, time.monotonic())

    def run(self, stopping: threading.Event) -> None:
        rest = 0.0
        while not stopping.wait(rest):
            name, since = next(iter(self._changed.copy().items()), ("", math.inf))
            began, rest = time.monotonic(), 0.5
            if began - since >= SETTLE_SECONDS:
                del self._changed[name]
                self._improve(name, stopping)
                rest = (time.monotonic() - began) * (1 / self._share - 1)

    def close(self) -> None:
        self._advisor.dismiss()

    def _improve(self, name: str, stopping: threading.Event) -> None:
        question = Question(name, "propose", {"stop": Countdown(SEARCH_SECONDS)})
        status, answer = self._advisor.ask(question, stopping.is_set)
        if status != 200 or not (event := from_json(answer)):
            return
        if len(value := to_json(event | {"min_gain": MIN_GAIN})) > LARGEST_RECORD:
            log.info("A better rank is too large for one record", extra={"workspace": name})
            return
        try:
            self._log.append([Parcel(name, [value]).message(self._address.partitions, {})])
        except (RedisError, UnavailableError) as error:
            log.warning("A better rank is lost: %s", error, extra={"workspace": name})
