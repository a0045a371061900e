"""`info["score"]`, and the reward whose return is the score."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import TimeLimit

import ethogym
from ethogym import InputError, custom
from ethogym.controllers.core.entries import AgentEntry
from ethogym.controllers.core.rollout import FIRST_EVALUATION_SEED
from ethogym.controllers.registry import entries_for
from ethogym.envs.core.registry import TASKS

# What lets the first agent succeed within the limit, and driving straight on fail before it.
EASY = {
    "DoorPassing": {"passes": 2},
    "DoorArbitration": {"passes": 2},
    "DoorMaze": {"rooms": 2},
    "PuckClustering": {"n_pucks": 3, "arena_size": 0.4, "max_episode_steps": 6000},
    "PuckPushing": {"n_pucks": 3, "arena_size": 0.5, "max_episode_steps": 6000},
    "SwarmExploration": {"layout": custom.floor_plan(size=(0.7, 0.7))},
    "FuzzyNavigation": {"max_collisions": 1},
}


def play(env, choose):
    observation, info = env.reset(seed=0)
    steps, done = [], False
    while not done:
        assert info["score"] == 0
        observation, reward, terminated, truncated, info = env.step(choose(observation))
        assert reward == pytest.approx(sum(v for k, v in info.items() if k.startswith("reward_")))
        steps.append(reward)
        done = terminated or truncated
    return steps, terminated, info


def policy(name, env):
    agent, state = ethogym.make_agent(name, env, seed=0), None

    def choose(observation):
        nonlocal state
        action, state = agent.predict(observation, state)
        return action

    return choose


@pytest.mark.parametrize("ending", ["succeeds", "fails", "runs out of time"])
@pytest.mark.parametrize("task", sorted(TASKS))
def test_the_return_is_the_score(task, ending):
    name, outcomes = TASKS[task].name, []
    arguments = {"max_episode_steps": {"fails": 300, "runs out of time": 25}.get(ending)}
    arguments = {**EASY.get(name, {}), **{k: v for k, v in arguments.items() if v}}
    for reward in ("score", "task"):
        env = gym.make(task, reward=reward, **arguments)
        space = env.action_space
        ramming = np.resize([1, name != "LidarNavigation"], space.shape).astype(space.dtype)
        agent = policy(next(iter(entries_for(task, AgentEntry))), env)
        outcomes.append(play(env, (lambda _, it=ramming: it) if ending == "fails" else agent))
    (rewards, terminated, info), (own_rewards, _, own_info) = outcomes
    assert sum(rewards) == pytest.approx(info["score"], abs=1e-4)
    assert (info["score"], len(rewards)) == (own_info["score"], len(own_rewards))
    assert info["is_success"] == (ending == "succeeds")
    if ending == "succeeds":
        assert info["score"] > 0.1
        assert np.count_nonzero(rewards) > min(len(rewards) / 50, 5)
    elif name.endswith("Navigation"):
        assert terminated == (ending == "fails")


@pytest.mark.parametrize("task", ["SwarmExploration", "PuckPushing"])
def test_each_robot_has_its_own_part_and_the_parts_add_up(task):
    team = ethogym.parallel_env(task, reward="score", max_cycles=300)
    observations, totals = team.reset(seed=0)[0], 0
    choose = policy(next(iter(entries_for(task, AgentEntry))), team)
    while team.agents:
        actions = choose(np.array(list(observations.values())))
        observations, rewards, *_, infos = team.step(dict(zip(team.agents, actions, strict=True)))
        totals += np.array(list(rewards.values()))
    assert totals.sum() == pytest.approx(infos["robot_0"]["score"], abs=1e-9)
    assert (np.ptp(totals) > 0.01) == (task == "SwarmExploration")  # Pucks belong to nobody.


def test_every_interface_gives_the_benchmarks_score(tmp_path):
    task, limit, seed = "ethogym/PuckClustering-v0", 400, FIRST_EVALUATION_SEED
    forward = np.float32([1, 0.8, 1, 0.7])
    results = ethogym.benchmark(
        tasks=[task],
        agents=[lambda env: lambda observation: forward],
        episodes=1,
        max_episode_steps=limit,
        out=tmp_path,
    )
    expected = next(e["score"] for e in results.episodes if "lambda" in e["agent"])
    assert expected > 0
    single = [gym.make(task, max_episode_steps=limit), TimeLimit(gym.make(task), limit)]
    batch = gym.make_vec(task, 2, max_episode_steps=limit, autoreset_mode="SameStep")
    venv = ethogym.sb3_vec_env(task, 2, seed=seed, max_episode_steps=limit)
    for env in (*single, batch):
        env.reset(seed=seed)
    venv.reset()
    for _ in range(limit):
        scores = [env.step(forward)[4].get("score") for env in single]
        infos, sb3_infos = batch.step([forward] * 2)[4], venv.step(np.array([forward] * 2))[3]
    assert [*scores, infos["final_info"]["score"][0], sb3_infos[0]["score"]] == [expected] * 4


@pytest.fixture
def east(own_ids):
    class East(custom.Task):
        layout = custom.floor_plan(size=(3, 1))
        sensors = {"bumper": custom.Bumper()}  # noqa: RUF012
        rewards = ("east", "bonus")

        def begin(self, world):
            world.place([[0.5, 0.5, 0]])

        def step(self, worlds):
            moved = (worlds.positions - worlds.last_positions)[..., 0]
            return custom.Outcome({"east": moved, "bonus": 0.0})

        def episode_score(self, world, info):
            return info["return"] / 2

    custom.register("East-v0", East, max_episode_steps=50)
    return East


def test_a_users_task_is_shaped_by_its_own_reward_and_scored_by_its_own_return(east):
    rewards, _, info = play(gym.make("East-v0", reward="score"), lambda _: np.float32([1, 1]))
    assert info["score"] == pytest.approx(50 * 0.0126 / 2, abs=0.01)
    assert (sum(rewards), rewards[20]) == pytest.approx((info["score"], 0.01 * 0.0126))
    east.score_shaping = {"east": 0.5}
    rewards, _, info = play(gym.make("East-v0", reward="score"), lambda _: np.float32([1, 1]))
    assert (rewards[20], info["reward_payback"]) == pytest.approx((0.5 * 0.0126, 0))
    east.score_shaping = {"eest": 1}
    with pytest.raises(InputError, match="Did you mean 'east'"):
        gym.make("East-v0", reward="score")


def test_a_users_own_argument_called_reward_keeps_its_meaning(east):
    class Paid(east):
        reward: str = custom.argument("distance")

    custom.register("Paid-v0", Paid, max_episode_steps=50)
    rewards, *_ = play(gym.make("Paid-v0", reward="score"), lambda _: np.float32([1, 1]))
    assert rewards[20] == pytest.approx(0.0126)
