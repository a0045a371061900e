"""The papers' sensors in a user's task, against hand-worked values and the built-in tasks."""

import math

import gymnasium as gym
import numpy as np
import pytest

from ethogym import InputError, custom
from ethogym.envs.robots.rig import read_sensors
from ethogym.envs.robots.robot import QUAKY

ROOM = custom.floor_plan(size=(2, 2), boxes=[(1.0, 0, 1.1, 0.5)])


@pytest.fixture
def read(own_ids):
    def readings(sensor, starts, **declared):
        members = {"layout": ROOM, "sensors": {"it": sensor}, "rewards": ["none"]} | declared
        members |= {"n_robots": len(starts), "step": lambda self, worlds: custom.Outcome({})}
        custom.register("Senses-v0", type("Senses", (custom.Task,), members))
        env = gym.make("Senses-v0", noise=0, render_mode="rgb_array").unwrapped
        observation, _ = env.reset(seed=0, options={"start": starts})
        env.render()
        return env.readings(observation)["it"]

    return readings


def test_infrared_follows_its_curve_from_the_rim(read):
    # The rim is 15 mm from the wall, which is half way from 2211 counts to 676.
    counts = read(custom.Infrared([0, math.pi]), [[2 - 0.037 - 0.015, 1, 0]])
    np.testing.assert_allclose(counts, [[1443.5, 0]], atol=0.1)


def test_range_and_bearing_gives_the_nearest_in_each_sector_unless_a_wall_is_between(read):
    starts = [[0.8, 0.2, 0], [1.3, 0.2, 0], [0.8, 0.9, 0], [0.5, 0.2, 0], [0.2, 0.2, 0]]
    distances = read(custom.RangeAndBearing(sectors=4, max_range=0.8), starts)
    np.testing.assert_allclose(distances[0], [0.8, 0.7, 0.3, 0.8], atol=1e-6)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, [0.463, 0.963]),
        ({"mounts": (0, 0)}, [0.5, 1.0]),
        ({"mounts": [(0.02, 0), (0, -0.01)]}, [0.48, 1.01]),
        ({"min_range": 0.6}, [0.6, 0.963]),
    ],
)
def test_ranges_count_from_their_mounts(read, given, expected):
    distances = read(custom.Ranges([0, math.pi / 2], 2, **given), [[1.5, 1, 0]])
    np.testing.assert_allclose(distances, [expected], atol=1e-6)


@pytest.mark.parametrize("mounts", [(0.05, 0), (math.nan, 0), 0.01, [(0, 0)] * 3, "front"])
def test_bad_mounts_are_refused(read, mounts):
    with pytest.raises(InputError, match="mounts"):
        read(custom.Ranges([0, 1], 2, mounts=mounts), [[1.5, 1, 0]])


def test_the_sonar_ring_is_navigations_and_scales_with_the_robot(read):
    start = [[0.6, 1.2, 0.3]]
    env = gym.make("ethogym/FuzzyNavigation-v0", layout=ROOM, noise=0).unwrapped
    expected = env.readings(env.reset(seed=0, options={"start": start})[0])["sonar"]
    np.testing.assert_array_equal(read(custom.Sonar(), start, robot=QUAKY), expected)
    half = custom.Robot(radius=0.125, axle=0.2, max_speed=0.4)
    small = custom.floor_plan(size=(1, 1), boxes=[(0.5, 0, 0.55, 0.25)])
    halved = read(custom.Sonar(min_range=0), [[0.3, 0.6, 0.3]], robot=half, layout=small)
    np.testing.assert_allclose(2 * halved, expected, atol=1e-5)


def test_other_sensors_need_no_other_kernel(read):
    gym.make("ethogym/DoorPassing-v0").reset(seed=0)
    before = len(read_sensors.func.signatures)
    read(custom.Wheels(), [[1.5, 1, 0]])
    gym.make("ethogym/FuzzyNavigation-v0").reset(seed=0)
    assert len(read_sensors.func.signatures) == before
