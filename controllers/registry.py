"""The list of catalogs, which `import ethogym` reads, and the look-ups for the layers above."""

from pathlib import Path

from .core.entries import AgentEntry
from .core.lookup import (
    add_catalog,
    agent_source,
    agent_spec_of,
    all_entries,
    build_agent,
    entries_for,
    find_entry,
    find_trainer,
)
from .core.saved import read_agent
from .exploration import catalog as exploration
from .fuzzy import catalog as fuzzy
from .immune import catalog as immune
from .neural import catalog as neural
from .planners import catalog as planners
from .policies import catalog as policies
from .rl import catalog as rl
from .scripted import catalog as scripted
from .teaching import catalog as teaching

__all__ = [
    "agent_spec_of",
    "all_entries",
    "build_agent",
    "entries_for",
    "find_entry",
    "find_trainer",
    "is_hybrid",
]

# In this order `ethogym list` shows them, and the first is a task's default.
for _catalog in (planners, exploration, fuzzy, immune, neural, policies, rl, teaching, scripted):
    add_catalog(_catalog.ENTRIES)
_RANDOM = f"{__package__}.core.random_agent:RandomAgent"
add_catalog([AgentEntry("random", "Uniformly random actions.", _RANDOM, None)])


def is_hybrid(name: str, task: str) -> bool:
    """Tell whether the agent of this name or path is a network that a planner guides."""
    source = agent_source(name, task)
    if not isinstance(source, Path) or source.suffix.lower() != ".npz":
        return False
    form = read_agent(source).header.get("form")
    return isinstance(form, dict) and policies.has_planner(form.get("features", ()))
