"""`ethogym train --agent ppo`, `sac` and `dqn`."""

import csv
import dataclasses
import sys

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from ethogym import InputError
from ethogym.cli import main
from ethogym.controllers.policies.policy import PolicyConfig, save_policy
from ethogym.controllers.registry import build_agent
from ethogym.controllers.rl import monitor
from ethogym.controllers.rl.environment import DecisionEnv
from ethogym.controllers.rl.models import build_model, export_policy, model_arrays, restore_model
from ethogym.controllers.rl.settings import DQNSettings, PPOSettings, SACSettings
from ethogym.controllers.rl.training import train
from ethogym.controllers.rl.tuned import TUNED
from ethogym.envs.core.batch import Batch
from ethogym.envs.core.registry import TASKS, find_task
from ethogym.utils.files import load_archive

DOOR = "ethogym/DoorPassing-v0"
TINY = {"decisions": 256, "worlds": 4, "width": 16, "steps": 40, "validation_episodes": 0}
PPO = PPOSettings(**TINY, n_steps=16, batch_size=32)
SAC = SACSettings(**TINY, learning_starts=128, buffer_size=500, batch_size=16)
DQN = DQNSettings(**TINY, learning_starts=128, buffer_size=500, batch_size=16)
CASES = [
    ("SwarmMapping", dataclasses.replace(PPO, frames=3, sees_actions=True)),
    ("DoorArbitration", PPO),
    ("LidarNavigation", PPO),
    ("DoorPassing", SAC),
    ("DoorArbitration", dataclasses.replace(DQN, frames=2, sees_actions=True)),
]


def decisions(task, n_worlds, config, seed=0, **arguments):
    return DecisionEnv(task, n_worlds, config, np.random.default_rng(seed), **arguments)


def new_model(task, settings, seed):
    settings = settings.tuned_for(find_task(task).id)
    config = dataclasses.replace(PolicyConfig.from_settings(settings), stochastic=False)
    return build_model(decisions(task, 4, config, max_episode_steps=40), settings, seed), config


def twin_of(env, task, **arguments):
    """Reset `env`, and return a plain batch in the same episodes."""
    seeds = np.random.default_rng(0).choice(900_000_000, env._batch.n_worlds, replace=False)
    twin = Batch(task, len(seeds), **arguments)
    twin.reset(twin.all_ids, seeds.tolist())
    return twin


def checkpoint_of(folder):
    return load_archive(folder / "checkpoint.npz", "RL checkpoint", 1)


@pytest.mark.parametrize(("task", "settings"), CASES)
def test_the_saved_agent_acts_as_its_original(task, settings, tmp_path):
    model, config = new_model(task, settings, 0)
    model.learn(256)
    env, normaliser = decisions(task, 3, config, max_episode_steps=10**9), model.env
    save_policy(tmp_path / "agent.npz", export_policy(model, config), env.agent_spec, {})
    agent, state = build_agent(tmp_path / "agent.npz", env.agent_spec), None
    inputs, twin, seen = env.reset(), twin_of(env, task), set()
    for _ in range(20):
        expected, _ = model.predict(normaliser.normalize_obs(inputs), deterministic=True)
        for _ in range(config.repeat):
            actions, state = agent.predict(twin.observations.reshape(3, -1), state)
            np.testing.assert_allclose(actions.ravel(), expected.ravel(), atol=1e-5)
            twin.step(actions)
        inputs = env.step(actions.reshape(expected.shape))[0]
        seen.update(actions.ravel().tolist())
    assert len(seen) > 1


def test_a_decision_sums_its_rewards_and_stops_at_the_episodes_end():
    env = decisions("SwarmMapping", 2, PolicyConfig(repeat=4), max_episode_steps=6)
    env.reset()
    env._cut_at[:] = np.inf
    twin, actions = twin_of(env, "SwarmMapping"), np.ones((8, 2), np.float32)
    for steps in (4, 2):
        _, rewards, dones, infos = env.step(actions)
        expected = np.zeros(8)
        for _ in range(steps):
            twin.step(actions.reshape(2, -1))
            expected += twin.robot_rewards.ravel()
        assert rewards == pytest.approx(expected)
        assert dones.tolist() == [steps == 2] * 8
    assert np.array_equal(infos[5]["terminal_observation"], twin.observations[1, 1])
    assert infos[5]["TimeLimit.truncated"]
    assert env.finished == [
        (twin.results["episode_return"][w], False, twin.score(w)) for w in (0, 1)
    ]


