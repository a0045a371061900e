"""An agent says so if a wrapper changes what it sees or does."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3.common.vec_env import VecFrameStack

import ethogym

DOOR, TEAM = "ethogym/DoorPassing-v0", "ethogym/SwarmMapping-v0"


@pytest.mark.parametrize("form", ["flat", "dict"])
@pytest.mark.parametrize(("task", "shared"), [(DOOR, False), (TEAM, False), (TEAM, True)])
def test_stacked_frames_are_refused(task, shared, form):
    venv = VecFrameStack(ethogym.sb3_vec_env(task, 2, share_policy=shared, observation=form), 4)
    env = wrappers.FrameStackObservation(gym.make(task, observation=form), 4)
    for stacked, observation in ((venv, venv.reset()), (env, env.reset(seed=0)[0])):
        with pytest.warns(UserWarning, match="own observations"):
            agent = ethogym.make_agent("random", stacked)
        with pytest.raises(ethogym.InputError, match="stack of frames"):
            agent.predict(observation)
    assert agent.predict(env.env.reset(seed=0)[0])[0] in env.action_space


def test_a_longer_observation_is_a_team_only_where_teams_vary():
    door, team = gym.make(DOOR), gym.make(TEAM)
    with pytest.raises(ethogym.InputError, match="one frame at a time"):
        ethogym.make_agent("random", door).predict(np.tile(door.reset(seed=0)[0], 3))
    with pytest.warns(UserWarning, match="taken for such a team"):
        action, _ = ethogym.make_agent("random", team).predict(np.tile(team.reset(seed=0)[0], 2))
    assert action.shape == (16,)


def test_a_wrapper_that_changes_a_space_draws_a_warning():
    changed = [
        wrappers.NormalizeObservation(gym.make(DOOR)),
        wrappers.FlattenObservation(gym.make(TEAM, observation="dict")),
        wrappers.RescaleAction(gym.make(DOOR), np.float32(0), np.float32(1)),
        gym.make_vec(DOOR, 2, "sync", wrappers=[wrappers.TimeAwareObservation]),
    ]
    for env in changed:
        with pytest.warns(UserWarning, match="which a wrapper of this environment changes"):
            ethogym.make_agent("random", env)


def test_a_harmless_wrapper_draws_none():
    env = wrappers.FlattenObservation(gym.make(DOOR, observation="dict"))
    env = wrappers.ClipAction(wrappers.TransformObservation(env, np.copy, None))
    observation, plain = env.reset(seed=0)[0], gym.make(DOOR)
    assert np.array_equal(observation, plain.reset(seed=0)[0])
    assert ethogym.make_agent("random", env).predict(observation)[0] in plain.action_space
