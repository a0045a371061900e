"""Plays every id with every agent. `test_bounds.py` runs it with Numba's bounds checks on."""

import copy

import gymnasium as gym
import numpy as np

import ethogym
from ethogym import custom
from ethogym.controllers.core.agent import LARGEST_OBSERVATION
from ethogym.controllers.core.entries import AgentEntry
from ethogym.controllers.registry import entries_for
from ethogym.envs.core.registry import TASKS
from ethogym.envs.sim.state import SPACE_LIFETIME

rng = np.random.default_rng(0)


def play(env, agent, steps):
    observation, state, ended = env.reset(seed=0)[0], None, False
    for _ in range(steps):
        action, state = agent.predict(observation, state, ended)
        observation, _, *endings, _ = env.step(action)
        if ended := any(endings):
            observation = env.reset()[0]
    env.unwrapped.panels = agent.panels(state)
    env.render()
    return observation, state


def strain(env, agent, observation, state):
    """Try observations that no sensor gives, and each index at the ends of its allowed range."""
    for scale in (1, 2, LARGEST_OBSERVATION):
        for odd in (*rng.uniform(-1, 1, (8, len(observation))), np.sign(observation)):
            assert agent.predict(scale * odd, state)[0] in env.action_space
    for _ in range(20):
        spoilt = copy.deepcopy(state)
        for place, whole in enumerate(spoilt):
            for name in whole.dtype.names or [None]:
                if ends := agent.state_ranges().get(name or place):
                    array = whole[name] if name else whole
                    array[:] = rng.choice([*ends, array.flat[0]], array.shape)
        for _ in range(6):
            agent.predict(observation, spoilt)


for task in sorted(TASKS):
    env = gym.make(task, render_mode="rgb_array")
    for name in entries_for(task, AgentEntry):
        agent = ethogym.make_agent(name, env)
        strain(env, agent, *play(env, agent, SPACE_LIFETIME + 5 if name == "random" else 150))
        print(task, name)

plan = custom.floor_plan(size=(5, 3))
for task, name in [("FuzzyNavigation", "fuzzy"), ("SwarmMapping", "neuro-informed")]:
    env = gym.make(f"ethogym/{task}-v0", layout=plan, odometry_drift=0.5, render_mode="rgb_array")
    play(env, ethogym.make_agent(name, env), 150)

# The checks must be on in the product's own kernels: `act` is given a row that does not exist.
state = agent.initial_state(np.zeros(2, np.uint64))
observations = np.zeros((2, agent.agent_spec.sensors.size), np.float32)
actions = np.zeros((2, agent.agent_spec.action_size), np.float32)
try:
    agent.act(observations, tuple(array[:1] for array in state), actions, np.arange(2))
except IndexError:
    print("An overrun is caught.")
