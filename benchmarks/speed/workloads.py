"""Workloads, which take random forward actions through each interface, and their timer."""

import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from ...controllers.registry import agent_spec_of
from ...deploy.drivers.factory import new_driver
from ...envs.adapters.pettingzoo_env import TeamEnv
from ...envs.core.batch import Batch
from ...envs.robots.lidar import read_lidar
from ...envs.sim.bridge import idle_stepper

_ACTION_SETS, _UNIFORM_SETS = 64, 1000
_TURNS_PER_EPISODE = 40


class Workload(NamedTuple):
    """Each `call` takes `steps` steps, and resets whatever has ended."""

    call: Callable[[], object]
    steps: int = 1
    envs: Any = None  # the vector environment that it steps

    def time(self, calls: int) -> float:
        """Return the seconds that so many calls take."""
        start = time.perf_counter()
        for _ in range(calls):
            self.call()
        return time.perf_counter() - start


def rates(workloads: Sequence[Workload], seconds: float, episode_steps: int) -> list[float]:
    """Return each workload's steps a second, over whole episodes that take `seconds` on average.

    The workloads take short turns, so that a machine whose speed drifts treats them alike.
    """
    calls = calls_a_second([workload.time for workload in workloads], seconds, episode_steps)
    return [rate * workload.steps for rate, workload in zip(calls, workloads, strict=True)]


def calls_a_second(
    timers: Sequence[Callable[[int], float]], seconds: float, episode_steps: int
) -> list[float]:
    """The same for timers, each of which makes so many calls and returns their seconds."""
    for timer in timers:
        timer(1)  # Compiles, or loads from the cache.
    turn = -(-episode_steps // _TURNS_PER_EPISODE)
    spent, episodes = np.zeros(len(timers)), 0
    while spent.mean() < seconds:
        for done, (k, timer) in itertools.product(range(0, episode_steps, turn), enumerate(timers)):
            spent[k] += timer(min(turn, episode_steps - done))
        episodes += 1
    return (episodes * episode_steps / spent).tolist()


def _forward_actions(space: gymnasium.Space[Any], env: Any, forward: bool = True) -> list[Any]:
    """A turn rate keeps its sign, or the robot would circle where it began and never crash."""
    space.seed(0)
    if not forward:
        return [space.sample() for _ in range(_UNIFORM_SETS)]
    actions = [np.abs(space.sample()) for _ in range(_ACTION_SETS)]
    for turn_only in np.flatnonzero(agent_spec_of(env).drive.command_matrix[:, 0] == 0):
        signs = np.random.default_rng(0).choice([-1, 1], np.shape(actions)[:-1])
        for action, sign in zip(actions, signs, strict=True):
            action[..., turn_only] *= sign
    return actions


def single(task: str, forward: bool = True, **arguments: Any) -> Workload:
    """Step `gym.make`, with its wrappers."""
    env = gymnasium.make(task, **arguments)
    env.reset(seed=0)
    actions = itertools.cycle(_forward_actions(env.action_space, env, forward))

    def call() -> None:
        _, _, terminated, truncated, _ = env.step(next(actions))
        if terminated or truncated:
            env.reset()

    return Workload(call)


def team(task: str, **arguments: Any) -> Workload:
    """Step `ethogym.parallel_env`."""
    env = TeamEnv(task, **arguments)
    env.reset(seed=0)
    names = env.possible_agents
    moves = _forward_actions(env.action_space(names[0]), env)
    actions: Iterator[dict[str, Any]] = itertools.cycle(
        [
            {name: moves[(k + 7 * i) % len(moves)] for i, name in enumerate(names)}
            for k in range(len(moves))
        ]
    )

    def call() -> None:
        env.step(next(actions))
        if not env.agents:
            env.reset()

    return Workload(call)


def vector(task: str, worlds: int, forward: bool = True, **arguments: Any) -> Workload:
    """Step `gym.make_vec`. It resets in the same step, so that no reset counts as a step."""
    envs = gymnasium.make_vec(task, worlds, autoreset_mode="SameStep", **arguments)
    envs.reset(seed=0)
    actions = itertools.cycle(_forward_actions(envs.action_space, envs, forward))
    return Workload(lambda: envs.step(next(actions)), worlds, envs)


def with_bare_scans(task: str, worlds: int, **arguments: Any) -> tuple[Workload, Workload]:
    """Step a batch on one thread with uniform actions. Beside it, only scan its worlds again."""
    whole = vector(task, worlds, forward=False, num_threads=1, **arguments)
    batch = whole.envs.unwrapped._batch
    scan = batch.stage(read_lidar)
    return whole, Workload(lambda: scan.run(batch.all_ids), worlds)


def sb3(task: str, worlds: int, **arguments: Any) -> Workload:
    """Step `ethogym.sb3_vec_env`."""
    from ...envs.adapters.sb3_vec_env import NativeVecEnv

    envs = NativeVecEnv(task, worlds, **arguments)
    envs.seed(0)
    envs.reset()
    rows = gymnasium.vector.utils.batch_space(envs.action_space, worlds)
    actions = itertools.cycle(_forward_actions(rows, envs))
    return Workload(lambda: envs.step(next(actions)), worlds)


def driver_seconds(agent: str, steps: int, seconds: float, **arguments: Any) -> np.ndarray:
    """Return the time of each step of a new driver, for so many steps and seconds or more."""
    task = "ethogym/LidarNavigation-v0"
    spent: list[float] = []
    batch = Batch(task, 1, **arguments)
    batch.reset(batch.all_ids, [0])
    limits = np.diag(batch.agent_spec.drive.command_matrix)
    driver: Any = new_driver(agent, task, 10, 0, {}, arguments)
    total = 0.0
    while len(spent) < steps or total < seconds:
        readings = batch.agent_spec.sensors.readings(batch.observations[0, 0])
        given = [readings[name] for name in ("lidar", "odometry", "velocity", "goal_position")]
        start = time.perf_counter()
        command = driver.step(*given)
        spent.append(time.perf_counter() - start)
        total += spent[-1]
        if batch.step((command / limits)[None]):
            batch.reset(batch.all_ids)
            driver.reset()
    return np.array(spent)


def bare_physics(task: str, worlds: int) -> Workload | None:
    """Step `cpSpaceStep` alone, with nothing in contact. None if the bridge is not in use."""
    batch = Batch(task, worlds)
    batch.reset(batch.all_ids, batch.all_ids.tolist())
    call = idle_stepper(batch.physics.stepper)
    return None if call is None else Workload(call, worlds)
