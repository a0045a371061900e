"""The sensors that a task can declare. Each is data for one of the kernels in `readings.py`."""

import copy
import math
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...utils.errors import InputError
from ...utils.settings import checked
from ..maps.layout import Bounds
from ..sim.rays import Beams
from .body import Body
from .readings import Kind, beams

MAX_READINGS = 10_000
_ORIGIN_STEP = 256.0
_QUAKY_RADIUS = 0.25


def local_origin(low: ArrayLike, high: ArrayLike) -> np.ndarray:
    """Return the value from which readings in a range are counted: 0, unless it is far from 0.

    Readings are float32, which at a UTM northing has steps of half a metre.
    """
    return np.trunc(np.clip(0.0, low, high) / _ORIGIN_STEP) * _ORIGIN_STEP


class Sensor(ABC):
    """A part of each robot's observation. Its kernel reads the attributes that `SENSOR` names."""

    kind: Kind
    size = 1
    names: tuple[str, ...] = ()

    @abstractmethod
    def limits(self, robot: Body, bounds: Bounds) -> tuple[Any, Any]:
        """Return its lowest and highest reading, on this robot in a layout of these bounds."""

    def named(self, *names: str) -> Self:
        """Return a copy whose elements have these names in BG programs, and not numbers."""
        sensor = copy.copy(self)
        sensor.names = names
        return sensor


class Ranges(Sensor):
    """A laser scanner or sonars: the distance in m to the nearest wall or robot, at each angle.

    Args:
        angles: The direction of each beam, in radians anticlockwise from straight ahead.
        max_range: The reading when there is no echo, in m.
        cone: Each beam's full width in radians. 0 is a ray.
        error: The standard deviation of the noise, as a share of the distance.
        min_range: The shortest reading, in m.
        mounts: Where the beams start, as metres ahead of the robot's centre and to its left:
            one (x, y) for all, or one for each. By default each starts at the robot's rim.

    Raises:
        InputError: If a value is out of its range, or later if a mount lies outside the robot.

    Example:
        >>> import numpy as np
        >>> from ethogym import custom
        >>> laser = custom.Ranges(np.radians([-45, 0, 45]), 2.0, error=0.01, mounts=(0, 0))
    """

    kind = Kind.RANGES

    def __init__(
        self,
        angles: ArrayLike,
        max_range: float,
        *,
        cone: float = 0.0,
        error: float = 0.0,
        min_range: float = 0.0,
        mounts: ArrayLike | None = None,
    ) -> None:
        owner = type(self).__name__
        self.angles = _numbers(f"The angles of {owner}", angles)
        if np.abs(self.angles).max() > 2 * math.pi + 1e-6:
            raise InputError(
                f"The angles of {owner} are in radians, one for each beam. Use np.radians([...])."
            )
        self.size = len(self.angles)
        self.max_range: float = checked("max_range", max_range, float, 0.001, 1000)
        self.min_range: float = checked("min_range", min_range, float, 0, 0.99 * self.max_range)
        self.cone: float = checked("cone, in radians,", cone, float, 0, 3)
        self.error: float = checked("error, a share of the distance,", error, float, 0, 1)
        try:
            shape = (self.size, 2)
            self.mounts = (
                None if mounts is None else np.broadcast_to(np.array(mounts, float), shape)
            )
        except (TypeError, ValueError):
            raise InputError(
                f"mounts must be one (x, y), or {self.size}, not {mounts!r}."
            ) from None
        if mounts is not None and np.shape(mounts)[-1:] != (2,):
            raise InputError(f"Each of the mounts must be an (x, y), not {mounts!r}.")

    def limits(self, robot: Body, bounds: Bounds) -> tuple[float, float]:
        return self.min_range, self.max_range

    def beams(self, robot: Body) -> Beams:
        """Return its rays or cones on a robot."""
        mounts = self._mounts_on(robot)
        if mounts is not None and not all(robot.inset(x, y) >= -1e-9 for x, y in mounts.tolist()):
            shape = f"radius, {robot.radius:g} m" if robot.footprint is None else "footprint"
            raise InputError(
                f"The mounts of a sensor must lie within the robot's {shape}, or they would see "
                "through walls."
            )
        return beams(
            self.angles,
            self.max_range,
            cone=self.cone,
            mounts=mounts if mounts is not None and mounts.any() else None,
            offset=robot.radius if mounts is None else 0.0,
            min_range=self.min_range,
            error=self.error,
        )

    def _mounts_on(self, robot: Body) -> np.ndarray | None:
        if self.mounts is None and robot.footprint is not None:
            directions = np.stack([np.cos(self.angles), np.sin(self.angles)], axis=1)
            return directions * robot.rim(self.angles)[:, None]
        return self.mounts


