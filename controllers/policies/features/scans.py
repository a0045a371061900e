"""The feature `scan`: range sensors in a form that does not depend on their number of beams.

A dense scan becomes the nearest echo in each of 32 sectors. From those come the *corridors*: how
far the robot could drive along the middle of each sector. Lengths are in robot radii.

Lidars that are turned, hang or are several share the first 32 sectors, so that a policy sees of
them what it would of one plain lidar.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ....envs.core.agent_spec import AgentSpec
from ....envs.robots.channels import Channel
from ....envs.robots.lidar import Lidar
from ....utils.errors import InputError
from ....utils.geometry import clip, length
from ....utils.jit import BoundKernel, kernel, record_type
from ..graph import Tensor, Vector, ints
from .base import Feature, GraphStep, Step, numbered

SECTORS = 32
SIGHT_RADII = 16.0
FAR = 1e9  # what a graph takes for a value that a minimum must pass over
_LIDAR_VIEW = math.radians(270)
_DENSE = 24  # beams
# The edges of a lidar's sectors. They are a little off, so that no beam runs just along one.
_EDGES = np.linspace(-_LIDAR_VIEW / 2, _LIDAR_VIEW / 2, SECTORS + 1) + 1e-6
_NO_ECHO = 0.99999

_RAY = record_type(
    first="i8",  # the columns of its beams
    stop="i8",
    aim="c16",  # a unit vector
    rim="f8",  # where the footprint ends in that direction
)
_BEAM = record_type(mount="c16", aim="c16", middle="f8", half_range="f8")


class Rays(NamedTuple):
    """The sectors of each dense scan, and then each beam of the other range sensors."""

    rays: np.ndarray  # _RAY
    beams: np.ndarray  # _BEAM, for each column of the observation
    n_sectors: int
    half_width: float
    merged: np.ndarray  # the columns whose echoes go to the first sectors by their bearing
    centre: complex  # from which that bearing is taken

    @classmethod
    def of(cls, spec: AgentSpec) -> "Rays":
        """Return those of a task's robot."""
        sensors, robot = spec.sensors, spec.robot
        beams = np.zeros(sensors.size, _BEAM)
        beams["half_range"] = sensors.half_range / robot.radius
        beams["middle"] = sensors.low / robot.radius + beams["half_range"]
        merged, centre = _merged_lidars(spec), 0j
        sectors = [(0, 0, it) for it in (_EDGES[1:] + _EDGES[:-1]) / 2] if merged else []
        columns: list[int] = []
        singles: list[tuple[int, int, float]] = []
        for channel in filter(is_range_sensor, sensors.channels):
            sensor: Any = channel.sensor
            at, aims = sensors.slices[channel.name], np.exp(1j * sensor.angles)
            if (given := channel.beams) is None:
                mounts = np.full(channel.size, complex(*sensor.at))
            else:
                mounts = given.mount_x + 1j * given.mount_y + given.offset * aims
            beams["mount"][at], beams["aim"][at] = mounts / robot.radius, aims
            if channel.name in merged:
                columns += range(at.start, at.stop)
                centre += complex(*sensor.at) / robot.radius / len(merged)
            elif given is None or (channel.size >= _DENSE and (np.diff(sensor.angles) > 0).all()):
                sectors += _sectors(sensor, at.start)
            else:
                singles += [(k, k + 1, angle) for k, angle in enumerate(sensor.angles, at.start)]
        if not sectors + singles:
            raise InputError("It needs a lidar, a laser or sonars.")
        rays = np.zeros(len(sectors + singles), _RAY)
        rays["first"], rays["stop"], angles = map(np.array, zip(*sectors, *singles, strict=True))
        rays["aim"], rays["rim"] = np.exp(1j * angles), robot.rim(angles) / robot.radius
        half_width = robot.half_width / robot.radius
        return cls(rays, beams, len(sectors), half_width, np.array(columns, np.int64), centre)


def _merged_lidars(spec: AgentSpec) -> set[str]:
    several = set(spec.lidars) if len(spec.lidars) > 1 else set()
    return several | {name for name, it in spec.sensors.lidars.items() if it.yaw or it.upside_down}


def is_range_sensor(channel: Channel) -> bool:
    """Tell whether a channel's readings are distances along beams."""
    return channel.beams is not None or isinstance(channel.sensor, Lidar)


