import math

import gymnasium as gym
import numpy as np
import pytest

import ethogym  # noqa: F401


class Run:
    """An episode with exact sensors, unless the test asks for noise."""

    def __init__(self, task, start=None, goal=None, seed=0, **arguments):
        self.env = gym.make(f"ethogym/{task}-v0", **{"noise": 0, **arguments})
        options = {"start": start} | ({} if goal is None else {"goal": goal})
        self.observation, self.info = self.env.reset(seed=seed, options=options)
        self.totals, self.terminated = {}, False

    def __getitem__(self, sensor):
        return self.env.unwrapped.readings(self.observation)[sensor].squeeze()

    @property
    def poses(self):
        return self.env.unwrapped.poses

    def step(self, action, times=1):
        for _ in range(times):
            step = self.env.step(np.array(action, np.float32).ravel())
            self.observation, _, self.terminated, _, self.info = step
            for name, value in self.info.items():
                if name.startswith("reward_"):
                    self.totals[name[7:]] = self.totals.get(name[7:], 0) + value

    def drive_to(self, x, y, within):
        """Steer the first robot by its true pose, while any others stand still."""
        for _ in range(1000):
            here_x, here_y, heading = self.poses[0]
            if math.hypot(x - here_x, y - here_y) < within or self.terminated:
                return
            error = math.remainder(math.atan2(y - here_y, x - here_x) - heading, 2 * math.pi)
            wheels = np.zeros((len(self.poses), 2))
            wheels[0] = (abs(error) < 0.2) * 0.9 + np.array([-0.5, 0.5]) * error
            self.step(wheels)
        raise AssertionError(f"The robot never reached {x}, {y}.")


@pytest.fixture
def run():
    return Run
