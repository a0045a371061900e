"""From a task's `layout` argument to its source of layouts."""

from ..errors import InputError, suggest
from .layout import Layout, LayoutSource, NamedLayouts


def choose_layouts(layout: str | Layout, built_in: NamedLayouts) -> LayoutSource:
    """Return the source for a layout, or for the name of a built-in one in any letter case."""
    if isinstance(layout, Layout):
        return LayoutSource.of(layout)
    for name, make_source in built_in.items():
        if name.lower() == layout.lower():
            return make_source()
    raise InputError(f"There is no layout {layout!r}. {suggest(layout, built_in)}")
