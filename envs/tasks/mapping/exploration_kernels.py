"""The exploration task's compiled step. A node is a robot, or the base, which comes last."""

import math
from typing import NamedTuple

import numpy as np

from ....utils.jit import Record, kernel, record_type
from ....utils.union_find import join, root, separate
from ...core.worlds import State
from ...maps.grid import UNKNOWN
from ...sim.rays import in_sight
from .ground_truth import count_cell
from .kernels import SUCCESS_COVERAGE, Constants, grid_of, read_map_view
from .mappers import Notebook, merge_cells, merge_note, note_probabilistic

BLOCKS = 6
"""The overview has this many along each side."""
USUAL_STEPS = 2000

NODE = record_type(
    version="i8",  # nodes whose versions are equal have equal maps
    known="i8",  # cells
    delivered="i8",  # the cells that it knows the base to have
    known_in=("i4", (BLOCKS**2,)),
)
BASE = record_type(
    x="f8", y="f8", cells_in=("i4", (BLOCKS**2,)), total_coverage="f8", total_linked="f8"
)
_REPORTED_REWARD, _FOUND_REWARD, _COLLISION_PENALTY = 100.0, 20.0, 0.1


class Values(NamedTuple):
    """The per-world state of the exploration task. A robot may know only `cells` and `nodes`."""

    room: np.ndarray  # kernels.ROOM
    base: np.ndarray  # BASE
    cells: np.ndarray  # (nodes, cells) MAP_CELL. Only the base's have their truth.
    nodes: np.ndarray  # (nodes,) NODE
    scores: np.ndarray  # SCORE, of the base's map
    finders: np.ndarray  # (cells,) 1 + the robot that first noted it
    notes: np.ndarray  # (cells,) NOTE, which are empty between steps
    noted_cells: np.ndarray
    noted_count: np.ndarray
    groups: np.ndarray  # (nodes,) the lowest node that links join it to


@kernel
def block_of(room: Record, cell: int) -> int:
    """Return the part of the overview in which a cell lies."""
    row, column = divmod(cell, room.columns)
    return row * BLOCKS // room.rows * BLOCKS + column * BLOCKS // room.columns


@kernel
def _find_groups(state: State, values: Values, reach: float, w: int) -> None:
    groups, base, n_robots = values.groups[w], values.base[w], state.robots.shape[1]
    separate(groups)
    for i in range(n_robots):
        robot = state.robots[w, i]
        for j in range(i):
            if state.links[w, i, j] < math.inf:
                join(groups, i, j)
        squared = (robot.x - base.x) ** 2 + (robot.y - base.y) ** 2
        if squared < reach**2 and (
            squared < 1e-12 or in_sight(state.worlds[w].walls, robot.x, robot.y, base.x, base.y)
        ):
            join(groups, i, n_robots)
    for node in range(len(groups)):
        groups[node] = root(groups, node)


@kernel
def _count_change(state: State, values: Values, w: int, node: int, cell: int, sign: int) -> None:
    """Take a cell out of a node's totals before it changes, and put it back afterwards."""
    own, score = values.cells[w, node, cell], values.scores[w]
    if own.value != UNKNOWN:
        values.nodes[w, node].known += sign
        values.nodes[w, node].known_in[block_of(values.room[w], cell)] += sign
        if node == state.robots.shape[1]:
            before = score.floor_found + score.walls_found
            count_cell(score, own, sign)
            gained = (score.floor_found + score.walls_found - before) / score.targets
            time_left = max(1 - (state.worlds[w].steps - 1) / USUAL_STEPS, 0.1)
            state.rewards[w, values.finders[w, cell] - 1].reported += (
                _REPORTED_REWARD * gained * time_left
            )


@kernel
def _merge_from(state: State, values: Values, w: int, node: int, source: int) -> None:
    ours, theirs = values.nodes[w, node], values.nodes[w, source]
    ours.delivered = max(ours.delivered, theirs.delivered)
    for cell in range(values.room[w].rows * values.room[w].columns):
        own, other = values.cells[w, node, cell], values.cells[w, source, cell]
        if own.log_odds != other.log_odds or own.misses != other.misses:
            _count_change(state, values, w, node, cell, -1)
            merge_cells(own, other)
            _count_change(state, values, w, node, cell, 1)


