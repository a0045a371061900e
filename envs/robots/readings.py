"""A kernel for each kind of sensor. It fills one robot's readings, in SI units, with noise."""

import math
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from ...utils.geometry import clip, wrap_angle
from ...utils.jit import Record, Switch, kernel, record_type
from ...utils.noise import normal, peek_normal, skip, uniform
from ...utils.pointers import stack_array
from ..sim.chassis import Chassis, in_frame
from ..sim.cones import ROOM, gather_fronts, nearest_front, suits_cones
from ..sim.contacts import LOOKOUT_RADII
from ..sim.footprint import Footprint, point_gap
from ..sim.rays import (
    Beams,
    Cone,
    disc_echo,
    fan_echoes,
    in_sight,
    squared_echo,
    suits_fan,
    wall_echo,
)

_SLACK = 1e-3  # m, far more than any rounding


class Kind(IntEnum):
    """Which kernel reads a sensor. The first three have beams."""

    RANGES, INFRARED, OBSTACLES, RANGE_AND_BEARING, WHEELS, BUMPER, ODOMETRY, COMPUTED = range(8)
    COMPUTED_FROM_NOISE = 8  # The task finds a standard normal draw in the first column.
    LIDAR = 9  # It has a stage of its own, so that tasks without one never compile it.


SENSOR = record_type(
    **dict.fromkeys(("kind", "first", "stop"), "i8"),  # It fills the columns from first to stop.
    **dict.fromkeys(("centred", "forward"), "?"),  # as in Beams
    **dict.fromkeys(("offset", "min_range", "max_range", "error"), "f8"),
    origin=("f8", (2,)),  # from which odometry's raw x and y count
    **dict.fromkeys(("distances", "counts"), ("f8", (6,))),  # an infrared sensor's response
    **dict.fromkeys(("count_error", "ambient_counts"), "f8"),
)


def beams(
    angles: Sequence[float] | np.ndarray,
    max_range: float,
    *,
    cone: float = 0.0,
    mounts: np.ndarray | None = None,
    offset: float = 0.0,
    min_range: float = 0.0,
    error: float = 0.0,
) -> Beams:
    """Describe beams at `angles`, each `cone` wide (radians), from `mounts` or the centre."""
    right, left = np.asarray(angles) - cone / 2, np.asarray(angles) + cone / 2
    mount_x, mount_y = np.zeros((2, len(right))) if mounts is None else mounts.T
    columns = (mount_x, mount_y, np.cos(right), np.sin(right), np.cos(left), np.sin(left))
    x, y, right_x, right_y, left_x, left_y = (np.array(c, np.float32) for c in columns)
    forward = bool(min(right_x.min(), left_x.min()) >= 0)
    ranges = (float(offset), float(min_range), float(max_range), float(error))
    return Beams(x, y, right_x, right_y, left_x, left_y, mounts is None, forward, *ranges)


@kernel
def beam_cone(robot: Record, sensor: Beams, beam: int, radius: float) -> Cone:
    """Return a beam in the world's frame."""
    # A mount on the rim of a robot pressed into a wall would look out from behind the wall.
    inward = 1 + min(robot.wall_gap - 1e-6, 0.0) / radius
    x, y = sensor.mount_x[beam] * inward, sensor.mount_y[beam] * inward
    cos, sin = robot.cos, robot.sin
    return Cone(
        robot.x + x * cos - y * sin,
        robot.y + x * sin + y * cos,
        sensor.right_x[beam] * cos - sensor.right_y[beam] * sin,
        sensor.right_x[beam] * sin + sensor.right_y[beam] * cos,
        sensor.left_x[beam] * cos - sensor.left_y[beam] * sin,
        sensor.left_x[beam] * sin + sensor.left_y[beam] * cos,
    )


