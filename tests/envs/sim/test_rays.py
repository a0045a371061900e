"""Rays and cones against Pymunk's own queries."""

import math

import numpy as np
import pymunk
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from ethogym.envs.maps.generators.door_rooms import decoy_room
from ethogym.envs.maps.generators.offices import random_office
from ethogym.envs.maps.layout import Layout
from ethogym.envs.maps.placement import starts_in_zone
from ethogym.envs.maps.shapes import box, circle, turned_box
from ethogym.envs.robots.readings import beams, read_ranges
from ethogym.envs.robots.robot import EPUCK
from ethogym.envs.sim.cones import suits_cones
from ethogym.envs.sim.physics import Physics
from ethogym.envs.sim.state import WorldSpec
from ethogym.envs.sim.walls import wall_distance

RADIUS = EPUCK.chassis.radius


def few_walls(rng):
    return Layout(
        "few", [box(0, 0, 1, 1)], [turned_box(*rng.random(2), 0.4, 0.1, rng.random() * 3)]
    )


def forest(rng):
    trees = [circle(x, y, 0.05, 6) for x, y in rng.random((400, 2)) * 8]
    return Layout("forest", [box(0, 0, 8, 8)], trees)


LAYOUTS = st.sampled_from([few_walls, lambda rng: decoy_room(0.4, rng), random_office, forest])


def pymunk_twin(layout, discs):
    space = pymunk.Space()
    for ring in layout.floors + layout.solids:
        for a, b in zip(ring.tolist(), np.roll(ring, -1, axis=0).tolist(), strict=True):
            space.add(pymunk.Segment(space.static_body, a, b, 0))
    for x, y, _ in discs.tolist():
        space.add(pymunk.Circle(space.static_body, RADIUS, (x, y)))
    return space


def pymunk_ray(space, origin, angle, limit):
    end = (origin[0] + limit * math.cos(angle), origin[1] + limit * math.sin(angle))
    hit = space.segment_query_first(tuple(origin), end, 0, pymunk.ShapeFilter())
    return limit if hit is None else hit.alpha * limit


def read(layout, poses, sensor, has_mounts=True):
    physics = Physics(WorldSpec(EPUCK.chassis, n_robots=len(poses)), 1)
    physics.reset(np.array([0]), [layout.walls], np.array([poses], float))
    out = np.zeros(len(sensor.mount_x), np.float32)
    bodies = physics.bodies
    read_ranges(
        bodies.worlds[0], bodies.robots[0], 0, EPUCK.chassis, None, True, has_mounts, sensor, out
    )
    return out


def scene(make_layout, seed):
    rng = np.random.default_rng(seed)
    layout = make_layout(rng)
    poses = starts_in_zone(layout, (0, 0, 1, 1) if seed % 2 else layout.bounds, 4, RADIUS, rng)
    return layout, poses, pymunk_twin(layout, poses[1:])


@examples(max_examples=60)
@given(LAYOUTS, st.integers(0, 10_000), st.sampled_from([0.3, 5.0]))
def test_rays_agree_with_pymunk(make_layout, seed, limit):
    layout, poses, space = scene(make_layout, seed)
    angles = np.linspace(-math.pi, math.pi, 50)
    expected = [pymunk_ray(space, poses[0, :2], poses[0, 2] + a, limit) for a in angles]
    np.testing.assert_allclose(read(layout, poses, beams(angles, limit)), expected, atol=2e-4)


@examples(max_examples=30)
@given(LAYOUTS, st.integers(0, 10_000), st.sampled_from([20, 45]), st.booleans())
def test_a_cone_reads_the_nearest_of_many_rays(make_layout, seed, degrees, off_centre):
    layout, poses, space = scene(make_layout, seed)
    x, y, heading = poses[0]
    angles, cone = np.arange(6) * math.pi / 3, math.radians(degrees)
    mounts = np.tile([0.03, 0.0], (6, 1)) if off_centre else None
    origin = (x + 0.03 * off_centre * math.cos(heading), y + 0.03 * off_centre * math.sin(heading))
    readings = read(layout, poses, beams(angles, 2.0, cone=cone, mounts=mounts))
    for angle, reading in zip(angles, readings, strict=True):
        fan = heading + angle + np.linspace(-cone / 2, cone / 2, 400)
        nearest = min(pymunk_ray(space, origin, a, 2.0) for a in fan)
        # Rays can only miss the very tip of a corner.
        assert nearest - 0.02 * nearest <= reading <= nearest + 2e-4


@examples(max_examples=30)
@given(LAYOUTS, st.integers(0, 10_000))
def test_wall_distance_agrees_with_pymunk(make_layout, seed):
    layout, poses, _ = scene(make_layout, seed)
    space = pymunk_twin(layout, poses[:0])
    for x, y, _ in poses.tolist():
        nearest = space.point_query_nearest((x, y), 99, pymunk.ShapeFilter()).distance
        assert wall_distance(layout.walls.index[0], x, y, 0.8) == pytest.approx(min(nearest, 0.8))


def test_a_ray_into_a_corner_does_not_slip_through():
    room = Layout("room", [box(0, 0, 1, 1)])
    diagonals = beams(np.radians([45, 135, 225, 315]), 5.0)
    assert read(room, np.array([[0.5, 0.5, 0]]), diagonals) == pytest.approx(math.sqrt(0.5))


@examples(max_examples=40)
@given(st.integers(0, 10_000), st.sampled_from([2.0, 5.0, 40.0]), st.floats(0.01, 2))
def test_cones_against_all_walls_at_once_are_those_of_the_grid_to_the_bit(seed, limit, cone):
    layout, poses, _ = scene(random_office, seed)
    rng = np.random.default_rng(seed)
    mounts = rng.uniform(-0.7 * RADIUS, 0.7 * RADIUS, (11, 2))
    sensor = beams(rng.uniform(-4, 4, 11), limit, cone=cone, mounts=mounts)
    assert suits_cones(layout.walls.index[0], sensor)
    at_once, by_grid = (read(layout, poses[:1], sensor, mounts) for mounts in (True, False))
    np.testing.assert_array_equal(at_once, by_grid)
