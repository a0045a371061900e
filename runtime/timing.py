"""Where the time of a training run goes."""

import collections
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .progress import say

PARTS = ("simulator", "resets", "features", "teacher", "updates", "the rest")

spent: dict[str, float] = collections.defaultdict(float)
"""The seconds of the latest run in this process, by part."""


def add_time(part: str, since: float) -> None:
    """Count the time since a `time.perf_counter()` towards a part."""
    spent[part] += time.perf_counter() - since


@contextmanager
def timed(part: str) -> Iterator[None]:
    """Count a block towards a part, less what is counted for others within it."""
    began, others = time.perf_counter(), sum(spent.values())
    yield
    add_time(part, began + sum(spent.values()) - others)


@contextmanager
def time_report() -> Iterator[None]:
    """Time a whole run, and print the share of each part."""
    spent.clear()
    with timed("the rest"):
        yield
    total = sum(spent.values())
    shares = (f"{part} {spent[part] / total:.0%}" for part in PARTS if part in spent)
    say(f"Time: {total:.0f} s. Of that, {', '.join(shares)}")
