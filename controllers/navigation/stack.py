"""The navigation stack: localisation, tracker, costmap, global planner and local controller."""

import copy
import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...envs.robots.drive import Drive, Twist
from ...utils.geometry import clip
from ...utils.jit import BoundKernel, Record, kernel
from ..core.states import Ranges, State
from .global_planners import AStar, GlobalPlanner
from .goals import GOAL, choose_target, note_progress
from .localisation import POSE, follow_odometry, match_scan
from .motion import MOTION, PAST_COMMANDS, learn_response, look_ahead, note_action
from .obstacles import Obstacles
from .occupancy import MAP, MAP_CELLS, MAX_POINTS, POINT, follow_robot, mark_unmapped, update_map
from .route import FIELD_CELLS, MAX_PATH, ROUTE, Workspace, plan_route
from .scans import BEAM, SCAN, mark_dynamic, project_scan, read_ranges, take_readings
from .state import NavState, lidar_of, row_of
from .tracking import MAX_TRACKS, TRACK, predict_people, track_people

STATE_SIZE = len(NavState._fields) + 1
"""The arrays of a stack's state: a `NavState`, and then the local controller's records."""
Step = tuple[NavState, np.ndarray, np.ndarray, np.ndarray]
"""A `NavState`, the local controller's records, the array that it writes, and the rows to do."""


class LocalController(NamedTuple):
    """The part that follows the route."""

    compute: Callable[..., None]  # a kernel of (configs, drive, obstacles, *arguments, Step)
    record: np.dtype  # its own state for one robot. A field `noise` is seeded.
    arguments: tuple[Any, ...] = ()  # each thread works on a copy


@kernel
def _pair(observed: np.ndarray, column: int, scale: float) -> complex:
    x, y = clip(observed[column], -1.0, 1.0), clip(observed[column + 1], -1.0, 1.0)
    return complex(x * scale, y * scale)


@kernel
def _read_motion(config: Record, drive: Drive, nav: NavState, observed: np.ndarray) -> None:
    velocity = _pair(observed, config.velocity_column, 1.0)
    heading = clip(observed[config.odometry_column + 2], -1.0, 1.0) * math.pi
    follow_odometry(
        nav.pose, _pair(observed, config.odometry_column, config.odometry_range), heading
    )
    twist = Twist(velocity.real * drive.max_speed, velocity.imag * drive.max_turn_rate, 0.0)
    learn_response(config, drive, nav.motion, twist)


@kernel
def _read_lidar(config: Record, sums: np.ndarray, nav: NavState, observed: np.ndarray) -> bool:
    """Take in one lidar's scan, unless it is held. Tell whether the map has moved."""
    if not take_readings(config, nav, observed):
        return False
    read_ranges(config, nav)
    project_scan(config, nav)
    if config.scan_matching:
        match_scan(config, nav, sums)
    mark_dynamic(config, nav)
    has_moved = follow_robot(config, nav)
    mark_unmapped(config, nav)
    update_map(config, nav, track_people(config, nav, sums))
    nav.scan.n_scans += 1
    return has_moved


@kernel
def _update(
    configs: np.ndarray, drive: Drive, sums: np.ndarray, workspace: Workspace, arrays: Step
) -> None:
    config, (states, flat_costmaps, observations, rows) = configs[0], arrays
    for row in rows:
        nav, observed, is_stale = row_of(states, row), observations[row], False
        _read_motion(config, drive, nav, observed)
        predict_people(nav)
        for number, lidar in enumerate(configs):
            view = lidar_of(states, row, number, lidar.first_beam, lidar.stop_beam)
            is_stale |= _read_lidar(lidar, sums, view, observed)
        look_ahead(config, drive, nav.motion, nav.pose)
        goal = _pair(observed, config.goal_position_column, config.odometry_range)
        is_stale |= choose_target(config, nav, goal)
        is_stale |= note_progress(config, nav)
        for scan in states.scan[row]:
            scan.steps += 1
        plan_route(config, nav, workspace, flat_costmaps[row], is_stale)


