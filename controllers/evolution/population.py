"""Playing a population on a task: the fitness function of every trainer that evolves."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ...envs.core.batch import Batch
from ..core.rollout import Rollout


@dataclasses.dataclass(frozen=True)
class PopulationEvaluator(ABC):
    """Plays every genome on every seed, side by side, and returns each genome's mean value."""

    task: str
    arguments: Mapping[str, Any]  # those of `Batch`: the task's, and `max_episode_steps`

    most_worlds: ClassVar[int] = 512
    """In one batch, though never less than one genome's. More fall out of the processor's cache."""

    @abstractmethod
    def start(self, batch: Batch, genomes: np.ndarray, seeds: np.ndarray) -> Rollout:
        """Begin an episode for each seed. Each genome drives an equal run of the worlds."""

    @abstractmethod
    def value(self, batch: Batch, results: np.ndarray) -> np.ndarray:
        """Return a number for each episode, from its last results."""

    def new_batch(self, n_worlds: int) -> Batch:
        """Return so many worlds, on one thread because each worker has one core."""
        return Batch(self.task, n_worlds, **{"num_threads": 1, **self.arguments})

    def __call__(self, genomes: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        at_once, batch, means = max(self.most_worlds // len(seeds), 1), None, []
        for group in np.split(genomes, range(at_once, len(genomes), at_once)):
            if batch is None or len(group) < at_once:
                batch = self.new_batch(len(group) * len(seeds))
            results = self.start(batch, group, np.tile(seeds, len(group))).finish()
            means.append(self.value(batch, results).reshape(len(group), -1).mean(axis=1))
        return np.concatenate(means)

    def warm_up(self, genome: np.ndarray) -> None:
        """Play one step to fill the kernel cache, which each worker would else do for itself."""
        self.start(self.new_batch(1), genome[None], np.zeros(1, int)).step()
