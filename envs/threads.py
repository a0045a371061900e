"""Running a kernel on slices of a batch, one slice a thread."""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

Result = TypeVar("Result")


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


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
    futures = [_pool(os.getpid()).submit(work, part) for part in others]
    try:
        return [work(first), *(future.result() for future in futures)]
    except BaseException:
        # No thread may still be writing when the caller handles Ctrl-C.
        wait(futures)
        raise


@functools.cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool a process, because a pool's threads do not survive a fork."""
    return ThreadPoolExecutor(max_workers=256, thread_name_prefix="ethogym")
