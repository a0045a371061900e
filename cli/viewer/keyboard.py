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
        self._action = np.zeros(2)

    def read_keys(self, pressed: list[str], held: set[str]) -> None:
        """Take in the keyboard's state. A tap between two frames counts as held for one step."""
        keys, robot = held | set(pressed), self.agent_spec.robot
        forward = bool(keys & {"up", "w"}) - bool(keys & {"down", "s"})
        leftward = bool(keys & {"left", "a"}) - bool(keys & {"right", "d"})
        drive = self.agent_spec.drive
        top_speed = robot.max_speed if robot.is_gentle else _RADII_A_SECOND * robot.radius
        straight = np.array(drive.action_of_twist(Twist(top_speed, 0.0)))
        spin = np.array(drive.action_of_twist(Twist(0.0, leftward * _TURN_RATE)))
        # Where both need the same motors, turning comes first, with up to half of their speed.
        shared = np.abs(spin[straight != 0]).max()
        self._action = forward * straight * (1 - min(shared, 0.5)) + spin / max(2 * shared, 1)
        self._robot = (self._robot + pressed.count("tab")) % self.agent_spec.n_robots

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        actions[rows] = 0
        actions[self._robot] = self._action
