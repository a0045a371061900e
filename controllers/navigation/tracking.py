"""Finding people in successive scans, and estimating how they move.

A person is noticed where several beams in a row end on floor that was empty a moment ago. From
then on a circle is fitted to the echoes near the predicted place, and an alpha-beta filter gives
the velocity. Whoever stands still for a second becomes part of the map.
"""

from ...envs.sim.chassis import STEP_SECONDS
from ...utils.geometry import clip, dot, length, unit
from ...utils.jit import Record, kernel
from .least_squares import add_to_fit, begin_fit, solve_fit
from .memory import PAST_SCANS, Memory
from .scans import sees_past, wedge_at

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
def _fit_circle(config: Record, memory: Memory, track: Record) -> complex:
    """Return the centre that the free echoes near a track give, and refine its size."""
    pilot, centre = memory.pilot, track.place
    origin = pilot.scan_origins[pilot.steps % PAST_SCANS]
    for scale in _SCALES:
        begin_fit(pilot.sums, 0.02, 0.05 + 0.3 * min(track.age, 20))
        width = scale * track.size + config.error
        for beam in memory.beams:
            offset = beam.place - centre
            is_near = beam.is_free and dot(offset, offset) < (track.size + 2 * width) ** 2
            if is_near and dot(offset, unit(origin - centre)) > -0.3 * track.size:
                add_to_fit(pilot.sums, unit(offset), 1.0, length(offset) - track.size, width)
        shift, growth = solve_fit(pilot.sums)
        centre += shift
        track.size = clip(track.size + growth, _smallest(config), _LARGEST)
    return centre


@kernel
def _claim(config: Record, memory: Memory, number: int, centre: complex) -> int:
    """Give a track the echoes that lie on its circle, and return how many there are."""
    track, count = memory.tracks[number], 0
    slack = 0.15 * track.size + 3 * config.error
    for beam in memory.beams:
        offset = beam.place - centre
        if dot(offset, offset) < (track.size + slack) ** 2 and beam.is_free:
            beam.track, beam.is_free = number + 1, False
            count += length(offset) > track.size - slack
            track.quiet *= not beam.is_new
    return count


@kernel
def _follow(config: Record, memory: Memory, number: int) -> None:
    track = memory.tracks[number]
    track.place += track.velocity * STEP_SECONDS
    track.unseen, track.quiet = track.unseen + 1, track.quiet + 1
    centre = _fit_circle(config, memory, track)
    surprise = centre - track.place
    if length(surprise) < 1.2 * track.size and _claim(config, memory, number, centre) >= 2:
        track.age += 1
        # At first these gains fit a line to all the places so far.
        pairs = track.age * (track.age + 1.0)
        track.place += max((4 * track.age - 2) / pairs, 0.85) * surprise
        track.velocity += max(6 / pairs, 0.5) / (track.unseen * STEP_SECONDS) * surprise
        speed = length(track.velocity)
        track.velocity *= min(_FASTEST_SIZES * track.size / max(speed, 1e-9), 1.0)
        track.unseen = 0
        memory.pilot.has_met_people |= track.age > _MOST_QUIET // 2 and is_moving(track)
    wedge, distance = wedge_at(config, memory, memory.pilot.steps % PAST_SCANS, track.place)
    is_gone = track.unseen and wedge >= 0 and sees_past(config, memory, wedge, distance)
    is_lost = is_gone or track.unseen > (_MOST_UNSEEN if is_moving(track) else 1)
    if is_lost or track.quiet > _MOST_QUIET * (1 + 3 * is_moving(track)):
        track.age = 0


@kernel
def _run_from(config: Record, memory: Memory, seed: int, way: int) -> int:
    """Return the last beam, on one side, that shows the same small surface as `seed`."""
    beams, last = memory.beams, seed
    while 0 <= last + way < len(beams):
        beam = beams[last + way]
        step = 3 * beam.range * config.spacing + 4 * config.error + 0.3 * config.cell
        is_apart = length(complex(beam.place - beams[last].place)) > step
        is_far = length(complex(beam.place - beams[seed].place)) > 2 * _LARGEST
        if not beam.is_free or is_apart or is_far:
            break
        last += way
    return last


@kernel
def _notice(config: Record, memory: Memory, seed: int) -> None:
    """Begin a track round a beam, if there is a free one."""
    beams, origin = memory.beams, memory.pilot.scan_origins[memory.pilot.steps % PAST_SCANS]
    first, last = (
        _run_from(config, memory, seed, -1),
        _run_from(config, memory, seed, 1),
    )
    width = length(complex(beams[last].place - beams[first].place))
    if width > 2.2 * _LARGEST:  # It merges with a wall.
        first, last, width = seed - 1, seed + 1, 2 * min(config.radius, 0.8 * _LARGEST)
    middle = beams[(first + last) // 2]
    for number in range(len(memory.tracks)):
        track = memory.tracks[number]
        if not track.age:
            size = (width + middle.range * config.spacing) / 2
            track.size = clip(size, _smallest(config), _LARGEST)
            track.place = middle.place + track.size * unit(middle.place - origin)
            track.place = _fit_circle(config, memory, track)
            track.velocity, track.unseen, track.quiet = 0j, 0, 0
            track.age = _claim(config, memory, number, track.place) >= 2
            return


@kernel
def track_people(config: Record, memory: Memory) -> None:
    """Follow each track into the latest scan, and begin new ones."""
    beams, run = memory.beams, 0
    for number in range(len(memory.tracks)):
        if memory.tracks[number].age:
            _follow(config, memory, number)
    for k in range(len(beams) - 1):
        run = run + 1 if beams[k].is_new and not beams[k].track else 0
        if run >= 2 and not (beams[k + 1].is_new and not beams[k + 1].track):
            _notice(config, memory, k - (run - 1) // 2)
