"""A robot as users describe it, and the papers' robots."""

import warnings
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from ...utils.errors import InputError
from ...utils.settings import checked
from .body import Body
from .lidar import Lidar

MAX_LIDARS = 8


class Robot(Body):
    """A differential-drive robot, with a round or a convex footprint.

    Places on the robot are in metres from the middle of its axle, with x ahead and y to the left.
    A robot with none of the arguments from `max_reverse_speed` on is ideal.

    Args:
        radius: That of a round footprint, from 0.01 to 2 m.
        footprint: 3 to 64 corners [x, y] of a convex polygon, in order. It wins over a radius.
        axle: The distance between the wheels in m, from 0.1 to 4 radii.
        max_speed: The top speed in m/s: at most 10, and at most 40 times the distance from the
            centre to the nearest side.
        max_turn_rate: In rad/s, at most 10. By default, what the wheels allow at `max_speed`.
        max_acceleration: Each wheel's limit in m/s², which also limits how hard it pushes.
        max_turn_acceleration: In rad/s². By default, what the wheels allow.
        mass: In kg. It matters only where robots push pucks.
        lidar: The robot's own lidar, or a list of up to 8, which `LidarNavigation` reads.
        max_reverse_speed: In m/s, if it is less than `max_speed`.
        max_wheel_speed: In m/s. Beyond it both wheels slow alike, so the robot keeps to its arc.
        delay: The seconds from a command to the wheels, up to 2.
        lag: The seconds in which the wheels then get 63% of the way to their new speeds, up to 5.
        speed_gain: The speed that the wheels give, over the one that was asked for.
        turn_gain: The same for the turn rate.
        friction: The tyres' coefficient on the floor. Braking and cornering share it, and beyond
            it the wheels slip. By default they never do.
        wheelbase: The distance in m between the front and rear wheels of a skid-steered robot.

    Attributes:
        radius: That of the circle round the footprint, in m.
        lidars: Its lidars as a task's sensors, by the names `lidar`, `lidar_2` and so on.
        lidar: The first of them, or None.

    Raises:
        InputError: If a value is out of its range, the footprint is concave or crosses itself, or
            a lidar lies outside it.

    Example:
        >>> from ethogym import custom
        >>> custom.Robot(radius=0.105, axle=0.16, max_speed=0.22).max_speed
        0.22
        >>> corners = [[0.4, 0.3], [0.4, -0.3], [-0.4, -0.3], [-0.4, 0.3]]
        >>> custom.Robot(footprint=corners, axle=0.5, max_speed=1, lidar=custom.Lidar()).radius
        0.5
    """

    def __init__(
        self,
        *,
        radius: float | None = None,
        footprint: ArrayLike | None = None,
        axle: float,
        max_speed: float,
        max_turn_rate: float | None = None,
        max_acceleration: float = 2.0,
        max_turn_acceleration: float | None = None,
        mass: float = 0.15,
        lidar: Lidar | Sequence[Lidar] | None = None,
        max_reverse_speed: float | None = None,
        max_wheel_speed: float | None = None,
        delay: float | None = None,
        lag: float | None = None,
        speed_gain: float | None = None,
        turn_gain: float | None = None,
        friction: float | None = None,
        wheelbase: float | None = None,
    ) -> None:
        if radius is not None and footprint is not None:
            message = "The robot has a footprint, so its radius is not used, as in Nav2."
            warnings.warn(message, stacklevel=2)
            radius = None
        limits = (max_speed, max_turn_rate, max_acceleration, max_turn_acceleration)
        super().__init__(
            radius,
            footprint,
            axle,
            *limits,
            mass,
            max_reverse_speed=max_reverse_speed,
            max_wheel_speed=max_wheel_speed,
            delay=delay,
            lag=lag,
            speed_gain=speed_gain,
            turn_gain=turn_gain,
            friction=friction,
            wheelbase=wheelbase,
        )
        given = lidar if isinstance(lidar, list | tuple) else [] if lidar is None else [lidar]
        if len(given) > MAX_LIDARS:
            raise InputError(f"A robot's lidar may list up to {MAX_LIDARS}, not {len(given)}.")
        self.lidars: dict[str, Lidar] = {
            f"lidar_{number}" if number > 1 else "lidar": checked("The robot's lidar", each, Lidar)
            for number, each in enumerate(given, 1)
        }
        self.lidar = self.lidars.get("lidar")
        for each in self.lidars.values():
            each.check_mount(self)

    def description(self) -> dict[str, Any]:
        return super().description() | _as_argument(
            [it.description() for it in self.lidars.values()]
        )

    def changed(self, **arguments: Any) -> "Robot":
        """Return a robot that differs from it in these arguments."""
        given: dict[str, Any] = {"lidar": list(self.lidars.values())}
        return Robot(**self.description() | given | arguments)

    def __repr__(self) -> str:
        given = self.description() | _as_argument(list(self.lidars.values()))
        return f"Robot({', '.join(f'{name}={value!r}' for name, value in given.items())})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Robot) and self.description() == other.description()

    def __hash__(self) -> int:
        return hash(repr(self))


def _as_argument(lidars: list[Any]) -> dict[str, Any]:
    return {"lidar": lidars if len(lidars) > 1 else lidars[0]} if lidars else {}


EPUCK = Robot(radius=0.037, axle=0.052, max_speed=0.126)
QUAKY = Robot(radius=0.25, axle=0.3625, max_speed=0.4, max_acceleration=1.0, mass=20.0)
FORAGER = Robot(radius=0.036, axle=0.052, max_speed=0.1)
