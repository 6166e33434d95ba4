"""Progress on standard error: a bar on a terminal, and plain lines elsewhere."""

import sys
import time
from contextlib import ExitStack
from typing import Any

_LINE_SECONDS = 10


def format_duration(seconds: float) -> str:
    """A time in the unit that suits it."""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 1.5 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 9.5 else f"{seconds:.2g} s"


def say(text: str, *, quiet: bool = False) -> None:
    """Print one message. A closed pipe does not end a run."""
    if not quiet:
        try:
            print(text, file=sys.stderr, flush=True)
        except OSError:
            return


class Progress(ExitStack):
    """Counts finished cells, of which `finished` were there before, and estimates the time that remains."""

    def __init__(self, total: int, finished: int, *, quiet: bool) -> None:
        super().__init__()
        self._total, self._finished, self._failed, self._quiet = total, finished, 0, quiet
        self._last_line = time.monotonic()
        self._first: tuple[float, int] | None = None
        self._waiting = False
        self._bar: Any = None
        if not quiet and sys.stderr.isatty():
            self._start_bar()

    def advance(self, cells: int, failed: int) -> None:
        """Count cells that have just finished."""
        now = time.monotonic()
        self._finished += cells
        self._failed += failed
        if cells and self._first is None:
            self._first = (now, self._finished)  # The workers' start says nothing about the pace.
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=self._finished, description=self._text(now))
        elif now - self._last_line >= _LINE_SECONDS and cells:
            self._last_line = now
            say(self._text(now), quiet=self._quiet)

    def waiting(self, waiting: bool) -> None:
        """Say so, once, when the cluster has no workers."""
        if waiting and not self._waiting:
            say("Waiting for workers to join the cluster.", quiet=self._quiet)
        self._waiting = waiting

    def _text(self, now: float) -> str:
        text = f"{self._finished:,} of {self._total:,} cells ({100 * self._finished // self._total}%)"
        if self._failed:
            text += f", {self._failed:,} failed"
        if self._first is not None and self._first[1] < self._finished < self._total:
            pace = (now - self._first[0]) / (self._finished - self._first[1])
            text += f", about {format_duration(pace * (self._total - self._finished))} remaining"
        return text

    def _start_bar(self) -> None:
        from rich import console, progress

        columns = (progress.BarColumn(), progress.TextColumn("{task.description}", markup=False))
        bar = progress.Progress(
            *columns, console=console.Console(stderr=True), transient=True, refresh_per_second=4
        )
        self._bar = self.enter_context(bar)
        bar.add_task(self._text(0), total=self._total, completed=self._finished)
