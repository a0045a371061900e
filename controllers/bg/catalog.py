"""A `.bg` file is an agent for every task."""

from ..entries import Entry, LoaderEntry

ENTRIES: list[Entry] = [LoaderEntry(".bg", f"{__package__}.agent:load_agent")]
