"""What every shipped agent is: SB3's `predict` over a policy for rows of robots."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..envs.errors import InputError
from ..envs.interface import Interface
from ..envs.render.panel import Panel

Memory = tuple[np.ndarray, ...]


class Agent(ABC):
    """A controller for one robot, run for any number of robots at once.

    It sees observations only. All that changes during an episode is in its memory, one row a
    robot, so a robot acts the same whatever else is in the batch.
    """

    def __init__(self, interface: Interface, seed: int | None = None) -> None:
        self.interface = interface
        self._rng = np.random.default_rng(seed)

    def new_memory(self, seeds: np.ndarray) -> Memory:
        """Return the memory of robots that begin an episode: a row for each uint64 seed."""
        return ()

    @abstractmethod
    def act(
        self, observations: np.ndarray, memory: Memory, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        """Write `actions` and update `memory`, for the int64 `rows` only.

        `observations` (robots, size) and `actions` (robots, action size) are C-ordered float32,
        a discrete choice too. Several threads may call this at once, with different rows.
        """

    def panels(self, state: Memory | None) -> list[Panel]:
        """Return drawings of what the first robots of `state` have in mind."""
        return []

    def predict(
        self,
        observation: Any,
        state: Memory | None = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Memory]:
        """Return the action for an observation or a batch of them, and the state to pass back.

        The state is updated in place: deep-copy it to branch. Where `episode_start` is true it
        starts afresh. `deterministic` is ignored, because chance is part of these controllers:
        it comes from the agent's seed.
        """
        interface = self.interface
        per_robot = interface.sensors.rows(observation)
        *batch_shape, n_robots, size = per_robot.shape
        observations = np.require(per_robot.reshape(-1, size), requirements=["C", "W"])
        if not np.isfinite(observations).all():
            raise InputError("The observation holds NaN or infinity. Pass it on unchanged.")
        memory = self._memory(state, episode_start, len(observations))
        actions = np.zeros((len(observations), interface.action_size), np.float32)
        self.act(observations, memory, actions, np.arange(len(observations)))
        if interface.is_discrete:
            return actions.astype(np.int64).reshape(batch_shape), memory
        return actions.reshape(*batch_shape, n_robots * interface.action_size), memory

    def _memory(self, state: Memory | None, episode_start: Any, n_rows: int) -> Memory:
        if state is None:
            return self.new_memory(self._new_seeds(n_rows))
        if any(len(array) != n_rows for array in state):
            raise InputError(
                f"The state is of {len(state[0])} robot(s) and the observation of {n_rows}. "
                "Keep a state for each environment, starting from None."
            )
        if episode_start is not None and np.any(episode_start):
            starts = np.ravel(episode_start).astype(bool)
            if n_rows % len(starts):
                raise InputError("episode_start must have one entry for each environment.")
            rows = np.flatnonzero(starts.repeat(n_rows // len(starts)))
            for array, fresh in zip(
                state, self.new_memory(self._new_seeds(len(rows))), strict=True
            ):
                array[rows] = fresh
        return state

    def _new_seeds(self, count: int) -> np.ndarray:
        return self._rng.integers(2**63, size=count, dtype=np.uint64)
