"""Pymunk's C library without its Python objects, which cost more than the physics does.

This is the only module that touches Pymunk's private names. The C functions that its kernel calls
take pointers and numbers alone, so no calling convention for structs is assumed.
"""

import functools
import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pymunk

from ...utils.jit import BoundKernel, Record, kernel, record_type
from ...utils.pointers import address_of, call_c, prefetch_bytes
from .chassis import MOTION_FIELDS, ROBOT, SUBSTEP_SECONDS, SUBSTEPS, Chassis
from .fallback import PublicSpace, PublicStepper
from .space import Filter, Handle, Point, Tuning, WorldSpace
from .state import Bodies, WorldSpec
from .stepping import (
    NOT_STEPPED,
    any_needs_rebuild,
    begin_step,
    begin_substep,
    end_step,
    end_substep,
)
from .walls import SEGMENT, Walls

TESTED_PYMUNK = "7.4."

_FORCE_OFFSET = int(np.dtype(ROBOT).fields["force_x"][1])  # type: ignore[index]
# Pymunk's pmFloatArray and pmBatchedData. Their buffer is pointed straight at a body's record.
_BUFFER = record_type(num="i4", max="i4", arr="i8")
_REQUEST = record_type(intArray="i8", floatArray="i8", fields="i4")
_LINK = record_type(space="i8", request=_REQUEST, buffer=_BUFFER)
# Pymunk would reallocate a buffer that it takes to be nearly full.
_NEVER_FULL = 1 << 20
_HOT_BYTES = 512  # A Space's own fields, or a body and the shape that was allocated after it.
# Those of `_Library`, each with what it takes after a pointer.
_FUNCTIONS = {
    "cpSpaceStep": "double",
    "cpSpaceSetIterations": "int",
    "pmSpaceBodyGetIteratorFuncBatched": "pointer",
    "pmSpaceBodySetIteratorFuncBatched": "pointer",
}


class _Library(NamedTuple):
    step: int
    set_iterations: int
    get_body: int
    set_body: int
    motion_fields: int
    force_fields: int


@functools.cache
def _c() -> tuple[Any, Any]:
    """Return `ffi` and `lib`. On an untested Pymunk nothing calls this."""
    from pymunk._chipmunk_cffi import ffi, lib

    return ffi, lib


def _address(pointer: Any) -> int:
    return int(_c()[0].cast("intptr_t", pointer))


def _library() -> _Library:
    ffi, lib = _c()
    step, set_iterations, get_body, set_body = (
        _address(ffi.addressof(lib, name)) for name in _FUNCTIONS
    )
    motion = lib.ANGLE | lib.POSITION | lib.VELOCITY | lib.ANGULAR_VELOCITY
    return _Library(step, set_iterations, get_body, set_body, motion, lib.FORCE | lib.TORQUE)


class BareSpace(WorldSpace):
    """A Space of C structs. It holds no cycle of references, so it is freed when it is dropped."""

    def _open(self, tuning: Tuning) -> None:
        ffi, lib = _c()
        self._lib = lib
        self._parts: list[tuple[Any, Any]] = []
        self.space = ffi.gc(lib.cpSpaceNew(), functools.partial(_free, lib, self._parts))
        lib.cpSpaceSetContactSolver(self.space, lib.CP_CONTACT_SOLVER_BASELINE)
        lib.cpSpaceSetCollisionSlop(self.space, tuning.collision_slop)
        lib.cpSpaceSetCollisionBias(self.space, tuning.collision_bias)
        lib.cpSpaceSetIdleSpeedThreshold(self.space, tuning.idle_speed_threshold)
        lib.cpSpaceSetSleepTimeThreshold(self.space, tuning.sleep_time_threshold)
        lib.cpSpaceSetCollisionPersistence(self.space, tuning.collision_persistence)
        self._ground = lib.cpSpaceGetStaticBody(self.space)

    def _add_body(
        self, mass: float, moment: float, angle: float, place: Point, velocity: Point, spin: float
    ) -> Handle:
        lib = self._lib
        body = lib.cpBodyNew(mass, moment)
        self._parts.append((lib.cpBodyFree, body))
        lib.cpBodySetAngle(body, angle)
        lib.cpBodySetPosition(body, place)
        lib.cpBodySetVelocity(body, velocity)
        lib.cpBodySetAngularVelocity(body, spin)
        return lib.cpSpaceAddBody(self.space, body)

    def _add_circle(
        self, body: Handle | None, radius: float, offset: Point, only: Filter | None
    ) -> None:
        self._add_shape(self._lib.cpCircleShapeNew(body or self._ground, radius, offset), only)

    def _add_polygon(self, body: Handle, corners: list[Point]) -> None:
        unmoved = (1, 0, 0, 1, 0, 0)
        self._add_shape(self._lib.cpPolyShapeNew(body, len(corners), corners, unmoved, 0.0), None)

    def _add_segment(
        self, body: Handle | None, a: Point, b: Point, radius: float, only: Filter | None
    ) -> None:
        self._add_shape(self._lib.cpSegmentShapeNew(body or self._ground, a, b, radius), only)

    def _add_shape(self, shape: Handle, only: Filter | None) -> None:
        self._parts.append((self._lib.cpShapeFree, shape))
        if only is not None:
            self._lib.cpShapeSetFilter(shape, (0, *only))
        self._lib.cpSpaceAddShape(self.space, shape)

    def _add_floor_friction(self, body: Handle, force: float) -> None:
        lib = self._lib
        joint = lib.cpPivotJointNew2(self._ground, body, (0, 0), (0, 0))
        self._parts.append((lib.cpConstraintFree, joint))
        lib.cpConstraintSetMaxBias(joint, 0)
        lib.cpConstraintSetMaxForce(joint, force)
        lib.cpSpaceAddConstraint(self.space, joint)


