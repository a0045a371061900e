"""A few episodes of one agent: the unit of work, on any process or machine."""

import io
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...controllers.core.metrics import episode_metrics
from ...controllers.core.rollout import Rollout
from ...controllers.core.user_agents import episodes_at_once, running_agent
from ...envs.core.batch import Batch
from ...envs.core.registry import TaskEntry
from ...runtime.code_bundle import CodeBundle
from ...runtime.task_identity import task_in_force
from ...utils.user_code.hashes import Digests
from .agents import AgentRun
from .barn import in_world, picture_arrays, run_world
from .barn_data import BarnWorld
from .failures import cause_of
from .plan import Plan
from .provenance import digests_of, library_versions, named_files
from .suites import Case

# Fixed, because a user's `predict` may carry something over from one episode to the next.
EPISODES_PER_JOB = 10

Episode = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """The episodes `seeds` of the plan's evaluation number `index`."""

    index: int
    case: Case
    agent: AgentRun
    seeds: Sequence[int]
    wants_picture: bool
    own_task: CodeBundle[TaskEntry] | None
    files: Sequence[str]  # the user's, on which its episodes rest
    world: BarnWorld | None = None


class JobResult(NamedTuple):
    """The episodes that were finished, why the rest were not, and what they were played with."""

    episodes: list[Episode]
    picture: bytes | None
    error: str | None
    files: Digests
    versions: dict[str, str]
    warnings: set[str]
    paths: dict[str, Any] | None


def jobs_of(plan: Plan) -> list[Job]:
    """Return all of a plan's work."""
    jobs = []
    for index, (case, agent) in enumerate(plan.evaluations):
        parts: list[tuple[Case, Sequence[int], BarnWorld | None]] = [(case, plan.seeds, None)]
        if plan.barn is not None:
            parts = [(in_world(case, w), plan.barn.seeds_of(w), w) for w in plan.barn.worlds]
        for part, seeds, world in parts:
            own_task = plan.tasks.get(case.task)
            files = named_files(part, agent, own_task)
            for at in range(0, len(seeds), EPISODES_PER_JOB):
                chunk = seeds[at : at + EPISODES_PER_JOB]
                jobs.append(Job(index, part, agent, chunk, at == 0, own_task, files, world))
    return jobs


def play(job: Job) -> JobResult:
    """Play a job. Whatever its agent raises is returned, so that the other agents go on."""
    episodes: list[Episode] = []
    picture = error = arrays = None
    warnings: set[str] = set()
    paths: list[np.ndarray] = []
    source, arguments = job.agent.source, job.agent.arguments
    size = episodes_at_once(source, len(job.seeds))
    try:
        with task_in_force(job.own_task):
            batch = job.case.batch(size, num_threads=1)
            batch.warns = False  # The run says it once, and not each job.
            hides_layout = job.world is not None  # BARN's robot is not given the map.
            with running_agent(source, batch, job.seeds[0], hides_layout, **arguments) as policy:
                for at in range(0, len(job.seeds), size):
                    seeds = job.seeds[at : at + size]
                    outcomes: list[Episode] = [{}] * size
                    if job.world is not None:
                        outcomes, new_paths = run_world(batch, policy, seeds, job.world)
                        paths += new_paths
                    else:
                        Rollout(batch, policy, seeds).finish()
                        warnings.update(filter(None, [batch.advice]))
                        if job.wants_picture and not episodes:
                            picture = _picture(batch, warnings)
                    for w, seed in enumerate(seeds):
                        episodes.append(_episode(job, batch, w, seed) | outcomes[w])
            if job.world is not None and job.wants_picture:
                arrays = picture_arrays(batch.layout(0), job.world, paths)
    except (Exception, SystemExit):
        error = traceback.format_exc()
    files = digests_of(job.files)
    return JobResult(episodes, picture, error, files, library_versions(), warnings, arrays)


def _episode(job: Job, batch: Batch, w: int, seed: int) -> Episode:
    result = batch.results[w]
    return {
        "case": job.case.title,
        "task": job.case.task,
        "agent": job.agent.name,
        "run": job.agent.run,
        "seed": seed,
        "steps": int(result["steps"]),
        "return": float(result["episode_return"]),
        **episode_metrics(batch, w),
        "score": batch.score(w),
    }


def _picture(batch: Batch, warnings: set[str]) -> bytes | None:
    """A fault in a task's `draw` costs the picture, and not the scores."""
    from PIL import Image

    from ...envs.render.renderer import Renderer

    file = io.BytesIO()
    try:
        frame = Image.fromarray(Renderer(batch).draw(0))
    except Exception:
        warnings.add(f"Cannot draw {batch.entry.name}: {cause_of(traceback.format_exc())}")
        return None
    frame.quantize(96, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(file, "PNG")
    return file.getvalue()
