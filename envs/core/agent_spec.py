"""All that an agent may know of a task: its robot, its sensors and its actions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces

from ..robots.channels import Channels
from ..robots.drive import Drive
from ..robots.lidar import Lidar
from ..robots.robot import Robot
from ..sim.chassis import Chassis

ActionSpace = spaces.Box | spaces.Discrete


def unit_box(size: int) -> spaces.Box:
    """Return the float32 vectors in [-1, 1]."""
    return spaces.Box(-1.0, 1.0, (size,), np.float32)


@dataclass(frozen=True)
class AgentSpec:
    """The robot of one id. It holds nothing of the layout but the bounds of its pose."""

    task_id: str
    robot: Robot
    n_robots: int
    sensors: Channels
    robot_actions: ActionSpace
    drive: Drive
    """The robot's drive, as this task commands it. A behaviour layer has actions of its own."""

    @property
    def chassis(self) -> Chassis:
        """The robot's figures, in the form that kernels take."""
        return self.robot.chassis._replace(drive=self.drive)

    @property
    def lidars(self) -> dict[str, Lidar]:
        """The sensor `lidar`, and the robot's further lidars, which agents read with it."""
        names = ("lidar", *self.robot.lidars)
        return {name: it for name, it in self.sensors.lidars.items() if name in names}

    @property
    def action_names(self) -> tuple[str, ...]:
        """A name for each number of an action."""
        if self.is_discrete:
            return ("action",)
        names = self.drive.action_names
        size = self.action_size
        return names if size == len(names) else tuple(f"action{i}" for i in range(size))

    @property
    def commands_drive(self) -> bool:
        """Whether an action is the drive's, and not a choice among behaviours."""
        return self.action_names == self.drive.action_names

    @property
    def is_discrete(self) -> bool:
        """Whether a robot chooses one of several actions."""
        return isinstance(self.robot_actions, spaces.Discrete)

    @property
    def action_size(self) -> int:
        """The numbers in one robot's action."""
        return int(np.prod(self.robot_actions.shape or 1))

    @property
    def action_bounds(self) -> tuple[float, float]:
        """The lowest and highest value of each number in an action."""
        if isinstance(self.robot_actions, spaces.Discrete):
            return 0.0, float(self.robot_actions.n - 1)
        return float(self.robot_actions.low[0]), float(self.robot_actions.high[0])

    def observation_space(self, n_robots: int, as_dict: bool) -> spaces.Space[Any]:
        """Return a new space for the observations of so many robots, robot after robot."""
        if as_dict:
            channels = self.sensors.channels
            return spaces.Dict([(c.name, unit_box(n_robots * c.size)) for c in channels])
        return unit_box(n_robots * self.sensors.size)

    def action_space(self, n_robots: int) -> ActionSpace:
        """Return a new space for the actions of so many robots. Only one may choose discretely."""
        if isinstance(self.robot_actions, spaces.Discrete):
            return spaces.Discrete(self.robot_actions.n)
        return spaces.Box(*self.action_bounds, (n_robots * self.action_size,), np.float32)
