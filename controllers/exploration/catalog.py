"""The explorers."""

from ..core.entries import AgentEntry, Entry, LoaderEntry, TrainerEntry

FRONTIER_FAMILY = "frontier-arguments"
SWARM_TASKS = ("ethogym/SwarmExploration-v0",)

ENTRIES: list[Entry] = [
    AgentEntry(
        "frontier",
        "Maps the walls, and drives to the nearest room that it has not entered.",
        f"{__package__}.rooms:RoomExplorer",
        ("ethogym/DoorMaze-v0",),
    ),
    AgentEntry(
        "frontier",
        "Yamauchi's frontier exploration. The robots spread out, and carry their news home.",
        f"{__package__}.swarm:SwarmExplorer",
        SWARM_TASKS,
    ),
    TrainerEntry(
        "frontier",
        "Tune the arguments of frontier for the benchmark's score.",
        f"{__package__}.tuning:TuningSettings",
        f"{__package__}.tuning:TUNER.tune",
        SWARM_TASKS,
    ),
    LoaderEntry(FRONTIER_FAMILY, f"{__package__}.tuning:TUNER.load"),
]
