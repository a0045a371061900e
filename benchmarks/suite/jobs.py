"""A few episodes of one agent: the unit of work, on any process or machine."""

import contextlib
import io
import random
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...controllers.foreign import agent_for, import_factory, is_factory
from ...controllers.rollout import Rollout
from ...envs.batch import Batch
from ...envs.registry import TaskEntry, find_task
from .plan import Plan, Player
from .scores import normalised_score
from .suites import Case

# Fixed, because a user's agent may carry something over from one episode to the next.
EPISODES_A_JOB = 10

Episode = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """The episodes `seeds` of the plan's match number `match`."""

    match: int
    case: Case
    player: Player
    seeds: range
    wants_picture: bool
    folder: Path  # where the user's modules are
    entry: TaskEntry  # unpickling it registers a user's own task in the worker


class Outcome(NamedTuple):
    """The episodes that were finished, and why the rest were not."""

    episodes: list[Episode]
    picture: bytes | None
    error: str | None


def jobs_of(plan: Plan) -> list[Job]:
    """Return all of a plan's work."""
    shares = [plan.seeds[i : i + EPISODES_A_JOB] for i in range(0, len(plan.seeds), EPISODES_A_JOB)]
    return [
        Job(match, case, player, seeds, seeds == shares[0], Path.cwd(), find_task(case.task))
        for match, (case, player) in enumerate(plan.matches)
        for seeds in shares
    ]


def play(job: Job) -> Outcome:
    """Play a job. Whatever its agent raises is returned, so that the other agents go on."""
    episodes: list[Episode] = []
    picture = None
    try:
        with _global_generators_seeded(job.seeds[0]):
            for batch, seeds in _finished_batches(job):
                if job.wants_picture and not episodes:
                    picture = _picture(batch)
                episodes += [_episode(job, batch, w, seed) for w, seed in enumerate(seeds)]
    except (Exception, SystemExit):
        return Outcome(episodes, picture, traceback.format_exc())
    return Outcome(episodes, picture, None)


def _finished_batches(job: Job) -> Iterator[tuple[Batch, range]]:
    source, size = job.player.source, len(job.seeds)
    if is_factory(source):
        # One after another, so that an agent may keep its memory in its own attributes.
        size = 1
        source = import_factory(source, job.folder) if isinstance(source, str) else source
    batch = Batch(job.case.task, size, num_threads=1, **job.case.arguments)
    agent = agent_for(source, batch, job.seeds[0])
    for at in range(0, len(job.seeds), size):
        Rollout(batch, agent, job.seeds[at : at + size]).finish()
        yield batch, job.seeds[at : at + size]


@contextlib.contextmanager
def _global_generators_seeded(seed: int) -> Iterator[None]:
    """A user's agent that draws from them then acts the same on any worker."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def _episode(job: Job, batch: Batch, w: int, seed: int) -> Episode:
    result, info = batch.results[w], batch.info(w)
    episode = {
        "case": job.case.title,
        "task": job.case.task,
        "agent": job.player.name,
        "run": job.player.run,
        "seed": seed,
        "steps": int(result["steps"]),
        "return": float(result["episode_return"]),
        **{name: info[name] for name in ("is_success", "collisions", *batch.task.metrics)},
    }
    return episode | {"score": normalised_score(batch, w, episode)}


def _picture(batch: Batch) -> bytes:
    from PIL import Image

    from ...envs.render.renderer import Renderer

    file = io.BytesIO()
    frame = Image.fromarray(Renderer(batch).draw(0))
    frame.quantize(96, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(file, "PNG")
    return file.getvalue()
