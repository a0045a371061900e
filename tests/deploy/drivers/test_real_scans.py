"""Drivers on what real sensors send: errors, echoes of the robot itself, and old scans."""

import cmath
import functools
import math
from types import SimpleNamespace as Message

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ethogym
from ethogym.deploy.drivers.caution import body_ranges
from ethogym.deploy.drivers.messages import Watchdog, read_scan, stamp_of
from ethogym.envs.robots.presets import JACKAL, TURTLEBOT3

pytestmark = pytest.mark.filterwarnings("ignore:The robot slows")

AGENTS = ["dwa", "mppi", "fuzzy", "scripted", "ppo", "imitation"]
ANGLES = np.linspace(-2.35619, 2.35619, 360)
AT_REST = ((0, 0, 0), (0, 0), (2.5, 0))
ROOM = [(-2 - 4j, 6 - 4j), (6 - 4j, 6 + 4j), (6 + 4j, -2 + 4j), (-2 + 4j, -2 - 4j)]
PANEL = (2 - 1j, 2 + 1j)
made = functools.cache(ethogym.make_driver)


def fresh(name, **arguments):
    driver = made(name, **arguments)
    driver.reset()
    return driver


def cast(place, heading, walls):
    """A Jackal's scan of some segments."""
    origin, aims = place + cmath.rect(0.055, heading), np.exp(1j * (heading + ANGLES))
    ranges = np.full(len(ANGLES), np.inf)
    for a, b in walls:
        along = ((a - origin) / (b - a)).imag / (aims / (b - a)).imag
        share = ((origin + along * aims - a) / (b - a)).real
        ranges = np.where((along > 0) & (share >= 0) & (share <= 1), ranges.clip(max=along), ranges)
    return ranges


def least_gap_round_the_panel(driver, scan_at, steps=600):
    """Drive to a goal behind the panel, and return how near the centre came to it."""
    place, heading, twist, gap = 0j, 0.0, (0, 0), math.inf
    for step in range(steps):
        pose = (place.real, place.imag, heading)
        twist = driver.step(scan_at(step, place, heading), pose, twist, (4, 0))
        if driver.status == "arrived":
            return gap
        assert driver.status == "driving"
        for _ in range(4):
            heading += twist[1] / 40
            place += cmath.rect(twist[0] / 40, heading)
            gap = min(gap, abs(place - complex(2, np.clip(place.imag, -1, 1))))
    pytest.fail(f"It is still at {place}.")


@pytest.mark.parametrize(
    ("name", "error"),
    [("dwa", math.nan), ("mppi", 0), ("fuzzy", -1), ("imitation", math.nan), ("ppo", 0)],
)
def test_it_drives_round_a_wall_whose_beams_have_failed(name, error):
    def scan_at(step, place, heading):
        room, panel = cast(place, heading, ROOM), cast(place, heading, [PANEL])
        return np.where(panel < room, error if step else panel, room)

    assert least_gap_round_the_panel(fresh(name), scan_at) > 0.208


@pytest.mark.parametrize("name", ["dwa", "mppi", "fuzzy"])
def test_masts_and_dropouts_on_a_5_hz_lidar_cost_little_time(name):
    rng, message = np.random.default_rng(0), {}

    def scan_at(step, place, heading):
        if step % 2 == 0:
            ranges = cast(place, heading, [*ROOM, PANEL])
            ranges[rng.random(360) < 0.3] = math.nan
            ranges[(abs(abs(ANGLES) - 2.2) < 0.1) | (abs(ANGLES - 0.3) < 0.02)] = 0.15
            message.update(ranges=ranges, header={"stamp": 1 + step / 10})
        return message

    assert least_gap_round_the_panel(fresh(name), scan_at, steps=80) > 0.208


def test_a_remembered_wall_goes_when_it_is_seen_through_or_after_a_minute():
    wall, is_ahead = cast(0j, 0.0, [(0.3 - 3j, 0.3 + 3j), *ROOM]), abs(ANGLES) < 1.5

    def speeds(reading, steps):
        driver = fresh("scripted")
        driver.step(wall, *AT_REST)
        return [driver.step(np.where(is_ahead, reading, 4), *AT_REST)[0] for _ in range(steps)]

    unknown = speeds(math.nan, 700)
    assert max(unknown[:590]) < 0.1
    assert max(unknown[610:]) == 0.2
    assert max(speeds(math.inf, 50)) > 0.5


