"""Running an agent for whole episodes, on a batch: the loop of every trainer and benchmark."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...envs.core.batch import Batch
from ...utils.threads import map_slices
from .agent import Agent

FIRST_VALIDATION_SEED = 900_000_000
"""Training draws its episodes' seeds below this, and its results are scored from here up."""
FIRST_EVALUATION_SEED = 1_000_000_000
"""Published figures use the seeds from here up. Training and tuning stay below."""


def training_seeds(rng: np.random.Generator, count: int) -> np.ndarray:
    """Draw distinct seeds. With seed + i, runs with neighbouring seeds would share episodes."""
    return rng.choice(FIRST_VALIDATION_SEED, count, replace=False)


class Rollout:
    """World `i` of a batch plays one episode with `seeds[i]`, and then drops out.

    The same seed seeds the agent, so an episode depends on nothing else.
    """

    def __init__(
        self,
        batch: Batch,
        agent: Agent,
        seeds: Sequence[int] | np.ndarray,
        options: dict[str, Any] | None = None,
    ) -> None:
        self.batch, self.seeds = batch, [int(seed) for seed in seeds]
        self.running = np.arange(len(self.seeds))
        """The worlds whose episodes go on."""
        batch.reset(self.running, self.seeds, options)
        # Drawn from a child of the seed, apart from all that the world draws.
        sequences = (np.random.SeedSequence(seed, spawn_key=(1,)) for seed in self.seeds)
        robot_seeds = [sequence.generate_state(batch.n_robots, np.uint64) for sequence in sequences]
        self.state = agent.initial_state(np.concatenate(robot_seeds))
        size = batch.agent_spec.action_size
        self.actions = np.zeros((batch.n_worlds, batch.n_robots, size), np.float32)
        observations = batch.observations.reshape(-1, batch.agent_spec.sensors.size)
        act = functools.partial(agent.act, observations, self.state, self.actions.reshape(-1, size))
        self._act = lambda teams: act(teams.ravel())
        self._find_teams()

    def _find_teams(self) -> None:
        """Threads share out whole teams, because one agent may decide for all of a team."""
        self._teams = self.batch.rows_of(self.running).reshape(-1, self.batch.n_robots)

    def step(self) -> None:
        """Advance the running worlds by one step."""
        batch = self.batch
        map_slices(self._act, self._teams, batch.threads_for(self.running))
        if batch.step(self.actions, self.running):
            self.running = self.running[~batch.results["ended"][self.running]]
            self._find_teams()

    def stop(self, is_over: np.ndarray) -> None:
        """End the episodes of the worlds that are marked, by a rule that is not the task's."""
        if (stopping := is_over[self.running]).any():
            self.running = self.running[~stopping]
            self._find_teams()

    def finish(self, after_step: Callable[["Rollout"], None] | None = None) -> np.ndarray:
        """Run to the end. Return the last results: `episode_return`, `steps` and `info`'s keys."""
        while len(self.running):
            self.step()
            if after_step is not None:
                after_step(self)
        return self.batch.results[: len(self.seeds)].copy()
