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
from ..sim.chassis import STEP_SECONDS, Chassis
from ..sim.footprint import Footprint, from_frame
from ..sim.scan import Fan, draw_discs, draw_segments, draw_walls
from ..sim.walls import INDEX
from .body import Body
from .readings import Kind
from .sensors import MAX_READINGS, Sensor

# A field of view that is typed as 6.28 or 6.29 is a whole turn.
_NEARLY = 0.01
_SKIN = 1e-4
# A description leaves these out, so that it stays the same for a lidar that has none of them.
_PLAIN = {"yaw": 0.0, "upside_down": False, "rate": None, "dropout": 0.0}
_SHORTEST_TIMEOUT = 0.5


class Lidar(Sensor):
    """A scanning lidar: the distance in m along evenly spaced beams, from its right to its left.

    It sees walls, other robots and people, and circles in a floor plan as true circles. It is much
    faster than `Ranges` for more than a few dozen beams.

    Args:
        beams: The number of beams, from 1 to 10,000.
        at: Where it is: metres ahead of the robot's centre, and to its left.
        field_of_view: In radians, centred on its front. The first and last beam lie on its edges.
            With a whole turn the first looks to its back, and the last stops one beam short.
        min_range: The shortest reading, in m. Anything nearer reads this.
        max_range: The reading when there is no echo, in m.
        error: The standard deviation of the noise, in m.
        height: Above the floor, in m. It decides which shapes of a Gazebo world are obstacles.
        yaw: Where its front faces, in radians anticlockwise from the robot's.
        upside_down: Whether it hangs, so that its beams run clockwise as seen from above.
        rate: Its scans a second, from 1. Below 10, each is held until the next.
        dropout: The share of beams that return no echo, drawn anew for each scan.

    Attributes:
        angles: The direction of each beam, in radians anticlockwise from the robot's front.

    Raises:
        InputError: If a value is out of its range, or later if it lies outside the robot.

    Example:
        >>> import numpy as np
        >>> from ethogym import custom
        >>> lidar = custom.Lidar(3, field_of_view=np.pi, max_range=4.0)
        >>> np.degrees(lidar.angles).tolist()
        [-90.0, 0.0, 90.0]
        >>> hanging = custom.Lidar(3, field_of_view=np.pi, yaw=np.pi / 2, upside_down=True)
        >>> np.degrees(hanging.angles).tolist()
        [180.0, 90.0, 0.0]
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
        yaw: float = 0.0,
        upside_down: bool = False,
        rate: float | None = None,
        dropout: float = 0.0,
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
        self.yaw: float = checked("yaw, in radians,", yaw, float, -7, 7)
        self.upside_down: bool = checked("upside_down", upside_down, bool)
        self.rate: float | None = checked("rate, in Hz,", rate, float | None, 1, 1000)
        self.dropout: float = checked("dropout, as a share,", dropout, float, 0, 1)
        gaps = self.size - (self.field_of_view < 2 * math.pi)
        self.spacing = self.field_of_view / max(gaps, 1)
        first = -self.field_of_view / 2 if self.size > 1 else 0.0
        self.angles = self.on_robot(first + self.spacing * np.arange(self.size))

    def on_robot(self, angles: np.ndarray) -> np.ndarray:
        """Return directions in its own frame as directions on the robot. They are not wrapped."""
        return self.yaw - angles if self.upside_down else self.yaw + angles

    @property
    def looks_ahead(self) -> bool:
        """Whether its field of view takes in the robot's heading."""
        return abs(math.remainder(self.yaw, math.tau)) <= self.field_of_view / 2 + _NEARLY

    @property
    def scans_a_step(self) -> float:
        """Less than 1 if it holds its scans."""
        return min((self.rate or math.inf) * STEP_SECONDS, 1.0)

    @property
    def timeout(self) -> float:
        """The seconds after which a scan is overdue."""
        return max(2 / (self.rate or math.inf), _SHORTEST_TIMEOUT)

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
        names: tuple[str, ...] = ("field_of_view", "min_range", "max_range", "error", "height")
        names += tuple(name for name, plain in _PLAIN.items() if getattr(self, name) != plain)
        return {"beams": self.size, "at": list(self.at)} | {n: getattr(self, n) for n in names}

    def changed(self, **arguments: Any) -> "Lidar":
        """Return a lidar that differs from it in these arguments."""
        return Lidar(**self.description() | arguments)

    def __repr__(self) -> str:
        return f"Lidar({', '.join(f'{n}={value!r}' for n, value in self.description().items())})"


class Scanner(NamedTuple):
    """A lidar on a robot, in the form that `read_lidar` takes."""

    first: int  # its first column in the readings
    beams: int
    x: float
    y: float
    inset: float  # from the footprint's edge
    cos: float  # of the angle of the beam from which the others follow anticlockwise
    sin: float
    per_radian: float
    min_range: float
    max_range: float
    error: float
    upside_down: bool
    scans_a_step: float
    dropout: float
    # Its rows are the beams' x and y as in Fan, their depths with nothing in sight, and then room
    # for the depths of each slice of the batch.
    table: np.ndarray

    @classmethod
    def of(cls, lidar: Lidar, robot: Body, first: int, n_worlds: int) -> "Scanner":
        """Return the scanner that writes the readings from column `first` on."""
        lidar.check_mount(robot)
        table = np.zeros((3 + n_worlds, lanes.padded(lidar.size)), np.float32)
        angles = np.sort(lidar.angles)
        turns = angles - angles[0]
        table[:2, : lidar.size] = np.cos(turns), np.sin(turns)
        table[2, : lidar.size] = lidar.max_range
        return cls(
            first=first,
            beams=lidar.size,
            x=lidar.at[0],
            y=lidar.at[1],
            inset=robot.inset(*lidar.at),
            cos=math.cos(angles[0]),
            sin=math.sin(angles[0]),
            per_radian=1 / lidar.spacing,
            min_range=lidar.min_range,
            max_range=lidar.max_range,
            error=lidar.error,
            upside_down=lidar.upside_down,
            scans_a_step=lidar.scans_a_step,
            dropout=lidar.dropout,
            table=table,
        )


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
    for beam in range(count // 2 if scanner.upside_down else 0):
        out[beam], out[count - 1 - beam] = out[count - 1 - beam], out[beam]
    dropped, dropout = -1.0, scanner.dropout + (1 - scanner.dropout) * world.lidar_dropout
    while dropout > 0 and dropped < count:
        # The number of beams until the next one that drops out is geometric.
        dropped += 1 + np.floor(math.log1p(-uniform(world, 0, 1)) / math.log1p(-dropout))
        if dropped < count:
            out[int(dropped)] = longest


@kernel
def _is_due(scanner: Scanner, step: int) -> bool:
    """It scans at a reset, and then at the first step after each of its periods has ended."""
    share = scanner.scans_a_step
    return math.floor(step * share + 1e-9) > math.floor((step - 1) * share + 1e-9)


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
    """Fill in the lidar's columns of (worlds, robots, columns) `readings`, or let them stand."""
    table = scanner.table
    for w in ids:
        depths = table[3 + ids[0]]  # One row for each thread, which stays in its cache.
        for i in range(robots.shape[1] if _is_due(scanner, worlds[w].steps) else 0):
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
