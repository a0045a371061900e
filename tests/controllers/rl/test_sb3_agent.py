"""Users' own Stable-Baselines3 files as agents."""

import copy
import sys
import zipfile
from collections import OrderedDict

import gymnasium as gym
import numpy as np
import pytest
import torch
import yaml
from sb3_contrib import ARS, QRDQN, TQC, TRPO, CrossQ, MaskablePPO, RecurrentPPO
from stable_baselines3 import A2C, DDPG, DQN, PPO, SAC, HerReplayBuffer
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

import ethogym
from ethogym import custom
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.policies.agent import PolicyAgent
from ethogym.controllers.registry import build_agent
from ethogym.envs.core.batch import Batch

SMALL = {"buffer_size": 10}
ELU = {"policy_kwargs": {"activation_fn": torch.nn.ELU}}
LSTM = {"policy_kwargs": {"lstm_hidden_size": 8, "n_lstm_layers": 2}}
SDE = {"use_sde": True, "policy_kwargs": {"squash_output": True}}
BRIEF = {PPO: {"n_steps": 8, "batch_size": 8, "n_epochs": 1}, SAC: {"buffer_size": 100}}


def save_untrained(algorithm, venv, path, **arguments):
    as_dict = isinstance(venv.observation_space, gym.spaces.Dict)
    policy = ("MultiInput" if as_dict else "Mlp") + "Lstm" * (algorithm is RecurrentPPO) + "Policy"
    model = algorithm(policy, venv, seed=0, **arguments)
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
        (TRPO, {}, "DoorPassing", {}, True),
        (TQC, SMALL, "DoorPassing", {}, False),
        (CrossQ, SMALL, "DoorPassing", {}, False),
        (QRDQN, SMALL, "DoorArbitration", {}, False),
        (MaskablePPO, {}, "DoorArbitration", {}, False),
        (ARS, {}, "DoorPassing", {}, False),
        (PPO, SDE, "DoorPassing", {}, False),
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
    assert is_compiled or algorithm is DDPG or type(agent._model) is algorithm
    assert agent.files == (tmp_path / "Model.ZIP",)
    observations = venv.reset()
    for _ in range(5):
        expected, _ = model.predict(observations, deterministic=True)
        np.testing.assert_allclose(agent.predict(observations)[0], expected, atol=1e-5)
        observations = venv.step(expected)[0]


def test_a_teams_episode_does_not_depend_on_threads_that_split_it(tmp_path):
    save_untrained(RecurrentPPO, ethogym.sb3_vec_env("SwarmMapping"), tmp_path / "team.zip", **LSTM)

    def results(seeds, threads):
        batch = Batch("SwarmMapping", len(seeds), max_episode_steps=100, num_threads=threads)
        agent = build_agent(tmp_path / "team.zip", batch.agent_spec, stochastic=True)
        Rollout(batch, agent, seeds).finish()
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
    save_untrained(TRPO, door, tmp_path / "trpo.zip")
    monkeypatch.setitem(sys.modules, "sb3_contrib", None)
    with pytest.raises(ethogym.InputError, match=r"TRPO\. Run pip install sb3-contrib"):
        ethogym.make_agent(tmp_path / "trpo.zip", door)
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    with pytest.raises(ethogym.InputError, match="extra `rl`"):
        ethogym.make_agent(tmp_path / "other.zip", door)


def worlds(task="DoorPassing", n_envs=2, **arguments):
    return ethogym.sb3_vec_env(task, n_envs, seed=0, max_episode_steps=5, **arguments)


def trained(algorithm, venv, seed=0, callback=None):
    policy = (
        "MultiInputPolicy" if isinstance(venv.observation_space, gym.spaces.Dict) else "MlpPolicy"
    )
    model = algorithm(policy, venv, seed=seed, **BRIEF[algorithm]).learn(32, callback)
    if algorithm is PPO:
        model.policy.action_net.weight.data *= 20
    return model


def assert_acts_as(model, wrapped, agent, agents_env=None):
    """Over several episodes, the agent gets raw observations and the model its wrappers'."""
    if (normaliser := model.get_vec_normalize_env()) is not None:
        normaliser.training = False
    plain = copy.deepcopy(wrapped.unwrapped) if agents_env is None else agents_env
    plain.seed(1), wrapped.seed(1)
    raw, seen = plain.reset(), wrapped.reset()
    ours, theirs, starts = None, None, np.ones(wrapped.num_envs, bool)
    for _ in range(12):
        wanted, theirs = model.predict(seen, theirs, starts, deterministic=True)
        action, ours = agent.predict(raw, ours, starts)
        np.testing.assert_allclose(action, wanted, atol=1e-5)
        raw, (seen, _, starts, _) = plain.step(wanted)[0], wrapped.step(wanted)


