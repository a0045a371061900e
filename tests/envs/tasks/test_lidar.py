import copy
import math

import gymnasium as gym
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from ethogym import InputError, custom, make_agent
from ethogym.envs.core.batch import Batch
from ethogym.envs.maps.generators.clutter import random_clutter
from ethogym.envs.maps.layout import Layout
from ethogym.envs.maps.shapes import box
from ethogym.envs.maps.shortest_path import shortest_path

HALL = Layout("hall", [box(0, 0, 12, 6)])
GAP = Layout("gap", [box(0, 0, 8, 4)], [box(3, 0, 5, 1.76), box(3, 2.24, 5, 4)])


@pytest.fixture
def drive(run):
    def begin(layout=HALL, start=(1, 3, 0), goal=(11, 3), **arguments):
        return run("LidarNavigation", [start], goal, layout=layout, **arguments)

    return begin


def finish(episode, action, steps=200):
    for step in range(1, steps + 1):
        episode.step(action)
        if episode.terminated:
            return step
    return None


def test_what_it_observes_is_worked_out_by_hand(drive):
    episode = drive(start=(2, 2, math.pi / 2), goal=(5, 6 - 1), beams=3)
    # The lidar is 0.055 m ahead, and its outer beams look back at 45 degrees.
    assert episode["lidar"] == pytest.approx([2.055 * 2**0.5, 3.945, 2 * 2**0.5], abs=1e-3)
    assert episode["goal_position"] == pytest.approx([3, -3], abs=1e-3)
    assert episode["goal_direction"] == pytest.approx([0.5**0.5, -(0.5**0.5)], abs=1e-4)
    episode.step([0.25, 0], 10)
    assert episode["velocity"] == pytest.approx([0.5, 0], abs=1e-4)
    assert episode["odometry"] == pytest.approx([0.475, 0, 0], abs=1e-3)
    assert episode["goal_distance"] == pytest.approx(math.hypot(2.525, 3), abs=1e-3)


def test_it_keeps_to_the_robots_limits(drive):
    episode = drive(robot="turtlebot3", goal=(4, 3))
    episode.step([0, 1], 3)
    assert episode["velocity"][1] == pytest.approx(0.3 * 3.2, abs=1e-3)
    episode.step([1, 1], 20)
    assert episode["velocity"] == pytest.approx([0.22, 2.84], abs=0.01)


def test_the_jackal_drives_straight_through_a_gap_that_its_circle_could_not(drive):
    episode = drive(GAP, (1, 2, 0), (7, 2))
    assert finish(episode, [1, 0])
    assert (episode.info["is_success"], episode.info["collisions"]) == (True, 0)
    circle = custom.Robot(radius=math.hypot(0.229, 0.208), axle=0.5, max_speed=2)
    with pytest.raises(InputError, match="No way wide enough"):
        drive(GAP, (1, 2, 0), (7, 2), robot=circle)


def test_it_collides_when_it_turns_inside_that_gap(drive):
    episode = drive(GAP, (1, 2, 0), (7, 2))
    episode.step([0.5, 0], 30)
    episode.step([0, 0], 3)
    assert not episode.terminated
    assert finish(episode, [0, 0.1], 20)
    assert (episode.info["collisions"], episode.totals["crash"]) == (1, -0.05)
    # The corner reaches the wall where 0.208 cos a + 0.229 sin a = 0.24.
    assert episode.poses[0, 2] == pytest.approx(0.15, abs=0.02)


@examples(max_examples=30)
@given(st.floats(0, 0.2), st.floats(-0.25, 0.25), st.booleans(), st.booleans())
def test_nothing_tunnels_at_2_m_s(ahead, aside, is_post, is_round):
    posts, walls = ([(4, 3 + aside, 0.075)], []) if is_post else ([], [box(4, 1, 4.001, 5)])
    layout = Layout("thin", [box(0, 0, 12, 6)], walls, posts=posts)
    disc = custom.Robot(radius=0.2, axle=0.3, max_speed=2, max_acceleration=20)
    for most in (1, 1000):
        robot = disc if is_round else "jackal"
        batch = Batch("LidarNavigation", 1, layout=layout, robot=robot, max_collisions=most)
        batch.reset([0], [0], {"start": [[1 + ahead, 3, 0]], "goal": [11, 3]})
        for _ in range(30):
            if batch.step([[1, 0]]):
                break
            assert batch.state.robots["wall_gap"].min() > -0.03
        assert batch.results["collisions"][0] >= 1
        assert batch.poses()[0, 0, 0] < 4 + 0.1 * is_post or (is_post and most > 1)


