"""Any task's recordings can be turned into fuzzy rules."""

from ..entries import Entry, TrainerEntry

ENTRIES: list[Entry] = [
    TrainerEntry(
        "fuzzy",
        "Turn recordings into fuzzy rules.",
        f"{__package__}.training:TeachingSettings",
        f"{__package__}.training:train",
        None,
        flag="--from",
    )
]
