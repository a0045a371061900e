"""Exploring a grid of rooms with a laser: always to the nearest one that has not been entered.

The frontier is the edge of the rooms that it has been in. It takes a wall that it has not seen to
be open, so it looks for doors just where they would shorten its path.
"""

import math
import threading
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...envs.core import colours
from ...envs.core.agent_spec import AgentSpec
from ...envs.core.drawing import Canvas, Panel
from ...envs.maps.distances import march
from ...envs.maps.grid import Grid
from ...envs.sim.chassis import Chassis
from ...utils.geometry import bearing, clip, direction, dot
from ...utils.heap import push_item
from ...utils.jit import BoundKernel, Record, kernel, record_type
from ...utils.settings import Settings, setting
from ..core.agent import Agent, Arrays, State
from ..core.states import Ranges
from ..navigation.costmaps import INFLATION_RADII, bounded, slope, stamp, traversal_costs
from ..navigation.steering import Tracking, track

_EXPLORER = record_type(position="c16", rest="i8", error="f8")
_STEPS_BETWEEN_PLANS, _LOOKAHEAD_CELLS = 5, 3
_TRUSTED_RANGE = 0.9  # m; beyond it the noise would thicken the walls
_ON_AN_ECHO = 215  # a level of the costmap that another echo would hardly raise


@dataclass(frozen=True)
class RoomSettings(Settings):
    """The arguments of `frontier` on DoorMaze. No sensor tells it the first two."""

    room_side: float = setting(0.7, "The size of the rooms, in m.", 0.2, 10)
    entry_depth: float = setting(0.06, "How far inside a room it must be, in m.", 0, 0.09)
    caution: float = setting(0.1, "What its plan pays extra for floor beside a wall.", 0, 10)
    steering: float = setting(50.0, "The curvature for each radian off course, in 1/m.", 1, 1000)
    margin: float = setting(0.15, "The gap that it keeps, in robot radii.", -0.5, 0.5)
    backwards: bool = setting(False, "Drive backwards where that saves turning. It is then blind.")


class _Constants(NamedTuple):
    chassis: Chassis
    grid: Grid
    side: float
    depth: float
    size: complex  # of the floor, which begins at 0
    beams: np.ndarray  # unit vectors
    half_range: float
    laser: int  # the first columns of the observation
    odometry: int
    crossings: np.ndarray
    gains: Tracking
    backwards: bool


class RoomExplorer(Agent):
    """Its state is a record, the rooms entered, a costmap and the cost to go."""

    def __init__(self, spec: AgentSpec, seed: int | None = None, **arguments: Any) -> None:
        settings = RoomSettings.from_arguments(arguments, "The agent frontier")
        super().__init__(spec, seed)
        sensors, radius = spec.sensors, spec.robot.radius
        laser, odometry = sensors.declared["laser"], sensors.slices["odometry"].start
        width, height = sensors.high[odometry : odometry + 2].tolist()
        cell = 2 * radius / 3
        self.grid = Grid.covering((0, 0, width, height), cell, margin=cell)
        self._rooms = tuple(max(round(it / settings.room_side), 1) for it in (height, width))
        costs = traversal_costs(radius, (1 + settings.margin) * radius, cell, settings.caution)
        self._constants = _Constants(
            chassis=spec.chassis,
            grid=self.grid,
            side=settings.room_side,
            depth=settings.entry_depth,
            size=complex(width, height),
            beams=np.exp(1j * laser.angles),
            half_range=laser.max_range / 2,
            laser=sensors.slices["laser"].start,
            odometry=odometry,
            crossings=cell * costs,
            gains=Tracking(along=0.0, across=0.0, heading=settings.steering, lead=0.0),
            backwards=settings.backwards,
        )
        self._kernels: dict[int, Any] = {}  # by thread, each with its own room to work in

    def initial_state(self, seeds: np.ndarray) -> State:
        count, cells = len(seeds), (self.grid.rows, self.grid.columns)
        costmaps, fields = np.zeros((count, *cells), np.uint8), np.zeros((count, *cells), "f4")
        return np.zeros(count, _EXPLORER), np.zeros((count, *self._rooms), bool), costmaps, fields

    def state_ranges(self) -> Ranges:
        return {3: None}

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        if (thread := threading.get_ident()) not in self._kernels:
            settled = np.zeros((self.grid.rows, self.grid.columns), bool)
            heap = np.zeros(5 * settled.size, np.int64)
            self._kernels[thread] = BoundKernel(_explore, self._constants, settled, heap)
        self._kernels[thread].run((observations, tuple(state), actions, rows))

    def subgoals(self, state: State, rows: np.ndarray) -> tuple[np.ndarray]:
        """Return the bearing of each robot's path."""
        return (state[0]["error"][rows],)

    def panels_for(self, state: State) -> list[Panel]:
        return [Panel("Its map", partial(_draw, self.grid, state), bounds=self.grid.bounds)]


