"""Braitenberg's vehicle: each wheel's speed is a weighted sum of the proximity sensors."""

from typing import Any

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...utils.settings import Settings
from ..core.agent import Agent, State
from .features import ChannelFeatures

# Left and right wheel, for ps0 to ps7. An echo slows the far wheel and speeds up the near one.
# The front pair is lopsided, so that a wall met head-on turns the robot and does not stop it.
WEIGHTS = np.array(
    [(-10, 10), (-6, 6), (-2, 2), (0, 0), (0, 0), (2, -2), (6, -6), (8, -10)], dtype=float
)


class Braitenberg(Agent):
    """Drives at full speed, and turns away from walls and robots alike."""

    def __init__(self, spec: AgentSpec, seed: int | None = None, **arguments: Any) -> None:
        Settings.from_arguments(arguments, "The agent braitenberg")
        super().__init__(spec, seed)
        self._features = ChannelFeatures(spec, ["ir"])

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        ir = self._features.read(observations, state, rows)
        # Not a matrix product, whose rounding would depend on the size of the batch.
        actions[rows] = np.clip(1 + (ir[:, :, None] * WEIGHTS).sum(axis=1), -1, 1)
