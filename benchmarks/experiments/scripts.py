"""An attack on every task: cheap scripts, and a short evolution against the score."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

from ...controllers.core.rollout import FIRST_VALIDATION_SEED, Rollout
from ...controllers.core.saved import read_agent
from ...controllers.neural.training import NeuroSettings
from ...controllers.neural.training import train as evolve
from ...controllers.registry import build_agent
from ...controllers.scripted.agent import Script, scripts_for
from ...controllers.scripted.tuned import BEST
from ...controllers.scripted.tuning import TUNER, TuningSettings, tunable
from ...envs.core.batch import Batch
from ...envs.core.registry import find_task
from ...utils.settings import Settings, setting
from ..suite.suites import short_id
from ..tables import Table
from ._shared import AgentBuilder, evaluation_rollout, write_tables

_COLUMNS = ("stand", "spin", "shuttle", "bounce", "wall", "corridor", "door", "constant", "network")
# The searches cut episodes short. The published scores do not.
_SEARCH_STEPS, _LIDAR_STEPS = 1500, 200


@dataclass(frozen=True)
class ExperimentSettings(Settings):
    """The flags of `ethogym reproduce scripts`."""

    tasks: tuple[str, ...] = setting((), "The ids to attack; by default all.")
    generations: int = setting(
        10, "Of each script's search. A network gets twice as many.", 1, 10_000
    )
    episodes: int = setting(
        32, "Episodes that choose the best script, and that score each.", 2, 10_000
    )
    workers: int | None = setting(1, "Local processes.", 1, 1024)


def _contenders(
    task: str, settings: ExperimentSettings, out: Path
) -> dict[str, tuple[AgentBuilder, dict[str, Any]]]:
    """Return each script and the network, with the numbers that were found for it."""
    batch = Batch(task, 1)
    has_lidar = "lidar" in batch.agent_spec.sensors.slices
    steps = _LIDAR_STEPS if has_lidar else min(_SEARCH_STEPS, batch.max_steps)
    budget: dict[str, Any] = {"steps": steps, "workers": settings.workers}
    budget |= {"validation_episodes": 16, "validate_every": 10**6}
    found: dict[str, tuple[AgentBuilder, dict[str, Any]]] = {}
    for script in scripts_for(batch.agent_spec):
        found[script] = partial(build_agent, "scripted", script=script), {}
        if tunable(script, batch.agent_spec):
            episodes = 8 * _SEARCH_STEPS // max(steps, 500)
            flags: dict[str, Any] = dict(
                budget, generations=settings.generations, episodes=episodes
            )
            search = TuningSettings(script=cast(Script, script), population=8, **flags)
            saved = TUNER.tune(task, {}, search, out / script)
            found[script] = partial(build_agent, saved), read_agent(saved).header["arguments"]
    budget |= {"generations": 2 * settings.generations, "episodes": 4, "population": 16}
    network = NeuroSettings(optimiser="cma", hidden=0, fitness="score", **budget)
    found["network"] = partial(build_agent, evolve(task, {}, network, out / "network")), {}
    return found


def run(settings: ExperimentSettings, out: Path) -> None:
    """Write `results.md`. Each search leaves its winner in a folder, for `ethogym watch`."""
    scores, winners = [], []
    for entry in map(find_task, settings.tasks or BEST):
        found, row, validated = _contenders(entry.id, settings, out / short_id(entry)), {}, {}
        for name, (build, _) in found.items():
            if name not in ("network", "stand", "spin"):
                batch = Batch(entry.id, settings.episodes)
                seeds = FIRST_VALIDATION_SEED + batch.all_ids
                results = Rollout(batch, build(batch.agent_spec), seeds).finish()
                validated[name] = results["score"].mean()
            results = evaluation_rollout(entry.id, build, settings.episodes).finish()
            row[name] = f"{results['score'].mean():.2f}"
        best = max(validated, key=validated.__getitem__)
        _, numbers = found[best]
        scores.append([short_id(entry), *(row.get(name, "") for name in _COLUMNS)])
        winners.append([short_id(entry), best, ", ".join(f"{k}={v:g}" for k, v in numbers.items())])
    tables = [
        Table("Mean scores", ["Id", *_COLUMNS], scores),
        Table("The best script on the validation episodes", ["Id", "Script", "Numbers"], winners),
    ]
    write_tables(out, f"Scripts: {settings.episodes} episodes", *tables)
