"""Saved policies: their arithmetic, their timing and their file."""

import itertools
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ethogym
from ethogym.controllers.policies.agent import PolicyAgent
from ethogym.controllers.policies.policy import Policy, PolicyConfig, save_policy
from ethogym.envs.core.batch import Batch
from ethogym.utils.files import load_archive, save_archive

PUCKS = Batch("PuckClustering", 1).agent_spec
ANTIBODIES = Batch("DoorArbitration", 1).agent_spec


def random_policy(spec, config, hidden=(7, 33), seed=0):
    rng = np.random.default_rng(seed)
    sizes = [config.frames * config.frame_size(spec), *hidden, 12 if spec.is_discrete else 2]
    return Policy(
        config,
        rng.normal(0, 0.2, sizes[0]),
        rng.uniform(0.2, 1, sizes[0]),
        [rng.normal(0, 0.5 / n**0.5, (n, m)) for n, m in itertools.pairwise(sizes)],
        [rng.normal(0, 0.1, n) for n in sizes[1:]],
        np.full(sizes[-1], 0.1),
    )


def plain_outputs(policy, inputs):
    limit = policy.config.input_limit
    values = np.clip((inputs - policy.mean) / policy.deviation, -limit, limit)
    for weights, biases in zip(policy.weights[:-1], policy.biases[:-1], strict=True):
        values = values @ weights + biases
        values = np.tanh(values) if policy.config.activation == "tanh" else np.maximum(values, 0)
    return values @ policy.weights[-1] + policy.biases[-1]


@settings(max_examples=30)
@given(
    config=st.builds(
        PolicyConfig,
        repeat=st.integers(1, 4),
        frames=st.integers(1, 3),
        sees_actions=st.booleans(),
        input_limit=st.sampled_from([1.0, 1e30]),
        activation=st.sampled_from(["tanh", "relu"]),
        output=st.sampled_from(["clip", "tanh"]),
    ),
    hidden=st.lists(st.integers(1, 70), max_size=3),
)
def test_the_agent_follows_a_plain_implementation(config, hidden):
    policy = random_policy(PUCKS, config, hidden)
    agent, state, seen, expected = PolicyAgent(PUCKS, policy), None, [], np.zeros(2)
    for step, observation in enumerate(np.random.default_rng(1).uniform(-1, 1, (13, 12))):
        if step % config.repeat == 0:
            seen.append([*observation, *expected] if config.sees_actions else observation)
            stack = ([seen[0]] * config.frames + seen)[-config.frames :]
            outputs = plain_outputs(policy, np.ravel(stack))
            expected = np.tanh(outputs) if config.output == "tanh" else np.clip(outputs, -1, 1)
        action, state = agent.predict(observation, state)
        assert action == pytest.approx(expected, abs=1e-4)


def test_a_row_is_the_same_to_the_bit_in_any_batch():
    agent = PolicyAgent(PUCKS, random_policy(PUCKS, PolicyConfig(), (64, 64)))
    observations = np.random.default_rng(0).uniform(-1, 1, (67, 12))
    alone = [agent.predict(observation)[0] for observation in observations]
    np.testing.assert_array_equal(agent.predict(observations)[0], alone)


def test_a_new_episode_forgets_the_frames_and_the_held_action():
    agent = PolicyAgent(
        PUCKS, random_policy(PUCKS, PolicyConfig(repeat=5, frames=3, sees_actions=True))
    )
    first, second = np.random.default_rng(0).uniform(-1, 1, (2, 2, 12))
    held, state = agent.predict(first)
    actions, _ = agent.predict(second, state, episode_start=[False, True])
    np.testing.assert_array_equal(actions, [held[0], agent.predict(second[1])[0]])


def test_sampled_wheels_have_the_policys_mean_and_spread():
    policy = random_policy(PUCKS, PolicyConfig(stochastic=True))
    actions, _ = PolicyAgent(PUCKS, policy, 0).predict(np.zeros((4000, 12)))
    assert actions.mean(axis=0) == pytest.approx(plain_outputs(policy, np.zeros(12)), abs=0.006)
    assert actions.std(axis=0) == pytest.approx([0.1, 0.1], rel=0.05)


def test_sampled_choices_follow_the_softmax():
    policy = random_policy(ANTIBODIES, PolicyConfig(output="argmax", stochastic=True), hidden=())
    observation = np.ones(ANTIBODIES.sensors.size)
    choices, _ = PolicyAgent(ANTIBODIES, policy, 0).predict(np.tile(observation, (20_000, 1)))
    odds = np.exp(plain_outputs(policy, observation))
    assert np.bincount(choices, minlength=12) / 20_000 == pytest.approx(odds / odds.sum(), abs=0.01)


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "agent.npz"
    save_policy(path, random_policy(PUCKS, PolicyConfig(stochastic=True)), PUCKS, {})
    return path


def test_a_file_runs_on_any_task_with_its_sensors_and_can_be_told_not_to_sample(saved):
    env = gym.make("ethogym/PuckPushing-v0", n_robots=3)
    observation, _ = env.reset(seed=0)
    action, _ = ethogym.make_agent(saved, env, stochastic=False).predict(observation)
    expected = plain_outputs(random_policy(PUCKS, PolicyConfig()), observation.reshape(3, 12))
    assert action == pytest.approx(expected.ravel(), abs=1e-5)
    assert ethogym.make_agent(saved, env).predict(observation)[0] != pytest.approx(action, abs=1e-3)


def test_a_file_of_another_task_is_refused(saved):
    with pytest.raises(ethogym.InputError, match="trained on ethogym/PuckClustering-v0"):
        ethogym.make_agent(saved, gym.make("ethogym/DoorPassing-v0"))


@pytest.mark.parametrize(
    "damage",
    [
        lambda header, arrays: arrays.pop("biases_1"),
        lambda header, arrays: arrays.pop("weights_2"),
        lambda header, arrays: arrays.update(weights_1=arrays["weights_1"][:-1]),
        lambda header, arrays: arrays.update(spread=arrays["spread"][:1]),
        lambda header, arrays: arrays.update(mean=arrays["mean"].astype(str)),
        lambda header, arrays: arrays["weights_0"].fill(np.nan),
        lambda header, arrays: arrays["deviation"].fill(0),
        lambda header, arrays: header["form"].update(repeat=0),
        lambda header, arrays: header["form"].update(frames=2),
        lambda header, arrays: header["form"].update(output="argmax"),
        lambda header, arrays: header.pop("sensors"),
    ],
)
def test_a_damaged_file_is_refused(saved, damage):
    header, arrays = load_archive(saved, "agent", 1)
    damage(header, arrays)
    save_archive(saved, "agent", 1, header, arrays)
    with pytest.raises(ethogym.InputError, match=r"agent\.npz"):
        ethogym.make_agent(saved, gym.make("ethogym/PuckClustering-v0"))


def test_a_saved_agent_needs_no_torch(saved):
    script = f"""
import sys, gymnasium, ethogym
env = gymnasium.make("ethogym/PuckClustering-v0")
env.step(ethogym.make_agent({str(saved)!r}, env).predict(env.reset(seed=0)[0])[0])
assert not {{"torch", "stable_baselines3"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
