"""The driver for the agents of `LidarNavigation`."""

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...controllers.core.agent import Agent
from ...envs.sim.chassis import STEP_SECONDS
from ...utils.errors import InputError
from .base import Command, Driver, numbers, wrapped
from .feeds import Feed
from .messages import FIELDS, one_for_each

# A pose that is more steps than this from the last one has jumped, and the map no longer fits it.
_JUMP_STEPS = 4
_LEASH = 0.8  # of the odometry's range
_GAP_SHARE = 0.5  # of the gap to the nearest echo, that a slow loop's command may cover


class LidarDriver(Driver):
    """Drives a robot with lidars to a goal. `ethogym.make_driver` makes one."""

    def __init__(self, agent: Agent, rate: float, seed: int | None, goal_radius: float) -> None:
        robot, sensors = agent.agent_spec.robot, agent.agent_spec.sensors
        lidars, self._goal_radius = sensors.lidars, goal_radius
        if not any(lidar.looks_ahead for lidar in lidars.values()):
            raise InputError("No lidar of this robot looks ahead. Check yaw and field_of_view.")
        self._feeds = {name: Feed(robot, it, rate, self._warn) for name, it in lidars.items()}
        self._range = float(sensors.high[sensors.slices["odometry"]][0])
        # An agent that expects held scans can be given them for the steps between two calls.
        catches_up = all(it.scans_a_step < 1 and it.timeout * rate >= 1 for it in lidars.values())
        super().__init__(agent, rate, seed, catches_up)

    def reset(self) -> None:
        """Forget the map and all else that the agent remembers."""
        super().reset()
        for feed in self._feeds.values():
            feed.reset()
        self._origin = self._last = self._last_velocity = np.zeros(0)

    def step(
        self,
        ranges: Any,
        pose: ArrayLike,
        velocity: ArrayLike,
        goal: ArrayLike,
        *,
        angles: ArrayLike | None = None,
        angle_min: float | None = None,
        angle_max: float | None = None,
        angle_increment: float | None = None,
        range_min: float | None = None,
        range_max: float | None = None,
    ) -> Command:
        """Return the speed in m/s and the turn rate in rad/s, which is positive to the left.

        Args:
            ranges: Any number of distances in m, with inf for no echo, -inf for too near, and NaN
                or 0 for unknown. Or a ROS `LaserScan`, or a dict with its fields, which then give
                its stamp, and those of the keywords below that you leave out. For several lidars,
                a list of such scans, in the robot's order. The keywords then go for each.
            pose: The x, y and heading of the robot's centre, in any fixed frame.
            velocity: Its measured speed and turn rate.
            goal: An x and a y in the same frame. It may change at any step.
            angles: Each beam's direction, in radians anticlockwise from the lidar's own front.
                By default the beams span its field of view evenly, from its right to its left.
            angle_min: Or the first beam's direction, with one of the next two.
            angle_max: The last beam's direction.
            angle_increment: The angle from each beam to the next.
            range_min: Readings below this are too near to measure.
            range_max: Readings from this up are no echo.

        Returns:
            The command. It is slow toward what the scan does not show. It is a stop at the goal,
            if a scan is useless, stale or blocked, and if the pose, the velocity or the goal is
            not finite. `status` then says which.

        Raises:
            InputError: If an argument has the wrong shape, or the angles are not in radians.
        """
        pose = numbers("pose", pose, 3, "(x, y, heading)")
        velocity = numbers("velocity", velocity, 2, "(speed, turn rate)")
        goal = numbers("goal", goal, 2, "(x, y)")
        fields = (angles, angle_min, angle_max, angle_increment, range_min, range_max)
        keywords = dict(zip(FIELDS, fields, strict=True))
        feeds = self._feeds.values()
        messages = zip(feeds, one_for_each(ranges, len(feeds)), strict=True)
        for fault in filter(None, [feed.take(it, keywords, pose) for feed, it in messages]):
            return self._stop(fault)
        if not (np.abs(np.concatenate([pose, velocity, goal])) < 1e15).all():
            return self._stop("no pose")
        if np.hypot(*(goal - pose[:2])) <= self._goal_radius:
            return self._stop("arrived")
        if not (steps := self._count_call()):
            return self._command
        if self._is_lost(pose):
            self._state, self._origin = self._agent.initial_state(self._seeds), pose
            for feed in feeds:
                feed.restart(pose)
        elif steps > 1:
            self._catch_up(steps, pose, velocity, goal)
        self._last, self._last_velocity = pose, velocity
        for feed in feeds:
            feed.update(pose)
        return self._decide(
            self._readings(pose, velocity, goal),
            np.min([feed.sight.unknown_limits for feed in feeds], axis=0),
            np.min([feed.sight.near_limits for feed in feeds], axis=0),
            self._safe_to_hold(),
        )

    def _catch_up(
        self, steps: int, pose: np.ndarray, velocity: np.ndarray, goal: np.ndarray
    ) -> None:
        """Run the agent through the steps since the last call, in which its command was held."""
        move, change = pose - self._last, velocity - self._last_velocity
        move[2] = wrapped(move[2])
        for share in np.arange(1, steps) / steps:
            between = (self._last + share * move, self._last_velocity + share * change)
            self._wish(self._readings(*between, goal))
            if not self._agent.repeats_actions:  # Or else the next step would repeat the old one.
                self._overrule(self._command)

    def _safe_to_hold(self) -> Command:
        """Return the top speed and turn rate of a command that will last longer than a step.

        It may always go and turn as far as it could in one step, and farther where there is room.
        """
        robot, steps = self._spec.robot, self._steps_a_call
        if steps <= 1:
            return math.inf, math.inf
        room = _GAP_SHARE * min(feed.gap for feed in self._feeds.values())
        return max(robot.max_speed, room / STEP_SECONDS) / steps, robot.max_turn_rate / steps

    def _is_lost(self, pose: np.ndarray) -> bool:
        """Tell whether the agent needs a new map, with its origin here."""
        if not len(self._origin):
            return True
        robot, move = self._spec.robot, pose - self._last
        seconds = _JUMP_STEPS * STEP_SECONDS * max(self._steps_a_call, 1.0)
        return bool(
            np.hypot(*move[:2]) > robot.max_speed * seconds + robot.radius
            or abs(wrapped(move[2])) > robot.max_turn_rate * seconds + 0.5
            or np.hypot(*(pose - self._origin)[:2]) > _LEASH * self._range
        )

    def _readings(self, pose: np.ndarray, velocity: np.ndarray, goal: np.ndarray) -> np.ndarray:
        """As in the task, the odometry counts from where the robot began."""
        turn, heading = cmath.rect(1, -self._origin[2]), wrapped(pose[2] - self._origin[2])
        here, there = (complex(*(place[:2] - self._origin[:2])) * turn for place in (pose, goal))
        there *= min(self._range / max(abs(there), 1e-9), 1.0)
        aim = cmath.rect(1, cmath.phase(there - here) - heading)
        readings = {
            **{name: feed.ranges for name, feed in self._feeds.items()},
            "goal_distance": [abs(there - here)],
            "goal_direction": [aim.real, aim.imag],
            "velocity": velocity / self._pace,
            "odometry": [here.real, here.imag, heading],
            "goal_position": [there.real, there.imag],
        }
        return np.concatenate([readings[name] for name in self._spec.sensors.slices])
