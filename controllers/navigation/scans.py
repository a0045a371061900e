"""A lidar's latest scan as points on the map, and what its last few have shown to be empty.

Each lidar has its own `config` and `nav`. Its beams run anticlockwise, however it is mounted.
"""

import math

import numpy as np

from ...utils.geometry import bearing, clip, direction, length
from ...utils.jit import Record, kernel, record_type
from .state import NavState

PAST_SCANS = 6
SCAN = record_type(
    steps="i8",  # before this one
    n_scans="i8",  # before this one
    steps_held="i8",
    origins=("c16", (PAST_SCANS,)),  # a ring, as is each beam's `clear`
    aims=("c16", (PAST_SCANS,)),  # the direction of the first beam
)
BEAM = record_type(
    reading="f4",  # as observed
    position="c8",
    range="f4",
    clear=("f4", (PAST_SCANS,)),  # how far the wedge up to the next beam was seen to be empty
    is_echo="?",
    is_dynamic="?",  # its position was empty a moment ago
    is_known="?",  # a point of the map lies within the lidar's noise of it
    is_free="?",  # it is neither on the map nor claimed by a track
    track="u1",  # 1 + the number of the person that it hit, or 0
)
# Beams that are more cells apart than this may have passed on both sides of a person.
_DYNAMIC_CELLS = 5.0
_MOST_NEIGHBOURS = 3


@kernel
def take_readings(config: Record, nav: NavState, observed: np.ndarray) -> bool:
    """Store a lidar's part of the observation. Tell whether it is a new scan, and not one held."""
    scan, last = nav.scan, len(nav.beams) - 1
    is_held = scan.n_scans > 0 and scan.steps_held < config.longest_hold
    for k, beam in enumerate(nav.beams):
        reading = observed[config.lidar_column + (last - k if config.upside_down else k)]
        is_held, beam.reading = is_held and reading == beam.reading, reading
    scan.steps_held = scan.steps_held + 1 if is_held else 0
    return not is_held


@kernel
def _smoothed(config: Record, beams: np.ndarray, k: int) -> float:
    """Average a reading with those of its neighbours that are within its noise."""
    half_span, own = (config.max_range - config.min_range) / 2, clip(beams[k].reading, -1.0, 1.0)
    apart = (config.min_range + (own + 1) * half_span) * config.spacing
    total, count = own, 1
    for away in range(1, min(_MOST_NEIGHBOURS, k, len(beams) - 1 - k) + 1):
        before, after = beams[k - away].reading, beams[k + away].reading
        is_alike = max(abs(before - own), abs(after - own)) * half_span < 5 * config.error
        if away * apart > 2 * config.error or not is_alike:
            break
        total, count = total + before + after, count + 2
    return total / count


@kernel
def read_ranges(config: Record, nav: NavState) -> None:
    """Find the ranges from the readings, which are scaled to [-1, 1]."""
    beams, count, slot = nav.beams, len(nav.beams), nav.scan.n_scans % PAST_SCANS
    half_span = (config.max_range - config.min_range) / 2
    for k in range(count):
        beam = beams[k]
        reading = _smoothed(config, beams, k)
        beam.range = config.min_range + (reading + 1) * half_span
        beam.is_echo, beam.track = beam.reading < 0.99999, 0
        beam.is_dynamic = beam.is_known = False
        if reading <= -1:  # It may be anywhere nearer.
            beam.range *= 0.9
    for k in range(count):
        # The neighbours allow for a slight error of heading, and for beams that drop out.
        nearest = beams[k].range
        for other in range(k - 1, k + 3):
            if 0 <= other < count:
                nearest = min(nearest, beams[other].range)
            elif config.sees_all_round:
                nearest = min(nearest, beams[other % count].range)
        beams[k].clear[slot] = nearest if nearest > config.min_range + 1e-4 * half_span else 0.0


@kernel
def project_scan(config: Record, nav: NavState) -> None:
    """Put the end of each beam on the map, by the robot's present pose."""
    scan, pose, slot = nav.scan, nav.pose, nav.scan.n_scans % PAST_SCANS
    origin = scan.origins[slot] = pose.position + config.lidar_at * direction(pose.heading)
    aim = scan.aims[slot] = direction(pose.heading + config.first_angle)
    turn = direction(config.spacing)
    for beam in nav.beams:
        beam.position = origin + aim * beam.range
        aim *= turn


@kernel
def wedge_at(config: Record, nav: NavState, slot: int, position: complex) -> tuple[int, float]:
    """Return a scan's beam to the right of a position, or -1 if out of view, and its range."""
    offset = position - nav.scan.origins[slot]
    angle = bearing(nav.scan.aims[slot], offset)
    wedge = int((angle + 2 * math.pi * (angle < 0)) / config.spacing)
    n_wedges = len(nav.beams) - (not config.sees_all_round)
    return wedge if 0 <= wedge < n_wedges else -1, length(offset)


@kernel
def tolerance(config: Record) -> float:
    """Return how far two echoes from one surface may seem to be apart."""
    return 0.3 * config.cell + 3 * config.error


@kernel
def sees_past(config: Record, nav: NavState, wedge: int, distance: float) -> bool:
    """Tell whether the latest scan's beams go on beyond a position, on both sides of it."""
    clear = nav.beams[wedge].clear[nav.scan.n_scans % PAST_SCANS]
    return config.min_range < distance < clear - tolerance(config)


@kernel
def mark_dynamic(config: Record, nav: NavState) -> None:
    """Mark the dynamic points: echoes from positions that an earlier scan saw through."""
    n_scans, slack = nav.scan.n_scans, tolerance(config) + 0.3 * config.cell
    for age in (1, 2, PAST_SCANS - 1):
        slot = (n_scans - min(age, n_scans)) % PAST_SCANS
        for beam in nav.beams:
            if beam.is_echo and beam.range * config.spacing < _DYNAMIC_CELLS * config.cell:
                wedge, distance = wedge_at(config, nav, slot, beam.position)
                beam.is_dynamic |= wedge >= 0 and distance < nav.beams[wedge].clear[slot] - slack
