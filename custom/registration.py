"""Giving a user's task an id."""

import re
import sys

import gymnasium

from ..envs.errors import InputError
from ..envs.registry import NAMESPACE, TASKS, TaskEntry, register_task
from ..envs.settings import checked
from .adapter import Maker
from .blueprint import check_class
from .task import Task

_ID = re.compile(r"(?:([\w-]+)/)?([A-Za-z]\w*)-v(?:0|[1-9]\d*)", re.ASCII)
_SCRIPTS = ("__main__", "__mp_main__")


def register(id: str, task: type[Task], *, max_episode_steps: int = 1000) -> None:
    """Give a task an id, such as "MyTask-v0" or "mylab/MyTask-v0", and its default time limit.

    Registering a class of the same name again replaces it, as when a notebook's cell is rerun.
    """
    parts = _ID.fullmatch(id) if isinstance(id, str) else None
    if parts is None:
        raise InputError(f"An id looks like 'MyTask-v0' or 'mylab/MyTask-v0', not {id!r}.")
    check_class(task)
    namespace, name = (part.lower() for part in parts.groups(""))
    ours = (entry.name.lower() for entry in TASKS.values() if not isinstance(entry.task, Maker))
    if namespace == NAMESPACE or name in ours:
        raise InputError(f"The id {id!r} has a name or namespace of Ethogym's. Choose another.")
    if id in gymnasium.registry and not _replaces(task, TASKS.get(id)):
        raise InputError(f"The id {id!r} belongs to another task. Choose another name or version.")
    register_task(
        TaskEntry(
            id,
            (task.__doc__ or "A task of your own.").strip().partition("\n")[0],
            Maker(task),
            checked("max_episode_steps", max_episode_steps, int, 1),
            painter=f"{__package__}.painter:OwnPainter",
            module=task.__module__ if _is_importable(task.__module__) else None,
        )
    )


def _is_importable(module: str) -> bool:
    return module not in _SCRIPTS and module in sys.modules


def _replaces(task: type[Task], entry: TaskEntry | None) -> bool:
    """A file that is run as a script and also imported defines each of its classes twice."""
    if entry is None or not isinstance(entry.task, Maker):
        return False
    old = entry.task.cls
    modules = {old.__module__, task.__module__} - set(_SCRIPTS)
    return old.__qualname__ == task.__qualname__ and len(modules) <= 1
