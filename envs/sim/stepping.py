"""The parts of a step that surround Pymunk's, shared by the bridge and its public twin."""

import math

import numpy as np

from ...utils.jit import Record, kernel, when
from .chassis import STEP_SECONDS, SUBSTEP_SECONDS
from .contacts import broad_phase, count_ramming, find_robot_contacts, find_wall_contacts
from .people import ACCELERATION_RADII, find_people_contacts, note_rest, walk
from .state import SPACE_LIFETIME, TRAIL_POINTS, Bodies

# Pymunk has no continuous collision detection: a body sinks into a wall by up to one advance.
_DEEPEST_RADII = 0.09
_ROBOTS_IN_A_CRUSH = 60
# A scoop's tips sweep faster than its wheels, and may meet a puck anywhere. The number is fixed
# because the solver starts from its last impulses, and a change of slice would shoot pucks away.
_SLICES_WITH_PUCKS = 3
_MOST_ITERATIONS = 40
_ITERATIONS_WITH_PUCKS = 5
_ITERATIONS_WITH_PEOPLE = 8
_SMALL_TEAM = 4
_TRAIL_SPACING_RADII = 0.5

NOT_STEPPED = -1


@kernel
def _needs_rebuild(world: Record) -> bool:
    return world.wants_walls or world.space_age >= SPACE_LIFETIME


@kernel
def any_needs_rebuild(bodies: Bodies, ids: np.ndarray) -> bool:
    """Tell whether a world's log is full, or its Space unfinished. It must not be stepped."""
    outdated = False
    for w in ids:
        outdated |= _needs_rebuild(bodies.worlds[w])
    return outdated


@kernel
def begin_step(bodies: Bodies, w: int) -> None:
    """Log the commands, and remember the poses from which the step starts."""
    age = bodies.worlds[w].space_age
    for i in range(bodies.robots.shape[1]):
        robot = bodies.robots[w, i]
        robot.last_x, robot.last_y, robot.last_heading = robot.x, robot.y, robot.heading
        robot.bumps = 0
        for wheel in range(2):
            bodies.log[age, w, i, wheel] = bodies.wheels[w, i, wheel]
    for k in range(bodies.people.shape[1]):
        for axis in range(2):
            bodies.log[age, w, bodies.robots.shape[1] + k, axis] = bodies.people[w, k].wanted[axis]


@kernel
def _iterations(bodies: Bodies, w: int) -> int:
    """Each iteration of the solver passes a push on by one body, so only a crowd needs many.

    So does a wedge, whose walls nearly undo each other's push.
    """
    if bodies.worlds[w].is_wedged and not bodies.pucks.shape[1]:
        return _MOST_ITERATIONS
    crowd = max(bodies.worlds[w].crowd, min(bodies.robots.shape[1], _SMALL_TEAM))
    fewest = _ITERATIONS_WITH_PUCKS if bodies.pucks.shape[1] else 0
    fewest = _ITERATIONS_WITH_PEOPLE if bodies.people.shape[1] else fewest
    return max(min(2 + crowd, _MOST_ITERATIONS), fewest)


@kernel
def _fine_slices(bodies: Bodies, w: int) -> int:
    """Return slices so short that no corner, and no person, gets far into anything unnoticed."""
    chassis, others, slices = bodies.chassis, 0.0, 1
    deepest = _DEEPEST_RADII * chassis.inner_radius
    for person in bodies.people[w]:
        others = max(others, math.sqrt(person.vx**2 + person.vy**2) * SUBSTEP_SECONDS)
    for robot in bodies.robots[w]:
        speed = math.sqrt(robot.vx**2 + robot.vy**2)
        speed += abs(robot.spin) * chassis.radius * (bodies.footprint is not None)
        # Within a sliced substep the force already changes the speed.
        advance = (speed + chassis.max_acceleration * SUBSTEP_SECONDS / 2) * SUBSTEP_SECONDS
        if bodies.robots.shape[1] > 1:
            others = 2 * chassis.max_speed * SUBSTEP_SECONDS
        if robot.robot_gap < advance + others:
            slices = max(slices, math.ceil((advance + others) / deepest))
        elif robot.wall_gap < speed * SUBSTEP_SECONDS:
            slices = max(slices, math.ceil(advance / deepest))
    return slices


@kernel
def _walk_people(bodies: Bodies, w: int) -> None:
    for person in bodies.people[w]:
        walk(person, bodies.chassis)
    left, right = bodies.wheels[w, 0, 0], bodies.wheels[w, 0, 1]
    note_rest(bodies.robots[w, 0], bodies.chassis, left, right)
    count_ramming(bodies, w, left, right)


