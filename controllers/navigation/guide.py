"""What every lidar agent does first in each step: locate itself, map, and plan the way."""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...utils.geometry import clip
from ...utils.jit import BoundKernel, Record, kernel
from ..core.states import State
from .config import PlannerSettings, config_of
from .goals import choose_target, note_progress
from .localisation import follow_odometry, match_scan
from .memory import Memory, blank_memories, row_of
from .motion import learn_response, look_ahead
from .obstacles import Obstacles
from .occupancy import follow_robot, mark_unmapped, update_map
from .route import Scratch, plan_route
from .scans import find_news, place_scan, read_ranges
from .tracking import track_people

Step = tuple[Memory, np.ndarray, np.ndarray]
"""The last argument of a local kernel: the memories, an array with a row for each, and the rows."""


@kernel
def _pair(observed: np.ndarray, column: int, first: float, second: float) -> complex:
    return complex(
        clip(observed[column], -1.0, 1.0) * first, clip(observed[column + 1], -1.0, 1.0) * second
    )


@kernel
def _perceive(config: Record, memory: Memory, observed: np.ndarray) -> None:
    pilot, far = memory.pilot, config.odometry_range
    heading = clip(observed[config.odometry_column + 2], -1.0, 1.0) * math.pi
    follow_odometry(pilot, _pair(observed, config.odometry_column, far, far), heading)
    twist = _pair(observed, config.velocity_column, config.max_speed, config.max_turn_rate)
    learn_response(config, pilot, twist)
    read_ranges(config, memory, observed[config.lidar_column :][: len(memory.beams)])
    place_scan(config, memory)
    if config.scan_matching:
        match_scan(config, memory)
    find_news(config, memory)
    follow_robot(config, memory)
    mark_unmapped(config, memory)
    track_people(config, memory)
    update_map(config, memory)
    look_ahead(config, pilot)
    choose_target(config, memory, _pair(observed, config.goal_position_column, far, far))
    note_progress(config, memory)


@kernel
def _guide(
    configs: np.ndarray,
    scratch: Scratch,
    step: tuple[Memory, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    memories, flat_costmaps, observations, rows = step
    for row in rows:
        memory = row_of(memories, row)
        _perceive(configs[0], memory, observations[row])
        plan_route(configs[0], memory, scratch, flat_costmaps[row])
        memory.pilot.steps += 1


class Guide:
    """The map and the global plan, followed by a kernel that makes use of them.

    That is `local(configs, obstacles, *constants, step)`, where `step` is a `Step`.
    """

    def __init__(
        self,
        spec: AgentSpec,
        settings: PlannerSettings,
        local: Callable[..., None],
        predicts_people: bool = False,
    ) -> None:
        self.configs = config_of(spec, settings, predicts_people)
        self.constants: tuple[Any, ...] = ()
        """Each thread works on a copy of the arrays among these."""
        self._local, self._n_beams = local, spec.sensors.declared["lidar"].size
        self._threads = threading.local()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_threads"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _threads=threading.local())

    def initial_state(self, seeds: np.ndarray) -> State:
        """Return a blank memory for each seed."""
        return blank_memories(seeds, self._n_beams)

    def overrule(self, state: State, actions: np.ndarray, rows: np.ndarray) -> None:
        """Replace the latest command, from which it learns how the robot responds."""
        limits = self.configs["max_speed"], self.configs["max_turn_rate"]
        twists = actions[rows, 0] * limits[0] + 1j * actions[rows, 1] * limits[1]
        Memory(*state).pilot["commands"][rows, 0] = twists

    def run(
        self, observations: np.ndarray, state: State, out: np.ndarray, rows: np.ndarray
    ) -> None:
        """Take in the observations of `rows`, and have the local kernel write `out`."""
        own = vars(self._threads)
        if not own:
            copies = (np.copy(it) if isinstance(it, np.ndarray) else it for it in self.constants)
            obstacles = Obstacles.for_beams(self._n_beams)
            own["guide"] = BoundKernel(_guide, self.configs, Scratch.of(self.configs))
            own["local"] = BoundKernel(self._local, self.configs, obstacles, *copies)
        memories = Memory(*state)
        own["guide"].run((memories, memories.costmap.reshape(len(out), -1), observations, rows))
        own["local"].run((memories, out, rows))
