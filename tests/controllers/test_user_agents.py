"""Factories of a user's own, as the benchmark and the commands run them."""

from pathlib import Path

import gymnasium as gym
import pytest

from ethogym import InputError, benchmark, make_agent
from ethogym.controllers.core.seeding import agent_seed


def starter(env, seed):
    """Drives for its first steps only, so a memory that is left over would keep it still."""
    steps = iter(range(20 + seed % 7))
    return lambda observation: [0, 0] if next(steps, None) is None else [1, 1]


def policy(observation):
    return observation[:2]


def run(agent, folder):
    return benchmark(
        "quick", tasks=["DoorPassing"], agents=[agent], episodes=4, max_episode_steps=30, out=folder
    )


def test_a_function_remembers_nothing_of_an_earlier_episode(tmp_path):
    episodes = [e for e in run(starter, tmp_path).episodes if e["agent"] == "starter"]
    assert len(episodes) == 4
    env = gym.make("ethogym/DoorPassing-v0")
    for episode in episodes:
        act = starter(env, agent_seed(episode["seed"]))
        observation, _ = env.reset(seed=episode["seed"])
        expected = sum(env.step(act(observation))[1] for _ in range(30))
        assert expected != 0
        assert episode["return"] == pytest.approx(expected)


SPY = """
import random
import numpy as np

def make(env, seed):
    generators = env.np_random, env.action_space.np_random, env.observation_space.np_random
    seeds = [g.bit_generator.seed_seq.entropy for g in generators]
    assert random.getstate() == random.Random(seed).getstate()
    with open("seen.txt", "a") as file:
        print(seed, np.random.get_state()[1][0], *seeds, file=file)
    return lambda observation: [0, 0]
"""


@pytest.mark.parametrize(
    ("command", "episode_seed"),
    [
        ("bench --task DoorPassing --agent random --workers 1", 1_000_000_000),
        ("watch DoorPassing --no-window --seed 7", 7),
        ("collect DoorPassing --seed 7", 7),
    ],
)
def test_no_seed_that_a_factory_can_read_is_the_episodes(
    command, episode_seed, ethogym, monkeypatch
):
    monkeypatch.setenv("MINARI_DATASETS_PATH", "datasets")
    Path("spy.py").write_text(SPY)
    for _ in range(2):
        ethogym(f"{command} --agent spy.py:make --episodes 1 --steps 2")
    (seed,) = set(map(int, Path("seen.txt").read_text().split()))
    assert abs(seed - episode_seed) > 100_000
    assert 0 <= seed < 1_000_000_000


def test_a_policy_in_place_of_its_factory_is_named_as_such(tmp_path):
    (failure,) = run(policy, tmp_path).failures
    assert "seems to be a policy" in failure["error"]


def test_a_python_file_needs_its_factory():
    with pytest.raises(InputError, match=r"mine\.py:FUNCTION"):
        make_agent("mine.py", gym.make("ethogym/DoorPassing-v0"))