class Sonar(Ranges):
    """The ten sonars of the fuzzy paper's robot, with their mounts scaled to yours.

    They read the nearest echo in m, in 20° cones at 90, 60, 30, 0, 0, -30, -60, -90, -90 and 90°.
    The last two are at the rear. For sonars of your own, give `Ranges` a `cone`.

    Args:
        max_range: The reading when there is no echo, in m.
        min_range: The shortest reading, in m.
        error: The standard deviation of the noise, as a share of the distance.

    Example:
        >>> from ethogym import custom
        >>> sensors = {"sonar": custom.Sonar(max_range=1.0, min_range=0.02)}
    """

    def __init__(
        self, *, max_range: float = 5.0, min_range: float = 0.135, error: float = 0.05
    ) -> None:
        angles = np.radians([90, 60, 30, 0, 0, -30, -60, -90, -90, 90])
        super().__init__(angles, max_range, cone=math.radians(20), error=error, min_range=min_range)

    def _mounts_on(self, robot: Body) -> np.ndarray:
        left = [(0.1425, 0.21), (0.1955, 0.19), (0.2425, 0.14), (0.2625, 0.055)]
        right = [(x, -y) for x, y in reversed(left)]
        mounts = np.array([*left, *right, (-0.1825, -0.1525), (-0.1825, 0.1525)])
        # The real robot is not round, so the mounts that stick out of our disc move in to its rim.
        mounts *= np.minimum(1, _QUAKY_RADIUS / np.hypot(*mounts.T))[:, None]
        return mounts * (robot.rim(np.arctan2(mounts[:, 1], mounts[:, 0]))[:, None] / _QUAKY_RADIUS)


class Infrared(Ranges):
    """The e-puck's proximity sensors, which read from 0 to 4095 counts.

    At 0, 5, 10, 20, 30 and 40 mm from the rim they read 4095, 3474, 2211, 676, 306 and 100, and
    linearly in between, with a standard deviation of 30. With no echo they read from 0 to 99.

    Args:
        angles: The direction of each, in radians. By default, those of the e-puck's ps0 to ps7.

    Example:
        >>> from ethogym import custom
        >>> sensors = {"ir": custom.Infrared()}
    """

    kind = Kind.INFRARED
    distances = np.array([0.0, 0.005, 0.01, 0.02, 0.03, 0.04])
    counts = np.array([4095.0, 3474.0, 2211.0, 676.0, 306.0, 100.0])
    count_error, ambient_counts = 30.0, 99.0

    def __init__(
        self, angles: ArrayLike = (-0.3, -0.8, -1.57, -2.64, 2.64, 1.57, 0.8, 0.3)
    ) -> None:
        super().__init__(angles, self.distances[-1])

    def limits(self, robot: Body, bounds: Bounds) -> tuple[float, float]:
        return 0.0, float(self.counts[0])


class ObstacleDetectors(Ranges):
    """1 for each beam that has a wall or a robot in range, and else 0."""

    kind = Kind.OBSTACLES

    def limits(self, robot: Body, bounds: Bounds) -> tuple[float, float]:
        return 0.0, 1.0


class RangeAndBearing(Sensor):
    """A radio board: the distance in m to the nearest linked robot, in each sector all round.

    Two robots are linked if they are within `max_range` and no wall is between them. Sector 0 is
    centred straight ahead, and the others follow anticlockwise.

    Args:
        sectors: The number of sectors.
        max_range: The radio's reach between the robots' centres, in m. An empty sector reads this.
        error: The most by which a bearing errs, in radians.

    Example:
        >>> from ethogym import custom
        >>> sensors = {"radio": custom.RangeAndBearing(sectors=8, max_range=1.0)}
    """

    kind = Kind.RANGE_AND_BEARING

    def __init__(self, *, sectors: int = 12, max_range: float = 0.6, error: float = 0.15) -> None:
        self.size = checked("sectors", sectors, int, 1, MAX_READINGS)
        self.max_range: float = checked("max_range", max_range, float, 0.001, 1000)
        self.error: float = checked("error, in radians,", error, float, 0, math.pi)

    def limits(self, robot: Body, bounds: Bounds) -> tuple[float, float]:
        return 0.0, self.max_range