def test_a_collision_costs_the_team_what_was_asked():
    config = PolicyConfig(repeat=50)
    envs = [decisions("SwarmMapping", 2, config, collision_cost=cost) for cost in (0, 3)]
    rewards = []
    for env in envs:
        env.reset()
        env._cut_at[:] = np.inf
        rewards.append(env.step(np.ones((8, 2), np.float32))[1].reshape(2, 4).sum(axis=1))
    assert (collisions := env._batch.results["collisions"]).sum() > 0
    assert rewards[0] - rewards[1] == pytest.approx(3 * collisions, abs=1e-4)


def test_a_curriculum_gives_each_value_its_share_of_the_run(tmp_path, monkeypatch):
    noises, step = [], DecisionEnv.step_wait
    monkeypatch.setattr(
        DecisionEnv,
        "step_wait",
        lambda e: noises.append((e._batch.settings.noise, e._batch.settings.door_x)) or step(e),
    )
    train(DOOR, {}, dataclasses.replace(PPO, curriculum="noise=0, 2 door-x=0.3"), tmp_path / "a")
    assert noises == [(0, 0.3)] * 32 + [(2, 0.3)] * 32
    for message, task, arguments, curriculum in [
        ("as NAME=A,B,C", DOOR, {}, "noise"),
        ("Both --curriculum and --set", DOOR, {"noise": 1}, "noise=0,1"),
        ("noise must", DOOR, {}, "noise=0,loud"),
        ("size of the team", "SwarmMapping", {}, "n_robots=2,4"),
    ]:
        with pytest.raises(InputError, match=message):
            train(task, arguments, dataclasses.replace(PPO, curriculum=curriculum), tmp_path / "b")


@pytest.mark.parametrize("arguments", [{"layout": "office"}, {"difficulty": 1}])
def test_the_tasks_own_curriculum_gives_way_to_the_users_arguments(arguments, tmp_path):
    train("LidarNavigation", arguments, PPO, tmp_path)
    assert checkpoint_of(tmp_path)[0]["identity"]["curriculum"] == "off"


def test_first_episodes_end_at_different_times_and_are_left_off_the_curve():
    env = decisions("DoorPassing", 16, PolicyConfig(repeat=2), max_episode_steps=200)
    env.reset()
    ends = np.array([env.step(np.zeros((16, 2)))[2] for _ in range(100)])
    assert ends.sum(axis=0).tolist() == [1] * 16
    assert ends.any(axis=1).sum() > 10
    assert len(env.finished) == ends[-1].sum()


def test_runs_with_neighbouring_seeds_share_no_episode(tmp_path, monkeypatch):
    used, reset = [], Batch.reset
    monkeypatch.setattr(
        Batch, "reset", lambda b, ids, seeds=None: (used.extend(seeds or []), reset(b, ids, seeds))
    )
    for seed in (0, 1):
        train(DOOR, {}, dataclasses.replace(PPO, seed=seed, decisions=1), tmp_path / str(seed))
    assert len(set(used)) == 8
    assert max(used) < 900_000_000


@pytest.mark.parametrize(("task", "settings"), CASES)
def test_a_restored_model_holds_all_that_was_learnt(task, settings):
    learnt = model_arrays(new_model(task, settings, 0)[0].learn(256))
    assert any(name.endswith("exp_avg") for name in learnt)
    model = new_model(task, settings, 1)[0]
    restore_model(model, learnt)
    np.testing.assert_equal(model_arrays(model), learnt)


def test_the_command_learns_and_leaves_curves_logs_and_scores(tmp_path, capsys):
    flags = "--decisions 12000 --worlds 8 --n-steps 16 --batch-size 128 --steps 100"
    flags += " --set reward=task"
    command = f"train SwarmMapping --agent ppo {flags} --validation-episodes 2"
    with pytest.raises(SystemExit, match=r"^0$"):
        main([*command.split(), "--tensorboard", "--out", str(tmp_path)])
    assert "Validation: episodes 2" in capsys.readouterr().err
    rows = list(csv.DictReader((tmp_path / "curve.csv").read_text().splitlines()))
    returns = [float(row["mean_return"]) for row in rows]
    assert np.mean(returns[-3:]) > np.mean(returns[:3]) + 1
    logged = EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    assert [e.value for e in logged.Scalars("rollout/ep_rew_mean")] == pytest.approx(returns)
    assert (tmp_path / "curve.png").stat().st_size > 5000


