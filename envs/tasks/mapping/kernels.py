"""The mapping task's compiled step."""

import math
from typing import NamedTuple

import numpy as np

from ....utils.jit import Record, inlined_kernel, kernel, record_type
from ....utils.union_find import join, separate, tally
from ...core.worlds import State
from ...maps.grid import OCCUPIED, Grid, cell_at, on_grid
from .ground_truth import count_cell
from .mappers import Mapper, Notebook, merge_note, note_compass, note_probabilistic

SUCCESS_COVERAGE = 0.9
BEST_LINK_DISTANCE = 0.4
"""Where the report's planned link reward peaks: the signal is taken to fade from here on."""

_VIEW_OF_VALUE = np.array([0.5, 1.0, 0.0])  # unknown, occupied, free
_REWARD_FOR_WHOLE_MAP = 100.0
_UNLINKED_PENALTY = 0.005
_COLLISION_PENALTY = 0.1

TOTALS = record_type(connected="f8", link_quality="f8", paper_fitness="f8")
ROOM = record_type(x0="f8", y0="f8", columns="i8", rows="i8", bottom="f8", height="f8")


class Values(NamedTuple):
    """The per-world state of the mapping task."""

    room: np.ndarray  # ROOM: the map's grid and the layout's extent, which differ within a set
    cells: np.ndarray  # (cells,) MAP_CELL, with room for the largest map
    scores: np.ndarray  # SCORE
    totals: np.ndarray  # TOTALS: sums over the steps so far
    notes: np.ndarray  # (robots, cells) NOTE
    noted_cells: np.ndarray  # (robots, cells)
    noted_count: np.ndarray  # (robots, 1)
    groups: np.ndarray  # (2, robots): the label of each robot's radio group, and each label's size


class Constants(NamedTuple):
    """The parameters of the mapping task, which all worlds share."""

    mapper: Mapper
    cell_size: float
    compass: bool
    always_share: bool
    radio_range: float
    view_side: int
    view_spacing: float
    origin_x: float  # from which raw readings of positions count
    origin_y: float


@kernel
def _find_groups(links: np.ndarray, labels: np.ndarray, sizes: np.ndarray) -> tuple[int, int]:
    """Return the number of groups that links join, and the largest one's label."""
    separate(labels)
    for i in range(len(links)):
        for j in range(i):
            if links[i, j] < math.inf:
                join(labels, i, j)
    return tally(labels, sizes)


@kernel
def _share(notebook: Notebook, cells: np.ndarray, score: Record, compass: bool) -> int:
    """Empty a notebook into the shared map. Return the net number of cells that it put right."""
    before = score.floor_found + score.walls_found
    for k in range(notebook.length[0]):
        cell = cells[notebook.cells[k]]
        count_cell(score, cell, -1)
        merge_note(cell, notebook.notes[notebook.cells[k]], compass)
        count_cell(score, cell, 1)
    notebook.length[0] = 0
    return score.floor_found + score.walls_found - before


