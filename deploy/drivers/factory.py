"""Choosing and building the driver for a task."""

from collections.abc import Mapping
from typing import Any

from ...controllers.navigation.config import can_navigate
from ...controllers.registry import build_agent
from ...envs.core.description import describe
from ...utils.errors import InputError
from ...utils.files import PathLike
from ...utils.settings import checked
from .base import Driver
from .lidar import LidarDriver
from .named_sensors import SensorDriver


def new_driver(
    agent: PathLike,
    task: str,
    rate: float,
    seed: int | None,
    agent_arguments: Mapping[str, Any],
    task_arguments: Mapping[str, Any],
) -> Driver:
    """Return what `ethogym.make_driver` describes."""
    rate = checked("rate, in Hz,", rate, float, 0.5, 10_000)
    spec, settings = describe(task, task_arguments)
    built = build_agent(agent, spec, seed, **agent_arguments)
    if spec.n_robots > 1 and built.drives_teams:
        raise InputError(
            f"{agent} drives a whole team at once, and a driver has one robot. Train a shared "
            "policy, as `ethogym train` does."
        )
    if can_navigate(spec) and set(spec.sensors.slices) == {*spec.lidars, *_OTHER_SENSORS}:
        within = getattr(settings, "goal_radius", None) or spec.robot.radius
        return LidarDriver(built, rate, seed, within)
    return SensorDriver(built, rate, seed)


_OTHER_SENSORS = ("goal_distance", "goal_direction", "velocity", "odometry", "goal_position")
