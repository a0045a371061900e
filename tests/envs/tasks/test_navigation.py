import math

import gymnasium as gym
import numpy as np
import pytest

from ethogym import InputError
from ethogym.envs.maps.layout import Layout
from ethogym.envs.maps.shapes import box
from ethogym.envs.robots.robot import Robot

HALL = Layout("hall", [box(0, 0, 12, 4)])


def hall(run, start=(2, 2, 0), goal=(6, 2), **arguments):
    return run("FuzzyNavigation", [start], goal, layout=HALL, **arguments)


def test_sonars_read_from_their_mounts(run):
    sonar = hall(run, (2, 1, 0))["sonar"]
    on_rim = 0.25 / math.hypot(0.1425, 0.21)
    assert sonar[[0, 7]] == pytest.approx([3 - 0.21 * on_rim, 1 - 0.21 * on_rim], abs=1e-5)
    assert sonar[[9, 8]] == pytest.approx([3 - 0.1525, 1 - 0.1525], abs=1e-5)
    on_rim = 0.25 / math.hypot(0.2425, 0.14)
    assert sonar[5] == pytest.approx((1 - 0.14 * on_rim) / math.sin(math.radians(40)), abs=1e-5)
    assert sonar[3] == 5


def test_a_sonar_pressed_into_a_wall_does_not_see_through_it(run):
    robot = hall(run, (11, 2, 0.2))
    robot.step([1, 1], 15)
    for _ in range(20):
        robot.step([1, 1])
        assert robot["sonar"][4] < 0.5
    assert (robot["sonar"][4], robot["bumper"]) == (pytest.approx(0.135), 1)


def test_a_delivery_goes_out_and_comes_home(run):
    robot = hall(run, fitness_timeout=500)
    assert robot["target"] == pytest.approx([6, 2])
    assert robot.info["paper_fitness"] == pytest.approx(-100 - 5 * 200)
    steps = 0
    while not robot["homeward"]:
        robot.step([1, 1])
        steps += 1
    assert (robot.info["stage"], robot.terminated) == (1, False)
    assert robot["target"] == pytest.approx([2, 2])
    assert robot["target_direction"] == pytest.approx([-1, 0], abs=1e-6)
    assert robot["target_distance"] == pytest.approx(robot.poses[0, 0] - 2, abs=1e-5)
    assert robot.info["paper_fitness"] == pytest.approx(-100 - 5 * 25 * (robot.poses[0, 0] - 2))
    while not robot.terminated:
        robot.step([-1, -1])
        steps += 1
    assert (robot.info["stage"], robot.info["is_success"]) == (2, True)
    assert robot.info["paper_fitness"] == 500 - steps + 100
    assert 0.95 < robot.info["spl"] <= 1
    assert robot.totals.pop("speed") == pytest.approx(0.005 * (500 - steps))
    assert robot.totals == pytest.approx({"progress": 7.1, "arrival": 10, "collision": 0}, abs=0.2)


def test_a_detour_lowers_spl_and_earns_no_more(run):
    robot = hall(run)
    robot.step([-1, -1], 35)
    backwards = 2 - robot.poses[0, 0] + 0.08
    while not robot["homeward"]:
        robot.step([1, 1])
    while not robot.terminated:
        robot.step([-1, -1])
    assert robot.info["spl"] == pytest.approx(7.1 / (7.3 + 2 * backwards), abs=0.02)
    assert robot.totals["progress"] == pytest.approx(7.1, abs=0.2)


def test_the_fifth_collision_ends_the_run(run):
    robot = hall(run, (0.4, 2, math.pi))
    for collisions in range(5):
        assert (robot.info["collisions"], robot.terminated) == (collisions, False)
        robot.step([-1, -1], 5)
        robot.step([1, 1], 20)
    assert (robot.terminated, robot.info["is_success"], robot.info["spl"]) == (True, False, 0)
    assert robot.totals["collision"] == -5


def test_odometry_is_exact_unless_it_drifts(run):
    errors = {0: [], 0.01: []}
    for drift, seed in [(0, 0), *((0.01, seed) for seed in range(60))]:
        robot = hall(run, goal=(11, 2), noise=1, odometry_drift=drift, seed=seed)
        robot.step([1, 1], 102)
        errors[drift].append(robot["odometry"] - robot.poses[0])
    assert errors[0][0] == pytest.approx([0, 0, 0], abs=1e-5)
    # Over 4 m each wheel errs by 0.01 * sqrt(4), and the heading by their difference / axle.
    assert np.std(errors[0.01], axis=0)[2] == pytest.approx(0.02 * math.sqrt(2) / 0.3625, rel=0.25)


def test_each_office_is_new_and_its_goal_far_away(run):
    env, plans = run("FuzzyNavigation").env, set()
    for _ in range(30):
        observation, _ = env.reset()
        plans.add(env.unwrapped.layout.walls.segments.tobytes())
        assert env.unwrapped.readings(observation)["target_distance"] > 3
    assert len(plans) == 30