def _free(lib: Any, parts: list[tuple[Any, Any]], space: Any) -> None:
    # The Space goes first, because it wakes its bodies as it does.
    lib.cpSpaceFree(space)
    for free, part in parts:
        free(part)


class CompiledStepper:
    """Steps worlds by calling Pymunk's C library from a kernel, with the GIL released."""

    def __init__(self, bodies: Bodies) -> None:
        self._bodies = bodies
        self.spaces: dict[int, BareSpace] = {}
        self.links = np.zeros(len(bodies.worlds), _LINK)
        self._space_addresses = self.links["space"]
        n_bodies = bodies.robots.shape[1] + bodies.people.shape[1] + bodies.pucks.shape[1]
        self._handles = np.zeros((len(bodies.worlds), n_bodies), np.int64)
        self.library = _library()
        self.kernel = BoundKernel(_step_worlds, self.library, self.links, self._handles, bodies)

    def build(self, w: int, walls: Walls) -> None:
        """Give world `w` a new Space, with its bodies as they are now."""
        space = BareSpace(self._bodies, w, walls)
        handles = [_address(body) for body in space.robots + space.people + space.pucks]
        address = _address(space.space)
        self._space_addresses[w], self._handles[w], self.spaces[w] = address, handles, space

    def step(self, ids: np.ndarray) -> int:
        """Advance the worlds by one step, and return how many need a rebuild, or `NOT_STEPPED`."""
        return self.kernel.run(ids)


def idle_stepper(stepper: CompiledStepper | PublicStepper) -> Callable[[], object] | None:
    """Return a function that only calls `cpSpaceStep` on every world: the limit of our speed."""
    if isinstance(stepper, PublicStepper):
        return None
    idle = BoundKernel(_step_idly, stepper.library, stepper.links)
    # The function holds the stepper, and so keeps its Spaces alive.
    return lambda: idle.run(np.arange(len(stepper.spaces)))


def make_stepper(bodies: Bodies) -> CompiledStepper | PublicStepper:
    """Return the compiled stepper where it is known to be safe, and else the public one."""
    if not pymunk.version.startswith(TESTED_PYMUNK):
        cause = f"is tested on Pymunk {TESTED_PYMUNK}x, not {pymunk.version}"
    elif fault := _self_test():
        cause = f"fails its self-test on this build of Pymunk {pymunk.version} ({fault})"
    else:
        return CompiledStepper(bodies)
    warnings.warn(
        f"Ethogym's fast stepping {cause}, so it takes the same steps slowly. For full speed: "
        f"pip install --force-reinstall 'pymunk=={TESTED_PYMUNK}0'",
        RuntimeWarning,
        stacklevel=2,
    )
    return PublicStepper(bodies)


@functools.cache
def _self_test() -> str | None:
    """Return what is wrong with our view of Pymunk's private names, if anything is."""
    try:
        # The declarations come first, because a call that is based on wrong ones could crash.
        if not _declarations_match():
            return "its C declarations differ"
        return None if _steps_match() else "its bodies move otherwise"
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def _declarations_match() -> bool:
    ffi, lib = _c()
    for name, ours in (("pmFloatArray", _BUFFER), ("pmBatchedData", _REQUEST)):
        theirs = {field: (at.offset, ffi.sizeof(at.type)) for field, at in ffi.typeof(name).fields}
        if theirs != {field: (at[1], at[0].itemsize) for field, at in (ours.fields or {}).items()}:
            return False
    declared = {
        name: [it.kind if it.kind == "pointer" else it.cname for it in function.args]
        for name in _FUNCTIONS
        if (function := ffi.typeof(ffi.addressof(lib, name))).result.kind == "void"
    }
    return declared == {name: ["pointer", second] for name, second in _FUNCTIONS.items()}


