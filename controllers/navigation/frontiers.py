"""A robot's copy of the map, pieced together from its local views, and paths to its frontiers."""

import math
from typing import NamedTuple

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.maps.grid import FREE, OCCUPIED, UNKNOWN, Grid, cell_at, centre_of, on_grid
from ...envs.maps.layout import Bounds
from ...envs.maps.search import expand
from ...utils.jit import Record, kernel, record_type

KNOWN_CELL = record_type(value="u1", tries="u1", queued="?")

_VALUE_OF_VIEW = np.array([FREE, UNKNOWN, OCCUPIED], np.uint8)
# Some cells can never be mapped. Each search that picks one spends patience, most when it is near.
_PATIENCE = 60
_TRIES_WHEN_NEAR = 10
_NEAR_STEPS = 2
_ELBOW_ROOM = 0.8  # m from the team, beyond which it pushes no more


class Pose(NamedTuple):
    """A robot's position, and the unit vector of its heading."""

    x: float
    y: float
    cos: float
    sin: float


class MappingSensors(NamedTuple):
    """What kernels need of a mapping robot's sensors."""

    bounds: Bounds
    grid: Grid
    ir_angles: np.ndarray
    ir_counts: np.ndarray
    ir_distances: np.ndarray
    radio_range: float
    sectors: np.ndarray  # the unit vector of each of the radio's
    view_side: int
    view_spacing: float

    @classmethod
    def of(cls, spec: AgentSpec, channel: str) -> "MappingSensors":
        """The range of `channel`, which begins with x and y, gives the bounds."""
        sensors, at = spec.sensors, spec.sensors.slices[channel]
        ir, radio, view = (sensors.declared[name] for name in ("ir", "range_bearing", "map_view"))
        bounds = (*sensors.low[at][:2].tolist(), *sensors.high[at][:2].tolist())
        angles = 2 * np.pi * np.arange(radio.size) / radio.size
        return cls(
            bounds=bounds,
            grid=Grid.covering(bounds, view.cell_size, margin=0.01),
            ir_angles=ir.angles,
            ir_counts=ir.counts,
            ir_distances=ir.distances,
            radio_range=radio.max_range,
            sectors=np.cos(angles) + 1j * np.sin(angles),
            view_side=view.side,
            view_spacing=view.spacing,
        )


class FrontierCosts(NamedTuple):
    """What makes one frontier better than another. Costs are in metres of driving."""

    team_x: float
    team_y: float
    pull: float  # the cost of each metre from the team
    repulsion: float  # and of each metre nearer to it
    turning_back: float
    curiosity: float  # the cost of a part of the layout that is wholly mapped
    overview: np.ndarray  # of a square of such parts, from -1 to 1. It may be empty.
    waypoint_steps: int
    home: int  # the flat cell to go to in place of a frontier, or -1


@kernel
def remember_view(
    known: np.ndarray,
    grid: Grid,
    pose: Pose,
    view: np.ndarray,
    side: int,
    spacing: float,
    may_forget: bool,
) -> None:
    """Copy the samples of a `MapView` into the cells that they came from."""
    for i in range(side):
        for j in range(side):
            ahead, leftward = (side // 2 - i) * spacing, (side // 2 - j) * spacing
            x = pose.x + ahead * pose.cos - leftward * pose.sin
            y = pose.y + ahead * pose.sin + leftward * pose.cos
            row, column = cell_at(grid, x, y)
            if on_grid(grid, row, column):
                level = min(max(int(view[i * side + j] + 1.5), 0), 2)
                if _VALUE_OF_VIEW[level] != UNKNOWN or may_forget:
                    known[row, column].value = _VALUE_OF_VIEW[level]


@kernel
def _needs_a_visit(cell: Record, grid: Grid, row: int, column: int) -> bool:
    # The outermost cells hold the outer wall, so a free one is a gap in the map.
    on_rim = row == 0 or column == 0 or row == grid.rows - 1 or column == grid.columns - 1
    return cell.tries < _PATIENCE and (cell.value == UNKNOWN or on_rim)


@kernel
def _cost(grid: Grid, node: Record, pose: Pose, costs: FrontierCosts) -> float:
    x, y = centre_of(grid, node.row, node.column)
    dx, dy = x - pose.x, y - pose.y
    alignment = (dx * pose.cos + dy * pose.sin) / (math.sqrt(dx * dx + dy * dy) + 1e-9)
    from_team = math.sqrt((x - costs.team_x) ** 2 + (y - costs.team_y) ** 2)
    turning = costs.turning_back * (1 - alignment) / 2
    cost = node.steps * grid.cell + turning + costs.pull * from_team
    side = int(math.sqrt(len(costs.overview)))
    if side > 0:
        part = node.row * side // grid.rows * side + node.column * side // grid.columns
        cost += costs.curiosity * (costs.overview[part] + 1) / 2
    return cost + costs.repulsion * max(_ELBOW_ROOM - from_team, 0.0)


@kernel
def find_frontier(
    known: np.ndarray, grid: Grid, pose: Pose, costs: FrontierCosts, queue: np.ndarray
) -> tuple[float, float, float]:
    """Search breadth first for the best unmapped cell. The queue's length bounds the cost.

    Return a point a little way along the path, and the path's length: infinite if there is none.
    """
    row, column = cell_at(grid, pose.x, pose.y)
    first = queue[0]
    first.row, first.column = min(max(row, 0), grid.rows - 1), min(max(column, 0), grid.columns - 1)
    first.steps = 0
    known[first.row, first.column].queued = True
    k, end, best, lowest = 0, 1, 0, math.inf
    while k < end and queue[k].steps * grid.cell < lowest:
        node = queue[k]
        cell = known[node.row, node.column]
        is_wanted = node.row * grid.columns + node.column == costs.home
        is_wanted |= costs.home < 0 and _needs_a_visit(cell, grid, node.row, node.column)
        if k > 0 and is_wanted:
            cost = _cost(grid, node, pose, costs)
            if cost < lowest:
                best, lowest = k, cost
        if k == 0 or cell.value == FREE:
            end = expand(grid, known, queue, k, end)
        k += 1
    for node in queue[:end]:
        known[node.row, node.column].queued = False
    if best == 0:
        return pose.x, pose.y, math.inf
    goal = waypoint = queue[best]
    while waypoint.steps > costs.waypoint_steps:
        waypoint = queue[waypoint.parent]
    if costs.home < 0:
        known[goal.row, goal.column].tries += _TRIES_WHEN_NEAR if goal.steps <= _NEAR_STEPS else 1
    x, y = centre_of(grid, waypoint.row, waypoint.column)
    return x, y, goal.steps * grid.cell
