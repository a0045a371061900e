"""`ethogym train TASK --agent neuro`, and `--agent neuro-informed`."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from ...envs.core.batch import Batch
from ...runtime.workers import Workers
from ...utils.errors import InputError
from ...utils.settings import setting
from ..evolution.loop import CmaSettings, Outcome, run_evolution
from ..evolution.optimisers import GeneticAlgorithm, Optimiser
from .agent import MAX_HIDDEN, save_agent, shape_for
from .catalog import MAPPING_TASK
from .features import INFORMED
from .fitness import NetworkFitness, parse_fitness
from .hand_set import HAND_SET_NEURONS, hand_set_genome

_REPORT_DEFAULTS = {"inputs": ("ir",), "fitness": "paper_fitness", "steps": 1000}
_GENERAL_DEFAULTS = {"inputs": ("all",), "fitness": "reward"}
_MAPPING_FITNESS = "coverage + 0.5*connected + 0.1*link_quality - 0.001*collisions"
# CMA-ES keeps a matrix of genes by genes, and decomposes it.
_MOST_CMA_GENES = 5000


@dataclasses.dataclass(frozen=True)
class NeuroSettings(CmaSettings):
    """The flags of the trainer `neuro`."""

    optimiser: Literal["ga", "cma"] = setting("ga", "ga, the report's, or cma for CMA-ES.")
    hidden: int = setting(3, "Hidden neurons; 0 for no hidden layer.", 0, MAX_HIDDEN)
    inputs: tuple[str, ...] = setting((), "The sensors that the network reads, or all.")
    fitness: str | None = setting(None, "reward, a metric, or a sum like 'reward - 2*collisions'.")
    steps: int | None = setting(None, "Time limit of an episode, if not the task's own.", 1)

    def tuned_for(self, task_id: str) -> Self:
        """Return these settings with the task's default for each that was not given."""
        defaults: Mapping[str, Any] = (
            _REPORT_DEFAULTS if task_id == MAPPING_TASK else _GENERAL_DEFAULTS
        )
        unset = {key: value for key, value in defaults.items() if getattr(self, key) in (None, ())}
        return dataclasses.replace(self, **unset)


def _with_default(name: str, default: Any, about: str | None = None) -> Any:
    metadata = NeuroSettings.__dataclass_fields__[name].metadata
    return setting(default, about or metadata["about"], *metadata["range"])


@dataclasses.dataclass(frozen=True)
class InformedSettings(NeuroSettings):
    """The flags of the trainer `neuro-informed`."""

    generations: int = _with_default("generations", 80)
    population: int = _with_default("population", 24)
    episodes: int = _with_default("episodes", 2)
    validate_every: int = _with_default("validate_every", 20)
    optimiser: Literal["ga", "cma"] = _with_default("optimiser", "cma")
    hidden: int = _with_default("hidden", 4)
    inputs: tuple[str, ...] = _with_default("inputs", (INFORMED,), "Sensors, all, or informed.")
    steps: int | None = _with_default("steps", 1500, "Time limit of an episode.")
    spread: float = _with_default("spread", 0.03)
    reflexes: bool = setting(True, "Begin at hand-set weights, and not from nothing.")

    def tuned_for(self, task_id: str) -> Self:
        if self.fitness:
            return super().tuned_for(task_id)
        fitness = _MAPPING_FITNESS if task_id == MAPPING_TASK else "score"
        return dataclasses.replace(self, fitness=fitness)


def train(task: str, arguments: Mapping[str, Any], settings: NeuroSettings, out: Path) -> Path:
    """Evolve a network, and return the path of the saved champion."""
    evolve_network(task, arguments, settings, out)
    return out / "agent.npz"


def evolve_network(
    task: str,
    arguments: Mapping[str, Any],
    settings: NeuroSettings,
    out: Path,
    workers: Workers | None = None,
) -> Outcome:
    """Evolve a network in the folder `out`, and save the champion there as `agent.npz`."""
    batch = Batch(task, 1, **arguments)
    task, settings = batch.entry.id, settings.tuned_for(batch.entry.id)
    inputs = ",".join(settings.inputs)
    weights = parse_fitness(str(settings.fitness), batch.info_keys)
    genes = shape_for(batch.agent_spec, inputs, settings.hidden).genes
    optimiser = _optimiser(settings, genes)
    limited = {**arguments, "max_episode_steps": settings.steps}
    fitness = NetworkFitness(batch.entry.reference, limited, inputs, settings.hidden, weights)
    fitness.warm_up(np.zeros(genes))

    # Checkpoints from before the argument `robot` have no entry for it.
    given = {k: v for k, v in vars(batch.settings).items() if k != "robot" or k in arguments}
    about = {"task": task} | {name: str(value) for name, value in given.items()}
    label = f"{batch.entry.name}, seed {settings.seed}"
    outcome = run_evolution(
        optimiser, fitness, settings, out, about=about, label=label, workers=workers, task=batch
    )
    record = about | vars(settings) | {"validated_fitness": outcome.fitness}
    del record["workers"], record["scheduler"]
    save_agent(out / "agent.npz", task, inputs, settings.hidden, outcome.champion, record)
    return outcome


def _optimiser(settings: NeuroSettings, genes: int) -> Optimiser:
    start = None
    if isinstance(settings, InformedSettings) and settings.reflexes:
        is_informed = ",".join(settings.inputs).strip().lower() == INFORMED
        if not is_informed or settings.hidden < HAND_SET_NEURONS:
            raise InputError(
                f"The hand-set weights need the informed inputs and at least {HAND_SET_NEURONS} "
                "hidden neurons. Add --no-reflexes --spread 0.15 to evolve from nothing."
            )
        start = hand_set_genome(settings.hidden)
    if settings.optimiser == "ga":
        return GeneticAlgorithm(
            genes, population=settings.population, seed=settings.seed, start=start
        )
    if genes > _MOST_CMA_GENES:
        raise InputError(
            f"The network has {genes:,} genes, and CMA-ES takes {_MOST_CMA_GENES:,} at most. "
            "Use fewer hidden neurons or inputs, or the GA."
        )
    return settings.cma_es(genes, start)
