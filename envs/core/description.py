"""What an agent may know of a task, found with no simulator."""

from collections.abc import Mapping
from typing import Any, cast

from ...utils.errors import InputError
from ..maps.layout import Bounds, LazyBounds
from ..robots.channels import Channel, Channels
from .agent_spec import AgentSpec, unit_box
from .declarations import build
from .episodes import EpisodeSampler
from .registry import find_task, load
from .task import Task


def wheel_spec(task_id: str, task: Task, sampler: EpisodeSampler) -> AgentSpec:
    """Return the specification of a task's own sensors and wheels, below any behaviour layer."""
    bounds = cast(Bounds, LazyBounds(sampler.layouts))
    sensors = Channels([Channel.of(*named, task.robot, bounds) for named in task.sensors.items()])
    drive = task.robot.drive._replace(takes_twist=task.simulator_options.takes_twist)
    return AgentSpec(task_id, task.robot, int(task.n_robots), sensors, unit_box(2), drive)


def describe(name: str, arguments: Mapping[str, Any]) -> tuple[AgentSpec, Any]:
    """Return the specification of an id whose action moves the wheels, and its settings."""
    entry = find_task(name)
    if entry.layer is not None:
        raise InputError(
            f"The action of {entry.id} chooses among behaviours, which run in the simulator. "
            "Name a task whose action moves the wheels."
        )
    settings = entry.settings_type.from_arguments(arguments, entry.name)
    task = build(load(entry.task), settings)
    return wheel_spec(entry.id, task, EpisodeSampler(task, settings)), settings
