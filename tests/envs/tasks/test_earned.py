"""Nothing moves, arrives or scores but by its own driving, and no draw ends a run."""

import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from ethogym import InputError, custom
from ethogym.envs.core.batch import Batch
from ethogym.envs.maps.layout import Layout
from ethogym.envs.maps.shapes import box
from ethogym.envs.robots.presets import PRESETS
from ethogym.envs.sim.physics import Physics
from ethogym.envs.sim.state import WorldSpec

LIDAR = "ethogym/LidarNavigation-v0"
WALL = Layout("wall", [box(0, 0, 12, 6)], [box(0, 2.98, 10, 3.02)])


@st.composite
def robots(draw):
    size = draw(st.floats(0.1, 0.3))
    ahead, behind, left, right = (size * draw(st.floats(0.6, 1.5)) for _ in range(4))
    corners = [[ahead, left], [-behind, left], [-behind, -right], [ahead, -right]]
    return custom.Robot(
        **({"radius": size} if draw(st.booleans()) else {"footprint": corners}),
        axle=1.5 * size,
        max_speed=size * draw(st.floats(2, 10)),
        max_acceleration=draw(st.floats(0.5, 20)),
    )


def fastest(robot):
    """With a corner held by a wall, turning carries the centre too."""
    return robot.max_speed + robot.max_turn_rate * robot.radius * (robot.footprint is not None)


@examples(max_examples=25)
@given(
    robots() | st.sampled_from(sorted(PRESETS)).map(PRESETS.get),
    st.sampled_from([0.002, 0.005, 0.01, 0.02, 0.06, 0.2]),
)
def test_a_robot_in_a_narrowing_corridor_stalls(robot, taper):
    left, right = (robot.rim(np.array([side]))[0] * 1.02 for side in (math.pi / 2, -math.pi / 2))
    size, narrowing = robot.radius, min(20 * robot.radius * taper, 0.9 * min(left, right))
    end = narrowing / taper
    walls = [
        np.array([[0, y], [end, y - s * narrowing], [end, y + s * size], [0, y + s * size]])
        for y, s in ((left, 1), (-right, -1))
    ]
    layout = Layout("wedge", [box(-9 * size, -9 * size, end + 9 * size, 9 * size)], walls)
    ids, rng = np.arange(8), np.random.default_rng(0)
    physics = Physics(WorldSpec(robot.chassis, robot.edges, fine_contacts=not robot.is_gentle), 8)
    physics.reset(ids, [layout.walls] * 8, np.tile([-1.1 * size, 0, 0], (8, 1, 1)))
    now = physics.bodies.robots[:, 0]
    for step in range(250):
        turn = np.array([0, 0.02, 0.3, 1, np.sin(step), (-1) ** step, *rng.uniform(-1, 1, 2)])
        turn *= step > 20
        physics.bodies.wheels[:, 0] = np.clip(np.c_[1 - 2 * turn, 1 + 2 * turn], -1, 1)
        physics.step(ids)
        moved = np.hypot(now["x"] - now["last_x"], now["y"] - now["last_y"])
        assert moved.max() / 0.1 < 1.3 * fastest(robot)
        assert now["wall_gap"].min() > -0.25 * robot.inner_radius
    assert all(layout.is_free(x, y) for x, y in zip(now["x"], now["y"], strict=True))


@pytest.mark.parametrize("gap", np.linspace(0.5, 0.6, 12))
def test_a_wall_never_throws_a_robot_back_faster_than_it_came(gap):
    robot = custom.Robot(radius=0.2, axle=0.3, max_speed=2, max_acceleration=10)
    physics, only = Physics(WorldSpec(robot.chassis, fine_contacts=True), 1), np.array([0])
    physics.reset(only, [WALL.walls], np.array([[[11.8 - gap, 1, 0]]]))
    physics.bodies.wheels[:] = 1
    for _ in range(10):
        physics.step(only)
        assert physics.bodies.robots["vx"][0, 0] > -2


@examples(max_examples=15)
@given(robots(), st.integers(0, 10**6), st.floats(0.2, 1.5))
def test_on_any_map_a_score_is_earned_by_driving(robot, seed, goal_radius):
    rng = np.random.default_rng(seed)
    corners, sizes = rng.uniform(0.5, 5, (6, 2)), rng.permuted([[0.02, 2.0]] * 6, axis=1)
    solids = [box(*low, *(low + size)) for low, size in zip(corners, sizes, strict=True)]
    layout = Layout("walls", [box(0, 0, 8, 8)], solids)
    arguments = {"robot": robot, "layout": layout, "goal_radius": goal_radius, "beams": 1}
    batch = Batch(LIDAR, 12, max_collisions=10**6, max_episode_steps=150, **arguments)
    batch.sampler.has_users_maps = batch.warns = False
    batch.reset(batch.all_ids, range(seed, seed + 12))
    driven, bearings = np.zeros(12), batch.agent_spec.sensors.slices["goal_direction"]
    while len(ids := np.flatnonzero(~batch.results["ended"])):
        before, (cos, sin) = batch.poses()[:, 0, :2], batch.observations[:, 0, bearings].T
        actions = np.c_[np.maximum(cos, 0.2), sin + rng.normal(0, 0.5, 12)].clip(-1, 1)
        actions[0] = 0
        batch.step(actions, ids)
        moved = np.hypot(*(batch.poses()[:, 0, :2] - before).T)
        driven += moved
        assert moved.max() / 0.1 < 1.3 * fastest(robot)
    results = batch.results
    assert all(layout.is_free(*pose[:2]) for pose in batch.poses()[:, 0])
    assert (results["shortest_path"] <= driven + 1e-9).all()
    assert (results["is_success"][0], results["score"][0]) == (False, 0)


