"""The shipped agents, and the id in which a learner does their blending."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import ethogym
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.fuzzy.catalog import FUZZY, FUZZY_EVOLVED
from ethogym.controllers.registry import build_agent
from ethogym.envs.core.batch import Batch

# Apart from the seeds of training, validation and published figures.
SEEDS = 950_000_000 + np.arange(16)


def play(agent, seeds=SEEDS, task="FuzzyNavigation", **arguments):
    batch = Batch(task, len(seeds), **arguments)
    return Rollout(batch, build_agent(agent, batch.agent_spec), seeds).finish()


def test_both_deliver_in_offices_and_the_evolved_blender_is_fitter():
    written, evolved = play("fuzzy"), play("fuzzy-evolved")
    for results in (written, evolved):
        assert results["is_success"].mean() >= 0.85
        assert results["collisions"].mean() < 0.5
    assert evolved["paper_fitness"].mean() > written["paper_fitness"].mean()


def test_the_evolved_robot_drives_into_the_trap_and_gets_out():
    batch, xs = Batch("FuzzyNavigation", 4, layout="trap"), []
    rollout = Rollout(batch, build_agent("fuzzy-evolved", batch.agent_spec), SEEDS[:4])
    results = rollout.finish(lambda _: xs.append(batch.poses()[:, 0]))
    x, y, _ = np.transpose(xs)
    assert ((x > 4) & (x < 5.9) & (abs(y - 3.5) < 1.8)).any(axis=1).all()
    assert results["is_success"].all()


def test_the_two_programs_differ_in_their_blender_only():
    def around_the_blender(path):
        before, _, rest = path.read_text().partition("    blender {\n")
        return before, rest.partition("\n    }\n")[2]

    assert around_the_blender(FUZZY_EVOLVED) == around_the_blender(FUZZY)


def test_an_episode_does_not_depend_on_its_batch_or_the_threads():
    together = play("fuzzy", SEEDS[:4], max_episode_steps=300, num_threads=2)
    alone = play("fuzzy", SEEDS[2:3], max_episode_steps=300)
    assert together[2] == alone[0]


def test_the_fuzzy_blender_drives_the_same_from_outside():
    inside = play("fuzzy", SEEDS[:3], layout="simple")
    outside = play("fuzzy", SEEDS[:3], task="FuzzyBlending", layout="simple")
    np.testing.assert_allclose(outside["episode_return"], inside["episode_return"], rtol=0.01)
    np.testing.assert_allclose(outside["steps"], inside["steps"], rtol=0.03)


@pytest.mark.parametrize(
    ("action", "delivers"), [([0, 0, 1, 0, 0], True), ([-1, 0, -1, 0, -1], False)]
)
def test_the_action_switches_behaviours_on(action, delivers):
    env = gym.make("ethogym/FuzzyBlending-v0", layout="wall", max_episode_steps=400)
    env.reset(seed=0)
    start, ended = env.unwrapped.poses.copy(), False
    while not ended:
        *_, terminated, truncated, info = env.step(np.array(action, np.float32))
        ended = terminated or truncated
    assert info["is_success"] == delivers
    assert np.allclose(env.unwrapped.poses, start) != delivers


def test_the_learner_sees_the_blenders_inputs():
    env = gym.make("ethogym/FuzzyBlending-v0", layout="wall", noise=0)
    observation, _ = env.reset(seed=0, options={"start": [[0.8, 1, np.pi / 2]], "goal": [2, 1]})
    readings = env.unwrapped.readings(observation)
    left, right, front, off_course = readings["blending"][0]
    assert left == pytest.approx(readings["sonar"][0, :2].min(), abs=1e-5)
    assert right == pytest.approx(min(readings["sonar"][0, 6:8].min(), 2), abs=1e-5)
    assert front == pytest.approx(readings["sonar"][0, 2:6].min(), abs=1e-5)
    assert off_course == pytest.approx(-90, abs=15)


def test_the_blending_id_keeps_gymnasiums_contract_and_can_be_copied():
    env = gym.make("ethogym/FuzzyBlending-v0").unwrapped
    check_env(env, skip_render_check=True)
    agent, state, (observation, _) = ethogym.make_agent("fuzzy", env), None, env.reset(seed=0)
    for _ in range(30):
        action, state = agent.predict(observation, state)
        observation, *_ = env.step(action)
    twin = copy.deepcopy(env)
    for _ in range(30):
        np.testing.assert_array_equal(twin.step(action)[0], env.step(action)[0])


def test_the_robot_finds_its_targets_though_its_odometry_drifts():
    results = play("fuzzy-evolved", odometry_drift=0.005)
    assert results["is_success"].mean() >= 0.85


@pytest.mark.parametrize("task", ["FuzzyNavigation", "FuzzyBlending"])
@pytest.mark.parametrize(("robot", "metres_a_second"), [("turtlebot3", 0.15), ("jackal", 0.6)])
def test_the_behaviours_scale_to_another_robot(task, robot, metres_a_second):
    results = play("fuzzy-evolved", SEEDS[:3], task, robot=robot, layout="slalom")
    assert results["is_success"].all()
    assert results["collisions"].mean() < 0.5
    # The way there and back is over 8 m.
    assert results["steps"].mean() / 10 < 10 / metres_a_second
