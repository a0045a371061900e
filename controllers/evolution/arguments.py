"""Tuning an agent's numeric arguments by CMA-ES, and the file that holds the result."""

import dataclasses
import functools
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.core.batch import Batch
from ...runtime.progress import say
from ...runtime.task_identity import task_digests
from ...utils.errors import InputError
from ...utils.settings import setting
from ..core.agent import Agent
from ..core.rollout import Rollout
from ..core.saved import SavedAgent, write_agent
from .loop import CmaSettings, Evaluate, run_evolution
from .population import PopulationEvaluator

Fitness = Callable[[Batch, np.ndarray], np.ndarray]
"""From a batch and the last results of its episodes to a number for each."""


class Range(NamedTuple):
    """Where the search for one argument begins, and the values that genes from 0 to 1 span."""

    start: float
    low: float
    high: float
    is_logarithmic: bool = False

    @property
    def first_gene(self) -> float:
        """The gene whose value is `start`."""
        scale = math.log if self.is_logarithmic else float
        return (scale(self.start) - scale(self.low)) / (scale(self.high) - scale(self.low))

    def value(self, gene: float) -> float:
        """Return a gene's value to three digits, so that what is printed is what was measured."""
        if self.is_logarithmic:
            return float(f"{self.low * (self.high / self.low) ** gene:.3g}")
        return float(f"{self.low + (self.high - self.low) * gene:.3g}")


class Tunable(NamedTuple):
    """An agent whose arguments can be searched."""

    name: str
    factory: Callable[..., Agent]
    ranges: Mapping[str, Range]
    ordered: tuple[str, ...] = ()  # arguments whose values must ascend

    @property
    def first_genome(self) -> np.ndarray:
        """The genome of the values where the search begins."""
        return np.array([span.first_gene for span in self.ranges.values()])

    def arguments_of(self, genome: np.ndarray) -> dict[str, float]:
        """Return the arguments that a genome stands for."""
        pairs = zip(self.ranges.items(), genome, strict=True)
        values = {name: span.value(gene) for (name, span), gene in pairs}
        ascending = sorted(values[name] for name in self.ordered)
        return values | dict(zip(self.ordered, ascending, strict=True))


@dataclasses.dataclass(frozen=True)
class TunerSettings(CmaSettings):
    """The flags of a tuner. A family gives them its own defaults."""

    agent: ClassVar[str]

    steps: int | None = setting(None, "Time limit of an episode, if not the task's own.", 1)

    def agent_name(self, spec: AgentSpec) -> str:
        """Return which of the family's agents to tune."""
        return self.agent


def _score(batch: Batch, results: np.ndarray) -> np.ndarray:
    return results["score"]


def score_and_success(results: np.ndarray) -> np.ndarray:
    """Return their mean. By the score alone, a few collisions would be worth some speed."""
    return (results["score"] + results["is_success"]) / 2


@dataclasses.dataclass(frozen=True)
class ArgumentScore(PopulationEvaluator):
    """The fitness of the agent that has a genome's arguments."""

    agent: Tunable
    fitness: Fitness = _score

    most_worlds: ClassVar[int] = 1  # An agent's arguments hold for all its robots.

    def start(self, batch: Batch, genomes: np.ndarray, seeds: np.ndarray) -> Rollout:
        arguments = self.agent.arguments_of(*genomes)
        return Rollout(batch, self.agent.factory(batch.agent_spec, 0, **arguments), seeds)

    def value(self, batch: Batch, results: np.ndarray) -> np.ndarray:
        return self.fitness(batch, results)


def mean_of(cases: Sequence[Evaluate], genomes: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Return each genome's mean fitness over several cases."""
    return np.mean([case(genomes, seeds) for case in cases], axis=0)


@dataclasses.dataclass(frozen=True)
class Tuner:
    """Tunes the arguments of a family's agents, and opens the files that it saved."""

    family: str
    tasks: Collection[str]
    agents: Callable[[AgentSpec], Iterable[Tunable]]
    fitness: Fitness = _score
    cases: Sequence[Mapping[str, Any]] = ()
    """The task's arguments in each case to tune on, unless the user gives some."""
    fixes_limit: bool = False
    """Whether `--steps` wins over the task's argument `max_episode_steps`."""

    def tune(
        self, task: str, arguments: Mapping[str, Any], settings: TunerSettings, out: Path
    ) -> Path:
        """Search an agent's arguments by CMA-ES, print the best, and save them as `agent.npz`."""
        cases = [arguments] if arguments or not self.cases else self.cases
        limit = {"max_episode_steps": settings.steps}
        limited = [{**it, **limit} if self.fixes_limit else {**limit, **it} for it in cases]
        probe = Batch(task, 1, **limited[0])
        agent = self._agents(probe.agent_spec)[settings.agent_name(probe.agent_spec)]
        scores = [ArgumentScore(task, it, agent, self.fitness) for it in limited]
        scores[0].warm_up(agent.first_genome)
        about: dict[str, Any] = {"agent": agent.name, "ranges": agent.ranges, "task": task}
        # Released checkpoints hold the task's arguments in one of these three forms.
        if self.fixes_limit:
            about |= vars(probe.settings)
        else:
            about |= {"cases": repr(cases)} if self.cases else {"arguments": repr(limited[0])}
            about |= task_digests(probe)
        optimiser = settings.cma_es(len(agent.ranges), agent.first_genome)
        fitness, label = functools.partial(mean_of, scores), f"Tuning {agent.name}"
        outcome = run_evolution(optimiser, fitness, settings, out, about=about, label=label)
        found = agent.arguments_of(outcome.champion)
        say(f"Its arguments: {', '.join(f'{key}={value:g}' for key, value in found.items())}")
        path = out / "agent.npz"
        write_agent(path, self.family, {"agent": agent.name, "arguments": found}, {})
        return path

    def load(
        self, saved: SavedAgent, spec: AgentSpec, seed: int | None = None, **arguments: Any
    ) -> Agent:
        """Return the agent that `tune` saved. `arguments` replace its own."""
        path, name, found = saved.path, saved.header.get("agent"), saved.header.get("arguments")
        if spec.task_id not in self.tasks:
            raise InputError(f"{path} is for {' and '.join(self.tasks)}, not {spec.task_id}.")
        agents, advice = self._agents(spec), "Train the agent again."
        if not isinstance(name, str) or name not in agents or not isinstance(found, dict):
            raise InputError(f"{path} lacks its agent's name or arguments. {advice}")
        if not found.keys() <= agents[name].ranges.keys():
            raise InputError(f"{path} holds arguments that are not {name}'s. {advice}")
        return agents[name].factory(spec, seed, **{**found, **arguments})

    def _agents(self, spec: AgentSpec) -> dict[str, Tunable]:
        return {agent.name: agent for agent in self.agents(spec)}
