"""One world's Pymunk Space, built through the public API."""

import atexit
import ctypes
import itertools
import math
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
import pymunk

from .jit import Record
from .pucks import PUCK_RADIUS
from .robots import SUBSTEP_SECONDS, Chassis, moment_of_inertia
from .scoop import FLOOR_FRICTION_FORCE, GUARD_AHEAD, GUARD_RADIUS, PUCK_MASS, SCOOP, SCOOP_RADIUS
from .state import WALL_ADDED, WALL_WANTED
from .walls import Walls

Point = tuple[float, float]

_SLOP_RADII = 0.003
_OVERLAP_LEFT_AFTER_SUBSTEP = 0.2
_MOST_SOLVER_ITERATIONS = 40
_ITERATIONS_WITH_PUCKS = 5
_RESTING_SPEED = 1e-3
_SECONDS_TO_SLEEP = 0.15
_THICK_WALL = 0.1
# Walls and bodies have Pymunk's default filter, and so meet everything.
_PUCK = pymunk.ShapeFilter(categories=0b001)
_FOR_PUCKS = pymunk.ShapeFilter(categories=0b010, mask=0b001)
_ABOVE_PUCKS = pymunk.ShapeFilter(categories=0b100, mask=0b100)

_live_spaces: "weakref.WeakSet[WorldSpace]" = weakref.WeakSet()


@atexit.register
def _leave_spaces_to_the_system() -> None:
    """Pymunk's finalisers each print a traceback if they run after its modules are torn down."""
    for space in list(_live_spaces):
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(space))


class WorldSpace:
    """A new Space that holds the given robots and pucks. A reused one would not replay exactly."""

    def __init__(
        self, chassis: Chassis, robots: np.ndarray, pucks: np.ndarray, walls: Walls
    ) -> None:
        self.space = pymunk.Space()
        _live_spaces.add(self)
        # AUTO picks a solver by processor, and so would give other results on other machines.
        self.space.solver_mode = pymunk.SolverMode.BASELINE
        self.space.collision_slop = _SLOP_RADII * chassis.radius
        self.space.collision_bias = _OVERLAP_LEFT_AFTER_SUBSTEP ** (1 / SUBSTEP_SECONDS)
        # Each iteration passes a push on by one body, so a lone robot needs few.
        self.space.iterations = min(2 + len(robots), _MOST_SOLVER_ITERATIONS)
        self.walls = walls
        self._wall_shapes: list[Any] = []
        self.wall_states = np.zeros(len(walls.segments), np.uint8)
        moment = moment_of_inertia(chassis)
        self.robots = [self._add_disc(r, chassis.mass, moment, chassis.radius) for r in robots]
        # Nothing has friction against a puck's edge, so it never turns.
        self.pucks = [self._add_disc(puck, PUCK_MASS, math.inf, PUCK_RADIUS) for puck in pucks]
        if self.pucks:
            self._equip_for_pushing()

    def _add_disc(self, record: Record, mass: float, moment: float, radius: float) -> pymunk.Body:
        body = pymunk.Body(mass, moment)
        heading, x, y, vx, vy, spin, *_ = record.item()
        body.angle, body.position = heading, (x, y)
        body.velocity, body.angular_velocity = (vx, vy), spin
        self.space.add(body, pymunk.Circle(body, radius))
        return body

    def _equip_for_pushing(self) -> None:
        space = self.space
        space.iterations = max(space.iterations, _ITERATIONS_WITH_PUCKS)
        # Pymunk leaves a sleeping body out of every part of a step until something touches it.
        space.idle_speed_threshold, space.sleep_time_threshold = _RESTING_SPEED, _SECONDS_TO_SLEEP
        for body in self.robots:
            guard = pymunk.Circle(body, GUARD_RADIUS, (GUARD_AHEAD, 0))
            guard.filter = _ABOVE_PUCKS
            space.add(guard)
            for a, b in itertools.pairwise(SCOOP.tolist()):
                plate = pymunk.Segment(body, a, b, SCOOP_RADIUS)
                plate.filter = _FOR_PUCKS
                space.add(plate)
        for body in self.pucks:
            for shape in body.shapes:
                shape.filter = _PUCK
            # A joint that corrects no position, and holds with limited force, is dry friction.
            friction = pymunk.PivotJoint(space.static_body, body, (0, 0), (0, 0))
            friction.max_bias, friction.max_force = 0, FLOOR_FRICTION_FORCE
            space.add(friction)
        # Pucks are pushed at walls that no robot is near. Such an arena is convex, so its walls
        # can be thick on the outside, and nothing is squeezed through them.
        for ax, ay, bx, by, _ in self.walls.segments.tolist():
            a, b = pymunk.Vec2d(ax, ay), pymunk.Vec2d(bx, by)
            outward = (a - b).perpendicular_normal() * _THICK_WALL
            space.add(pymunk.Segment(space.static_body, a + outward, b + outward, _THICK_WALL))
        self.wall_states[:] = WALL_ADDED

    def add_wanted_walls(self, add_wall: Callable[[pymunk.Space, Point, Point], Any]) -> None:
        """Add the walls that a robot has come near, and keep what `add_wall` returns alive."""
        for number in (self.wall_states == WALL_WANTED).nonzero()[0].tolist():
            ax, ay, bx, by, _ = self.walls.segments.item(number)
            self._wall_shapes.append(add_wall(self.space, (ax, ay), (bx, by)))
            self.wall_states[number] = WALL_ADDED
