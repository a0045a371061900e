import gymnasium as gym
import numpy as np
import pytest

import ethogym
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.registry import build_agent
from ethogym.envs.core.batch import Batch

EVERY_AGENT = [
    ("DoorPassing", "immune"),
    ("DoorPassing", "random-antibody"),
    ("DoorArbitration", "immune"),
    ("DoorArbitration", "random-antibody"),
    ("PuckClustering", "immune"),
    ("PuckClustering", "rules"),
    ("PuckClustering", "random-walk"),
]


@pytest.mark.parametrize(("task", "name"), EVERY_AGENT)
def test_evaluate_policy_runs_it(task, name):
    evaluation = pytest.importorskip("stable_baselines3.common.evaluation")
    env = ethogym.sb3_vec_env(task, 2, seed=0, max_episode_steps=300)
    agent = ethogym.make_agent(name, env)
    returns, lengths = evaluation.evaluate_policy(
        agent, env, 4, return_episode_rewards=True, warn=False
    )
    assert lengths == [300] * 4
    if "random" in name:
        assert len(set(returns)) == 4  # A robot that stood still would earn 0 each time.
    else:
        assert min(returns) > 2


@pytest.mark.parametrize(("task", "name"), EVERY_AGENT)
def test_an_episode_is_the_same_alone_and_among_others(task, name):
    def last_poses(seeds, threads):
        batch = Batch(task, len(seeds), max_episode_steps=200, num_threads=threads)
        Rollout(batch, build_agent(name, batch.agent_spec), seeds).finish()
        return batch.poses()[-1]

    np.testing.assert_array_equal(last_poses([1, 2, 3], 2), last_poses([3], 1))


@pytest.mark.parametrize(("task", "name"), [pair for pair in EVERY_AGENT if "walk" not in pair[1]])
def test_its_panels_are_live(task, name):
    env = gym.make(f"ethogym/{task}-v0", render_mode="rgb_array")
    agent, (observation, _), state = ethogym.make_agent(name, env), env.reset(seed=0), None
    assert agent.panels(state) == []
    arena_width, pictures = env.render().shape[1], set()
    for step in range(100):
        action, state = agent.predict(observation, state)
        observation = env.step(action)[0]
        if step % 33 == 0:
            env.unwrapped.panels = agent.panels(state)
            pictures.add(env.render()[:-50, arena_width:].tobytes())
    assert len(pictures) > 1
