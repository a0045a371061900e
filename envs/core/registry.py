"""The environment ids. Entries name their code as text, so that listing them imports none."""

import pkgutil
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium

from ...utils.errors import InputError, suggest
from ...utils.user_code.importing import file_of, folder_of, import_users, importing_from

NAMESPACE = "ethogym"


@dataclass(frozen=True)
class TaskEntry:
    """An id: a task's class with a set of defaults. Our own code is named as `module:attribute`."""

    id: str
    about: str
    task: str | Callable[..., Any]
    max_steps: int
    defaults: tuple[tuple[str, Any], ...] = ()  # that replace those of the class's arguments
    layer: str | None = None  # a BehaviourLayer, which lives higher up, with the controllers
    module: str | None = None  # a user's module or file, whose import registers this id
    file: str | None = None  # where a user's class is defined

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A user's task that reaches another process in a job or a snapshot is known there too."""
        self.__dict__.update(state)
        if self.id not in TASKS:
            register_task(self)

    @property
    def name(self) -> str:
        """The id without namespace and version."""
        return re.sub(r"^.*/|-v\d+$", "", self.id)

    @property
    def settings_type(self) -> Any:
        """The class of `Settings` that has its arguments."""
        from .declarations import settings_type_of

        return settings_type_of(load(self.task), self.defaults)

    @property
    def is_users(self) -> bool:
        """Whether a user has registered it."""
        return not self.id.startswith(f"{NAMESPACE}/")

    @property
    def reference(self) -> str:
        """The name by which `find_task` finds it in a new process."""
        return self.id if self.module is None else f"{self.module}:{self.id}"


TASKS: dict[str, TaskEntry] = {}
# Files of one name may take an id from each other. Naming a file gives its own task again.
_TASKS_OF_FILE: dict[str | None, dict[str, TaskEntry]] = {}


def load(reference: str | Callable[..., Any]) -> Any:
    """Import and return `module:attribute`. Code that is at hand is returned as it is."""
    return pkgutil.resolve_name(reference) if isinstance(reference, str) else reference


def register_task(entry: TaskEntry) -> None:
    """Give a task all four interfaces."""
    if entry.id in TASKS:
        gymnasium.registry.pop(entry.id, None)
    TASKS[entry.id] = entry
    if entry.file is not None:
        _TASKS_OF_FILE.setdefault(entry.file, {})[entry.id] = entry
    gymnasium.register(
        entry.id,
        entry_point="ethogym:SingleEnv",
        vector_entry_point="ethogym:NativeVectorEnv",
        max_episode_steps=entry.max_steps,
        kwargs={"task": entry.reference},
    )
    spec = gymnasium.registry[entry.id]
    if spec.version and not entry.is_users:
        # Under the old name, Gymnasium would warn of -v0 and give this for an id with no version.
        spec.name += f"-v{spec.version}"


def find_task(name: str) -> TaskEntry:
    """Return the entry of an id, which may lack namespace and version, in any letter case.

    `module:id` imports the module first, as in Gymnasium. So strip an id that comes from a file.
    """
    module, _, given = (part.strip() for part in str(name).rpartition(":"))
    own = _import_tasks(module) if module else []
    if given in TASKS:
        return TASKS[given]
    wanted = given.lower()
    # The oldest version wins, so that a short name never comes to mean another task.
    for entry in (*own, *TASKS.values()):
        unversioned = re.sub(r"-v\d+$", "", entry.id)
        if wanted in map(str.lower, (entry.id, entry.id.split("/")[-1], unversioned, entry.name)):
            return entry
    short = re.sub(r"^.*/|-v\d+$", "", wanted)
    hint = suggest(short, (entry.name for entry in TASKS.values()))
    if not module and not hint.endswith("?"):
        hint += " Name a task of your own with its module, as in mymodule:MyTask-v0."
    elif module and not own:
        hint = f"{module} registers none: call ethogym.custom.register in it. {hint}"
    raise InputError(f"There is no task {name!r}. {hint}")


def _import_tasks(module: str) -> list[TaskEntry]:
    """Return the entries of the module's own. A fault inside it keeps its traceback."""
    folder, is_file = folder_of(module, Path.cwd()), module.lower().endswith(".py")
    missing = InputError(
        f"There is no module {module!r} in {Path.cwd()} or on Python's path. Name a task of "
        "your own as mymodule:MyTask-v0 or path/to/mymodule.py:MyTask-v0."
    )
    if not (is_file or all(module.split("."))):
        raise missing
    imported = sys.modules.get(module)
    if imported is None:
        try:
            with importing_from(folder, keep=True):
                imported = import_users(module, Path.cwd(), keep=True)
        except ModuleNotFoundError as error:
            if f"{module}.".startswith(f"{error.name}."):
                raise missing from None
            raise
        # Snapshots, Gymnasium's workers and the task's own later imports look there too.
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
    own = list(_TASKS_OF_FILE.get(file_of(imported), {}).values())
    for entry in own:
        if entry.id not in TASKS or TASKS[entry.id].file not in (entry.file, None):
            register_task(entry)
    return own
