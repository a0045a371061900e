"""Wall segments, and the uniform grid that finds those near a place.

Segments form closed rings with the floor on their left, so a ray ignores the far side of every
solid, and a winding number tells floor from solid even where solids overlap. A post is a true
circle: a segment of no length that has a radius.
"""

import math
from typing import Any

import numpy as np

from ...utils.jit import Record, allocating_kernel, kernel, record_type
from ...utils.pointers import address_of, record_at

SEGMENT = record_type(ax="f8", ay="f8", bx="f8", by="f8", radius="f8", number="i8")
CELL = record_type(first="i8", stop="i8")
INDEX = record_type(
    **dict.fromkeys(("cells", "entries", "segments", "n_segments", "columns", "rows"), "i8"),
    **dict.fromkeys(("x0", "y0", "cell_size"), "f8"),
)
"""What a kernel needs to search a layout. The first three are addresses, so that the worlds
of a batch can each have walls of their own, or all share one copy."""

# Below this count, looking at every segment is faster than walking a grid.
_FEW_SEGMENTS = 24
NO_POSTS = np.empty((0, 3))

CellRange = tuple[int, int, int, int]


class Walls:
    """The segments of a layout with their index. Read-only."""

    def __init__(
        self, floors: list[np.ndarray], solids: list[np.ndarray], posts: np.ndarray = NO_POSTS
    ) -> None:
        self._shapes = (floors, solids, posts)
        rings = floors + solids
        sizes = np.array([len(ring) for ring in rings], np.int64)
        corners = np.concatenate(rings) if rings else np.empty((0, 2))
        self.segments = _oriented_segments(corners, sizes, len(floors), posts)
        self.index = np.zeros(1, INDEX)
        self._cells, self._entries = build_index(self.segments, self.index, 1)
        self.for_scans: Any = None
        """The same walls as `scan.py` wants them, once a lidar has needed them."""

    def clearance(self, x: float, y: float, limit: float) -> float:
        """Return the distance to the nearest wall, at most `limit`, or 0 inside a solid."""
        return _clearance(self.segments, self.index, x, y, limit)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        # The index holds addresses, which mean nothing to another process.
        return Walls, self._shapes

    def __deepcopy__(self, memo: dict[int, object]) -> "Walls":
        return self


@kernel
def cells_within(index: Record, x0: float, y0: float, x1: float, y1: float) -> CellRange:
    """Return first column, first row, last column and last row of the cells under a box."""
    if index.columns * index.rows == 1:
        return 0, 0, 0, 0
    per_metre = 1.0 / index.cell_size
    return (
        int(min(max((x0 - index.x0) * per_metre, 0.0), index.columns - 1.0)),
        int(min(max((y0 - index.y0) * per_metre, 0.0), index.rows - 1.0)),
        int(min(max((x1 - index.x0) * per_metre, 0.0), index.columns - 1.0)),
        int(min(max((y1 - index.y0) * per_metre, 0.0), index.rows - 1.0)),
    )


@kernel
def entries_in(index: Record, row: int, first_column: int, last_column: int) -> tuple[int, int]:
    """Return the range of entries of a run of cells in one row. A segment may come twice."""
    first = record_at(index.cells, row * index.columns + first_column, CELL).first
    return first, record_at(index.cells, row * index.columns + last_column, CELL).stop


