"""Drawings of the first robot's activations, fuzzy map and planned path."""

from functools import partial

import numpy as np

from ...envs.core import colours
from ...envs.core.drawing import Canvas, Panel
from ...envs.maps.grid import Grid
from ...envs.sim.chassis import STEP_SECONDS
from .grid import COST_LEVELS, Maps, fill_risks
from .interpreter import HISTORY_CYCLES, HISTORY_LEVELS, MachineState
from .machine import Machine

_MOST_LANES = 12
_LANES_LEFT, _LANES_RIGHT = 0.26, 0.88


def panels_of(machine: Machine, state: MachineState) -> list[Panel]:
    """Return the panels that apply to a program."""
    grid, panels = machine.grid, []
    if names := list(machine.compiled.activations):
        title = f"Activations, last {HISTORY_CYCLES * STEP_SECONDS:g} s"
        panels.append(Panel(title, partial(_draw_activations, names[:_MOST_LANES], state)))
    if machine.compiled.grid is not None:
        panels += [
            Panel(
                "Fuzzy map and planned path",
                partial(_draw_map, grid, state.maps),
                bounds=grid.bounds,
            ),
            Panel("Planned path", partial(_draw_path, grid, state.maps), on_arena=True),
        ]
    return panels


def _draw_activations(names: list[str], state: MachineState, canvas: Canvas) -> None:
    cycles = int(state.clocks["cycles"][0])
    shown = np.arange(max(cycles - HISTORY_CYCLES, 0), cycles)
    levels = state.history[0, shown % HISTORY_CYCLES] / HISTORY_LEVELS
    xs = _LANES_RIGHT - (_LANES_RIGHT - _LANES_LEFT) * (cycles - 1 - shown) / HISTORY_CYCLES
    lane = 0.96 / len(names)
    for index, name in enumerate(names):
        base, colour = 0.98 - (index + 0.9) * lane, colours.series(index)
        canvas.text((0.02, base + 0.4 * lane), name[:12], size=12)
        canvas.line([(_LANES_LEFT, base), (_LANES_RIGHT, base)], colours.FAINT)
        if cycles:
            curve = np.column_stack([xs, base + 0.8 * lane * levels[:, index]])
            canvas.polygon([(xs[0], base), *curve, (xs[-1], base)], colours.faded(colour, 0.35))
            canvas.line(curve, colour, 1.5)
            canvas.text((0.9, base + 0.4 * lane), f"{levels[-1, index]:.2f}", colours.MUTED, 12)


def _draw_map(grid: Grid, maps: Maps, canvas: Canvas) -> None:
    levels = np.zeros((grid.rows, grid.columns, 1), np.uint8)
    fill_risks(maps.empty[0], maps.occupied[0], levels.ravel())
    risks = levels / COST_LEVELS
    canvas.image((1 - risks) * colours.PAPER + risks * colours.INK, grid.bounds)
    _draw_path(grid, maps, canvas)
    navigator = maps.navigator[0]
    canvas.disc((navigator["goal_x"], navigator["goal_y"]), 4 * canvas.pixel, colours.GREEN)
    canvas.disc((navigator["x"], navigator["y"]), 4 * canvas.pixel, colours.BLUE)


def _draw_path(grid: Grid, maps: Maps, canvas: Canvas) -> None:
    navigator = maps.navigator[0]
    cells = maps.path[0, navigator["progress"] : navigator["path_length"]]
    canvas.line(grid.centres(cells), colours.VERMILION, 2)
