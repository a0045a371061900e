"""What to head for: the goal, or places round it if reaching it did not end the episode."""

import math

from ...envs.sim.chassis import STEP_SECONDS
from ...utils.geometry import direction, length
from ...utils.jit import Record, kernel
from .memory import Memory
from .occupancy import add_point, cell_of
from .route import downhill

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_SEARCHED_PLACES = 60
_NEAR_RADII = 4.0


@kernel
def _aim(config: Record, pilot: Record) -> None:
    """After the goal itself, twice, places spread out from it as a sunflower's seeds do."""
    number = pilot.misses % _SEARCHED_PLACES
    spread = 0.9 * config.radius * math.sqrt(max(number - 1, 0))
    pilot.target = pilot.goal + spread * direction(number * _GOLDEN_ANGLE)
    pilot.tolerance = config.radius * (0.05 if number == 1 else 0.45)
    pilot.seconds_near, pilot.rest = 0.0, 0


@kernel
def choose_target(config: Record, memory: Memory, given_goal: complex) -> None:
    """Take a new goal into the map's frame, or move on from a target that led to nothing."""
    pilot = memory.pilot
    if not pilot.steps or length(given_goal - pilot.given_goal) > 0.01 * config.radius:
        turn = direction(pilot.heading - pilot.odometry_heading)
        pilot.goal = pilot.place + (given_goal - pilot.odometry) * turn
        pilot.given_goal, pilot.misses = given_goal, 0
        _aim(config, pilot)
    to_go = length(pilot.target - pilot.place)
    is_near = pilot.field_ceiling < 40 * config.radius and to_go < _NEAR_RADII * config.radius
    pilot.seconds_near += STEP_SECONDS * (is_near or pilot.misses > 0)
    patience = 4 + 2 * _NEAR_RADII * config.radius / config.top_speed
    if to_go < pilot.tolerance or pilot.seconds_near > patience:
        for _ in range(_SEARCHED_PLACES):
            pilot.misses += 1
            _aim(config, pilot)
            level = memory.costmap[cell_of(config, pilot, pilot.target)]
            if config.slowness[level] < 20:
                break


@kernel
def _patience(config: Record) -> float:
    """Return the seconds that turning round and driving off take, and some to spare."""
    turning = (
        math.pi / config.top_turn_rate + config.top_turn_rate / config.turn_step * STEP_SECONDS
    )
    return 1 + turning + 2 * config.radius / config.top_speed


@kernel
def is_stuck(config: Record, pilot: Record) -> bool:
    """Tell whether it has stayed in one place for too long."""
    return pilot.seconds_stuck > _patience(config)


@kernel
def note_progress(config: Record, memory: Memory) -> None:
    """If the way that it has planned proves too narrow, put up a barrier there."""
    pilot = memory.pilot
    pilot.seconds_stuck += STEP_SECONDS
    if length(pilot.place - pilot.anchor) > config.radius:
        pilot.anchor, pilot.seconds_stuck, pilot.barriers = pilot.place, 0.0, 0
    # A person in the way will move on.
    is_waiting = False
    for track in memory.tracks:
        is_waiting |= (
            track.age > 0 and length(track.place - pilot.place) < _NEAR_RADII * config.radius
        )
    if pilot.seconds_stuck > (1.3 + 2 * pilot.barriers) * _patience(config) and not is_waiting:
        ahead = downhill(config, memory, pilot.place, 1.2 * config.radius)
        if length(ahead - pilot.target) > 2 * config.radius:
            add_point(config, memory, ahead, 0)
        pilot.barriers, pilot.rest = pilot.barriers + 1, 0