@kernel
def _merge_maps(state: State, values: Values, w: int) -> None:
    """Give every node all that its group knows. A group that has stayed together costs nothing."""
    nodes, groups = values.nodes[w], values.groups[w]
    for node in range(len(nodes)):
        if nodes[node].version != nodes[groups[node]].version:
            _merge_from(state, values, w, groups[node], node)
            nodes[groups[node]].version = -1
    for node in range(len(nodes)):
        if nodes[node].version != nodes[groups[node]].version:
            _merge_from(state, values, w, node, groups[node])
    for node in range(len(nodes)):
        nodes[node].version = (state.worlds[w].steps + 1) * len(nodes) + groups[node]


@kernel
def _broadcast(state: State, values: Values, w: int, i: int) -> None:
    """Move a robot's notes into the map of each node in its group."""
    groups = values.groups[w]
    for cell in values.noted_cells[w, : values.noted_count[w, 0]]:
        note = values.notes[w, cell]
        hits, misses = note.hits, note.misses
        if not values.finders[w, cell]:
            values.finders[w, cell] = i + 1
            state.rewards[w, i].found += _FOUND_REWARD / values.scores[w].targets
        for node in range(len(groups)):
            if groups[node] == groups[i]:
                own, note.hits, note.misses = values.cells[w, node, cell], hits, misses
                # Most notes are of floor that is long known, and change nothing.
                if hits or own.value == UNKNOWN or own.log_odds > 0:
                    _count_change(state, values, w, node, cell, -1)
                    merge_note(own, note, False)
                    _count_change(state, values, w, node, cell, 1)
                else:
                    merge_note(own, note, False)
    values.noted_count[w, 0] = 0


@kernel
def _report(state: State, values: Values, w: int, linked: int) -> None:
    result, score, base = state.results[w], values.scores[w], values.base[w]
    steps = state.worlds[w].steps
    result.coverage = (score.floor_found + score.walls_found) / score.targets
    result.map_precision = score.marked_solid / score.marked if score.marked else 1.0
    result.is_success = result.coverage >= SUCCESS_COVERAGE
    result.mean_coverage, result.linked = result.coverage, linked / state.robots.shape[1]
    if steps:
        base.total_coverage += result.coverage
        base.total_linked += result.linked
        result.mean_coverage, result.linked = base.total_coverage / steps, base.total_linked / steps


@kernel
def step(state: State, values: Values, constants: Constants, ids: np.ndarray) -> None:
    """Merge the maps that links join, add the readings, and show each robot its own map."""
    n_robots = state.robots.shape[1]
    mapper, side, spacing = constants.mapper, constants.view_side, constants.view_spacing
    for w in ids:
        grid, base, groups = grid_of(values.room[w], constants), values.base[w], values.groups[w]
        _find_groups(state, values, constants.radio_range, w)
        _merge_maps(state, values, w)
        notebook = Notebook(grid, values.notes[w], values.noted_cells[w], values.noted_count[w])
        for i in range(n_robots):
            note_probabilistic(notebook, mapper, state.readings[w, i], state.worlds[w].noise_level)
            _broadcast(state, values, w, i)
        linked = 0
        for i in range(n_robots):
            reading, node = state.readings[w, i], values.nodes[w, i]
            reading.linked[0] = is_linked = groups[i] == groups[n_robots]
            node.delivered, linked = node.known if is_linked else node.delivered, linked + is_linked
            reading.unreported[0] = (node.known - node.delivered) / (grid.rows * grid.columns)
            reading.base[0] = base.x - constants.origin_x
            reading.base[1] = base.y - constants.origin_y
            for block in range(BLOCKS**2):
                cells = base.cells_in[block]
                reading.map_overview[block] = node.known_in[block] / cells if cells else 1.0
            read_map_view(values.cells[w, i], grid, side, spacing, reading)
            state.rewards[w, i].collision = -_COLLISION_PENALTY * state.robots[w, i].bumps
        _report(state, values, w, linked)
