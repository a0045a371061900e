"""The drive of a robot that responds as real ones do: late, slowly, within limits, and slipping."""

import math
from typing import NamedTuple

from ...utils.geometry import clip
from ...utils.jit import Record, with_kernel_methods
from ...utils.noise import uniform
from ..sim.chassis import STEP_SECONDS, SUBSTEP_SECONDS, SUBSTEPS, Chassis
from .drive import Drive, Pair, Twist
from .tyres import Tyres, push_by_tyres

# Pymunk moves a body at the velocity that it had before a substep, which is this much too early.
PHYSICS_DELAY = SUBSTEP_SECONDS / 2
# How much of itself each figure may be off at a variation of 1.
_TIME_SPREAD, _FRICTION_SPREAD, _GAIN_SPREAD = 0.3, 0.3, 0.1
MOST_VARIATION = 2


class Response(NamedTuple):
    """How a real robot answers a command. The defaults change nothing."""

    max_reverse_speed: float = math.inf  # m/s
    max_wheel_speed: float = math.inf  # m/s
    delay: float = 0.0  # s
    lag: float = 0.0  # s, of the first order
    speed_gain: float = 1.0
    turn_gain: float = 1.0
    tyres: Tyres = Tyres()


@with_kernel_methods
class RealDrive(Drive):
    """A `Drive` that has a `Response`. Its wheels have speeds of their own."""

    __slots__ = ()

    @property
    def is_direct(self) -> bool:
        return False

    @property
    def longest_delay(self) -> float:
        return self.response.delay * (1 + MOST_VARIATION * _TIME_SPREAD)

    def vary(self, world: Record, variation: float) -> None:
        world.delay_scale = 1 + variation * uniform(world, -_TIME_SPREAD, _TIME_SPREAD)
        world.lag_scale = 1 + variation * uniform(world, -_TIME_SPREAD, _TIME_SPREAD)
        world.friction_scale = 1 + variation * uniform(world, -_FRICTION_SPREAD, _FRICTION_SPREAD)
        world.turn_scale = 1 + variation * uniform(world, -_GAIN_SPREAD, _GAIN_SPREAD)
        world.limit_scale = 1 - variation * uniform(world, 0.0, _GAIN_SPREAD)

    def command_delay(self, world: Record) -> float:
        return max(self.response.delay * world.delay_scale - PHYSICS_DELAY, 0.0)

    def wheel_targets(self, world: Record, twist: Twist) -> Pair:
        response = self.response
        speed = max(twist.speed, -response.max_reverse_speed * world.limit_scale)
        turn_rate = clip(twist.turn_rate, -self.turn_limit, self.turn_limit) * world.turn_scale
        given = Twist(speed * response.speed_gain, turn_rate * response.turn_gain, 0.0)
        excess = self.faster_wheel(given) / (response.max_wheel_speed * world.limit_scale)
        left, right = self.wheel_speeds(given)
        return left / max(excess, 1.0), right / max(excess, 1.0)

    def set_forces(
        self, world: Record, robot: Record, chassis: Chassis, left: float, right: float
    ) -> None:
        asked = self.twist_of_wheels(left * self.max_speed, right * self.max_speed)
        left, right = self.wheel_targets(world, asked)
        # The whole steps of the delay have passed. For the rest, the last command still holds.
        rest = self.command_delay(world) % STEP_SECONDS
        old_seconds = clip(rest - robot.substep * SUBSTEP_SECONDS, 0.0, SUBSTEP_SECONDS)
        self.follow_targets(world, robot, robot.last_targets[0], robot.last_targets[1], old_seconds)
        self.follow_targets(world, robot, left, right, SUBSTEP_SECONDS - old_seconds)
        robot.substep = (robot.substep + 1) % SUBSTEPS
        if robot.substep == 0:
            robot.last_targets[0], robot.last_targets[1] = left, right
        self.push(world, robot, chassis)

    def follow_targets(
        self, world: Record, robot: Record, left: float, right: float, seconds: float
    ) -> None:
        if seconds > 0:
            lag, lagged, setpoints = (
                self.response.lag * world.lag_scale,
                robot.lagged,
                robot.setpoints,
            )
            kept = math.exp(-seconds / lag) if lag > 0 else 0.0
            lagged[0] = left = left + kept * (lagged[0] - left)
            lagged[1] = right = right + kept * (lagged[1] - right)
            change = self.wheel_changes(world, left - setpoints[0], right - setpoints[1], seconds)
            setpoints[0] += change[0]
            setpoints[1] += change[1]

    def push(self, world: Record, robot: Record, chassis: Chassis) -> None:
        tyres, wheels, setpoints = self.response.tyres, robot.wheel_speeds, robot.setpoints
        if tyres.friction == math.inf:
            self.push_without_slip(world, robot, chassis, setpoints[0], setpoints[1])
            return
        change = setpoints[0] - wheels[0], setpoints[1] - wheels[1]
        push_by_tyres(tyres, tyres.friction * world.friction_scale, robot, chassis, change)
        for side in range(2):
            robot.rolled[side] += wheels[side] * SUBSTEP_SECONDS
            wheels[side] = setpoints[side]

    def read_encoders(self, robot: Record) -> Pair:
        if self.response.tyres.friction == math.inf:
            return self.wheels_over_floor(robot)
        return robot.wheel_speeds[0], robot.wheel_speeds[1]

    def count_slip(self, robot: Record) -> None:
        if self.response.tyres.friction < math.inf:
            travel, turn, _ = self.twist_of_wheels(robot.rolled[0], robot.rolled[1])
            direction = robot.last_heading + robot.drift_heading + turn / 2
            robot.drift_x += travel * math.cos(direction) - (robot.x - robot.last_x)
            robot.drift_y += travel * math.sin(direction) - (robot.y - robot.last_y)
            robot.drift_heading += turn - (robot.heading - robot.last_heading)
            robot.rolled[0] = robot.rolled[1] = 0.0
