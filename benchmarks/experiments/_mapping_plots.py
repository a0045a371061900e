"""The pictures of the mapping experiment."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from ...envs.core import colours
from ...envs.core.batch import Batch
from ...envs.maps.grid import FREE, OCCUPIED, UNKNOWN
from ...envs.sim.chassis import STEP_SECONDS
from ...envs.tasks.mapping.ground_truth import OTHER_SOLID, TRUE_FLOOR, TRUE_WALL
from ...envs.tasks.mapping.team import map_grid, shared_map
from ...runtime.plots import new_figure, save_figure

SAMPLE_STEPS = 50
_PATH_STEPS = 600
_LINK_STEPS = 100
_CELL_COLOURS = np.array([colours.FAINT, colours.WALL, colours.PAPER]) / 255


class Episode:
    """A record of the first world of a batch."""

    def __init__(self, batch: Batch) -> None:
        self.layout = batch.layout(0)
        self.grid = map_grid(self.layout.bounds)
        self.truth = shared_map(batch.world(0), "truth")
        self.positions: list[np.ndarray] = []
        self.links: list[np.ndarray] = []
        self.record(batch)

    def record(self, batch: Batch) -> None:
        """Add the present step."""
        robots = batch.state.robots[0]
        self.positions.append(np.column_stack([robots["x"], robots["y"]]))
        self.links.append(np.isfinite(batch.state.links[0]))
        self.built_map: np.ndarray = shared_map(batch.world(0))


def plot_paths(episodes: Mapping[str, Episode], path: Path) -> None:
    """Draw how each team sets out, with its radio links at regular moments."""
    figure = new_figure(3 * len(episodes), 5.4)
    for axes, (name, episode) in zip(
        figure.subplots(1, len(episodes)), episodes.items(), strict=True
    ):
        positions = np.array(episode.positions[: _PATH_STEPS + 1])
        for robot in range(positions.shape[1]):
            colour = np.array(colours.series(robot)) / 255
            axes.plot(*positions[:, robot].T, color=colour, linewidth=0.8, alpha=0.8)
            axes.plot(*positions[::_LINK_STEPS, robot].T, "o", color=colour, ms=5, zorder=3)
        for step in range(0, len(positions), _LINK_STEPS):
            for pair in np.argwhere(np.triu(episode.links[step])):
                axes.plot(*positions[step, pair].T, color="black", linewidth=0.9)
        _draw_room(axes, episode, name, facecolor="0.8")
    seconds, interval = _PATH_STEPS * STEP_SECONDS, _LINK_STEPS * STEP_SECONDS
    figure.suptitle(f"Paths in the first {seconds:g} s, and radio links every {interval:g} s")
    save_figure(figure, path)


def plot_maps(rooms: Mapping[str, Mapping[str, Episode]], path: Path) -> None:
    """Draw a column for each room: its true map, and what each mapper built. Errors are red."""
    n_rows = 1 + len(next(iter(rooms.values())))
    figure = new_figure(2 * len(rooms), 3.2 * n_rows)
    columns = figure.subplots(n_rows, len(rooms)).T
    for (top, *below), (room, episodes) in zip(columns, rooms.items(), strict=True):
        first = next(iter(episodes.values()))
        is_wall, is_floor = first.truth == TRUE_WALL, first.truth == TRUE_FLOOR
        true_map = np.select([is_wall, is_floor], [OCCUPIED, FREE], UNKNOWN)
        _draw_map(top, first, _CELL_COLOURS[true_map], f"{room}: true")
        is_solid = is_wall | (first.truth == OTHER_SOLID)
        for axes, (mapper, episode) in zip(below, episodes.items(), strict=True):
            built, picture = episode.built_map, _CELL_COLOURS[episode.built_map]
            wrong = ((built == OCCUPIED) & ~is_solid) | ((built == FREE) & is_wall)
            picture[wrong] = np.array(colours.ALERT) / 255
            _draw_map(axes, episode, picture, f"{room}: {mapper}")
    figure.suptitle("Dark: wall. White: floor. Grey: unknown or not scored. Red: wrong.")
    save_figure(figure, path)


def plot_coverage(panels: Mapping[str, Mapping[str, np.ndarray]], path: Path) -> None:
    """Draw named curves of mean coverage against time, in titled panels."""
    figure = new_figure(9, 3.6)
    for axes, (title, curves) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        for name, curve in curves.items():
            axes.plot(np.arange(len(curve)) * SAMPLE_STEPS * STEP_SECONDS, curve, label=name)
        axes.set(title=title, xlabel="Time (s)", ylabel="Coverage", ylim=(0, 1.02))
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.14))
    save_figure(figure, path)


def _draw_map(axes: Axes, episode: Episode, picture: np.ndarray, title: str) -> None:
    x0, y0, x1, y1 = episode.grid.bounds
    axes.imshow(picture, origin="lower", extent=(x0, x1, y0, y1), interpolation="nearest")
    _draw_room(axes, episode, title, facecolor="none")


def _draw_room(axes: Axes, episode: Episode, title: str, facecolor: str) -> None:
    for rings, fill in ((episode.layout.floors, "none"), (episode.layout.solids, facecolor)):
        for ring in rings:
            axes.fill(*ring.T, facecolor=fill, edgecolor="0.55", linewidth=1)
    x0, y0, x1, y1 = episode.grid.bounds
    axes.set(xlim=(x0, x1), ylim=(y0, y1), aspect="equal")
    axes.set_title(title, fontsize="medium")
    axes.set_axis_off()
