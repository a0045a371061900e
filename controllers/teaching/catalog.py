"""The trainers that learn from a teacher, or from recordings."""

from ..core.entries import Entry, TrainerEntry

ENTRIES: list[Entry] = [
    TrainerEntry(
        "fuzzy",
        "Turn recordings into fuzzy rules.",
        f"{__package__}.training:TeachingSettings",
        f"{__package__}.training:train",
        None,
        flag="--from",
    ),
    TrainerEntry(
        "fuzzy",
        "Teach fuzzy rules from an agent, with DAgger.",
        f"{__package__}.rule_distillation:DistillationSettings",
        f"{__package__}.rule_distillation:train",
        None,
        flag="--teacher",
    ),
    TrainerEntry(
        "imitation",
        "Clone an agent with DAgger, or learn from recordings.",
        f"{__package__}.cloning:CloningSettings",
        f"{__package__}.cloning:train",
        None,
    ),
]
