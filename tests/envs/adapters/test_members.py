"""Each interface, member by member, against its library's own."""

import copy
import json
import multiprocessing
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
import supersuit
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecNormalize

import ethogym
from ethogym import InputError

DOOR, MAPPING = "ethogym/DoorPassing-v0", "ethogym/SwarmMapping-v0"
CHANGES = [("noise", 0.0), ("door_x", 0.2), ("layout", "decoys"), ("passes", 1)]


def same(one, other):
    return data_equivalence(one, other, exact=True)


def sb3_pair(task=DOOR, **arguments):
    arguments = {"max_episode_steps": 4, **arguments}
    return (
        ethogym.sb3_vec_env(task, 3, seed=5, **arguments),
        make_vec_env(task, 3, seed=5, env_kwargs=arguments),
    )


def step_alike(ours, theirs, steps):
    theirs.action_space.seed(0)
    for _ in range(steps):
        actions = np.array([theirs.action_space.sample() for _ in range(theirs.num_envs)])
        outcomes = ours.step(actions), theirs.step(actions)
        for outcome in outcomes:
            for info in outcome[3]:
                assert "episode" not in info or info["episode"].pop("t") > 0
        np.testing.assert_equal(*outcomes)
        assert ours.reset_infos == theirs.reset_infos


@pytest.mark.parametrize(("task", "observation"), [(DOOR, "flat"), (MAPPING, "dict")])
def test_sb3s_members_answer_as_make_vec_envs_do(task, observation):
    ours, theirs = sb3_pair(task, observation=observation)
    assert ours.has_attr("poses")
    np.testing.assert_equal(
        ours.reset(), dict(theirs.reset()) if task == MAPPING else theirs.reset()
    )
    step_alike(ours, theirs, 10)
    names = ["poses", "np_random_seed", "render_mode", "metadata", "noise", "observation_space"]
    for name in [*names, "action_space", "_max_episode_steps", "episode_lengths", "total_steps"]:
        for indices in (None, 1, -1, [2, 0], []):
            np.testing.assert_equal(ours.get_attr(name, indices), theirs.get_attr(name, indices))
    for name in ("get_episode_rewards", "get_total_steps", "render"):
        assert same(ours.env_method(name, indices=[1]), theirs.env_method(name, indices=[1]))
    for name, read in {
        "layout": lambda layout: layout.walls.segments.tobytes(),
        "np_random": lambda rng: rng.random(),
        "spec": lambda spec: (spec.id, spec.max_episode_steps),
    }.items():
        assert [*map(read, ours.get_attr(name))] == [*map(read, theirs.get_attr(name))]
    for name in ("layout", "reset", "action_masks", "num_envs", "step_wait"):
        assert ours.has_attr(name) == theirs.has_attr(name)
    for wrapper in (Monitor, gym.wrappers.TimeLimit, gym.wrappers.ClipAction, gym.Wrapper):
        assert ours.env_is_wrapped(wrapper, [0, 1]) == theirs.env_is_wrapped(wrapper, [0, 1])
    assert same(ours.render(), theirs.render())
    assert same(*(venv.env_method("reset", seed=3, indices=1) for venv in (ours, theirs)))
    step_alike(ours, theirs, 5)
    assert ours.env_method("get_total_steps") == [15] * 3
    with pytest.raises(IndexError):
        ours.get_attr("poses", 3)
    with pytest.raises(AttributeError, match="action_masks"):
        ours.env_method("action_masks")


def test_sb3s_seeds_and_options_are_used_once_and_refused_whole():
    ours, theirs = sb3_pair()
    assert ours.seed(11) == theirs.seed(11)
    for venv in (ours, theirs):
        venv.set_options([{}, {"start": [[0.5, 0.2, 0]]}, {}])
    for _ in range(2):
        assert same(ours.reset(), theirs.reset())
    for bad, message in ([{}, {}, {"start": [[0, 0, 0]]}], "wall|outside"), ([{"a": 1}], "3 of"):
        ours.set_options(bad)
        with pytest.raises(InputError, match=message):
            ours.reset()
    step_alike(ours, theirs, 5)


