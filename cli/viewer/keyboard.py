"""A person at the keyboard, as an agent."""

import numpy as np

from ...controllers.core.agent import Agent, State
from ...envs.core.agent_spec import AgentSpec
from ...envs.robots.drive import Twist
from ...utils.errors import InputError

_TURN_RATE = 1.8  # rad/s: slow enough to aim at ten steps a second
_RADII_A_SECOND = 3.0


class KeyboardAgent(Agent):
    """Drives one robot of the team, while the others stand still."""

    def __init__(self, spec: AgentSpec) -> None:
        if not spec.commands_drive:
            raise InputError(
                f"The keyboard drives wheels, and {spec.task_id} takes other actions. "
                "Play the task that it is built on."
            )
        super().__init__(spec)
        self._robot = 0
        self._action = (0.0, 0.0)

    def read_keys(self, pressed: list[str], held: set[str]) -> None:
        """Take in the keyboard's state. A tap between two frames counts as held for one step."""
        keys, robot = held | set(pressed), self.agent_spec.robot
        forward = bool(keys & {"up", "w"}) - bool(keys & {"down", "s"})
        leftward = bool(keys & {"left", "a"}) - bool(keys & {"right", "d"})
        top_speed = robot.max_speed if robot.is_gentle else _RADII_A_SECOND * robot.radius
        speed = forward * min(top_speed, robot.max_speed)
        turn_rate = leftward * min(_TURN_RATE, robot.max_turn_rate)
        self._action = self.agent_spec.drive.action_of_twist(Twist(speed, turn_rate))
        self._robot = (self._robot + pressed.count("tab")) % self.agent_spec.n_robots

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        actions[rows] = 0
        actions[self._robot] = self._action