def test_score_and_reward_of_a_straight_drive(drive):
    episode = drive(goal_radius=0.5)
    steps = finish(episode, [0.5, 0])
    assert steps == 96  # 9.5 m at 1 m/s, and half a step before the command takes hold
    assert episode.info["shortest_path"] == pytest.approx(9.5)
    assert episode.totals == pytest.approx({"progress": 1, "arrival": 4.75 / 9.6, "crash": 0})
    assert episode.env.unwrapped._batch.score(0) == pytest.approx(4.75 / 9.6)


def shortest(layout, start, goal, room):
    return shortest_path(layout.walls.index[0], np.r_[start], np.r_[goal], 0.0, room, 100.0)


def test_a_search_among_thousands_of_corners_gives_the_way_round_as_many_circles():
    """Its arrays are so large that, once freed, they cannot be read."""
    centres = np.random.default_rng(0).uniform(2, 10, (12, 2))
    rings = [np.array(shapely.Point(it).buffer(0.3, 64).exterior.coords[:-1]) for it in centres]
    posts = np.column_stack([centres, np.full(12, 0.3)])
    layouts = Layout("a", [box(0, 0, 12, 12)], rings), Layout("b", [box(0, 0, 12, 12)], posts=posts)
    ways = [shortest(layout, (1.0, 1.0), (11.0, 11.0), 0.2) for layout in layouts]
    assert ways[0] == pytest.approx(ways[1], abs=1e-3)
    assert ways[0] > 10 * math.sqrt(2) + 0.005


def test_shortest_paths_are_two_tangents_and_an_arc():
    post = Layout("post", [box(-9, -9, 9, 9)], posts=[(0, 0, 0.7)])
    expected = 2 * math.sqrt(2**2 - 1) + math.pi / 3
    assert shortest(post, (-2.0, 0), (2.0, 0), 0.3) == pytest.approx(expected, abs=1e-6)
    wall = Layout("wall", [box(-9, -9, 9, 9)], [box(-1, -9, 1, 0)])
    assert shortest(wall, (-3.0, 0), (3.0, 0), 1.0) == pytest.approx(expected + 2, abs=1e-6)
    assert shortest(GAP, (1.0, 2), (7.0, 2), 0.2399) == pytest.approx(6)
    assert shortest(GAP, (1.0, 2), (7.0, 2), 0.2401) == math.inf


@examples(max_examples=40)
@given(st.floats(0, 1), st.integers(0, 10**6))
def test_the_circle_round_the_robot_always_gets_through_the_clutter(difficulty, seed):
    layout = random_clutter(0.31, difficulty, np.random.default_rng(seed))
    solid = shapely.buffer(
        shapely.points(layout.posts[:, :2]), 0.31 + layout.posts[:, 2], quad_segs=16
    )
    room = shapely.box(*layout.bounds).buffer(-0.31) - shapely.union_all(solid)
    ends = shapely.MultiPoint([layout.starts[0][:2], layout.goals[0]])
    assert any(part.contains(ends) for part in shapely.get_parts(room))


def test_harder_clutter_has_longer_ways():
    def mean_way(difficulty):
        batch = Batch("LidarNavigation", 100, difficulty=difficulty)
        batch.reset(range(100), range(100))
        return batch.store.values["trip"]["whole_way"].mean()

    assert mean_way(0) + 0.5 < mean_way(0.5) < mean_way(1) - 0.3


def test_goals_on_a_large_map_are_within_the_distance():
    plan = custom.floor_plan(size=(200, 40), boxes=[(x, 0, x + 1, 30) for x in range(10, 200, 10)])
    batch = Batch("LidarNavigation", 8, layout=plan, goal_distance=15)
    batch.reset(range(8), range(8))
    ways = batch.store.values["trip"]["whole_way"]
    assert ((ways > 0.65 * 15) & (ways < 15.5)).all()