def test_the_rows_of_a_shared_policy_belong_to_their_world():
    venv = ethogym.sb3_vec_env(MAPPING, 2, share_policy=True, n_robots=2, layout="c")
    assert venv.seed(7) == [7, 7, 8, 8]
    start = [[0.2, 0.2, 0], [0.5, 0.2, 0]]
    venv.set_options([{}, {}, {}, {"start": start}])
    venv.reset()
    assert venv.get_attr("np_random_seed") == [7, 7, 8, 8]
    np.testing.assert_allclose(venv.get_attr("poses", [2, 3]), [start, start], atol=1e-6)
    with pytest.raises(InputError, match="all their rows"):
        venv.set_attr("noise", 0, 2)
    venv.set_attr("noise", 0, [2, 3])
    assert venv.get_attr("noise") == [1, 1, 0, 0]
    venv.set_options([{"start": start}, {"start": start[::-1]}, {}, {}])
    with pytest.raises(InputError, match="different options"):
        venv.reset()


@pytest.mark.parametrize(("name", "value"), CHANGES)
def test_an_argument_that_is_set_holds_on_every_interface(name, value):
    def first(env):
        return env.reset(seed=0), env.unwrapped.poses

    for make in (gym.make, ethogym.parallel_env, lambda *a, **k: gym.make_vec(*a, 2, **k)):
        env, wanted = make(DOOR), make(DOOR, **{name: value})
        if hasattr(env, "set_wrapper_attr"):
            env.set_wrapper_attr(name, value)
        else:
            setattr(env, name, value)
        assert same(first(env), first(wanted))
        assert env.unwrapped._batch.settings == wanted.unwrapped._batch.settings
    venv = ethogym.sb3_vec_env(DOOR, 2, seed=0)
    VecNormalize(venv).set_attr(name, value)
    assert same(venv.reset(), ethogym.sb3_vec_env(DOOR, 2, seed=0, **{name: value}).reset())


def test_an_argument_set_in_mid_episode_holds_from_that_worlds_next():
    envs = gym.make_vec(DOOR, 3, max_episode_steps=4, render_mode="rgb_array")
    envs.reset(seed=0)
    old = [gym.make(DOOR, render_mode="rgb_array") for _ in range(3)]
    new = [gym.make(DOOR, render_mode="rgb_array", door_x=x) for x in (0.2, None, 0.7)]
    for w, env in enumerate(old):
        env.reset(seed=w)
    envs.set_attr("door_x", [0.2, None, 0.7])
    assert envs.get_attr("door_x") == (0.2, None, 0.7)
    with pytest.raises(InputError, match="environment 2"):
        envs.step([[1, 1], [1, 1], [np.nan, 1]])
    for step in range(8):
        envs = pickle.loads(pickle.dumps(envs))
        observations = envs.step(np.ones((3, 2)))[0]
        for w in range(3):
            if step == 4:
                new[w].np_random = old[w].np_random
            env = old[w] if step < 4 else new[w]
            assert same(observations[w], (env.reset() if step == 4 else env.step([1, 1]))[0])
            assert same(envs.poses[w], env.unwrapped.poses)
    assert same(envs.render()[2], new[2].render())


def test_what_cannot_take_effect_is_refused_or_warned_of():
    ours, theirs = sb3_pair(MAPPING)
    for name, value, message in [
        ("n_robots", 2, "Make a new"),
        ("observation", "dict", "Make a new"),
        ("num_threads", 2, "Make a new"),
        ("noise", -1, "from 0"),
        ("render_mode", "rgb", "rgb_array"),
    ]:
        with pytest.raises(InputError, match=message):
            ours.set_attr(name, value)
    with pytest.raises(InputError, match="for them all"):
        ours.set_attr("max_episode_steps", 2, 0)
    with pytest.warns(UserWarning, match=r"gym\.make"):
        gym.make(DOOR).set_wrapper_attr("max_episode_steps", 2)
    with pytest.warns(UserWarning, match="does not use it. Did you mean 'noise'"):
        ours.set_attr("nosie", 0, 1)
    assert ours.get_attr("nosie", 1) == [0]
    assert same(ours.reset(), theirs.reset())
    ours.set_attr("max_episode_steps", 1)
    assert ours.step(np.zeros((3, 8)))[2].all()


