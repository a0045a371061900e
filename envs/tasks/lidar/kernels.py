"""The lidar task's compiled step."""

import math
from typing import NamedTuple

import numpy as np

from ....utils.geometry import wrap_angle
from ....utils.jit import Record, allocating_kernel, kernel, record_type
from ....utils.noise import uniform
from ....utils.pointers import floats_at
from ...core.worlds import State
from ...maps.distances import distance_from
from ...maps.grid import GRID_FIELDS, grid_in
from ...maps.shortest_path import shortest_path
from ...robots.drive import Drive, Twist
from ...sim.chassis import STEP_SECONDS
from ...sim.rays import in_sight
from ...sim.walls import squared_to_line, wall_distance
from .routes import longest
from .walkers import steer

TRIP = record_type(
    start=("f8", (3,)),
    goal=("f8", (2,)),
    **GRID_FIELDS,  # of the distances
    whole_way="f8",  # by that grid
    share_left="f8",
)

# Any more, and a learner finds it best to stop before the first obstacle.
_CRASH_PENALTY = 0.05
# At a variation of 1.
_GAIN_LOSS, _POWER_LOSS, _BIAS_RADII, _DROPOUT = 0.1, 0.4, 0.06, 0.05

_longest = kernel(longest)


class Values(NamedTuple):
    """The per-world state of the lidar task."""

    trip: np.ndarray  # TRIP
    distances: np.ndarray  # the address of the way to the goal from each cell
    walkers: np.ndarray  # (people,) WALKER


class Constants(NamedTuple):
    """The parameters of the lidar task, which all worlds share."""

    drive: Drive
    radius: float
    half_width: float
    goal_radius: float
    max_collisions: int
    odometry_drift: float
    variation: float
    people_yield: bool
    counts_wheels: bool  # whether the velocity comes from the encoders, or is the true one


@kernel
def _vary(world: Record, variation: float, radius: float) -> None:
    for wheel in range(2):
        world.wheel_gains[wheel] = 1 - variation * uniform(world, 0.0, _GAIN_LOSS)
    world.power = 1 - variation * uniform(world, 0.0, _POWER_LOSS)
    world.lidar_bias = variation * radius * uniform(world, -_BIAS_RADII, _BIAS_RADII)
    world.lidar_dropout = variation * uniform(world, 0.0, _DROPOUT)


@kernel
def prepare(state: State, values: Values, constants: Constants, ids: np.ndarray) -> None:
    """Draw how each episode's robot differs from its description."""
    for w in ids:
        _vary(state.worlds[w], constants.variation, constants.radius)
        constants.drive.vary(state.worlds[w], constants.variation)


@kernel
def _way_left(trip: Record, address: int, x: float, y: float) -> float:
    grid = grid_in(trip)
    return distance_from(floats_at(address, grid.rows, grid.columns), grid, x, y)


@kernel
def _has_arrived(world: Record, robot: Record, goal: np.ndarray, within: float) -> bool:
    """Tell whether it has come within reach of the goal, with no wall between."""
    x, y = robot.x, robot.y
    if (x - goal[0]) ** 2 + (y - goal[1]) ** 2 > within**2:
        # A fast robot may cross a small goal between two steps. This is NaN if it has not moved.
        last = squared_to_line(robot.last_x, robot.last_y, x, y, goal[0], goal[1])
        if not last <= within**2:
            return False
        x, y = (x + robot.last_x) / 2, (y + robot.last_y) / 2
    return in_sight(world.walls, x, y, goal[0], goal[1])


@allocating_kernel
def _shortest_path(world: Record, robot: Record, trip: Record, constants: Constants) -> float:
    """Return the length of the shortest way to the goal's edge, for a robot that has arrived."""
    index, start, within = world.walls, trip.start[:], constants.goal_radius
    room, limit = constants.half_width, _longest(trip.whole_way, trip.cell)
    shortest = shortest_path(index, start, trip.goal[:], within, room, limit)
    if wall_distance(index, trip.goal[0], trip.goal[1], within) < within:
        # The search aims at the goal's centre, but beside a wall it may come into sight sooner.
        place = np.empty(2)
        place[0], place[1] = robot.x, robot.y
        shortest = min(shortest, shortest_path(index, start, place, room / 100, room, limit))
    if shortest == math.inf:  # Only a passage that is a hair's breadth too narrow can do this.
        shortest = max(trip.whole_way - within, 0.0)
    # A footprint that is not centred on the axle can cut a corner closer than the disc does.
    return min(shortest, robot.path_length)


