import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ethogym  # noqa: F401
from ethogym.controllers.navigation.door_behaviours import BEHAVIOURS
from ethogym.controllers.navigation.door_detector import find_door
from ethogym.controllers.navigation.door_perception import ANTIGENS
from ethogym.envs.core.batch import Batch

BEAMS = np.exp(1j * np.radians(np.linspace(-90, 90, 64)))
UP, DOWN = math.pi / 2, -math.pi / 2


def started(pose, door_x=0.5):
    env = gym.make("ethogym/DoorArbitration-v0", door_x=door_x, noise=0).unwrapped
    return env, env.reset(seed=0, options={"start": [pose]})[0]


def antigens(env, observation):
    present = env.readings(observation)["antigens"][0]
    return {name for name, value in zip(ANTIGENS, present, strict=True) if value}


def scan_of_wall(distance, gaps):
    """A wall across the way with gaps in it, given from right to left, and nothing else."""
    ranges = distance / np.maximum(BEAMS.real, 1e-9)
    hits = ranges * BEAMS.imag
    for right, left in gaps:
        ranges[(right < hits) & (hits < left)] = 1.5
    ranges = np.minimum(ranges, 1.5)
    return ranges, ranges * BEAMS


@given(st.floats(0.2, 0.45), st.floats(-0.15, 0.15))
def test_the_detector_finds_the_middle_of_a_door(distance, offset):
    door = find_door(*scan_of_wall(distance, [(offset - 0.11, offset + 0.11)]))
    assert door.wall > 0
    assert door.middle == pytest.approx(complex(distance, offset), abs=0.02)
    assert door.through == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    "gaps",
    [[], [(-0.03, 0.03)], [(-0.2, 0.2)], [(-0.11, -0.05), (0.05, 0.11)]],
    ids=["none", "narrow", "wide", "two slits a door apart"],
)
def test_other_gaps_are_no_door(gaps):
    assert find_door(*scan_of_wall(0.3, gaps)).wall == 0


def test_clutter_is_seldom_taken_for_the_door():
    batch = Batch("DoorPassing", 300, layout="decoys")
    batch.reset(range(300), range(300))
    scans = batch.agent_spec.sensors.readings(batch.observations[:, 0])["laser"][:, 0]
    errors = []
    for w, (ranges, (x, y, heading)) in enumerate(zip(scans, batch.poses()[:, 0], strict=True)):
        door = find_door(ranges.copy(), ranges * BEAMS)
        if door.wall:
            seen = complex(x, y) + door.middle * np.exp(1j * heading)
            errors.append(abs(seen - complex(batch.world(w)["door_x"], 0.5)))
    assert len(errors) > 50
    assert np.mean(np.array(errors) < 0.05) > 0.95


@pytest.mark.parametrize(
    ("pose", "expected"),
    [
        ((0.5, 0.2, UP), {"open_space", "goal_known"}),
        ((0.5, 0.25, DOWN), {"open_space", "goal_unknown"}),
        ((0.85, 0.3, DOWN), {"open_space", "goal_unknown", "object_left"}),
        ((0.15, 0.3, DOWN), {"open_space", "goal_unknown", "object_right"}),
        ((0.1, 0.1, -2.4), {"goal_unknown", "tight_space", *ANTIGENS[3:6]}),
        ((0.5, 0.05, UP), {"open_space", "goal_known", "blocked_behind"}),
    ],
)
def test_antigens_describe_the_situation(pose, expected):
    assert antigens(*started(pose)) == expected


def test_driving_into_a_wall_stalls():
    env, observation = started((0.5, 0.06, DOWN))
    assert "stalled" not in antigens(env, observation)
    for _ in range(5):
        observation = env.step(BEHAVIOURS.index("forward"))[0]
    assert "stalled" in antigens(env, observation)


def test_the_posts_are_no_obstacle_on_the_way_through():
    env, _ = started((0.3, 0.2, 1.0))
    for _ in range(60):
        observation, *_, info = env.step(BEHAVIOURS.index("go_to_goal"))
        if env.poses[0, 1] > 0.4:
            assert antigens(env, observation) <= {"goal_known", "open_space"}
    assert info["passes"] >= 1
    assert info["collisions"] == 0


@pytest.mark.parametrize("name", [n for n in BEHAVIOURS if "goal" not in n])
def test_behaviours_do_what_their_names_say(name):
    env, _ = started((0.5, 0.25, 0))
    for _ in range(3):
        observation = env.step(BEHAVIOURS.index(name))[0]
    left, right = env.readings(observation)["wheels"][0]
    forward = {"reverse": -1, "spin": 0, "forward": 1}[name.split("_")[0]]
    assert np.sign(round(left + right, 2)) == forward
    assert np.sign(round(right - left, 2)) == ("left" in name) - ("right" in name)
    if not forward:
        assert math.degrees(abs(right - left) / 0.052) / 4 == pytest.approx(int(name[-2:]), 0.01)
