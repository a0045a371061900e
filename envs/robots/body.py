"""A robot's footprint and its limits."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...utils.errors import InputError
from ...utils.settings import checked
from ..sim.chassis import Chassis
from ..sim.footprint import ROUND, edges_of
from .drive import Drive
from .real_drive import RealDrive, Response
from .tyres import GRAVITY, Tyres, steering_track

MAX_CORNERS = 64
_RADII = (0.01, 2.0)
_FORM = "a list of corners [x, y] in metres, such as [[0.3, 0.2], [0.3, -0.2], [-0.3, 0]]"
# Beyond these, steps of 0.1 s are too coarse for the physics.
_MOST_RADII_A_SECOND = 40
_TOP_SPEED, _TOP_TURN_RATE = 10.0, 10.0
# A robot within these limits is safe with one look for contacts in each substep.
_GENTLE_RADII_A_SECOND, _GENTLE_ACCELERATION = 8, 10
# Tyres resist sliding sideways more than the motors can push.
_GRIP_OVER_DRIVE = 2.0
RESPONSE_RANGES: dict[str, tuple[float, float]] = {
    "max_reverse_speed": (0, _TOP_SPEED),
    "max_wheel_speed": (0.001, 50),
    "delay": (0, 2),
    "lag": (0, 5),
    "speed_gain": (0.2, 1.5),
    "turn_gain": (0.2, 3),
    "friction": (0.01, 3),
    "wheelbase": (0, 2 * _RADII[1]),
}
"""What makes a robot respond as a real one does, each with its lowest and highest value."""
_UNITS = {"delay": ", in s,", "lag": ", in s,", "wheelbase": ", in m,"}
_SKIDDING_FRICTION = 0.7  # rubber on a hard floor


class Body:
    """All of a `Robot` but its lidar, which is all that a sensor needs to know."""

    def __init__(
        self,
        radius: float | None,
        footprint: ArrayLike | None,
        axle: float,
        max_speed: float,
        max_turn_rate: float | None,
        max_acceleration: float,
        max_turn_acceleration: float | None,
        mass: float,
        **response: float | None,
    ) -> None:
        if (radius is None) == (footprint is None):
            raise InputError("Give the robot either a radius or a footprint, and not both.")
        self.footprint: np.ndarray | None = None
        self.edges = ROUND
        if footprint is None:
            self.radius: float = checked("The robot's radius", radius, float, *_RADII)
            self.inner_radius = self.half_width = self.radius
        else:
            self.footprint = corners = _convex_corners(footprint)
            self.edges = edges_of(corners)
            self.radius = float(np.hypot(*corners.T).max())
            self.inner_radius = self.inset(0.0, 0.0)
            self.half_width = float(np.ptp(corners[:, 1]) / 2)
            self._check_footprint()
        self.axle: float = checked(
            "The robot's axle, in m,", axle, float, self.radius / 10, 4 * self.radius
        )
        fastest = min(_MOST_RADII_A_SECOND * self.inner_radius, _TOP_SPEED)
        self.max_speed: float = checked(
            "For a robot of this size, max_speed", max_speed, float, 0.001, fastest
        )
        self._turn_limit: float | None = checked(
            "max_turn_rate, in rad/s,", max_turn_rate, float | None, 0.01, _TOP_TURN_RATE
        )
        self.max_acceleration: float = checked(
            "The robot's max_acceleration", max_acceleration, float, 0.01, 100
        )
        self.max_turn_acceleration: float | None = checked(
            "max_turn_acceleration, in rad/s²,", max_turn_acceleration, float | None, 0.01, 1000
        )
        self.mass: float = checked("The robot's mass", mass, float, 0.001, 10_000)
        ranges = RESPONSE_RANGES | {"wheelbase": (0, 2 * self.radius)}
        self.response: dict[str, float] = {
            name: checked(f"The robot's {name}{_UNITS.get(name, '')}", value, float, *ranges[name])
            for name, value in response.items()
            if value is not None
        }
        """Those of `RESPONSE_RANGES` that were given. With none, the robot is ideal."""
        self._track = steering_track(self.axle, self.response.get("wheelbase", 0.0))

    def _check_footprint(self) -> None:
        if not _RADII[0] <= self.radius <= _RADII[1]:
            raise InputError(
                f"The footprint reaches {self.radius:g} m from (0, 0), but must reach from "
                f"{_RADII[0]:g} to {_RADII[1]:g} m. Give its corners in metres."
            )
        if self.inner_radius < self.radius / 50:
            raise InputError(
                "The footprint must lie well round (0, 0), the middle of the axle. Measure its "
                "corners from there, with x ahead and y to the left."
            )

    @property
    def max_turn_rate(self) -> float:
        """In rad/s: the one given, or else what the wheels allow."""
        return self._turn_limit or min(2 * self.max_speed / self._track, _TOP_TURN_RATE)

    @property
    def traction(self) -> float:
        """In m/s²: the most that friction allows. It is a million if the tyres never slip."""
        return min(self._response().tyres.friction * GRAVITY, 1e6)

    @property
    def acceleration(self) -> float:
        """In m/s²: `max_acceleration`, or the traction if that is less."""
        return min(self.max_acceleration, self.traction)

    @property
    def turn_acceleration(self) -> float:
        """In rad/s²: the one given, or what the wheels allow if that is less."""
        by_wheels = 2 * self.acceleration / self._track
        return min(self.max_turn_acceleration or by_wheels, by_wheels)

    @property
    def is_gentle(self) -> bool:
        """Whether it is round, slow for its size, and ideal."""
        return (
            self.footprint is None
            and not self.response
            and self.max_speed <= _GENTLE_RADII_A_SECOND * self.radius
            and self.max_acceleration <= _GENTLE_ACCELERATION
        )

    @property
    def drive(self) -> Drive:
        """How it moves, with an action for each wheel."""
        grip, turn_limit = _GRIP_OVER_DRIVE * self.max_acceleration, math.inf
        if self._turn_limit or 2 * self.max_speed / self._track > _TOP_TURN_RATE + 1e-9:
            turn_limit = self.max_turn_rate
            grip = max(grip, _GRIP_OVER_DRIVE * self.max_speed * turn_limit)
        return (RealDrive if self.response else Drive)(
            axle=self._track,
            max_speed=self.max_speed,
            max_turn_rate=self.max_turn_rate,
            turn_limit=turn_limit,
            max_acceleration=self.max_acceleration,
            max_turn_acceleration=self.max_turn_acceleration or math.inf,
            grip=grip,
            response=self._response() if self.response else None,
        )

    def _response(self) -> Response:
        given = dict(self.response)
        wheelbase = given.pop("wheelbase", 0.0)
        friction = given.pop("friction", _SKIDDING_FRICTION if wheelbase else math.inf)
        # That of a uniform disc, or of a uniform box round the footprint.
        gyration = self.radius**2 / 2
        if self.footprint is not None:
            gyration = float((np.ptp(self.footprint, axis=0) ** 2).sum() / 12)
        return Response(**given, tyres=Tyres(friction, self.axle, wheelbase, gyration))

    @property
    def chassis(self) -> Chassis:
        """The same figures, in the form that kernels take. It turns as a uniform disc does."""
        return Chassis(
            radius=self.radius,
            inner_radius=self.inner_radius,
            mass=self.mass,
            moment=0.5 * self.mass * self.radius**2,
            max_speed=self.max_speed,
            max_acceleration=self.max_acceleration,
            drive=self.drive,
        )

    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each edge's outward unit normal, and its distance from the centre."""
        edges = self.edges
        normals = np.stack([edges["ay"] - edges["by"], edges["bx"] - edges["ax"]], axis=1)
        normals /= np.hypot(*normals.T)[:, None]
        return normals, normals[:, 0] * edges["ax"] + normals[:, 1] * edges["ay"]

    def inset(self, x: float, y: float) -> float:
        """Return how far inside the footprint a point is. Outside, it is negative."""
        if self.footprint is None:
            return self.radius - math.hypot(x, y)
        normals, offsets = self.sides()
        return float((offsets - normals[:, 0] * x - normals[:, 1] * y).min())

    def rim(self, angles: np.ndarray) -> np.ndarray:
        """Return the distance from the centre to the footprint's edge, in each direction."""
        if self.footprint is None:
            return np.full(len(angles), self.radius)
        normals, offsets = self.sides()
        facing = np.outer(np.cos(angles), normals[:, 0]) + np.outer(np.sin(angles), normals[:, 1])
        return 1 / (facing / offsets).max(axis=1)

    def description(self) -> dict[str, Any]:
        """Return the arguments that would make it again, as JSON can hold them."""
        shape: dict[str, Any] = {"radius": self.radius}
        if self.footprint is not None:
            shape = {"footprint": self.footprint.tolist()}
        limits = {
            "axle": self.axle,
            "max_speed": self.max_speed,
            "max_turn_rate": self._turn_limit,
            "max_acceleration": self.max_acceleration,
            "max_turn_acceleration": self.max_turn_acceleration,
            "mass": self.mass,
        }
        given = {name: value for name, value in limits.items() if value is not None}
        return shape | given | self.response