@pytest.mark.parametrize("name", AGENTS)
@pytest.mark.parametrize(
    ("reading", "keywords", "most"),
    [
        (math.nan, {}, 0.2),
        (-1, {}, 0.2),
        (0, {}, 0.25),
        (0.003, {"range_min": 0.02}, 0.25),
        (0.15, {}, 0),
        (-math.inf, {}, 0),
        (0.4, {"range_min": 0.45}, 0),
        (-math.inf, {"range_min": 0.45}, 0),
        # 0.3 s at 0.6 m/s and braking at 4 m/s² take the 0.225 m that it sees beyond its body.
        (math.inf, {"range_max": 0.51}, 0.6),
    ],
)
def test_it_is_slow_toward_what_it_cannot_see(name, reading, keywords, most):
    driver, ranges = fresh(name), np.where(abs(ANGLES) < 0.6, reading, 5)
    speed = max(driver.step(ranges, *AT_REST, **keywords)[0] for _ in range(5))
    assert speed <= most
    assert speed > 0 or not most


def test_it_says_why_it_is_slow_or_stands():
    driver, is_ahead = ethogym.make_driver("dwa"), abs(ANGLES) < 0.3
    with pytest.warns(UserWarning, match="slows to 0.2 m/s"):
        driver.step(np.ma.array([5.0] * 360, mask=is_ahead), *AT_REST)
    assert (driver.step(np.where(is_ahead, 0.12, 5), *AT_REST), driver.status) == (
        (0, 0),
        "blocked",
    )
    assert (driver.step([5] * 360, *AT_REST)[0] > 0.5, driver.status) == (True, "driving")


def test_the_robot_ends_at_its_footprint():
    angles = np.array([0, math.pi / 2, math.pi])
    rims = np.array([0.229 - 0.055, 0.208, 0.229 + 0.055])
    assert body_ranges(JACKAL, JACKAL.lidar, angles) == pytest.approx(rims - 0.008)
    assert body_ranges(TURTLEBOT3, TURTLEBOT3.lidar, angles) == pytest.approx(0.105)
    off_centre = ethogym.custom.Lidar(at=(0.063, 0))
    assert body_ranges(TURTLEBOT3, off_centre, angles) == pytest.approx([0.0378, 0.079, 0.163])


@pytest.mark.parametrize(
    ("stamp", "seconds"),
    [
        (Message(sec=7, nanosec=500_000_000), 7.5),
        (Message(secs=7, nsecs=500_000_000), 7.5),
        ({"sec": 7, "nanosec": 500_000_000}, 7.5),
        ({"secs": 0, "nsecs": 500_000_000}, 0.5),
        (Message(nanoseconds=7_500_000_000), 7.5),
        (7.5, 7.5),
        (Message(sec=0, nanosec=0), None),
        (math.nan, None),
    ],
)
def test_stamps_of_ros_1_and_2_are_read(stamp, seconds):
    for message in ({"header": {"stamp": stamp}}, Message(header=Message(stamp=stamp))):
        assert stamp_of(message, pytest.fail) == seconds


@pytest.mark.parametrize(
    ("stamps", "stale"),
    [
        ([1] * 8 + [2], "......xx."),
        ([None] * 8, "........"),
        ([5, 5.2, 5.1, 5.3], "..x."),
        ([1, 2] * 4, "..x.x.xx"),
        ([90, 1, 1, 1.2, 1.4, 1.6, 1.8], ".xxxx.."),
        ([9, 8, 7, 6, 5, 4], ".xxxxx"),
    ],
)
def test_which_stamps_are_stale(stamps, stale):
    watchdog = Watchdog(10, 0.5)
    assert "".join(".x"[watchdog.is_stale(stamp)] for stamp in stamps) == stale


