"""The map: a list of echoes, and the costmap that is painted round them. It follows the robot."""

from ...envs.sim.chassis import STEP_SECONDS
from ...utils.geometry import length
from ...utils.jit import Record, kernel, record_type
from .costmaps import INFLATION_RADII, bounded, stamp
from .scans import PAST_SCANS, sees_past, wedge_at
from .state import NavState

MAP_CELLS, TILE_CELLS = 512, 16  # the sides of the map, and of a part that is repainted at once
MAX_POINTS = 32_768
MAP = record_type(
    corner="c16",
    n_points="i8",
    has_met_people="?",
    stale_tiles=("u1", (MAP_CELLS // TILE_CELLS,) * 2),
)
POINT = record_type(
    position="c8",
    last_seen="i4",  # the step
    sightings="u1",  # 0 for a barrier: there is nothing there, but the robot got stuck
    was_missed="?",  # the last scan that could have seen it saw through it
    is_hidden="?",  # the latest scan says nothing about its position
)
"""An echo on the map."""
_SIGHT_CELLS = MAP_CELLS // 4
_CLOSE_RADII = 5.0  # Nearer than this, a cell keeps a point for each of its quarters.
# Beams that are more cells apart than this may pass on both sides of a thin post.
_RESOLVING_CELLS = 2.0
# Among people, a point with fewer sightings was probably one of them, and is soon forgotten.
_SURE_SIGHTINGS, _GLIMPSE_STEPS = 8, 15
_BARRIER_RADII = 100  # It lasts as long as driving this far takes.


@kernel
def _in_cells(config: Record, nav: NavState, position: complex) -> complex:
    return (position - nav.map.corner) * (1 / config.cell)


@kernel
def cell_of(config: Record, nav: NavState, position: complex) -> tuple[int, int]:
    """Return the row and column under a position, or the nearest ones."""
    at = _in_cells(config, nav, position)
    return bounded(at.imag, MAP_CELLS), bounded(at.real, MAP_CELLS)


@kernel
def _quarter(config: Record, nav: NavState, position: complex) -> int:
    at = _in_cells(config, nav, position)
    return 1 << (int(2 * at.real) & 1) + 2 * (int(2 * at.imag) & 1)


@kernel
def _paint(config: Record, nav: NavState, position: complex) -> None:
    """Raise the costs round a position."""
    reach = INFLATION_RADII * config.radius / config.cell
    stamp(nav.costmap, _in_cells(config, nav, position), reach)


@kernel
def add_point(config: Record, nav: NavState, position: complex, sightings: int) -> None:
    """Put a point on the map, if there is room."""
    if nav.map.n_points < MAX_POINTS:
        if sightings > 0:
            nav.taken[cell_of(config, nav, position)] |= _quarter(config, nav, position)
        point = nav.points[nav.map.n_points]
        point.position, point.last_seen, point.sightings = position, nav.scan.steps, sightings
        point.was_missed = point.is_hidden = False
        nav.map.n_points += 1
        _paint(config, nav, position)


@kernel
def _touches_stale(config: Record, nav: NavState, position: complex, mark: bool) -> bool:
    at, reach = _in_cells(config, nav, position), INFLATION_RADII * config.radius / config.cell
    bottom, top = bounded(at.imag - reach, MAP_CELLS), bounded(at.imag + reach, MAP_CELLS)
    left, right = bounded(at.real - reach, MAP_CELLS), bounded(at.real + reach, MAP_CELLS)
    touches = False
    for row in range(bottom // TILE_CELLS, top // TILE_CELLS + 1):
        for column in range(left // TILE_CELLS, right // TILE_CELLS + 1):
            nav.map.stale_tiles[row, column] |= mark
            touches |= nav.map.stale_tiles[row, column] > 0
    return touches


@kernel
def _remove(config: Record, nav: NavState, number: int) -> None:
    position = complex(nav.points[number].position)
    nav.taken[cell_of(config, nav, position)] &= 15 - _quarter(config, nav, position)
    _touches_stale(config, nav, position, True)
    nav.map.n_points -= 1
    nav.points[number] = nav.points[nav.map.n_points]


@kernel
def _explain_echoes(
    config: Record, nav: NavState, position: complex, wedge: int, distance: float
) -> None:
    """If every noisy echo became a point, walls would grow thicker for as long as they are seen."""
    noise = 3.5 * config.error
    spread = int(min(noise / (distance * config.spacing + 1e-9), 8.0))
    for k in range(max(wedge - spread, 0), min(wedge + spread + 2, len(nav.beams))):
        nav.beams[k].is_known |= length(nav.beams[k].position - position) < noise


@kernel
def _is_kept(config: Record, nav: NavState, point: Record) -> bool:
    """Check a point against the latest scan."""
    if not point.sightings:
        lasted = (nav.scan.steps - point.last_seen) * STEP_SECONDS
        return lasted < 10 + _BARRIER_RADII * config.radius / config.top_speed
    wedge, distance = wedge_at(config, nav, nav.scan.n_scans % PAST_SCANS, complex(point.position))
    is_doubtful = nav.map.has_met_people and point.sightings < _SURE_SIGHTINGS
    beams_apart, point.is_hidden = distance * config.spacing / config.cell, True
    if wedge >= 0 and sees_past(config, nav, wedge, distance):
        if beams_apart < _RESOLVING_CELLS * (1 + nav.map.has_met_people) or is_doubtful:
            is_kept = point.sightings > 1 and not point.was_missed
            point.was_missed, point.is_hidden = True, False
            return is_kept
    elif wedge >= 0:
        right, left = nav.beams[wedge], nav.beams[(wedge + 1) % len(nav.beams)]
        if min(abs(right.range - distance), abs(left.range - distance)) < config.cell:
            point.sightings = min(point.sightings + 1, _SURE_SIGHTINGS)
            point.last_seen, point.was_missed = nav.scan.steps, False
            point.is_hidden = beams_apart > 0.25 or distance < config.min_range
            _explain_echoes(config, nav, complex(point.position), wedge, distance)
    is_faded = nav.scan.steps - point.last_seen > _GLIMPSE_STEPS and distance > 2 * config.radius
    return not (is_doubtful and is_faded)


@kernel
def mark_unmapped(config: Record, nav: NavState) -> None:
    """Say which echoes may be of people: those that the map does not explain."""
    for beam in nav.beams:
        is_mapped = nav.taken[cell_of(config, nav, complex(beam.position))] > 0
        beam.is_free = beam.is_echo and (beam.is_dynamic or not is_mapped)


@kernel
def update_map(config: Record, nav: NavState, sees_walker: bool) -> None:
    """Drop the points that the scan sees through, and add its echoes, unless they are moving."""
    nav.map.has_met_people |= sees_walker
    for number in range(nav.map.n_points - 1, -1, -1):
        if not _is_kept(config, nav, nav.points[number]):
            _remove(config, nav, number)
    for beam in nav.beams:
        is_trusted = config.min_range + 1e-4 < beam.range < (_SIGHT_CELLS - 16) * config.cell
        if beam.is_echo and is_trusted and not (beam.is_dynamic or beam.is_known or beam.track):
            position, is_close = complex(beam.position), beam.range < _CLOSE_RADII * config.radius
            quarters = _quarter(config, nav, position) if is_close else 15
            if not nav.taken[cell_of(config, nav, position)] & quarters:
                add_point(config, nav, position, 1)


@kernel
def repaint(config: Record, nav: NavState) -> None:
    """Bring the costs up to date where points have been dropped."""
    is_any = False
    for row in range(MAP_CELLS):
        for tile in range(MAP_CELLS // TILE_CELLS):
            if nav.map.stale_tiles[row // TILE_CELLS, tile]:
                is_any = True
                for column in range(tile * TILE_CELLS, (tile + 1) * TILE_CELLS):
                    nav.costmap[row, column] = 0
    for number in range(nav.map.n_points * is_any):
        position = complex(nav.points[number].position)
        if _touches_stale(config, nav, position, False):
            _paint(config, nav, position)
    for row in range(MAP_CELLS // TILE_CELLS):
        for tile in range(MAP_CELLS // TILE_CELLS):
            nav.map.stale_tiles[row, tile] = False


@kernel
def follow_robot(config: Record, nav: NavState) -> bool:
    """Centre the map on a robot that nears its edge, and tell if so. What falls off is lost."""
    middle = MAP_CELLS / 2 * (1 + 1j)
    off_centre = _in_cells(config, nav, nav.pose.position) - middle
    if nav.scan.steps and max(abs(off_centre.real), abs(off_centre.imag)) < _SIGHT_CELLS:
        return False
    nav.map.corner, count = nav.pose.position - middle * config.cell, nav.map.n_points
    nav.map.n_points = 0
    for row in range(MAP_CELLS if count else 0):
        for column in range(MAP_CELLS):
            nav.costmap[row, column] = nav.taken[row, column] = 0
    for number in range(count):
        position = complex(nav.points[number].position)
        if length(position - nav.pose.position) < (MAP_CELLS / 2 - 1) * config.cell:
            add_point(config, nav, position, nav.points[number].sightings)
    return True