@kernel
def _note_actions(drive: Drive, arrays: tuple[np.ndarray, ...]) -> None:
    motions, actions, rows = arrays
    for row in rows:
        note_action(drive, motions[row], actions[row])


class NavigationStack:
    """Runs the parts in turn, for rows of robots. `configs` is what `config_of` returns."""

    def __init__(
        self,
        spec: AgentSpec,
        configs: np.ndarray,
        controller: LocalController,
        global_planner: type[GlobalPlanner] = AStar,
    ) -> None:
        self.configs, self.drive = configs, spec.drive
        self._controller, self._global_planner = controller, global_planner
        self._n_beams, self._threads = int(configs["stop_beam"][-1]), threading.local()
        self._note_actions = BoundKernel(_note_actions, spec.drive)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_threads"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _threads=threading.local())

    def initial_state(self, seeds: np.ndarray) -> State:
        """Return the state of robots that have seen nothing yet."""
        count, controllers = len(seeds), np.zeros(len(seeds), self._controller.record)
        if "noise" in (controllers.dtype.names or ()):
            controllers["noise"] = seeds
        states = NavState(
            scan=np.zeros((count, len(self.configs)), SCAN),
            beams=np.zeros((count, self._n_beams), BEAM),
            pose=np.zeros(count, POSE),
            motion=np.zeros(count, MOTION),
            tracks=np.zeros((count, MAX_TRACKS), TRACK),
            map=np.zeros(count, MAP),
            points=np.zeros((count, MAX_POINTS), POINT),
            costmap=np.zeros((count, MAP_CELLS, MAP_CELLS), np.uint8),
            taken=np.zeros((count, MAP_CELLS, MAP_CELLS), np.uint8),
            goal=np.zeros(count, GOAL),
            route=np.zeros(count, ROUTE),
            field=np.zeros((count, FIELD_CELLS, FIELD_CELLS), np.float32),
        )
        return *states, controllers

    def state_ranges(self, first: int = 0) -> Ranges:
        """Return the limits of a state that begins at index `first` of an agent's."""
        return {
            **dict.fromkeys(("steps", "n_scans", "misses", "age"), (0, 2**62)),
            "latency": (0, PAST_COMMANDS - 1),
            "n_points": (0, MAX_POINTS),
            "path_cells": (0, MAX_PATH),
            "path": (0, MAP_CELLS**2 - 1),
            first + NavState._fields.index("field"): None,
        }

    def note_actions(self, state: State, actions: np.ndarray, rows: np.ndarray) -> None:
        """Tell it the commands that were sent, if its local controller does not send them."""
        self._note_actions.run((split(state)[0].motion, actions, rows))

    def overrule(self, state: State, actions: np.ndarray, rows: np.ndarray) -> None:
        """Replace the latest command, from which it learns how the robot responds."""
        twists = np.broadcast_arrays(*self.drive.twist_of_action(*actions[rows].astype(float).T))
        split(state)[0].motion["commands"][rows, 0] = np.column_stack(twists)

    def run(
        self, observations: np.ndarray, state: State, out: np.ndarray, rows: np.ndarray
    ) -> None:
        """Take in the observations of `rows`, and have the local controller write `out`."""
        own, (states, controllers) = vars(self._threads), split(state)
        if not own:
            shared, (compute, _, arguments) = (self.configs, self.drive), self._controller
            workspace = Workspace.of(self.configs[0], self._global_planner)
            obstacles = Obstacles.for_beams(self._n_beams)
            own["update"] = BoundKernel(_update, *shared, np.zeros((3, 4)), workspace)
            own["control"] = BoundKernel(compute, *shared, obstacles, *copy.deepcopy(arguments))
        own["update"].run((states, states.costmap.reshape(len(out), -1), observations, rows))
        own["control"].run((states, controllers, out, rows))


def split(state: State) -> tuple[NavState, np.ndarray]:
    """Return the stack's state and its local controller's, from the end of an agent's state."""
    return NavState._make(state[-STATE_SIZE:-1]), state[-1]
