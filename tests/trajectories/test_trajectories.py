"""A short episode of each id, which pins its spaces, dynamics, readings and rewards.

Never change or regenerate a file here: a task that behaves differently takes a new id. Run this
file as a program to record an id that has none yet.
"""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import ethogym
from ethogym.envs.core.registry import TASKS

SEED, RAMMING_STEPS, KEPT_EVERY = 11, 120, 10


def path_of(task):
    return Path(__file__).with_name(f"{task.split('/')[1]}.npz")


def play(env, choose, steps):
    """Return all that a user can see of an episode. `choose` gets the step and the observation."""
    observation, info = env.reset(seed=SEED)
    rows = []
    for step in range(steps):
        action, before = choose(step, observation), observation
        observation, reward, terminated, _, info = env.step(action)
        row = {"actions": action, "observations": before, "poses": env.unwrapped.poses}
        rows.append(row | {"rewards": reward, "terminated": terminated} | info)
        if terminated:
            break
    seen = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    seen["observations"] = seen["observations"][::KEPT_EVERY]
    spaces = f"{env.observation_space} {env.action_space} {env.spec.max_episode_steps}"
    return seen | {"spaces": np.array(spaces)}


@pytest.mark.parametrize("task", sorted(TASKS))
def test_an_id_plays_as_it_was_released(task):
    with np.load(path_of(task)) as file:
        expected = dict(file)
    actions = expected["actions"]
    seen = play(gym.make(task), lambda step, _: actions[step], len(actions))
    assert seen["spaces"] == expected.pop("spaces")
    for key, values in expected.items():
        # Another kind of processor may round differently.
        np.testing.assert_allclose(seen[key], values, rtol=1e-4, atol=1e-4, err_msg=key)


def record(task):
    """One action held for long runs into things, and then a classical agent earns rewards."""
    from ethogym.controllers.core.entries import AgentEntry
    from ethogym.controllers.registry import entries_for

    env, state = gym.make(task), None
    agent = ethogym.make_agent(next(iter(entries_for(task, AgentEntry))), env)

    def choose(step, observation):
        nonlocal state
        action, state = agent.predict(observation, state)
        # A collision would end the lidar task.
        return np.ones_like(action) if step < RAMMING_STEPS and "Lidar" not in task else action

    # A delivery is worth waiting for. With teams and pucks, rounding would grow in that time.
    steps = env.spec.max_episode_steps if "Fuzzy" in task else 300
    np.savez_compressed(path_of(task), **play(env, choose, steps))


if __name__ == "__main__":
    for name in TASKS:
        if not path_of(name).exists():
            record(name)
