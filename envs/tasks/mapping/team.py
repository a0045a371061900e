"""What the two mapping tasks share: the team, its sensors, its start, and the scored map."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core import colours
from ...core.drawing import Canvas
from ...core.task import MAX_ROBOTS, Task, argument
from ...core.worlds import NewWorld, World
from ...maps.grid import Grid, cell_at
from ...maps.layout import Bounds, LayoutSource
from ...maps.placement import given_starts, sample_poses
from ...maps.regions import Regions
from ...robots.robot import EPUCK
from ...robots.sensors import (
    Computed,
    Infrared,
    MapView,
    Odometry,
    RangeAndBearing,
    Sensor,
    local_origin,
)
from . import kernels
from .ground_truth import TRUE_FLOOR, TRUE_WALL, fine_regions, true_map
from .mappers import Mapper

CELL = 0.07

_IR, _RADIO = Infrared(), RangeAndBearing()
_MAP_COLOURS = np.array([colours.FAINT, colours.WALL, colours.PAPER])  # unknown, occupied, free


class MappingTeam(Task):
    """E-pucks that map with their infrared sensors, and have radios."""

    odometry_drift: float = argument(
        0.0, "Each wheel's error, in m per square root of m.", low=0, high=1
    )
    n_robots: int = argument(4, "The size of the team.", low=1, high=MAX_ROBOTS)

    robot = EPUCK

    known_reset_options = ("start",)
    points_in_trail = 250

    def sensors_with(self, view: MapView) -> dict[str, Sensor]:
        """Return the sensors of a robot that has this view of a map."""
        return {
            "ir": _IR,
            "range_bearing": _RADIO,
            "pose": Odometry(drift=self.odometry_drift).named("x", "y", "heading"),
            "linked": Computed(1, 0, 1),
            "map_view": view,
        }

    def sample_start_poses(self, world: NewWorld) -> np.ndarray:
        """Return a linked team, loosely gathered round one of the layout's starts or anywhere."""
        layout, rng, n_robots, radius = world.layout, world.rng, self.n_robots, self.robot.radius
        if (given := world.given_starts()) is not None:
            return given
        if [len(start) for start in layout.starts] == [3] * n_robots:
            return given_starts(layout.starts, layout, n_robots, radius)
        regions = fine_regions(layout, map_grid(layout.bounds), radius)
        if layout.starts:
            x, y, *_ = layout.starts[int(rng.integers(len(layout.starts)))]
            given_starts([x, y, 0], layout, 1, radius)
        else:
            x, y = regions.grid.centres(rng.choice(regions.largest))
        candidates = self._points_round(regions, x, y, rng)
        return sample_poses(layout, candidates, n_robots, radius, rng, kernels.BEST_LINK_DISTANCE)

    def _points_round(
        self, regions: Regions, x: float, y: float, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Yield the points of a small window and then of a larger, roughly nearest first."""
        label = regions.label_near((x, y), self.robot.radius)
        row, column = cell_at(regions.grid, float(x), float(y))
        for reach in np.array([0.1, 0.4]) * (math.sqrt(self.n_robots) + 1) // regions.grid.cell:
            bottom, left = max(row - int(reach), 0), max(column - int(reach), 0)
            window = regions.labels[bottom : row + int(reach), left : column + int(reach)]
            rows, columns = np.nonzero(window == label)
            points = regions.grid.centres((rows + bottom) * regions.grid.columns + columns + left)
            points += (rng.random(points.shape) - 0.5) * regions.grid.cell
            yield points[np.argsort(np.hypot(*(points - (x, y)).T) + rng.random(len(points)))]

    def begin_map(self, world: World) -> np.ndarray:
        """Set the values `scores` and `room`, and return the true map."""
        grid = map_grid(world.layout.bounds)
        truth = true_map(world.layout, grid, world.positions, self.robot.radius)
        walls, floor = (np.count_nonzero(truth == kind) for kind in (TRUE_WALL, TRUE_FLOOR))
        world["scores"] = (max(walls + floor, 1), max(walls, 1), 0, 0, 0, 0)
        _, bottom, _, top = world.layout.bounds
        world["room"] = (grid.x0, grid.y0, grid.columns, grid.rows, bottom, top - bottom)
        return truth

    def cells_and_constants(self, layouts: LayoutSource) -> tuple[int, kernels.Constants]:
        """Return the number of cells in the largest map, and what all worlds share."""
        radius, (x0, y0, x1, y1) = self.robot.radius, layouts.bounds
        grids = [map_grid(layout.bounds) for layout in layouts.fixed] or [map_grid(layouts.bounds)]
        for layout, grid in zip(layouts.fixed, grids, strict=False):
            fine_regions(layout, grid, radius)  # Refuses an unusable one now.
        x, y = local_origin((x0, y0), (x1, y1)).tolist()
        mapper = Mapper(
            radius=radius,
            ir_angles=_IR.angles,
            ir_cos=np.cos(_IR.angles),
            ir_sin=np.sin(_IR.angles),
            ir_distances=_IR.distances,
            ir_counts=_IR.counts,
            ambient_counts=_IR.ambient_counts,
            bearing_error=_RADIO.error,
        )
        view: Any = self.sensors["map_view"]
        constants = kernels.Constants(
            mapper,
            cell_size=grids[0].cell,
            compass=False,
            always_share=False,
            radio_range=_RADIO.max_range,
            view_side=view.side,
            view_spacing=view.spacing,
            origin_x=x,
            origin_y=y,
        )
        return max(grid.rows * grid.columns for grid in grids), constants


def map_grid(bounds: Bounds) -> Grid:
    """Return the grid of the shared map. Its margin makes room for the outer walls' cells."""
    return Grid.covering(bounds, CELL, margin=0.01)


def shared_map(world: World, field: str = "value") -> np.ndarray:
    """Return the map that is scored, where 0 is unknown, 1 occupied and 2 free."""
    grid = map_grid(world.layout.bounds)
    cells = np.atleast_2d(world["cells"])[-1]
    return cells[field][: grid.rows * grid.columns].reshape(grid.rows, -1)


def blank_map(truth: np.ndarray, cells: np.ndarray) -> None:
    """Empty a map, and note each cell's truth."""
    cells.view(np.uint8).fill(0)
    cells["truth"][: truth.size] = truth.ravel()


def draw_map(world: World, canvas: Canvas) -> None:
    """Draw the map that is scored, and the robots: hollow if they have no link to it."""
    canvas.box(*canvas.bounds, colours.FAINT)
    canvas.image(_MAP_COLOURS[shared_map(world)], map_grid(world.layout.bounds).bounds)
    for robot, pose in enumerate(world.reading("pose")):
        outline = 0 if world.reading("linked")[robot, 0] else 1.5
        canvas.disc(pose[:2], 5 * canvas.pixel, colours.series(robot), outline)
