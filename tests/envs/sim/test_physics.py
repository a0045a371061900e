import math
import pickle

import numpy as np
import pytest

from ethogym.envs.core.batch import Batch
from ethogym.envs.maps.layout import Layout
from ethogym.envs.maps.shapes import box
from ethogym.envs.robots.robot import EPUCK
from ethogym.envs.sim import bridge
from ethogym.envs.sim.physics import Physics
from ethogym.envs.sim.state import SPACE_LIFETIME, WorldSpec
from ethogym.envs.sim.stepping import NOT_STEPPED

ROOM = Layout("room", [box(0, 0, 2, 2)])
ONLY = np.array([0])


def start(*poses):
    physics = Physics(WorldSpec(EPUCK.chassis, n_robots=len(poses)), 1)
    physics.reset(ONLY, [ROOM.walls], np.array([poses], float))
    return physics


def drive(physics, wheels, steps):
    physics.bodies.wheels[0] = wheels
    for _ in range(steps):
        physics.step(ONLY)
    return physics.bodies.robots[0].copy()


def test_full_throttle_reaches_the_top_speed():
    physics = start((0.5, 1, 0))
    before, after = drive(physics, (1, 1), 5), drive(physics, (1, 1), 10)
    assert after["x"] - before["x"] == pytest.approx(0.126)
    assert after["y"] == 1


def test_unequal_wheels_drive_the_circle_of_a_differential_robot():
    physics = start((1, 1, 0))
    before = drive(physics, (0.5, 1), 5)
    points = np.array([drive(physics, (0.5, 1), 1)[["x", "y"]].item() for _ in range(52)])
    turned = physics.bodies.robots["heading"][0, 0] - before["heading"][0]
    assert turned == pytest.approx(0.063 / 0.052 * 5.2)
    # Speed over turn rate: 0.0945 / (0.063 / 0.052).
    assert np.hypot(*(points - points.mean(axis=0)).T) == pytest.approx(0.078, abs=5e-4)


def test_a_robot_stalls_at_a_wall_and_counts_one_collision():
    physics = start((1.9, 1, 0))
    robot = drive(physics, (1, 1), 60)[0]
    assert robot["x"] == pytest.approx(2 - 0.037, abs=2e-4)
    assert (robot["vx"], robot["bumper"]) == (pytest.approx(0, abs=1e-9), True)
    assert physics.bodies.worlds["collisions"][0] == 1
    assert not drive(physics, (-1, -1), 3)["bumper"][0]
    drive(physics, (1, 1), 10)
    assert physics.bodies.worlds["collisions"][0] == 2


def test_two_robots_that_meet_are_one_collision_and_hold_each_other():
    physics = start((0.9, 1, 0), (1.1, 1, math.pi))
    robots = drive(physics, (1, 1), 20)
    assert robots["x"] == pytest.approx([1 - 0.037, 1 + 0.037], abs=5e-4)
    assert robots["bumper"].all()
    assert physics.bodies.worlds["collisions"][0] == 1


@pytest.mark.usefixtures("public_pymunk")
def test_the_bumper_is_on_whenever_pymunk_has_a_contact():
    physics, rng, contacts = start((1.9, 1.9, 0), (1.8, 1.9, 0)), np.random.default_rng(0), 0
    for _ in range(150):
        wheels = rng.uniform(0, 1, (2, 2))
        for _ in range(4):
            robots = drive(physics, wheels, 1)
            for robot, body in zip(robots, physics.stepper.spaces[0].robots, strict=True):
                arbiters = []
                body.each_arbiter(lambda arbiter, found=arbiters: found.append(1))
                contacts += bool(arbiters)
                assert robot["bumper"] or not arbiters
                assert arbiters or not robot["bumper"] or min(robot[["wall_gap", "robot_gap"]]) >= 0
    assert contacts > 100


@pytest.mark.parametrize(
    ("task", "arguments"),
    [
        ("DoorPassing", {"layout": "decoys"}),
        ("FuzzyNavigation", {}),
        ("SwarmMapping", {"n_robots": 4}),
        ("SwarmMapping", {"n_robots": 100}),
        ("PuckClustering", {"n_robots": 50}),
    ],
)
def test_no_crowd_at_full_throttle_sinks_a_tenth_of_a_radius_into_a_wall(task, arguments):
    batch = Batch(task, 2 if arguments.get("n_robots", 1) > 4 else 16, **arguments)
    batch.reset(batch.all_ids, list(range(batch.n_worlds)))
    rng, deepest, radius = np.random.default_rng(0), 0.0, batch.task.robot.radius
    for step in range(SPACE_LIFETIME + 60):
        if step % 150 == 0:
            far_away = rng.choice([-99.0, 99.0], (batch.n_worlds, 1, 2)) * rng.uniform(0.5, 1, 2)
        poses = batch.poses()
        offset = far_away - poses[..., :2]
        error = np.angle(np.exp(1j * (np.arctan2(offset[..., 1], offset[..., 0]) - poses[..., 2])))
        batch.step(np.stack([1 - 3 * error, 1 + 3 * error], axis=-1))
        deepest = max(deepest, -batch.state.robots["wall_gap"].min())
    assert 0 < deepest < radius / 10
    for w in range(batch.n_worlds):
        assert all(batch.layout(w).is_free(x, y) for x, y, _ in batch.poses()[w])


