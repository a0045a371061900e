"""The progress display of all long work. It goes to stderr, and leaves stdout to results."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

Item = TypeVar("Item")

SECONDS_BETWEEN_LINES = 10.0

_display: "Progress | None" = None


class Bar:
    """One piece of work. Without a terminal it prints a plain line now and then."""

    def __init__(self, label: str, total: int, done: int, display: "Progress | None") -> None:
        self._label, self._total, self._done, self._note = label, total, done, ""
        self._display = display
        self._printed_at = time.monotonic()
        if display is None:
            self._print_line()
        else:
            self._task = display.add_task(label, total=total, completed=done, note="")

    def advance(self, amount: int = 1, note: str | None = None) -> None:
        """Count `amount` more as done, and show `note` beside the bar from now on."""
        self._done += amount
        self._note = self._note if note is None else note
        if self._display is not None:
            self._display.update(self._task, advance=amount, note=self._note)
        elif (
            self._done - amount < self._total <= self._done
            or time.monotonic() - self._printed_at >= SECONDS_BETWEEN_LINES
        ):
            self._print_line()

    def _print_line(self) -> None:
        self._printed_at = time.monotonic()
        say(f"{self._label}: {self._done}/{self._total} {self._note}".rstrip())


@contextmanager
def progress(label: str, total: int, done: int = 0) -> Iterator[Bar]:
    """Show a bar for `total` units, of which an earlier run did `done`. Bars may be nested."""
    global _display
    if _display is not None or not sys.stderr.isatty():
        yield Bar(label, total, done, _display)
        return
    try:
        with _new_display() as _display:
            yield Bar(label, total, done, _display)
    finally:
        _display = None


def tracked(label: str, items: Iterable[Item], total: int | None = None) -> Iterator[Item]:
    """Yield the items under a bar. Without a `total`, they are listed first to count them."""
    if total is None:
        total = len(items := list(items))
    with progress(label, total) as bar:
        for item in items:
            yield item
            bar.advance()


def say(message: str) -> None:
    """Print a line to stderr, above any bars."""
    print(message, file=sys.stderr, flush=True)


def _new_display() -> "Progress":
    from rich import progress as columns
    from rich.console import Console

    return columns.Progress(
        columns.TextColumn("{task.description}", markup=False),
        columns.BarColumn(bar_width=20),
        columns.MofNCompleteColumn(),
        columns.TimeRemainingColumn(elapsed_when_finished=True),
        columns.TextColumn("{task.fields[note]}", markup=False),
        console=Console(stderr=True),
        refresh_per_second=4,
        speed_estimate_period=300,
        redirect_stdout=sys.stdout.isatty(),
    )
