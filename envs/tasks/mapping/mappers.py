"""The swarm's shared map, and the two ways of building it from readings alone.

A robot first notes its findings for itself. They reach the shared map when it has a link.
"""

import math
from typing import NamedTuple

import numpy as np

from ....utils.geometry import wrap_angle
from ....utils.jit import Record, kernel, record_type
from ...maps.grid import FREE, OCCUPIED, UNKNOWN, Grid, cell_at, on_grid
from ...robots.readings import interpolate

ECHO_DEPTH = 0.004
"""An echo is noted this far inside the wall, so that noise seldom puts it in a free cell."""

MAP_CELL = record_type(log_odds="f4", misses="u1", value="u1", truth="u1")
NOTE = record_type(hits="u1", misses="u1")

_ECHO_COUNTS = 120.0  # above the ambient reading
_HIT_LOG_ODDS = 1.0
_MISS_LOG_ODDS = -0.4
# A beam sweeps a sliver of its cell, and a robot can stand in a cell that also holds a wall.
# Misses are therefore far from independent, and only the first few count.
_MISSES_THAT_COUNT = 4
_MOST_NOTED = 255

# The report's table 2.2: the neighbour that each sensor marks, in eighths of a turn.
_COMPASS_SENSOR_TURNS = np.array([0, -1, -2, 4, 4, 2, 1, 0])
_COMPASS_STEPS = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)])
_COMPASS_TOLERANCES = np.radians([10.0, 5.0])


class Mapper(NamedTuple):
    """The model of the robot's body and sensors by which readings are mapped."""

    radius: float
    ir_angles: np.ndarray
    ir_cos: np.ndarray
    ir_sin: np.ndarray
    ir_distances: np.ndarray
    ir_counts: np.ndarray
    ambient_counts: float
    bearing_error: float


class Notebook(NamedTuple):
    """One robot's findings that have not reached the shared map."""

    grid: Grid  # in the frame of the raw readings
    notes: np.ndarray  # a NOTE for each cell
    cells: np.ndarray  # the cells that have notes...
    length: np.ndarray  # ...and how many there are, as an array of one


@kernel
def _note(notebook: Notebook, row: int, column: int, hit: bool, replace: bool) -> None:
    if not on_grid(notebook.grid, row, column):
        return
    cell = row * notebook.grid.columns + column
    note = notebook.notes[cell]
    if note.hits == 0 and note.misses == 0:
        notebook.cells[notebook.length[0]] = cell
        notebook.length[0] += 1
    if replace:
        note.hits = note.misses = 0
    if hit:
        note.hits = min(note.hits + 1, _MOST_NOTED)
    else:
        note.misses = min(note.misses + 1, _MOST_NOTED)


@kernel
def _is_echo(mapper: Mapper, counts: float, noise_level: float) -> bool:
    return counts > _ECHO_COUNTS + noise_level * mapper.ambient_counts


@kernel
def _may_be_teammate(mapper: Mapper, reading: Record, angle: float, noise_level: float) -> bool:
    """Tell from the range and bearing board whether a robot could be in an IR beam."""
    width = 2 * math.pi / len(reading.range_bearing)
    for sector in range(len(reading.range_bearing)):
        distance = reading.range_bearing[sector]
        if distance <= 2 * mapper.radius + mapper.ir_distances[-1]:
            half_width = math.asin(min(mapper.radius / distance, 1.0))
            doubt = width / 2 + noise_level * mapper.bearing_error
            if abs(wrap_angle(angle - sector * width)) <= half_width + doubt:
                return True
    return False


@kernel
def note_probabilistic(
    notebook: Notebook, mapper: Mapper, reading: Record, noise_level: float
) -> None:
    """Note a hit where each IR echo lies, unless it may be a teammate's, and a miss elsewhere."""
    x, y, heading = reading.pose[0], reading.pose[1], reading.pose[2]
    grid, cos, sin = notebook.grid, math.cos(heading), math.sin(heading)
    row, column = cell_at(grid, x, y)
    _note(notebook, row, column, False, False)
    for beam in range(len(reading.ir)):
        counts = reading.ir[beam]
        hit = _is_echo(mapper, counts, noise_level)
        if hit and _may_be_teammate(mapper, reading, mapper.ir_angles[beam], noise_level):
            continue
        # With no echo, the floor is known to be clear only as far as an echo would be sure.
        reach = mapper.ir_distances[-2]
        if hit:
            reach = interpolate(counts, mapper.ir_counts, mapper.ir_distances) + ECHO_DEPTH
        ahead, leftward = mapper.ir_cos[beam], mapper.ir_sin[beam]
        end_x = x + (mapper.radius + reach) * (ahead * cos - leftward * sin)
        end_y = y + (mapper.radius + reach) * (ahead * sin + leftward * cos)
        row, column = cell_at(grid, end_x, end_y)
        _note(notebook, row, column, hit, False)


@kernel
def note_compass(notebook: Notebook, mapper: Mapper, reading: Record, noise_level: float) -> None:
    """Note the robot's cell and, near one of eight headings, the neighbours with an echo.

    This is the report's section 2.3. Like it, it takes other robots for obstacles.
    """
    row, column = cell_at(notebook.grid, reading.pose[0], reading.pose[1])
    _note(notebook, row, column, False, True)
    point = math.floor(reading.pose[2] / (math.pi / 4) + 0.5)
    if abs(reading.pose[2] - point * math.pi / 4) > _COMPASS_TOLERANCES[point % 2]:
        return
    for beam in range(len(reading.ir)):
        if _is_echo(mapper, reading.ir[beam], noise_level):
            east, north = _COMPASS_STEPS[(point + _COMPASS_SENSOR_TURNS[beam]) % 8]
            _note(notebook, row + north, column + east, True, True)


@kernel
def merge_note(cell: Record, note: Record, compass: bool) -> None:
    """Move a note into the shared map: the last word for the compass, or else log-odds."""
    if compass:
        cell.value = OCCUPIED if note.hits else FREE
    else:
        misses = min(note.misses, _MISSES_THAT_COUNT - cell.misses)
        cell.misses += misses
        cell.log_odds += _HIT_LOG_ODDS * note.hits + _MISS_LOG_ODDS * misses
        cell.value = OCCUPIED if cell.log_odds > 0 else FREE
    note.hits = note.misses = 0


@kernel
def merge_cells(cell: Record, other: Record) -> None:
    """Take the higher count of hits, and of misses. Hearing the same news twice changes nothing."""
    own_hits = round((cell.log_odds - _MISS_LOG_ODDS * cell.misses) / _HIT_LOG_ODDS)
    other_hits = round((other.log_odds - _MISS_LOG_ODDS * other.misses) / _HIT_LOG_ODDS)
    if other_hits >= own_hits and other.misses >= cell.misses:
        cell.log_odds, cell.misses = other.log_odds, other.misses
    elif other_hits > own_hits or other.misses > cell.misses:
        cell.misses = max(cell.misses, other.misses)
        cell.log_odds = _HIT_LOG_ODDS * max(own_hits, other_hits) + _MISS_LOG_ODDS * cell.misses
    if other.value != UNKNOWN:
        cell.value = OCCUPIED if cell.log_odds > 0 else FREE
