"""`ethogym.make_driver`."""

import cmath
import math
import subprocess
import sys
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ethogym
from ethogym import InputError, custom
from ethogym.deploy.drivers.messages import Scan
from ethogym.deploy.drivers.scans import Resampler

LIDAR, LIMITS = "ethogym/LidarNavigation-v0", np.array([2.0, 4.0])
OPEN = {"ranges": [5.0] * 180, "pose": (0, 0, 0), "velocity": (0, 0), "goal": (3, 0)}


def sensed(env, observation):
    read = {name: value[0] for name, value in env.unwrapped.readings(observation).items()}
    names = {"ranges": "lidar", "pose": "odometry", "velocity": "velocity", "goal": "goal_position"}
    return {key: read[name] for key, name in names.items()}


def arrives(driver, env, seed, change=lambda given: given, hold=1):
    observation, ended = env.reset(seed=seed)[0], False
    driver.reset()
    while not ended:
        command = driver.step(**change(sensed(env, observation)))
        for _ in range(hold):
            observation, _, *ends, info = env.step(np.float32(command / LIMITS))
            if ended := any(ends):
                break
    return info["is_success"]


@pytest.mark.parametrize("name", ["dwa", "fuzzy", "ppo", "imitation", "scripted"])
def test_a_driver_commands_what_its_agent_would(name):
    env = gym.make(LIDAR, difficulty=0)
    agent, driver = ethogym.make_agent(name, env), ethogym.make_driver(name)
    observation, state = env.reset(seed=3)[0], None
    for _ in range(8):
        action, state = agent.predict(observation, state)
        assert driver.step(**sensed(env, observation)) == pytest.approx(action * LIMITS, abs=0.02)
        observation = env.step(action)[0]


@pytest.mark.parametrize("name", ["mppi", "fuzzy"])
def test_it_arrives_from_a_ros_scan_in_a_frame_far_away(name):
    env, rng = gym.make(LIDAR, beams=500), np.random.default_rng(0)

    def as_on_a_robot(given):
        ranges = np.where(given["ranges"] > 8, np.inf, given["ranges"])[::-1]
        ranges[rng.integers(500, size=30)] = [0, np.nan] * 15
        step = -1.5 * math.pi / 499
        scan = SimpleNamespace(ranges=ranges, angle_min=0.75 * math.pi, angle_increment=step)
        here, there = (
            complex(*given[key][:2]) * cmath.rect(1, 2.5) + 5e5 + 6e6j for key in ("pose", "goal")
        )
        pose = (here.real, here.imag, given["pose"][2] + 2.5 + 6 * math.pi)
        return {**given, "ranges": scan, "pose": pose, "goal": (there.real, there.imag)}

    driver = ethogym.make_driver(name)
    assert all(arrives(driver, env, seed, as_on_a_robot) for seed in range(3))


def test_a_slow_loop_slows_the_robot_and_it_still_arrives():
    driver, env = ethogym.make_driver("dwa", rate=2.5), gym.make(LIDAR, max_episode_steps=4000)
    assert all(arrives(driver, env, seed, hold=4) for seed in range(3))
    driver.reset()
    assert 0.2 < max(driver.step(**OPEN | {"velocity": (0.5, 0)})[0] for _ in range(5)) <= 0.5


@pytest.mark.parametrize("rate", [10, 15, 40, 333])
def test_in_a_fast_loop_the_agent_decides_ten_times_a_second(rate):
    driver = ethogym.make_driver("random", rate=rate)
    commands = [driver.step(**OPEN) for _ in range(10 * rate)]
    assert (0, 0) not in commands
    assert len(set(commands)) == pytest.approx(100, abs=1)


def test_it_goes_to_one_goal_after_another_and_stops_at_each():
    driver, place, heading, command = ethogym.make_driver("dwa"), 0j, 0.0, (0, 0)
    for goal in (3 + 1j, -2j, 700 + 0j):
        for _ in range(4000):
            pose = (place.real, place.imag, heading)
            command = driver.step([math.inf] * 9, pose, command, (goal.real, goal.imag))
            if driver.status == "arrived":
                break
            heading += 0.1 * command[1]
            place += 0.1 * command[0] * cmath.rect(1, heading)
        assert abs(place - goal) <= math.hypot(0.229, 0.208)
        assert command == (0, 0)


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"ranges": [math.nan] * 180}, "useless scan"),
        ({"ranges": np.zeros(720)}, "useless scan"),
        ({"ranges": []}, "useless scan"),
        ({"ranges": None}, "useless scan"),
        ({"ranges": [math.inf] * 180}, "useless scan"),  # The walls cannot have vanished.
        ({"ranges": [0.05] * 180, "range_min": 0.1}, "useless scan"),
        ({"pose": (0, math.nan, 0)}, "no pose"),
        ({"goal": (math.inf, 0)}, "no pose"),
    ],
)
def test_it_stops_at_once_for_a_useless_reading_and_then_goes_on(change, status):
    driver = ethogym.make_driver("fuzzy", rate=50)
    assert driver.step(**OPEN)[0] > 0
    assert (driver.step(**OPEN | change), driver.status) == ((0, 0), status)
    assert driver.step(**OPEN)[0] > 0
    assert driver.status == "driving"


