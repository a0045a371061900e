"""Dense scans, drawn as a depth buffer is: each obstacle lowers just the beams that it covers.

Obstacles are moved into the sensor's frame eight at a time, and each is then tried against eight
beams at a time. A large layout is cut into tiles, which are taken nearest first, and skipped
where they are out of range or already hidden.
"""

import math
from typing import NamedTuple

import numpy as np

from ...utils import lanes
from ...utils.geometry import rough_angle
from ...utils.jit import Record, allocating_kernel, kernel, record_type
from ...utils.lanes import WIDTH, Lanes, lane, lesser, load, load_from, store, where
from ...utils.pointers import address_of, prefetch_bytes, record_at
from .walls import CELL, INDEX, Walls, build_index, cells_within

GROUP = record_type(**dict.fromkeys(("ax", "ay", "bx", "by"), ("f8", (WIDTH,))), members="i8")
"""Up to eight segments, or up to eight posts with their radius in `bx`. `members` has a bit for
each, and is negative for posts."""

_SEGMENTS_A_TILE = 24
# So small a layout is mostly in sight, and in a batch each world may have its own.
_FEW_GROUPS, _GROUP_BYTES = 64, GROUP.itemsize
_TURN = 2 * math.pi
# More than the error of `rough_angle`, so that no beam is left out of a run.
_SLACK = 1e-3


class Fan(NamedTuple):
    """Evenly spaced beams from one point, with a depth for each. Arrays are `lanes.padded`."""

    x: float
    y: float
    cos: float  # of the first beam's direction. That is the x axis of the sensor's frame.
    sin: float
    beams: int
    per_radian: float
    max_range: float
    along_x: np.ndarray  # each beam's unit vector, in the sensor's frame
    along_y: np.ndarray
    depths: np.ndarray  # 0 in the padding


def tiles_of(walls: Walls) -> int:
    """Return the address of an INDEX whose entries are `GROUP`s. The walls keep it alive."""
    if walls.for_scans is None:
        index = np.zeros(1, INDEX)
        walls.for_scans = (*_build_tiles(walls.segments, index), index)
    return walls.for_scans[0]


