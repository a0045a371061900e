"""The grid searches against SciPy's Dijkstra."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.sparse import csgraph

from ethogym.envs.maps.grid import FREE, OCCUPIED, Grid
from ethogym.envs.maps.search import BLOCKED, SEARCH_NODE, Search, expand, find_path
from ethogym.utils.jit import record_type

GRID = Grid(0.0, 0.0, 1.0, 6, 5)
STEP_COSTS = np.array([2, 9, BLOCKED])
COSTMAPS = arrays(np.uint8, 30, elements=st.integers(0, 2), fill=st.nothing())


def moves_of(costmap, lengths):
    """Return the cost of each move. `lengths` has its length for each squared distance."""
    moves = np.zeros((30, 30))
    for a, b in itertools.permutations(range(30), 2):
        squared = (a // 6 - b // 6) ** 2 + (a % 6 - b % 6) ** 2
        moves[a, b] = lengths.get(squared, 0) * (2, 9, 0)[costmap[b]]
    return moves


@given(COSTMAPS, st.integers(0, 29), st.integers(0, 29), st.sampled_from([0, 2]))
def test_a_path_is_the_cheapest_or_there_is_none(costmap, start, goal, estimate):
    moves, path = moves_of(costmap, {1: 5, 2: 7}), np.zeros(30, np.int32)
    search = Search.over(GRID, STEP_COSTS, estimate)
    length, _ = find_path(GRID, costmap, start, goal, search, path)
    steps = [moves[a, b] for a, b in itertools.pairwise(path[:length])]
    assert (sum(steps) if length else np.inf) == csgraph.dijkstra(moves, indices=start)[goal]
    assert all(steps)
    assert not length or (path[0], path[length - 1]) == (start, goal)


def test_a_long_path_keeps_its_beginning():
    path, search = np.zeros(3, np.int32), Search.over(GRID, STEP_COSTS, 2)
    assert find_path(GRID, np.zeros(30, np.uint8), 0, 5, search, path)[0] == 3
    assert path.tolist() == [0, 1, 2]


def test_too_large_a_grid_is_refused():
    with pytest.raises(ValueError, match="at most 1,048,576 cells"):
        Search.over(Grid(0.0, 0.0, 1.0, 1025, 1024), STEP_COSTS, 0)


@given(COSTMAPS)
def test_breadth_first_reaches_each_cell_by_the_fewest_steps(costmap):
    cells, queue = np.zeros((5, 6), record_type(value="u1", queued="?")), np.zeros(30, SEARCH_NODE)
    cells["value"] = np.where(costmap == 2, OCCUPIED, FREE).reshape(5, 6)
    cells["queued"][0, 0], done, end = True, 0, 1
    while done < end:
        done, end = done + 1, expand(GRID, cells, queue, done, end)
    steps, nodes = np.full((5, 6), np.inf), queue[:end]
    steps[nodes["row"], nodes["column"]] = nodes["steps"]
    expected = csgraph.dijkstra(moves_of(costmap, {1: 1}), indices=0, unweighted=True)
    np.testing.assert_array_equal(steps.ravel(), expected)
    assert (queue["steps"][nodes["parent"][1:]] == nodes["steps"][1:] - 1).all()
