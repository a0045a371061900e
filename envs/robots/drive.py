"""The differential drive: what an action means, how the wheels move, and what they count.

The simulator, the planners, the drivers and the ONNX files all ask a robot's `Drive`. Another
kind of drive is another class with the same methods.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...utils.geometry import clip, turned
from ...utils.jit import Record, kernel, with_kernel_methods
from ...utils.noise import normal
from ..sim.chassis import STEP_SECONDS, SUBSTEP_SECONDS, Chassis

Pair = tuple[float, float]
"""A value for the left wheel and one for the right, or the two numbers of an action."""


class Twist(NamedTuple):
    """A velocity in the robot's own frame, as in ROS."""

    speed: float  # m/s ahead
    turn_rate: float  # rad/s to the left
    sideways: float = 0.0  # m/s to the left, which a differential drive cannot be asked for


@with_kernel_methods
class Drive(NamedTuple):
    """Wheels on a left and a right side. Its methods work in Python and in kernels alike.

    This one is ideal: it does as it is told, within its limits of acceleration. `RealDrive` is not.
    """

    axle: float  # m between the wheels, or a skid-steered robot's `steering_track`
    max_speed: float  # m/s: what an action of 1 stands for
    max_turn_rate: float  # rad/s, likewise
    turn_limit: float  # rad/s: the same, or infinity if only the wheels limit it
    max_acceleration: float  # m/s^2 of each wheel, which limits the force
    max_turn_acceleration: float  # rad/s^2, or infinity if only the wheels limit it
    grip: float  # m/s^2 with which the tyres resist sliding sideways
    takes_twist: bool = False  # whether an action is a speed and a turn rate, or each wheel's speed
    response: Any = None  # that of a `RealDrive`

    @property
    def action_names(self) -> tuple[str, ...]:
        """The numbers of an action. Each is a share of the robot's limit."""
        return ("speed", "turn_rate") if self.takes_twist else ("left_wheel", "right_wheel")

    @property
    def is_direct(self) -> bool:
        """Whether an action is the wheels' command just as it is."""
        return not self.takes_twist

    @property
    def longest_delay(self) -> float:
        """The most seconds that `command_delay` can give."""
        return 0.0

    @property
    def command_matrix(self) -> np.ndarray:
        """The matrix that takes an action to a speed in m/s and a turn rate in rad/s."""
        return np.array([self.twist_of_action(*action)[:2] for action in ((1, 0), (0, 1))])

    def wheel_speeds(self, twist: Twist) -> Pair:
        """Return the speeds in m/s at which the wheels give a twist."""
        turning = twist.turn_rate * self.axle / 2
        return twist.speed - turning, twist.speed + turning

    def faster_wheel(self, twist: Twist) -> float:
        """Return the speed in m/s of the wheel that a twist asks most of."""
        return abs(twist.speed) + abs(twist.turn_rate) * self.axle / 2

    def twist_of_wheels(self, left: float, right: float) -> Twist:
        """Return the twist that wheels at these speeds give."""
        return Twist((left + right) / 2, (right - left) / self.axle, 0.0)

    def twist_of_action(self, first: float, second: float) -> Twist:
        """Return the twist that an action asks for."""
        if self.takes_twist:
            return Twist(first * self.max_speed, second * self.max_turn_rate, 0.0)
        return self.twist_of_wheels(first * self.max_speed, second * self.max_speed)

    def action_of_twist(self, twist: Twist) -> Pair:
        """Return the action nearest to a twist. Wheels that are too slow keep to its arc."""
        if self.takes_twist:
            speed, turn = twist.speed / self.max_speed, twist.turn_rate / self.max_turn_rate
            return min(max(speed, -1.0), 1.0), min(max(turn, -1.0), 1.0)
        left, right = self.wheel_speeds(twist)
        fastest = max(self.faster_wheel(twist), self.max_speed)
        return left / fastest, right / fastest

    def action_of_stick(self, ahead: float, leftward: float) -> Pair:
        """Return the action for a joystick's two deflections, each from -1 to 1."""
        if self.takes_twist:
            return ahead, leftward
        most = np.maximum(abs(ahead) + abs(leftward), 1.0)
        return (ahead - leftward) / most, (ahead + leftward) / most

    def limited_command(self, speed: Any, turn_rate: Any) -> tuple[Any, Any]:
        """Return as much of a command as may be sent to the robot.

        It takes NumPy's numbers or an ONNX graph's, and is not for kernels.
        """
        turn_rate = turn_rate.clip(-self.max_turn_rate, self.max_turn_rate)
        if self.response is None:
            return speed, turn_rate
        speed = speed.clip(-self.response.max_reverse_speed, math.inf)
        excess = self.faster_wheel(Twist(speed, turn_rate)) / self.response.max_wheel_speed
        return speed / excess.clip(1, math.inf), turn_rate / excess.clip(1, math.inf)

    def wheel_commands(self, first: float, second: float) -> Pair:
        """Return what an action asks of each wheel, as shares of `max_speed`.

        Speed and turn rate have a limit each, so a share may be more than 1.
        """
        if self.takes_twist:
            turn = second * (self.max_turn_rate * self.axle / 2 / self.max_speed)
            return first - turn, first + turn
        return first * 1.0, second * 1.0

    def wheels_over_floor(self, robot: Record) -> Pair:
        """Return the speed in m/s at which each wheel moves over the floor."""
        forward = robot.vx * robot.cos + robot.vy * robot.sin
        return self.wheel_speeds(Twist(forward, robot.spin, 0.0))

    def read_encoders(self, robot: Record) -> Pair:
        """Return the speed in m/s at which each wheel turns. Without slip it is 0 in a stall."""
        return self.wheels_over_floor(robot)

    def count_slip(self, robot: Record) -> None:
        """At a step's end, add to the robot's drift what its wheels rolled and it did not go."""

    def count_odometry(self, world: Record, robot: Record, error: float) -> Twist:
        """Add this step's error of counting the wheels' turns to the robot's drift.

        Return that error as a velocity.
        """
        miscount = Twist(0.0, 0.0, 0.0)
        if error > 0:
            dx, dy = robot.x - robot.last_x, robot.y - robot.last_y
            forward, turn = dx * robot.cos + dy * robot.sin, robot.heading - robot.last_heading
            left, right = self.wheel_speeds(Twist(forward, turn, 0.0))
            spread = error * world.noise_level
            left_error = spread * math.sqrt(abs(left)) * normal(world)
            right_error = spread * math.sqrt(abs(right)) * normal(world)
            miscount = self.twist_of_wheels(left_error, right_error)
            robot.drift_heading += miscount.turn_rate
            counted_x, counted_y = dx + miscount.speed * robot.cos, dy + miscount.speed * robot.sin
            cos, sin = math.cos(robot.drift_heading), math.sin(robot.drift_heading)
            robot.drift_x += counted_x * cos - counted_y * sin - dx
            robot.drift_y += counted_x * sin + counted_y * cos - dy
        return Twist(miscount.speed / STEP_SECONDS, miscount.turn_rate / STEP_SECONDS, 0.0)

    def vary(self, world: Record, variation: float) -> None:
        """Draw how this episode's response differs from its description."""

    def command_delay(self, world: Record) -> float:
        """Return the seconds for which a command must be held back."""
        return 0.0

    def wheel_targets(self, world: Record, twist: Twist) -> Pair:
        """Return the speeds in m/s at which the wheels settle under a command."""
        left, right = self.wheel_speeds(twist)
        return _with_turn_limited(left, right, self.turn_limit * self.axle / 2)

    def wheel_changes(self, world: Record, left: float, right: float, seconds: float) -> Pair:
        """Return as much of a change in the wheels' speeds as the accelerations allow."""
        most = world.power * self.max_acceleration * seconds
        return _with_turn_limited(
            clip(left, -most, most),
            clip(right, -most, most),
            world.power * self.max_turn_acceleration * seconds * self.axle / 2,
        )

    def set_forces(
        self, world: Record, robot: Record, chassis: Chassis, left: float, right: float
    ) -> None:
        """Set the force and torque of one substep, from this step's `wheel_commands`."""
        left, right = _with_turn_limited(
            left * self.max_speed, right * self.max_speed, self.turn_limit * self.axle / 2
        )
        self.push_without_slip(world, robot, chassis, left, right)

    def follow_targets(
        self, world: Record, robot: Record, left: float, right: float, seconds: float
    ) -> None:
        """Take in the `wheel_targets` that hold for a part of a substep."""
        robot.setpoints[0] += left * seconds / SUBSTEP_SECONDS
        robot.setpoints[1] += right * seconds / SUBSTEP_SECONDS

    def push(self, world: Record, robot: Record, chassis: Chassis) -> None:
        """Set the force and torque of a substep, once `follow_targets` has had all its parts."""
        self.push_without_slip(world, robot, chassis, robot.setpoints[0], robot.setpoints[1])
        robot.setpoints[0] = robot.setpoints[1] = 0.0

    def push_without_slip(
        self, world: Record, robot: Record, chassis: Chassis, left: float, right: float
    ) -> None:
        """Take wheels that move with the floor towards these speeds."""
        # Pymunk moves a body before it applies forces, so the new velocity is used a substep from
        # now. Aiming it along the middle of that later arc keeps a turning robot from skidding.
        cos, sin = turned(robot.cos, robot.sin, 1.5 * robot.spin * SUBSTEP_SECONDS)
        forward = robot.vx * cos + robot.vy * sin
        sideways = robot.vy * cos - robot.vx * sin
        left_now, right_now = self.wheel_speeds(Twist(forward, robot.spin, 0.0))
        left_change, right_change = self.wheel_changes(
            world, left - left_now, right - right_now, SUBSTEP_SECONDS
        )
        change = self.twist_of_wheels(left_change, right_change)
        push = chassis.mass * change.speed / SUBSTEP_SECONDS
        most_grip = self.grip * SUBSTEP_SECONDS
        grip = -chassis.mass * clip(sideways, -most_grip, most_grip)
        robot.force_x = push * cos - grip / SUBSTEP_SECONDS * sin
        robot.force_y = push * sin + grip / SUBSTEP_SECONDS * cos
        robot.torque = chassis.moment * change.turn_rate / SUBSTEP_SECONDS

    def ground_speed(self, robot: Record) -> float:
        """Return the speed over the floor of the faster wheel, sliding included."""
        return self.faster_wheel(Twist(math.sqrt(robot.vx**2 + robot.vy**2), robot.spin, 0.0))


@kernel
def _with_turn_limited(left: float, right: float, most: float) -> Pair:
    """Keep the mean of two wheels' values, and each within `most` of it."""
    if abs(right - left) <= 2 * most:
        return left, right
    mean, half = (left + right) / 2, math.copysign(most, right - left)
    return mean - half, mean + half
