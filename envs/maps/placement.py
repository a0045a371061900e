"""Putting robots and goals in a layout: where the user says, or at random."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...utils.errors import InputError
from ...utils.jit import kernel
from ...utils.settings import checked
from ..sim.chassis import ROBOT
from ..sim.contacts import footprint_gap
from ..sim.footprint import ROUND, robot_gap
from ..sim.rays import in_sight
from ..sim.walls import is_floor, wall_distance
from .grid import Grid
from .layout import Bounds, Layout
from .regions import NoRoomError, Regions

# A random start leaves this share of a radius free all round.
_ELBOW_ROOM = 1.25
_CANDIDATES = (8, 512)  # for each place that is wanted, at the first try and the second


def as_numbers(name: str, value: Any, shape: tuple[int, ...], form: str) -> np.ndarray:
    """Return a reset option as finite numbers of this shape. `form` shows it in the error."""
    try:
        numbers = np.array(value, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    fits = numbers.squeeze().shape == np.empty(shape).squeeze().shape
    if not fits or not np.isfinite(numbers).all():
        raise InputError(f"The option {name!r} must be finite numbers, {form}, not {value!r}.")
    return numbers.reshape(shape)


def given_starts(
    value: Any, layout: Layout, n_robots: int, radius: float, footprint: np.ndarray = ROUND
) -> np.ndarray:
    """Return the poses of the `start` option, if every robot has room there.

    With a `footprint`, `radius` is that of the circle round it.
    """
    form = f"one [x, y, heading] for each of {n_robots} robot(s)"
    poses = as_numbers("start", value, (n_robots, 3), form)
    for i, (x, y, _) in enumerate(poses.tolist()):
        clearance = layout.walls.clearance(x, y, radius)
        fits = clearance >= radius - 1e-9
        if len(footprint) and clearance and not fits:
            robot = _standing_at(poses[i])
            fits = footprint_gap(layout.walls.index[0], footprint, robot, radius) >= -1e-9
        if not fits:
            room = f"at least the robot's radius, {radius:g} m, from any wall"
            raise NoRoomError(
                f"The start ({x:.10g}, {y:.10g}) is inside a wall, or outside the layout "
                f"{layout.name}. Choose open floor "
                f"{'with room for the footprint at that heading' if len(footprint) else room}."
            )
        distances = np.hypot(*(poses[:i, :2] - (x, y)).T) if i else np.empty(0)
        crowded = [
            j
            for j in np.flatnonzero(distances < 2 * radius - 1e-9)
            if not len(footprint)
            or robot_gap(footprint, _standing_at(poses[i]), _standing_at(poses[j])) < -1e-9
        ]
        if len(crowded):
            raise NoRoomError(
                f"The starts of robots {crowded[0]} and {i} overlap. "
                f"Keep their centres at least {2 * radius:g} m apart."
            )
    return poses


def _standing_at(pose: np.ndarray) -> Any:
    robot = np.zeros(1, ROBOT)
    robot[["x", "y", "cos", "sin"]] = (pose[0], pose[1], math.cos(pose[2]), math.sin(pose[2]))
    return robot[0]


def sample_poses(
    layout: Layout,
    candidates: Iterable[np.ndarray],
    n_robots: int,
    radius: float,
    rng: np.random.Generator,
    link_range: float = 0.0,
) -> np.ndarray:
    """Return poses that face anywhere, at the first points with room in a set of candidates.

    Each further set is tried only if the team did not fit. With a `link_range`, each robot is
    also within that range and in sight of an earlier one.
    """
    walls, count = layout.walls, 0
    for points in candidates:
        poses = (rng.random((n_robots, 3)) - 0.5) * 2 * math.pi
        count = _fit(walls.segments, walls.index, points, _ELBOW_ROOM * radius, link_range, poses)
        if count == n_robots:
            return poses
    raise too_many_robots(layout, n_robots, count)


def starts_in_zone(
    layout: Layout, zone: Bounds, n_robots: int, radius: float, rng: np.random.Generator
) -> np.ndarray:
    """Return poses drawn evenly from the places in `zone` that have room."""
    x0, y0, x1, y1 = zone
    counts = (share * n_robots for share in (4, 64, 512))
    candidates = (rng.random((count, 2)) * (x1 - x0, y1 - y0) + (x0, y0) for count in counts)
    return sample_poses(layout, candidates, n_robots, radius, rng)


def default_starts(
    layout: Layout, n_robots: int, radius: float, rng: np.random.Generator, footprint: np.ndarray
) -> np.ndarray:
    """Return the layout's own starts if it has enough, or else poses in its largest region."""
    if len(layout.starts) >= n_robots:
        chosen = list(layout.starts)
        if len(chosen) > n_robots:
            chosen = [chosen[i] for i in rng.choice(len(chosen), n_robots, replace=False)]
        poses = [[*start, rng.uniform(-math.pi, math.pi)][:3] for start in chosen]
        return given_starts(poses, layout, n_robots, radius, footprint)
    regions = regions_for(layout, radius)
    candidates = (random_points(regions, regions.largest, n * n_robots, rng) for n in _CANDIDATES)
    return sample_poses(layout, candidates, n_robots, radius, rng)