def _draw(grid: Grid, state: State, canvas: Canvas) -> None:
    shade, position = (state[2][0, :, :, None] / 255) ** 3, state[0]["position"][0]
    canvas.image((1 - shade) * colours.PAPER + shade * colours.INK, grid.bounds)
    canvas.disc((position.real, position.imag), 4 * canvas.pixel, colours.BLUE)


@kernel
def _in_cells(grid: Grid, position: complex) -> complex:
    return (position - complex(grid.x0, grid.y0)) * (1 / grid.cell)


@kernel
def _room_of(
    constants: _Constants, entered: np.ndarray, x: float, y: float
) -> tuple[int, int, float]:
    """Return a room's row and column, and how far inside it a position is."""
    side = constants.side
    row, column = bounded(y / side, entered.shape[0]), bounded(x / side, entered.shape[1])
    return row, column, side / 2 - max(abs(x - (column + 0.5) * side), abs(y - (row + 0.5) * side))


@kernel
def _plan(
    constants: _Constants,
    explorer: Record,
    maps: tuple[np.ndarray, np.ndarray, np.ndarray],
    settled: np.ndarray,
    heap: np.ndarray,
) -> None:
    """Spread the cost to go from a band of cells just inside each new room."""
    (entered, costmap, field), grid, size = maps, constants.grid, 0
    for row in range(grid.rows):
        for column in range(grid.columns):
            x, y = grid.x0 + (column + 0.5) * grid.cell, grid.y0 + (row + 0.5) * grid.cell
            room_row, room_column, depth = _room_of(constants, entered, x, y)
            is_entered = entered[room_row, room_column]
            beyond = -1.0 if is_entered else (depth - constants.depth) / grid.cell
            is_edge = min(row, column) == 0 or row == grid.rows - 1 or column == grid.columns - 1
            settled[row, column], field[row, column] = is_edge or beyond >= 2.5, math.inf
            if 1 <= beyond < 2.5 and not costmap[row, column] and not is_edge:
                field[row, column] = 0.0
                size = push_item(heap, size, field[row, column], row * grid.columns + column)
    at = _in_cells(grid, explorer.position)
    cell = bounded(at.imag, grid.rows) * grid.columns + bounded(at.real, grid.columns)
    march(field, settled, costmap, constants.crossings, heap, size, (cell, 4 * grid.cell))
    explorer.rest = _STEPS_BETWEEN_PLANS


@kernel
def _explore(constants: _Constants, settled: np.ndarray, heap: np.ndarray, arrays: Arrays) -> None:
    observations, (explorers, all_entered, costmaps, fields), actions, rows = arrays
    grid, reach = constants.grid, INFLATION_RADII * constants.chassis.radius / constants.grid.cell
    for row in rows:
        seen, explorer = observations[row], explorers[row]
        entered, costmap = all_entered[row], costmaps[row]
        x, y = clip(seen[constants.odometry], -1, 1), clip(seen[constants.odometry + 1], -1, 1)
        position = complex((x + 1) * constants.size.real, (y + 1) * constants.size.imag) * 0.5
        explorer.position, forward = position, direction(seen[constants.odometry + 2] * math.pi)
        for beam in range(len(constants.beams)):
            distance = (seen[constants.laser + beam] + 1) * constants.half_range
            at = _in_cells(grid, position + distance * forward * constants.beams[beam])
            level = costmap[bounded(at.imag, grid.rows), bounded(at.real, grid.columns)]
            if distance < _TRUSTED_RANGE and level < _ON_AN_ECHO:
                stamp(costmap, at, reach)
        room_row, room_column, depth = _room_of(constants, entered, position.real, position.imag)
        explorer.rest -= 1
        if depth > constants.depth + 0.002 and not entered[room_row, room_column]:
            entered[room_row, room_column], explorer.rest = True, 0
        if explorer.rest <= 0:
            _plan(constants, explorer, (entered, costmap, fields[row]), settled, heap)
        here = ahead = _in_cells(grid, position)
        for _ in range(2 * _LOOKAHEAD_CELLS):
            ahead += 0.5 * slope(fields[row], ahead, grid.cell)[1]
        is_backing = constants.backwards and dot(forward, ahead - here) < 0
        error = bearing(-forward if is_backing else forward, ahead - here)
        # With its path straight behind, it must not change its mind about which way to turn.
        explorer.error = math.copysign(error, explorer.error) if abs(error) > 2.5 else error
        track(explorer.error, constants.gains, constants.chassis, actions[row])
        if is_backing:
            actions[row, 0], actions[row, 1] = -actions[row, 1], -actions[row, 0]