@pytest.mark.parametrize(
    "arguments", [{}, {"share_policy": True}, {"observation": "dict", "n_robots": 2}]
)
def test_an_lstm_keeps_its_state_for_an_episode(arguments, tmp_path):
    venv = worlds("SwarmMapping", **arguments)
    model = save_untrained(RecurrentPPO, venv, tmp_path / "lstm.zip", **LSTM)
    assert_acts_as(model, venv, ethogym.make_agent(tmp_path / "lstm.zip", venv))


@pytest.mark.parametrize(
    ("algorithm", "arguments", "wrap", "frames"),
    [
        (PPO, {}, VecNormalize, None),
        (SAC, {"n_envs": 1}, lambda env: VecNormalize(env, clip_obs=0.5), None),
        (PPO, {}, lambda env: VecNormalize(env, norm_obs=False), None),
        (SAC, {"observation": "dict"}, lambda e: VecNormalize(e, norm_obs_keys=["bumper"]), None),
        (PPO, {"task": "SwarmMapping"}, lambda env: VecFrameStack(VecNormalize(env), 3), 3),
        (PPO, {"observation": "dict"}, lambda env: VecNormalize(VecFrameStack(env, 2)), 2),
    ],
)
def test_a_normalised_model_needs_its_statistics(algorithm, arguments, wrap, frames, tmp_path):
    venv, path = wrap(worlds(**arguments)), tmp_path / "model.zip"
    model = trained(algorithm, venv)
    model.save(path)
    with pytest.raises(ethogym.InputError, match="trained behind VecNormalize"):
        ethogym.make_agent(path, venv.unwrapped, frame_stack=frames)
    model.get_vec_normalize_env().save(tmp_path / "vec_normalize.pkl")
    agent = ethogym.make_agent(path, venv.unwrapped, frame_stack=frames)
    assert agent.files == (path, tmp_path / "vec_normalize.pkl")
    assert_acts_as(model, venv, agent)


@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_a_plain_model_takes_no_statistics_that_lie_about(algorithm, tmp_path):
    trained(algorithm, VecNormalize(worlds())).env.save(tmp_path / "model_vecnormalize.pkl")
    (tmp_path / "vecnormalize.pkl").write_text("damaged")
    model = trained(algorithm, venv := worlds())
    model.save(tmp_path / "model.zip")
    assert_acts_as(model, venv, ethogym.make_agent(tmp_path / "model.zip", venv))


def test_each_model_gets_its_own_statistics_or_none(tmp_path, capsys):
    def files(name, **arguments):
        agent = ethogym.make_agent(tmp_path / name, worlds(), **arguments)
        return [file.name for file in agent.files[1:]]

    for seed in (0, 1):
        saver = CheckpointCallback(8, tmp_path, f"run[{seed}]", save_vecnormalize=bool(seed))
        model = trained(PPO, VecNormalize(worlds()), seed, saver)
        model.save(tmp_path / f"seed{seed}.zip")
        model.env.save(tmp_path / "vecnormalize.pkl")
    assert files("run[1]_16_steps.zip") == ["run[1]_vecnormalize_16_steps.pkl"]
    assert "a pickle, runs the code in it" in capsys.readouterr().err
    assert files("seed1.zip") == ["vecnormalize.pkl"]
    for name in ("seed0.zip", "run[0]_32_steps.zip"):
        with pytest.raises(ethogym.InputError, match="Nothing shows"):
            files(name)
    assert files("seed0.zip", vecnormalize=tmp_path / "vecnormalize.pkl") == ["vecnormalize.pkl"]
    assert files("seed0.zip", vecnormalize="false") == []
    assert "outside [-1, 1]" in capsys.readouterr().err
    VecNormalize(worlds("SwarmMapping")).save(tmp_path / "other.pkl")
    (tmp_path / "cut.pkl").write_bytes((tmp_path / "other.pkl").read_bytes()[:-9])
    for name, message in {"other": "does not observe", "cut": "damaged", "no": "No such"}.items():
        with pytest.raises(ethogym.InputError, match=message):
            files("seed0.zip", vecnormalize=tmp_path / f"{name}.pkl")


