"""The environment ids. Entries name their code as text, so that listing them imports none."""

import pkgutil
import re
from dataclasses import dataclass
from typing import Any

import gymnasium

from .errors import InputError, suggest

NAMESPACE = "ethogym"


@dataclass(frozen=True)
class TaskEntry:
    """An id. Code is named as `module:attribute`."""

    id: str
    about: str
    task: str
    max_steps: int
    painter: str = "ethogym.envs.render.painter:Painter"
    layer: str | None = None
    team: bool = False

    @property
    def name(self) -> str:
        """The id without namespace and version."""
        return re.sub(r"^.*/|-v\d+$", "", self.id)


TASKS: dict[str, TaskEntry] = {}


def load(reference: str) -> Any:
    """Import and return `module:attribute`."""
    return pkgutil.resolve_name(reference)


def register_task(entry: TaskEntry) -> None:
    """Give a task all four interfaces."""
    TASKS[entry.id] = entry
    gymnasium.register(
        entry.id,
        entry_point="ethogym.envs.views.single:SingleEnv",
        vector_entry_point="ethogym.envs.views.vector:NativeVectorEnv",
        max_episode_steps=entry.max_steps,
        kwargs={"task": entry.id},
    )


def find_task(name: str) -> TaskEntry:
    """Return the entry of an id, which may lack namespace and version, in any letter case."""
    wanted = str(name).rpartition(":")[2].strip().lower()
    # The oldest version wins, so that a short name never comes to mean another task.
    for entry in TASKS.values():
        unversioned = re.sub(r"-v\d+$", "", entry.id)
        if wanted in map(str.lower, (entry.id, entry.id.split("/")[-1], unversioned, entry.name)):
            return entry
    short = re.sub(r"^.*/|-v\d+$", "", wanted)
    hint = suggest(short, (entry.name for entry in TASKS.values()))
    raise InputError(f"There is no task {name!r}. {hint}")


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
