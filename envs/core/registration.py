"""Giving a user's task an id."""

import re
import sys
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import gymnasium

from ...utils.errors import InputError
from ...utils.settings import checked
from ...utils.user_code.importing import SCRIPTS, file_of, imported_here
from .declarations import check_class
from .registry import NAMESPACE, TASKS, TaskEntry, register_task
from .task import Task

_ID = re.compile(r"(?:([\w-]+)/)?([A-Za-z]\w*)-v(?:0|[1-9]\d*)", re.ASCII)


def register(
    id: str,
    task: type[Task],
    *,
    max_episode_steps: int = 1000,
    kwargs: Mapping[str, Any] | None = None,
) -> None:
    """Give a task an id, and with it all four interfaces, pictures and the commands.

    Registering a class of the same name again replaces it, as when a notebook's cell is rerun.

    Args:
        id: Such as "MyTask-v0" or "mylab/MyTask-v0".
        task: A class that extends `Task`.
        max_episode_steps: The default time limit, in steps of 0.1 s.
        kwargs: Other defaults for the task's arguments, so that one class can have several ids.

    Raises:
        InputError: If the id is malformed or taken, or the class lacks a part.

    Example:
        ```py
        custom.register("Beacons-v0", Beacons, max_episode_steps=600)
        custom.register("BeaconsTeam-v0", Beacons, kwargs={"n_robots": 4})
        ```
    """
    parts = _ID.fullmatch(id) if isinstance(id, str) else None
    if parts is None:
        raise InputError(f"An id looks like 'MyTask-v0' or 'mylab/MyTask-v0', not {id!r}.")
    check_class(task)
    namespace, name = (part.lower() for part in parts.groups(""))
    ours = (entry.name.lower() for entry in TASKS.values() if not entry.is_users)
    if namespace == NAMESPACE or name in ours:
        raise InputError(f"The id {id!r} has a name or namespace of Ethogym's. Choose another.")
    if id in gymnasium.registry and not _replaces(task, TASKS.get(id)):
        raise InputError(f"The id {id!r} belongs to another task. Choose another name or version.")
    defaults = tuple((checked("kwargs", kwargs, Mapping | None) or {}).items())
    for key, value in defaults:
        checked(key, value, Hashable)
    entry = TaskEntry(
        id,
        (task.__doc__ or "A task of your own.").strip().partition("\n")[0],
        task,
        checked("max_episode_steps", max_episode_steps, int, 1),
        defaults=defaults,
        module=_module_of(task),
        file=file_of(sys.modules.get(task.__module__)),
    )
    entry.settings_type  # noqa: B018 (it refuses a bad argument or default now)
    register_task(entry)


def _module_of(task: type[Task]) -> str | None:
    """Return what another process must import: the module, or its file if no name would do."""
    name = task.__module__
    if name in SCRIPTS or name not in sys.modules:
        return None
    file = file_of(sys.modules[name])
    is_elsewhere = file is not None and Path(file).parent.resolve() != Path.cwd().resolve()
    is_renamed = file is not None and Path(file).stem != name
    is_named_file = name in imported_here() and not sys.modules[name].__package__
    return file if is_named_file and (is_elsewhere or is_renamed) else name


def _replaces(task: type[Task], entry: TaskEntry | None) -> bool:
    """A file that is run as a script and also imported defines each of its classes twice."""
    if entry is None or isinstance(entry.task, str):
        return False
    old, new = entry.task, _module_of(task)
    names = {Path(m).stem if m.endswith(".py") else m for m in (entry.module, new) if m}
    return old.__qualname__ == task.__qualname__ and len(names) <= 1
