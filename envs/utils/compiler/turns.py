"""Compiling side by side. Processes share the work through the cache, with a lock for each kernel.

The locks only save time: a process that cannot get one compiles the kernel itself.
"""

import atexit
import contextlib
import hashlib
import logging
import pickle
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from numba.core import compiler_lock, registry

from ..limits import available_cores
from . import cache

SECONDS_BETWEEN_REPORTS = 3.0

Job = tuple[Any, tuple[Any, ...]]
"""A kernel, and the types of its arguments."""

expected: "weakref.WeakKeyDictionary[Any, None]" = weakref.WeakKeyDictionary()
"""What will soon be run, in the order in which helpers should take it. Each has a `job()`."""

_MOST_HELPERS = 2
_PATIENCE_SECONDS = 60
_HELPER = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"import {__name__} as turns; turns.help_with(pickle.load(sys.stdin.buffer))"
)
_log = logging.getLogger("ethogym")


class KernelDispatcher(registry.CPUDispatcher):  # type: ignore[misc]
    """Compiles a kernel for Python, unless it is cached or another process is at it."""

    def compile(self, signature: Any) -> Any:
        """Return the kernel's entry point for these types."""
        with compiler_lock.global_compiler_lock:
            if self.is_ready(signature):
                return super().compile(signature)
            _progress.begin(isinstance(self._cache, cache.KernelCache))
            _start_helpers([job for job in _jobs() if (job[0].func, job[1]) != (self, signature)])
            while not self.try_to_compile(signature, 0):
                if not any(kernel.func.try_to_compile(kinds, 0) for kernel, kinds in _jobs()):
                    self.try_to_compile(signature, _PATIENCE_SECONDS)
                    break
            return super().compile(signature)

    def is_ready(self, signature: Any) -> bool:
        """Tell whether it needs no compiling."""
        is_cached = isinstance(self._cache, cache.KernelCache) and self._cache.has(signature)
        return signature in self.overloads or is_cached

    def try_to_compile(self, signature: Any, seconds: float) -> bool:
        """Compile or load it, unless another process holds its lock for so long."""
        folder = getattr(self._cache, "folder", None)
        name = hashlib.sha256(f"{self.py_func.__qualname__}{signature}".encode()).hexdigest()[:16]
        with _turn(folder and folder / f"{name}.lock", seconds) as is_ours:
            if is_ours:
                super().compile(signature)
                _progress.advance()
            return is_ours


@contextlib.contextmanager
def _turn(path: Path | None, seconds: float) -> Iterator[bool]:
    """Give whether it is our turn. Where there can be no lock, it always is."""
    import filelock

    is_ours = True
    with contextlib.ExitStack() as stack:
        try:
            if path is not None:
                stack.enter_context(filelock.FileLock(path, timeout=seconds))
        except filelock.Timeout:
            is_ours = False
        except (OSError, NotImplementedError):
            pass
        yield is_ours


def _jobs() -> list[Job]:
    jobs = dict.fromkeys(waiting.job() for waiting in list(expected))
    return [(kernel, kinds) for kernel, kinds in jobs if not kernel.func.is_ready(kinds)]


_handed_out: set[Job] = set()


def _start_helpers(jobs: list[Job]) -> None:
    """A helper takes as long to start as a small kernel takes to compile."""
    is_python = sys.executable and not getattr(sys, "frozen", False)
    jobs = [job for job in jobs if isinstance(job[0].func._cache, cache.KernelCache)]
    if is_python and len(set(jobs) - _handed_out) > 1:
        _handed_out.update(jobs)
        order = pickle.dumps(sys.path) + pickle.dumps(jobs)
        for seat in range(min(available_cores() - 1, _MOST_HELPERS)):
            threading.Thread(target=_run_helper, args=(seat, order), daemon=True).start()


def _run_helper(seat: int, order: bytes) -> None:
    """Processes that start together share the seats. If a helper fails, its work is done here."""
    with contextlib.suppress(OSError), _turn(cache.root() / f"helper-{seat}.lock", 0) as is_ours:
        if is_ours:
            silent: Any = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
            # With -P, a file in the working folder cannot stand in for the first import.
            command = [sys.executable, "-P", "-c", _HELPER]
            with subprocess.Popen(command, stdin=subprocess.PIPE, **silent) as helper:
                atexit.register(helper.kill)
                helper.communicate(order)


def help_with(jobs: list[Job]) -> None:
    """Compile those that no other process has taken."""
    for kernel, kinds in jobs:
        if not kernel.func.is_ready(kinds):
            kernel.func.try_to_compile(kinds, 0)


class _Progress:
    """Says once why the program pauses, and then logs now and then how far it has got."""

    def __init__(self) -> None:
        self._reported_at: float | None = None
        self._count = 0

    def begin(self, is_cached: bool) -> None:
        if self._reported_at is None:
            self._reported_at = time.monotonic()
            advice = "Set NUMBA_CACHE_DIR to a writable folder to keep them for later runs."
            _log.warning(
                "Ethogym is compiling its kernels, which takes some seconds. %s",
                "Later runs reuse them." if is_cached else advice,
            )
            cache.prune()

    def advance(self) -> None:
        self._count += 1
        now = time.monotonic()
        if self._reported_at is not None and now - self._reported_at > SECONDS_BETWEEN_REPORTS:
            self._reported_at = now
            _log.info("Compiling kernels: %d done", self._count)


_progress = _Progress()
