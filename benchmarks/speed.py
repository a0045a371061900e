"""Steps a second through the interfaces that users call, with random forward driving."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np

from ..controllers.progress import progress
from ..envs.threads import available_cores
from .tables import print_table

BATCH_SIZES = (64, 256, 512, 1024)
_ACTION_SETS = 64
_LONGEST_STRETCH = 2000


def _random_actions(space: gymnasium.Space[Any]) -> list[Any]:
    space.seed(0)
    samples = [space.sample() for _ in range(_ACTION_SETS)]
    return [np.abs(sample) for sample in samples]


def _rate(step: Callable[[int], int], seconds: float, episode_steps: int) -> float:
    """Time whole stretches of the time limit, so that resets have their true share.

    A stretch is cut short at five times `seconds`, which only slow steps in large batches reach.
    """
    step(0)
    real_steps, calls, start = 0, 0, time.perf_counter()
    while time.perf_counter() - start < seconds:
        for _ in range(episode_steps):
            real_steps += step(calls % _ACTION_SETS)
            calls += 1
            if calls % _ACTION_SETS == 0 and time.perf_counter() - start > 5 * seconds:
                break
    return real_steps / (time.perf_counter() - start)


def single_rate(task: str, seconds: float, **arguments: Any) -> float:
    """Return the steps a second of `gym.make`, with its wrappers."""
    env = gymnasium.make(task, **arguments)
    env.reset(seed=0)
    actions = _random_actions(env.action_space)

    def step(number: int) -> int:
        _, _, terminated, truncated, _ = env.step(actions[number])
        if terminated or truncated:
            env.reset()
        return 1

    return _rate(step, seconds, _stretch(task))


def batched_rate(task: str, seconds: float, n_worlds: int, threads: int, **arguments: Any) -> float:
    """Return the steps a second of `gym.make_vec`. Resets take time, and count as no step."""
    envs = gymnasium.make_vec(
        task, n_worlds, num_threads=threads, autoreset_mode="SameStep", **arguments
    )
    envs.reset(seed=0)
    actions = _random_actions(envs.action_space)

    def step(number: int) -> int:
        envs.step(actions[number])
        return n_worlds

    return _rate(step, seconds, _stretch(task))


def _stretch(task: str) -> int:
    return min(gymnasium.spec(task).max_episode_steps or _LONGEST_STRETCH, _LONGEST_STRETCH)


def print_speeds(
    tasks: Sequence[str], sizes: Sequence[int] | None, seconds: float, arguments: Mapping[str, Any]
) -> None:
    """Measure and print each task's rates. A step of a team counts once."""
    batches = [
        (n, threads) for threads in sorted({1, available_cores()}) for n in sizes or BATCH_SIZES
    ]
    rows = []
    with progress("Timing", len(tasks) * (1 + len(batches))) as bar:
        for task in tasks:
            rates = [single_rate(task, seconds, **arguments)]
            bar.advance()
            for n_worlds, threads in batches:
                rates.append(batched_rate(task, seconds, n_worlds, threads, **arguments))
                bar.advance()
            rows.append([task, *(f"{rate:,.0f}" for rate in rates)])
    header = ["Task", "gym.make", *(f"{n} worlds, {t} thread(s)" for n, t in batches)]
    print_table("Steps a second", header, rows)