@kernel
def squared_to_line(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> float:
    """Return the squared distance from (x, y) to the stretch between two different points."""
    along_x, along_y = bx - ax, by - ay
    dx, dy = x - ax, y - ay
    share = (dx * along_x + dy * along_y) / (along_x * along_x + along_y * along_y)
    share = min(max(share, 0.0), 1.0)
    return (dx - share * along_x) ** 2 + (dy - share * along_y) ** 2


@kernel
def squared_distance(segment: Record, x: float, y: float) -> float:
    """Return the squared distance from a point to a segment. It is 0 inside a post."""
    if segment.radius > 0:
        centre = math.sqrt((x - segment.ax) ** 2 + (y - segment.ay) ** 2)
        return max(centre - segment.radius, 0.0) ** 2
    return squared_to_line(segment.ax, segment.ay, segment.bx, segment.by, x, y)


@kernel
def box_round(segment: Record, margin: float) -> tuple[float, float, float, float]:
    """Return the x0, y0, x1 and y1 of all that is within a margin of a segment."""
    reach = margin + segment.radius
    return (
        min(segment.ax, segment.bx) - reach,
        min(segment.ay, segment.by) - reach,
        max(segment.ax, segment.bx) + reach,
        max(segment.ay, segment.by) + reach,
    )


@kernel
def wall_distance(index: Record, x: float, y: float, limit: float) -> float:
    """Return the distance from a point to the nearest segment, or `limit` if that is less."""
    nearest = math.inf
    left, bottom, right, top = cells_within(index, x - limit, y - limit, x + limit, y + limit)
    for row in range(bottom, top + 1):
        first, stop = entries_in(index, row, left, right)
        for entry in range(first, stop):
            nearest = min(nearest, squared_distance(record_at(index.entries, entry, SEGMENT), x, y))
    return min(math.sqrt(nearest), limit)


@kernel
def _comes_within(segment: Record, x0: float, y0: float, x1: float, y1: float, room: float) -> bool:
    from_a = squared_to_line(x0, y0, x1, y1, segment.ax, segment.ay)
    if segment.radius > 0 or from_a < room * room:
        return from_a < (room + segment.radius) ** 2
    from_b = squared_to_line(x0, y0, x1, y1, segment.bx, segment.by)
    if min(from_b, squared_distance(segment, x0, y0), squared_distance(segment, x1, y1)) < room**2:
        return True
    along_x, along_y = segment.bx - segment.ax, segment.by - segment.ay
    start_side = along_x * (y0 - segment.ay) - along_y * (x0 - segment.ax)
    end_side = along_x * (y1 - segment.ay) - along_y * (x1 - segment.ax)
    a_side = (x1 - x0) * (segment.ay - y0) - (y1 - y0) * (segment.ax - x0)
    b_side = (x1 - x0) * (segment.by - y0) - (y1 - y0) * (segment.bx - x0)
    return start_side * end_side < 0 and a_side * b_side < 0


@kernel
def is_clear(index: Record, x0: float, y0: float, x1: float, y1: float, room: float) -> bool:
    """Tell whether a disc of radius `room` can go straight from one point to another."""
    if x0 == x1 and y0 == y1:
        return wall_distance(index, x0, y0, room) >= room
    # In stretches, so that a long diagonal does not visit every cell of the box round it.
    stretch = 2 * (index.cell_size + room)
    stretches = int(math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2) / stretch) + 1
    dx, dy = (x1 - x0) / stretches, (y1 - y0) / stretches
    half_x, half_y = abs(dx) / 2 + room, abs(dy) / 2 + room
    for k in range(stretches):
        x, y = x0 + (k + 0.5) * dx, y0 + (k + 0.5) * dy
        left, bottom, right, top = cells_within(
            index, x - half_x, y - half_y, x + half_x, y + half_y
        )
        for row in range(bottom, top + 1):
            first, stop = entries_in(index, row, left, right)
            for entry in range(first, stop):
                if _comes_within(record_at(index.entries, entry, SEGMENT), x0, y0, x1, y1, room):
                    return False
    return True


@kernel
def is_floor(segments: np.ndarray, x: float, y: float) -> bool:
    """Tell whether a point is on the floor, by the winding number of the rings round it.

    Posts do not count: ask for the distance as well.
    """
    winding = 0
    for segment in segments:
        if (segment.ay <= y) != (segment.by <= y):
            # Vector code divides for level segments too, and NumPy would report a division by 0.
            rise = segment.by - segment.ay
            share = (y - segment.ay) / (rise + (rise == 0))
            if segment.ax + share * (segment.bx - segment.ax) > x:
                winding += 1 if segment.by > segment.ay else -1
    return winding > 0


@kernel
def _clearance(segments: np.ndarray, index: np.ndarray, x: float, y: float, limit: float) -> float:
    return wall_distance(index[0], x, y, limit) if is_floor(segments, x, y) else 0.0


