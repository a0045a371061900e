import numpy as np
import pytest

from ethogym import InputError
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.registry import build_agent
from ethogym.envs.core.batch import Batch
from ethogym.envs.sim.scoop import SCOOP

# Nine pucks, 0.225 m apart.
SPARSE = {"n_pucks": 9, "n_robots": 1}


def pucks_of(batch):
    return np.stack([batch.state.pucks["x"], batch.state.pucks["y"]], axis=-1)


def test_it_has_the_spaces_and_metrics_of_puck_clustering(run):
    pushing, clustering = run("PuckPushing"), run("PuckClustering")
    assert pushing.env.observation_space == clustering.env.observation_space
    assert pushing.env.action_space == clustering.env.action_space
    assert pushing.info == clustering.info


def test_the_third_puck_trips_the_switch_and_reversing_leaves_them(run):
    robot = run("PuckPushing", [[0.1, 0.225, 0]], **SPARSE)
    robot.step([1, 1], 14)
    assert (robot["holding"], robot["microswitch"]) == (1, 0)
    robot.step([1, 1], 25)
    assert (robot["microswitch"], robot.info["largest_cluster"]) == (0, 2)
    while not robot["microswitch"]:
        robot.step([1, 1])
    # The body, the first puck's radius, and two diameters.
    assert robot.poses[0, 0] + 0.051 + 0.06 == pytest.approx(0.675, abs=0.012)
    robot.step([-1, -1], 10)
    assert (robot["holding"], robot["microswitch"], robot.info["clusters"]) == (0, 0, 7)


def test_a_puck_stays_in_the_scoop_through_a_turn_on_the_spot(run):
    robot = run("PuckPushing", [[0.1, 0.225, 0]], **SPARSE)
    robot.step([1, 1], 20)
    robot.step([-1, 1], 10)
    assert robot["holding"] == 1
    assert abs(robot.poses[0, 2]) > 2.5


@pytest.mark.usefixtures("public_pymunk")
def test_friction_stops_a_puck_and_then_it_sleeps(run):
    robot = run("PuckPushing", [[0.1, 0.225, 0]], **SPARSE)
    batch = robot.env.unwrapped._batch
    robot.step([1, 1], 15)
    pushed_to = pucks_of(batch)[0, 0]
    robot.step([-1, -1], 10)
    # One more advance, and then v^2 / (2 mu g) = 2.5 mm.
    assert pucks_of(batch)[0, 0] == pytest.approx(pushed_to, abs=0.008)
    assert all(body.is_sleeping for body in batch.physics.stepper.spaces[0].pucks)


def test_the_guard_is_seen_and_felt_before_the_body(run):
    pair = run("PuckPushing", [[0.2, 0.33, 0], [0.5, 0.33, np.pi]], n_pucks=9)
    while not pair["obstacle"].any():
        pair.step([0.2] * 4)
    assert np.ptp(pair.poses[:, 0]) == pytest.approx(0.108 + 0.08, abs=0.005)
    pair.step([0.2] * 4, 15)
    assert (pair.info["collisions"], np.ptp(pair.poses[:, 0])) == (1, pytest.approx(0.16, abs=1e-3))
    robot = run("PuckPushing", [[0.75, 0.33, 0]], **SPARSE)
    robot.step([1, 1], 15)
    assert (robot.info["collisions"], robot.poses[0, 0]) == (1, pytest.approx(0.82, abs=1e-3))


def test_a_start_on_a_puck_is_refused(run):
    with pytest.raises(InputError, match="scoop is on a puck"):
        run("PuckPushing", [[0.16, 0.225, 0]], **SPARSE)
    with pytest.raises(InputError, match="do not fit"):
        run("PuckPushing", n_robots=200)


@pytest.mark.parametrize("driver", ["rules", "ramming"])
def test_no_puck_passes_through_a_wall_or_a_scoop_in_thirty_minutes(driver):
    batch, rng = Batch("PuckPushing", 1), np.random.default_rng(0)
    rollout = Rollout(batch, build_agent("rules", batch.agent_spec), [0])
    pucks, poses, wheels = [], [], np.ones(4)
    for step in range(18_000):
        if driver == "rules" and len(rollout.running):
            rollout.step()
        else:
            if step % 12 == 0:
                wheels = rng.choice([-1.0, 1.0, 1.0, 1.0], 4)
            batch.step(wheels)
        pucks.append(pucks_of(batch)[0] @ (1, 1j))
        poses.append(batch.poses()[0])
    pucks, poses = np.array(pucks), np.array(poses)
    assert min(pucks.real.min(), pucks.imag.min()) > 0.0075
    assert max(pucks.real.max(), pucks.imag.max()) < 0.9 - 0.0075
    plates = SCOOP @ (1, 1j)
    for x, y, heading in poses.transpose(1, 2, 0):
        seen = (pucks - (x + 1j * y)[:, None]) * np.exp(-1j * heading)[:, None]
        near = np.abs(seen[:-1]) < 0.12
        before, after = seen[:-1][near][:, None], seen[1:][near][:, None]
        assert len(before) > 1000

        def side(a, b, point):
            return np.sign(((b - a).conj() * (point - a)).imag)

        a, b = plates[:-1], plates[1:]
        crosses = (side(a, b, before) != side(a, b, after)) & (
            side(before, after, a) != side(before, after, b)
        )
        assert not crosses.any()
