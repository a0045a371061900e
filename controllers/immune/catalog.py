"""The agents of the door and clustering tasks."""

from ..entries import AgentEntry, Entry

_PUCK_TASKS = ("PuckClustering", "PuckPushing")

ENTRIES: list[Entry] = [
    AgentEntry(
        "immune",
        "Tsankova et al.'s immune navigator, which weighs the goal against obstacles.",
        f"{__package__}.navigator:ImmuneNavigator",
        _PUCK_TASKS,
    ),
    AgentEntry(
        "rules",
        "Fixed priorities: fetch pucks from where they are few, and take them to where many are.",
        f"{__package__}.rules:Rules",
        _PUCK_TASKS,
    ),
    AgentEntry(
        "random-walk",
        "The rules without concentration sensing: straight on, and random turns.",
        f"{__package__}.rules:RandomWalk",
        _PUCK_TASKS,
    ),
]
