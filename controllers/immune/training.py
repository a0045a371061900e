"""The offline optimisation of the door network's maps (Guo et al., section 1.1)."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...envs.core.batch import Batch
from ...envs.sim.chassis import STEP_SECONDS
from ...utils.settings import setting
from ..core.rollout import Rollout
from ..evolution.loop import CmaSettings, Evaluate, run_evolution
from ..evolution.population import PopulationEvaluator
from .door import DoorNetwork, NetworkSettings, set_maps
from .door_maps import DESIGNED_IDIOTOPE, DESIGNED_PARATOPE, MAP_SHAPE

# The paper stops at the first pass. Some more teach the way back too.
_PASSES = 3
_FAILURE_SECONDS, _COLLISION_SECONDS = 800.0, 500.0  # the paper's penalties


@dataclasses.dataclass(frozen=True)
class TrainingSettings(NetworkSettings, CmaSettings):
    """The flags of `ethogym train DoorPassing --agent immune`."""

    generations: int = setting(40, "Generations in all. Raise it to extend a run.", 1, 1e6)
    population: int = setting(20, "Genomes in a generation.", 4, 10_000)
    episodes: int = setting(40, "Episodes in each layout that each genome meets.", 1, 10_000)
    validation_episodes: int = setting(200, "Fixed episodes that choose the champion.", 1, 10_000)
    steps: int = setting(400, "Time limit of an episode. One that reaches it has failed.", 1, 1e5)
    spread: float = setting(0.08, "CMA-ES's initial step size. Genes run from 0 to 1.", 1e-3, 1)


@dataclasses.dataclass(frozen=True)
class MeanSeconds(PopulationEvaluator):
    """Lt + Lc of equation 1: the time taken, with penalties for failure and for collisions."""

    constants: Mapping[str, Any]

    def start(self, batch: Batch, genomes: np.ndarray, seeds: np.ndarray) -> Rollout:
        rollout = Rollout(batch, DoorNetwork(batch.agent_spec, **self.constants), seeds)
        maps = genomes.reshape(-1, 2, *MAP_SHAPE).repeat(len(seeds) // len(genomes), axis=0)
        set_maps(rollout.state, *maps.swapaxes(0, 1))
        return rollout

    def value(self, batch: Batch, results: np.ndarray) -> np.ndarray:
        return (
            results["steps"] * STEP_SECONDS
            + _FAILURE_SECONDS * (results["passes"] < (batch.settings.passes or 1))
            + _COLLISION_SECONDS * results["collisions"]
        )


def paper_fitness(
    layouts: Sequence[MeanSeconds], genomes: np.ndarray, seeds: np.ndarray
) -> np.ndarray:
    """Return equation 1, 1 / (Lt + Lc), with the times averaged over episodes and layouts."""
    return len(layouts) / np.sum([seconds(genomes, seeds) for seconds in layouts], axis=0)


@dataclasses.dataclass(frozen=True)
class MazeSettings(TrainingSettings):
    """The flags of `ethogym train DoorMaze --agent immune`."""

    generations: int = setting(20, "Generations in all. Raise it to extend a run.", 1, 1e6)
    population: int = setting(16, "Genomes in a generation.", 4, 10_000)
    episodes: int = setting(16, "Episodes that each genome meets.", 1, 10_000)
    validation_episodes: int = setting(64, "Fixed episodes that choose the champion.", 1, 10_000)
    steps: int = setting(1000, "Time limit of an episode.", 1, 1e5)
    forget_seconds: float = setting(8.0, "How long it ignores a door that it has passed.", 0, 1000)


@dataclasses.dataclass(frozen=True)
class MazeScore(MeanSeconds):
    """The benchmark's score."""

    def value(self, batch: Batch, results: np.ndarray) -> np.ndarray:
        return results["score"]


def train(task: str, arguments: Mapping[str, Any], settings: TrainingSettings, out: Path) -> Path:
    """Improve the designed maps by CMA-ES: at one door, in both layouts unless one is given."""
    batch = Batch(task, 1, **arguments)
    layouts = [arguments["layout"]] if "layout" in arguments else ["room", "decoys"]
    variants = tuple({"passes": _PASSES, **arguments, "layout": layout} for layout in layouts)
    constants = {f.name: getattr(settings, f.name) for f in dataclasses.fields(NetworkSettings)}
    limit = {"max_episode_steps": settings.steps}
    times = [MeanSeconds(task, {**variant, **limit}, constants) for variant in variants]
    fitness: Evaluate = functools.partial(paper_fitness, times)
    if isinstance(settings, MazeSettings):
        variants, fitness = ({**arguments},), MazeScore(task, {**arguments, **limit}, constants)
    start = np.ravel([DESIGNED_PARATOPE, DESIGNED_IDIOTOPE])
    optimiser = settings.cma_es(len(start), start)
    about = {"task": task, "variants": variants}
    outcome = run_evolution(
        optimiser, fitness, settings, out, about=about, label="Evolving the maps"
    )
    paratope, idiotope = outcome.champion.reshape(2, *MAP_SHAPE)
    path = out / "agent.npz"
    DoorNetwork(batch.agent_spec, paratope=paratope, idiotope=idiotope, **constants).save(path)
    return path
