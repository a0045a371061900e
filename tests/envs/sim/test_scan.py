"""The lidar against a plain reference, which tries every beam against every obstacle."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from ethogym import custom
from ethogym.envs.core.batch import Batch
from ethogym.envs.maps.generators.clutter import random_clutter
from ethogym.envs.maps.generators.offices import random_office
from ethogym.envs.maps.layout import Layout
from ethogym.envs.maps.shapes import box, turned_box
from ethogym.envs.robots.presets import JACKAL
from ethogym.envs.sim.footprint import point_gap, wall_gap
from ethogym.envs.sim.walls import SEGMENT

pytestmark = pytest.mark.usefixtures("own_ids")


def plain_scan(origin, angles, rings, discs, limit):
    along, ranges = np.exp(1j * angles)[:, None], np.full(len(angles), float(limit))
    for ring in rings:
        a = (ring @ [1, 1j] - origin) / along
        b = np.roll(a, -1, axis=1)
        with np.errstate(all="ignore"):
            hit = (a.real * b.imag - b.real * a.imag) / (b.imag - a.imag)
        ranges = np.minimum(
            ranges, np.where((a.imag * b.imag <= 0) & (hit >= 0), hit, limit).min(1)
        )
    if len(discs):
        centres = (discs[:, :2] @ [1, 1j] - origin) / along
        inside = discs[:, 2] ** 2 - centres.imag**2
        hit = centres.real - np.sqrt(np.abs(inside))
        ranges = np.minimum(ranges, np.where((inside >= 0) & (centres.real > 0), hit, limit).min(1))
    return ranges


def scanning(layout, lidar, robot, n_robots=1):
    class Scanning(custom.Task):
        rewards = ("none",)

        def step(self, worlds):
            return custom.Outcome({})

    Scanning.layout, Scanning.robot, Scanning.n_robots = layout, robot, n_robots
    Scanning.sensors = {"lidar": lidar}
    custom.register("Scanning-v0", Scanning, max_episode_steps=100)
    return Batch("Scanning-v0", 1, noise=0)


def assert_plain(batch, lidar, rings, discs):
    """A beam that grazes an edge may fall on either side of it."""
    x, y, heading = batch.poses()[0, 0]
    origin = complex(x, y) + complex(*lidar.at) * np.exp(1j * heading)
    three = [
        plain_scan(origin, heading + lidar.angles + nudge, rings, discs, lidar.max_range)
        for nudge in (-2e-5, 0, 2e-5)
    ]
    low, high = (f(three, axis=0).clip(lidar.min_range) for f in (np.min, np.max))
    seen = batch.state.readings["lidar"][0, 0]
    assert ((low - 5e-4 <= seen) & (seen <= high + 5e-4)).all()
    assert np.mean(high - low < 0.01) > 0.6


def building(rng):
    """It is far from the origin, and has many tiles."""
    corner = np.array([5e5, 4e6])
    boxes = [turned_box(*rng.random(2) * 150, 3, 0.1, rng.random() * 3) for _ in range(600)]
    posts = np.c_[rng.random((1500, 2)) * 150 + corner, rng.uniform(0.03, 0.6, 1500)]
    return Layout(
        "building", [box(0, 0, 150, 150) + corner], [b + corner for b in boxes], posts=posts
    )


SMALL = custom.Robot(radius=0.2, axle=0.3, max_speed=1)
LIDARS = st.builds(
    custom.Lidar,
    st.sampled_from([1, 2, 7, 64, 181, 720]),
    at=st.sampled_from([(0, 0), (0.1, -0.05)]),
    field_of_view=st.sampled_from([0.5, math.pi, 4.712, 6.2, 2 * math.pi]),
    min_range=st.sampled_from([0, 0.3]),
    max_range=st.sampled_from([1, 8, 100]),
)


@examples(max_examples=60)
@given(
    st.sampled_from([random_office, lambda rng: random_clutter(0.31, 0.7, rng)] * 4 + [building]),
    LIDARS,
    st.integers(0, 10**6),
)
def test_a_scan_is_that_of_plain_geometry(make_layout, lidar, seed):
    made = make_layout(np.random.default_rng(seed)).with_true_circles()
    layout = Layout("bare", made.floors, made.solids, posts=made.posts)
    batch = scanning(layout, lidar, SMALL)
    for episode in range(3):
        batch.reset([0], [seed + episode])
        assert_plain(batch, lidar, layout.floors + layout.solids, layout.posts)


@given(st.floats(-math.pi, math.pi), st.sampled_from([-math.pi, 0, math.pi, 1e-7]))
def test_obstacles_that_all_but_touch_the_sensor_across_the_seam(angle, heading):
    lidar = custom.Lidar(360, at=(-0.199, 0))
    behind = 1 + 1j - 0.7001 * np.exp(1j * heading)
    other = 1 + 1j + 0.3001 * np.exp(1j * angle)
    posts = [(behind.real, behind.imag, 0.5), (other.real, other.imag, 0.1)]
    layout = Layout("tight", [box(-3, -3, 3, 1.2001)], posts=posts)
    batch = scanning(layout, lidar, SMALL)
    batch.reset([0], [0], {"start": [[1, 1, heading]]})
    assert_plain(batch, lidar, layout.floors, layout.posts)
    assert batch.state.readings["lidar"][0, 0, 0] == pytest.approx(0.0011, abs=2e-4)


@given(st.integers(0, 10**6))
def test_it_sees_the_true_footprints_of_other_robots(seed):
    lidar, layout = custom.Lidar(360), Layout("room", [box(0, 0, 3, 3)])
    batch = scanning(layout, lidar, JACKAL.changed(lidar=None), 4)
    batch.reset([0], [seed])
    others = [turned_box(x, y, 0.458, 0.416, heading) for x, y, heading in batch.poses()[0, 1:]]
    assert_plain(batch, lidar, layout.floors + others, [])


@given(*[st.floats(-0.8, 0.8)] * 4, st.floats(-4, 4))
def test_gaps_to_a_footprint_are_shapelys(ax, ay, bx, by, heading):
    batch = Batch("LidarNavigation", 1)
    robot, body = batch.state.robots[0, 0], shapely.Polygon(turned_box(0, 0, 0.458, 0.416, heading))
    robot["cos"], robot["sin"] = math.cos(heading), math.sin(heading)
    upright, point = shapely.Polygon(JACKAL.footprint), shapely.Point(ax, ay)
    expected = upright.exterior.distance(point) * (-1 if upright.contains(point) else 1)
    assert point_gap(JACKAL.edges, ax, ay) == pytest.approx(expected, abs=1e-9)
    if math.hypot(bx - ax, by - ay) > 1e-3:
        wall = np.zeros(1, SEGMENT)
        wall["ax"], wall["ay"], wall["bx"], wall["by"] = ax, ay, bx, by
        expected = body.distance(shapely.LineString([(ax, ay), (bx, by)]))
        assert max(wall_gap(JACKAL.edges, robot, wall[0]), 0) == pytest.approx(expected, abs=1e-9)
