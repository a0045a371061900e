"""The lidar task's agents, on lidars that are turned, hang, scan slowly or are several."""

import math

import numpy as np
import pytest

from ethogym import custom
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.navigation.stack import split
from ethogym.controllers.navigation.tracking import is_moving
from ethogym.controllers.policies.features.feature_set import FeatureSet
from ethogym.controllers.registry import build_agent
from ethogym.envs.core.batch import Batch
from ethogym.envs.robots.presets import JACKAL

SEEDS = 970_000_000 + np.arange(48)  # apart from those of tuning and of published figures
ROOM = custom.floor_plan(size=(7, 5))


def lidar(**changes):
    return JACKAL.lidar.changed(**changes)


def corners(front_rate=None, rear_rate=None):
    rear = {"beams": 120, "max_range": 8, "upside_down": True, "rate": rear_rate}
    return [
        lidar(at=(0.229, 0.208), yaw=math.pi / 4, rate=front_rate),
        lidar(at=(-0.229, -0.208), yaw=-3 * math.pi / 4, **rear),
    ]


TURNED = lidar(yaw=2, upside_down=True, field_of_view=math.tau)


def batch_with(mounts, count, **arguments):
    robot = JACKAL.changed(lidar=mounts)
    return Batch("LidarNavigation-v0", count, robot=robot, max_episode_steps=300, **arguments)


def begin(name, mounts, count, options=None, **arguments):
    batch = batch_with(mounts, count, **arguments)
    return Rollout(batch, build_agent(name, batch.agent_spec), SEEDS[:count], options)


@pytest.mark.parametrize("name", ["mppi", "dwa", "fuzzy"])
@pytest.mark.parametrize("mounts", [TURNED, lidar(rate=5, dropout=0.05), corners(7.7, 5)])
def test_a_planner_gets_there(name, mounts):
    results = begin(name, mounts, 8, difficulty=0.3, variation=0.5).finish()
    assert results["is_success"].sum() >= 8 - (name == "fuzzy")  # At 5 Hz it fails 1 in 20.


@pytest.mark.parametrize("name", ["scripted", "ppo", "imitation"])
def test_a_reactive_agent_does_about_as_well_as_with_a_plain_lidar(name):
    plain, *others = (
        begin(name, mounts, 48, difficulty=0.2).finish()["is_success"].mean()
        for mounts in (lidar(), TURNED, corners())
    )
    assert plain > 0.5
    assert min(others) > plain - 0.15


def test_a_policy_sees_the_same_of_a_turned_lidar():
    def features(mount):
        batch = batch_with(lidar(field_of_view=math.tau, beams=360, error=0, **mount), 8)
        batch.reset(range(8), SEEDS[:8].tolist())
        scan = FeatureSet(["scan"], batch.agent_spec, 1)
        return scan.read(batch.observations[:, 0], np.zeros((8, 2), "f4"), (), np.arange(8))

    turned = features({"yaw": math.radians(-100), "upside_down": True})
    assert turned == pytest.approx(features({}), abs=0.02)


@pytest.mark.parametrize("mounts", [lidar(rate=2.5, yaw=0.5, upside_down=True), corners(7.7, 2.5)])
def test_a_held_scan_is_not_smeared_over_the_map(mounts):
    options = {"start": [[1, 1, 0]], "goal": [0.8, 4]}
    rollout = begin("dwa", mounts, 1, options, layout=ROOM)
    assert rollout.finish()["is_success"].all()
    nav = split(rollout.state)[0]
    points = nav.points["position"][0, : nav.map["n_points"][0]] + 1 + 1j
    to_a_wall = np.abs([points.real, points.real - 7, points.imag, points.imag - 5]).min(axis=0)
    assert len(points) > 100
    assert to_a_wall.max() < 0.02


@pytest.mark.parametrize("mounts", [lidar(rate=5), corners(None, 7.7)])
def test_people_are_tracked_at_their_true_speeds(mounts):
    rollout, misses = begin("dwa", mounts, 8, layout=ROOM, people=2, goal_distance=6), []
    for _ in range(25):
        people = rollout.batch.state.people.copy()
        rollout.step()
        for tracks, true in zip(split(rollout.state)[0].tracks, people, strict=True):
            speeds = [abs(it["velocity"]) for it in tracks if it["age"] > 4 and is_moving(it)]
            misses += [np.abs(np.hypot(true["vx"], true["vy"]) - it).min() for it in speeds]
    assert len(misses) > 30
    assert np.median(misses) < 0.1
