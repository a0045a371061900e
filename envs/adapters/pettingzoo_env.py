"""The PettingZoo `ParallelEnv`: one world, with an agent for each robot."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from ...utils.errors import InputError
from ..core.agent_spec import ActionSpace, unit_box
from ..core.batch import Batch
from ..robots.channels import Observation
from .base import METADATA, SeededWorld, SingleWorldAdapter

# Importing PettingZoo overwrites the user's choice of audio driver.
_audio_driver = os.environ.get("SDL_AUDIODRIVER")
from pettingzoo import ParallelEnv  # noqa: E402

if _audio_driver is not None:
    os.environ["SDL_AUDIODRIVER"] = _audio_driver

Infos = dict[str, dict[str, Any]]


class TeamEnv(SingleWorldAdapter, SeededWorld, ParallelEnv):  # type: ignore[misc]
    """The PettingZoo `ParallelEnv` that `ethogym.parallel_env` returns.

    Each robot has its own observation, action and reward. Its `info` is the team's.
    """

    def __init__(
        self,
        task: str,
        render_mode: str | None = None,
        max_cycles: int | None = None,
        **arguments: Any,
    ) -> None:
        if max_cycles is not None:
            arguments["max_episode_steps"] = max_cycles
        batch = Batch(task, 1, **arguments)
        super().__init__(batch, render_mode)
        self.metadata = {**METADATA, "name": batch.entry.id, "is_parallelizable": True}
        self.possible_agents = [f"robot_{i}" for i in range(batch.n_robots)]
        self.agents: list[str] = []
        spec, names = batch.agent_spec, self.possible_agents
        self.observation_spaces = {n: spec.observation_space(1, batch.as_dict) for n in names}
        self.action_spaces = {name: spec.action_space(1) for name in names}
        self.state_space = unit_box(batch.observations.size + 4 * batch.n_robots)
        self._expose_arguments()

    max_cycles = SingleWorldAdapter.max_episode_steps

    @property
    def _parent(self) -> "TeamEnv":
        return self

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> ActionSpace:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[dict[str, Observation], Infos]:
        self._reset_worlds([0], [seed], options)
        self.agents = list(self.possible_agents)
        self._show_if_human()
        return self._observations(), self._infos()

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Observation], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        batch, names = self._batch, self.possible_agents
        if not self.agents:
            raise ResetNeeded("Cannot step while no episode is running. Call reset() first.")
        if not isinstance(actions, Mapping) or set(actions) != set(names):
            raise InputError(f"Give a dict with one action for each of {', '.join(names)}.")
        shape = self.action_spaces[names[0]].shape
        for name in names:
            if np.shape(np.asarray(actions[name], object)) != shape:
                raise InputError(f"The action of {name} must have shape {shape}: {actions[name]}.")
        if batch.step([[actions[name] for name in names]]):
            self.agents = []
        self._show_if_human()
        return (
            self._observations(),
            dict(zip(names, batch.robot_rewards[0].tolist(), strict=True)),
            dict.fromkeys(names, bool(batch.results["terminated"][0])),
            dict.fromkeys(names, bool(batch.results["truncated"][0])),
            self._infos(),
        )

    def state(self) -> np.ndarray:
        """Return all observations, then each robot's true x, y (scaled), cosine and sine."""
        poses, (x0, y0, x1, y1) = self.poses, self.layout.bounds
        positions = 2 * (poses[:, :2] - (x0, y0)) / (x1 - x0, y1 - y0) - 1
        truth = np.column_stack([positions, np.cos(poses[:, 2]), np.sin(poses[:, 2])])
        return np.concatenate([self._batch.observations.ravel(), truth.ravel()], dtype=np.float32)

    def _observations(self) -> dict[str, Observation]:
        batch = self._batch
        return {
            name: batch.agent_spec.sensors.present(batch.observations[0, i : i + 1], batch.as_dict)
            for i, name in enumerate(self.possible_agents)
        }

    def _infos(self) -> Infos:
        info = self._batch.info(0)
        return {name: dict(info) for name in self.possible_agents}
