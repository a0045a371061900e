"""The navigation task's compiled step."""

import math
from typing import NamedTuple

import numpy as np

from ....utils.jit import Record, allocating_kernel, kernel, record_type
from ....utils.pointers import floats_at, record_at
from ...core.worlds import State
from ...maps.distances import distance_from, fill_distances
from ...maps.grid import GRID_FIELDS, cell_at, grid_in
from ...sim.rays import in_sight

OUTWARD, HOMEWARD, DELIVERED = range(3)
GRID = record_type(**GRID_FIELDS)
WINDOW = record_type(**GRID_FIELDS, reach="f8")
"""The part of the map round a target that has distances. Those below `reach` are right."""

_CELL = record_type(is_roomy="u1")
_SPARE_REACH = 20.0  # m

_ARRIVAL_REWARD = 5.0
# Paid on delivery. A cost for each step would instead make it pay to crash early.
_REWARD_A_STEP_SAVED = 0.005
_COLLISION_PENALTY = 1.0


class Values(NamedTuple):
    """The per-world state of the navigation task."""

    targets: np.ndarray  # (2, 2): the goal, and home
    grid: np.ndarray  # GRID, which differs within a set of maps
    roomy: np.ndarray  # the address of a byte for each of its cells
    windows: np.ndarray  # (2,) WINDOW
    distances: np.ndarray  # (2, cells): the way to each target, with room for the largest map
    shortest: np.ndarray  # the round trip, in metres
    way_left: np.ndarray


class Constants(NamedTuple):
    """The parameters of the navigation task, which all worlds share."""

    origin_x: float  # from which raw readings of positions count
    origin_y: float
    arrival_radius: float
    max_collisions: int
    fitness_timeout: int


@kernel
def _beeline(target: np.ndarray, x: float, y: float) -> float:
    return math.sqrt((target[0] - x) ** 2 + (target[1] - y) ** 2)


@kernel
def _look_up(values: Values, w: int, stage: int, robot: Record) -> float:
    grid = grid_in(values.windows[w, stage])
    distances = floats_at(np.int64(values.distances[w, stage].ctypes.data), grid.rows, grid.columns)
    return distance_from(distances, grid, robot.x, robot.y)


@allocating_kernel
def _widen(index: Record, values: Values, w: int, stage: int, reach: float, within: float) -> None:
    """Find the way to a target from every place that is within `reach` of it."""
    whole, window = grid_in(values.grid[w]), values.windows[w, stage]
    x, y, half = values.targets[w, stage, 0], values.targets[w, stage, 1], reach + 4 * whole.cell
    bottom, left = cell_at(whole, x - half, y - half)
    top, right = cell_at(whole, x + half, y + half)
    bottom, left = max(bottom, 0), max(left, 0)
    window.x0, window.y0 = whole.x0 + left * whole.cell, whole.y0 + bottom * whole.cell
    window.rows, window.columns = min(top, whole.rows) - bottom, min(right, whole.columns) - left
    window.cell = whole.cell
    grid = grid_in(window)
    window.reach = math.inf if grid.rows * grid.columns == whole.rows * whole.columns else reach
    roomy = np.empty((grid.rows, grid.columns), np.uint8)
    for row in range(grid.rows):
        for column in range(grid.columns):
            cell = record_at(values.roomy[w], (bottom + row) * whole.columns + left + column, _CELL)
            is_inside = (0 < row < grid.rows - 1) & (0 < column < grid.columns - 1)
            roomy[row, column] = cell.is_roomy * is_inside
    distances = floats_at(np.int64(values.distances[w, stage].ctypes.data), grid.rows, grid.columns)
    fill_distances(index, roomy, grid, x, y, within, distances)


@kernel
def _way_to(
    index: Record, values: Values, w: int, stage: int, robot: Record, within: float
) -> float:
    """Distances are found when they are needed, so a short trip costs little on any map."""
    window = values.windows[w, stage]
    while True:
        way = _look_up(values, w, stage, robot) if window.reach > 0 else math.inf
        if way < window.reach or window.reach == math.inf:
            return way
        beeline = _beeline(values.targets[w, stage], robot.x, robot.y)
        reach = max(2 * window.reach, 1.5 * beeline + _SPARE_REACH)
        _widen(index, values, w, stage, reach, within)


