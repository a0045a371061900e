"""`ethogym train TASK --agent neuro`, and `--agent neuro-informed`."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...envs.batch import Batch
from ...envs.errors import InputError
from ...envs.registry import SWARM_MAPPING
from ...envs.settings import setting
from ..evolution import CmaEs, EvolutionSettings, GeneticAlgorithm, Optimiser, Outcome, evolve
from ..workers import Workers
from .agent import MAX_HIDDEN, save_agent, shape_for
from .fitness import Trials, parse_fitness
from .reflexes import REFLEX_NEURONS, reflex_genome
from .senses import INFORMED

_REPORT_DEFAULTS = {"inputs": "ir", "fitness": "paper_fitness", "steps": 1000}
_GENERAL_DEFAULTS = {"inputs": "all", "fitness": "reward"}
# CMA-ES keeps a matrix of genes by genes, and decomposes it.
_MOST_CMA_GENES = 5000


@dataclasses.dataclass(frozen=True)
class NeuroSettings(EvolutionSettings):
    """The flags of the trainer `neuro`."""

    optimiser: Literal["ga", "cma"] = setting("ga", "ga, the report's, or cma for CMA-ES.")
    spread: float = setting(0.15, "CMA-ES's first step size. Genes run from 0 to 1.", 1e-6, 1)
    hidden: int = setting(3, "Hidden neurons; 0 for no hidden layer.", 0, MAX_HIDDEN)
    inputs: str | None = setting(
        None, "Sensors, with commas between. By default ir on SwarmMapping, and else all."
    )
    fitness: str | None = setting(
        None,
        "reward, a metric, or a sum such as 'reward - 2*collisions'. "
        "By default paper_fitness on SwarmMapping, and else reward.",
    )
    steps: int | None = setting(
        None, "Steps of an episode. By default 1000 on SwarmMapping, and else the task's limit.", 1
    )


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
    inputs: str | None = _with_default("inputs", INFORMED, "informed, all, or a list of sensors.")
    fitness: str | None = _with_default(
        "fitness",
        "coverage + 0.5*connected + 0.1*link_quality - 0.001*collisions",
        "reward, a metric, or a weighted sum of them.",
    )
    steps: int | None = _with_default("steps", 1500, "Steps of an episode.")
    spread: float = _with_default("spread", 0.03)
    reflexes: bool = setting(True, "Begin at hand-set weights, and not from nothing.")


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
    task = batch.entry.id
    defaults: Mapping[str, Any] = (
        _REPORT_DEFAULTS if task == SWARM_MAPPING.id else _GENERAL_DEFAULTS
    )
    unset = {name: value for name, value in defaults.items() if getattr(settings, name) is None}
    settings = dataclasses.replace(settings, **unset)
    inputs, weights = str(settings.inputs), parse_fitness(str(settings.fitness), batch.info_keys)
    genes = shape_for(batch.interface, inputs, settings.hidden).genes
    optimiser = _optimiser(settings, genes)
    trials = Trials(task, dict(arguments), settings.steps, inputs, settings.hidden, weights)
    # One step here fills the kernel cache, which each worker would otherwise do for itself.
    dataclasses.replace(trials, steps=1)(np.zeros((1, genes)), np.zeros(1, int))

    about = {"task": task} | {name: str(value) for name, value in vars(batch.task.settings).items()}
    label = f"{batch.entry.name}, seed {settings.seed}"
    outcome = evolve(optimiser, trials, settings, out, about=about, label=label, workers=workers)
    record = about | vars(settings) | {"validated_fitness": outcome.fitness}
    del record["workers"], record["scheduler"]
    save_agent(out / "agent.npz", task, inputs, settings.hidden, outcome.champion, record)
    return outcome


def _optimiser(settings: NeuroSettings, genes: int) -> Optimiser:
    start = None
    if isinstance(settings, InformedSettings) and settings.reflexes:
        if str(settings.inputs).strip().lower() != INFORMED or settings.hidden < REFLEX_NEURONS:
            raise InputError(
                f"The reflexes need the informed inputs and at least {REFLEX_NEURONS} hidden "
                "neurons. Add --no-reflexes --spread 0.15 to evolve from nothing."
            )
        start = reflex_genome(settings.hidden)
    if settings.optimiser == "ga":
        return GeneticAlgorithm(genes, settings.population, settings.seed, start=start)
    if genes > _MOST_CMA_GENES:
        raise InputError(
            f"The network has {genes:,} genes, and CMA-ES takes {_MOST_CMA_GENES:,} at most. "
            "Use fewer hidden neurons or inputs, or the GA."
        )
    return CmaEs(genes, settings.population, settings.seed, spread=settings.spread, start=start)