def test_a_run_repeats_exactly_with_any_number_of_threads(tmp_path):
    for threads in (1, 2):
        train(DOOR, {}, dataclasses.replace(PPO, threads=threads), tmp_path / str(threads))
    np.testing.assert_equal(checkpoint_of(tmp_path / "1"), checkpoint_of(tmp_path / "2"))


@pytest.mark.parametrize(
    ("task", "settings", "optimiser", "updates"),
    # PPO makes 6 updates from each 64 decisions. DQN makes one from each 4, once it holds 128
    # and has made more than that.
    [(DOOR, PPO, "optimiser", 8 * 6), ("DoorArbitration", DQN, "optimiser", 16 + 49)],
)
def test_a_run_goes_on_after_ctrl_c(task, settings, optimiser, updates, tmp_path, monkeypatch):
    settings = dataclasses.replace(settings, decisions=512, curriculum="off")

    def interrupt(run):
        if run.num_timesteps > 192:
            raise KeyboardInterrupt
        return True

    with monkeypatch.context() as patch:
        patch.setattr(monitor, "SECONDS_BETWEEN_CHECKPOINTS", 0)
        patch.setattr(monitor.Monitor, "_on_step", interrupt)
        with pytest.raises(KeyboardInterrupt):
            train(task, {}, settings, tmp_path)
    before, _ = checkpoint_of(tmp_path)
    assert before["decisions"] == 192
    train(task, {}, settings, tmp_path)
    after, arrays = checkpoint_of(tmp_path)
    assert after["decisions"] == 512
    assert after["curve"][: len(before["curve"])] == before["curve"] != []
    assert arrays[f"{optimiser}/0/step"] == updates


def test_a_finished_run_is_kept_or_extended_and_never_overwritten(tmp_path):
    saved = train(DOOR, {"noise": "0.5"}, PPO, tmp_path)
    first = load_archive(saved, "agent", 2)
    train(DOOR, {"noise": 0.5}, PPO, tmp_path)
    for message, task, arguments, settings in [
        ("seed", DOOR, {"noise": 0.5}, dataclasses.replace(PPO, seed=1)),
        ("noise", DOOR, {}, PPO),
        ("another kind of run", DOOR, {"noise": 0.5}, SAC),
        ("task", "ethogym/DoorArbitration-v0", {"noise": 0.5}, PPO),
    ]:
        with pytest.raises(InputError, match=message):
            train(task, arguments, settings, tmp_path)
    np.testing.assert_equal(load_archive(saved, "agent", 2), first)
    train(DOOR, {"noise": 0.5}, dataclasses.replace(PPO, decisions=320), tmp_path)
    assert load_archive(saved, "agent", 2)[0]["decisions"] == 320
    (tmp_path / "checkpoint.npz").unlink()
    with pytest.raises(InputError, match="no checkpoint"):
        train(DOOR, {"noise": 0.5}, PPO, tmp_path)


def test_mistakes_are_named_before_anything_is_written(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="dqn needs discrete"):
        train(DOOR, {}, DQN, tmp_path)
    with pytest.raises(InputError, match="sac needs continuous"):
        train("DoorArbitration", {}, SAC, tmp_path)
    with pytest.raises(InputError, match="Did you mean 'noise'"):
        train(DOOR, {"nois": 1}, PPO, tmp_path)
    with pytest.raises(InputError, match="use --decisions"):
        train(DOOR, {}, PPOSettings(steps=100_000), tmp_path)
    with pytest.raises(InputError, match="GB"):
        train(DOOR, {}, dataclasses.replace(SAC, buffer_size=10**8, frames=64), tmp_path)
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    with pytest.raises(InputError, match="extra `rl`"):
        train(DOOR, {}, PPO, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", [PPOSettings, SACSettings, DQNSettings])
def test_every_task_has_every_setting_and_a_flag_wins(kind):
    assert set(TUNED[kind.algorithm]) <= set(TASKS)
    for task in TASKS:
        tuned = kind(repeat=7, sees_actions=False).tuned_for(task)
        assert {k for k, value in vars(tuned).items() if value is None} <= {"threads", "init"}
        assert (tuned.repeat, tuned.sees_actions) == (7, False)
