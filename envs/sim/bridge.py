"""Two ways to step Pymunk that give the same bits: from compiled code, or by its public API.

This is the only module that touches Pymunk's private names. The C functions that its kernel calls
take pointers and doubles alone, so no calling convention for structs is assumed.
"""

import functools
import warnings
from typing import Any, NamedTuple

import numpy as np
import pymunk

from .jit import BoundKernel, Record, kernel, record_type
from .pointers import address_of, call_c
from .robots import ROBOT, SUBSTEP_SECONDS, SUBSTEPS
from .space import Point, WorldSpace
from .state import Bodies
from .stepping import begin_step, begin_substep, end_step, end_substep

TESTED_PYMUNK = "7.4."

_FORCE_OFFSET = int(np.dtype(ROBOT).fields["force_x"][1])  # type: ignore[index]
# Pymunk's pmFloatArray and pmBatchedData. Their buffer is pointed straight at a body's record.
_BUFFER = record_type(num="i4", max="i4", arr="i8")
_REQUEST = record_type(intArray="i8", floatArray="i8", fields="i4")
_LINK = record_type(space="i8", request=_REQUEST, buffer=_BUFFER)
# Pymunk would reallocate a buffer that it takes to be nearly full.
_NEVER_FULL = 1 << 20


class _Library(NamedTuple):
    step: int
    get_body: int
    set_body: int
    motion_fields: int
    force_fields: int


class PublicStepper:
    """Steps worlds through Pymunk's public API: slow, and safe on any version."""

    def __init__(self, bodies: Bodies) -> None:
        self._bodies = bodies
        self._spaces: dict[int, WorldSpace] = {}

    def attach(self, w: int, space: WorldSpace) -> None:
        """Step this Space as world `w` from now on."""
        self._spaces[w] = space

    def add_wall(self, space: pymunk.Space, a: Point, b: Point) -> Any:
        """Add a wall, and return its shape."""
        shape = pymunk.Segment(space.static_body, a, b, 0.0)
        space.add(shape)
        return shape

    def step(self, ids: np.ndarray) -> int:
        """Advance the worlds by one step, and return how many need tending."""
        return sum(self._step_world(w, self._spaces[w]) for w in ids.tolist())

    def _step_world(self, w: int, world: WorldSpace) -> bool:
        pairs = list(zip(self._bodies.robots[w], world.robots, strict=True))
        begin_step(self._bodies, w)
        for _ in range(SUBSTEPS):
            slices = begin_substep(self._bodies, w)
            for _ in range(slices):
                for robot, body in pairs:
                    body.force, body.torque = (robot["force_x"], robot["force_y"]), robot["torque"]
                world.space.step(SUBSTEP_SECONDS / slices)
            for robot, body in pairs:
                _read_motion(body, robot)
            end_substep(self._bodies, w)
        for puck, body in zip(self._bodies.pucks[w], world.pucks, strict=True):
            _read_motion(body, puck)
        return end_step(self._bodies, w)


def _read_motion(body: pymunk.Body, record: Record) -> None:
    record["heading"], record["spin"] = body.angle, body.angular_velocity
    record["x"], record["y"] = body.position
    record["vx"], record["vy"] = body.velocity


class CompiledStepper:
    """Steps worlds by calling Pymunk's C library from a kernel, with the GIL released."""

    def __init__(self, bodies: Bodies) -> None:
        from pymunk._chipmunk_cffi import ffi, lib

        self._ffi, self._lib = ffi, lib
        self._links = np.zeros(len(bodies.worlds), _LINK)
        n_bodies = bodies.robots.shape[1] + bodies.pucks.shape[1]
        self._handles = np.zeros((len(bodies.worlds), n_bodies), np.int64)
        library = _Library(
            step=self._address(ffi.addressof(lib, "cpSpaceStep")),
            get_body=self._address(ffi.addressof(lib, "pmSpaceBodyGetIteratorFuncBatched")),
            set_body=self._address(ffi.addressof(lib, "pmSpaceBodySetIteratorFuncBatched")),
            motion_fields=lib.ANGLE | lib.POSITION | lib.VELOCITY | lib.ANGULAR_VELOCITY,
            force_fields=lib.FORCE | lib.TORQUE,
        )
        self._kernel = BoundKernel(_step_worlds, library, self._links, self._handles, bodies)

    def _address(self, pointer: Any) -> int:
        return int(self._ffi.cast("intptr_t", pointer))

    def attach(self, w: int, space: WorldSpace) -> None:
        """Step this Space as world `w` from now on. The caller keeps it alive."""
        self._links["space"][w] = self._address(space.space._space)
        self._handles[w] = [self._address(body._body) for body in space.robots + space.pucks]

    def add_wall(self, space: pymunk.Space, a: Point, b: Point) -> Any:
        """Add a wall without the Python object, which is most of its cost, and return its owner."""
        lib = self._lib
        shape = lib.cpSegmentShapeNew(lib.cpSpaceGetStaticBody(space._space), a, b, 0.0)
        lib.cpSpaceAddShape(space._space, shape)
        return self._ffi.gc(shape, functools.partial(_free_shape, lib))

    def step(self, ids: np.ndarray) -> int:
        """Advance the worlds by one step, and return how many need tending."""
        return self._kernel.run(ids)


def _free_shape(lib: Any, shape: Any) -> None:
    # The garbage collector may come to a shape before or after its Space.
    if space := lib.cpShapeGetSpace(shape):
        lib.cpSpaceRemoveShape(space, shape)
    lib.cpShapeFree(shape)


def make_stepper(bodies: Bodies) -> CompiledStepper | PublicStepper:
    """Return the compiled stepper where it is known to be safe, and else the public one."""
    if pymunk.version.startswith(TESTED_PYMUNK):
        return CompiledStepper(bodies)
    warnings.warn(
        f"Ethogym's fast stepping is tested on Pymunk {TESTED_PYMUNK}x, not {pymunk.version}, so "
        f"it takes the same steps slowly. For full speed: pip install 'pymunk=={TESTED_PYMUNK}*'",
        RuntimeWarning,
        stacklevel=2,
    )
    return PublicStepper(bodies)


@kernel
def _exchange(function: int, link: Record, body: int, fields: int, address: int) -> None:
    """Have Pymunk copy a body's `fields` to or from the doubles at `address`."""
    link.buffer.num, link.buffer.max, link.buffer.arr = 0, _NEVER_FULL, address
    link.request.floatArray, link.request.fields = address_of(link.buffer), fields
    call_c(function, body, address_of(link.request))


@kernel
def _step_worlds(
    library: _Library, links: np.ndarray, handles: np.ndarray, bodies: Bodies, ids: np.ndarray
) -> int:
    untended = 0
    for w in ids:
        link, robots = links[w], bodies.robots[w]
        begin_step(bodies, w)
        for _ in range(SUBSTEPS):
            slices = begin_substep(bodies, w)
            for _ in range(slices):
                for i in range(len(robots)):
                    forces = address_of(robots[i]) + _FORCE_OFFSET
                    _exchange(library.set_body, link, handles[w, i], library.force_fields, forces)
                call_c(library.step, link.space, SUBSTEP_SECONDS / slices)
            for i in range(len(robots)):
                motion = address_of(robots[i])
                _exchange(library.get_body, link, handles[w, i], library.motion_fields, motion)
            end_substep(bodies, w)
        for k in range(bodies.pucks.shape[1]):
            handle, motion = handles[w, len(robots) + k], address_of(bodies.pucks[w, k])
            _exchange(library.get_body, link, handle, library.motion_fields, motion)
        untended += end_step(bodies, w)
    return untended
