"""Where people walk: straight to a place in sight, and round whoever is in the way."""

import math

import numpy as np

from ....utils.jit import Record, kernel, record_type
from ....utils.noise import uniform
from ...sim.chassis import STEP_SECONDS
from ...sim.people import APART
from ...sim.walls import is_clear, wall_distance

WALKER = record_type(noise="u8", goal_x="f8", goal_y="f8", speed="f8", seconds_left="f8")

PERSON_RADIUS = 0.25
# Lengths are in a person's radii: 0.6 to 1.2 m/s, and walks of 1 to 8 m.
_SPEEDS, _WALKS = (2.4, 4.8), (4.0, 32.0)
_GOAL_DRAWS = 12
_PERSONAL_SPACE = 0.4
_FORESIGHT_SECONDS, _WALL_SECONDS = 3.0, 0.5
# Turns from the wanted direction, to the right first so that two who meet agree, and speeds.
_OPTIONS = np.array(
    [
        (math.cos(angle), math.sin(angle), speed)
        for speed in (1.0, 0.5)
        for angle in np.radians([0, -20, 25, -45, 50, -80, 85])
    ]
    + [(1.0, 0.0, 0.0), (-1.0, 0.0, 0.5)]
)


@kernel
def _choose_goal(index: Record, person: Record, walker: Record, room: float) -> None:
    """Take the farthest of a few places that can be reached in a straight line."""
    farthest = 0.0
    walker.goal_x, walker.goal_y = person.x, person.y
    for _ in range(_GOAL_DRAWS):
        angle, distance = (
            uniform(walker, 0.0, 2 * math.pi),
            uniform(walker, _WALKS[0], _WALKS[1]) * person.radius,
        )
        while distance > max(farthest, 2 * person.radius):
            x, y = person.x + distance * math.cos(angle), person.y + distance * math.sin(angle)
            if is_clear(index, person.x, person.y, x, y, room):
                walker.goal_x, walker.goal_y, farthest = x, y, distance
            distance *= 0.6
    walker.speed = uniform(walker, _SPEEDS[0], _SPEEDS[1]) * person.radius
    walker.seconds_left = 1.5 * farthest / walker.speed + 1


@kernel
def _urgency(person: Record, vx: float, vy: float, other: tuple[float, ...]) -> float:
    """Return 1 / the seconds until a person at this velocity would meet another disc, or 0."""
    x, y, other_vx, other_vy, radius = other
    dx, dy, closing_x, closing_y = x - person.x, y - person.y, vx - other_vx, vy - other_vy
    towards, squared = dx * closing_x + dy * closing_y, closing_x**2 + closing_y**2
    apart = dx * dx + dy * dy - (radius + (1 + _PERSONAL_SPACE) * person.radius) ** 2
    discriminant = towards * towards - squared * apart
    if towards <= 0 or discriminant <= 0:
        return 0.0
    seconds = max((towards - math.sqrt(discriminant)) / squared, STEP_SECONDS)
    return max(1 / seconds - 1 / _FORESIGHT_SECONDS, 0.0)


@kernel
def steer(
    index: Record, people: np.ndarray, walkers: np.ndarray, robot: Record, robot_radius: float
) -> None:
    """Set the velocity that each person wants. They ignore a robot whose radius is given as 0."""
    for k in range(len(people)):
        person, walker = people[k], walkers[k]
        room = wall_distance(index, person.x, person.y, 1.2 * person.radius) - 1e-6
        dx, dy = walker.goal_x - person.x, walker.goal_y - person.y
        walker.seconds_left -= STEP_SECONDS
        is_stopped = (
            person.touch != APART and dx * (robot.x - person.x) + dy * (robot.y - person.y) > 0
        )
        if dx * dx + dy * dy < person.radius**2 or walker.seconds_left <= 0 or is_stopped:
            _choose_goal(index, person, walker, room)
            dx, dy = walker.goal_x - person.x, walker.goal_y - person.y
        scale = walker.speed / max(math.sqrt(dx * dx + dy * dy), person.radius)
        lowest = math.inf
        for option in range(len(_OPTIONS)):
            cos, sin, share = _OPTIONS[option, 0], _OPTIONS[option, 1], _OPTIONS[option, 2]
            cost = math.sqrt((1 - share * cos) ** 2 + (share * sin) ** 2)
            if cost >= lowest:
                continue
            vx, vy = (dx * cos - dy * sin) * scale * share, (dx * sin + dy * cos) * scale * share
            for j in range(len(people)):
                if j != k:
                    other = people[j]
                    cost += _urgency(
                        person, vx, vy, (other.x, other.y, other.vx, other.vy, other.radius)
                    )
            if robot_radius > 0:
                cost += _urgency(
                    person, vx, vy, (robot.x, robot.y, robot.vx, robot.vy, robot_radius)
                )
            x, y = person.x + vx * _WALL_SECONDS, person.y + vy * _WALL_SECONDS
            if cost < lowest and is_clear(
                index, person.x, person.y, x, y, min(room, 1.1 * person.radius)
            ):
                lowest, person.wanted[0], person.wanted[1] = cost, vx, vy