@allocating_kernel
def _build_tiles(segments: np.ndarray, indexes: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
    tiles, entries = build_index(segments, indexes, _SEGMENTS_A_TILE)
    groups = np.zeros(len(entries) // WIDTH + 2 * len(tiles), GROUP)
    count = 0
    for tile in tiles:
        first, filled, was_post = count, WIDTH, False
        for segment in entries[tile.first : tile.stop]:
            is_post = segment.radius > 0
            if filled == WIDTH or is_post != was_post:
                count, filled, was_post = count + 1, 0, is_post
            group = groups[count - 1]
            group.ax[filled], group.ay[filled] = segment.ax, segment.ay
            group.bx[filled] = segment.radius if is_post else segment.bx
            group.by[filled] = segment.by
            filled += 1
            group.members = (2**filled - 1) * (-1 if is_post else 1)
        tile.first, tile.stop = first, count
    indexes[0].entries = address_of(groups[0])
    return address_of(indexes[0]), tiles, groups


@kernel
def _within_a_turn(angle: Lanes) -> Lanes:
    return angle - lanes.floor(angle * (1 / _TURN)) * _TURN


@kernel
def _runs(fan: Fan, start: Lanes, width: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return the first and last beam in each arc, and the last of those past a whole turn."""
    start = _within_a_turn(start - _SLACK)
    end, final = start + width + 2 * _SLACK, fan.beams - 1.0
    first = 0.0 - lanes.floor(0.0 - start * fan.per_radian)
    last = lesser(lanes.floor(end * fan.per_radian), final)
    return first, last, lesser(lanes.floor((end - _TURN) * fan.per_radian), final)


@kernel
def _runs_of_discs(fan: Fan, x: Lanes, y: Lanes, radius: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    # The tangent of half the width is more than the angle. Inside a disc it is NaN: a whole turn.
    half = lesser(radius / lanes.sqrt(x * x + y * y - radius * radius), math.pi)
    return _runs(fan, rough_angle(x, y) - half, half + half)


@kernel
def _in_sensor_frame(fan: Fan, dx: Lanes, dy: Lanes) -> tuple[Lanes, Lanes]:
    return dx * fan.cos + dy * fan.sin, dy * fan.cos - dx * fan.sin


@kernel
def _beams_of(first: Lanes, last: Lanes, wrapped: Lanes, k: int) -> tuple[int, int]:
    """Return a lane's run, in whole widths. One that crosses the seam takes in all beams."""
    start, stop = int(lane(first, k)), int(lane(last, k)) + 1
    if lane(wrapped, k) >= 0:
        return 0, max(stop * (start < stop), int(lane(wrapped, k)) + 1)
    return start & -WIDTH, stop


@kernel
def draw_discs(fan: Fan, dx: Lanes, dy: Lanes, radius: Lanes, members: int) -> None:
    """Lower the depths for discs whose centres are `dx` and `dy` from the sensor."""
    xs, ys = _in_sensor_frame(fan, dx, dy)
    first, last, wrapped = _runs_of_discs(fan, xs, ys, radius)
    squared, reach = xs * xs + ys * ys, radius + fan.max_range
    members &= lanes.true_lanes(((first <= last) | (wrapped >= 0.0)) & (squared < reach * reach))
    # A sensor inside a disc reads 0 all round.
    ahead_from = where(squared > radius * radius, 0.0, -math.inf)
    while members:
        k = lanes.trailing_zeros(members)
        members &= members - 1
        x, y, squared_radius = lane(xs, k), lane(ys, k), lane(radius * radius, k)
        least_along = lane(ahead_from, k)
        beam, stop = _beams_of(first, last, wrapped, k)
        while beam < stop:
            along_x, along_y = load(fan.along_x, beam), load(fan.along_y, beam)
            along, across = along_x * x + along_y * y, along_y * x - along_x * y
            hit = along - lanes.sqrt(squared_radius - across * across)
            depth = load(fan.depths, beam)
            store(fan.depths, beam, where((along > least_along) & (hit < depth), hit, depth))
            beam += WIDTH


@kernel
def draw_segments(fan: Fan, a: tuple[Lanes, Lanes], b: tuple[Lanes, Lanes], members: int) -> None:
    """Lower the depths for the fronts of segments whose ends are `a` and `b` from the sensor."""
    (axs, ays), (bxs, bys) = _in_sensor_frame(fan, a[0], a[1]), _in_sensor_frame(fan, b[0], b[1])
    start = rough_angle(axs, ays)
    width = _within_a_turn(rough_angle(bxs, bys) - start + _SLACK)
    first, last, wrapped = _runs(fan, start, width)
    members &= lanes.true_lanes(((first <= last) | (wrapped >= 0.0)) & (axs * bys > ays * bxs))
    while members:
        k = lanes.trailing_zeros(members)
        members &= members - 1
        ax, ay, bx, by = lane(axs, k), lane(ays, k), lane(bxs, k), lane(bys, k)
        beam, stop = _beams_of(first, last, wrapped, k)
        while beam < stop:
            along_x, along_y = load(fan.along_x, beam), load(fan.along_y, beam)
            # Neighbours get the same number for their shared corner, so no beam slips between.
            past_a, short_of_b = along_y * ax - along_x * ay, along_x * by - along_y * bx
            # As a mean of the two ends, the hit lies on the segment even when it is seen edge on.
            to_a, to_b = along_x * ax + along_y * ay, along_x * bx + along_y * by
            hit = (to_a * short_of_b + to_b * past_a) / (past_a + short_of_b)
            depth = load(fan.depths, beam)
            crosses = (past_a >= 0.0) & (short_of_b >= 0.0) & (hit >= 0.0)
            store(fan.depths, beam, where(crosses & (hit < depth), hit, depth))
            beam += WIDTH


@kernel
def _draw_tile(fan: Fan, tiles: Record, tile: Record) -> None:
    for number in range(tile.first, tile.stop):
        group = record_at(tiles.entries, number, GROUP)
        a = load_from(group.ax, 0, fan.x), load_from(group.ay, 0, fan.y)
        if group.members < 0:
            draw_discs(fan, a[0], a[1], load_from(group.bx, 0, 0.0), -group.members)
        else:
            b = load_from(group.bx, 0, fan.x), load_from(group.by, 0, fan.y)
            draw_segments(fan, a, b, group.members)


@kernel
def _reaches(fan: Fan, beam: int, stop: int, distance: float) -> bool:
    """Tell whether any beam of a run goes so far."""
    while beam < stop:
        if lanes.true_lanes(load(fan.depths, beam) > distance):
            return True
        beam += WIDTH
    return False


@kernel
def _may_be_seen(fan: Fan, tiles: Record, row: int, column: int) -> bool:
    half = tiles.cell_size / 2
    dx, dy = tiles.x0 + (2 * column + 1) * half - fan.x, tiles.y0 + (2 * row + 1) * half - fan.y
    nearest = math.sqrt(max(abs(dx) - half, 0.0) ** 2 + max(abs(dy) - half, 0.0) ** 2)
    x, y = _in_sensor_frame(fan, lanes.spread(dx), lanes.spread(dy))
    first, last, wrapped = _runs_of_discs(fan, x, y, lanes.spread(1.42 * half))
    beam, stop = _beams_of(first, last, wrapped, 0)
    return _reaches(fan, beam, stop, nearest)


@kernel
def draw_walls(fan: Fan, tiles: Record) -> None:
    """Lower the depths for all walls and posts, in square rings of tiles from the sensor out."""
    column, row, _, _ = cells_within(tiles, fan.x, fan.y, fan.x, fan.y)
    groups = record_at(tiles.cells, tiles.rows * tiles.columns - 1, CELL).stop
    if groups <= _FEW_GROUPS:
        prefetch_bytes(tiles.entries, groups * _GROUP_BYTES)
    for ring in range(max(column + 1, row + 1, tiles.columns - column, tiles.rows - row)):
        if ring > 1 and not _reaches(fan, 0, fan.beams, (ring - 1) * tiles.cell_size):
            return
        for r in range(max(row - ring, 0), min(row + ring + 1, tiles.rows)):
            stride = 1 if abs(r - row) == ring else 2 * ring
            for c in range(column - ring, column + ring + 1, stride):
                if 0 <= c < tiles.columns:
                    tile = record_at(tiles.cells, r * tiles.columns + c, CELL)
                    if tile.first < tile.stop and (ring == 0 or _may_be_seen(fan, tiles, r, c)):
                        _draw_tile(fan, tiles, tile)