def test_an_rl_zoo_run_is_read_from_its_folder(tmp_path):
    folder = tmp_path / "ethogym-DoorPassing-v0"
    folder.mkdir()
    model = trained(PPO, venv := VecFrameStack(VecNormalize(worlds()), 2))
    venv.venv.save(folder / "vecnormalize.pkl")
    config = OrderedDict(frame_stack=2, normalize=True, vec_env_wrapper="a.b.VecMonitor")
    (folder / "config.yml").write_text(yaml.dump(config))
    for path in (tmp_path / f"{folder.name}.zip", tmp_path / "best_model.zip"):
        model.save(path)
        agent = ethogym.make_agent(path, venv.unwrapped)
        assert agent.files == (path, folder / "vecnormalize.pkl", folder / "config.yml")
        assert_acts_as(model, venv, agent)
    config["env_wrapper"] = [{"rl_zoo3.wrappers.FrameSkip": {"skip": 4}}]
    for text, message in (yaml.dump(config), "FrameSkip"), ("[" * 5000, "damaged"):
        (folder / "config.yml").write_text(text)
        with pytest.raises(ethogym.InputError, match=message):
            ethogym.make_agent(path, venv.unwrapped)
    (folder / "config.yml").unlink()
    with pytest.raises(ethogym.InputError, match="frame_stack=2"):
        ethogym.make_agent(path, venv.unwrapped)


def test_an_environment_that_normalises_is_not_normalised_again(tmp_path):
    model = trained(PPO, venv := VecNormalize(worlds()))
    model.save(tmp_path / "model.zip")
    venv.save(tmp_path / "model.pkl")
    twin = VecNormalize.load(tmp_path / "model.pkl", worlds())
    twin.training = False
    assert_acts_as(model, venv, ethogym.make_agent(tmp_path / "model.zip", twin), twin)
    with pytest.raises(ethogym.InputError, match="second time"):
        ethogym.make_agent(tmp_path / "model.zip", twin, vecnormalize=tmp_path / "model.pkl")
    with pytest.raises(ethogym.InputError, match="stacks frames itself"):
        ethogym.make_agent(tmp_path / "model.zip", VecFrameStack(twin, 2))
    with pytest.warns(UserWarning, match="the task's own observations"):
        ethogym.make_agent("random", twin)


@pytest.mark.parametrize(
    ("algorithm", "arguments", "task"),
    [
        (PPO, {}, "DoorPassing"),
        (PPO, SDE, "DoorPassing"),
        (SAC, SMALL, "DoorPassing"),
        (DQN, SMALL, "DoorArbitration"),
    ],
)
def test_a_stochastic_zip_samples_as_its_model_by_its_own_seed(
    algorithm, arguments, task, tmp_path
):
    venv = worlds(task, 1)
    model = save_untrained(algorithm, venv, tmp_path / "model.zip", **arguments)
    model.exploration_rate = 0.5 * (algorithm is DQN)
    model.save(tmp_path / "model.zip")
    observations = venv.reset().repeat(300, axis=0)

    def sample(seed):
        agent = ethogym.make_agent(tmp_path / "model.zip", venv, seed=seed, stochastic=True)
        return agent.predict(observations)[0]

    before = torch.get_rng_state().tolist(), np.random.get_state()[1:3]
    ours = sample(0)
    assert np.array_equal(ours, sample(0))
    assert not np.array_equal(ours, sample(1))
    after = torch.get_rng_state().tolist(), np.random.get_state()[1:3]
    np.testing.assert_equal(after, before)
    theirs = []
    for observation in observations:
        if model.use_sde:
            model.policy.reset_noise()
        theirs.append(model.predict(observation)[0])
    spread = np.std(theirs, axis=0)
    np.testing.assert_allclose(ours.std(axis=0), spread, rtol=0.25)
    assert (np.abs(ours.mean(axis=0) - np.mean(theirs, axis=0)) < 0.3 * spread).all()


class Reach(custom.Task):
    layout = custom.floor_plan(size=(1, 1))
    rewards = ("time",)
    sensors = dict.fromkeys(("observation", "achieved_goal", "desired_goal"), custom.Odometry())

    def step(self, worlds):
        return custom.Outcome({"time": -1})


@pytest.mark.usefixtures("own_ids")
@pytest.mark.parametrize("algorithm", [SAC, DDPG, TQC])
def test_a_model_that_was_trained_with_her_loads(algorithm, tmp_path):
    custom.register("Reach-v0", Reach)
    env = gym.make("Reach-v0", observation="dict")
    her = {"replay_buffer_class": HerReplayBuffer, "replay_buffer_kwargs": {"n_sampled_goal": 2}}
    model = save_untrained(algorithm, env, tmp_path / "her.zip", **SMALL, **her)
    observation = env.reset(seed=0)[0]
    action = ethogym.make_agent(tmp_path / "her.zip", env).predict(observation)[0]
    np.testing.assert_allclose(action, model.predict(observation, deterministic=True)[0], atol=1e-5)
