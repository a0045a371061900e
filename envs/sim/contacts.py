"""Bumpers, the count of collisions, and which walls a Space needs next.

Pymunk resolves contacts. They are observed here, from the geometry after each substep, because
its own list misses short contacts and keeps separated pairs for a while.
"""

import math

import numpy as np

from ...utils.geometry import turned
from ...utils.jit import Record, kernel
from ...utils.pointers import record_at
from ...utils.union_find import join, separate, tally
from .chassis import STEP_SECONDS, SUBSTEP_SECONDS, Chassis, count_collision
from .footprint import Footprint, robot_gap, wall_gap
from .people import COUNTED, EXCUSED, gap_to_person, is_shoved, still_speed
from .scoop import GUARD_RADIUS, SCOOP_REACH, guard_centre, guard_gap
from .state import WALL_ABSENT, WALL_STATE, WALL_WANTED, Bodies
from .walls import SEGMENT, cells_within, entries_in, squared_distance, wall_distance

LOOKOUT_RADII = 2.5
# A contact ends only once this share of a radius opens up, so that chatter is one collision.
_RELEASE_RADII = 0.02
_NUDGE_RADII = 1e-4
# The cosine between the normals of two walls that meet at 30 degrees.
_OPPOSITE = -0.866


@kernel
def _touches(gap: float, touched: bool, chassis: Chassis) -> bool:
    return gap < (_RELEASE_RADII * chassis.inner_radius if touched else 0.0)


@kernel
def broad_phase(world: Record, x: float, y: float, within_reach: float, lookout: float) -> float:
    """Ask for each wall within reach. Return the distance to the nearest, at most `lookout`."""
    index = world.walls
    nearest = lookout**2
    left, bottom, right, top = cells_within(
        index, x - lookout, y - lookout, x + lookout, y + lookout
    )
    for row in range(bottom, top + 1):
        first, stop = entries_in(index, row, left, right)
        for entry in range(first, stop):
            segment = record_at(index.entries, entry, SEGMENT)
            squared = squared_distance(segment, x, y)
            nearest = min(nearest, squared)
            wall = record_at(world.wall_states, segment.number, WALL_STATE)
            # One branch that is seldom taken is faster than two that are hard to predict.
            if squared < within_reach**2 * (wall.state == WALL_ABSENT):
                wall.state = WALL_WANTED
                world.wants_walls = True
    return math.sqrt(nearest)


@kernel
def footprint_gap(index: Record, footprint: np.ndarray, robot: Record, within: float) -> float:
    """Return the least gap from a footprint to the walls `within` a distance of its centre."""
    x, y, gap = robot.x, robot.y, math.inf
    left, bottom, right, top = cells_within(index, x - within, y - within, x + within, y + within)
    for row in range(bottom, top + 1):
        first, stop = entries_in(index, row, left, right)
        for entry in range(first, stop):
            segment = record_at(index.entries, entry, SEGMENT)
            if squared_distance(segment, x, y) <= within * within:
                gap = min(gap, wall_gap(footprint, robot, segment))
    return gap


@kernel
def _find_wall_gap(world: Record, robot: Record, chassis: Chassis, footprint: Footprint) -> None:
    """Far from walls, a polygon is given the gap of the circle round it, which is no larger."""
    advance = chassis.max_speed * STEP_SECONDS
    within_reach = chassis.radius + 2 * advance
    lookout = max((1 + LOOKOUT_RADII) * chassis.radius, within_reach)
    robot.wall_gap = broad_phase(world, robot.x, robot.y, within_reach, lookout) - chassis.radius
    if footprint is not None and robot.wall_gap < advance:
        gap = footprint_gap(world.walls, footprint, robot, chassis.radius + advance)
        robot.wall_gap = min(gap, advance)


@kernel
def _gap_to(segment: Record, robot: Record, chassis: Chassis, footprint: Footprint) -> float:
    if footprint is not None:
        return wall_gap(footprint, robot, segment)
    return math.sqrt(squared_distance(segment, robot.x, robot.y)) - chassis.radius


@kernel
def _direction_off(
    segment: Record, robot: Record, chassis: Chassis, footprint: Footprint, gap: float
) -> tuple[float, float]:
    """Return the normal of a contact: the direction in which its gap grows fastest."""
    x, y, nudge = robot.x, robot.y, _NUDGE_RADII * chassis.inner_radius
    robot.x = x + nudge
    away_x = (_gap_to(segment, robot, chassis, footprint) - gap) / nudge
    robot.x, robot.y = x, y + nudge
    away_y = (_gap_to(segment, robot, chassis, footprint) - gap) / nudge
    robot.y = y
    return away_x, away_y


@kernel
def _is_wedged(index: Record, robot: Record, chassis: Chassis, footprint: Footprint) -> bool:
    """Tell whether two walls touch a robot from opposite sides, and note the way off the last."""
    margin, is_wedged = _RELEASE_RADII * chassis.inner_radius, False
    x, y, within = robot.x, robot.y, chassis.radius + margin
    first_x = first_y = robot.away_x = robot.away_y = 0.0
    left, bottom, right, top = cells_within(index, x - within, y - within, x + within, y + within)
    for row in range(bottom, top + 1):
        first, stop = entries_in(index, row, left, right)
        for entry in range(first, stop):
            segment = record_at(index.entries, entry, SEGMENT)
            if squared_distance(segment, x, y) > within * within:
                continue
            gap = _gap_to(segment, robot, chassis, footprint)
            if gap < margin:
                away_x, away_y = _direction_off(segment, robot, chassis, footprint, gap)
                is_wedged |= away_x * first_x + away_y * first_y < _OPPOSITE
                is_wedged |= away_x * robot.away_x + away_y * robot.away_y < _OPPOSITE
                robot.away_x, robot.away_y = away_x, away_y
                if first_x == first_y == 0:
                    first_x, first_y = away_x, away_y
    return is_wedged


