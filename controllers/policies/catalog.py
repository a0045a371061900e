"""How a saved policy is opened, and what can be told of one without loading it."""

from collections.abc import Collection

from ..core.entries import Entry, LoaderEntry

FAMILY, SUBGOAL = "rl-policy", "subgoal"

ENTRIES: list[Entry] = [LoaderEntry(FAMILY, f"{__package__}.agent:load_agent")]


def has_planner(features: Collection[str]) -> bool:
    """Tell whether a policy with these features is a hybrid of a planner and a network."""
    return SUBGOAL in features
