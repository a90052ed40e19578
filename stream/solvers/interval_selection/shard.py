"""One worker's part of the distributed algorithm (Panconesi and Sozio, Algorithm 1).

A share has the windows of its own roles, and a copy of the duals of their requests. Work is taken
in *phases* by its length, which doubles from one to the next. A phase stacks *layers*, each a
maximal set of uncovered placements without a conflict, until all its placements are covered. Then
the layers are popped, one in each superstep.

A layer grows in supersteps. Each role proposes placements that fit into it, and tells the shares
that know their requests. All of those accept the same one for a request. Each share also tells all
others whether it proposed, and if not, which phase it needs next, so they keep step without a
leader. The result does not depend on how the roles are shared out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.solvers.interval_selection.proposals import Duals, Spans, proposed
from stream.solvers.interval_selection.windows import NONE, Floats, Windows, hashed
from stream.storage.table import NO_ROWS, Indices

MESSAGE = np.dtype([("request", "<i8"), ("window", "<i8"), ("gain", "<f8")])
Messages = NDArray[np.void]
_BUSY, _DONE = -1, 64  # beside the phases, in `window` of a message whose request is NONE


class Portion(NamedTuple):
    """A share numbers its windows and requests anew, in the same order."""

    windows: Windows
    role: Indices
    numbers: Indices  # of its windows among all
    requests: Indices  # likewise
    copies: Indices  # two rows: one of its requests, and a worker that has it


class Outcome(NamedTuple):
    numbers: Indices  # of the windows taken
    starts: Indices
    gains: Floats  # of all that was stacked
    layers: int


class _Placements(NamedTuple):
    window: Indices
    start: Indices


_NO_PLACEMENTS = _Placements(NO_ROWS, NO_ROWS)


class Share:
    def __init__(self, workers: int, portion: Portion, seed: int) -> None:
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
        """What to tell each share, this one too. It has ended once none has anything to tell."""
        messages = np.concatenate([np.empty(0, MESSAGE), *inbox])
        news, states = (messages[(messages["request"] == NONE) == each] for each in (False, True))
        self._taken[self._portion.requests.searchsorted(news["request"])] = True
        self._round += 1
        if self._phase != _DONE:
            self._accept(news)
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
        """A role takes its windows by their value times a hashed fraction."""
        windows, role = self._windows, self._role
        active = self._maybe_uncovered(self._phases == self._phase)
        luck = hashed(hashed(self._portion.numbers[active], self._seed), self._round)
        order = active[np.lexsort((-windows.value[active] * luck, role[active]))]
        layer = self._spans(self._stack[-1] if self._stack else _NO_PLACEMENTS)
        window, start, self._offered = proposed(
            windows, role, self._duals, layer, self._taken, order
        )
        self._proposals = _Placements(window, start)
        return self._told(window, self._offered, _BUSY if len(window) else self._next_phase())

    def _accept(self, news: Messages) -> None:
        """The greatest gain wins. It goes to the request and its first, middle and last time."""
        news = news[np.lexsort((news["window"], -news["gain"], news["request"]))]
        won = news[np.diff(news["request"], prepend=NONE) != 0]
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
        """The first with an uncovered placement here. With all requests taken, none is proposed."""
        no_layer, taken = self._spans(_NO_PLACEMENTS), np.ones_like(self._taken)
        for phase in np.unique(self._phases[self._maybe_uncovered(True)]):
            order = self._maybe_uncovered(self._phases == phase)
            proposed(self._windows, self._role, self._duals, no_layer, taken, order)
            if len(self._maybe_uncovered(self._phases == phase)):
                return int(phase)
        return _DONE

    def _maybe_uncovered(self, among: NDArray[np.bool_] | bool) -> Indices:
        windows = self._windows
        return np.flatnonzero(among & (self._duals.uncovered + windows.work <= windows.latest))

    def _pop(self) -> list[Messages]:
        layer = self._stack.pop() if self._stack else _NO_PLACEMENTS
        (starts, ends), chosen = self._spans(layer), self._spans(self._chosen)
        free = chosen.start.searchsorted(ends) == chosen.end.searchsorted(starts, "right")
        fits = free & ~self._taken[self._windows.request[layer.window]]
        self._chosen = _merged(self._chosen, _Placements(layer.window[fits], starts[fits]))
        if not self._stack:
            return [np.empty(0, MESSAGE)] * self._workers
        return self._told(layer.window[fits], 0.0, _DONE)

    def _spans(self, placements: _Placements) -> Spans:
        return Spans(placements.start, placements.start + self._windows.work[placements.window])

    def _told(self, window: Indices, gain: Floats | float, state: int) -> list[Messages]:
        requests, (copied, holder) = self._windows.request[window], self._portion.copies
        news = np.empty(len(window), MESSAGE)
        news["request"], news["gain"] = self._portion.requests[requests], gain
        news["window"] = self._portion.numbers[window]
        ours = np.array([(NONE, state, 0.0)], MESSAGE)
        return [
            np.concatenate([news[np.isin(requests, copied[holder == number])], ours])
            for number in range(self._workers)
        ]


def _merged(one: _Placements, other: _Placements) -> _Placements:
    """Sorted by start."""
    window, start = map(np.concatenate, zip(one, other, strict=True))
    order = start.argsort(kind="stable")
    return _Placements(window[order], start[order])
