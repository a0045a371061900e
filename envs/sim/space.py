"""What is in one world's Pymunk Space. The bridge and its public twin each say how to add it."""

import itertools
import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from .chassis import MOTION_FIELDS, SUBSTEP_SECONDS
from .footprint import corners_of
from .people import MASS_IN_ROBOTS
from .scoop import (
    FLOOR_FRICTION_FORCE,
    GUARD_AHEAD,
    GUARD_RADIUS,
    PUCK_MASS,
    PUCK_RADIUS,
    SCOOP,
    SCOOP_RADIUS,
)
from .state import WALL_ADDED, WALL_WANTED, Bodies
from .walls import Walls

Point = tuple[float, float]
Handle = Any
"""A body or a shape, in whatever form the Space that made it knows it."""

_SLOP_RADII = 0.003
_BIAS = 0.2 ** (1 / SUBSTEP_SECONDS)  # a fifth of an overlap is left after a substep
_RESTING_SPEED = 1e-3
_SECONDS_TO_SLEEP = 0.15
_PYMUNKS_PERSISTENCE = 3
_THICK_WALL = 0.1
_CENTRE = (0.0, 0.0)


class Tuning(NamedTuple):
    """The settings of a Space, under Pymunk's names."""

    collision_slop: float
    collision_bias: float
    idle_speed_threshold: float
    sleep_time_threshold: float
    collision_persistence: int


class Filter(NamedTuple):
    """Two shapes meet if each is in the other's mask. Without a filter, a shape meets all."""

    categories: int
    mask: int


_PUCK = Filter(0b001, 0b111)
_FOR_PUCKS = Filter(0b010, 0b001)
_ABOVE_PUCKS = Filter(0b100, 0b100)


class WorldSpace(ABC):
    """A new Space that holds the bodies of world `w`. A reused one would not replay exactly."""

    def __init__(self, bodies: Bodies, w: int, walls: Walls) -> None:
        chassis, pucks = bodies.chassis, bodies.pucks[w]
        # Pymunk leaves a sleeping body out of every part of a step until something touches it.
        sleep = (_RESTING_SPEED, _SECONDS_TO_SLEEP) if len(pucks) else (0.0, math.inf)
        # Pymunk adds up the impulses of a contact that keeps breaking, as one in a wedge does.
        # When the slice then changes, the sum would throw the robot out.
        persistence = 1 if bodies.small_rooms else _PYMUNKS_PERSISTENCE
        self._open(Tuning(_SLOP_RADII * chassis.inner_radius, _BIAS, *sleep, persistence))
        self._walls = walls
        self.wall_states = np.zeros(len(walls.segments), np.uint8)
        mass, moment = chassis.mass, chassis.moment
        self.robots = [self._add_mover(r, mass, moment) for r in bodies.robots[w].tolist()]
        for body in self.robots:
            if bodies.footprint is not None:
                self._add_polygon(body, corners_of(bodies.footprint))
            else:
                self._add_circle(body, chassis.radius, _CENTRE, None)
        self.people = [
            self._add_disc(person.item(), MASS_IN_ROBOTS * chassis.mass, person["radius"], None)
            for person in bodies.people[w]
        ]
        self.pucks = [self._add_disc(p, PUCK_MASS, PUCK_RADIUS, _PUCK) for p in pucks.tolist()]
        if self.pucks:
            self._equip_for_pushing()

    def add_wanted_walls(self) -> None:
        """Add the walls that a robot has come near."""
        for number in (self.wall_states == WALL_WANTED).nonzero()[0].tolist():
            ax, ay, bx, by, radius, _ = self._walls.segments.item(number)
            if radius:
                self._add_circle(None, radius, (ax, ay), None)
            else:
                self._add_segment(None, (ax, ay), (bx, by), 0.0, None)
            self.wall_states[number] = WALL_ADDED

    def _add_mover(self, record: tuple[Any, ...], mass: float, moment: float) -> Handle:
        heading, x, y, vx, vy, spin = record[: len(MOTION_FIELDS)]
        return self._add_body(mass, moment, heading, (x, y), (vx, vy), spin)

    def _add_disc(
        self, record: tuple[Any, ...], mass: float, radius: float, only: Filter | None
    ) -> Handle:
        """Nothing has friction against its edge, so it never turns."""
        body = self._add_mover(record, mass, math.inf)
        self._add_circle(body, radius, _CENTRE, only)
        return body

    def _equip_for_pushing(self) -> None:
        for body in self.robots:
            self._add_circle(body, GUARD_RADIUS, (GUARD_AHEAD, 0.0), _ABOVE_PUCKS)
            for a, b in itertools.pairwise(SCOOP.tolist()):
                self._add_segment(body, a, b, SCOOP_RADIUS, _FOR_PUCKS)
        for body in self.pucks:
            self._add_floor_friction(body, FLOOR_FRICTION_FORCE)
        # Pucks are pushed at walls that no robot is near. Such an arena is convex, so its walls
        # can be thick on the outside, and nothing is squeezed through them.
        for ax, ay, bx, by, *_ in self._walls.segments.tolist():
            length = math.hypot(bx - ax, by - ay)
            out_x, out_y = (by - ay) / length * _THICK_WALL, (ax - bx) / length * _THICK_WALL
            a, b = (ax + out_x, ay + out_y), (bx + out_x, by + out_y)
            self._add_segment(None, a, b, _THICK_WALL, None)
        self.wall_states[:] = WALL_ADDED

    @abstractmethod
    def _open(self, tuning: Tuning) -> None:
        """Make the empty Space, with the baseline solver: the others depend on the processor."""

    @abstractmethod
    def _add_body(
        self, mass: float, moment: float, angle: float, place: Point, velocity: Point, spin: float
    ) -> Handle: ...

    @abstractmethod
    def _add_circle(
        self, body: Handle | None, radius: float, offset: Point, only: Filter | None
    ) -> None:
        """A circle with no body is a post."""

    @abstractmethod
    def _add_polygon(self, body: Handle, corners: list[Point]) -> None:
        """The corners are convex, and anticlockwise."""

    @abstractmethod
    def _add_segment(
        self, body: Handle | None, a: Point, b: Point, radius: float, only: Filter | None
    ) -> None:
        """A segment with no body is a wall."""

    @abstractmethod
    def _add_floor_friction(self, body: Handle, force: float) -> None:
        """A joint that corrects no position, and holds with limited force, is dry friction."""