@pytest.mark.parametrize("rate", [10, 50])
def test_a_5_hz_lidar_drives_until_it_freezes(rate):
    driver, statuses = fresh("dwa", rate=rate), []
    for call in range(2 * rate):
        scan = {"ranges": [5] * 360, "header": {"stamp": 1 + min(call * 5 // rate, 5) / 5}}
        command = driver.step(scan, *AT_REST)
        statuses.append(driver.status)
    assert statuses.index("stale scan") == 1.5 * rate + 1
    assert (command, driver.status) == ((0, 0), "stale scan")


@pytest.mark.parametrize(
    ("own", "keywords", "first", "last"),
    [
        ({}, {}, -1, 1),
        ({"angle_increment": 0.0}, {}, -1, 1),
        ({}, {"angle_min": 0}, 0, 2),
        ({}, {"angle_max": 2}, -1, 2),
        ({}, {"angle_increment": 0.01}, -1, 0),
        ({}, {"angle_min": 1, "angle_max": -1}, 1, -1),
        ({}, {"angle_max": 0.5, "angle_increment": 0.01}, -0.5, 0.5),
        ({}, {"angles": np.linspace(2, 3, 101)}, 2, 3),
        ({"angles": np.linspace(-1, 1, 101)}, {"angle_min": 1, "angle_increment": -0.02}, 1, -1),
    ],
)
def test_keywords_win_over_the_message(own, keywords, first, last):
    message = {"ranges": [1] * 101, "angle_min": -1, "angle_max": 1, "angle_increment": 0.02}
    angles = read_scan(message | own, keywords, math.tau, pytest.fail).angles
    assert angles == pytest.approx(np.linspace(first, last, 101))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({}, "no angles"),
        ({"angle_min": 0, "angle_max": 3, "angle_increment": math.tau / 360}, "angle_max is 3"),
        ({"angles": np.radians(range(360)), "header": {"stamp": "noon"}}, "cannot be read"),
    ],
)
def test_a_doubtful_message_draws_one_warning(fields, words):
    driver = ethogym.make_driver("dwa", robot="turtlebot3")
    with pytest.warns(UserWarning, match=words) as said:
        commands = [driver.step({"ranges": [3] * 360, **fields}, *AT_REST) for _ in range(3)]
    assert (len(said), commands[-1][0] > 0) == (1, True)


READINGS = st.sampled_from([math.nan, math.inf, -math.inf, 0, -1, 1e300]) | st.floats(0, 40)


@pytest.mark.filterwarnings("ignore:The scan covers")
@given(
    st.sampled_from(AGENTS),
    st.sampled_from([4, 10]),
    st.lists(st.lists(READINGS, min_size=2, max_size=40), min_size=1, max_size=5),
    st.lists(st.floats(-3, 3) | st.floats(), min_size=7, max_size=7),
    st.fixed_dictionaries({}, optional={"range_min": READINGS, "range_max": READINGS}),
)
def test_any_scan_gives_a_command_within_the_limits(name, rate, scans, state, limits):
    driver = fresh(name, rate=rate)
    for runs in scans:
        ranges = np.repeat(runs, 9)
        speed, turn_rate = driver.step(ranges, state[:3], state[3:5], state[5:], **limits)
        assert abs(speed) <= 2 * rate / 10
        assert abs(turn_rate) <= 4 * rate / 10
        assert driver.status == "driving" or (speed, turn_rate) == (0, 0)
        ahead = ranges[abs(np.linspace(-135, 135, len(ranges))) < 20]
        assert speed <= 0.25 or (ahead > 0).any()


def first_readings(task):
    env = gym.make(f"ethogym/{task}-v0")
    return {k: v[0] for k, v in env.unwrapped.readings(env.reset(seed=1)[0]).items()}


def test_minus_inf_is_too_near_for_infrared():
    readings = first_readings("SwarmMapping")
    clear, near, touching = (
        fresh("braitenberg", task="SwarmMapping").step(**readings | {"ir": [value] + [0] * 7})
        for value in (0, -math.inf, 4095)
    )
    assert near == touching != clear


def test_a_failed_beam_keeps_its_reading_and_then_the_robot_crawls():
    readings = first_readings("SwarmMapping")

    def commands(*values):
        driver = fresh("braitenberg", task="SwarmMapping")
        return [driver.step(**readings | {"ir": [value] + [0] * 7}) for value in values]

    seen, *failed = commands(4095, *[math.nan] * 11)
    assert np.sign(failed[9][1]) == np.sign(seen[1]) != 0
    assert abs(failed[10][1]) < abs(failed[9][1]) / 5
    assert failed[10][0] == pytest.approx(0.126 / 5)
    assert commands(0)[0][0] > 0.05
