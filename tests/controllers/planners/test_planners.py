"""The lidar agents, judged by the simulator's truth, which they never see."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ethogym import InputError, custom
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.navigation import least_squares
from ethogym.controllers.navigation.occupancy import MAP_CELLS
from ethogym.controllers.navigation.stack import split
from ethogym.controllers.planners.dwa import Dwa
from ethogym.controllers.planners.tuned import TUNED
from ethogym.controllers.planners.tuning import AGENTS
from ethogym.controllers.registry import build_agent
from ethogym.envs.core.batch import Batch
from ethogym.envs.maps.grid import Grid
from ethogym.envs.maps.layout import Layout
from ethogym.envs.maps.shapes import box
from ethogym.utils.jit import with_kernel_methods

NAMES = ["mppi", "dwa", "fuzzy"]
SEEDS = 950_000_000 + np.arange(96)  # apart from those of tuning and of published figures
TROLLEY = custom.Robot(
    footprint=[[0.5, 0.2], [0.5, -0.2], [-0.2, -0.2], [-0.2, 0.2]],
    axle=0.4,
    max_speed=1,
    max_turn_rate=1.5,
    max_acceleration=1,
    lidar=custom.Lidar(60, at=(0.3, 0), field_of_view=4, max_range=5, error=0.01),
)


def begin(name, count=4, options=None, agent_arguments=(), **arguments):
    batch = Batch("LidarNavigation", count, **arguments)
    agent = build_agent(name, batch.agent_spec, **dict(agent_arguments))
    return Rollout(batch, agent, SEEDS[:count], options)


def nav_of(rollout):
    return split(rollout.state)[0]


def in_map_frame(positions, starts):
    return (positions - (starts[:, :2] @ [1, 1j])[:, None]) * np.exp(-1j * starts[:, 2:])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"layout": "office", "odometry_drift": 0.005, "beams": 720},
        {"robot": "epuck", "beams": 45, "difficulty": 0.2},
        {"robot": TROLLEY, "difficulty": 0.1},
        {"latency": 6, "variation": 1, "difficulty": 0.1},
    ],
)
def test_it_gets_there_with_any_robot(name, arguments):
    assert begin(name, **arguments).finish()["is_success"].all()


@pytest.mark.parametrize("name", ["mppi", "dwa"])
def test_it_uses_the_true_footprint(name):
    gap = Layout("gap", [box(0, 0, 8, 4)], [box(3, 0, 4, 1.71), box(3, 2.29, 4, 4)])
    options = {"start": [[1, 1.5, 0.5]], "goal": [7, 2.5]}
    assert begin(name, 1, options, layout=gap).finish()["is_success"].all()


def test_it_finds_its_way_out_of_a_trap_and_beyond_the_edge_of_its_first_map():
    trap = [(10, 1, 10.2, 7), (5, 1, 10, 1.2), (5, 6.8, 10, 7)]
    hall, options = (
        custom.floor_plan(size=(70, 9), boxes=trap),
        {"start": [[7, 4, 0]], "goal": [68, 4]},
    )
    results = begin("dwa", 1, options, layout=hall).finish()
    assert results["spl"][0] > 0.9


@with_kernel_methods
class StraightLine(NamedTuple):
    columns: int

    @classmethod
    def over(cls, grid, traversal_cost):
        return cls(grid.columns)

    def create_plan(self, grid: Grid, costmap: np.ndarray, start: int, goal: int, path: np.ndarray):
        row, column = divmod(start, self.columns)
        up, across = goal // self.columns - row, goal % self.columns - column
        steps = max(abs(up), abs(across), 1)
        for k in range(steps + 1):
            path[k] = start + round(up * k / steps) * self.columns + round(across * k / steps)
        return steps + 1, 0


class StraightDwa(Dwa):
    global_planner = StraightLine


def test_another_global_planner_can_be_plugged_in():
    def detour(kind, post=(3, 2.6, 3.2, 3.4)):
        batch = Batch("LidarNavigation", 1, layout=custom.floor_plan(size=(9, 6), boxes=[post]))
        options = {"start": [[1, 3, 0]], "goal": [8, 3]}
        rollout = Rollout(batch, kind(batch.agent_spec), SEEDS[:1], options)
        rollout.step()
        route = nav_of(rollout).route[0]
        rows = route["path"][: route["path_cells"]] // MAP_CELLS
        assert len(rows) > 50
        assert rollout.finish()["is_success"].all()
        return np.ptp(rows)

    assert detour(StraightDwa) <= 1 < 5 < detour(Dwa)


@pytest.mark.parametrize("name", NAMES)
def test_an_overruled_command_is_remembered_in_si_units(name):
    rollout = begin(name, 2)
    rollout.step()
    robot, before = rollout.batch.agent_spec.robot, nav_of(rollout).motion["commands"][0].copy()
    agent = build_agent(name, rollout.batch.agent_spec)
    agent.overrule(rollout.state, np.float32([[1, 1], [0.5, -0.25]]), np.array([1]))
    kept, overruled = nav_of(rollout).motion["commands"]
    assert overruled[0] == pytest.approx([robot.max_speed / 2, -robot.max_turn_rate / 4, 0])
    assert (kept == before).all()


def test_barns_preset_has_barns_limits():
    rollout, fastest = begin("dwa", agent_arguments={"preset": "barn"}, max_episode_steps=150), 0
    while len(rollout.running):
        rollout.step()
        fastest = np.maximum(
            fastest, abs(rollout.batch.state.readings["velocity"]).max(axis=(0, 1))
        )
    assert fastest == pytest.approx([0.5, 1.57], abs=0.02)


def test_scan_matching_takes_out_most_of_the_drift():
    def error(scan_matching):
        arguments = {"layout": "office", "odometry_drift": 0.01, "max_episode_steps": 50}
        rollout = begin("dwa", 8, None, {"scan_matching": scan_matching}, **arguments)
        starts, robots = rollout.batch.poses()[:, 0], rollout.batch.state.robots
        rollout.finish()
        truth = in_map_frame(robots["last_x"] + 1j * robots["last_y"], starts)
        return abs(nav_of(rollout).pose["position"] - truth[:, 0]).mean()

    assert error(True) < 0.02 < 0.1 < error(False)


def test_it_searches_round_a_goal_that_odometry_has_misplaced():
    arguments = {"layout": custom.floor_plan(size=(30, 30)), "odometry_drift": 0.006}
    options = {"start": [[5, 15, 0]], "goal": [20, 15]}
    rollout = begin("dwa", 8, options, {"scan_matching": False}, **arguments)
    assert rollout.finish()["is_success"].all()
    assert nav_of(rollout).goal["misses"].max() > 2


@pytest.mark.parametrize("latency", [0, 1, 5])
def test_it_learns_the_latency_and_the_wheels_gains(latency):
    rollout = begin("dwa", latency=latency, variation=1, max_episode_steps=40)
    rollout.finish()
    motions = nav_of(rollout).motion
    assert (motions["latency"] == latency).all()
    gains = motions["wheel_products"] / motions["wheel_squares"]
    assert gains == pytest.approx(rollout.batch.state.worlds["wheel_gains"], abs=0.015)


def test_it_estimates_how_people_move_and_keeps_them_off_its_map():
    arguments = {"layout": custom.floor_plan(size=(14, 6)), "people": 3, "max_collisions": 99}
    rollout = begin(
        "mppi", 8, {"start": [[1, 3, 0]], "goal": [13, 3]}, {"max_speed": 0.6}, **arguments
    )
    starts, nav, misses = rollout.batch.poses()[:, 0], nav_of(rollout), []
    for _ in range(100):
        people = rollout.batch.state.people.copy()
        rollout.step()
        positions = in_map_frame(people["x"] + 1j * people["y"], starts)
        for w, track in zip(*np.nonzero(nav.tracks["age"] > 3), strict=True):
            seen = nav.tracks[w, track]
            k = abs(positions[w] - seen["position"]).argmin()
            velocity = complex(people["vx"][w, k], people["vy"][w, k])
            misses.append(
                [abs(positions[w, k] - seen["position"]), abs(velocity - seen["velocity"])]
            )
    assert len(misses) > 600
    assert (np.median(misses, axis=0) < [0.02, 0.15]).all()
    for count, points in zip(nav.map["n_points"], nav.points, strict=True):
        positions = points["position"][:count] - 6
        assert np.mean((abs(positions.real) < 6.9) & (abs(positions.imag) < 2.9)) < 0.1


def test_predicting_people_pays():
    crashes = {
        name: (begin(name, 96, people=8).finish()["collisions"] > 0).sum()
        for name in ("mppi", "dwa")
    }
    assert crashes["mppi"] + 4 <= crashes["dwa"]


@given(st.integers(0, 1000))
def test_the_fit_is_numpys_least_squares(seed):
    rows, sums = np.random.default_rng(seed).normal(size=(7, 4)), np.ones((3, 4))
    least_squares.begin_fit(sums, 4.0, 9.0)
    for x, y, third, misfit in rows:
        least_squares.add_to_fit(sums, complex(x, y), third, misfit, 1e9)
    shift, third = least_squares.solve_fit(sums)
    priors = np.c_[np.diag([2, 2, 3]), np.zeros(3)]
    expected = np.linalg.lstsq(*np.split(np.vstack([rows, priors]), [3], axis=1))[0]
    assert [shift.real, shift.imag, third] == pytest.approx(expected.ravel())


@pytest.mark.parametrize("name", ["mppi", "dwa"])
def test_the_defaults_are_what_the_search_can_give(name):
    assert TUNED["ethogym/LidarNavigation-v0"][name].keys() == AGENTS[name].ranges.keys()


@pytest.mark.parametrize("name", NAMES)
def test_training_saves_an_agent_that_drives(name, ethogym):
    flags = "--generations 1 --population 4 --episodes 1 --validation-episodes 1 --workers 1"
    ethogym(f"train LidarNavigation --agent {name} {flags} --set difficulty=0 --out out")
    saved = "out/fuzzy-evolved.bg" if name == "fuzzy" else "out/agent.npz"
    assert begin(saved, 2, difficulty=0).finish()["is_success"].all()
    with pytest.raises(InputError, match=r"LidarNavigation-v0|Nothing writes"):
        build_agent(saved, Batch("DoorPassing", 1).agent_spec)


def test_a_users_program_reads_gaps_from_the_footprint(tmp_path):
    (tmp_path / "echo.bg").write_text("speed = free_ahead / 10; turn_rate = sector3 / 10;")
    options = {"start": [[1, 3, 0]], "goal": [1, 1]}
    rollout = begin(
        tmp_path / "echo.bg", 1, options, layout=custom.floor_plan(size=(3, 4)), noise=0
    )
    rollout.step()
    assert rollout.actions[0, 0] == pytest.approx([(2 - 0.229) / 10, (1 - 0.208) / 10], abs=1e-3)
