"""The scripts."""

from ..core.entries import AgentEntry, Entry, LoaderEntry, TrainerEntry
from .tuned import BEST

SCRIPT_FAMILY = "script-arguments"

ENTRIES: list[Entry] = [
    AgentEntry(
        "scripted",
        "The best of a few cheap tricks, with no map: the floor that a method must clear.",
        f"{__package__}.agent:Scripted",
        tuple(BEST),
    ),
    TrainerEntry(
        "scripted",
        "Tune the numbers of one script for the benchmark's score.",
        f"{__package__}.tuning:TuningSettings",
        f"{__package__}.tuning:TUNER.tune",
        tuple(BEST),
    ),
    LoaderEntry(SCRIPT_FAMILY, f"{__package__}.tuning:TUNER.load"),
]
