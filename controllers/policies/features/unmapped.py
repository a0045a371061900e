"""The feature `map`: what a mapping robot remembers of its map, and of its last radio link."""

import math
from typing import Any, NamedTuple

import numpy as np

from ....envs.core.agent_spec import AgentSpec
from ....envs.maps.grid import OCCUPIED, UNKNOWN, Grid, cell_at, on_grid
from ....envs.robots.sensors import MapView
from ....utils.errors import InputError
from ....utils.geometry import length, unit
from ....utils.jit import BoundKernel, Record, kernel, record_type
from ...core.states import State
from ...navigation.frontiers import KNOWN_CELL, Pose, remember_view
from .base import Feature, PositionColumns, Step, numbered, read_heading, read_position

DIRECTIONS = 12
_SIGHT_CELLS, _HALVING_CELLS = 24, 4
_LINK = record_type(place="c16", seconds_lost="f8")


class _Constants(NamedTuple):
    grid: Grid
    odometry: PositionColumns
    map_view: int  # columns of the observation
    linked: int
    side: int
    spacing: float
    aims: np.ndarray
    seconds: float
    first: int


class Unmapped(Feature):
    """How much unmapped floor lies before the first known wall, in each of twelve directions."""

    def __init__(self, spec: AgentSpec, first: int, seconds: float) -> None:
        super().__init__(spec, first, seconds)
        sensors, view = spec.sensors, spec.sensors.declared.get("map_view")
        if not isinstance(view, MapView) or "linked" not in sensors.slices:
            raise InputError("It needs the sensors of the mapping tasks.")
        self.names = (*numbered("unmapped", DIRECTIONS), "link_ahead", "link_left", "link_lost")
        odometry = PositionColumns.of_robot(spec)
        low, high = (odometry.middle + sign * odometry.half_size for sign in (-1, 1))
        bounds = (low.real, low.imag, high.real, high.imag)
        self._grid = Grid.covering(bounds, view.cell_size, margin=0.01)
        columns = sensors.slices["map_view"].start, sensors.slices["linked"].start
        aims = np.exp(2j * np.pi * np.arange(DIRECTIONS) / DIRECTIONS)
        constants = _Constants(
            self._grid, odometry, *columns, view.side, view.spacing, aims, seconds, first
        )
        self._write: Any = BoundKernel(_write, constants)

    def initial_state(self, seeds: np.ndarray) -> State:
        known = np.zeros((len(seeds), self._grid.rows, self._grid.columns), KNOWN_CELL)
        return known, np.zeros(len(seeds), _LINK)

    def write(self, step: Step) -> None:
        self._write.run(step)


@kernel
def _unmapped_along(known: np.ndarray, grid: Grid, here: complex, aim: complex) -> float:
    total = 0.0
    for cells in range(1, _SIGHT_CELLS + 1):
        point = here + aim * (cells * grid.cell)
        row, column = cell_at(grid, point.real, point.imag)
        if not on_grid(grid, row, column) or known[row, column].value == OCCUPIED:
            break
        total += (known[row, column].value == UNKNOWN) / (cells + _HALVING_CELLS)
    return math.sqrt(total)


@kernel
def _write(constants: _Constants, step: Step) -> None:
    observations, _, (maps, links), out, rows = step
    grid = constants.grid
    for row in rows:
        link: Record = links[row]
        observed, inputs = observations[row], out[row, constants.first :]
        here = read_position(constants.odometry, observed)
        heading = read_heading(constants.odometry, observed)
        pose = Pose(here.real, here.imag, heading.real, heading.imag)
        view = observed[constants.map_view :]
        remember_view(maps[row], grid, pose, view, constants.side, constants.spacing, False)
        for k, aim in enumerate(constants.aims):
            inputs[k] = _unmapped_along(maps[row], grid, here, heading * aim)
        link.seconds_lost = abs(link.seconds_lost) + constants.seconds
        if observed[constants.linked] > 0:
            link.place, link.seconds_lost = here, 0.0
        offset = link.place - here
        back = unit(offset) * heading.conjugate() * min(length(offset) / grid.cell, 1.0)
        inputs[DIRECTIONS], inputs[DIRECTIONS + 1] = back.real, back.imag
        inputs[DIRECTIONS + 2] = math.log1p(link.seconds_lost)
