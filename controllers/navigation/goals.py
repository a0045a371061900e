"""What to head for: the goal, or positions round it if reaching it did not end the episode."""

import math

from ...envs.sim.chassis import STEP_SECONDS
from ...utils.geometry import direction, length
from ...utils.jit import Record, kernel, record_type
from .occupancy import add_point, cell_of
from .route import downhill
from .state import NavState

GOAL = record_type(
    given="c16",  # in the odometry's frame
    position="c16",
    target="c16",  # the goal, or a position near it while searching
    tolerance="f8",
    misses="i8",
    seconds_near="f8",
    anchor="c16",  # where the robot last made progress
    seconds_stuck="f8",
    barriers="i8",  # put up since then
)
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_SEARCHED_POSITIONS = 60
_NEAR_RADII = 4.0


@kernel
def _aim(config: Record, goal: Record) -> None:
    """After the goal itself, twice, positions spread out from it as a sunflower's seeds do."""
    number = goal.misses % _SEARCHED_POSITIONS
    spread = 0.9 * config.radius * math.sqrt(max(number - 1, 0))
    goal.target = goal.position + spread * direction(number * _GOLDEN_ANGLE)
    goal.tolerance = config.radius * (0.05 if number == 1 else 0.45)
    goal.seconds_near = 0.0


@kernel
def choose_target(config: Record, nav: NavState, given_goal: complex) -> bool:
    """Take in a new goal, or move on from a target that led to nothing. Tell if it did either."""
    goal, pose = nav.goal, nav.pose
    is_new = not nav.scan.steps or length(given_goal - goal.given) > 0.01 * config.radius
    if is_new:
        turn = direction(pose.heading - pose.odometry_heading)
        goal.position = pose.position + (given_goal - pose.odometry) * turn
        goal.given, goal.misses = given_goal, 0
        _aim(config, goal)
    to_go = length(goal.target - pose.position)
    is_near = nav.route.field_ceiling < 40 * config.radius and to_go < _NEAR_RADII * config.radius
    goal.seconds_near += STEP_SECONDS * (is_near or goal.misses > 0)
    patience = 4 + 2 * _NEAR_RADII * config.radius / config.top_speed
    if to_go < goal.tolerance or goal.seconds_near > patience:
        for _ in range(_SEARCHED_POSITIONS):
            goal.misses += 1
            _aim(config, goal)
            level = nav.costmap[cell_of(config, nav, goal.target)]
            if config.traversal_cost[level] < 20:
                break
        return True
    return is_new


@kernel
def _patience(config: Record) -> float:
    """Return the seconds that turning round and driving off take, and some to spare."""
    speeding_up = config.top_turn_rate / config.turn_step * STEP_SECONDS
    turning = math.pi / config.top_turn_rate + speeding_up
    return 1 + turning + 2 * config.radius / config.top_speed


@kernel
def is_stuck(config: Record, goal: Record) -> bool:
    """Tell whether it has stayed in one position for too long."""
    return goal.seconds_stuck > _patience(config)


@kernel
def note_progress(config: Record, nav: NavState) -> bool:
    """Tell whether the path has proved too narrow, and if so put up a barrier there."""
    goal, pose = nav.goal, nav.pose
    goal.seconds_stuck += STEP_SECONDS
    if length(pose.position - goal.anchor) > config.radius:
        goal.anchor, goal.seconds_stuck, goal.barriers = pose.position, 0.0, 0
    # A person in the way will move on.
    is_waiting = False
    for track in nav.tracks:
        is_near = length(track.position - pose.position) < _NEAR_RADII * config.radius
        is_waiting |= track.age > 0 and is_near
    if goal.seconds_stuck > (1.3 + 2 * goal.barriers) * _patience(config) and not is_waiting:
        ahead = downhill(config, nav, pose.position, 1.2 * config.radius)
        if length(ahead - goal.target) > 2 * config.radius:
            add_point(config, nav, ahead, 0)
        goal.barriers += 1
        return True
    return False