@kernel
def find_wall_contacts(
    world: Record, robots: np.ndarray, chassis: Chassis, footprint: Footprint, scoops: bool
) -> None:
    """Bring the gaps, bumpers and collision counts up to date, as if each robot were alone."""
    world.is_wedged = False
    for robot in robots:
        robot.cos, robot.sin = math.cos(robot.heading), math.sin(robot.heading)
        _find_wall_gap(world, robot, chassis, footprint)
        gap = robot.wall_gap
        if scoops and gap < SCOOP_REACH:
            x, y = guard_centre(robot)
            gap = min(gap, wall_distance(world.walls, x, y, SCOOP_REACH) - GUARD_RADIUS)
        on_wall = _touches(gap, robot.on_wall, chassis)
        if on_wall and not robot.on_wall:
            robot.is_excused = is_shoved(world, robot)
            if not robot.is_excused:
                count_collision(world, robot)
        if on_wall:
            world.is_wedged |= _is_wedged(world.walls, robot, chassis, footprint)
        robot.on_wall = robot.bumper = on_wall
        robot.robot_gap = LOOKOUT_RADII * chassis.radius


@kernel
def find_robot_contacts(
    world: Record,
    robots: np.ndarray,
    touching: np.ndarray,
    crowds: np.ndarray,
    chassis: Chassis,
    footprint: Footprint,
    scoops: bool,
) -> None:
    """Add the contacts between robots to those with walls, and size the largest crowd."""
    lookout = (2 + LOOKOUT_RADII) * chassis.radius
    closing = 2 * chassis.max_speed * SUBSTEP_SECONDS
    labels, sizes = crowds[0], crowds[1]
    separate(labels)
    for i in range(len(robots)):
        for j in range(i):
            one, other = robots[i], robots[j]
            squared = (one.x - other.x) ** 2 + (one.y - other.y) ** 2
            if squared < lookout**2:
                gap = math.sqrt(squared) - 2 * chassis.radius
                if footprint is not None:
                    gap = robot_gap(footprint, one, other)
                nearest = gap
                if scoops:
                    nearest = min(nearest, guard_gap(one, other, chassis.radius))
                    nearest = min(nearest, guard_gap(other, one, chassis.radius))
                if nearest < closing:
                    join(labels, i, j)
                touches = _touches(nearest, touching[i, j], chassis)
                begun = touches and not touching[i, j]
                touching[i, j] = touches
                world.collisions += begun
                for robot in (one, other):
                    robot.robot_gap = min(robot.robot_gap, gap)
                    robot.bumper |= touches
                    robot.bumps += begun
    world.crowd = sizes[tally(labels, sizes)[1]]
    # Robots that stand abreast can be wedged as one.
    for i in range(len(robots) if world.crowd > 1 else 0):
        for j in range(i if robots[i].on_wall else 0):
            one, other = robots[i], robots[j]
            if other.on_wall and one.away_x * other.away_x + one.away_y * other.away_y < _OPPOSITE:
                world.is_wedged |= labels[i] == labels[j]


@kernel
def _gap_to_walls(index: Record, robot: Record, chassis: Chassis, footprint: Footprint) -> float:
    if footprint is not None:
        return footprint_gap(index, footprint, robot, 2 * chassis.radius)
    return wall_distance(index, robot.x, robot.y, 2 * chassis.radius) - chassis.radius


@kernel
def count_ramming(bodies: Bodies, w: int, left: float, right: float) -> None:
    """A contact that a person caused is excused only until the robot is told to drive into it."""
    world, robot, chassis = bodies.worlds[w], bodies.robots[w, 0], bodies.chassis
    if robot.rests or not robot.bumper:
        return
    speed, turn_rate, _ = chassis.drive.twist_of_wheels(left, right)
    # Where the command would take it in a time so short that a wheel at top speed goes `nudge`.
    nudge = _NUDGE_RADII * chassis.inner_radius
    closer = still_speed(chassis.max_speed) / chassis.max_speed * nudge
    pose = (robot.x, robot.y, robot.cos, robot.sin)
    footprint = bodies.footprint
    for person in bodies.people[w]:
        gap = gap_to_person(robot, person, chassis, footprint)
        if person.touch == EXCUSED and gap < 0:
            _nudge(robot, speed * nudge, turn_rate * nudge)
            if gap_to_person(robot, person, chassis, footprint) < gap - closer:
                person.touch = COUNTED
                count_collision(world, robot)
            robot.x, robot.y, robot.cos, robot.sin = pose
    if robot.is_excused and robot.wall_gap < 0:
        _nudge(robot, speed * nudge, turn_rate * nudge)
        if _gap_to_walls(world.walls, robot, chassis, footprint) < robot.wall_gap - closer:
            robot.is_excused = False
            count_collision(world, robot)
        robot.x, robot.y, robot.cos, robot.sin = pose


@kernel
def _nudge(robot: Record, ahead: float, angle: float) -> None:
    robot.x, robot.y = robot.x + ahead * robot.cos, robot.y + ahead * robot.sin
    robot.cos, robot.sin = turned(robot.cos, robot.sin, angle)
