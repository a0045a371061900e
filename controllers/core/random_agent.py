"""The floor that every other agent must beat."""

from typing import Any

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...utils.jit import kernel, record_type
from ...utils.noise import uniform
from ...utils.settings import Settings
from .agent import Agent, State

_STREAM = record_type(noise="u8")


class RandomAgent(Agent):
    """Draws each action uniformly from the action space."""

    def __init__(self, spec: AgentSpec, seed: int | None = None, **arguments: Any) -> None:
        Settings.from_arguments(arguments, "The agent random")
        super().__init__(spec, seed)

    def initial_state(self, seeds: np.ndarray) -> State:
        return (seeds.astype(_STREAM),)

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        _draw(state[0], *self.agent_spec.action_bounds, self.agent_spec.is_discrete, actions, rows)


@kernel
def _draw(
    streams: np.ndarray, low: float, high: float, discrete: bool, out: np.ndarray, rows: np.ndarray
) -> None:
    for row in rows:
        for k in range(out.shape[1]):
            value = uniform(streams[row], low, high + discrete)
            out[row, k] = np.floor(value) if discrete else value
