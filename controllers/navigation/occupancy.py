"""The map: a list of echoes, and the costmap that is painted round them. It follows the robot."""

from ...envs.maps.grid import Grid
from ...envs.sim.chassis import STEP_SECONDS
from ...utils.geometry import length
from ...utils.jit import Record, kernel
from .costmaps import INFLATION_RADII, bounded, stamp
from .memory import MAP_CELLS, MAX_POINTS, PAST_SCANS, TILE_CELLS, Memory
from .scans import sees_past, wedge_at

_SIGHT_CELLS = MAP_CELLS // 4
_CLOSE_RADII = 5.0  # Nearer than this, a cell keeps a point for each of its quarters.
# Beams that are more cells apart than this may pass on both sides of a thin post.
_RESOLVING_CELLS = 2.0
# Among people, a point with fewer sightings was probably one of them, and is soon forgotten.
_SURE_SIGHTINGS, _GLIMPSE_STEPS = 8, 15
_BARRIER_RADII = 100  # It lasts as long as driving this far takes.


@kernel
def grid_of(config: Record, pilot: Record) -> Grid:
    """Return where the map lies."""
    return Grid(pilot.corner.real, pilot.corner.imag, config.cell, MAP_CELLS, MAP_CELLS)


@kernel
def _in_cells(config: Record, pilot: Record, place: complex) -> complex:
    return (place - pilot.corner) * (1 / config.cell)


@kernel
def cell_of(config: Record, pilot: Record, place: complex) -> tuple[int, int]:
    """Return the row and column under a place, or the nearest ones."""
    at = _in_cells(config, pilot, place)
    return bounded(at.imag, MAP_CELLS), bounded(at.real, MAP_CELLS)


@kernel
def _quarter(config: Record, pilot: Record, place: complex) -> int:
    at = _in_cells(config, pilot, place)
    return 1 << (int(2 * at.real) & 1) + 2 * (int(2 * at.imag) & 1)


@kernel
def _footprint(config: Record, pilot: Record, place: complex) -> tuple[int, int, int, int]:
    """Return the first and last row and column whose cost a point raises."""
    at, reach = _in_cells(config, pilot, place), INFLATION_RADII * config.radius / config.cell
    rows = bounded(at.imag - reach, MAP_CELLS), bounded(at.imag + reach, MAP_CELLS)
    return (
        rows[0],
        rows[1],
        bounded(at.real - reach, MAP_CELLS),
        bounded(at.real + reach, MAP_CELLS),
    )


@kernel
def _paint(config: Record, memory: Memory, place: complex) -> None:
    """Raise the costs round a place."""
    reach = INFLATION_RADII * config.radius / config.cell
    stamp(memory.costmap, _in_cells(config, memory.pilot, place), reach)


@kernel
def add_point(config: Record, memory: Memory, place: complex, sightings: int) -> None:
    """Put a point on the map, if there is room."""
    pilot = memory.pilot
    if pilot.n_points < MAX_POINTS:
        memory.taken[cell_of(config, pilot, place)] |= _quarter(config, pilot, place) * (
            sightings > 0
        )
        point = memory.points[pilot.n_points]
        point.place, point.last_seen, point.sightings = place, pilot.steps, sightings
        point.was_missed = point.is_hidden = False
        pilot.n_points += 1
        _paint(config, memory, place)