@inlined_kernel
def read_map_view(
    cells: np.ndarray, grid: Grid, side: int, spacing: float, reading: Record
) -> None:
    """Sample the map round the robot, front row first and left to right, as it faces."""
    cos, sin = math.cos(reading.pose[2]), math.sin(reading.pose[2])
    for i in range(side):
        for j in range(side):
            ahead, leftward = (side // 2 - i) * spacing, (side // 2 - j) * spacing
            x = reading.pose[0] + ahead * cos - leftward * sin
            y = reading.pose[1] + ahead * sin + leftward * cos
            row, column = cell_at(grid, x, y)
            is_inside = on_grid(grid, row, column)
            value = cells[row * grid.columns + column].value if is_inside else OCCUPIED
            reading.map_view[i * side + j] = _VIEW_OF_VALUE[value]


@kernel
def _link_terms(links: np.ndarray, reach: float) -> tuple[float, float]:
    """Return a robot's `coms` of equation 2, and the smooth reward of the report's section 4.2.

    The first is the mean distance to all robots in range, as a share of the range. The second
    rises with the nearest one's distance, and falls back to 0 at the end of the range.
    """
    if len(links) == 1:
        return 1.0, 1.0
    total, count, nearest = 0.0, 0, reach
    for distance in links:
        if distance < math.inf:
            total, count, nearest = total + distance, count + 1, min(nearest, distance)
    fading = (reach - nearest) / (reach - BEST_LINK_DISTANCE)
    return total / max(count, 1) / reach, min(nearest / BEST_LINK_DISTANCE, fading)


@kernel
def _motion_fitness(wheels: np.ndarray, ir: np.ndarray, full_scale: float) -> float:
    """Return the report's equation 3, with wheel commands scaled to [0, 1]."""
    left, right = (wheels[0] + 1.0) / 2, (wheels[1] + 1.0) / 2
    strongest = 0.0
    for counts in ir:
        strongest = max(strongest, counts / full_scale)
    return (left + right) / 2 * (1 - math.sqrt(abs(left - right))) * (1 - strongest)


@kernel
def _report(state: State, values: Values, constants: Constants, w: int, connected: bool) -> None:
    result, score, totals = state.results[w], values.scores[w], values.totals[w]
    steps, n_robots = state.worlds[w].steps, state.robots.shape[1]
    result.coverage = (score.floor_found + score.walls_found) / score.targets
    result.map_precision = score.marked_solid / score.marked if score.marked else 1.0
    result.map_recall = score.walls_found / score.walls
    result.is_success = result.coverage >= SUCCESS_COVERAGE
    if steps == 0:
        result.connected = connected
        return
    totals.connected += connected
    full_scale = constants.mapper.ir_counts[0]
    for i in range(n_robots):
        coms, link_quality = _link_terms(state.links[w, i], constants.radio_range)
        along_room = (state.robots[w, i].y - values.room[w].bottom) / values.room[w].height
        motion = _motion_fitness(state.wheels[w, i], state.readings[w, i].ir[:], full_scale)
        totals.paper_fitness += motion * coms * along_room / n_robots
        totals.link_quality += link_quality / n_robots
    result.connected = totals.connected / steps
    result.link_quality = totals.link_quality / steps
    result.paper_fitness = totals.paper_fitness / steps


@kernel
def grid_of(room: Record, constants: Constants) -> Grid:
    """Return a world's grid, in the frame of the raw readings."""
    x0, y0 = room.x0 - constants.origin_x, room.y0 - constants.origin_y
    return Grid(x0, y0, constants.cell_size, room.columns, room.rows)


@kernel
def step(state: State, values: Values, constants: Constants, ids: np.ndarray) -> None:
    """Add each robot's readings to the map, and show it the map round it."""
    mapper, side, spacing = constants.mapper, constants.view_side, constants.view_spacing
    for w in ids:
        grid = grid_of(values.room[w], constants)
        world, robots, score = state.worlds[w], state.robots[w], values.scores[w]
        labels, sizes = values.groups[w, 0], values.groups[w, 1]
        n_groups, largest = _find_groups(state.links[w], labels, sizes)
        has_network = len(robots) == 1 or sizes[largest] > 1
        for i in range(len(robots)):
            reading, reward = state.readings[w, i], state.rewards[w, i]
            reading.linked[0] = linked = has_network and labels[i] == largest
            noted, count = values.noted_cells[w, i], values.noted_count[w, i]
            notes = Notebook(grid, values.notes[w, i], noted, count)
            if constants.compass:
                note_compass(notes, mapper, reading, world.noise_level)
            else:
                note_probabilistic(notes, mapper, reading, world.noise_level)
            if linked or constants.always_share:
                gained = _share(notes, values.cells[w], score, constants.compass)
                reward.coverage = _REWARD_FOR_WHOLE_MAP * gained / score.targets
            reward.link = 0.0 if linked else -_UNLINKED_PENALTY
            reward.collision = -_COLLISION_PENALTY * robots[i].bumps
        for i in range(len(robots)):
            read_map_view(values.cells[w], grid, side, spacing, state.readings[w, i])
        _report(state, values, constants, w, n_groups == 1)
