"""Compiling side by side. Processes share the work through the cache, with a lock for each kernel.

The locks only save time: a process that cannot get one compiles the kernel itself.
"""

import atexit
import contextlib
import logging
import pickle
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from . import jit_cache
from .limits import available_cores

Job = tuple[Any, tuple[Any, ...]]
"""A kernel, and the types of its arguments."""

expected: "weakref.WeakKeyDictionary[Any, Callable[[], Job]]" = weakref.WeakKeyDictionary()
"""What will soon be run, in the order in which workers should take it."""

_MOST_WORKERS = 2
_PATIENCE_SECONDS = 60
_SECONDS_BETWEEN_REPORTS = 3.0
_WORKER = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import compile_untaken; compile_untaken(pickle.load(sys.stdin.buffer))"
)
_log = logging.getLogger("ethogym")
_handed_out: set[Job] = set()


@contextlib.contextmanager
def turn_to_compile(job: Job) -> Iterator[None]:
    """Start workers on what is expected. While another process is at this job, do other ones."""
    folder = job[0].folder(job[1])
    if jit_cache.is_sealed(folder):
        yield
        return
    _progress.report(is_cached=folder is not None)
    others = dict.fromkeys(find() for find in list(expected.values()))
    jobs = [other for other in others if other != job and _is_to_do(other)]
    _start_workers(jobs)
    for other in [*jobs, None]:
        with _locked(folder, 0 if other else _PATIENCE_SECONDS) as is_ours:
            if is_ours or not other:
                yield
                return
        compile_untaken([other])


def compile_untaken(jobs: list[Job]) -> None:
    """Compile those that no other process has taken."""
    for kernel, kinds in filter(_is_to_do, jobs):
        with _locked(kernel.folder(kinds), 0) as is_ours:
            if is_ours:
                kernel.load_or_compile(kinds)


def _is_to_do(job: Job) -> bool:
    folder = job[0].folder(job[1])
    return folder is not None and not jit_cache.is_sealed(folder)


@contextlib.contextmanager
def _locked(folder: Path | None, seconds: float, name: str = "") -> Iterator[bool]:
    """Give whether the lock is ours. Where there can be no lock, it always is."""
    import filelock

    is_ours = True
    with contextlib.ExitStack() as stack:
        try:
            if folder is not None:
                stack.enter_context(filelock.FileLock(folder / f"{name}.lock", timeout=seconds))
        except filelock.Timeout:
            is_ours = False
        except (OSError, NotImplementedError):
            pass
        yield is_ours


def _start_workers(jobs: list[Job]) -> None:
    """A worker takes as long to start as a small kernel takes to compile."""
    if sys.executable and not getattr(sys, "frozen", False) and len(set(jobs) - _handed_out) > 1:
        _handed_out.update(jobs)
        order = pickle.dumps(sys.path) + pickle.dumps(jobs)
        for seat in range(min(available_cores() - 1, _MOST_WORKERS)):
            threading.Thread(target=_run_worker, args=(seat, order), daemon=True).start()


def _run_worker(seat: int, order: bytes) -> None:
    """Processes that start together share the seats. If a worker fails, its work is done here."""
    with contextlib.suppress(OSError), _locked(jit_cache.root(), 0, f"worker-{seat}") as is_ours:
        if is_ours:
            silent: Any = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
            # With -P, a file in the working folder cannot stand in for the first import.
            command = [sys.executable, "-P", "-c", _WORKER]
            with subprocess.Popen(command, stdin=subprocess.PIPE, **silent) as worker:
                atexit.register(worker.kill)
                worker.communicate(order)


class _Progress:
    """Says once why the program pauses, and then logs now and then how far it has got."""

    count, reported_at = 0, 0.0

    def report(self, is_cached: bool) -> None:
        if self.count == 0:
            advice = "Set NUMBA_CACHE_DIR to a writable folder to keep them for later runs."
            _log.warning(
                "Ethogym is compiling its kernels, which takes some seconds. %s",
                "Later runs reuse them." if is_cached else advice,
            )
            self.reported_at = time.monotonic()
            jit_cache.prune()
        elif time.monotonic() - self.reported_at > _SECONDS_BETWEEN_REPORTS:
            _log.info("Compiling kernels: %d done", self.count)
            self.reported_at = time.monotonic()
        self.count += 1


_progress = _Progress()
