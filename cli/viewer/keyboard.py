"""A person at the keyboard, as an agent."""

import numpy as np

from ...controllers.core.agent import Agent, State
from ...envs.core.agent_spec import AgentSpec
from ...envs.core.twist import TWIST
from ...utils.errors import InputError

_TURN_RATE = 1.8  # rad/s: slow enough to aim at ten steps a second
_RADII_A_SECOND = 3.0


class KeyboardAgent(Agent):
    """Drives one robot of the team, while the others stand still."""

    def __init__(self, spec: AgentSpec) -> None:
        if spec.is_discrete or spec.action_size != 2:
            raise InputError(
                f"The keyboard drives wheels, and {spec.task_id} takes other actions. "
                "Play the task that it is built on."
            )
        super().__init__(spec)
        self._robot = 0
        self._action = (0.0, 0.0)

    def read_keys(self, pressed: list[str], held: set[str]) -> None:
        """Take in the keyboard's state. A tap between two frames counts as held for one step."""
        keys, chassis = held | set(pressed), self.agent_spec.chassis
        forward = bool(keys & {"up", "w"}) - bool(keys & {"down", "s"})
        leftward = bool(keys & {"left", "a"}) - bool(keys & {"right", "d"})
        turn = leftward * min(_TURN_RATE * chassis.axle / 2 / chassis.max_speed, 0.5)
        self._action = (forward * (1 - abs(turn)) - turn, forward * (1 - abs(turn)) + turn)
        if self.agent_spec.action_names == TWIST:
            speed = forward * min(_RADII_A_SECOND * chassis.radius / chassis.max_speed, 1)
            self._action = (
                speed,
                leftward * min(_TURN_RATE / self.agent_spec.robot.max_turn_rate, 1),
            )
        self._robot = (self._robot + pressed.count("tab")) % self.agent_spec.n_robots

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        actions[rows] = 0
        actions[self._robot] = self._action