@kernel
def _judge(state: State, values: Values, constants: Constants, w: int) -> None:
    world, robot, trip = state.worlds[w], state.robots[w, 0], values.trip[w]
    reward, result = state.rewards[w, 0], state.results[w]
    way_left = _way_left(trip, values.distances[w], robot.x, robot.y)
    if world.steps == 0:
        trip.whole_way, trip.share_left = max(way_left, trip.cell), 1.0
        return
    # In a nook that no roomy cell is near, the way is unknown and the last one stands.
    share_left = way_left / trip.whole_way if way_left < math.inf else trip.share_left
    # People may shove a robot to its goal, which it has not earned while it is told to stay.
    is_told_to_stay = state.wheels[w, 0, 0] == 0 and state.wheels[w, 0, 1] == 0
    is_carried = robot.rests and world.walked_into > 0 and is_told_to_stay
    if world.collisions >= constants.max_collisions:
        result.terminated, reward.crash = True, -_CRASH_PENALTY
    elif not is_carried and _has_arrived(world, robot, trip.goal[:], constants.goal_radius):
        result.terminated = result.is_success = True
        shortest = _shortest_path(world, robot, trip, constants)
        result.shortest_path = shortest
        result.spl = shortest / robot.path_length if robot.path_length > shortest else 1.0
        reach = constants.drive.max_speed * world.steps * STEP_SECONDS
        reward.arrival = min(shortest / reach, 1.0)
        share_left = 0.0
    reward.progress, trip.share_left = trip.share_left - share_left, share_left


@kernel
def _read(robot: Record, trip: Record, reading: Record) -> None:
    """Odometry counts from the start, and the goal is where it seems to be by odometry."""
    cos, sin = math.cos(trip.start[2]), math.sin(trip.start[2])
    dx, dy = robot.x + robot.drift_x - trip.start[0], robot.y + robot.drift_y - trip.start[1]
    x, y = dx * cos + dy * sin, dy * cos - dx * sin
    heading = robot.heading + robot.drift_heading - trip.start[2]
    reading.odometry[0], reading.odometry[1], reading.odometry[2] = x, y, wrap_angle(heading)
    dx, dy = trip.goal[0] - trip.start[0], trip.goal[1] - trip.start[1]
    goal_x, goal_y = dx * cos + dy * sin, dy * cos - dx * sin
    reading.goal_position[0], reading.goal_position[1] = goal_x, goal_y
    bearing = math.atan2(goal_y - y, goal_x - x) - heading
    reading.goal_distance[0] = math.sqrt((goal_x - x) ** 2 + (goal_y - y) ** 2)
    reading.goal_direction[0], reading.goal_direction[1] = math.cos(bearing), math.sin(bearing)


@kernel
def _read_velocity(robot: Record, constants: Constants, miscount: Twist, out: np.ndarray) -> None:
    """From the wheels it errs just as the odometry does, so that it cannot correct it."""
    out[0], out[1] = robot.vx * robot.cos + robot.vy * robot.sin, robot.spin
    if constants.counts_wheels:
        left, right = constants.drive.read_encoders(robot)
        counted = constants.drive.twist_of_wheels(left, right)
        out[0], out[1] = counted.speed + miscount.speed, counted.turn_rate + miscount.turn_rate


@kernel
def step(state: State, values: Values, constants: Constants, ids: np.ndarray) -> None:
    """Judge each robot's step, fill in its readings, and steer the people."""
    for w in ids:
        world, robot, result = state.worlds[w], state.robots[w, 0], state.results[w]
        if not result.terminated:
            _judge(state, values, constants, w)
        result.walked_into = world.walked_into
        miscount = constants.drive.count_odometry(world, robot, constants.odometry_drift)
        _read_velocity(robot, constants, miscount, state.readings[w, 0].velocity)
        _read(robot, values.trip[w], state.readings[w, 0])
        avoided = constants.radius * constants.people_yield
        steer(world.walls, state.people[w], values.walkers[w], robot, avoided)
