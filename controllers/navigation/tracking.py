"""Finding people in successive scans, and estimating how they move.

A person is noticed where several beams in a row end on floor that was empty a moment ago. From
then on a circle is fitted to the echoes near the predicted position, and an alpha-beta filter gives
the velocity. Whoever stands still for a second becomes part of the map.
"""

import numpy as np

from ...envs.sim.chassis import STEP_SECONDS
from ...utils.geometry import clip, dot, length, unit
from ...utils.jit import Record, kernel, record_type
from .least_squares import add_to_fit, begin_fit, solve_fit
from .scans import PAST_SCANS, sees_past, wedge_at
from .state import NavState

MAX_TRACKS = 32
TRACK = record_type(position="c16", velocity="c16", size="f8", age="i8", unseen="i8", quiet="i8")
"""A person. It is unused if its age is 0."""
_LARGEST, _SMALLEST_RADII = 0.3, 0.3
_FASTEST_SIZES, _SLOWEST_SIZES = 8.0, 0.6  # a second
_MOST_UNSEEN, _MOST_QUIET = 10, 10
_SCALES = (0.5, 0.25, 0.1, 0.06)  # of a misfit that counts half, in sizes, as the fit tightens


@kernel
def is_moving(track: Record) -> bool:
    """Tell whether a track is in use, and surely not something that stands still."""
    return track.age > 2 and length(track.velocity) > _SLOWEST_SIZES * track.size


@kernel
def _smallest(config: Record) -> float:
    return min(_SMALLEST_RADII * config.radius, _LARGEST / 2)


@kernel
def _fit_circle(config: Record, nav: NavState, track: Record, sums: np.ndarray) -> complex:
    """Return the centre that the free echoes near a track give, and refine its size."""
    centre = track.position
    origin = nav.scan.origins[nav.scan.n_scans % PAST_SCANS]
    for scale in _SCALES:
        begin_fit(sums, 0.02, 0.05 + 0.3 * min(track.age, 20))
        width = scale * track.size + config.error
        for beam in nav.beams:
            offset = beam.position - centre
            is_near = beam.is_free and dot(offset, offset) < (track.size + 2 * width) ** 2
            if is_near and dot(offset, unit(origin - centre)) > -0.3 * track.size:
                add_to_fit(sums, unit(offset), 1.0, length(offset) - track.size, width)
        shift, growth = solve_fit(sums)
        centre += shift
        track.size = clip(track.size + growth, _smallest(config), _LARGEST)
    return centre


@kernel
def _claim(config: Record, nav: NavState, number: int, centre: complex) -> int:
    """Give a track the echoes that lie on its circle, and return how many there are."""
    track, count = nav.tracks[number], 0
    slack = 0.15 * track.size + 3 * config.error
    for beam in nav.beams:
        offset = beam.position - centre
        if dot(offset, offset) < (track.size + slack) ** 2 and beam.is_free:
            beam.track, beam.is_free = number + 1, False
            count += length(offset) > track.size - slack
            track.quiet *= not beam.is_dynamic
    return count


@kernel
def predict_people(nav: NavState) -> None:
    """Move each track on by a step, whether or not a scan comes in it."""
    for track in nav.tracks:
        if track.age:
            track.position += track.velocity * STEP_SECONDS
            track.unseen, track.quiet = track.unseen + 1, track.quiet + 1


@kernel
def _follow(config: Record, nav: NavState, number: int, sums: np.ndarray) -> bool:
    track, is_walking = nav.tracks[number], False
    if not track.unseen:  # Another lidar has just shown it.
        _claim(config, nav, number, track.position)
        return False
    centre = _fit_circle(config, nav, track, sums)
    surprise = centre - track.position
    if length(surprise) < 1.2 * track.size and _claim(config, nav, number, centre) >= 2:
        track.age += 1
        # At first these gains fit a line to all the positions so far.
        pairs = track.age * (track.age + 1.0)
        track.position += max((4 * track.age - 2) / pairs, 0.85) * surprise
        track.velocity += max(6 / pairs, 0.5) / (track.unseen * STEP_SECONDS) * surprise
        speed = length(track.velocity)
        track.velocity *= min(_FASTEST_SIZES * track.size / max(speed, 1e-9), 1.0)
        track.unseen = 0
        is_walking = track.age > _MOST_QUIET // 2 and is_moving(track)
    wedge, distance = wedge_at(config, nav, nav.scan.n_scans % PAST_SCANS, track.position)
    is_gone = track.unseen and wedge >= 0 and sees_past(config, nav, wedge, distance)
    is_lost = is_gone or track.unseen > (_MOST_UNSEEN if is_moving(track) else config.scan_steps)
    if is_lost or track.quiet > _MOST_QUIET * (1 + 3 * is_moving(track)):
        track.age = 0
    return is_walking


@kernel
def _run_from(config: Record, nav: NavState, seed: int, side: int) -> int:
    """Return the last beam, on one side, that shows the same small surface as `seed`."""
    beams, last = nav.beams, seed
    while 0 <= last + side < len(beams):
        beam = beams[last + side]
        step = 3 * beam.range * config.spacing + 4 * config.error + 0.3 * config.cell
        is_apart = length(complex(beam.position - beams[last].position)) > step
        is_far = length(complex(beam.position - beams[seed].position)) > 2 * _LARGEST
        if not beam.is_free or is_apart or is_far:
            break
        last += side
    return last


@kernel
def _notice(config: Record, nav: NavState, seed: int, sums: np.ndarray) -> None:
    """Begin a track round a beam, if there is a free one."""
    beams, origin = nav.beams, nav.scan.origins[nav.scan.n_scans % PAST_SCANS]
    first, last = _run_from(config, nav, seed, -1), _run_from(config, nav, seed, 1)
    width = length(complex(beams[last].position - beams[first].position))
    if width > 2.2 * _LARGEST:  # It merges with a wall.
        first, last, width = seed - 1, seed + 1, 2 * min(config.radius, 0.8 * _LARGEST)
    middle = beams[(first + last) // 2]
    for number in range(len(nav.tracks)):
        track = nav.tracks[number]
        if not track.age:
            size = (width + middle.range * config.spacing) / 2
            track.size = clip(size, _smallest(config), _LARGEST)
            track.position = middle.position + track.size * unit(middle.position - origin)
            track.position = _fit_circle(config, nav, track, sums)
            track.velocity, track.unseen, track.quiet = 0j, 0, 0
            track.age = _claim(config, nav, number, track.position) >= 2
            return


@kernel
def track_people(config: Record, nav: NavState, sums: np.ndarray) -> bool:
    """Follow each track into the latest scan, and begin new ones. Tell whether one surely walks."""
    beams, run, sees_walker = nav.beams, 0, False
    for number in range(len(nav.tracks)):
        if nav.tracks[number].age:
            sees_walker |= _follow(config, nav, number, sums)
    for k in range(len(beams) - 1):
        run = run + 1 if beams[k].is_dynamic and not beams[k].track else 0
        if run >= 2 and not (beams[k + 1].is_dynamic and not beams[k + 1].track):
            _notice(config, nav, k - (run - 1) // 2, sums)
    return sees_walker
