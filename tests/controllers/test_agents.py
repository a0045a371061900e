"""What every shipped agent owes to its users."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy

import ethogym
from ethogym.controllers.core.entries import AgentEntry
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.registry import build_agent, entries_for
from ethogym.envs.core.batch import Batch
from ethogym.envs.core.registry import TASKS

PAIRS = [(task, name) for task in sorted(TASKS) for name in entries_for(task, AgentEntry)]


@pytest.mark.parametrize(("task", "name"), PAIRS)
def test_an_agent_drives_one_environment_from_flat_or_dict_observations(task, name):
    histories = []
    for form in ("flat", "dict"):
        env = gym.make(task, observation=form, render_mode="rgb_array")
        agent, state, actions = ethogym.make_agent(name, env, seed=1), None, []
        observation, _ = env.reset(seed=0)
        for _ in range(30):
            action, state = agent.predict(observation, state)
            assert action in env.action_space
            observation = env.step(action)[0]
            actions.append(action)
        histories.append(actions)
    np.testing.assert_array_equal(*histories)
    env.unwrapped.panels = agent.panels(state)
    assert env.render().ndim == 3


@pytest.mark.parametrize("share_policy", [False, True])
@pytest.mark.parametrize(("task", "name"), PAIRS)
def test_sb3_evaluates_an_agent(task, name, share_policy):
    venv = ethogym.sb3_vec_env(task, 2, seed=0, share_policy=share_policy, max_episode_steps=20)
    agent = ethogym.make_agent(name, venv)
    returns, lengths = evaluate_policy(agent, venv, 16, return_episode_rewards=True)
    # A collision ends the lidar task.
    assert lengths == [20] * 16 or ("Lidar" in task and max(lengths) <= 20)
    assert np.isfinite(returns).all()


@pytest.mark.parametrize(("task", "name"), PAIRS)
def test_an_episode_does_not_depend_on_the_batch_around_it(task, name):
    def results(seeds, threads):
        batch = Batch(task, len(seeds), max_episode_steps=150, num_threads=threads)
        return Rollout(batch, build_agent(name, batch.agent_spec), seeds).finish().tolist()

    assert results([4, 5, 6], 2)[2] == results([6], 1)[0]


def test_the_random_agent_fills_the_action_space_and_follows_its_seed():
    envs = gym.make_vec("ethogym/DoorPassing-v0", 500)
    observations = np.zeros(envs.observation_space.shape, np.float32)
    one, again, other = (
        ethogym.make_agent("random", envs, seed=seed).predict(observations)[0] for seed in (1, 1, 2)
    )
    assert np.histogram(one, 4, (-1, 1))[0] == pytest.approx([250] * 4, abs=45)
    assert np.array_equal(one, again)
    assert not np.array_equal(one, other)


def test_an_agent_is_made_for_any_kind_of_environment():
    task = "ethogym/SwarmMapping-v0"
    for env in (gym.make_vec(task, 2, "sync"), make_vec_env(task, 2), ethogym.parallel_env(task)):
        assert ethogym.make_agent("Random", env).agent_spec.n_robots == 4


def test_mistakes_with_agents_are_named(tmp_path):
    env = gym.make("ethogym/DoorPassing-v0")
    agent, (observation, _) = ethogym.make_agent("random", env), env.reset(seed=0)
    _, state = agent.predict(observation)
    attempts = {
        "Did you mean 'random'": lambda: ethogym.make_agent("randon", env),
        "No such file": lambda: ethogym.make_agent(tmp_path / "none.npz", env),
        "keyword argument 'speed'": lambda: ethogym.make_agent("random", env, speed=2),
        "not an Ethogym environment": lambda: ethogym.make_agent("random", gym.make("CartPole-v1")),
        "75 numbers a robot": lambda: agent.predict(observation[:-1]),
        "NaN": lambda: agent.predict(observation * np.nan),
        "state for each environment": lambda: agent.predict([observation] * 2, state),
    }
    for message, attempt in attempts.items():
        with pytest.raises(ethogym.InputError, match=message):
            attempt()
