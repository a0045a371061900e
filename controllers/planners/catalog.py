"""The planners of the lidar task."""

from ..core.entries import LIDAR_TASKS, AgentEntry, Entry, LoaderEntry, TrainerEntry

PLANNER_FAMILY = "planner-arguments"

ENTRIES: list[Entry] = [
    AgentEntry(
        "mppi",
        "A map, a global plan and model predictive path integral control. It predicts people.",
        f"{__package__}.mppi:Mppi",
        LIDAR_TASKS,
    ),
    AgentEntry(
        "dwa",
        "The same map and plan, with Fox, Burgard and Thrun's dynamic window approach.",
        f"{__package__}.dwa:Dwa",
        LIDAR_TASKS,
    ),
    *(
        TrainerEntry(
            name,
            f"Tune the arguments of {name} on generated worlds, or on yours.",
            f"{__package__}.tuning:{name.title()}Tuning",
            f"{__package__}.tuning:TUNER.tune",
            LIDAR_TASKS,
        )
        for name in ("mppi", "dwa")
    ),
    LoaderEntry(PLANNER_FAMILY, f"{__package__}.tuning:TUNER.load"),
]
