"""What follows the physics in each step: read the sensors, run the task, publish the outcome."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...utils.jit import BoundKernel, kernel
from ..robots.lidar import Scanner, read_lidar
from ..robots.readings import Kind
from ..robots.rig import Rig, add_noise, read_sensors, sweep_ranges
from .numpy_step import NumpyStep
from .task import Kernel, Task
from .worlds import Store


class Outputs(NamedTuple):
    """Plain views of a batch's structured arrays, for loops that need no field names."""

    readings: np.ndarray  # (worlds, robots, the task's size) in SI units
    low: np.ndarray
    half_range: np.ndarray
    observations: np.ndarray  # (worlds, robots, size)
    terms: np.ndarray  # (worlds, robots, terms)
    weights: np.ndarray  # of the terms
    team_terms: np.ndarray  # (worlds, terms)
    robot_rewards: np.ndarray  # (worlds, robots)
    max_steps: np.ndarray  # of one element, because PettingZoo users may change it


@kernel
def _scale(readings: np.ndarray, low: np.ndarray, half_range: np.ndarray, out: np.ndarray) -> None:
    one = np.float32(1)
    for k in range(len(readings)):
        value = (readings[k] - low[k]) / half_range[k] - one
        value = value if value < one else one
        out[k] = value if value > -one else -one


@kernel
def publish(worlds: np.ndarray, results: np.ndarray, out: Outputs, ids: np.ndarray) -> int:
    """Scale the readings, and add up and clear the reward terms. Return how many episodes end."""
    ended = 0
    for w in ids:
        world, result = worlds[w], results[w]
        result.reward = 0.0
        for term in range(out.terms.shape[2]):
            out.team_terms[w, term] = 0.0
        for i in range(out.terms.shape[1]):
            _scale(out.readings[w, i], out.low, out.half_range, out.observations[w, i])
            robot_reward = 0.0
            for term in range(out.terms.shape[2]):
                value = out.terms[w, i, term] if world.steps else 0.0
                out.terms[w, i, term] = 0.0
                result._task_return += value
                value *= out.weights[term]
                out.team_terms[w, term] += value
                robot_reward += value
            out.robot_rewards[w, i] = robot_reward
            result.reward += robot_reward
        result.episode_return += result.reward
        result.steps, result.collisions = world.steps, world.collisions
        result.terminated = result.terminated and world.steps > 0
        result.truncated = 0 < out.max_steps[0] <= world.steps
        result.ended = result.terminated or result.truncated
        ended += result.ended
    return ended


def bind_task(function: Callable[..., None], compiled: Kernel, store: Store) -> BoundKernel:
    """Return one of a task's kernels, with all its arguments but the ids."""
    values = type(compiled.values)(**store.values)
    return BoundKernel(function, store.state, values, compiled.constants)


def bind_stages(
    task: Task,
    store: Store,
    compiled: Kernel | None,
    observations: np.ndarray,
    robot_rewards: np.ndarray,
    max_steps: np.ndarray,
    weights: list[float] | None,
) -> list[BoundKernel | NumpyStep]:
    """Return the stages in their order. Each has `run(ids)`, and works in place."""
    state, sensors, team = store.state, store.channels, robot_rewards.shape
    rig = Rig.of(task.robot, sensors, team[1], task.noise_order == "by robot")
    readings = state.readings.view(np.float32).reshape(*team, -1)
    reads = []
    if task.simulator_options.small_rooms:
        reads.append(BoundKernel(sweep_ranges, rig, state.worlds, state.robots, readings))
    if not np.isin(rig.sensors["kind"], (Kind.LIDAR, Kind.COMPUTED)).all():
        reads.append(
            BoundKernel(read_sensors, rig, state.worlds, state.robots, state.links, readings)
        )
    for name, lidar in sensors.lidars.items():
        scanner = Scanner.of(lidar, task.robot, sensors.slices[name].start, team[0])
        bodies = (rig.chassis, rig.footprint, state.worlds, state.robots, state.people)
        reads.append(BoundKernel(read_lidar, scanner, *bodies, readings))
    step: BoundKernel | NumpyStep
    if compiled is None:
        step = NumpyStep(task, store, BoundKernel(add_noise, rig, state.worlds, readings))
    else:
        step = bind_task(compiled.function, compiled, store)

    n_terms = len(task.rewards)
    low, high = np.array([sensors.low - sensors.origin, sensors.high - sensors.origin], "f4")
    outputs = Outputs(
        readings=readings,
        low=low,
        half_range=(high - low) / 2,
        observations=observations,
        terms=state.rewards.view(float).reshape(*team, n_terms),
        weights=np.array(weights or [1.0] * n_terms),
        # The reward terms are the last fields of a result.
        team_terms=state.results.view(float).reshape(team[0], -1)[:, -n_terms:],
        robot_rewards=robot_rewards,
        max_steps=max_steps,
    )
    return [*reads, step, BoundKernel(publish, state.worlds, state.results, outputs)]
