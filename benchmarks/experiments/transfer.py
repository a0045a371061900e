"""Run drivers in IR-SIM, and the same agents in the same worlds here."""

import contextlib
import importlib.util
import io
import json
import math
import tempfile
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...controllers.core.entries import AgentEntry
from ...controllers.core.rollout import FIRST_EVALUATION_SEED, Rollout
from ...controllers.registry import build_agent, entries_for
from ...deploy.drivers.factory import new_driver
from ...envs.core.batch import Batch
from ...envs.maps.layout import Layout
from ...envs.maps.shapes import box
from ...envs.robots.presets import JACKAL
from ...runtime.workers import Workers
from ...utils.errors import InputError
from ...utils.settings import Settings, setting
from ..statistics import success_rate
from ..suite.agents import agent_runs
from ..tables import Table
from ._shared import write_tables

_TASK = "ethogym/LidarNavigation-v0"
_SIDE, _START, _GOAL, _STEPS = 12.0, (1.0, 1.0, math.pi / 4), (11.0, 11.0), 600
_SIMULATORS = ("Here", "IR-SIM", "IR-SIM, with noise and a delay")


@dataclass(frozen=True)
class ExperimentSettings(Settings):
    """The flags of `ethogym reproduce transfer`."""

    agents: tuple[str, ...] = setting(
        ("mppi", "dwa", "fuzzy", "imitation", "ppo", "scripted"),
        "Names or saved agents, as bench takes them. A shipped learner runs with all its seeds.",
    )
    worlds: int = setting(50, "The number of worlds that IR-SIM generates.", 1, 10_000)
    workers: int | None = setting(None, "Local processes. By default, one per core.", 1, 1024)


class _Job(NamedTuple):
    name: str
    source: str
    worlds: int


def _description(is_noisy: bool) -> dict[str, Any]:
    """Our Jackal, in a room with 32 posts and boxes that IR-SIM scatters."""
    robot, lidar = JACKAL, JACKAL.lidar
    assert lidar is not None
    assert robot.footprint is not None
    length, width = np.ptp(robot.footprint, axis=0).tolist()
    limits = [robot.max_speed, robot.max_turn_rate]
    scanner = {"name": "lidar2d", "number": lidar.size, "angle_range": lidar.field_of_view}
    scanner |= {"range_max": 10, "offset": [*lidar.at, 0], "noise": is_noisy, "std": 0.02}
    shapes = [
        *({"name": "circle", "radius": radius} for radius in (0.1, 0.2, 0.3, 0.4)),
        *({"name": "rectangle", "length": a, "width": b} for a, b in ((0.9, 0.2), (0.6, 0.6)) * 2),
    ]
    spread = {"range_low": [2, 2, -3], "range_high": [10, 10, 3], "min_distance": 1.2}
    corners = [[0, 0], [_SIDE, 0], [_SIDE, _SIDE], [0, _SIDE], [0, 0]]
    return {
        "world": {"width": _SIDE, "height": _SIDE, "step_time": 0.1, "collision_mode": "stop"},
        "robot": [
            {
                "kinematics": {"name": "diff", "noise": is_noisy},
                "shape": {"name": "rectangle", "length": length, "width": width},
                "state": _START,
                "goal": [*_GOAL, 0],
                "goal_threshold": robot.radius,
                "vel_max": limits,
                "vel_min": [-limit for limit in limits],
                "acce": [robot.max_acceleration, robot.turn_acceleration],
                "sensors": [scanner],
            }
        ],
        "obstacle": [
            {"number": 32, "shape": shapes * 4, "distribution": {"name": "random", **spread}},
            {"state": [0, 0, 0], "shape": {"name": "linestring", "vertices": corners}},
        ],
    }


def _their_world(seed: int, is_noisy: bool) -> Any:
    import irsim

    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        path = Path(folder, "world.yaml")
        path.write_text(json.dumps(_description(is_noisy)))  # JSON is YAML
        quiet = {"disable_all_plot": True, "display": False, "log_level": "ERROR"}
        return irsim.make(str(path), seed=seed, **quiet)


def _arrives_there(world: Any, driver: Any, delay: int) -> bool:
    """IR-SIM alone moves the robot, casts the beams, and judges arrival and collision."""
    robot, commands = world.robot, deque([(0.0, 0.0)] * delay)
    driver.reset()
    for _ in range(_STEPS):
        commands.append(driver.step(world.get_lidar_scan(), robot.state, robot.velocity, _GOAL))
        world.step(np.reshape(commands.popleft(), (2, 1)))
        if robot.collision or robot.arrive:
            break
    return bool(robot.arrive and not robot.collision)


def _arrives_here(world: Any, source: str, seed: int) -> bool:
    shapes = [np.array(it.geometry.exterior.coords[:-1]) for it in world.obstacle_list[:-1]]
    layout = Layout("IR-SIM's", [box(0, 0, _SIDE, _SIDE)], shapes)
    batch = Batch(_TASK, 1, layout=layout, max_episode_steps=_STEPS)
    route = {"start": [_START], "goal": _GOAL}
    rollout = Rollout(batch, build_agent(source, batch.agent_spec), [seed], route)
    return bool(rollout.finish()["is_success"][0])


def _play(job: _Job) -> np.ndarray:
    """Return the successes, as (simulators, worlds)."""
    driver, outcomes = new_driver(job.source, _TASK, 10, 0, {}, {}), []
    for seed in range(FIRST_EVALUATION_SEED, FIRST_EVALUATION_SEED + job.worlds):
        plain = _their_world(seed, False)
        pair = _arrives_here(plain, job.source, seed), _arrives_there(plain, driver, 0)
        outcomes.append([*pair, _arrives_there(_their_world(seed, True), driver, 1)])
    return np.array(outcomes, float).T


def run(settings: ExperimentSettings, out: Path) -> None:
    """Write `results.md`."""
    if importlib.util.find_spec("irsim") is None:
        raise InputError("This experiment needs IR-SIM. Run pip install ir-sim.")
    jobs, spec = [], Batch(_TASK, 1).agent_spec
    for agent in agent_runs(settings.agents):
        if not isinstance(agent.source, str):
            raise InputError(
                f"A driver needs a shipped or a saved agent, and {agent.name} is code."
            )
        build_agent(agent.source, spec)
        others = (
            entries_for(_TASK, AgentEntry)[agent.source].other_seeds if agent.is_shipped else ()
        )
        jobs += [_Job(agent.name, str(it), settings.worlds) for it in (agent.source, *others)]
    runs: dict[str, list[np.ndarray]] = {job.name: [] for job in jobs}
    with Workers(settings.workers) as pool:
        for job, outcomes in zip(jobs, pool.gather("Agents", _play, jobs), strict=True):
            runs[job.name].append(outcomes)
    rows = [
        [name, *(f"{success_rate(successes):.0%}" for successes in np.stack(its, axis=1))]
        for name, its in runs.items()
    ]
    table = Table(f"Success in {settings.worlds} worlds", ["Agent", *_SIMULATORS], rows)
    write_tables(out, "Transfer to IR-SIM", table)
