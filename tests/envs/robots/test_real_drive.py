"""Robots with a delay, a lag, gains, limits and tyres, against values worked out by hand."""

import copy
import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from ethogym import InputError, custom, load_layout
from ethogym.envs.robots.presets import PRESETS, find_robot
from ethogym.envs.robots.replay import replay

LIDAR = "ethogym/LidarNavigation-v1"
YARD = custom.floor_plan(size=(60, 60))
PLAIN = {"radius": 0.2, "axle": 0.4, "max_speed": 1, "max_turn_rate": 4, "max_acceleration": 50}
G = 9.81


class Trip:
    """An episode from (30, 30), facing east, with commands in SI units."""

    def __init__(self, start=(30, 30, 0), arguments=None, seed=0, **figures):
        self.robot = custom.Robot(**PLAIN | figures)
        arguments = {"layout": YARD, "beams": 1, "max_collisions": 99} | (arguments or {})
        self.env = gym.make(LIDAR, robot=self.robot, **arguments)
        self.env.reset(seed=seed, options={"start": [start], "goal": [25, 35]})
        self.start = np.array(start)

    def drive(self, speed, turn_rate, seconds):
        action = np.float32([speed / self.robot.max_speed, turn_rate / self.robot.max_turn_rate])
        for _ in range(round(10 * seconds)):
            readings = self.env.unwrapped.readings(self.env.step(action)[0])
        self.velocity, self.odometry = readings["velocity"][0], readings["odometry"][0]
        return self.env.unwrapped.poses[0] - self.start


@pytest.mark.parametrize("delay", [0.03, 0.1, 0.17, 0.3, 0.325, 1.5])
@pytest.mark.parametrize("lag", [0.15, 0.4])
def test_a_robot_ends_up_behind_by_its_delay_and_its_lag(delay, lag):
    assert Trip(delay=delay, lag=lag).drive(1, 0, 6)[0] == pytest.approx(6 - delay - lag, abs=0.003)


@pytest.mark.parametrize("delay", [0.11, 0.13, 0.14, 0.16])
def test_a_robot_that_speeds_up_at_its_limit_keeps_to_its_delay_too(delay):
    # It takes 0.5 s to reach 1 m/s, and so loses 0.25 m.
    trip = Trip(delay=delay, max_acceleration=2)
    assert trip.drive(1, 0, 2)[0] == pytest.approx(2 - delay - 0.25, abs=0.001)


def test_nothing_moves_before_the_delay_and_latency_adds_to_it():
    trip = Trip(delay=0.35, lag=0.2, arguments={"latency": 2})
    assert trip.drive(1, 0, 0.5)[0] == 0
    assert trip.drive(1, 0, 5.5)[0] == pytest.approx(6 - 0.35 - 0.2 - 0.2, abs=0.003)


def test_a_lag_is_of_the_first_order():
    trip = Trip(lag=0.5)
    trip.drive(1, 0, 0.5)
    assert trip.velocity[0] == pytest.approx(1 - 1 / math.e, abs=1e-4)


@pytest.mark.parametrize(
    ("figures", "command", "expected"),
    [
        ({"speed_gain": 0.8, "turn_gain": 1.2}, (0.5, 1), (0.4, 1.2)),
        ({"max_reverse_speed": 0.2}, (-1, 0), (-0.2, 0)),
        ({"max_reverse_speed": 0}, (-1, 1), (0, 1)),
        ({"max_reverse_speed": 0.2}, (1, 0), (1, 0)),
        # The outer wheel is asked for 1 + 2 x 0.2 m/s, so both run at half of that.
        ({"max_wheel_speed": 0.7}, (1, 2), (0.5, 1)),
        ({"max_wheel_speed": 0.7}, (0.5, -1), (0.5, -1)),
    ],
)
def test_gains_and_limits(figures, command, expected):
    trip = Trip(**figures)
    trip.drive(*command, 2)
    assert trip.velocity == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("wheelbase", [0, 0.3])
