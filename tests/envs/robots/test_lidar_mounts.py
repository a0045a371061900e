"""Lidars that are turned, hang, scan slowly, lose echoes, or share a robot."""

import json
import math
import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ethogym import custom
from ethogym.envs.robots.presets import described_robot

ROOM = custom.floor_plan(size=(7, 5))
# The walls are then 4 m ahead, 3 m to the left, 3 m behind and 2 m to the right.
PLACES = {"start": [[3, 2, 0]], "goal": [6, 4]}


def robot_with(lidar):
    return custom.Robot(radius=0.5, axle=0.5, max_speed=0.5, lidar=lidar)


def scans(lidar, steps=0, action=(0, 0), options=PLACES, **arguments):
    """Return each sensor's readings, as (the reset and the steps, size)."""
    env = gym.make("ethogym/LidarNavigation-v0", robot=robot_with(lidar), layout=ROOM, **arguments)
    seen = [env.reset(seed=0, options=options)[0]]
    seen += [env.step(np.float32(action))[0] for _ in range(steps)]
    return {name: it[:, 0] for name, it in env.unwrapped.readings(np.array(seen)).items()}


@pytest.mark.parametrize(
    ("mount", "ranges"),
    [
        ({}, [3, 2, 4, 3]),
        ({"yaw": math.pi}, [4, 3, 3, 2]),
        ({"yaw": math.pi / 2, "at": (0.3, 0.1)}, [2.1, 3.7, 2.9, 3.3]),
        ({"upside_down": True}, [3, 3, 4, 2]),
        ({"upside_down": True, "yaw": math.pi / 2, "at": (0.3, 0.1)}, [2.1, 3.3, 2.9, 3.7]),
        ({"upside_down": True, "yaw": -math.pi / 2, "field_of_view": math.pi}, [4, 2, 3]),
    ],
)
def test_beams_run_from_the_lidars_own_right_to_its_left(mount, ranges):
    assert scans(custom.Lidar(len(ranges), **mount))["lidar"][0] == pytest.approx(ranges, abs=1e-4)


LIDARS = st.builds(
    custom.Lidar,
    st.just(13),  # Each size of observation compiles the task again.
    at=st.tuples(st.floats(-0.3, 0.3), st.floats(-0.3, 0.3)),
    field_of_view=st.sampled_from([1.0, 4.712, math.tau]),
    max_range=st.floats(2, 9),
    yaw=st.floats(-7, 7),
    upside_down=st.booleans(),
    rate=st.none() | st.floats(1, 40),
)


@settings(max_examples=40)
@given(st.lists(LIDARS, min_size=2, max_size=2), st.floats(-3, 3))
def test_any_mounts_measure_the_room_and_are_described_whole(lidars, heading):
    seen = scans(lidars, options=PLACES | {"start": [[3, 2, heading]]})
    for name, lidar in zip(("lidar", "lidar_2"), lidars, strict=True):
        half = lidar.field_of_view / 2
        own = np.linspace(-half, half, lidar.size, endpoint=half < math.pi)
        aims = np.exp(1j * (heading + lidar.yaw + (-own if lidar.upside_down else own)))
        origin = 3 + 2j + complex(*lidar.at) * np.exp(1j * heading)
        with np.errstate(divide="ignore", over="ignore"):
            to_x = np.abs((7 * (aims.real > 0) - origin.real) / aims.real)
            to_y = np.abs((5 * (aims.imag > 0) - origin.imag) / aims.imag)
        expected = np.minimum(to_x, to_y).clip(max=lidar.max_range)
        assert seen[name][0] == pytest.approx(expected, abs=1e-3)
    again = described_robot(json.loads(json.dumps(robot_with(lidars).description())))
    assert [vars(it) | {"angles": 0} for it in again.lidars.values()] == [
        vars(it) | {"angles": 0} for it in lidars
    ]


