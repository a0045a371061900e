"""Users' own Stable-Baselines3 files as agents."""

import sys
import zipfile

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import A2C, DDPG, DQN, PPO, SAC

import ethogym
from ethogym.controllers.registry import build_agent
from ethogym.controllers.rl.agent import PolicyAgent
from ethogym.controllers.rollout import Rollout
from ethogym.envs.batch import Batch

SMALL = {"buffer_size": 10}
ELU = {"policy_kwargs": {"activation_fn": torch.nn.ELU}}


def save_untrained(algorithm, venv, path, **arguments):
    as_dict = isinstance(venv.observation_space, gym.spaces.Dict)
    model = algorithm("MultiInputPolicy" if as_dict else "MlpPolicy", venv, seed=0, **arguments)
    for parameter in model.policy.parameters():
        parameter.data.normal_(0, 0.1)
    model.save(path)
    return model


@pytest.mark.parametrize(
    ("algorithm", "arguments", "task", "env_arguments", "is_compiled"),
    [
        (PPO, {}, "DoorPassing", {}, True),
        (A2C, {}, "DoorArbitration", {}, True),
        (DQN, SMALL, "DoorArbitration", {}, True),
        (SAC, SMALL, "SwarmMapping", {"share_policy": True}, True),
        (DDPG, SMALL, "DoorPassing", {}, False),
        (PPO, ELU, "DoorArbitration", {}, False),
        (PPO, {}, "SwarmMapping", {}, False),
        (PPO, {}, "DoorPassing", {"observation": "dict"}, False),
        (PPO, {}, "PuckClustering", {"observation": "dict"}, False),
    ],
)
def test_a_zip_acts_as_its_model(
    algorithm, arguments, task, env_arguments, is_compiled, tmp_path, capsys
):
    venv = ethogym.sb3_vec_env(task, 2, seed=0, **env_arguments)
    model = save_untrained(algorithm, venv, tmp_path / "Model.ZIP", **arguments)
    agent = ethogym.make_agent(tmp_path / "Model.ZIP", venv)
    assert "runs the code in it" in capsys.readouterr().err
    assert isinstance(agent, PolicyAgent) == is_compiled
    observations = venv.reset()
    for _ in range(5):
        expected, _ = model.predict(observations, deterministic=True)
        np.testing.assert_allclose(agent.predict(observations)[0], expected, atol=1e-5)
        observations = venv.step(expected)[0]


def test_a_teams_episode_does_not_depend_on_threads_that_split_it(tmp_path):
    save_untrained(PPO, ethogym.sb3_vec_env("SwarmMapping"), tmp_path / "team.zip")

    def results(seeds, threads):
        batch = Batch("SwarmMapping", len(seeds), max_episode_steps=100, num_threads=threads)
        Rollout(batch, build_agent(tmp_path / "team.zip", batch.interface), seeds).finish()
        return batch.poses().tolist()

    assert results([4, 5, 6], 5)[1] == results([5], 1)[0]


def test_mistakes_with_zips_are_named(tmp_path, monkeypatch):
    door = ethogym.sb3_vec_env("DoorPassing")
    save_untrained(PPO, ethogym.sb3_vec_env("FuzzyNavigation"), tmp_path / "other.zip")
    (tmp_path / "cut.zip").write_bytes((tmp_path / "other.zip").read_bytes()[:5000])
    for name, member in (("photos.zip", "readme"), ("hollow.zip", "data")):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr(member, '{"n_epochs": 10}')
    for name, message in {
        "none.zip": "No such file",
        "cut.zip": "is damaged",
        "photos.zip": "is not a model",
        "hollow.zip": "cannot load",
        "other.zip": "fits neither",
    }.items():
        with pytest.raises(ethogym.InputError, match=message):
            ethogym.make_agent(tmp_path / name, door)
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    with pytest.raises(ethogym.InputError, match="extra `rl`"):
        ethogym.make_agent(tmp_path / "other.zip", door)