def regions_for(layout: Layout, radius: float) -> Regions:
    """Return where a robot can go, on a grid that is fine enough for its size."""
    return Regions.of(layout, Grid.covering(layout.bounds, radius / 2), radius)


def region_near(regions: Regions, point: np.ndarray, within: float) -> np.ndarray:
    """Return the cells of the region at a point, or of the largest if the point is in a nook."""
    label = regions.label_near(point, within)
    if label in (0, regions.labels.flat[regions.largest[0]]):
        return regions.largest
    return np.flatnonzero(regions.labels == label)


def random_points(
    regions: Regions, cells: np.ndarray, count: int, rng: np.random.Generator, jitter: bool = True
) -> np.ndarray:
    """Return points anywhere in some cells, or with no `jitter` at their centres."""
    centres = regions.grid.centres(cells[rng.integers(len(cells), size=count)])
    return centres + (rng.random((count, 2)) - 0.5) * regions.grid.cell if jitter else centres


def first_clear(layout: Layout, points: np.ndarray, clearance: float) -> np.ndarray | None:
    """Return the first point that is so far from every wall."""
    clear = (p for p in points if layout.walls.clearance(p[0], p[1], clearance) >= clearance)
    return next(clear, None)


def free_point(
    layout: Layout,
    radius: float,
    origin: np.ndarray,
    rng: np.random.Generator,
    zone: Any,
    clearance: float | None,
) -> np.ndarray:
    """Return a random point in a zone, to which a robot can drive from `origin`."""
    regions = regions_for(layout, radius)
    room = max(checked("clearance", clearance, float | None, 0) or 0.0, radius)
    cells, box = region_near(regions, origin, 2 * radius), np.array(layout.bounds)
    if zone is not None:
        if layout.start_area is not None:  # The zone may lie out of doors.
            cells = np.flatnonzero(regions.labels == regions.labels.flat[cells[0]])
        box = as_numbers("zone", zone, (4,), "(x0, y0, x1, y1)")
        centres, reach = regions.grid.centres(cells), regions.grid.cell / 2
        cells = cells[((centres + reach > box[:2]) & (centres - reach < box[2:])).all(axis=1)]
    for count in (*_CANDIDATES, 8 * len(cells)) if len(cells) else ():
        points = random_points(regions, cells, count, rng)
        inside = points[((points >= box[:2]) & (points <= box[2:])).all(axis=1)]
        if (point := first_clear(layout, inside, room)) is not None:
            return point
    raise NoRoomError(
        f"The robot can reach no point in {tuple(box.tolist())} that is {room:g} m from every wall "
        f"of the layout {layout.name}. Widen the zone, or ask for less clearance."
    )


def too_many_robots(layout: Layout, n_robots: int, placed: int) -> NoRoomError:
    """Return the error for a team that does not fit."""
    return NoRoomError(
        f"{n_robots} robots do not fit in the layout {layout.name}: there was room for "
        f"{placed}. Use a smaller n_robots or a larger layout."
    )


@kernel
def _fit(
    segments: np.ndarray,
    indexes: np.ndarray,
    candidates: np.ndarray,
    room: float,
    link_range: float,
    poses: np.ndarray,
) -> int:
    count = 0
    for candidate in range(len(candidates)):
        x, y = candidates[candidate, 0], candidates[candidate, 1]
        fits = wall_distance(indexes[0], x, y, room) >= room
        linked = count == 0 or link_range == 0
        for other in range(count):
            other_x, other_y = poses[other, 0], poses[other, 1]
            squared = (x - other_x) ** 2 + (y - other_y) ** 2
            fits = fits and squared >= 4 * room * room
            if not fits:
                break
            if not linked and squared < link_range * link_range:
                linked = in_sight(indexes[0], x, y, other_x, other_y)
        if fits and linked and is_floor(segments, x, y):
            poses[count, 0], poses[count, 1] = x, y
            count += 1
            if count == len(poses):
                break
    return count
