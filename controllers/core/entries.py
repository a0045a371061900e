"""What a family of agents lists in its `catalog.py`. Code is named as `module:attribute`.

Tasks are named by their full ids, written out, so that a `-v1` inherits nothing from a `-v0`.
"""

from dataclasses import dataclass
from pathlib import Path

from ...envs.core.registry import TaskEntry

LIDAR_TASKS = ("ethogym/LidarNavigation-v0", "ethogym/LidarNavigation-v1")
"""The exception: both have the agents, settings and recipes that were made for the first."""


@dataclass(frozen=True)
class AgentEntry:
    """A named agent. `source` is its saved file, or a `factory(spec, seed, **arguments)`."""

    name: str
    about: str
    source: str | Path
    tasks: tuple[str, ...] | None  # None for every task
    other_seeds: tuple[Path, ...] = ()  # what the same training gave with other seeds


@dataclass(frozen=True)
class TrainerEntry:
    """What `ethogym train TASK --agent NAME` runs.

    The fields of `settings`, a `Settings` class, become its flags. If its defaults depend on the
    task, its method `tuned_for(task_id)` fills them in.
    `run(task_id, task_arguments, settings, out)` trains, and returns the saved agent's path.
    Trainers may share a name: one with a `flag`, such as "--from", runs when that is given.
    """

    name: str
    about: str
    settings: str
    run: str
    tasks: tuple[str, ...] | None
    flag: str | None = None


@dataclass(frozen=True)
class LoaderEntry:
    """Opens saved agents: `load(source, spec, seed, **arguments)`.

    `key` is a file suffix such as ".bg", and `source` then the path. Or it is the `family` in the
    header of an archive, and `source` the `SavedAgent`.
    """

    key: str
    load: str


Entry = TaskEntry | AgentEntry | TrainerEntry | LoaderEntry