def test_latency_delays_each_action_by_whole_steps(drive):
    prompt, late = drive(), drive(latency=3)
    late.step([0.5, 0.1], 3)
    assert late.poses[0] == pytest.approx([1, 3, 0])
    for action in np.random.default_rng(0).uniform(0, 0.3, (3, 2)):
        prompt.step([0.5, 0.1])
        late.step(action)
        assert late.poses == pytest.approx(prompt.poses)


def test_variation_stays_within_what_the_page_says():
    batch = Batch("LidarNavigation", 200, layout=HALL, variation=1, noise=0, beams=721)
    batch.reset(range(200), range(200), {"start": [[1, 3, 0]], "goal": [11, 3]})
    scans = batch.state.readings["lidar"][:, 0]
    dropped, ahead = (scans == 30).mean(axis=1), scans[scans[:, 360] < 30, 360] - 10.945
    assert dropped.mean() == pytest.approx(0.025, abs=0.004)
    assert 0.016 < ahead.max() < 0.019 > -ahead.min() > 0.016
    for _ in range(5):
        batch.step(np.tile([0.5, 0], (200, 1)))
    speeds = batch.state.readings["velocity"][:, 0, 0]
    assert 0.9 <= speeds.min() < 0.92 < 0.98 < speeds.max() <= 1


@pytest.mark.parametrize("people_yield", [True, False])
def test_people_walk_and_keep_clear_and_are_no_failure_for_a_robot_that_stands(people_yield):
    room = custom.floor_plan(size=(5, 4))
    batch = Batch("LidarNavigation", 8, layout=room, people=6, people_yield=people_yield)
    batch.reset(range(8), range(8))
    people, walked = batch.state.people, 0
    for _ in range(400):
        before = people["x"] + 1j * people["y"]
        batch.step(np.zeros((8, 2)))
        places = people["x"] + 1j * people["y"]
        walked += abs(places - before)
        assert (abs(places[:, :, None] - places[:, None]) + np.eye(6)).min() > 0.45
        assert (abs(places.real - 2.5).max(), abs(places.imag - 2).max()) < (2.28, 1.78)
    assert walked.min() > 8
    assert not batch.results["collisions"].any()
    assert (batch.results["walked_into"].sum() > 20) != people_yield


def test_the_lidar_sees_a_person_and_driving_into_one_is_a_collision():
    corridor = custom.floor_plan(size=(12, 0.8))
    env = gym.make("ethogym/LidarNavigation-v0", layout=corridor, people=1, noise=0, beams=721)
    options = {"start": [[0.5, 0.4, 0]], "goal": [11.5, 0.4]}
    observation, _ = env.reset(seed=0, options=options)
    person = env.unwrapped._batch.state.people[0, 0]
    expected = person["x"] - 0.555 - math.sqrt(0.25**2 - (person["y"] - 0.4) ** 2)
    assert env.unwrapped.readings(observation)["lidar"][0, 360] == pytest.approx(expected, abs=1e-3)
    terminated = False
    while not terminated:
        *_, terminated, _, info = env.step(np.float32([1, 0]))
    assert (info["is_success"], info["collisions"]) == (False, 1)


def test_a_snapshot_among_people_with_latency_and_variation_goes_on_exactly():
    arguments = {"people": 5, "latency": 2, "variation": 1, "max_collisions": 1000}
    env = gym.make("ethogym/LidarNavigation-v0", **arguments)
    agent, state, observation = make_agent("random", env), None, env.reset(seed=1)[0]
    for step in range(120):
        action, state = agent.predict(observation, state)
        if step == 60:
            twin = copy.deepcopy(env)
        observation = env.step(action)[0]
        assert step < 60 or np.array_equal(twin.step(action)[0], observation)


def test_a_goal_behind_a_long_wall_rewards_progress_on_a_large_floor(drive):
    """The way is 157 m, and leads far out of the square that the first search covers."""
    layout = Layout("long", [box(0, 0, 400, 8)], [box(0, 3.9, 80, 4.1)])
    robot = drive(layout, (2, 2, 0), (2, 6), max_episode_steps=4000)
    robot.step([1, 0], 100)
    assert robot.totals["progress"] == pytest.approx((robot.poses[0, 0] - 2) / 157, rel=0.02)
