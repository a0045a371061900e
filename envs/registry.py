"""The environment ids. Entries name their code as text, so that listing them imports none."""

import importlib
import pkgutil
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium

from .errors import InputError, suggest

NAMESPACE = "ethogym"


@dataclass(frozen=True)
class TaskEntry:
    """An id. Our own code is named as `module:attribute`."""

    id: str
    about: str
    task: str | Callable[..., Any]
    max_steps: int
    painter: str = "ethogym.envs.render.painter:Painter"
    layer: str | None = None
    team: bool = False
    module: str | None = None  # a user's, whose import registers this id in another process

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
    def reference(self) -> str:
        """The name by which `find_task` finds it in a new process."""
        return self.id if self.module is None else f"{self.module}:{self.id}"


TASKS: dict[str, TaskEntry] = {}


def load(reference: str | Callable[..., Any]) -> Any:
    """Import and return `module:attribute`. Code that is at hand is returned as it is."""
    return pkgutil.resolve_name(reference) if isinstance(reference, str) else reference


def make_importable(module: str, folder: Path) -> str:
    """Have Python look in `folder` for a user's `module` or `path/to/file.py`. Return its name."""
    if module.endswith(".py"):
        folder, module = (folder / module).parent, Path(module).stem
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    return module


def register_task(entry: TaskEntry) -> None:
    """Give a task all four interfaces."""
    if entry.id in TASKS:
        gymnasium.registry.pop(entry.id, None)
    TASKS[entry.id] = entry
    gymnasium.register(
        entry.id,
        entry_point="ethogym.envs.views.single:SingleEnv",
        vector_entry_point="ethogym.envs.views.vector:NativeVectorEnv",
        max_episode_steps=entry.max_steps,
        kwargs={"task": entry.reference},
    )


def find_task(name: str) -> TaskEntry:
    """Return the entry of an id, which may lack namespace and version, in any letter case.

    `module:id` imports the module first, as in Gymnasium. So strip an id that comes from a file.
    """
    module, _, given = (part.strip() for part in str(name).rpartition(":"))
    if module and module not in sys.modules:
        _import_tasks(module)
    if given in TASKS:
        return TASKS[given]
    wanted = given.lower()
    # The oldest version wins, so that a short name never comes to mean another task.
    for entry in TASKS.values():
        unversioned = re.sub(r"-v\d+$", "", entry.id)
        if wanted in map(str.lower, (entry.id, entry.id.split("/")[-1], unversioned, entry.name)):
            return entry
    short = re.sub(r"^.*/|-v\d+$", "", wanted)
    hint = suggest(short, (entry.name for entry in TASKS.values()))
    if not module and not hint.endswith("?"):
        hint += " Name a task of your own with its module, as in mymodule:MyTask-v0."
    raise InputError(f"There is no task {name!r}. {hint}")


def _import_tasks(module: str) -> None:
    """A fault inside the module keeps its traceback, which its author needs."""
    name = make_importable(module, Path.cwd())
    missing = InputError(
        f"There is no module {module!r} in {Path.cwd()} or on Python's path. Name a task of "
        "your own as mymodule:MyTask-v0 or path/to/mymodule.py:MyTask-v0."
    )
    if not all(name.split(".")):
        raise missing
    try:
        importlib.import_module(name)
    except ModuleNotFoundError as error:
        if f"{name}.".startswith(f"{error.name}."):
            raise missing from None
        raise


FUZZY_NAVIGATION = TaskEntry(
    f"{NAMESPACE}/FuzzyNavigation-v0",
    "Drive to a goal and back home in an unknown office.",
    "ethogym.envs.tasks.navigation:FuzzyNavigation",
    max_steps=3000,
    painter="ethogym.envs.render.task_painters:NavigationPainter",
)
DOOR_PASSING = TaskEntry(
    f"{NAMESPACE}/DoorPassing-v0",
    "Find a narrow door, and pass it as often as possible.",
    "ethogym.envs.tasks.door:DoorPassing",
    max_steps=1000,
    painter="ethogym.envs.render.task_painters:DoorPainter",
)
SWARM_MAPPING = TaskEntry(
    f"{NAMESPACE}/SwarmMapping-v0",
    "Map a room as a team, and stay in radio contact.",
    "ethogym.envs.tasks.mapping:SwarmMapping",
    max_steps=2000,
    painter="ethogym.envs.render.task_painters:MappingPainter",
    team=True,
)
PUCK_CLUSTERING = TaskEntry(
    f"{NAMESPACE}/PuckClustering-v0",
    "Gather 49 pucks into one pile.",
    "ethogym.envs.tasks.clustering:PuckClustering",
    max_steps=18000,
    painter="ethogym.envs.render.task_painters:ClusteringPainter",
    team=True,
)
PUCK_PUSHING = TaskEntry(
    f"{NAMESPACE}/PuckPushing-v0",
    "Push 49 real pucks into one pile with a scoop.",
    "ethogym.envs.tasks.pushing:PuckPushing",
    max_steps=18000,
    painter="ethogym.envs.render.task_painters:PushingPainter",
    team=True,
)

for _entry in (FUZZY_NAVIGATION, DOOR_PASSING, SWARM_MAPPING, PUCK_CLUSTERING, PUCK_PUSHING):
    register_task(_entry)
