"""Running jobs in this process, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self, TypeVar

from ..utils.errors import InputError
from ..utils.extras import require_extra
from ..utils.settings import checked
from ..utils.threads import available_cores
from ..utils.user_code.hashes import differing, package_digests
from .progress import say, tracked

Job = TypeVar("Job")
Result = TypeVar("Result")

CONNECT_SECONDS = 5
_ATTEMPTS = 3


class Workers:
    """Maps a function over jobs. Use it in a `with` block, which keeps the workers alive.

    `count` is the number of local processes: by default one a core, and 1 means this process.
    With `scheduler`, the address of a Dask scheduler, its workers are used instead.
    """

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        self._count: int = checked("workers", count, int | None, 1, 1024) or available_cores()
        self._client = None if scheduler is None else _connect(scheduler)
        self._processes: _Processes | None = None

    @property
    def count(self) -> int:
        """The number of jobs that can run at once. A cluster's may change during a run."""
        if self._client is None:
            return self._count
        return max(1, sum(self._client.nthreads().values()))

    @property
    def is_in_process(self) -> bool:
        """Whether jobs run here, with no need to pickle them."""
        return self._client is None and self._count == 1

    def map(
        self, function: Callable[[Job], Result], jobs: Iterable[Job]
    ) -> Iterator[tuple[int, Result]]:
        """Yield `(index of the job, function(job))` once for each job, as each one finishes.

        The function, jobs and results must be picklable. What a job raises is raised here.
        The job of a worker that dies is run again.
        """
        if self._client is not None:
            return _map_on_cluster(self._client, function, list(jobs))
        if self.is_in_process:
            return ((index, function(job)) for index, job in enumerate(jobs))
        return self._map_on_processes(function, dict(enumerate(jobs)))

    def gather(
        self, label: str, function: Callable[[Job], Result], jobs: list[Job]
    ) -> list[Result]:
        """Return the jobs' results in order, under a progress bar."""
        results = dict(tracked(label, self.map(function, jobs), len(jobs)))
        return [results[index] for index in range(len(jobs))]

    def close(self) -> None:
        """Stop the local workers, even in mid-job, or leave the cluster."""
        self._stop_processes()
        if self._client is not None:
            self._client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _map_on_processes(
        self, function: Callable[[Job], Result], waiting: dict[int, Job]
    ) -> Iterator[tuple[int, Result]]:
        failures = 0
        while waiting:
            self._processes = self._processes or _Processes(self._count)
            submit = self._processes.executor.submit
            try:
                with interrupts_deferred():
                    indices = {
                        submit(_Call(function, job)): index for index, job in waiting.items()
                    }
                for future in as_completed(indices):
                    index, result = indices.pop(future), future.result()
                    del waiting[index]
                    failures = 0
                    yield index, result
            except BrokenProcessPool:
                failures += 1
                if failures == _ATTEMPTS:
                    raise InputError(
                        "The worker processes keep dying. A script must start them under "
                        '`if __name__ == "__main__":`, and what they run must be importable. '
                        "They may also be out of memory. Set workers to 1 to do without them."
                    ) from None
            finally:
                if waiting:  # Jobs that nobody waits for must not hold up the next map.
                    self._stop_processes()

    def _stop_processes(self) -> None:
        processes, self._processes = self._processes, None
        if processes is not None:
            processes.stop()


class _Processes:
    """A process pool whose workers end when a pipe closes: on `stop`, or if we are killed."""

    def __init__(self, count: int) -> None:
        # A forked child would inherit locks and thread pools in whatever state they were.
        context = multiprocessing.get_context("spawn")
        self._watched, self._lifeline = context.Pipe(duplex=False)
        self.executor = ProcessPoolExecutor(count, context, _start_worker, (self._watched,))

    def stop(self) -> None:
        self._lifeline.close()
        self.executor.shutdown(cancel_futures=True)
        self._watched.close()


def _start_worker(lifeline: Any) -> None:
    def exit_when_cut() -> None:
        try:
            lifeline.poll(None)
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_when_cut, daemon=True).start()


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Hold Ctrl-C back until the block ends, here and in the processes that it starts."""
    pressed: list[int] = []
    with ExitStack() as stack:
        # The mask is what a new process inherits. It does not cover our other threads.
        if threading.current_thread() is threading.main_thread():
            handler = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
            stack.callback(signal.signal, signal.SIGINT, handler or signal.SIG_DFL)
        if hasattr(signal, "pthread_sigmask"):
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield
    if pressed:
        signal.raise_signal(signal.SIGINT)


def _connect(address: str) -> Any:
    require_extra("A scheduler", "cluster")
    from distributed import Client

    advice = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    if not address.strip():
        raise InputError(f"The scheduler's address is empty. {advice}")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r}. {advice}") from error


def _map_on_cluster(
    client: Any, function: Callable[[Job], Result], jobs: list[Job]
) -> Iterator[tuple[int, Result]]:
    import distributed

    if not client.nthreads():
        say("The Dask scheduler has no workers yet. Waiting for one to join.")
    # Dask looks inside tuples and dictionaries for tasks of its own, so jobs travel wrapped.
    futures = [client.submit(_Call(function, job), pure=False) for job in jobs]
    indices = {future.key: index for index, future in enumerate(futures)}
    try:
        for future in distributed.as_completed(futures, loop=client.loop):
            yield indices[future.key], future.result()
            future.release()
    except distributed.KilledWorker as error:
        raise InputError("A job keeps killing its Dask worker. See the workers' logs.") from error
    except distributed.CancelledError as error:
        raise InputError("The Dask scheduler went away. Start it and run this again.") from error
    finally:
        for future in futures:
            future.release()


class _WorkingFolder:
    """The threads of a Dask worker share one, so jobs from other folders wait for their turn."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._jobs, self._before, self._now = 0, Path(), Path()

    @contextmanager
    def being(self, folder: Path) -> Iterator[None]:
        """Have relative paths mean what they mean to the user, if this machine has the folder."""
        with self._changed:
            self._changed.wait_for(lambda: not self._jobs or self._now == folder)
            if not self._jobs:
                self._before, self._now = Path.cwd(), folder
                os.chdir(folder if folder.is_dir() else self._before)
            self._jobs += 1
        try:
            yield
        finally:
            with self._changed:
                self._jobs -= 1
                self._changed.notify_all()
                if not self._jobs:
                    os.chdir(self._before)


_working_folder = _WorkingFolder()


class _Call:
    """A job for another process, which runs it in our working folder and with our Ethogym."""

    __name__ = "ethogym"  # The name of the tasks on Dask's dashboard.

    def __init__(self, function: Callable[[Any], Any], job: Any) -> None:
        import cloudpickle

        self._pickled = cloudpickle.dumps((function, job))
        self._folder, self._package = Path.cwd(), package_digests()

    def __call__(self) -> Any:
        if changed := differing(self._package, package_digests()):
            raise InputError(
                f"A worker runs another Ethogym than this process does: its {changed[0]} differs. "
                "Install the same version everywhere, and restart the workers and this program."
            )
        with _working_folder.being(self._folder):
            function, job = pickle.loads(self._pickled)
            return function(job)
