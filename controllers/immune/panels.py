"""Panels that show the antigens present and the antibodies' concentrations."""

import functools
from collections.abc import Sequence

import numpy as np

from ...envs.core import colours
from ...envs.core.drawing import Canvas, Panel
from ..navigation.door_behaviours import BEHAVIOURS
from ..navigation.door_perception import ANTIGENS

_ROBOTS_SHOWN = 2
_TALLEST_ROW = 0.12
_BARS = (0.56, 0.97)


def draw_bars(
    labels: Sequence[str], values: np.ndarray, chosen: int, canvas: Canvas, top: float = 0.98
) -> None:
    """Draw a labelled bar for each value in [0, 1], with the chosen one in colour."""
    height = min((top - 0.02) / len(labels), _TALLEST_ROW)
    left, right = _BARS
    for i, (label, value) in enumerate(zip(labels, values, strict=True)):
        y = top - (i + 0.5) * height
        low, high = y - 0.3 * height, y + 0.3 * height
        canvas.text((0.03, y), label, colours.INK if i == chosen else colours.MUTED, 12)
        canvas.box(left, low, right, high, colours.PAPER)
        if value > 0:
            colour = colours.VERMILION if i == chosen else colours.SKY
            canvas.box(left, low, left + (right - left) * value, high, colour)


def forager_panels(foragers: np.ndarray, labels: Sequence[str], values: np.ndarray) -> list[Panel]:
    """Return a panel for each of the first robots: its two epitopes, above a bar for each label."""
    return [
        Panel(
            f"Robot {i}", functools.partial(_draw_forager, forager.copy(), labels, values[i].copy())
        )
        for i, forager in enumerate(foragers[:_ROBOTS_SHOWN])
    ]


def _draw_forager(
    forager: np.void, labels: Sequence[str], values: np.ndarray, canvas: Canvas
) -> None:
    obstacles = forager["obstacles"]
    goal = np.arange(len(obstacles)) == forager["goal"]
    epitopes = (("obstacle", obstacles, colours.VERMILION), ("goal", goal, colours.GREEN))
    for left, (name, bits, colour) in zip((0.03, _BARS[0]), epitopes, strict=True):
        start = left + canvas.text((left, 0.93), f"{name}  ", colours.INK, 12)
        for i, bit in enumerate(bits):
            x = start + 0.05 * i
            canvas.box(x, 0.905, x + 0.04, 0.955, colour if bit else colours.FAINT)
    draw_bars(labels, values, int(forager["choice"]), canvas, top=0.87)


def door_panels(percept: np.void, concentrations: np.ndarray, choice: int) -> list[Panel]:
    """Return the antigens present with the dominant one in colour, and the antibodies."""
    panels = (
        ("Antigens, by rising priority", ANTIGENS, percept["antigens"], percept["dominant"]),
        ("Antibody concentrations", BEHAVIOURS, concentrations, choice),
    )
    return [
        Panel(title, functools.partial(draw_bars, labels, values.copy(), int(chosen)))
        for title, labels, values, chosen in panels
    ]
