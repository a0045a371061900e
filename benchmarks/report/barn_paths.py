"""The picture of the agents' paths in some of BARN's worlds."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...runtime.plots import as_png, new_figure
from ...utils.files import load_archive
from ..suite.barn_data import GOAL, START
from ..suite.folder import PATHS_KIND, VERSION
from ..suite.jobs import Episode

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Panel(NamedTuple):
    """One agent's paths in one world."""

    title: str
    file: Path
    runs: Sequence[Episode]


# For each outcome: its name in the key, its colour, and the mark at the end of a path.
_LOOKS = {
    "is_success": ("success", "#0072b2", ""),
    "collided": ("collision", "#d55e00", "x"),
    "timed_out": ("timeout", "#e69f00", "o"),
}
_REFERENCE = {"color": "#009e73", "linestyle": ":", "linewidth": 1.2}
_INCHES = (2.0, 5.4)


def draw_paths(panels: Sequence[Sequence[Panel]]) -> bytes:
    """Return a PNG with a row for each agent and a column for each world."""
    from matplotlib.lines import Line2D

    rows, columns = len(panels), len(panels[0])
    figure = new_figure(max(_INCHES[0] * columns, 6), _INCHES[1] * rows + 0.5)
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes, panel in zip(grid.flat, (panel for row in panels for panel in row), strict=True):
        _draw_panel(axes, *panel)
    key = [Line2D([], [], color=c, marker=mark, label=name) for name, c, mark in _LOOKS.values()]
    key.append(Line2D([], [], label="BARN's reference path", **_REFERENCE))  # type: ignore[arg-type]
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), frameon=False)
    return as_png(figure)


def _draw_panel(axes: "Axes", title: str, file: Path, runs: Sequence[Episode]) -> None:
    from matplotlib.collections import PatchCollection
    from matplotlib.patches import Circle

    axes.set(xlim=(-5, 0.5), ylim=(-0.3, 13.5), aspect="equal", xticks=[], yticks=[])
    count = f"\n{sum(run['is_success'] for run in runs)} of {len(runs)} succeed" if runs else ""
    axes.set_title(title[-32:] + count, fontsize=9, parse_math=False)
    if not runs or not file.is_file():
        return
    _, saved = load_archive(file, PATHS_KIND, VERSION)
    posts = [Circle((x, y), radius) for x, y, radius in saved["posts"].tolist()]
    axes.add_collection(PatchCollection(posts, facecolor="0.25", edgecolor="none"))
    axes.add_patch(Circle(GOAL, 1, facecolor="#009e7322"))
    axes.plot(*saved["outlines"].T, color="0.25")
    axes.plot(*saved["reference"].T, **_REFERENCE)  # type: ignore[arg-type]
    axes.plot(*START[:2], "k^", markersize=5)
    paths = np.split(saved["points"], np.cumsum(saved["lengths"])[:-1])
    for path, run in zip(paths, runs, strict=False):  # Only the first ten are kept.
        _, colour, mark = next(look for name, look in _LOOKS.items() if run[name])
        axes.plot(*path.T, color=colour, alpha=0.7, linewidth=1, marker=mark, markevery=[-1])