def test_locked_wheels_slide_as_far_as_friction_lets_them_and_count_none_of_it(wheelbase):
    trip = Trip(friction=0.1, wheelbase=wheelbase)
    before, counted = trip.drive(1, 0, 4)[0], trip.odometry[0]
    sliding = 1 / (2 * 0.1 * G)
    assert counted - before == pytest.approx(sliding, abs=0.04)  # They spun as much at the start.
    assert trip.drive(0, 0, 3)[0] - before == pytest.approx(sliding + 0.025, abs=0.02)
    assert trip.odometry[0] - counted == pytest.approx(0.05, abs=0.005)


def test_wheels_spin_against_a_wall_only_if_they_can_slip():
    gripping, slipping = (Trip((59.5, 30, 0), **it) for it in ({"lag": 0.1}, {"friction": 0.5}))
    for trip in (gripping, slipping):
        assert trip.drive(0.5, 0, 4)[0] == pytest.approx(0.3, abs=0.005)
    assert (gripping.velocity[0], gripping.odometry[0]) == pytest.approx((0, 0.3), abs=0.005)
    assert (slipping.velocity[0], slipping.odometry[0]) == pytest.approx((0.5, 2), abs=0.03)


def test_a_skid_steered_robot_turns_on_the_spot_as_it_is_told():
    trip = Trip(wheelbase=0.3, friction=0.5)
    before = trip.drive(0, 1, 1)[2]
    assert trip.drive(0, 1, 1)[2] - before == pytest.approx(1, abs=0.02)
    # For that its wheels run as if they were 0.4 + 0.3^2 / 0.4 m apart.
    limited = Trip(wheelbase=0.3, max_wheel_speed=0.25)
    limited.drive(0, 4, 1)
    assert limited.velocity[1] == pytest.approx(0.25 / 0.3125)


responses = st.fixed_dictionaries(
    {"friction": st.floats(0.05, 1.5)},
    optional={
        "delay": st.floats(0, 0.5),
        "lag": st.floats(0, 0.5),
        "wheelbase": st.floats(0, 0.4),
        "max_wheel_speed": st.floats(0.3, 2),
        "turn_gain": st.floats(0.5, 1.5),
    },
)


@examples(max_examples=20)
@given(responses, st.integers(0, 1000))
def test_no_command_beats_friction_and_a_replay_is_the_simulator(figures, seed):
    commands = np.random.default_rng(seed).uniform(-1, 1, (8, 2)).repeat(5, axis=0) * (1, 4)
    trip = Trip(**figures)
    poses = np.array([trip.drive(*command, 0.1) for command in commands])
    accelerations = np.hypot(*np.diff(poses[:, :2], 2, axis=0).T) / 0.1**2
    assert accelerations.max() <= 1.001 * figures["friction"] * G
    replayed = replay(trip.robot.chassis, np.arange(40) / 10, commands, 4)[2::2]
    np.testing.assert_allclose(replayed[:40, :2], poses[:, :2], atol=1e-4)


def test_a_copy_goes_on_as_its_original_does():
    trip = Trip((59.5, 30, 0), {"variation": 1}, delay=0.27, lag=0.1, friction=0.4, wheelbase=0.2)
    trip.drive(1, 0.3, 1.3)
    twin = copy.deepcopy(trip)
    assert trip.drive(-1, 2, 2).tolist() == twin.drive(-1, 2, 2).tolist()
    assert trip.odometry.tolist() == twin.odometry.tolist()


def test_variation_varies_the_delay_by_up_to_a_third():
    def first_step_that_moves(seed):
        trip = Trip(arguments={"variation": 1}, seed=seed, delay=1)
        return next(step for step in range(1, 20) if trip.drive(1, 0, 0.1)[0])

    steps = {first_step_that_moves(seed) for seed in range(20)}
    assert len(steps) > 3
    assert steps <= set(range(8, 15))


@pytest.mark.parametrize("figures", [{}, {"friction": 0.2}])
def test_the_velocity_adds_up_to_the_odometry_and_not_to_the_truth(figures):
    trip = Trip(arguments={"odometry_drift": 0.05}, **figures)
    truth, counted, summed = trip.drive(0.8, 0, 0.1)[2], trip.odometry[2], 0
    for _ in range(50):
        turned = trip.drive(0.8, 0, 0.1)[2] - truth
        summed += 0.1 * trip.velocity[1]
    assert abs(summed - turned) > 0.02
    assert summed == pytest.approx(trip.odometry[2] - counted, abs=1e-4)


