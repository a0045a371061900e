"""The bridge's steps through Pymunk's public API: slow, and safe on any version."""

import atexit
import ctypes
import weakref

import numpy as np
import pymunk

from ...utils.jit import Record
from .chassis import SUBSTEP_SECONDS, SUBSTEPS
from .space import Filter, Point, Tuning, WorldSpace
from .state import Bodies
from .stepping import (
    NOT_STEPPED,
    any_needs_rebuild,
    begin_step,
    begin_substep,
    end_step,
    end_substep,
)
from .walls import Walls

_live_spaces: "weakref.WeakSet[PublicSpace]" = weakref.WeakSet()


@atexit.register
def _leave_spaces_to_the_system() -> None:
    """Pymunk's finalisers each print a traceback if they run after its modules are torn down."""
    for space in list(_live_spaces):
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(space))


class PublicSpace(WorldSpace):
    """A Space of Pymunk's Python objects."""

    def _open(self, tuning: Tuning) -> None:
        self.space = pymunk.Space()
        _live_spaces.add(self)
        self.space.solver_mode = pymunk.SolverMode.BASELINE
        for name, value in tuning._asdict().items():
            setattr(self.space, name, value)

    def _add_body(
        self, mass: float, moment: float, angle: float, place: Point, velocity: Point, spin: float
    ) -> pymunk.Body:
        body = pymunk.Body(mass, moment)
        body.angle, body.position = angle, place
        body.velocity, body.angular_velocity = velocity, spin
        self.space.add(body)
        return body

    def _add_circle(
        self, body: pymunk.Body | None, radius: float, offset: Point, only: Filter | None
    ) -> None:
        self._add_shape(pymunk.Circle(body or self.space.static_body, radius, offset), only)

    def _add_polygon(self, body: pymunk.Body, corners: list[Point]) -> None:
        self._add_shape(pymunk.Poly(body, corners), None)

    def _add_segment(
        self, body: pymunk.Body | None, a: Point, b: Point, radius: float, only: Filter | None
    ) -> None:
        self._add_shape(pymunk.Segment(body or self.space.static_body, a, b, radius), only)

    def _add_shape(self, shape: pymunk.Shape, only: Filter | None) -> None:
        if only is not None:
            shape.filter = pymunk.ShapeFilter(0, *only)
        self.space.add(shape)

    def _add_floor_friction(self, body: pymunk.Body, force: float) -> None:
        joint = pymunk.PivotJoint(self.space.static_body, body, (0, 0), (0, 0))
        joint.max_bias, joint.max_force = 0, force
        self.space.add(joint)


class PublicStepper:
    """Builds and steps each world's Space from Python."""

    def __init__(self, bodies: Bodies) -> None:
        self._bodies = bodies
        self.spaces: dict[int, PublicSpace] = {}

    def build(self, w: int, walls: Walls) -> None:
        """Give world `w` a new Space, with its bodies as they are now."""
        self.spaces[w] = PublicSpace(self._bodies, w, walls)

    def step(self, ids: np.ndarray) -> int:
        """Advance the worlds by one step, and return how many need a rebuild, or `NOT_STEPPED`."""
        if any_needs_rebuild(self._bodies, ids):
            return NOT_STEPPED
        return sum(self._step_world(w, self.spaces[w]) for w in ids.tolist())

    def _step_world(self, w: int, world: PublicSpace) -> bool:
        movers = [*self._bodies.robots[w], *self._bodies.people[w]]
        pairs = list(zip(movers, world.robots + world.people, strict=True))
        begin_step(self._bodies, w)
        for _ in range(SUBSTEPS):
            slices, world.space.iterations = begin_substep(self._bodies, w)
            for done in range(1, slices + 1):
                for mover, body in pairs:
                    body.force, body.torque = (mover["force_x"], mover["force_y"]), mover["torque"]
                world.space.step(SUBSTEP_SECONDS / slices)
                if done == slices or self._bodies.fine_contacts:
                    for mover, body in pairs:
                        _read_motion(body, mover)
                    end_substep(self._bodies, w)
        for puck, body in zip(self._bodies.pucks[w], world.pucks, strict=True):
            _read_motion(body, puck)
        return end_step(self._bodies, w)


def _read_motion(body: pymunk.Body, record: Record) -> None:
    record["heading"], record["spin"] = body.angle, body.angular_velocity
    record["x"], record["y"] = body.position
    record["vx"], record["vy"] = body.velocity
