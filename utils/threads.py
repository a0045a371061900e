"""Running a kernel on slices of a batch, one slice a thread.

Waking a thread can take as long as its slice. So before either side sleeps on its queue, it
spins on a counter for a moment. The counters only save time: the queues alone order the work.
"""

import atexit
import contextlib
import functools
import math
import os
import threading
import time
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, TypeVar

import numpy as np

from .jit import kernel
from .limits import available_cores
from .pointers import read_shared

__all__ = ["available_cores", "map_slices"]

Result = TypeVar("Result")

_SUBMITTED, _DONE = range(2)
_SPIN_SECONDS = 400e-6
_SPINS = 60_000  # A spin takes 5 to 10 ns.
# Time for the caller to enter its own kernel. A worker that found the GIL taken would sleep.
_SPINS_AFTER_A_JOB_COMES = 1_500


def map_slices(
    work: Callable[[np.ndarray], Result], rows: np.ndarray, num_threads: int
) -> list[Result]:
    """Call `work` on up to `num_threads` slices of `rows` at once, and return its results."""
    count = min(num_threads, len(rows))
    if count <= 1:
        return [work(rows)]
    first, *others = (
        rows[len(rows) * i // count : len(rows) * (i + 1) // count] for i in range(count)
    )
    idle, workers = _idle_workers(os.getpid()), []
    try:
        for part in others:
            workers.append(_take_or_start(idle))
            workers[-1].submit(work, part)
        results = [work(first), *(worker.result() for worker in workers)]
    except BaseException:
        # No thread may still be writing when the caller handles Ctrl-C.
        _stop_all(workers)
        raise
    idle += reversed(workers)  # Each gets the same slice again, which is in its core's cache.
    return results


class _Worker:
    """A thread that works on one slice at a time."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[Callable[[], Any] | None] = SimpleQueue()
        self._answers: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()
        self._counts = np.zeros(2, np.int64)
        # Compiled here, because a fork while the worker held Numba's lock would hang the child.
        _report_and_await_job(self._counts.copy(), 0)
        self._thread = threading.Thread(target=self._serve, name="ethogym", daemon=True)
        self._thread.start()

    def submit(self, work: Callable[[np.ndarray], Any], rows: np.ndarray) -> None:
        self._jobs.put(functools.partial(work, rows))
        self._counts[_SUBMITTED] += 1

    def result(self) -> Any:
        _await_answer(self._counts)
        result, error = self._answers.get()
        if error is not None:
            raise error
        return result

    def stop(self) -> None:
        """Let it finish its job, and end."""
        self._jobs.put(None)
        self._thread.join()

    def _serve(self) -> None:
        finished = -math.inf
        while job := self._jobs.get():
            # Between a slow caller's jobs, spinning would only take a core from the caller.
            spins = _SPINS if time.perf_counter() - finished < _SPIN_SECONDS else 0
            try:
                answer: tuple[Any, BaseException | None] = job(), None
            except BaseException as error:
                answer = None, error
            del job  # It holds the whole batch.
            self._answers.put(answer)
            finished = time.perf_counter()
            _report_and_await_job(self._counts, spins)


@functools.cache
def _idle_workers(process_id: int) -> list[_Worker]:
    """One list a process, because threads do not survive a fork."""
    return []


def _take_or_start(idle: list[_Worker]) -> _Worker:
    with contextlib.suppress(IndexError):
        return idle.pop()
    return _Worker()


def _stop_all(workers: list[_Worker]) -> None:
    while workers:
        workers.pop().stop()


# No worker may be inside a kernel while the interpreter is taken down.
atexit.register(lambda: _stop_all(_idle_workers(os.getpid())))


@kernel
def _spin_wait(counts: np.ndarray, which: int, target: float, spins: int) -> float:
    """Square roots are slow and use little of a core, so they are a pause on any processor."""
    pause = 2.0
    for _ in range(spins):
        if read_shared(counts, which) >= target:
            break
        pause = math.sqrt(pause + 1)
    return pause


@kernel
def _await_answer(counts: np.ndarray) -> float:
    return _spin_wait(counts, _DONE, float(counts[_SUBMITTED]), _SPINS)


@kernel
def _report_and_await_job(counts: np.ndarray, spins: int) -> float:
    """The report comes from here, where the GIL is already free for the caller."""
    counts[_DONE] += 1
    pause = _spin_wait(counts, _SUBMITTED, counts[_DONE] + 1.0, spins)
    return pause + _spin_wait(counts, _SUBMITTED, math.inf, min(spins, _SPINS_AFTER_A_JOB_COMES))