@kernel
def _touches_stale(config: Record, pilot: Record, place: complex, mark: bool) -> bool:
    bottom, top, left, right = _footprint(config, pilot, place)
    touches = False
    for row in range(bottom // TILE_CELLS, top // TILE_CELLS + 1):
        for column in range(left // TILE_CELLS, right // TILE_CELLS + 1):
            pilot.stale_tiles[row, column] |= mark
            touches |= pilot.stale_tiles[row, column] > 0
    return touches


@kernel
def _remove(config: Record, memory: Memory, number: int) -> None:
    pilot, place = memory.pilot, complex(memory.points[number].place)
    memory.taken[cell_of(config, pilot, place)] &= 15 - _quarter(config, pilot, place)
    _touches_stale(config, pilot, place, True)
    pilot.n_points -= 1
    memory.points[number] = memory.points[pilot.n_points]


@kernel
def _explain_echoes(
    config: Record, memory: Memory, place: complex, wedge: int, distance: float
) -> None:
    """If every noisy echo became a point, walls would grow thicker for as long as they are seen."""
    noise = 3.5 * config.error
    spread = int(min(noise / (distance * config.spacing + 1e-9), 8.0))
    for k in range(max(wedge - spread, 0), min(wedge + spread + 2, len(memory.beams))):
        memory.beams[k].is_known |= length(memory.beams[k].place - place) < noise


@kernel
def _is_kept(config: Record, memory: Memory, point: Record) -> bool:
    """Check a point against the latest scan."""
    pilot = memory.pilot
    if not point.sightings:
        lasted = (pilot.steps - point.last_seen) * STEP_SECONDS
        return lasted < 10 + _BARRIER_RADII * config.radius / config.top_speed
    wedge, distance = wedge_at(config, memory, pilot.steps % PAST_SCANS, complex(point.place))
    is_doubtful = pilot.has_met_people and point.sightings < _SURE_SIGHTINGS
    beams_apart, point.is_hidden = distance * config.spacing / config.cell, True
    if wedge >= 0 and sees_past(config, memory, wedge, distance):
        if beams_apart < _RESOLVING_CELLS * (1 + pilot.has_met_people) or is_doubtful:
            is_kept = point.sightings > 1 and not point.was_missed
            point.was_missed, point.is_hidden = True, False
            return is_kept
    elif wedge >= 0:
        right, left = memory.beams[wedge], memory.beams[(wedge + 1) % len(memory.beams)]
        if min(abs(right.range - distance), abs(left.range - distance)) < config.cell:
            point.sightings = min(point.sightings + 1, _SURE_SIGHTINGS)
            point.last_seen, point.was_missed = pilot.steps, False
            point.is_hidden = beams_apart > 0.25 or distance < config.min_range
            _explain_echoes(config, memory, complex(point.place), wedge, distance)
    is_faded = pilot.steps - point.last_seen > _GLIMPSE_STEPS and distance > 2 * config.radius
    return not (is_doubtful and is_faded)


@kernel
def mark_unmapped(config: Record, memory: Memory) -> None:
    """Say which echoes may be of people: those that the map does not explain."""
    for beam in memory.beams:
        is_mapped = memory.taken[cell_of(config, memory.pilot, complex(beam.place))] > 0
        beam.is_free = beam.is_echo and (beam.is_new or not is_mapped)


@kernel
def update_map(config: Record, memory: Memory) -> None:
    """Drop the points that the scan sees through, and add its echoes, unless they are moving."""
    pilot = memory.pilot
    for number in range(pilot.n_points - 1, -1, -1):
        if not _is_kept(config, memory, memory.points[number]):
            _remove(config, memory, number)
    for beam in memory.beams:
        is_trusted = config.min_range + 1e-4 < beam.range < (_SIGHT_CELLS - 16) * config.cell
        if beam.is_echo and is_trusted and not (beam.is_new or beam.is_known or beam.track):
            place, is_close = complex(beam.place), beam.range < _CLOSE_RADII * config.radius
            quarters = _quarter(config, pilot, place) if is_close else 15
            if not memory.taken[cell_of(config, pilot, place)] & quarters:
                add_point(config, memory, place, 1)


@kernel
def repaint(config: Record, memory: Memory) -> None:
    """Bring the costs up to date where points have been dropped."""
    pilot, is_any = memory.pilot, False
    for row in range(MAP_CELLS):
        for tile in range(MAP_CELLS // TILE_CELLS):
            if pilot.stale_tiles[row // TILE_CELLS, tile]:
                is_any = True
                for column in range(tile * TILE_CELLS, (tile + 1) * TILE_CELLS):
                    memory.costmap[row, column] = 0
    for number in range(pilot.n_points * is_any):
        place = complex(memory.points[number].place)
        if _touches_stale(config, pilot, place, False):
            _paint(config, memory, place)
    for row in range(MAP_CELLS // TILE_CELLS):
        for tile in range(MAP_CELLS // TILE_CELLS):
            pilot.stale_tiles[row, tile] = False


@kernel
def follow_robot(config: Record, memory: Memory) -> None:
    """Centre the map on the robot whenever it nears an edge. What falls off is forgotten."""
    pilot, middle = memory.pilot, MAP_CELLS / 2 * (1 + 1j)
    off_centre = _in_cells(config, pilot, pilot.place) - middle
    if pilot.steps and max(abs(off_centre.real), abs(off_centre.imag)) < _SIGHT_CELLS:
        return
    pilot.corner, count = pilot.place - middle * config.cell, pilot.n_points
    pilot.n_points = pilot.path_cells = pilot.rest = 0
    for row in range(MAP_CELLS if count else 0):
        for column in range(MAP_CELLS):
            memory.costmap[row, column] = memory.taken[row, column] = 0
    for number in range(count):
        place = complex(memory.points[number].place)
        if length(place - pilot.place) < (MAP_CELLS / 2 - 1) * config.cell:
            add_point(config, memory, place, memory.points[number].sightings)
