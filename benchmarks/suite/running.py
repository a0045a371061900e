"""Running a plan and saving its episodes, resuming where an earlier run stopped."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import filelock

from ...runtime.code_bundle import drop_imports
from ...runtime.progress import progress, say
from ...runtime.workers import Workers
from ...utils.errors import InputError
from ...utils.files import PathLike
from .failures import summary_of
from .folder import Folder, Key, key_of
from .jobs import Episode, Job, JobResult, jobs_of, play
from .plan import Plan
from .provenance import library_versions, writable_files


@dataclass(frozen=True)
class Results:
    """What `ethogym.benchmark` returns.

    Attributes:
        folder: The folder that holds the episodes, `report.html`, `report.md` and `report.csv`.
        episodes: A dict for each episode, with `case`, `task`, `agent`, `run` (which training
            seed), `seed`, `steps` (of 0.1 s), `return`, `is_success`, `collisions`, `score`
            (from 0 to 1) and the task's metrics.
        failures: A dict for each agent that raised, with `case`, `agent` and the traceback as
            `error`.

    Example:
        ```python
        import ethogym

        results = ethogym.benchmark(tasks=["DoorPassing"], agents=["random"], episodes=2)
        scores = [episode["score"] for episode in results.episodes]
        ```
    """

    folder: Path
    episodes: list[Episode]
    failures: list[dict[str, str]]


def run_plan(
    plan: Plan, out: PathLike | None, workers: int | None, scheduler: str | None
) -> Results:
    """Play the episodes that the folder lacks. Their order in it never depends on the workers."""
    folder, settings, jobs = Folder(out or _new_folder(plan)), plan.record(), jobs_of(plan)
    with Workers(workers, scheduler) as pool, _locked(folder.path):
        if not pool.is_in_process:
            for bundle in plan.bundles.values():
                bundle.payload  # noqa: B018 (it refuses now what cannot be sent)
        provenance = folder.claim(settings)
        provenance.check_objects(plan.bundles)
        provenance.add_files({file for job in jobs for file in job.files})
        folder.save_record(settings, provenance)
        done = {key_of(episode): episode for episode in folder.episodes()}
        folder.rewrite(done.values())
        waiting = [job for job in jobs if not all(key in done for key in _keys(job))]
        failures: dict[int, dict[str, str]] = {}
        warned: set[str] = set()
        total = len(plan.evaluations) * len(plan.seeds)
        writable = {file for _, agent in plan.evaluations for file in writable_files(agent)}
        try:
            with progress(f"Episodes of {plan.suite}", total, len(done)) as bar:
                for index, result in pool.map(play, waiting):
                    job = waiting[index]
                    if provenance.note_writes(writable, result.files):
                        folder.save_record(settings, provenance)
                    provenance.check_files(result.files)
                    for warning in sorted(_warnings(result) - warned):
                        warnings.warn(warning, stacklevel=3)
                        warned.add(warning)
                    if result.picture is not None:
                        folder.save_picture(job.index, result.picture)
                    if result.paths is not None and job.world is not None:
                        folder.save_paths(job.index, job.world.number, result.paths)
                    new = {key_of(e): e for e in result.episodes if key_of(e) not in done}
                    folder.append(new.values())
                    done |= new
                    if result.error is not None and job.index not in failures:
                        failures[job.index] = _failure(job, result.error)
                    bar.advance(len(new), f"{job.case.title}, {job.agent.name}")
        except KeyboardInterrupt:
            if provenance.note_writes(writable, {}):
                folder.save_record(settings, provenance)
            say(f"Stopped. To go on, run the same command with --out {folder.path}")
            raise
        finally:
            drop_imports()
            folder.set_failures([failures[index] for index in sorted(failures)])
        episodes = [done[key] for job in jobs for key in _keys(job) if key in done]
        folder.rewrite(episodes)
    return Results(folder.path, episodes, folder.failures())


def _keys(job: Job) -> list[Key]:
    return [(job.case.title, job.agent.name, job.agent.run, seed) for seed in job.seeds]


def _failure(job: Job, error: str) -> dict[str, str]:
    failure = {"case": job.case.title, "agent": job.agent.name, "error": error}
    say(summary_of(failure))
    return failure


def _new_folder(plan: Plan) -> Path:
    stem = f"{plan.suite}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (stem, *(f"{stem}-{number}" for number in range(2, 1000)))
    return next(path for path in (Path("runs", name) for name in names) if not path.exists())


def _warnings(result: JobResult) -> set[str]:
    theirs = result.versions
    return result.warnings | {
        f"A worker has {name} {theirs[name]}, where this machine has {ours}. run.json "
        "records this machine's, and the episodes may differ from those that it would play."
        for name, ours in library_versions().items()
        if theirs.get(name, ours) != ours
    }


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Keep a second run out. The system lets go of the lock if this one is killed."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(path / ".lock", timeout=0).acquire()
    except filelock.Timeout:
        raise InputError(f"Another benchmark is running in {path}. Use another --out.") from None
    except OSError as error:
        raise InputError(f"Cannot write to {path}: {error.strerror}. Use another --out.") from None
    with lock:
        yield