def test_a_goal_is_not_reached_through_a_wall(run):
    arguments = {"layout": WALL, "robot": "quaky", "goal_radius": 1}
    episode = run("LidarNavigation", [[9, 2.6, math.pi]], (7, 3.5), **arguments)
    episode.step([1, 0], 70)
    assert episode.poses[0, 0] < 6.5
    assert not episode.info["is_success"]


def test_the_way_to_a_goal_behind_a_wall_goes_round_it(run):
    arguments = {"layout": WALL, "robot": "quaky", "goal_radius": 1}
    episode = run("LidarNavigation", [[2, 2.73, 0]], (2, 3.27), **arguments)
    # Both lie on the tangents, so it is 8 m out, half a circle, the wall's end, and 7 m back.
    way = 8 + math.pi * 0.25 + 0.04 + 7
    assert episode.env.unwrapped._batch.world(0)["trip"]["whole_way"] == pytest.approx(17, abs=1)
    episode.step([0.5, -0.2])
    for x, y in ((3, 2.4), (10.6, 2.4), (10.6, 3.6), (2, 3.6)):
        while not episode.terminated and math.dist(episode.poses[0, :2], (x, y)) > 0.1:
            here_x, here_y, heading = episode.poses[0]
            error = math.remainder(math.atan2(y - here_y, x - here_x) - heading, 2 * math.pi)
            episode.step([abs(error) < 0.2, error])
    assert episode.info["is_success"]
    # Where it arrived is a little beside the straight way, and no nearer.
    assert episode.info["shortest_path"] == pytest.approx(way, abs=0.1)


def test_a_delivery_is_not_made_through_a_wall(run):
    plan = Layout("thin", [box(0, 0, 4, 4)], [box(0, 2.06, 3, 2.07)])
    episode = run("FuzzyNavigation", [[0.5, 1.805, 0]], (1.55, 2.08), layout=plan)
    episode.step([1, 1], 40)
    assert episode.poses[0, 0] > 1.8
    assert episode.info["stage"] == 0


def test_a_listed_goal_is_never_at_the_start():
    stations = [[1, 1], [7, 3], [7.1, 3]]
    env = gym.make(LIDAR, layout=custom.floor_plan(size=(8, 4), starts=stations, goals=stations))
    for seed in range(30):
        assert env.unwrapped.readings(env.reset(seed=seed)[0])["goal_distance"] > 6
    assert env.unwrapped.readings(env.reset(options={"goal": [1, 1]})[0])["goal_distance"] > 6
    env = gym.make(LIDAR, layout=custom.floor_plan(size=(8, 4), starts=[[1, 1]], goals=[[1, 1]]))
    with pytest.raises(InputError, match="lists no start and goal"):
        env.reset(seed=0)


@pytest.mark.parametrize("robot", ["turtlebot3", "jackal"])
@pytest.mark.parametrize(("speed", "collisions"), [(1, 1), (-0.2, 0)])
def test_after_a_shove_only_driving_into_the_wall_counts(robot, speed, collisions):
    robot = PRESETS[robot]
    physics = Physics(WorldSpec(robot.chassis, robot.edges, 1, 0, 1, 0.25, fine_contacts=True), 1)
    only, bodies, front = np.array([0]), physics.bodies, robot.rim(np.zeros(1))[0]
    walls = Layout("room", [box(-4, -4, 0, 4)]).walls
    physics.reset(only, [walls], np.array([[[-front - 0.005, 0, 0]]]), people=np.array([[[-1, 0]]]))
    for velocity, steps in ((0.5, 25), (-1, 15)):
        bodies.people["wanted"] = (velocity, 0)
        for _ in range(steps):
            physics.step(only)
    world = bodies.worlds[0]
    assert (world["collisions"], world["walked_into"], bodies.robots["on_wall"]) == (0, 1, True)
    bodies.wheels[:] = speed
    for _ in range(5):
        physics.step(only)
    assert world["collisions"] == collisions


def test_no_seed_fails_for_a_long_robot_in_the_office():
    corners = [[0.9, 0.15], [0.9, -0.15], [-0.3, -0.15], [-0.3, 0.15]]
    env = gym.make(
        LIDAR, layout="office", robot=custom.Robot(footprint=corners, axle=0.3, max_speed=2)
    )
    for seed in range(100):
        assert env.unwrapped.readings(env.reset(seed=seed)[0])["goal_distance"] > 0.91


@pytest.mark.parametrize("task", [LIDAR, "ethogym/FuzzyNavigation-v0"])
def test_a_listed_goal_that_is_walled_off_is_passed_over_with_a_warning(task):
    plan = custom.floor_plan(
        size=(8, 4), walls=[[6, 0, 6, 4]], starts=[[1, 1]], goals=[[4, 3], [7, 3]]
    )
    envs = gym.make_vec(task, 20, layout=plan)
    with pytest.warns(UserWarning, match=r"drawn again\. No way .* \[7\.0, 3\.0\]"):
        observations = envs.reset(seed=0)[0]
    readings = envs.readings(observations)
    distances = readings.get("goal_distance", readings.get("target_distance"))
    assert distances == pytest.approx(math.hypot(3, 2), abs=1e-3)


def test_a_map_of_a_set_that_has_no_room_is_passed_over_with_a_warning():
    plans = [Layout("cupboard", [box(0, 0, 0.4, 0.4)]), Layout("hall", [box(0, 0, 6, 6)])]
    envs = gym.make_vec(LIDAR, 10, layout=plans)
    with pytest.warns(UserWarning, match="cupboard has no room"):
        envs.reset(seed=0)
    assert {plan.name for plan in envs.get_attr("layout")} == {"hall"}