def _convex_corners(footprint: Any) -> np.ndarray:
    """Return the corners anticlockwise, without repeats and without those in a straight edge."""
    try:
        corners = np.array(footprint, float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.ndim != 2 or corners.shape[1] != 2 or not (np.abs(corners) < 1e9).all():
        raise InputError(f"The footprint must be {_FORM}, not {str(footprint)[:80]}.")
    corners = corners[(corners != np.roll(corners, 1, axis=0)).any(axis=1)]
    if not 3 <= len(corners) <= MAX_CORNERS:
        raise InputError(
            f"The footprint must have from 3 to {MAX_CORNERS} different corners, not "
            f"{len(corners)}. For a round robot, give a radius."
        )
    (in_x, in_y), (out_x, out_y) = (
        (np.roll(corners, shift, axis=0) - np.roll(corners, shift + 1, axis=0)).T
        for shift in (0, -1)
    )
    turns = np.arctan2(in_x * out_y - in_y * out_x, in_x * out_x + in_y * out_y)
    if abs(abs(turns.sum()) - 2 * math.pi) > 1e-6 or np.abs(turns).max() > math.pi - 1e-9:
        raise InputError(
            "The footprint is flat or crosses itself. List its corners in order round the robot."
        )
    way = np.sign(turns.sum())
    if (way * turns).min() < -1e-9:
        x, y = corners[(way * turns).argmin()]
        raise InputError(
            f"The footprint is concave at [{x:g}, {y:g}]. Leave that corner out, so that the "
            "footprint is the convex outline round the robot."
        )
    return np.ascontiguousarray(corners[np.abs(turns) > 1e-9][:: int(way)])
