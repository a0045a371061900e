"""Drivers on lidars that are turned, hang, scan slowly or are several."""

import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ethogym
from ethogym import InputError, custom
from ethogym.deploy.drivers.feeds import Feed

TASK = "ethogym/LidarNavigation-v0"
AT_REST = ((0, 0, 0), (0, 0), (3, 0))
BOX = [[0.3, 0.2], [0.3, -0.2], [-0.3, -0.2], [-0.3, 0.2]]
VIEW = 1.5 * math.pi
CORNERS = [
    custom.Lidar(at=BOX[0], yaw=math.pi / 4, field_of_view=VIEW, rate=7.7),
    custom.Lidar(120, at=BOX[2], yaw=-VIEW / 2, field_of_view=VIEW, upside_down=True, rate=5),
]
TURNED = custom.Lidar(at=(-0.1, 0), yaw=math.pi / 2, error=0.01, rate=5)


def cart(lidar, **response):
    limits = {"max_speed": 0.6, "max_turn_rate": 2}
    return custom.Robot(footprint=BOX, axle=0.4, lidar=lidar, **limits, **response)


def message(ranges, lidar, **fields):
    """What its ROS driver would send, which knows nothing of the mount."""
    angles = {"angle_min": -lidar.field_of_view / 2, "angle_increment": lidar.spacing}
    return {"ranges": ranges, **angles, **fields}


def drive(name, robot, seed, hold=1, has_stamps=True):
    """Call a driver every `hold` steps. Return the last info, and its commands."""
    env = gym.make(TASK, robot=robot, difficulty=0.2)
    driver = ethogym.make_driver(name, task=TASK, robot=robot, rate=10 / hold)
    observation, commands = env.reset(seed=seed)[0], []
    for step in range(1000):
        if step % hold == 0:
            read = {key: it[0] for key, it in env.unwrapped.readings(observation).items()}
            scans = [
                message(read[key], it, stamp=has_stamps * (1 + int(step * it.rate / 10 + 1e-9)))
                for key, it in robot.lidars.items()
            ]
            state = (read[key] for key in ("odometry", "velocity", "goal_position"))
            commands.append(driver.step(scans, *state))
        observation, _, *ends, info = env.step(np.float32(np.divide(commands[-1], (0.6, 2))))
        if any(ends):
            break
    return info, np.array(commands)


@pytest.mark.parametrize("name", ["mppi", "dwa", "fuzzy"])
@pytest.mark.parametrize("lidar", [TURNED, CORNERS])
def test_it_arrives_at_speed_when_it_is_called_at_5_hz(name, lidar):
    info, commands = drive(name, cart(lidar), 1, hold=2)
    assert info["score"] > 0.5  # At half speed it would be less, even in a straight line.
    assert commands[:, 0].max() > 0.57


def test_a_held_scan_is_known_with_or_without_its_stamp():
    stamped, bare = (drive("dwa", cart(CORNERS), 2, has_stamps=it)[1] for it in (True, False))
    np.testing.assert_array_equal(stamped, bare)


@pytest.mark.parametrize(("gap", "speed"), [(2, 0.6), (0.16, 0.4), (0.05, 0.3)])
def test_a_slow_loop_covers_at_most_half_the_gap_or_one_steps_way(gap, speed):
    robot = custom.Robot(radius=0.2, axle=0.3, max_speed=0.6, lidar=custom.Lidar(rate=5))
    driver = ethogym.make_driver(
        "scripted", task=TASK, robot=robot, rate=5, agent_arguments={"script": "shuttle"}
    )
    scan = message([0.195 + gap] * 180, robot.lidar)
    assert driver.step(scan, *AT_REST) == pytest.approx((speed, 0))


@given(st.floats(-7, 7), st.booleans(), st.integers(0, 359), st.floats(-3, 3))
def test_an_echo_is_remembered_where_it_lies(yaw, upside_down, beam, turn):
    lidar = custom.Lidar(120, yaw=yaw, upside_down=upside_down)
    feed, ranges = Feed(cart(lidar), lidar, 10, pytest.fail), np.full(360, np.inf)
    ranges[beam], degrees = 2, {"angle_min": 0, "angle_increment": math.radians(1)}
    for scan, pose in ((ranges, np.zeros(3)), ([99, *[math.nan] * 359], np.array([0, 0, turn]))):
        if abs(math.remainder(math.radians(beam) + turn * (2 * upside_down - 1), math.tau)) < 0.2:
            return  # The one beam that works would see through it.
        assert feed.take({"ranges": scan, **degrees}, {}, pose) is None
        feed.update(pose)
        bearing = yaw + math.radians(-beam if upside_down else beam) - pose[2]
        misses = np.angle(np.exp(1j * (lidar.angles[feed.ranges < 3] - bearing)))
        assert 0 < len(misses) <= 2
        assert np.abs(misses).max() <= lidar.spacing + 1e-9


def test_any_one_lidar_can_stop_it():
    driver = ethogym.make_driver("dwa", task=TASK, robot=cart(CORNERS))
    front, rear = ([3.0] * lidar.size for lidar in CORNERS)
    assert driver.step([front, rear], *AT_REST)[0] > 0
    assert (driver.step([front, None], *AT_REST), driver.status) == ((0, 0), "useless scan")
    for stamp in range(1, 8):
        driver.step([{"ranges": front, "stamp": stamp}, {"ranges": rear, "stamp": 1}], *AT_REST)
    assert driver.status == "stale scan"
    for wrong in (front, [front], {"ranges": front}, [3.0, 3.0]):
        with pytest.raises(InputError, match="a list of 2 scans"):
            driver.step(wrong, *AT_REST)


def test_a_robot_that_cannot_see_ahead_is_refused():
    with pytest.raises(InputError, match="looks ahead"):
        ethogym.make_driver("dwa", task=TASK, robot=cart(custom.Lidar(yaw=3, field_of_view=3)))


def test_commands_keep_to_the_reverse_and_wheel_limits_along_their_arc():
    def commands(**limits):
        driver = ethogym.make_driver("random", task=TASK, robot=cart(TURNED, **limits))
        scan = message([5.0] * 180, TURNED)
        return np.array([driver.step(scan, *AT_REST) for _ in range(100)])

    wished, sent = commands(), commands(max_reverse_speed=0.1, max_wheel_speed=0.4)
    assert wished[:, 0].min() < -0.5
    wished[:, 0] = wished[:, 0].clip(min=-0.1)
    wheels = np.abs(wished) @ (1, 0.2)
    assert wheels.min() < 0.4 < wheels.max()
    assert sent == pytest.approx(wished * np.minimum(0.4 / wheels, 1)[:, None])
