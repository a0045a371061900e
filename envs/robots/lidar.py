"""The lidar: its description, and the kernel that reads it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...utils import lanes
from ...utils.errors import InputError
from ...utils.jit import Record, kernel
from ...utils.noise import add_normals, uniform
from ...utils.pointers import record_at
from ...utils.settings import checked
from ..maps.layout import Bounds
from ..sim.chassis import Chassis
from ..sim.footprint import Footprint, from_frame
from ..sim.scan import Fan, draw_discs, draw_segments, draw_walls
from ..sim.walls import INDEX
from .body import Body
from .readings import Kind
from .sensors import MAX_READINGS, Sensor

# A field of view that is typed as 6.28 or 6.29 is a whole turn.
_NEARLY = 0.01
_SKIN = 1e-4


class Lidar(Sensor):
    """A scanning lidar: the distance in m along many evenly spaced beams, from right to left.

    It sees walls, other robots and people, and circles in a floor plan as true circles. It is much
    faster than `Ranges` for more than a few dozen beams.

    Args:
        beams: The number of beams, from 1 to 10,000.
        at: Where it is: metres ahead of the robot's centre, and to its left.
        field_of_view: In radians, centred straight ahead. The first and last beam lie on its edges.
            With a whole turn the first looks straight back, and the last stops one beam short.
        min_range: The shortest reading, in m. Anything nearer reads this.
        max_range: The reading when there is no echo, in m.
        error: The standard deviation of the noise, in m.
        height: Above the floor, in m. It decides which shapes of a Gazebo world are obstacles.

    Attributes:
        angles: The direction of each beam, in radians anticlockwise from straight ahead.

    Raises:
        InputError: If a value is out of its range, or later if it lies outside the robot.

    Example:
        >>> import numpy as np
        >>> from ethogym import custom
        >>> lidar = custom.Lidar(3, field_of_view=np.pi, max_range=4.0)
        >>> np.degrees(lidar.angles).tolist()
        [-90.0, 0.0, 90.0]
    """

    kind = Kind.LIDAR

    def __init__(
        self,
        beams: int = 180,
        *,
        at: ArrayLike = (0.0, 0.0),
        field_of_view: float = 2 * math.pi,
        min_range: float = 0.0,
        max_range: float = 12.0,
        error: float = 0.0,
        height: float = 0.2,
    ) -> None:
        self.size = checked("The lidar's beams", beams, int, 1, MAX_READINGS)
        try:
            x, y = np.array(at, float).reshape(2).tolist()
        except (TypeError, ValueError):
            x = y = math.nan
        if not math.isfinite(x + y):
            raise InputError(f"The lidar's at must be [x, y] in metres, not {at!r}.")
        self.at = (x, y)
        view = checked(
            "field_of_view, in radians,", field_of_view, float, 0.01, 2 * math.pi + _NEARLY
        )
        self.field_of_view: float = 2 * math.pi if view > 2 * math.pi - _NEARLY else view
        self.max_range: float = checked("max_range", max_range, float, 0.001, 1000)
        self.min_range: float = checked("min_range", min_range, float, 0, 0.99 * self.max_range)
        self.error: float = checked("error, in m,", error, float, 0, self.max_range)
        self.height: float = checked("height, in m,", height, float, 0.001, 100)
        gaps = self.size - (self.field_of_view < 2 * math.pi)
        self.spacing = self.field_of_view / max(gaps, 1)
        first = -self.field_of_view / 2 if self.size > 1 else 0.0
        self.angles = first + self.spacing * np.arange(self.size)

    def limits(self, robot: Body, bounds: Bounds) -> tuple[float, float]:
        return self.min_range, self.max_range

    def check_mount(self, robot: Body) -> None:
        """Refuse a robot that it does not lie on."""
        if robot.inset(*self.at) < -1e-9:
            raise InputError(
                f"The lidar is at {list(self.at)}, outside the robot, where it would see through "
                "walls. Move `at` inside, or make the footprint or radius take in the lidar."
            )

    def description(self) -> dict[str, Any]:
        """Return the arguments that would make it again, as JSON can hold them."""
        names = ("field_of_view", "min_range", "max_range", "error", "height")
        return {"beams": self.size, "at": list(self.at)} | {n: getattr(self, n) for n in names}

    def __repr__(self) -> str:
        return f"Lidar({', '.join(f'{n}={value!r}' for n, value in self.description().items())})"


class Scanner(NamedTuple):
    """A lidar on a robot, in the form that `read_lidar` takes."""

    first: int  # its first column in the readings
    beams: int
    x: float
    y: float
    inset: float  # from the footprint's edge
    cos: float  # of the first beam's angle
    sin: float
    per_radian: float
    min_range: float
    max_range: float
    error: float
    # Its rows are the beams' x and y as in Fan, their depths with nothing in sight, and then room
    # for the depths of each slice of the batch.
    table: np.ndarray

    @classmethod
    def of(cls, lidar: Lidar, robot: Body, first: int, n_worlds: int) -> "Scanner":
        """Return the scanner that writes the readings from column `first` on."""
        lidar.check_mount(robot)
        table = np.zeros((3 + n_worlds, lanes.padded(lidar.size)), np.float32)
        turns = lidar.angles - lidar.angles[0]
        table[:2, : lidar.size] = np.cos(turns), np.sin(turns)
        table[2, : lidar.size] = lidar.max_range
        aim = (math.cos(lidar.angles[0]), math.sin(lidar.angles[0]), 1 / lidar.spacing)
        ranges = (lidar.min_range, lidar.max_range, lidar.error)
        return cls(first, lidar.size, *lidar.at, robot.inset(*lidar.at), *aim, *ranges, table)


@kernel
def _draw_disc(fan: Fan, x: float, y: float, radius: float) -> None:
    dx, dy = lanes.spread(x - fan.x), lanes.spread(y - fan.y)
    draw_discs(fan, dx, dy, lanes.spread(radius), 1)


@kernel
def _draw_robot(fan: Fan, robot: Record, radius: float, footprint: Footprint) -> None:
    if (robot.x - fan.x) ** 2 + (robot.y - fan.y) ** 2 > (fan.max_range + radius) ** 2:
        return
    if footprint is None:
        _draw_disc(fan, robot.x, robot.y, radius)
        return
    for edge in footprint:
        ax, ay = from_frame(robot, edge.ax, edge.ay)
        bx, by = from_frame(robot, edge.bx, edge.by)
        a = lanes.spread(ax - fan.x), lanes.spread(ay - fan.y)
        b = lanes.spread(bx - fan.x), lanes.spread(by - fan.y)
        draw_segments(fan, a, b, 1)


@kernel
def _to_readings(world: Record, scanner: Scanner, depths: np.ndarray, out: np.ndarray) -> None:
    """With no echo, the reading is the range exactly."""
    longest, count = np.float32(scanner.max_range), len(out)
    for beam in range(count):
        out[beam] = depths[beam] + np.float32(world.lidar_bias)
    add_normals(world, out, np.float32(scanner.error * world.noise_level))
    for beam in range(count):
        reading = min(max(out[beam], np.float32(scanner.min_range)), longest)
        out[beam] = reading if depths[beam] < longest else longest
    dropped = -1.0
    while world.lidar_dropout > 0 and dropped < count:
        # The number of beams until the next one that drops out is geometric.
        dropped += 1 + np.floor(
            math.log1p(-uniform(world, 0, 1)) / math.log1p(-world.lidar_dropout)
        )
        if dropped < count:
            out[int(dropped)] = longest


@kernel
def read_lidar(
    scanner: Scanner,
    chassis: Chassis,
    footprint: Footprint,
    worlds: np.ndarray,
    robots: np.ndarray,
    people: np.ndarray,
    readings: np.ndarray,
    ids: np.ndarray,
) -> None:
    """Fill in the lidar's columns of (worlds, robots, columns) `readings`."""
    table = scanner.table
    for w in ids:
        depths = table[3 + ids[0]]  # One row for each thread, which stays in its cache.
        for i in range(robots.shape[1]):
            robot = robots[w, i]
            for beam in range(0, len(depths), lanes.WIDTH):
                lanes.store(depths, beam, lanes.load(table[2], beam))
            # A lidar on the rim of a robot pressed into a wall would look out from behind it.
            sunk = min(scanner.inset + min(robot.wall_gap, robot.robot_gap) - _SKIN, 0.0)
            inward = 1 + sunk / chassis.inner_radius
            x, y = from_frame(robot, scanner.x * inward, scanner.y * inward)
            cos = scanner.cos * robot.cos - scanner.sin * robot.sin
            sin = scanner.cos * robot.sin + scanner.sin * robot.cos
            spacing = (scanner.beams, scanner.per_radian, scanner.max_range)
            fan = Fan(x, y, cos, sin, *spacing, table[0], table[1], depths)
            for person in people[w]:
                _draw_disc(fan, person.x, person.y, person.radius)
            for j in range(robots.shape[1]):
                if j != i:
                    _draw_robot(fan, robots[w, j], chassis.radius, footprint)
            draw_walls(fan, record_at(worlds[w].tiles, 0, INDEX))
            out = readings[w, i, scanner.first : scanner.first + scanner.beams]
            _to_readings(worlds[w], scanner, depths, out)