def test_the_vectors_members_answer_as_sync_vector_envs_do():
    ours, theirs = (gym.make_vec(DOOR, 3, mode) for mode in ("vector_entry_point", "sync"))
    drawn = ours.np_random_seed
    assert same(ours.reset(), theirs.reset(seed=list(drawn)))
    for envs in (ours, theirs):
        envs.set_attr("noise", (0, 1, 2))
        envs.reset(seed=7)
        envs.reset(seed=20, options={"reset_mask": np.array([False, True, False])})
    assert ours.np_random_seed == theirs.np_random_seed == (7, 21, 9)
    assert [rng.random() for rng in ours.np_random] == [rng.random() for rng in theirs.np_random]
    for name in ("poses", "noise", "render_mode", "render"):
        assert same(ours.get_attr(name), theirs.get_attr(name))
    assert same(ours.step(np.ones((3, 2))), theirs.step(np.ones((3, 2))))
    assert same(ours.call("reset", seed=1), theirs.call("reset", seed=1))
    for envs in (ours, theirs):
        envs.set_attr("np_random", [np.random.default_rng(w) for w in range(3)])
        with pytest.raises(ValueError, match="3"):
            envs.set_attr("noise", [0, 1])
    assert same(ours.reset(), theirs.reset())
    assert (ours.np_random_seed, ours.render()) == (theirs.np_random_seed, theirs.render())
    assert not ours.closed
    ours.close()
    assert ours.closed


def test_supersuit_skips_frames_by_the_teams_seed():
    def poses():
        env = supersuit.frame_skip_v0(ethogym.parallel_env(MAPPING), (1, 9))
        env.reset(seed=3)
        for _ in range(5):
            env.step(dict.fromkeys(env.agents, (0.3, 0.2)))
        assert env.unwrapped.np_random_seed == 3
        return env.unwrapped.poses

    assert same(poses(), poses())


def test_copies_that_would_play_the_same_episodes_warn():
    def copies(team):
        rows = supersuit.pettingzoo_env_to_vec_env_v1(team)
        return supersuit.concat_vec_envs_v1(rows, 3)

    def distinct(reset):
        return len(np.unique(reset[0].reshape(3, -1), axis=0))

    team = ethogym.parallel_env(MAPPING)
    assert distinct(copies(team).reset()) == 3
    team.reset(seed=0)
    assert distinct(copies(team).reset(seed=0)) == 3
    with pytest.warns(UserWarning, match="a seed of its own"):
        assert distinct(copies(team).reset()) == 1
    env = gym.make(DOOR)
    env.reset(seed=0)
    copy.deepcopy(env).reset()
    with pytest.warns(UserWarning, match="a seed of its own"):
        copy.deepcopy(env).reset()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_lone_copy_in_another_process_warns_too():
    def reset_a_copy():
        with pytest.warns(UserWarning, match="a seed of its own"):
            copy.deepcopy(team).reset()

    team = ethogym.parallel_env(MAPPING)
    team.reset(seed=0)
    child = multiprocessing.get_context("fork").Process(target=reset_a_copy)
    child.start()
    child.join()
    assert child.exitcode == 0


def test_torchrl_plays_the_same_episode():
    with warnings.catch_warnings(action="ignore"):
        from torchrl.envs import GymEnv, check_env_specs

        theirs = GymEnv(DOOR, noise=0.5)
        check_env_specs(theirs)
        theirs.set_seed(4)
        rollout = theirs.rollout(5)
    env = gym.make(DOOR, noise=0.5)
    env.reset(seed=4)
    env.reset()  # TorchRL resets to seed, and again for the rollout.
    seen = [env.step(action)[0] for action in rollout["action"].numpy()]
    np.testing.assert_array_equal(rollout["next", "observation"], seen)


def test_a_spec_is_json_and_makes_the_environment_again(tmp_path):
    path = tmp_path / "room.map"
    path.write_text("type octile\nheight 8\nwidth 8\nmap\n" + "........\n" * 8)
    arguments = {"layout": path, "resolution": np.float32(0.25), "n_robots": np.int64(2)}
    single = gym.make(MAPPING, **arguments)
    envs = gym.make_vec(MAPPING, 2, autoreset_mode=AutoresetMode.SAME_STEP, **arguments)
    single.unwrapped.noise = envs.noise = 0.5
    for env, make in (single.unwrapped, gym.make), (envs, gym.make_vec):
        text = env.spec.to_json()
        assert json.loads(text)["kwargs"]["layout"] == str(path)
        assert same(make(EnvSpec.from_json(text)).reset(seed=0), env.reset(seed=0))
    assert json.loads(single.spec.to_json())["max_episode_steps"] == 2000
