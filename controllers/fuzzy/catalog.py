"""The fuzzy agents, their trainer, and the id in which a learner replaces their blender."""

import dataclasses
from pathlib import Path

from ...envs.tasks.navigation import FUZZY_NAVIGATION
from ..core.entries import LIDAR_TASKS, AgentEntry, Entry, LoaderEntry, TrainerEntry

FUZZY = Path(__file__).with_name("fuzzy.bg")
FUZZY_EVOLVED = FUZZY.with_name("FuzzyNavigation-v0-fuzzy-evolved.bg")
FUZZY_LIDAR = FUZZY.with_name("lidar.bg")
WHEEL_TASK = "ethogym/FuzzyNavigation-v0"
_TASKS = (WHEEL_TASK, "ethogym/FuzzyBlending-v0")

ENTRIES: list[Entry] = [
    dataclasses.replace(
        FUZZY_NAVIGATION,
        id="ethogym/FuzzyBlending-v0",
        about="FuzzyNavigation, by activating five fuzzy behaviours.",
        layer=f"{__package__}.blending:Blending",
    ),
    AgentEntry(
        "fuzzy",
        "Fuzzy behaviours (three of the five are ours), map and planner, with the paper's blender.",
        FUZZY,
        _TASKS,
    ),
    AgentEntry(
        "fuzzy-evolved",
        "The same, with a blender tuned by the paper's genetic algorithm.",
        FUZZY_EVOLVED,
        _TASKS,
    ),
    TrainerEntry(
        "fuzzy",
        "Evolve the blender of a BG program.",
        f"{__package__}.training:FuzzySettings",
        f"{__package__}.training:train",
        _TASKS,
    ),
    AgentEntry(
        "fuzzy",
        "The same map and plan, followed by fuzzy behaviours and a blender.",
        FUZZY_LIDAR,
        LIDAR_TASKS,
    ),
    TrainerEntry(
        "fuzzy",
        "Evolve the blender of a BG program.",
        f"{__package__}.training:LidarSettings",
        f"{__package__}.training:train",
        LIDAR_TASKS,
    ),
    LoaderEntry(".bg", f"{__package__}.navigating:load_program"),
]
