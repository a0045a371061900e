"""The agents of the door and clustering tasks."""

import dataclasses
from pathlib import Path

from ...envs.tasks.door import DOOR_PASSING
from ..core.entries import AgentEntry, Entry, LoaderEntry, TrainerEntry

DOOR_FAMILY = "immune-door"
PUCK_FAMILY = "puck-arguments"

DOOR_WEIGHTS = Path(__file__).with_name("DoorPassing-v0-immune.npz")
DOOR_WEIGHTS_NO_IDIOTYPIC = DOOR_WEIGHTS.with_name("DoorPassing-v0-immune-no-idiotypic.npz")

_DOOR_TASKS = ("ethogym/DoorPassing-v0", "ethogym/DoorArbitration-v0")
_MAZE = ("ethogym/DoorMaze-v0",)
PUCK_TASKS = ("ethogym/PuckClustering-v0", "ethogym/PuckPushing-v0")
_TUNINGS = {"immune": "ImmuneTuning", "rules": "RulesTuning", "random-walk": "RandomWalkTuning"}

ENTRIES: list[Entry] = [
    dataclasses.replace(
        DOOR_PASSING,
        id="ethogym/DoorArbitration-v0",
        about="Pass the door by choosing among the immune network's twelve behaviours.",
        layer=f"{__package__}.behaviours:Arbitration",
    ),
    AgentEntry(
        "immune",
        "Guo et al.'s network of twelve behaviours. It knows the door's width and a pass's depth.",
        DOOR_WEIGHTS,
        _DOOR_TASKS,
    ),
    AgentEntry(
        "random-antibody",
        "A random choice among the same twelve behaviours.",
        f"{__package__}.door:RandomAntibody",
        _DOOR_TASKS,
    ),
    TrainerEntry(
        "immune",
        "Optimise the network's paratope and idiotope maps.",
        f"{__package__}.training:TrainingSettings",
        f"{__package__}.training:train",
        _DOOR_TASKS,
    ),
    AgentEntry(
        "immune",
        "Guo et al.'s network and door detector, with no map. It ignores the door just passed.",
        DOOR_WEIGHTS.with_name("DoorMaze-v0-immune.npz"),
        _MAZE,
    ),
    TrainerEntry(
        "immune",
        "Optimise the network's paratope and idiotope maps.",
        f"{__package__}.training:MazeSettings",
        f"{__package__}.training:train",
        _MAZE,
    ),
    LoaderEntry(DOOR_FAMILY, f"{__package__}.door:load_network"),
    AgentEntry(
        "immune",
        "Tsankova et al.'s immune navigator, which weighs the goal against obstacles.",
        f"{__package__}.navigator:ImmuneNavigator",
        PUCK_TASKS,
    ),
    AgentEntry(
        "rules",
        "Fixed priorities: fetch pucks from where they are few, and take them to where many are.",
        f"{__package__}.rules:Rules",
        PUCK_TASKS,
    ),
    AgentEntry(
        "random-walk",
        "The rules without concentration sensing: straight on, and random turns.",
        f"{__package__}.rules:RandomWalk",
        PUCK_TASKS,
    ),
    *(
        TrainerEntry(
            name,
            f"Tune the arguments of {name} for the benchmark's score.",
            f"{__package__}.tuning:{settings}",
            f"{__package__}.tuning:TUNER.tune",
            PUCK_TASKS,
        )
        for name, settings in _TUNINGS.items()
    ),
    LoaderEntry(PUCK_FAMILY, f"{__package__}.tuning:TUNER.load"),
]