@pytest.mark.parametrize(("version", "reading", "collisions"), [(0, 3.445, 1), (1, 30, 0)])
def test_an_open_world_has_an_edge_only_in_the_first_version(
    version, reading, collisions, tmp_path
):
    (tmp_path / "post.world").write_text(
        '<sdf version="1.6"><world name="w"><model name="m"><static>1</static><link name="l">'
        '<collision name="c">'
        "<geometry><cylinder><radius>0.5</radius><length>2</length></cylinder></geometry>"
        "</collision></link></model></world></sdf>"
    )
    layout = load_layout(tmp_path / "post.world")
    env = gym.make(f"ethogym/LidarNavigation-v{version}", layout=layout, beams=3, noise=0)
    observation = env.reset(seed=0, options={"start": [[2, 0, 0]], "goal": [-2, 0]})[0]
    assert env.unwrapped.readings(observation)["lidar"][0, 1] == pytest.approx(reading, abs=1e-3)
    assert max(env.step([0.5, 0])[4]["collisions"] for _ in range(60)) == collisions


@pytest.mark.parametrize("task", ["FuzzyNavigation", "FuzzyBlending"])
def test_the_fuzzy_tasks_move_such_a_robot(task):
    env = gym.make(f"ethogym/{task}-v0", robot=custom.Robot(**PLAIN, delay=0.5, friction=0.5))
    env.reset(seed=0)
    start, moved = env.unwrapped.poses, []
    for _ in range(15):
        env.step(np.ones(env.action_space.shape, np.float32))
        moved.append(bool((env.unwrapped.poses != start).any()))
    assert (any(moved[:4]), moved[-1]) == (False, True)


def test_a_users_task_sees_the_action_at_once_and_the_wheels_later(own_ids):
    class Rolling(custom.Task):
        layout, robot = YARD, custom.Robot(**PLAIN, delay=0.3, speed_gain=0.5)
        sensors, rewards, n_robots = {"wheels": custom.Wheels()}, ["asked"], 2

        def step(self, worlds):
            return custom.Outcome({"asked": worlds.actions[..., 0]})

    custom.register("Rolling-v0", Rolling, max_episode_steps=20)
    env = gym.make("Rolling-v0")
    env.reset(seed=0, options={"start": [[5, 5, 0], [9, 9, 0]]})
    steps = [env.step([1, 1, 0.5, 0.5]) for _ in range(6)]
    assert (steps[0][1], steps[1][0].tolist()) == (1.5, [0] * 4)
    assert steps[-1][0] == pytest.approx([0.5, 0.5, 0.25, 0.25])


def test_a_file_holds_every_figure(tmp_path):
    figures = {"max_reverse_speed": 0.2, "max_wheel_speed": 0.28, "delay": 0.3, "lag": 0.15}
    figures |= {"speed_gain": 0.9, "turn_gain": 1.1, "friction": 0.5, "wheelbase": 0.262}
    path = tmp_path / "robot.yaml"
    path.write_text("version: 2\n" + "".join(f"{k}: {v}\n" for k, v in (PLAIN | figures).items()))
    assert find_robot(str(path)) == custom.Robot(**PLAIN, **figures)
    assert find_robot(str(path)).description().items() >= figures.items()
    path.write_text("radius: 0.2\naxle: 0.3\nmax_speed: 1\ndelay: 300\n")
    with pytest.raises(InputError, match=r"line 4.*delay, in s, must be from 0 to 2"):
        find_robot(str(path))


def test_the_jackal_speeds_up_as_its_friction_allows():
    poses = replay(PRESETS["jackal-v1"].chassis, np.zeros(1), np.array([[2.0, 0.0]]), 0.4)
    assert np.diff(poses[:, 0], 2)[2:] / 0.05**2 == pytest.approx(0.5 * G, rel=1e-3)