def _sectors(sensor: Any, first_column: int) -> list[tuple[int, int, float]]:
    """Every lidar has the same sectors. One that lies between two beams takes the nearer."""
    angles = sensor.angles
    view = (-_LIDAR_VIEW / 2, _LIDAR_VIEW / 2) if isinstance(sensor, Lidar) else angles[[0, -1]]
    edges = np.linspace(view[0] - 1e-9, view[1] + 1e-9, SECTORS + 1)
    middles, bounds = (edges[1:] + edges[:-1]) / 2, np.searchsorted(angles, edges)
    nearest = np.abs(angles - middles[:, None]).argmin(axis=1)
    is_between = (bounds[1:] == bounds[:-1]) & (angles[0] < middles) & (middles < angles[-1])
    firsts = np.where(is_between, nearest, bounds[:-1]) + first_column
    stops = np.where(is_between, nearest + 1, bounds[1:]) + first_column
    return list(zip(firsts.tolist(), stops.tolist(), middles.tolist(), strict=True))


class Sight(NamedTuple):
    """What the robot sees along each ray."""

    xs: np.ndarray  # of the echo
    ys: np.ndarray
    distances: np.ndarray
    corridors: np.ndarray

    @classmethod
    def empty(cls, rays: Rays) -> "Sight":
        """Return scratch space for one call, so that threads can share a feature."""
        return cls(*np.empty((len(cls._fields), len(rays.rays))))


@kernel
def _merge(rays: Rays, observed: np.ndarray, sight: Sight) -> None:
    """Give each of the first sectors the nearest of the merged echoes that lie in it."""
    for column in rays.merged:
        beam = rays.beams[column]
        echo = beam.mount + beam.aim * (beam.middle + beam.half_range * observed[column])
        offset = echo - rays.centre
        k = math.floor((math.atan2(offset.imag, offset.real) - _EDGES[0]) * (SECTORS / _LIDAR_VIEW))
        is_seen = observed[column] < _NO_ECHO and 0 <= k < SECTORS
        if is_seen and length(offset) < length(complex(sight.xs[k], sight.ys[k]) - rays.centre):
            sight.xs[k], sight.ys[k] = echo.real, echo.imag


def _merge_graph(rays: Rays, observed: Tensor, unmerged: Vector) -> Vector:
    """Return each ray's echo, as `_merge` leaves it."""
    beams, centre, count = rays.beams[rays.merged], rays.centre, len(rays.rays)
    readings, mounts = observed[rays.merged], beams["mount"] - centre
    reach = beams["middle"] + beams["half_range"] * readings
    offsets = Vector(*(part(mounts) + part(beams["aim"]) * reach for part in (np.real, np.imag)))
    # The later rays have edges of 0, between which nothing lies.
    edges = np.zeros((2, count, 1), complex)
    edges[:, :SECTORS, 0] = np.exp(-1j * _EDGES[:-1]), np.exp(-1j * _EDGES[1:])
    is_inside = (offsets.times(edges[0]).y > 0) & (offsets.times(edges[1]).y < 0)
    lengths = (is_inside & (readings < _NO_ECHO)).where(offsets.length(), FAR)
    nearest = lengths.map("ArgMin", axis=1, keepdims=0)
    is_nearer = (
        lengths.reduce("Min") < Vector(unmerged.x - centre.real, unmerged.y - centre.imag).length()
    )
    return Vector(
        is_nearer.where(offsets.x[nearest] + centre.real, unmerged.x),
        is_nearer.where(offsets.y[nearest] + centre.imag, unmerged.y),
    )


@kernel
def find_corridors(rays: Rays, observed: np.ndarray, sight: Sight) -> None:
    """Fill `sight`. A sector that the lidar does not cover counts as empty."""
    xs, ys, distances, corridors = sight
    for k, ray in enumerate(rays.rays):
        echo, nearest = ray.aim * (4 * SIGHT_RADII), ray.first
        for column in range(ray.first, ray.stop):
            nearest = column if observed[column] < observed[nearest] else nearest
        if ray.first < ray.stop:
            beam = rays.beams[nearest]
            echo = beam.mount + beam.aim * (beam.middle + beam.half_range * observed[nearest])
        xs[k], ys[k] = echo.real, echo.imag
    _merge(rays, observed, sight)
    for k in range(len(rays.rays)):
        distances[k] = math.sqrt(xs[k] ** 2 + ys[k] ** 2)
        corridors[k] = min(distances[k] - rays.half_width, SIGHT_RADII)
    for k in range(rays.n_sectors):
        aim, free = rays.rays[k].aim, corridors[k]
        for j in range(rays.n_sectors):
            along, across = xs[j] * aim.real + ys[j] * aim.imag, ys[j] * aim.real - xs[j] * aim.imag
            if (abs(across) < rays.half_width) & (along > 0):
                free = min(free, along - math.sqrt(rays.half_width**2 - across**2))
        corridors[k] = free