@kernel
def begin_substep(bodies: Bodies, w: int) -> tuple[int, int]:
    """Set the forces. Return in how many slices Pymunk takes this substep, and its iterations.

    It is one slice unless a hard impact is possible, so open floor pays nothing for firm walls.
    """
    world, chassis = bodies.worlds[w], bodies.chassis
    when(bodies.has_people, _walk_people)(bodies, w)
    advance, deepest = chassis.max_speed * SUBSTEP_SECONDS, _DEEPEST_RADII * chassis.radius
    slices, is_touching = 1, False
    for i in range(bodies.robots.shape[1]):
        robot = bodies.robots[w, i]
        is_touching |= robot.bumper
        chassis.drive.set_forces(
            world, robot, chassis, bodies.wheels[w, i, 0], bodies.wheels[w, i, 1]
        )
        room = max(robot.wall_gap, 0.0) + deepest
        too_fast = (robot.vx**2 + robot.vy**2) * SUBSTEP_SECONDS**2 > room**2
        if too_fast or robot.robot_gap < 2 * advance:
            # The solver passes on a crowd's push imperfectly, and less so in shorter slices.
            is_squeezed = robot.wall_gap < 0 and robot.robot_gap < 0
            crowding = 1 + is_squeezed * (bodies.robots.shape[1] // _ROBOTS_IN_A_CRUSH)
            slices = max(slices, math.ceil(advance / deepest) * crowding)
    slices = when(bodies.fine_contacts, _fine_slices)(bodies, w) or slices
    # Pymunk begins from its last impulses, scaled up for a longer slice, and can take back only
    # the unscaled ones. The rest would throw a robot back faster than it came, or out of a wedge.
    if world.is_wedged or (is_touching and world.slices > 2 * slices):
        slices = max(slices, world.slices)
    world.slices = slices
    return _SLICES_WITH_PUCKS if bodies.pucks.shape[1] else slices, _iterations(bodies, w)


@kernel
def end_substep(bodies: Bodies, w: int) -> None:
    """Find the contacts at the new positions."""
    world, robots, scoops = bodies.worlds[w], bodies.robots[w], bodies.pucks.shape[1] > 0
    chassis, footprint = bodies.chassis, bodies.footprint
    find_wall_contacts(world, robots, chassis, footprint, scoops)
    when(bodies.has_team, find_robot_contacts)(
        world, robots, bodies.touching[w], bodies.crowds[w], chassis, footprint, scoops
    )
    when(bodies.has_people, find_people_contacts)(
        world, robots[0], bodies.people[w], chassis, footprint
    )


@kernel
def _ask_for_peoples_walls(bodies: Bodies, w: int) -> None:
    robot = bodies.robots[w, 0]
    for person in bodies.people[w]:
        speed = math.sqrt(person.vx**2 + person.vy**2)
        speed += ACCELERATION_RADII * person.radius * STEP_SECONDS
        shove = 2 * bodies.chassis.max_speed * STEP_SECONDS
        distance = math.sqrt((person.x - robot.x) ** 2 + (person.y - robot.y) ** 2)
        reach = person.radius + speed * STEP_SECONDS
        reach += shove * (distance < reach + bodies.chassis.radius + shove)
        broad_phase(bodies.worlds[w], person.x, person.y, reach, reach)


@kernel
def end_step(bodies: Bodies, w: int) -> bool:
    """Count the step and extend the trails. Return whether the Space needs a rebuild."""
    world = bodies.worlds[w]
    world.steps += 1
    world.space_age += 1
    for i in range(bodies.robots.shape[1]):
        robot = bodies.robots[w, i]
        bodies.chassis.drive.count_slip(robot)
        robot.path_length += math.sqrt(
            (robot.x - robot.last_x) ** 2 + (robot.y - robot.last_y) ** 2
        )
        if robot.path_length >= robot.trail_length * _TRAIL_SPACING_RADII * bodies.chassis.radius:
            point = bodies.trails[w, i, robot.trail_length % TRAIL_POINTS]
            point[0], point[1] = robot.last_x - world.walls.x0, robot.last_y - world.walls.y0
            robot.trail_length += 1
    when(bodies.has_people, _ask_for_peoples_walls)(bodies, w)
    return _needs_rebuild(world)


@kernel
def find_contacts(bodies: Bodies, ids: np.ndarray) -> None:
    """Find the contacts and nearby walls in worlds that have not moved."""
    for w in ids:
        end_substep(bodies, w)
        when(bodies.has_people, _ask_for_peoples_walls)(bodies, w)
