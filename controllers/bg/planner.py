"""When to plan on the fuzzy map, and the heading that follows its path."""

import math

import numpy as np

from ...envs.maps.grid import Grid, centre_of, nearest_cell
from ...envs.maps.search import Search, find_path
from ...utils.jit import kernel
from .grid import COST_LEVELS, UNSEEN, GridConfig, Inflation, Maps, refresh_costmap

_RISK = np.arange(COST_LEVELS + 1) / COST_LEVELS
STEP_COST = (10 * (1 + _RISK + 150 * np.maximum(_RISK - UNSEEN, 0) ** 2)).astype(np.int64)
"""The cost of a cell at each level of the costmap. None is barred, because the map may be wrong."""

_UNSEEN_LEVEL = int(UNSEEN * COST_LEVELS)
_UNSEEN_COST = int(STEP_COST[_UNSEEN_LEVEL])
# A long search is followed by a long rest, which bounds the mean cost of a cycle.
_EXPANSIONS_A_CYCLE = 1000
_WORSE_BY = 8 * _UNSEEN_COST
_CHECKS_UNTIL_STALE = 8


def new_search(grid: Grid) -> Search:
    """Return an A* whose estimate prices the rest of the way as unseen ground.

    That crosses the unknown without fanning out, for a path that costs at most 1.3 times the best.
    """
    return Search.over(grid, STEP_COST, _UNSEEN_COST)


@kernel
def steer(
    grid: Grid, config: GridConfig, maps: Maps, robot: int, inflation: Inflation, search: Search
) -> tuple[float, float]:
    """Return the absolute heading to follow and the length of the path left, planning if due."""
    navigator = maps.navigator[robot]
    goal = nearest_cell(grid, navigator.goal_x, navigator.goal_y)
    navigator.age += 1
    new_goal = navigator.path_length == 0 or goal != navigator.path_goal
    strayed = navigator.path_length > 0 and _advance(grid, maps, robot) > config.lookahead
    if navigator.age > navigator.rest and (new_goal or navigator.age % config.every == 0):
        refresh_costmap(grid, maps, robot, inflation)
        stale = navigator.age >= _CHECKS_UNTIL_STALE * config.every
        if new_goal or strayed or stale or _has_worsened(maps, robot):
            _plan(grid, maps, robot, goal, search)

    path = maps.path[robot]
    ahead, last = _look_ahead(grid, maps, robot, config.lookahead), navigator.path_length - 1
    x, y = _centre(grid, path[ahead])
    if path[ahead] == goal or goal != navigator.path_goal:
        x, y = navigator.goal_x, navigator.goal_y
    remaining = math.hypot(x - navigator.x, y - navigator.y)
    for index in range(ahead, last):
        move = abs(path[index + 1] - path[index])
        remaining += grid.cell if move == 1 or move == grid.columns else math.sqrt(2) * grid.cell
    return math.atan2(y - navigator.y, x - navigator.x), remaining


@kernel
def _centre(grid: Grid, cell: int) -> tuple[float, float]:
    row, column = divmod(cell, grid.columns)
    return centre_of(grid, row, column)


@kernel
def _distance_to(grid: Grid, maps: Maps, robot: int, cell: int) -> float:
    x, y = _centre(grid, cell)
    return math.sqrt((x - maps.navigator[robot].x) ** 2 + (y - maps.navigator[robot].y) ** 2)


@kernel
def _advance(grid: Grid, maps: Maps, robot: int) -> float:
    """Move the robot's mark along the path while that brings it nearer, and return its distance."""
    navigator, path = maps.navigator[robot], maps.path[robot]
    distance = _distance_to(grid, maps, robot, path[navigator.progress])
    while navigator.progress + 1 < navigator.path_length:
        further = _distance_to(grid, maps, robot, path[navigator.progress + 1])
        if further > distance:
            break
        navigator.progress, distance = navigator.progress + 1, further
    return distance


@kernel
def _look_ahead(grid: Grid, maps: Maps, robot: int, lookahead: float) -> int:
    """Return the point of the path to aim at: a nearer one if the line to it cuts a corner."""
    navigator, path, costmap = maps.navigator[robot], maps.path[robot], maps.costmap[robot]
    ahead, accepted = navigator.progress, _UNSEEN_LEVEL
    while ahead + 1 < navigator.path_length:
        distance = _distance_to(grid, maps, robot, path[ahead])
        accepted = max(accepted, costmap[path[ahead]])
        x, y = _centre(grid, path[ahead + 1])
        halfway = nearest_cell(grid, (x + navigator.x) / 2, (y + navigator.y) / 2)
        if distance >= lookahead * (0.5 if costmap[halfway] > accepted else 1):
            break
        ahead += 1
    return ahead


@kernel
def _has_worsened(maps: Maps, robot: int) -> bool:
    navigator, rise = maps.navigator[robot], 0
    for index in range(navigator.progress, navigator.path_length):
        now = STEP_COST[maps.costmap[robot, maps.path[robot, index]]]
        rise += max(now - STEP_COST[maps.path_costs[robot, index]], 0)
    return rise > _WORSE_BY


@kernel
def _plan(grid: Grid, maps: Maps, robot: int, goal: int, search: Search) -> None:
    navigator, costmap, path = maps.navigator[robot], maps.costmap[robot], maps.path[robot]
    start = nearest_cell(grid, navigator.x, navigator.y)
    navigator.path_length, expansions = find_path(grid, costmap, start, goal, search, path)
    navigator.path_goal, navigator.progress = goal, 0
    navigator.age, navigator.rest = 0, expansions // _EXPANSIONS_A_CYCLE
    for index in range(navigator.path_length):
        maps.path_costs[robot, index] = costmap[path[index]]
