"""Choosing an episode's start and goal, and finding the way to the goal from everywhere."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.worlds import NewWorld
from ...maps.distances import distance_from, fill_distances
from ...maps.drivable import Drivable, drivable
from ...maps.generators.clutter import random_clutter
from ...maps.grid import Grid, cell_at
from ...maps.layout import Layout
from ...maps.placement import as_numbers, first_clear, given_starts
from ...maps.regions import NoRoomError, roomy_cells
from ...maps.shortest_path import shortest_path
from ...robots.robot import Robot

_NEAREST_SHARE = 0.7
_DRAWS = 32
_ELBOW_ROOM = 1.3


class Route(NamedTuple):
    """A start and a goal, with the way to the goal from each cell of a grid, or infinity."""

    start: np.ndarray  # x, y, heading
    goal: np.ndarray
    grid: Grid
    distances: np.ndarray


class RouteSampler:
    """Draws routes for one robot."""

    def __init__(self, robot: Robot, goal_radius: float, distance: float, is_chosen: bool) -> None:
        """If the user has chosen the `distance`, it goes before a layout's own goals."""
        self._robot, self._goal_radius = robot, goal_radius
        self._distance, self._is_chosen = distance, is_chosen
        corners = robot.footprint
        self._side = robot.radius if corners is None else float(np.abs(corners[:, 1]).max())

    def sample(self, world: NewWorld) -> Route:
        """Return the route of the reset options, or else of the layout, or else a random one."""
        layout, rng, options = world.layout, world.rng, world.options
        own = layout.derived.get(random_clutter)
        if own and not self._is_chosen and not {"start", "goal"} & options.keys():
            before, beyond = np.array(layout.starts[0]), np.array(layout.goals[0])
            if self._goal_radius < beyond[1] - before[1] <= 2 * self._distance:
                return Route(
                    before, beyond, own.grid, self._field(layout, own.grid, own.cells, beyond)
                )
        start, goal = self._given(world, takes_goals=not (own or self._is_chosen))
        is_drawn = start is None and goal is None
        if is_drawn or start is None or goal is None:
            floor = self._drivable(layout)
            if start is None:
                place = self._roomiest(layout, floor.grid, floor.largest, rng)
                place = place if goal is None else self._far_from(goal, layout, rng)
                start = np.array([*place, rng.uniform(-math.pi, math.pi)])
            if goal is None:
                goal = self._far_from(start, layout, rng)
            if is_drawn:
                grid, cells = _window(floor.grid, floor.cells, goal, 1.25 * self._distance)
                return Route(start, goal, grid, self._field(layout, grid, cells, goal))
        return self._checked(layout, start, goal)

    def _given(self, world: NewWorld, takes_goals: bool) -> tuple[np.ndarray | None, ...]:
        layout, rng, robot = world.layout, world.rng, self._robot
        start, goal = world.options.get("start"), world.options.get("goal")
        is_placed = start is not None and goal is not None
        if start is None and layout.starts:
            listed = layout.starts[int(rng.integers(len(layout.starts)))]
            start = [*listed, rng.uniform(-math.pi, math.pi)][:3]
        if goal is None and layout.goals and takes_goals:
            goal = layout.goals[int(rng.integers(len(layout.goals)))]
        if start is not None:
            start = given_starts(start, layout, 1, robot.radius, robot.edges)[0]
        if goal is not None:
            goal = as_numbers("goal", goal, (2,), "[x, y]")
            if not layout.is_free(*goal):
                raise NoRoomError(
                    f"The goal {goal.tolist()} is inside a wall, or outside the layout "
                    f"{layout.name}. Choose open floor."
                )
        if start is None or goal is None or is_placed or self._are_apart(start, goal):
            return start, goal
        return self._pair_apart(world, start, goal)

    def _are_apart(self, start: Any, goal: Any) -> bool:
        return math.dist(start[:2], goal) > self._goal_radius

    def _pair_apart(self, world: NewWorld, start: Any, goal: Any) -> tuple[np.ndarray, ...]:
        """Draw again from the layout's starts and goals, where a robot would begin at its goal."""
        layout, rng, robot = world.layout, world.rng, self._robot
        starts = [start] if "start" in world.options else layout.starts
        goals = [goal] if "goal" in world.options else layout.goals
        for number in rng.permutation(len(starts)):
            if apart := [each for each in goals if self._are_apart(starts[number], each)]:
                pose = [*starts[number], start[2]][:3]
                start = given_starts(pose, layout, 1, robot.radius, robot.edges)[0]
                return start, np.array(apart[rng.integers(len(apart))], float)
        raise NoRoomError(
            f"The layout {layout.name} lists no start and goal that are over goal_radius, "
            f"{self._goal_radius:g} m, apart. Move them, or give a smaller goal_radius."
        )

    def _drivable(self, layout: Layout) -> Drivable:
        return drivable(layout, self._robot.radius, self._side)

    def _field(
        self, layout: Layout, grid: Grid, cells: np.ndarray, goal: np.ndarray, reach: float = 0
    ) -> np.ndarray:
        distances = np.empty(cells.shape, np.float32)
        within = max(reach or self._goal_radius, 0.75 * grid.cell)
        index = layout.walls.index[0]
        fill_distances(index, cells.view(np.uint8), grid, goal[0], goal[1], within, distances)
        return distances

    def _narrow_cells(self, layout: Layout) -> tuple[Grid, np.ndarray]:
        """Return cells that take in every way for a disc of the robot's width, and a few more."""
        key = (RouteSampler, self._robot.half_width)
        if key not in layout.derived:
            grid = Grid.covering(layout.bounds, self._robot.half_width / 2)
            room = self._robot.half_width - 0.71 * grid.cell
            layout.derived[key] = grid, roomy_cells(layout, grid, room)[1]
        return layout.derived[key]

    def _roomiest(
        self, layout: Layout, grid: Grid, cells: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Return the centre of a random cell, with elbow room if a few draws find that."""
        points = grid.centres(cells[rng.integers(len(cells), size=_DRAWS)])
        point = first_clear(layout, points, _ELBOW_ROOM * self._robot.radius)
        return points[0] if point is None else point

    def _far_from(self, origin: np.ndarray, layout: Layout, rng: np.random.Generator) -> np.ndarray:
        """Return a place where the robot can turn, nearly as far away as is allowed."""
        floor, reach = self._drivable(layout), self._distance + 2 * self._robot.radius
        grid, cells = _window(floor.grid, floor.cells, origin, reach)
        distances = self._field(layout, grid, cells, origin, grid.cell)
        distances[~_window(floor.grid, floor.labels, origin, reach)[1]] = math.inf
        if not np.isfinite(distances).any():  # The origin is in a passage, or close to a wall.
            grid, cells = _window(*self._narrow_cells(layout), origin, reach)
            distances = self._field(layout, grid, cells, origin, grid.cell)
            distances[~roomy_cells(layout, grid, self._robot.radius)[1]] = math.inf
        farthest = distances[distances <= self._distance].max(initial=0.0)
        far = np.flatnonzero((distances >= _NEAREST_SHARE * farthest) & (distances <= farthest))
        far = far[np.hypot(*(grid.centres(far) - origin[:2]).T) > self._goal_radius + grid.cell]
        if not len(far):
            raise NoRoomError(
                f"The layout {layout.name} has no place for the robot within goal_distance, "
                f"{self._distance:g} m, and beyond goal_radius, {self._goal_radius:g} m, from "
                f"{origin[:2].round(3).tolist()}. The robot needs {2 * self._robot.radius:.3g} m "
                "to turn. Check those, the map's resolution and the robot's footprint or radius."
            )
        return self._roomiest(layout, grid, far, rng)

    def _field_round(
        self, layout: Layout, whole: Grid, roomy: np.ndarray, start: np.ndarray, goal: np.ndarray
    ) -> tuple[Grid, np.ndarray, float]:
        """Return a field that takes in the way from the start, with room to stray, and that way."""
        longest_way = 1.5 * math.dist(start[:2], goal) + self._distance
        while True:
            grid, cells = _window(whole, roomy, goal, longest_way + self._distance)
            distances = self._field(layout, grid, cells, goal)
            way = distance_from(distances, grid, start[0], start[1])
            if way <= longest_way or cells.size == roomy.size:
                return grid, distances, way
            longest_way *= 2

    def _checked(self, layout: Layout, start: np.ndarray, goal: np.ndarray) -> Route:
        """Return the route between two given places, unless it is too narrow for the robot."""
        floors = [self._narrow_cells(layout)]
        if layout.walls.clearance(start[0], start[1], self._robot.radius) >= self._robot.radius:
            floor = self._drivable(layout)
            floors.insert(0, (floor.grid, floor.cells))
        index, sizes = layout.walls.index[0], (self._goal_radius, self._robot.half_width)
        for whole, roomy in floors:
            grid, distances, way = self._field_round(layout, whole, roomy, start, goal)
            if (
                way < math.inf
                and shortest_path(index, start, goal, *sizes, longest(way, grid.cell)) < math.inf
            ):
                return Route(start, goal, grid, distances)
        raise NoRoomError(
            f"No way wide enough for the robot leads from the start {start[:2].tolist()} to the "
            f"goal {goal.tolist()} in the layout {layout.name}. Move one of them."
        )


def longest(way: float, cell: float) -> float:
    """Return how long the shortest path can be, where a grid of such cells gives it as `way`."""
    return 1.1 * way + 8 * cell


def _window(
    grid: Grid, cells: np.ndarray, centre: np.ndarray, reach: float
) -> tuple[Grid, np.ndarray]:
    """Return the cells within reach of a point, as booleans, with a border that has no room."""
    bottom, left = cell_at(grid, centre[0] - reach, centre[1] - reach)
    top, right = cell_at(grid, centre[0] + reach, centre[1] + reach)
    bottom, left = max(bottom - 2, 0), max(left - 2, 0)
    part = cells[bottom : top + 3, left : right + 3] > 0
    part[[0, -1]] = part[:, [0, -1]] = False
    x0, y0 = grid.x0 + left * grid.cell, grid.y0 + bottom * grid.cell
    return Grid(x0, y0, grid.cell, part.shape[1], part.shape[0]), part
