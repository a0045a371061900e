"""Each id goes through an episode's end in the clients that need every `info` to be alike."""

import gymnasium as gym
import minari
import numpy as np
import pytest
from torchrl.envs import GymWrapper, PettingZooWrapper

import ethogym
from ethogym import custom
from ethogym.envs.core.registry import TASKS

IDS = sorted(TASKS)
LIMIT = 3
SB3S_OWN = {"TimeLimit.truncated", "episode", "terminal_observation"}


def form(info, without=()):
    return {k: getattr(v, "dtype", type(v)) for k, v in info.items() if k not in without}


@pytest.mark.parametrize("reward", ["task", "score"])
@pytest.mark.parametrize("task", IDS)
def test_every_info_has_the_same_keys_and_types(task, reward):
    arguments = {"max_episode_steps": LIMIT, "reward": reward}
    env, team = gym.make(task, **arguments), ethogym.parallel_env(task, **arguments)
    venv = ethogym.sb3_vec_env(task, 2, seed=0, **arguments)
    venv.reset()
    infos = [env.reset(seed=0)[1], *team.reset(seed=0)[1].values(), *venv.reset_infos]
    for _ in range(LIMIT):
        infos.append(env.step(env.action_space.sample())[4])
        infos += team.step({name: team.action_space(name).sample() for name in team.agents})[
            4
        ].values()
        infos += venv.step(np.array([venv.action_space.sample()] * 2))[3]
    assert not team.agents
    assert all(form(info, SB3S_OWN) == form(infos[0]) for info in [*infos, *venv.reset_infos])
    assert set(form(infos[0]).values()) <= {bool, int, float}

    for mode in ("NextStep", "SameStep"):
        envs = gym.make_vec(task, 2, autoreset_mode=mode, **arguments)
        first = form(envs.reset(seed=0)[1])
        for _ in range(LIMIT + 2):
            info = envs.step(envs.action_space.sample())[4]
            assert form(info, [key for key in info if "final_" in key]) == first
            assert form(info.get("final_info", info)) == first


@pytest.mark.filterwarnings("ignore:Implicitly cleaning up")  # Minari leaves that to Python.
@pytest.mark.parametrize("task", IDS)
def test_minaris_collector_records_infos_to_the_end(task, tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = minari.DataCollector(gym.make(task, max_episode_steps=LIMIT), record_infos=True)
    env.reset(seed=0)
    for _ in range(LIMIT):
        info = env.step(env.action_space.sample())[4]
    with pytest.warns(UserWarning, match="is set to None"):
        (episode,) = env.create_dataset("mine/contract-v0")
    env.close()
    assert episode.infos["score"].tolist() == [0] * LIMIT + [info["score"]]


@pytest.mark.filterwarnings("ignore:PettingZoo in TorchRL is tested")
@pytest.mark.parametrize("task", IDS)
def test_torchrl_reads_infos_to_the_end(task):
    env = GymWrapper(gym.make(task, max_episode_steps=LIMIT))
    steps = env.rollout(2 * LIMIT, break_when_any_done=False)
    assert steps["next", "done"].ravel().tolist() == [False, False, True] * 2

    team = ethogym.parallel_env(task, max_cycles=LIMIT)
    team = PettingZooWrapper(team, categorical_actions=True)
    steps = team.rollout(2 * LIMIT, break_when_any_done=False)
    assert steps["next", "done"].ravel().tolist() == [False, False, True] * 2
    assert not steps["next", "robot", "info", "score"][:2].any()


@pytest.mark.parametrize("kind", [np.int64, np.uint32, np.int8])
def test_numpys_integers_are_seeds_everywhere(kind):
    task = "ethogym/DoorPassing-v0"
    expected = gym.make(task).reset(seed=3)[0]
    for seen in (
        gym.make(task).reset(seed=kind(3))[0],
        gym.make_vec(task, kind(2)).reset(seed=kind(3))[0][0],
        ethogym.parallel_env(task).reset(seed=kind(3))[0]["robot_0"],
        ethogym.sb3_vec_env(task, kind(2), seed=kind(3)).reset()[0],
    ):
        np.testing.assert_array_equal(seen, expected)


def test_what_release_0_1_allowed_is_still_allowed(own_ids):
    venv, envs = ethogym.sb3_vec_env("DoorPassing", 2), gym.make_vec("ethogym/DoorPassing-v0", 2)
    assert (venv.seed(np.array(3)), venv.get_attr("num_envs")) == ([3, 4], [2, 2])
    envs.np_random = np.random.default_rng(5)
    assert envs.np_random.random() == np.random.default_rng(5).random()

    env = gym.make("ethogym/DoorPassing-v0").unwrapped
    for name in ("max_episode_steps", "num_threads"):
        with pytest.warns(UserWarning, match="no effect"):
            setattr(env, name, 5)
        assert getattr(env, name) == 5

    class Kept(custom.Task):
        layout = custom.floor_plan(size=(1, 1))
        sensors, rewards, metrics = {"wheels": custom.Wheels()}, ["time"], ["task_return"]

        def begin(self, world):
            world["task_return"] = 1.5

        def step(self, worlds):
            return custom.Outcome({"time": 1.0})

    custom.register("Kept-v0", Kept, max_episode_steps=2)
    env = gym.make("Kept-v0")
    env.reset(seed=0)
    assert env.step([0, 0])[4]["task_return"] == 1.5
