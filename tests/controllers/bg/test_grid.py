"""The fuzzy map against its formulae, and A* against Dijkstra's search."""

import itertools
import math

import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ethogym.controllers import bg
from ethogym.controllers.bg import grid, planner

OPTIONS = grid.GridOptions()
FLOOR = grid.lay_grid(OPTIONS, (-3, 1, 1, 4))
CONFIG = grid.GridConfig.of(OPTIONS)
SHAPE = FLOOR.rows, FLOOR.columns


def dombi(a, b):
    with np.errstate(divide="ignore"):
        return 1 / (1 + ((1 / a - 1) ** -0.8 + (1 / b - 1) ** -0.8) ** (-1 / 0.8))


def plain_risk(beams):
    xs, ys = np.meshgrid(np.arange(40) * 0.1 - 2.95, np.arange(30) * 0.1 + 1.05)
    empty, occupied = np.zeros((2, *SHAPE))
    for x, y, direction, reading in beams:
        p, r = np.hypot(xs - x, ys - y), min(reading, 2)
        t = np.angle(np.exp(1j * (np.arctan2(ys - y, xs - x) - direction)))
        ga = np.maximum(1 - ((p - r) / 0.15) ** 2, 0) * (reading < 2)
        gc = np.minimum(1, 1.2 * np.exp(-p) + 0.1)
        gd = np.maximum(1 - (t / math.radians(10)) ** 2, 0)
        empty = dombi(empty, 0.03 * (p < r - 0.3) * gc * gd)
        occupied = dombi(occupied, 0.5 * ga * gc * gd)
    return np.where(empty + occupied > 0, (1 - empty) * occupied**2, 0.35), empty + occupied


@pytest.mark.parametrize("seed", range(3))
def test_the_map_follows_its_formulae_and_is_dilated(seed):
    rng = np.random.default_rng(seed)
    beams = rng.uniform([-3.5, 0.5, -7, 0.1], [1.5, 4.5, 7, 2.5], (40, 4)).repeat(5, axis=0)
    maps, inflation = grid.Maps.blank(1, 1200), grid.Inflation.for_grid(OPTIONS, FLOOR)
    for index, beam in enumerate(beams):
        grid.add_beam(FLOOR, CONFIG, maps, 0, *beam)
        if index % 2:
            grid.refresh_costmap(FLOOR, maps, 0, inflation)
    levels = np.zeros(SHAPE, np.uint8)
    grid.fill_risks(maps.empty[0], maps.occupied[0], levels.ravel())
    risks = levels / 255
    expected, evidence = plain_risk(beams)
    # Evidence too faint for the table leaves a cell unseen.
    clear = (evidence == 0) | (evidence > 1e-3)
    assert expected.max() > 0.4
    assert clear.mean() > 0.95
    np.testing.assert_allclose(risks[clear], expected[clear], atol=0.008)

    weights = inflation.weights.ravel() / 255
    dilated = ndimage.generic_filter(
        risks, lambda near: (near * weights).max(), inflation.weights.shape, mode="constant"
    )
    np.testing.assert_allclose(maps.costmap[0] / 255, dilated.ravel(), atol=1.5 / 255)


@pytest.mark.parametrize("seed", range(5))
def test_a_path_costs_little_more_than_the_best(seed):
    rng = np.random.default_rng(seed)
    costmap = np.kron(rng.choice([0, 89, 250], (6, 8)), np.ones((5, 5))).astype(np.uint8).ravel()
    moves = sparse.lil_array((1200, 1200))
    for row, column, up, across in itertools.product(*map(range, SHAPE), (-1, 0, 1), (-1, 0, 1)):
        if (up or across) and 0 <= row + up < 30 and 0 <= column + across < 40:
            to = (row + up) * 40 + column + across
            moves[row * 40 + column, to] = planner.STEP_COST[costmap[to]] * (
                7 if up and across else 5
            )
    maps, search = grid.Maps.blank(1, 1200), planner.new_search(FLOOR)
    maps.costmap[0] = costmap
    navigator = maps.navigator[0]
    navigator["x"], navigator["y"], navigator["goal_x"], navigator["goal_y"] = -9, -9, 9, 9
    planner.steer(FLOOR, CONFIG, maps, 0, grid.Inflation.for_grid(OPTIONS, FLOOR), search)
    path = maps.path[0, : navigator["path_length"]]
    steps = [moves[a, b] for a, b in itertools.pairwise(path)]
    best = csgraph.dijkstra(moves.tocsr(), indices=0)[1199]
    assert (path[0], path[-1]) == (0, 1199)
    assert min(steps) > 0
    assert best <= sum(steps) <= 1.3 * best


def test_a_point_that_follows_the_heading_goes_round_a_wall():
    wall = "".join(f"obstacle(2.05, {0.05 + 0.1 * i});" for i in range(28))
    program = bg.parse(
        f"grid updates h, left cells 40 by 40 {{ location(x, y); goalpos(3.5, 0.5); {wall} }}"
    )
    x, y, lengths, crossings = 0.5, 0.5, [], []
    while math.hypot(x - 3.5, y - 0.5) > 0.05 and len(lengths) < 300:
        board = program.step(x=x, y=y)
        x, y = x + 0.04 * math.cos(board["h"]), y + 0.04 * math.sin(board["h"])
        lengths.append(board["left"])
        crossings += [y] if abs(x - 2.05) < 0.1 else []
    assert min(crossings) > 2.85
    assert lengths[20] == pytest.approx(0.04 * (len(lengths) - 20), rel=0.15)


def test_cells_grow_to_cover_a_huge_floor():
    huge = grid.lay_grid(OPTIONS, (0, 0, 900, 300))
    assert grid.MAX_CELLS * 0.9 < huge.columns * huge.rows <= grid.MAX_CELLS
    assert huge.columns * huge.cell >= 900


def test_a_forgotten_wall_is_planned_through_at_once():
    program = bg.parse("""
        grid updates course, way cells 40 by 40 {
            location(1.05, 2.05, 0);
            goalpos(3.05, 2.05);
            if (wipe) forget(); else obstacle(2.05, 2.05);
        }
    """)
    assert [program.step(wipe=0)["way"] for _ in range(20)][-1] > 2.2
    assert program.step(wipe=1)["way"] == pytest.approx(2)


def test_a_wide_beam_on_a_fine_grid_marks_each_cell_once():
    options = grid.GridOptions(side=0.02, cone=60)
    floor, maps = grid.lay_grid(options, (0, 0, 3, 3)), grid.Maps.blank(1, 150 * 150)
    grid.add_beam(floor, grid.GridConfig.of(options), maps, 0, 0.5, 0.5, 0.7, 1.8)
    points = (floor.centres(np.arange(150 * 150)) - 0.5) @ (1, 1j)
    p, t = np.abs(points), np.angle(points) - 0.7
    belief = np.minimum(1, 1.2 * np.exp(-p) + 0.1) * np.maximum(1 - (t / (math.pi / 6)) ** 2, 0)
    on_arc = np.maximum(1 - ((p - 1.8) / 0.15) ** 2, 0)
    for sums, evidence in (maps.empty, 0.03 * (p < 1.5)), (maps.occupied, 0.5 * on_arc):
        expected = (evidence * belief / (1 - evidence * belief)) ** 0.8
        assert (expected > 0.01).sum() > 1000
        np.testing.assert_allclose(sums[0], expected, rtol=0.01, atol=1e-3)
