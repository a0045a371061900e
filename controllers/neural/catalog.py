"""The neural agents and their trainers."""

from pathlib import Path

from ..core.entries import AgentEntry, Entry, LoaderEntry, TrainerEntry

FAMILY = "neural"
MAPPING_TASK = "ethogym/SwarmMapping-v0"
EXPLORATION_TASK = "ethogym/SwarmExploration-v0"
INFORMED_WEIGHTS = {
    MAPPING_TASK: Path(__file__).with_name("SwarmMapping-v0-neuro-informed.npz"),
    EXPLORATION_TASK: Path(__file__).with_name("SwarmExploration-v0-neuro-informed.npz"),
}
_MAPPING, _BOTH = (MAPPING_TASK,), (MAPPING_TASK, EXPLORATION_TASK)

ENTRIES: list[Entry] = [
    AgentEntry(
        "neuro-informed",
        "Our own frontier planner with an evolved network, which steers by the team too.",
        f"{__package__}.agent:shipped_informed",
        _BOTH,
    ),
    AgentEntry(
        "neuro",
        "The report's 8-3-4 network, evolved with its GA and fitness.",
        Path(__file__).with_name("SwarmMapping-v0-neuro.npz"),
        _MAPPING,
    ),
    AgentEntry(
        "braitenberg",
        "Our own, with hand-set weights: straight on, and away from what it senses.",
        f"{__package__}.braitenberg:Braitenberg",
        _BOTH,
    ),
    TrainerEntry(
        "neuro",
        "Evolve a neural network. On SwarmMapping the defaults are the report's.",
        f"{__package__}.training:NeuroSettings",
        f"{__package__}.training:train",
        None,
    ),
    TrainerEntry(
        "neuro-informed",
        "Evolve the network that our frontier planner and the radio feed.",
        f"{__package__}.training:InformedSettings",
        f"{__package__}.training:train",
        _BOTH,
    ),
    LoaderEntry(FAMILY, f"{__package__}.agent:load_agent"),
]
