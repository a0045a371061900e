"""One world's Pymunk Space, built through the public API."""

import atexit
import ctypes
import weakref

import numpy as np
import pymunk

from .jit import Record
from .robots import SUBSTEP_SECONDS, Chassis, moment_of_inertia
from .state import WALL_ADDED, WALL_WANTED
from .walls import Walls

_SLOP_RADII = 0.003
_OVERLAP_LEFT_AFTER_SUBSTEP = 0.2
_MOST_SOLVER_ITERATIONS = 40

_live_spaces: "weakref.WeakSet[pymunk.Space]" = weakref.WeakSet()


@atexit.register
def _leave_spaces_to_the_system() -> None:
    """Pymunk's finalisers each print a traceback if they run after its modules are torn down."""
    for space in list(_live_spaces):
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(space))


class WorldSpace:
    """A new Space that holds the given robots. A reused one would not replay exactly."""

    def __init__(self, chassis: Chassis, robots: np.ndarray, walls: Walls) -> None:
        self.space = pymunk.Space()
        _live_spaces.add(self.space)
        # AUTO picks a solver by processor, and so would give other results on other machines.
        self.space.solver_mode = pymunk.SolverMode.BASELINE
        self.space.collision_slop = _SLOP_RADII * chassis.radius
        self.space.collision_bias = _OVERLAP_LEFT_AFTER_SUBSTEP ** (1 / SUBSTEP_SECONDS)
        # Each iteration passes a push on by one body, so a lone robot needs few.
        self.space.iterations = min(2 + len(robots), _MOST_SOLVER_ITERATIONS)
        self.walls = walls
        self.wall_states = np.zeros(len(walls.segments), np.uint8)
        self.bodies = [self._add_robot(chassis, robot) for robot in robots]

    def _add_robot(self, chassis: Chassis, robot: Record) -> pymunk.Body:
        body = pymunk.Body(chassis.mass, moment_of_inertia(chassis))
        heading, x, y, vx, vy, spin, *_ = robot.item()
        body.angle, body.position = heading, (x, y)
        body.velocity, body.angular_velocity = (vx, vy), spin
        self.space.add(body, pymunk.Circle(body, chassis.radius))
        return body

    def add_wanted_walls(self) -> None:
        """Add the walls that a robot has come near."""
        for number in (self.wall_states == WALL_WANTED).nonzero()[0].tolist():
            ax, ay, bx, by, _ = self.walls.segments.item(number)
            self.space.add(pymunk.Segment(self.space.static_body, (ax, ay), (bx, by), 0.0))
            self.wall_states[number] = WALL_ADDED