@pytest.mark.parametrize(
    ("rate", "fresh"),
    [(5, ".x.x.x.x.x"), (7.7, ".xxx.xxx.x"), (2.5, "...x...x.."), (10, "x" * 10), (40, "x" * 10)],
)
def test_a_slow_lidar_holds_its_scan_while_another_goes_on(rate, fresh):
    seen = scans([custom.Lidar(13, rate=rate), custom.Lidar(13)], 10, action=(1, 0.2))
    expected = [seen["lidar_2"][0]]
    for mark, latest in zip(fresh, seen["lidar_2"][1:], strict=True):
        expected.append(latest if mark == "x" else expected[-1])
    assert len(np.unique(seen["lidar_2"], axis=0)) == 11
    np.testing.assert_array_equal(seen["lidar"], expected)


def test_a_held_scan_is_drawn_from_where_it_was_taken(monkeypatch):
    drawn, poses, robot = [], [], robot_with(custom.Lidar(rate=7.7))
    monkeypatch.setattr("ethogym.envs.render.painter._draw_scan", lambda *it: drawn.append(it[1]))
    env = gym.make("ethogym/LidarNavigation-v0", robot=robot, render_mode="rgb_array")
    env.reset(seed=0)
    for _ in range(7):
        poses.append(np.ravel(env.unwrapped.poses))
        env.render()
        env.step(np.float32([1, 0.2]))
    np.testing.assert_allclose(drawn, np.array(poses)[[0, 0, 2, 3, 4, 4, 6]], atol=1e-9)


def test_a_held_scan_survives_a_snapshot_and_not_a_reset():
    env = gym.make("ethogym/LidarNavigation-v0", robot=robot_with(custom.Lidar(rate=2, error=0.01)))
    first, ahead = env.reset(seed=1)[0], np.float32([1, 0])
    copy = pickle.loads(pickle.dumps(env))
    np.testing.assert_array_equal(copy.step(ahead)[0][:180], first[:180])
    assert (env.reset(seed=2)[0][:180] != first[:180]).any()


@pytest.mark.parametrize("dropout", [0.05, 0.5, 1])
def test_the_share_of_beams_that_drop_out(dropout):
    is_lost = scans(custom.Lidar(1000, dropout=dropout), 39)["lidar"] > 11.99
    assert is_lost.mean() == pytest.approx(dropout, abs=0.01)
    assert (is_lost[1:] & is_lost[:-1]).mean() == pytest.approx(dropout**2, abs=0.01)


def test_variation_drops_its_share_of_the_beams_that_are_left():
    alone, both = (
        scans(custom.Lidar(1000, dropout=dropout), 99, variation=2)["lidar"] > 11.99
        for dropout in (0, 0.5)
    )
    assert alone.mean() > 0.02
    assert both.mean() == pytest.approx(0.5 + alone.mean() / 2, abs=0.005)


def test_a_plain_lidar_is_described_as_it_always_was():
    assert robot_with([custom.Lidar(9)]).description()["lidar"] == {
        **{"beams": 9, "at": [0, 0], "field_of_view": math.tau},
        **{"min_range": 0, "max_range": 12, "error": 0, "height": 0.2},
    }


def test_a_users_task_gets_all_lidars_or_a_warning(own_ids):
    class Both(custom.Task):
        layout, rewards = ROOM, ("none",)
        robot = robot_with([custom.Lidar(4), custom.Lidar(5, yaw=1)])

        def __init__(self):
            self.sensors = self.robot.lidars

        def step(self, worlds):
            return custom.Outcome({"none": 0})

    class First(custom.Task):
        layout, rewards, robot, step = ROOM, Both.rewards, Both.robot, Both.step

        def __init__(self):
            self.sensors = {"lidar": self.robot.lidar}

    custom.register("BothLidars-v0", Both)
    assert gym.make("BothLidars-v0").reset(seed=0)[0].shape == (9,)
    custom.register("FirstLidar-v0", First)
    with pytest.warns(UserWarning, match="last lidar has no effect"):
        gym.make("FirstLidar-v0")