def _steps_match() -> bool:
    """Push a robot at a puck and a wall, by the kernel's calls and by the public ones."""
    ffi, library = _c()[0], _library()
    chassis = Chassis(
        radius=0.037,
        inner_radius=0.037,
        mass=0.15,
        moment=1e-4,
        max_speed=0.126,
        max_acceleration=2.0,
        drive=None,
    )
    bodies = Bodies.allocate(WorldSpec(chassis, n_pucks=1), 1)
    bodies.robots[list(MOTION_FIELDS)], bodies.pucks["x"] = (
        (0.1, 0.01, 0.02, 0.03, 0.04, 0.05),
        0.06,
    )
    walls: Any = SimpleNamespace(segments=np.array([(-1, -0.01, 1, -0.01, 0, 0)], SEGMENT))
    bare, public = (kind(bodies, 0, walls) for kind in (BareSpace, PublicSpace))
    link, doubles = np.zeros(1, _LINK), np.zeros(64)  # There is room for a write that overruns.

    def call(function: int, pointer: Any, kind: str, value: float) -> None:
        ffi.cast(f"void(*)(void*, {kind})", function)(pointer, value)

    def exchange(function: int, body: Handle, fields: int) -> None:
        link["buffer"] = (0, _NEVER_FULL, doubles.ctypes.data)
        link["request"] = (0, link["buffer"].ctypes.data, fields)
        call(function, body, "intptr_t", link["request"].ctypes.data)

    for iterations in (1, 3):
        doubles[:3] = force_x, force_y, torque = 0.2, -0.3, 1e-4
        exchange(library.set_body, bare.robots[0], library.force_fields)
        call(library.set_iterations, bare.space, "int", iterations)
        call(library.step, bare.space, "double", SUBSTEP_SECONDS)
        public.robots[0].force, public.robots[0].torque = (force_x, force_y), torque
        public.space.iterations = iterations
        public.space.step(SUBSTEP_SECONDS)
    for handle, body in zip(bare.robots + bare.pucks, public.robots + public.pucks, strict=True):
        exchange(library.get_body, handle, library.motion_fields)
        motion = [body.angle, *body.position, *body.velocity, body.angular_velocity]
        if doubles.tolist() != motion + [0] * (len(doubles) - len(motion)):
            return False
    return True


@kernel
def _exchange(function: int, link: Record, body: int, fields: int, address: int) -> None:
    """Have Pymunk copy a body's `fields` to or from the doubles at `address`."""
    link.buffer.num, link.buffer.max, link.buffer.arr = 0, _NEVER_FULL, address
    link.request.floatArray, link.request.fields = address_of(link.buffer), fields
    call_c(function, body, address_of(link.request))


@kernel
def _exchange_movers(
    function: int,
    fields: int,
    offset: int,
    link: Record,
    handles: np.ndarray,
    bodies: Bodies,
    w: int,
) -> None:
    """Exchange the fields at an `offset` in the record of each robot and person."""
    n_robots = bodies.robots.shape[1]
    for i in range(n_robots):
        _exchange(function, link, handles[w, i], fields, address_of(bodies.robots[w, i]) + offset)
    for k in range(bodies.people.shape[1]):
        address = address_of(bodies.people[w, k]) + offset
        _exchange(function, link, handles[w, n_robots + k], fields, address)


@kernel
def _prefetch_world(links: np.ndarray, handles: np.ndarray, w: int) -> None:
    """A large batch outgrows the cache, so each world is fetched while the one before it moves."""
    prefetch_bytes(links[w].space, _HOT_BYTES)
    for body in handles[w]:
        prefetch_bytes(body, _HOT_BYTES)


@kernel
def _step_idly(library: _Library, links: np.ndarray, ids: np.ndarray) -> None:
    for w in ids:
        for _ in range(SUBSTEPS):
            call_c(library.step, links[w].space, SUBSTEP_SECONDS)


@kernel
def _step_worlds(
    library: _Library, links: np.ndarray, handles: np.ndarray, bodies: Bodies, ids: np.ndarray
) -> int:
    if any_needs_rebuild(bodies, ids):
        return NOT_STEPPED
    outdated, forces, motions = 0, library.force_fields, library.motion_fields
    first_puck = bodies.robots.shape[1] + bodies.people.shape[1]
    for place in range(len(ids)):
        w = ids[place]
        link = links[w]
        if place + 1 < len(ids):
            _prefetch_world(links, handles, ids[place + 1])
        begin_step(bodies, w)
        for _ in range(SUBSTEPS):
            slices, iterations = begin_substep(bodies, w)
            call_c(library.set_iterations, link.space, np.int32(iterations))
            for done in range(1, slices + 1):
                _exchange_movers(library.set_body, forces, _FORCE_OFFSET, link, handles, bodies, w)
                call_c(library.step, link.space, SUBSTEP_SECONDS / slices)
                if done == slices or bodies.fine_contacts:
                    _exchange_movers(library.get_body, motions, 0, link, handles, bodies, w)
                    end_substep(bodies, w)
        for k in range(bodies.pucks.shape[1]):
            handle, motion = handles[w, first_puck + k], address_of(bodies.pucks[w, k])
            _exchange(library.get_body, link, handle, motions, motion)
        outdated += end_step(bodies, w)
    return outdated