@kernel
def _footprint_echo(cone: Cone, robot: Record, footprint: np.ndarray) -> float:
    x, y = in_frame(robot, cone.x, cone.y)
    cos, sin = robot.cos, robot.sin
    right = cone.right_x * cos + cone.right_y * sin, cone.right_y * cos - cone.right_x * sin
    left = cone.left_x * cos + cone.left_y * sin, cone.left_y * cos - cone.left_x * sin
    seen, nearest = Cone(x, y, right[0], right[1], left[0], left[1]), math.inf
    for edge in footprint:
        nearest = min(nearest, squared_echo(edge, seen))
    return math.sqrt(nearest)


@kernel
def _add_robot_echoes(
    robots: np.ndarray,
    i: int,
    chassis: Chassis,
    footprint: Footprint,
    sensor: Beams,
    distances: np.ndarray,
) -> None:
    """Shorten the distances, which count from the mounts, where another robot is in the way."""
    reach = sensor.offset + sensor.max_range + 2 * chassis.radius
    for j in range(len(robots)):
        other = robots[j]
        if j != i and (other.x - robots[i].x) ** 2 + (other.y - robots[i].y) ** 2 < reach**2:
            for beam in range(len(distances)):
                cone = beam_cone(robots[i], sensor, beam, chassis.inner_radius)
                echo = disc_echo(cone, other.x, other.y, chassis.radius)
                if footprint is not None and echo < distances[beam]:
                    is_inside = point_gap(footprint, *in_frame(other, cone.x, cone.y)) <= 0
                    echo = 0.0 if is_inside else _footprint_echo(cone, other, footprint)
                distances[beam] = min(distances[beam], echo)


@kernel
def _add_range_noise(world: Record, sensor: Beams, distances: np.ndarray) -> None:
    """Turn distances from the mounts into readings. With no echo, that is the range exactly."""
    error = np.float32(sensor.error * world.noise_level)
    offset = np.float32(sensor.offset)
    shortest, longest = np.float32(sensor.min_range), np.float32(sensor.max_range)
    for beam in range(len(distances)):
        distance = distances[beam] - offset
        noisy = distance + distance * error * peek_normal(world, beam + 1)
        distances[beam] = noisy if distance < longest else longest
    for beam in range(len(distances)):
        distances[beam] = min(max(distances[beam], shortest), longest)
    skip(world, len(distances))


@kernel
def _echo_cones(
    walls: Record, robot: Record, radius: float, sensor: Beams, distances: np.ndarray
) -> None:
    limit, farthest = sensor.offset + sensor.max_range, 0.0
    for beam in range(len(distances)):
        farthest = max(farthest, abs(sensor.mount_x[beam]) + abs(sensor.mount_y[beam]))
    fronts = stack_array(ROOM)
    count = gather_fronts(walls, robot, farthest + _SLACK, limit, fronts)
    for beam in range(len(distances)):
        distance = nearest_front(fronts, count, beam_cone(robot, sensor, beam, radius))
        distances[beam] = distance if distance < limit else math.inf


@kernel
def read_ranges(
    world: Record,
    robots: np.ndarray,
    i: int,
    chassis: Chassis,
    footprint: Footprint,
    has_team: Switch,
    has_mounts: Switch,
    sensor: Beams,
    out: np.ndarray,
) -> None:
    """Read the distance to the nearest wall or robot in each beam: a laser, sonars or the like."""
    robot, radius = robots[i], chassis.inner_radius
    limit = sensor.offset + sensor.max_range
    # The contact check has already ruled out anything within reach of a short radial beam.
    is_short = sensor.offset == radius and sensor.max_range < LOOKOUT_RADII * radius
    sees_walls = not is_short or robot.wall_gap < sensor.max_range
    sees_robots = len(robots) > 1 and (not is_short or robot.robot_gap < sensor.max_range)
    if not (sees_walls or sees_robots):
        for beam in range(len(out)):
            out[beam] = sensor.max_range
        skip(world, len(out))
        return
    if world.small_rooms:
        pass  # An earlier stage has swept the walls.
    elif sees_walls and sensor.centred and suits_fan(world.walls):
        fan_echoes(world.walls, robot, sensor, out)
    elif has_mounts is not None and suits_cones(world.walls, sensor):
        _echo_cones(world.walls, robot, radius, sensor, out)
    else:
        for beam in range(len(out)):
            distance = limit
            if sees_walls:
                distance = wall_echo(world.walls, beam_cone(robot, sensor, beam, radius), limit)
            out[beam] = distance if distance < limit else math.inf
    if has_team is not None and sees_robots:
        _add_robot_echoes(robots, i, chassis, footprint, sensor, out)
    _add_range_noise(world, sensor, out)


