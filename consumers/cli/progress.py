"""A progress bar on standard error, if that is a terminal and the work takes over a second."""

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

DELAY_SECONDS = 1.0

Each = TypeVar("Each")


class _Bar:
    """The progress bar. Outside `showing`, or without a terminal, it does nothing."""

    def __init__(self) -> None:
        self._display: Progress | None = None
        self._timer = threading.Timer(0, lambda: None)

    @contextmanager
    def showing(self) -> Iterator[None]:
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import (
                BarColumn,
                Progress,
                TaskProgressColumn,
                TextColumn,
                TimeElapsedColumn,
            )

            words = TextColumn("{task.description}", markup=False)
            columns = words, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
            self._display = Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._timer = threading.Timer(DELAY_SECONDS, self._display.start)
            self._timer.start()
        try:
            yield
        finally:
            self.end()

    def begin(self, step: str, total: int | None = None) -> None:
        if self._display:
            for task in self._display.task_ids:
                self._display.remove_task(task)
            self._display.add_task(step, total=total)

    def advance(self, amount: int) -> None:
        if self._display:
            self._display.advance(self._display.task_ids[0], amount)

    def counting(self, step: str, items: Iterable[Each], total: int) -> Iterator[Each]:
        self.begin(step, total)
        for number, item in enumerate(items, 1):
            if not number % 1000:
                self.advance(1000)
            yield item

    def make_way(self) -> None:
        """Remove the bar before results are printed, if those go to the terminal too."""
        if self._display and sys.stdout.isatty():
            self.end()

    def end(self) -> None:
        if display := self._display:
            self._display = None
            self._timer.cancel()
            self._timer.join()
            if display.live.is_started:
                display.stop()


bar = _Bar()
