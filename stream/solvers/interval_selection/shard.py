"""One worker's shard of the distributed algorithm (Panconesi and Sozio, Algorithm 1).

A shard has the windows of its own roles, and a copy of the duals of their requests. Windows are
handled in *phases* by the length of their work, which doubles from one phase to the next. A phase
stacks *layers* until all its placements are covered. Each layer is a maximal set of uncovered
placements without a conflict. After the last phase the layers are popped, one in each superstep.

A layer grows in supersteps. Each role proposes placements that fit into it, and sends them to the
shards that know their requests. All those shards accept the same proposal for a request. Each shard
also tells all others whether it proposed and, if not, which phase it needs next. So they keep in
step without a leader. The result does not depend on how the roles are divided among the shards.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.solvers.interval_selection.proposals import Duals, Spans, propose_placements
from stream.solvers.interval_selection.windows import NONE, Floats, Windows, hashed
from stream.storage.table import NO_ROWS, Indices

MESSAGE = np.dtype([("request", "<i8"), ("window", "<i8"), ("gain", "<f8")])
Messages = NDArray[np.void]
# A message whose `request` is NONE has its sender's state in `window`: a phase, or one of these.
_BUSY, _DONE = -1, 64


class ShardInput(NamedTuple):
    """The input of one shard, which numbers its windows and requests anew, in the same order."""

    windows: Windows
    role: Indices
    numbers: Indices  # the numbers of its windows in the whole instance
    requests: Indices  # the numbers of its requests in the whole instance
    copies: Indices  # two rows: one of its requests, and a worker that has it


class Outcome(NamedTuple):
    numbers: Indices  # the windows that were taken, numbered as in the whole instance
    starts: Indices
    gains: Floats  # the gain of every placement that was stacked
    layers: int


class _Placements(NamedTuple):
    window: Indices
    start: Indices


_NO_PLACEMENTS = _Placements(NO_ROWS, NO_ROWS)


class Shard:
    """One worker's shard."""

    def __init__(self, workers: int, portion: ShardInput, seed: int) -> None:
        # Ray hands over read-only arrays, for which the kernel would be compiled again.
        windows = self._windows = portion.windows.take(np.arange(len(portion.role)))
        self._role = np.array(portion.role)
        self._workers, self._portion, self._seed, self._round = workers, portion, seed, 0
        self._duals = Duals(
            NO_ROWS, np.empty(0), np.zeros(windows.requests), windows.earliest.copy()
        )
        self._phases = (1 << np.arange(62)).searchsorted(windows.work)
        self._phase, self._stack, self._layers = _BUSY, [_NO_PLACEMENTS][:0], 0
        self._proposals, self._offered, self._gains = _NO_PLACEMENTS, np.empty(0), [np.empty(0)]
        self._taken = np.zeros(windows.requests, np.bool_)  # in the top layer, or in the solution
        self._chosen = _NO_PLACEMENTS

    def step(self, *inbox: Messages) -> list[Messages]:
        """Run one superstep, and return the messages for each shard, this one included.

        The algorithm has ended once no shard has a message to send.
        """
        messages = np.concatenate([np.empty(0, MESSAGE), *inbox])
        is_state = messages["request"] == NONE
        placements, states = messages[~is_state], messages[is_state]
        self._taken[self._portion.requests.searchsorted(placements["request"])] = True
        self._round += 1
        if self._phase != _DONE:
            self._accept(placements)
            if len(states) and states["window"].min() != _BUSY:
                self._phase, self._taken[:] = int(states["window"].min()), False
                if self._phase != _DONE:
                    self._stack.append(_NO_PLACEMENTS)
                    self._layers += 1
        return self._pop() if self._phase == _DONE else self._propose()

    def outcome(self) -> Outcome:
        taken, starts = self._chosen
        gains = np.concatenate(self._gains)
        return Outcome(self._portion.numbers[taken], starts, gains, self._layers)

    def _propose(self) -> list[Messages]:
        """Propose placements. Each role tries its windows by value times a random factor."""
        windows, role = self._windows, self._role
        active = self._maybe_uncovered(self._phases == self._phase)
        random_factor = hashed(hashed(self._portion.numbers[active], self._seed), self._round)
        order = active[np.lexsort((-windows.value[active] * random_factor, role[active]))]
        layer = self._spans(self._stack[-1] if self._stack else _NO_PLACEMENTS)
        window, start, self._offered = propose_placements(
            windows, role, self._duals, layer, self._taken, order
        )
        self._proposals = _Placements(window, start)
        return self._messages(window, self._offered, _BUSY if len(window) else self._next_phase())

    def _accept(self, placements: Messages) -> None:
        """Accept the proposal with the greatest gain for each request.

        The gain is added to the duals of the request and of the placement's first, middle and last
        unit of time.
        """
        best_first = np.lexsort((placements["window"], -placements["gain"], placements["request"]))
        placements = placements[best_first]
        won = placements[np.diff(placements["request"], prepend=NONE) != 0]
        self._duals.paid[self._portion.requests.searchsorted(won["request"])] += won["gain"]
        ours = np.isin(self._portion.numbers[self._proposals.window], won["window"])
        if ours.any():
            accepted = _Placements(*(each[ours] for each in self._proposals))
            self._stack[-1] = _merged(self._stack[-1], accepted)
            self._gains.append(self._offered[ours])
            start, work = accepted.start, self._windows.work[accepted.window]
            times = np.concatenate([self._duals.time, start, start + work // 2, start + work - 1])
            gains = np.concatenate([self._duals.gain, np.tile(self._offered[ours], 3)])
            order = times.argsort(kind="stable")
            self._duals = self._duals._replace(time=times[order], gain=gains[order])

    def _next_phase(self) -> int:
        """Return the first phase that has an uncovered placement in this shard, or `_DONE`.

        It marks all requests as taken, so that proposing only brings `uncovered` up to date.
        """
        no_layer, taken = self._spans(_NO_PLACEMENTS), np.ones_like(self._taken)
        for phase in np.unique(self._phases[self._maybe_uncovered(True)]):
            order = self._maybe_uncovered(self._phases == phase)
            propose_placements(self._windows, self._role, self._duals, no_layer, taken, order)
            if len(self._maybe_uncovered(self._phases == phase)):
                return int(phase)
        return _DONE

    def _maybe_uncovered(self, among: NDArray[np.bool_] | bool) -> Indices:
        windows = self._windows
        return np.flatnonzero(among & (self._duals.uncovered + windows.work <= windows.latest))

    def _pop(self) -> list[Messages]:
        """Pop the top layer, and add its placements to the solution where they still fit."""
        layer = self._stack.pop() if self._stack else _NO_PLACEMENTS
        (starts, ends), chosen = self._spans(layer), self._spans(self._chosen)
        free = chosen.start.searchsorted(ends) == chosen.end.searchsorted(starts, "right")
        fits = free & ~self._taken[self._windows.request[layer.window]]
        self._chosen = _merged(self._chosen, _Placements(layer.window[fits], starts[fits]))
        if not self._stack:
            return [np.empty(0, MESSAGE)] * self._workers
        return self._messages(layer.window[fits], 0.0, _DONE)

    def _spans(self, placements: _Placements) -> Spans:
        return Spans(placements.start, placements.start + self._windows.work[placements.window])

    def _messages(self, window: Indices, gain: Floats | float, state: int) -> list[Messages]:
        """Address each placement to the shards that know its request, and the state to all."""
        requests, (copied, holder) = self._windows.request[window], self._portion.copies
        placements = np.empty(len(window), MESSAGE)
        placements["request"], placements["gain"] = self._portion.requests[requests], gain
        placements["window"] = self._portion.numbers[window]
        ours = np.array([(NONE, state, 0.0)], MESSAGE)
        return [
            np.concatenate([placements[np.isin(requests, copied[holder == number])], ours])
            for number in range(self._workers)
        ]


def _merged(one: _Placements, other: _Placements) -> _Placements:
    """Return both sets of placements together, sorted by start."""
    window, start = map(np.concatenate, zip(one, other, strict=True))
    order = start.argsort(kind="stable")
    return _Placements(window[order], start[order])