@given(st.integers(40, 2000), st.floats(-7, 7), st.sampled_from([-1, 1]), st.floats(0, 1))
def test_an_echo_keeps_its_direction_and_distance(count, first, sense, where):
    lidar, ranges, step = custom.Lidar(90), np.full(count, np.inf), sense * math.tau / count
    ranges[beam := int(where * (count - 1))] = 2.5
    resample = Resampler(custom.Robot(radius=0.1, axle=0.1, max_speed=1), lidar, pytest.fail)
    found = resample(Scan(ranges, first + step * np.arange(count), 0, 0)).echoes
    assert set(found) == {2.5, math.inf}
    misses = np.angle(np.exp(1j * (lidar.angles[found < 12] - first - beam * step)))
    assert np.abs(misses).max() <= max(abs(step), lidar.spacing) / 2 + 1e-6


def test_a_scan_narrower_than_the_robots_lidar_is_pointed_out():
    with pytest.warns(UserWarning, match="covers only 6.%.*field_of_view"):
        ethogym.make_driver("dwa").step(**OPEN, angle_min=-math.pi / 2, angle_max=math.pi / 2)


@pytest.mark.parametrize(
    ("task", "name"),
    [
        ("DoorPassing", "immune"),
        ("FuzzyNavigation", "imitation"),
        ("SwarmMapping", "braitenberg"),
        ("PuckPushing", "imitation"),
    ],
)
def test_named_sensors_give_the_wheels_of_the_agent(task, name):
    env = gym.make(f"ethogym/{task}-v0")
    agent, driver = ethogym.make_agent(name, env), ethogym.make_driver(name, task=task)
    robot, observation, state = agent.agent_spec.robot, env.reset(seed=1)[0], None
    for _ in range(8):
        action, state = agent.predict(observation, state)
        readings = {key: value[0] for key, value in env.unwrapped.readings(observation).items()}
        speed, turn_rate = driver.step(**readings)
        wheels = speed + np.array([-0.5, 0.5]) * turn_rate * robot.axle
        assert wheels / robot.max_speed == pytest.approx(action[:2], abs=1e-3)
        observation = env.step(action)[0]


def test_mistakes_are_named():
    lidar, door = ethogym.make_driver("dwa"), ethogym.make_driver("immune", task="DoorPassing")
    sensors = {"laser": [1] * 64, "sonar": [math.nan] + [1] * 7, "wheels": (0, 0), "bumper": 0}
    assert door.step(**sensors) != (0, 0)
    assert door.step(**sensors | {"laser": [math.nan] * 64}) == (0, 0)
    for message, attempt in {
        r"pose must be \(x, y, heading\)": lambda: lidar.step(**OPEN | {"pose": (0, 0)}),
        "ranges must be a row": lambda: lidar.step(**OPEN | {"ranges": np.ones((2, 90))}),
        "in radians": lambda: lidar.step(**OPEN, angle_min=-135, angle_max=135),
        "together with": lambda: lidar.step(**OPEN, angle_min=-2),
        "Did you mean 'sonar'": lambda: door.step(**sensors, sonars=1),
        "missing: sonar, wheels": lambda: door.step(laser=[1] * 64),
        "sonar must be 8": lambda: door.step(**sensors | {"sonar": [1]}),
        "among behaviours": lambda: ethogym.make_driver("ppo", task="DoorArbitration"),
        "rate": lambda: ethogym.make_driver("dwa", rate=0),
        "Did you mean 'beams'": lambda: ethogym.make_driver("dwa", beam=3),
    }.items():
        with pytest.raises(InputError, match=message):
            attempt()


def test_it_has_no_simulator_or_torch_and_loads_no_code_as_it_drives():
    program = f"""
import sys, numba, ethogym
from unittest import mock
with mock.patch("ethogym.envs.sim.physics.Physics.__init__", side_effect=AssertionError):
    drivers = [ethogym.make_driver(name) for name in ("mppi", "fuzzy", "imitation", "ppo")]
with mock.patch.object(numba.core.dispatcher.Dispatcher, "add_overload", side_effect=OSError):
    print(all(max(driver.step(**{OPEN}) for _ in range(9)) > (0, 0) for driver in drivers))
print("torch" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "True\nFalse\n"


@pytest.mark.parametrize(
    ("task", "name", "sensor"),
    [("SwarmMapping", "braitenberg", "ir"), ("PuckPushing", "imitation", "obstacle")],
)
def test_inf_is_no_echo_for_sensors_that_read_0_then(task, name, sensor):
    env = gym.make(f"ethogym/{task}-v0")
    readings = {k: v[0] for k, v in env.unwrapped.readings(env.reset(seed=1)[0]).items()}
    clear, silent, blocked = (
        ethogym.make_driver(name, task=task).step(
            **readings | {sensor: np.full_like(readings[sensor], value)}
        )
        for value in (0, math.inf, 5000)
    )
    assert silent == clear != blocked