def test_the_bridge_matches_pymunks_structs():
    from pymunk._chipmunk_cffi import ffi
    from pymunk.batch import BodyFields, get_body_layout

    for name, ours in (("pmFloatArray", bridge._BUFFER), ("pmBatchedData", bridge._REQUEST)):
        theirs = {field: at.offset for field, at in ffi.typeof(name).fields}
        assert theirs == {field: ours.fields[field][1] for field in ours.names}
    columns = get_body_layout(BodyFields.ALL)
    names = {"ANGLE": "heading", "POSITION": "x", "VELOCITY": "vx", "ANGULAR_VELOCITY": "spin"}
    for field, name in (names | {"FORCE": "force_x", "TORQUE": "torque"}).items():
        assert 8 * columns[BodyFields[field]][0] == bridge.ROBOT.fields[name][1]


def test_a_snapshot_from_elsewhere_warns_and_goes_on_from_its_poses():
    physics = start((1, 1, 0))
    drive(physics, (1, 0.8), 20)
    physics.bodies.robots["x"] += 0.25
    with pytest.warns(RuntimeWarning, match="another Pymunk version"):
        restored = pickle.loads(pickle.dumps(physics))
    assert drive(restored, (0, 0), 1)["x"] == pytest.approx(physics.bodies.robots["x"][0], abs=0.02)


def test_the_solver_does_not_depend_on_the_processor():
    from pymunk._chipmunk_cffi import lib

    physics = start((1, 1, 0))
    solver = lib.cpSpaceGetContactSolver(physics.stepper.spaces[0].space)
    assert solver == lib.CP_CONTACT_SOLVER_BASELINE


def failing(function, error, when):
    def fail(*arguments):
        if when == "after":
            function(*arguments)
        raise error

    return fail


@pytest.mark.parametrize("public", [False, True])
@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
@pytest.mark.parametrize(
    ("part", "name", "when"),
    [
        ("stepper", "step", "after"),
        ("stepper", "build", "before"),
        ("stepper", "build", "after"),
        ("_find_contacts", "run", "after"),
        (None, "_rebuild", "before"),
        (None, "_add_walls", "before"),
    ],
)
def test_after_an_error_at_the_end_of_a_spaces_life_a_world_steps_on_unchanged(
    part, name, when, error, public, monkeypatch, request
):
    if public:
        request.getfixturevalue("public_pymunk")
    calm, broken = start((1.9, 1, 0)), start((1.9, 1, 0))
    drive(broken, (1, 0.99), SPACE_LIFETIME - 1)
    owner = getattr(broken, part) if part else broken
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, failing(getattr(owner, name), error, when))
        for _ in range(3):
            with pytest.raises(error):
                broken.step(ONLY)
    assert broken.bodies.worlds["steps"][0] == SPACE_LIFETIME
    expected = drive(calm, (1, 0.99), SPACE_LIFETIME + 50)
    assert expected["bumper"]
    for physics in (pickle.loads(pickle.dumps(broken)), broken):
        assert drive(physics, (1, 0.99), 50) == expected


def test_a_step_is_observed_even_if_tending_then_fails(monkeypatch):
    physics, seen = start((1, 1, 0)), []
    drive(physics, (0, 0), SPACE_LIFETIME - 1)
    monkeypatch.setattr(physics.stepper, "build", failing(None, MemoryError, "before"))
    for _ in range(2):
        with pytest.raises(MemoryError):
            physics.step(ONLY, seen.append)
    assert len(seen) == 1


def test_no_kernel_steps_a_world_whose_reset_failed_or_never_came(monkeypatch):
    assert Physics(WorldSpec(EPUCK.chassis), 1).stepper.step(ONLY) == NOT_STEPPED
    physics = start((1, 1, 0))
    with monkeypatch.context() as patch:
        patch.setattr(physics.stepper, "build", failing(None, MemoryError, "before"))
        with pytest.raises(MemoryError):
            physics.reset(ONLY, [ROOM.walls], np.array([[(1.9, 1, 0)]]))
    assert physics.stepper.step(ONLY) == NOT_STEPPED
    assert drive(physics, (1, 1), 30) == drive(start((1.9, 1, 0)), (1, 1), 30)


class Altered:
    """Pymunk's C library with some names changed, or taken away by None."""

    def __init__(self, original, **changes):
        self.original, self.changes = original, changes

    def __getattr__(self, name):
        if (value := self.changes.get(name, getattr(self.original, name))) is None:
            raise AttributeError(name)
        return value


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cpPivotJointNew2": None}, "AttributeError: cpPivotJointNew2"),
        ({"TORQUE": 0}, "move otherwise"),
        ({"ANGLE": 0}, "move otherwise"),
        ({"cpSpaceSetCollisionBias": lambda *_: None}, "move otherwise"),
        ({}, "declarations differ"),
    ],
)
def test_a_pymunk_that_fails_the_self_test_is_stepped_publicly(changes, cause, monkeypatch):
    expected = drive(start((1.9, 1, 0)), (1, 0.9), 30)
    ffi, lib = bridge._c()
    own_ffi = Altered(ffi, addressof=lambda _, name: ffi.addressof(lib, name))
    monkeypatch.setattr(bridge, "_c", lambda: (own_ffi, Altered(lib, **changes)))
    monkeypatch.setattr(bridge, "_self_test", bridge._self_test.__wrapped__)
    if not changes:
        monkeypatch.setattr(bridge, "_BUFFER", np.dtype([("num", "i8"), ("arr", "i8")]))
    with pytest.warns(RuntimeWarning, match=f"self-test.*{cause}"):
        physics = start((1.9, 1, 0))
    assert isinstance(physics.stepper, bridge.PublicStepper)
    assert drive(physics, (1, 0.9), 30) == expected