@kernel
def to_obstacles(sensor: Record, out: np.ndarray) -> None:
    """Turn ranges into 1 where there is an echo, and else 0."""
    for beam in range(len(out)):
        out[beam] = out[beam] < np.float32(sensor.max_range)


@kernel
def interpolate(x: float, xs: np.ndarray, ys: np.ndarray) -> float:
    """Read a piecewise linear table, whose `xs` either rise or fall, at a value within it."""
    k = 1
    while k < len(xs) - 1 and (x - xs[k]) * (xs[1] - xs[0]) > 0:
        k += 1
    return ys[k - 1] + (ys[k] - ys[k - 1]) * (x - xs[k - 1]) / (xs[k] - xs[k - 1])


@kernel
def to_infrared(world: Record, sensor: Record, out: np.ndarray) -> None:
    """Turn ranges into the counts of proximity sensors."""
    for beam in range(len(out)):
        if out[beam] < np.float32(sensor.max_range):
            counts = interpolate(out[beam], sensor.distances[:], sensor.counts[:])
            counts += world.noise_level * sensor.count_error * normal(world)
        else:
            counts = world.noise_level * uniform(world, 0.0, sensor.ambient_counts)
        out[beam] = clip(counts, 0.0, sensor.counts[0])


@kernel
def find_links(world: Record, robots: np.ndarray, reach: float, links: np.ndarray) -> None:
    """Note the distance between each two robots that have a radio link, and else infinity."""
    for i in range(len(robots)):
        for j in range(i):
            one, other = robots[i], robots[j]
            squared = (one.x - other.x) ** 2 + (one.y - other.y) ** 2
            is_linked = squared < reach**2 and in_sight(world.walls, one.x, one.y, other.x, other.y)
            links[i, j] = links[j, i] = math.sqrt(squared) if is_linked else math.inf


@kernel
def find_in_sight(
    worlds: np.ndarray, robots: np.ndarray, points: np.ndarray, seen: np.ndarray, ids: np.ndarray
) -> None:
    """Note whether no wall hides each robot's point. `points` and `seen` have a row for each id."""
    for row, w in enumerate(ids):
        for i in range(robots.shape[1]):
            robot, x, y = robots[w, i], points[row, i, 0], points[row, i, 1]
            is_here = abs(x - robot.x) + abs(y - robot.y) < 1e-9
            seen[row, i] = is_here or in_sight(worlds[w].walls, robot.x, robot.y, x, y)


@kernel
def read_range_and_bearing(
    world: Record, robots: np.ndarray, i: int, sensor: Record, links: np.ndarray, out: np.ndarray
) -> None:
    """Read the nearest linked robot's distance in each sector. `links[j]` is that to robot j."""
    robot, sectors = robots[i], len(out)
    for sector in range(sectors):
        out[sector] = sensor.max_range
    for j in range(len(robots)):
        if links[j] < sensor.max_range:
            bearing = math.atan2(robots[j].y - robot.y, robots[j].x - robot.x) - robot.heading
            bearing += world.noise_level * uniform(world, -sensor.error, sensor.error)
            sector = math.floor(bearing / (2 * math.pi) * sectors + 0.5) % sectors
            out[sector] = min(out[sector], links[j])


@kernel
def read_odometry(
    world: Record, robot: Record, chassis: Chassis, sensor: Record, out: np.ndarray
) -> None:
    """Read x, y and heading. Call it once a step."""
    chassis.drive.count_odometry(world, robot, sensor.error)
    out[0] = robot.x - sensor.origin[0] + robot.drift_x
    out[1] = robot.y - sensor.origin[1] + robot.drift_y
    out[2] = wrap_angle(robot.heading + robot.drift_heading)