class Wheels(Sensor):
    """The left and right wheel's speed over the floor, in m/s. It is 0 in a stall.

    Example:
        >>> from ethogym import custom
        >>> sensors = {"wheels": custom.Wheels()}
    """

    kind, size = Kind.WHEELS, 2

    def limits(self, robot: Body, bounds: Bounds) -> tuple[float, float]:
        return -robot.max_speed, robot.max_speed


class Bumper(Sensor):
    """1 while the robot touches a wall or another robot, and else 0.

    Example:
        >>> from ethogym import custom
        >>> sensors = {"bumper": custom.Bumper()}
    """

    kind = Kind.BUMPER

    def limits(self, robot: Body, bounds: Bounds) -> tuple[float, float]:
        return 0.0, 1.0


class Odometry(Sensor):
    """The pose that the robot believes it has: x and y in m, and the heading in radians.

    Args:
        drift: The standard deviation of each wheel's count, in m per square root of a metre.

    Example:
        >>> from ethogym import custom
        >>> sensors = {"pose": custom.Odometry(drift=0.005)}
    """

    kind, size = Kind.ODOMETRY, 3

    def __init__(self, *, drift: float = 0.0) -> None:
        self.error: float = checked("drift", drift, float, 0, 1)

    def limits(self, robot: Body, bounds: Bounds) -> tuple[Any, Any]:
        return (*bounds[:2], -math.pi), (*bounds[2:], math.pi)


class Computed(Sensor):
    """A sensor of your own: numbers that the task's `observe` returns.

    Args:
        size: How many numbers each robot reads.
        low: The lowest reading: one number, or one for each. Readings are clipped to it.
        high: The highest reading, likewise.
        error: The standard deviation of the noise that is added, in the reading's own unit.

    Raises:
        InputError: If `low` is not below `high`, or a value is out of its range.

    Example:
        >>> from ethogym import custom
        >>> sensors = {"light": custom.Computed(2, low=0, high=1, error=0.02)}
    """

    kind = Kind.COMPUTED

    def __init__(self, size: int, low: ArrayLike, high: ArrayLike, *, error: float = 0.0) -> None:
        self.size = checked("The size of Computed", size, int, 1, MAX_READINGS)
        self._low, self._high = _numbers("low", low), _numbers("high", high)
        if not {len(self._low), len(self._high)} <= {1, self.size}:
            raise InputError(f"low and high must each be one number, or {self.size} of them.")
        origin = local_origin(self._low, self._high)
        if (np.float32(self._low - origin) >= np.float32(self._high - origin)).any():
            raise InputError(f"low must be below high, but they are {low!r} and {high!r}.")
        self.error: float = checked("error", error, float, 0)

    def limits(self, robot: Body, bounds: Bounds) -> tuple[Any, Any]:
        low, high = self._low.tolist(), self._high.tolist()
        return low[0] if len(low) == 1 else tuple(low), high[0] if len(high) == 1 else tuple(high)


class Position(Computed):
    """The x and y of a place in the layout."""

    def __init__(self) -> None:
        super().__init__(2, 0, 1)

    def limits(self, robot: Body, bounds: Bounds) -> tuple[Any, Any]:
        return bounds[:2], bounds[2:]


class MapView(Computed):
    """An occupancy grid at `side` x `side` points round the robot: 0 free, 0.5 unknown, 1 occupied.

    The points are `spacing` metres apart and turn with the robot: front row first, left to right.
    """

    def __init__(self, side: int, spacing: float, cell_size: float) -> None:
        super().__init__(side**2, 0, 1)
        self.side, self.spacing, self.cell_size = side, spacing, cell_size


class PuckConcentration(Computed):
    """The share of all pucks in each of five sectors, which cover the front half from the left."""

    kind = Kind.COMPUTED_FROM_NOISE
    sector_width = math.radians(36)
    angles = sector_width * np.array([2, 1, 0, -1, -2])
    pointing_error = 0.02  # rad

    def __init__(self) -> None:
        super().__init__(len(self.angles), 0, 1)


def _numbers(name: str, value: Any) -> np.ndarray:
    try:
        numbers = np.array(value, float, ndmin=1)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.ndim > 1 or not 0 < len(numbers) <= MAX_READINGS or not (abs(numbers) < 1e30).all():
        raise InputError(f"{name} must be 1 to {MAX_READINGS:,} finite numbers, not {value!r}.")
    return numbers