def corridors_graph(rays: Rays, observed: Tensor) -> tuple[Tensor, Tensor]:
    """Return each ray's distance and corridor, as `find_corridors` does."""
    graph, table, beams = observed.graph, rays.rays, rays.beams
    counts = table["stop"] - table["first"]
    columns = table["first"][:, None] + np.minimum(
        np.arange(max(counts.max(), 1)), counts[:, None] - 1
    )
    columns = columns.clip(0, len(beams) - 1)
    least = observed[columns].map("ArgMin", axis=1, keepdims=0)
    nearest = graph.tensor(columns.ravel())[least + ints(np.arange(len(table)) * columns.shape[1])]

    def of_beam(values: np.ndarray) -> Tensor:
        return graph.tensor(values)[nearest]

    reach, is_seen = (
        of_beam(beams["middle"]) + of_beam(beams["half_range"]) * observed[nearest],
        counts > 0,
    )
    x, y = (
        (of_beam(part(beams["mount"])) + of_beam(part(beams["aim"])) * reach) * is_seen
        + part(table["aim"]) * (4 * SIGHT_RADII) * ~is_seen
        for part in (np.real, np.imag)
    )
    if len(rays.merged):
        x, y = _merge_graph(rays, observed, Vector(x, y))
    distances, half = Vector(x, y).length(), rays.half_width
    along, across = Vector(x, y).times(table["aim"][:, None].conj())
    is_sector = np.arange(len(table)) < rays.n_sectors
    blocks = (across.map("Abs") < half * np.outer(is_sector, is_sector)) & (along > 0)
    stops = along - (half**2 - across * across).at_least(0).map("Sqrt")
    free = (distances - half).at_most(SIGHT_RADII)
    return distances, free.at_most(blocks.where(stops, FAR).reduce("Min"))


def least_of_pairs(rays: Rays, values: Tensor) -> Tensor:
    """Merge the sectors two by two, and keep the single beams."""
    singles = np.arange(rays.n_sectors, len(rays.rays))
    pairs = np.vstack([np.arange(rays.n_sectors).reshape(-1, 2), np.column_stack([singles] * 2)])
    return values[pairs].reduce("Min")


class Scan(Feature):
    """How near the nearest echo is in each direction, and how long each corridor is."""

    def __init__(self, spec: AgentSpec, first: int, seconds: float) -> None:
        super().__init__(spec, first, seconds)
        self.rays = rays = Rays.of(spec)
        self.names = (
            *numbered("sector_nearness", rays.n_sectors // 2),
            *numbered("beam_nearness", len(rays.rays) - rays.n_sectors),
            *numbered("corridor", rays.n_sectors),
        )
        self._write: Any = BoundKernel(_write, rays, first)

    def write(self, step: Step) -> None:
        self._write.run((step, Sight.empty(self.rays)))

    def graph(self, step: GraphStep) -> list[Any]:
        rays = self.rays
        distances, corridors = corridors_graph(rays, step.observed)
        gaps = least_of_pairs(rays, (distances - rays.rays["rim"]).at_least(0))
        lengths = (corridors[range(rays.n_sectors)] / SIGHT_RADII).clip(0, 1).map("Sqrt")
        return [1 / (1 + gaps), lengths]


@kernel
def _write(rays: Rays, first: int, arrays: tuple[Step, Sight]) -> None:
    step, sight = arrays
    pairs, count = rays.n_sectors // 2, len(rays.rays)
    for row in step.rows:
        find_corridors(rays, step.observations[row], sight)
        inputs = step.out[row, first:]
        for k in range(count):
            nearness = 1 / (1 + max(sight.distances[k] - rays.rays[k].rim, 0.0))
            at = k // 2 if k < rays.n_sectors else k - pairs
            inputs[at] = max(inputs[at], nearness) if k % 2 and k < rays.n_sectors else nearness
        for k in range(rays.n_sectors):
            inputs[count - pairs + k] = math.sqrt(clip(sight.corridors[k] / SIGHT_RADII, 0.0, 1.0))