@allocating_kernel
def _oriented_segments(
    corners: np.ndarray, sizes: np.ndarray, n_floors: int, posts: np.ndarray
) -> np.ndarray:
    """Join each ring's corners: anticlockwise round a floor, clockwise round a solid."""
    segments = np.empty(len(corners) + len(posts), SEGMENT)
    count = first = 0
    for ring in range(len(sizes)):
        size = sizes[ring]
        twice_area = 0.0
        for i in range(size):
            a, b = first + i, first + (i + 1) % size
            twice_area += (corners[a, 0] - corners[b, 0]) * (corners[a, 1] + corners[b, 1])
        for i in range(size):
            a, b = first + i, first + (i + 1) % size
            if (twice_area > 0) != (ring < n_floors):
                a, b = b, a
            if corners[a, 0] != corners[b, 0] or corners[a, 1] != corners[b, 1]:
                segment = segments[count]
                segment.ax, segment.ay = corners[a, 0], corners[a, 1]
                segment.bx, segment.by = corners[b, 0], corners[b, 1]
                segment.radius, segment.number = 0.0, count
                count += 1
        first += size
    for k in range(len(posts)):
        post = segments[count]
        post.ax = post.bx = posts[k, 0]
        post.ay = post.by = posts[k, 1]
        post.radius, post.number = posts[k, 2], count
        count += 1
    return segments[:count]


@kernel
def _size_grid(segments: np.ndarray, index: Record, per_cell: int) -> None:
    """Cover the segments with a cell for each `per_cell` of them."""
    x0 = y0 = math.inf
    x1 = y1 = -math.inf
    for segment in segments:
        x0, x1 = min(x0, segment.ax - segment.radius), max(x1, segment.ax + segment.radius)
        y0, y1 = min(y0, segment.ay - segment.radius), max(y1, segment.ay + segment.radius)
    index.x0, index.y0 = x0, y0
    index.cell_size = math.sqrt((x1 - x0) * (y1 - y0) * per_cell / len(segments))
    if len(segments) <= _FEW_SEGMENTS * per_cell:
        index.cell_size = 2 * max(x1 - x0, y1 - y0)
    index.columns = int((x1 - x0) / index.cell_size) + 1
    index.rows = int((y1 - y0) / index.cell_size) + 1


@kernel
def _enter(segments: np.ndarray, index: Record, cells: np.ndarray, entries: np.ndarray) -> None:
    """Count each segment in the cells that it may cross, and store it if there is room."""
    half_diagonal = 0.71 * index.cell_size
    for segment in segments:
        x0, y0, x1, y1 = box_round(segment, 0.0)
        left, bottom, right, top = cells_within(index, x0, y0, x1, y1)
        for row in range(bottom, top + 1):
            for column in range(left, right + 1):
                x = index.x0 + (column + 0.5) * index.cell_size
                y = index.y0 + (row + 0.5) * index.cell_size
                if squared_distance(segment, x, y) <= half_diagonal**2:
                    cell = cells[row * index.columns + column]
                    if len(entries):
                        entries[cell.stop] = segment
                    cell.stop += 1


@allocating_kernel
def build_index(
    segments: np.ndarray, indexes: np.ndarray, per_cell: int
) -> tuple[np.ndarray, np.ndarray]:
    """Fill in `indexes[0]`. Return its cells and entries, which the caller must keep alive."""
    index = indexes[0]
    _size_grid(segments, index, per_cell)
    cells = np.empty(index.columns * index.rows, CELL)
    for cell in cells:
        cell.stop = 0
    _enter(segments, index, cells, segments[:0])
    total = 0
    for cell in cells:
        cell.first, cell.stop, total = total, total, total + cell.stop
    entries = np.empty(total, SEGMENT)
    _enter(segments, index, cells, entries)
    index.cells, index.entries = address_of(cells[0]), address_of(entries[0])
    index.segments, index.n_segments = address_of(segments[0]), len(segments)
    return cells, entries
