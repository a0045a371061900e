"""Where a disc can stand in a layout, and which of those places join up."""

import math
from collections.abc import Sequence

import numpy as np

from ...utils.errors import InputError
from ...utils.jit import kernel
from ..sim.walls import box_round, squared_distance
from .grid import Grid, cell_at, centre_of
from .layout import Layout

MAX_CELLS = 64_000_000


class NoRoomError(InputError):
    """A robot, a goal or a person has no room where it was to be. Another draw may find some."""


class Regions:
    """The cells where a robot's centre can be, labelled by the region that it can cross."""

    def __init__(self, layout: Layout, grid: Grid, radius: float) -> None:
        from scipy import ndimage

        self.grid = grid
        # With this much room at two neighbouring centres, the disc fits all the way between.
        floor, roomy = roomy_cells(layout, grid, math.hypot(radius, grid.cell / 2))
        self.floor = floor
        """Cells whose centre is on the floor."""
        labels, count = ndimage.label(roomy)
        # Small types, because a batch has regions for each of its worlds at a reset.
        self.labels: np.ndarray = labels.astype(np.min_scalar_type(count))
        """0 where the robot does not fit."""
        self.largest = largest_region(layout, grid, labels).astype(np.min_scalar_type(labels.size))
        """Flat indices of the cells of the largest region, within the layout's start area."""
        if not len(self.largest):
            raise NoRoomError(
                f"The layout {layout.name} has no room for a robot {2 * radius:.4g} m wide. "
                "Check its resolution, that its floor is the light part, and that the robot's "
                "radius or footprint is in metres."
            )

    @classmethod
    def of(cls, layout: Layout, grid: Grid, radius: float) -> "Regions":
        """Return the regions of a layout, working them out once."""
        key = (cls, grid, radius)
        if key not in layout.derived:
            layout.derived[key] = cls(layout, grid, radius)
        return layout.derived[key]

    def label_near(self, point: Sequence[float] | np.ndarray, within: float) -> int:
        """Return the label of the nearest roomy cell within a distance of a point, or 0."""
        return _label_near(self.labels, self.grid, float(point[0]), float(point[1]), within)


def largest_region(layout: Layout, grid: Grid, labels: np.ndarray) -> np.ndarray:
    """Return the flat indices of the commonest label: in the start area, if that has room."""
    if layout.start_area is not None:
        inside = labels * roomy_cells(layout.start_area, grid, 0.0)[0]
        labels = inside if inside.any() else labels
    sizes = np.bincount(labels.ravel())
    sizes[0] = 0
    return np.flatnonzero((labels == sizes.argmax()) & (labels > 0))


def roomy_cells(layout: Layout, grid: Grid, room: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells whose centre is on the floor, and those where it is `room` from any wall."""
    if grid.rows * grid.columns > MAX_CELLS:
        x0, y0, x1, y1 = layout.bounds
        raise InputError(
            f"The layout {layout.name} is {x1 - x0:g} x {y1 - y0:g} m, above this task's limit "
            f"of {MAX_CELLS * grid.cell**2:,.0f} m^2. Check its resolution, or crop it."
        )
    segments, floor = layout.walls.segments, np.zeros((grid.rows, grid.columns), bool)
    _fill_floor(segments, grid, np.zeros((grid.rows, grid.columns + 1), np.int16), floor)
    if len(layout.posts):
        _strike_near_walls(segments[-len(layout.posts) :], grid, 0.0, floor)
    roomy = floor.copy()
    _strike_near_walls(segments, grid, room, roomy)
    return floor, roomy


@kernel
def _fill_floor(segments: np.ndarray, grid: Grid, winding: np.ndarray, floor: np.ndarray) -> None:
    """Mark where each segment crosses each row, then add up the winding number along the rows."""
    for segment in segments:
        bottom, _ = cell_at(grid, segment.ax, min(segment.ay, segment.by))
        top, _ = cell_at(grid, segment.ax, max(segment.ay, segment.by))
        for row in range(max(bottom, 0), min(top + 1, grid.rows)):
            _, y = centre_of(grid, row, 0)
            if (segment.ay <= y) != (segment.by <= y):
                share = (y - segment.ay) / (segment.by - segment.ay)
                x = segment.ax + share * (segment.bx - segment.ax)
                column = min(max(math.ceil((x - grid.x0) / grid.cell - 0.5), 0), grid.columns)
                winding[row, column] += 1 if segment.by < segment.ay else -1
    for row in range(grid.rows):
        total = 0
        for column in range(grid.columns):
            total += winding[row, column]
            floor[row, column] = total > 0


@kernel
def _strike_near_walls(segments: np.ndarray, grid: Grid, room: float, roomy: np.ndarray) -> None:
    for segment in segments:
        x0, y0, x1, y1 = box_round(segment, room)
        bottom, left = cell_at(grid, x0, y0)
        top, right = cell_at(grid, x1, y1)
        for row in range(max(bottom, 0), min(top + 1, grid.rows)):
            for column in range(max(left, 0), min(right + 1, grid.columns)):
                if roomy[row, column]:
                    x, y = centre_of(grid, row, column)
                    roomy[row, column] = squared_distance(segment, x, y) > room * room


@kernel
def _label_near(labels: np.ndarray, grid: Grid, x: float, y: float, within: float) -> int:
    bottom, left = cell_at(grid, x - within, y - within)
    top, right = cell_at(grid, x + within, y + within)
    label, nearest = 0, within * within
    for row in range(max(bottom, 0), min(top + 1, grid.rows)):
        for column in range(max(left, 0), min(right + 1, grid.columns)):
            cell_x, cell_y = centre_of(grid, row, column)
            squared = (cell_x - x) ** 2 + (cell_y - y) ** 2
            if labels[row, column] and squared <= nearest:
                label, nearest = labels[row, column], squared
    return label
