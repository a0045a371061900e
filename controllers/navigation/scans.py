"""The latest scan as points on the map, and what the last few scans have shown to be empty."""

import math

import numpy as np

from ...utils.geometry import bearing, clip, direction, length
from ...utils.jit import Record, kernel
from .memory import PAST_SCANS, Memory

# Beams that are more cells apart than this may have passed on both sides of a person.
_NEWS_CELLS = 5.0
_MOST_NEIGHBOURS = 3


@kernel
def _smoothed(config: Record, observed: np.ndarray, k: int) -> float:
    """Average a reading with those of its neighbours that are within its noise."""
    half_span, own = (config.max_range - config.min_range) / 2, clip(observed[k], -1.0, 1.0)
    apart = (config.min_range + (own + 1) * half_span) * config.spacing
    total, count = own, 1
    for away in range(1, min(_MOST_NEIGHBOURS, k, len(observed) - 1 - k) + 1):
        before, after = observed[k - away], observed[k + away]
        is_alike = max(abs(before - own), abs(after - own)) * half_span < 5 * config.error
        if away * apart > 2 * config.error or not is_alike:
            break
        total, count = total + before + after, count + 2
    return total / count


@kernel
def read_ranges(config: Record, memory: Memory, observed: np.ndarray) -> None:
    """Take in the ranges, which are scaled to [-1, 1]."""
    beams, count, slot = memory.beams, len(observed), memory.pilot.steps % PAST_SCANS
    half_span = (config.max_range - config.min_range) / 2
    for k in range(count):
        beam = beams[k]
        reading = _smoothed(config, observed, k)
        beam.range = config.min_range + (reading + 1) * half_span
        beam.is_echo, beam.track = observed[k] < 0.99999, 0
        beam.is_new = beam.is_known = False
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
def place_scan(config: Record, memory: Memory) -> None:
    """Put the end of each beam on the map, by the robot's present pose."""
    pilot, slot = memory.pilot, memory.pilot.steps % PAST_SCANS
    origin = pilot.scan_origins[slot] = pilot.place + config.lidar_at * direction(pilot.heading)
    aim = pilot.scan_aims[slot] = direction(pilot.heading + config.first_angle)
    turn = direction(config.spacing)
    for beam in memory.beams:
        beam.place = origin + aim * beam.range
        aim *= turn


@kernel
def wedge_at(config: Record, memory: Memory, slot: int, place: complex) -> tuple[int, float]:
    """Return the beam to the right of a place in one scan, or -1 if out of view, and its range."""
    offset = place - memory.pilot.scan_origins[slot]
    angle = bearing(memory.pilot.scan_aims[slot], offset)
    wedge = int((angle + 2 * math.pi * (angle < 0)) / config.spacing)
    n_wedges = len(memory.beams) - (not config.sees_all_round)
    return wedge if 0 <= wedge < n_wedges else -1, length(offset)


@kernel
def tolerance(config: Record) -> float:
    """Return how far two echoes from one surface may seem to be apart."""
    return 0.3 * config.cell + 3 * config.error


@kernel
def sees_past(config: Record, memory: Memory, wedge: int, distance: float) -> bool:
    """Tell whether the latest scan's beams go on beyond a place, on both sides of it."""
    clear = memory.beams[wedge].clear[memory.pilot.steps % PAST_SCANS]
    return config.min_range < distance < clear - tolerance(config)


@kernel
def find_news(config: Record, memory: Memory) -> None:
    """Mark the echoes from places that an earlier scan saw through. Something has moved there."""
    steps, slack = memory.pilot.steps, tolerance(config) + 0.3 * config.cell
    for age in (1, 2, PAST_SCANS - 1):
        slot = (steps - min(age, steps)) % PAST_SCANS
        for beam in memory.beams:
            if beam.is_echo and beam.range * config.spacing < _NEWS_CELLS * config.cell:
                wedge, distance = wedge_at(config, memory, slot, beam.place)
                beam.is_new |= wedge >= 0 and distance < memory.beams[wedge].clear[slot] - slack
