import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st
from matplotlib.path import Path

from ethogym.envs.maps.distances import distance_from, fill_distances
from ethogym.envs.maps.generators.door_rooms import decoy_room
from ethogym.envs.maps.generators.mapping_arenas import MAPPING_LAYOUTS, random_arena
from ethogym.envs.maps.generators.navigation_layouts import NAVIGATION_LAYOUTS
from ethogym.envs.maps.generators.offices import random_office
from ethogym.envs.maps.grid import Grid
from ethogym.envs.maps.layout import Layout
from ethogym.envs.maps.regions import Regions
from ethogym.envs.maps.shapes import box, turned_box

SEEDS = st.integers(0, 1_000_000)


def share_of_largest_region(layout, cell, radius):
    regions = Regions(layout, Grid.covering(layout.bounds, cell), radius)
    return len(regions.largest) / np.count_nonzero(regions.labels)


@examples(max_examples=20)
@given(SEEDS)
def test_free_space_is_inside_the_floor_and_outside_overlapping_solids(seed):
    rng = np.random.default_rng(seed)
    solids = [
        turned_box(*rng.random(2), 0.6, 0.2, rng.random() * 3)[:: 1 - 2 * (i % 2)] for i in range(4)
    ]
    layout = Layout("test", [box(0, 0, 1, 1)], solids)
    grid = Grid.covering(layout.bounds, 0.07, margin=0.2)
    points = grid.centres(np.arange(grid.rows * grid.columns))
    expected = Path(layout.floors[0]).contains_points(points)
    for solid in solids:
        expected &= ~Path(solid).contains_points(points)
    assert [layout.is_free(x, y) for x, y in points] == expected.tolist()
    assert Regions(layout, grid, 0.01).floor.ravel().tolist() == expected.tolist()


@examples(max_examples=150)
@given(SEEDS)
def test_every_room_of_an_office_can_be_reached(seed):
    # With a robot half as wide again, so that no door is narrow or half blocked.
    assert share_of_largest_region(random_office(np.random.default_rng(seed)), 0.05, 0.37) > 0.98


@examples(max_examples=50)
@given(SEEDS, st.floats(0.11, 0.89))
def test_decoys_cannot_be_passed_and_clutter_blocks_nothing(seed, door_x):
    room = decoy_room(door_x, np.random.default_rng(seed))
    assert share_of_largest_region(room, 0.005, 0.037) == 1
    shut = Layout(
        "shut", room.floors, [*room.solids, box(door_x - 0.11, 0.49, door_x + 0.11, 0.51)]
    )
    assert share_of_largest_region(shut, 0.005, 0.033) < 0.7


@examples(max_examples=50)
@given(SEEDS)
def test_a_random_arena_is_one_region(seed):
    arena = random_arena(np.random.default_rng(seed))
    assert arena.solids
    assert share_of_largest_region(arena, 0.01, 0.037) == 1


@pytest.mark.parametrize("name", ["training", "A", "B", "C"])
def test_a_fixed_arena_is_one_region(name):
    assert share_of_largest_region(MAPPING_LAYOUTS[name]().fixed[0], 0.01, 0.037) == 1


@pytest.mark.parametrize("family", ["simple", "complex"])
def test_each_fixed_plan_hides_its_goal_behind_a_wall(family):
    plans = NAVIGATION_LAYOUTS[family]().fixed
    assert len(plans) == 3
    for plan in plans:
        assert share_of_largest_region(plan, 0.05, 0.37) > 0.99
        assert not all(plan.is_free(*p) for p in np.linspace(plan.starts[0], plan.goals[0], 400))


def way(layout, start, goal):
    grid = Grid.covering(layout.bounds, 0.1)
    distances = np.zeros((grid.rows, grid.columns), np.float32)
    labels = Regions(layout, grid, 0.25).labels
    fill_distances(layout.walls.index[0], labels, grid, *goal, 0.3, distances)
    return distance_from(distances, grid, *start)


@given(st.floats(0, 2 * math.pi))
def test_the_way_over_open_floor_is_straight_in_any_direction(angle):
    hall = Layout("hall", [box(-6, -6, 6, 6)])
    start = (5 * math.cos(angle), 5 * math.sin(angle))
    assert way(hall, start, (0.0, 0.0)) == pytest.approx(5, rel=0.025)


def test_the_way_round_a_wall_is_two_tangents_and_an_arc():
    layout = Layout("wall", [box(0, 0, 8, 6)], [box(3.999, 0, 4.001, 4)])
    to_tip = math.hypot(3, 3)
    arc = 2 * (math.pi / 4 + math.asin(0.25 / to_tip))
    exact = 2 * math.sqrt(to_tip**2 - 0.25**2) + 0.25 * arc
    assert exact <= way(layout, (1.0, 1.0), (7.0, 1.0)) <= 1.06 * exact
    closed = Layout("closed", [box(0, 0, 8, 6)], [box(3.999, 0, 4.001, 5.6)])
    assert way(closed, (1.0, 1.0), (7.0, 1.0)) == math.inf