def test_a_goal_in_a_wall_or_out_of_reach_is_refused(run):
    split = Layout("split", [box(0, 0, 6, 4)], [box(2.9, 0, 3.1, 3.6)])
    with pytest.raises(InputError, match=r"goal .* inside a wall"):
        run("FuzzyNavigation", [[1, 1, 0]], (3, 1), layout=split)
    with pytest.raises(InputError, match="No way wide enough"):
        run("FuzzyNavigation", [[1, 1, 0]], (5, 1), layout=split)
    assert run("FuzzyNavigation", goal=(5, 1), layout=split).poses[0, 0] > 3
    assert run("FuzzyNavigation", [[1, 1, 0]], layout=split)["target"][0] < 3


def test_a_listed_goal_is_never_drawn_with_the_start_that_it_lies_on(tmp_path):
    places = [[1, 1], [5, 3]]
    (tmp_path / "plan.yaml").write_text(f"size: [6, 4]\nstarts: {places}\ngoals: {places}")
    env, errands = gym.make("ethogym/FuzzyNavigation-v0", layout=tmp_path / "plan.yaml"), set()
    for seed in range(12):
        target = env.unwrapped.readings(env.reset(seed=seed)[0])["target"][0]
        errands.add((round(env.unwrapped.poses[0, 0]), round(target[0])))
    assert errands == {(1, 5), (5, 1)}


def test_a_plan_too_small_for_an_errand_is_refused(tmp_path):
    (tmp_path / "plan.yaml").write_text("size: [1.0, 0.8]")
    env = gym.make("ethogym/FuzzyNavigation-v0", layout=tmp_path / "plan.yaml")
    with pytest.raises(InputError, match=r"no start and goal over 0\.6 m apart"):
        env.reset(seed=0)


def test_another_robots_sonars_sit_on_its_footprint_and_read_nearer(run):
    # The Jackal's side is 0.208 m from its centre, and the first sonar lies on it.
    assert hall(run, (2, 1, 0), robot="jackal")["sonar"][7] == pytest.approx(0.792, abs=1e-5)
    robot = hall(run, (11.8, 2, 0), robot="turtlebot3")
    assert robot["sonar"][3] == pytest.approx(0.2 - 0.105 * math.cos(0.2065), abs=1e-3)


def test_a_goal_is_reachable_through_a_gap_that_only_the_footprint_fits(run):
    split = Layout("split", [box(0, 0, 6, 4)], [box(3, 0, 3.1, 1.72), box(3, 2.28, 3.1, 4)])
    robot = run("FuzzyNavigation", [[1, 2, 0]], [5, 2], layout=split, robot="jackal")
    while not robot["homeward"]:
        robot.step([0.5, 0.5])
    assert robot.info["collisions"] == 0
    assert robot.totals["progress"] == pytest.approx(robot.poses[0, 0] - 1, abs=0.25)
    disc = Robot(radius=0.31, axle=0.5, max_speed=1)
    with pytest.raises(InputError, match="No way wide enough"):
        run("FuzzyNavigation", [[1, 2, 0]], [5, 2], layout=split, robot=disc)


def test_a_small_robot_does_not_arrive_through_a_wall(run):
    maze = Layout("maze", [box(0, 0, 1, 1)], [box(0.49, 0, 0.51, 0.85)])
    robot = run("FuzzyNavigation", [[0.2, 0.2, 0]], [0.56, 0.2], layout=maze, robot="epuck")
    robot.step([1, 1], 40)
    assert (robot["bumper"], robot["homeward"]) == (1, 0)


def test_a_robot_too_slow_for_the_office_is_warned_of():
    with pytest.warns(UserWarning, match="max_episode_steps="):
        gym.make(
            "ethogym/FuzzyNavigation-v0", robot=Robot(radius=0.2, axle=0.3, max_speed=0.05)
        ).reset(seed=0)


@pytest.mark.parametrize("length", [50, 400])
def test_a_long_detour_is_found_on_a_floor_of_any_size(run, length):
    """The goal is 4 m away, behind a wall of 40 m."""
    layout = Layout("long", [box(0, 0, length, 8)], [box(0, 3.9, 40, 4.1)])
    robot = run("FuzzyNavigation", [(2, 2, 0)], (2, 6), layout=layout, max_episode_steps=20_000)
    for corner in [(20, 3), (40.5, 3.4), (40.5, 4.6), (20, 5)]:
        robot.drive_to(*corner, 0.15)
    assert robot.totals["progress"] == pytest.approx(77.2 - 18, abs=0.8)
    for corner in [(2, 6), (20, 5), (40.5, 4.6), (40.5, 3.4), (20, 3), (2, 2)]:
        robot.drive_to(*corner, 0.15)
    assert robot.info["is_success"]
    assert robot.totals["progress"] == pytest.approx(2 * 77.2 - 0.9, abs=1.5)


def test_driving_far_away_from_the_goal_loses_progress_all_the_way(run):
    layout = Layout("long", [box(0, 0, 400, 4)])
    robot = run("FuzzyNavigation", [(102, 2, 0)], (100, 2), layout=layout)
    robot.step([1, 1], 1500)
    assert robot.poses[0, 0] > 160
    assert robot.totals["progress"] == pytest.approx(102 - robot.poses[0, 0], abs=0.1)