@kernel
def _advance(state: State, values: Values, constants: Constants, w: int) -> None:
    """Reward the way gained towards the current target, and move on a stage on arriving."""
    robot, reward, result = state.robots[w, 0], state.rewards[w, 0], state.results[w]
    arrival_radius, index = constants.arrival_radius, state.worlds[w].walls
    way_left = _way_to(index, values, w, result.stage, robot, arrival_radius)
    if state.worlds[w].steps == 0:
        # The robot turns round at the goal's edge, and stops at the edge of home.
        values.shortest[w] = max(2 * way_left - 3 * arrival_radius, 0.0)
    # In a nook that no roomy cell is near, the way is unknown and the last one stands.
    if way_left < math.inf:
        reward.progress = values.way_left[w] - way_left
        values.way_left[w] = way_left
    target = values.targets[w, result.stage]
    is_near = _beeline(target, robot.x, robot.y) <= arrival_radius
    if is_near and in_sight(index, robot.x, robot.y, target[0], target[1]):
        reward.arrival = _ARRIVAL_REWARD
        result.stage += 1
        way_home = _way_to(index, values, w, HOMEWARD, robot, arrival_radius)
        values.way_left[w] = way_home if way_home < math.inf else values.shortest[w] / 2


@kernel
def _paper_fitness(
    world: Record, robot: Record, targets: np.ndarray, stage: int, constants: Constants
) -> float:
    """Equation V, were the run to end now.

    An unfinished run is charged its whole timeout, and a Way of 100 for a stage not yet begun.
    """
    if stage == DELIVERED:
        return max(constants.fitness_timeout - world.steps, 0) - 25 * world.collisions + 100.0
    total = _beeline(targets[OUTWARD], targets[HOMEWARD, 0], targets[HOMEWARD, 1])
    way = 100 * _beeline(targets[stage], robot.x, robot.y) / max(total, constants.arrival_radius)
    return -25 * world.collisions - 100.0 - 5 * (way + 100 * (HOMEWARD - stage))


@kernel
def _read_target(target_x: float, target_y: float, reading: Record) -> None:
    """Give the target as it seems from the odometry, which is all that the robot knows."""
    dx, dy = target_x - reading.odometry[0], target_y - reading.odometry[1]
    bearing = math.atan2(dy, dx) - reading.odometry[2]
    reading.target[0], reading.target[1] = target_x, target_y
    reading.target_distance[0] = math.sqrt(dx**2 + dy**2)
    reading.target_direction[0], reading.target_direction[1] = math.cos(bearing), math.sin(bearing)


@kernel
def step(state: State, values: Values, constants: Constants, ids: np.ndarray) -> None:
    """Follow each delivery, and tell the robot where its target is."""
    timeout = constants.fitness_timeout
    for w in ids:
        world, robot, result = state.worlds[w], state.robots[w, 0], state.results[w]
        targets, reading, reward = values.targets[w], state.readings[w, 0], state.rewards[w, 0]
        if result.stage != DELIVERED:
            _advance(state, values, constants, w)
            if result.stage == DELIVERED:
                reward.speed = _REWARD_A_STEP_SAVED * max(timeout - world.steps, 0)
        reward.collision = -_COLLISION_PENALTY * robot.bumps
        result.is_success = result.stage == DELIVERED
        result.terminated = result.is_success or world.collisions >= constants.max_collisions
        if result.is_success:
            shortest, driven = values.shortest[w], robot.path_length
            result.spl = shortest / driven if driven > shortest else 1.0
        result.paper_fitness = _paper_fitness(world, robot, targets, result.stage, constants)
        reading.homeward[0] = stage = min(result.stage, HOMEWARD)
        target_x, target_y = targets[stage, 0], targets[stage, 1]
        _read_target(target_x - constants.origin_x, target_y - constants.origin_y, reading)
