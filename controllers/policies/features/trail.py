"""The feature `trail`: a map of where the robot has been, read along the ways that are open.

It is the memory of Balch and Arkin (1993), *Avoiding the Past*. Nothing searches it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ....envs.core.agent_spec import AgentSpec
from ....utils.geometry import bearing, dot
from ....utils.jit import BoundKernel, kernel
from ...core.states import Ranges, State
from .base import Feature, Place, Step, numbered, read_facing, read_place
from .scans import Rays, find_corridors

CELLS, CELL_RADII = 64, 2.0
"""The map wraps round, so places 128 radii apart share a cell."""
MARKED_RADII, READ_RADII = (1.5, 3.0), (2.0, 4.0, 6.5, 9.0, 12.0)
SECONDS_TO_KNOW = 0.3
AVERSIONS = (0.0, 1.0, 3.0)  # in radii of progress, for each unit of the trail's log
STRIDE_RADII, TURN_COST = 5.0, 0.5


class _Constants(NamedTuple):
    rays: Rays
    odometry: Place
    cells_a_metre: float
    seconds: float
    mark: float  # the seconds that a look at a place counts for
    first: int
    goal: int  # the column of the cosine of its bearing, or -1


class Trail(Feature):
    """The time that it has spent near here, and the least such time along each way, as logs."""

    def __init__(self, spec: AgentSpec, first: int, seconds: float) -> None:
        super().__init__(spec, first, seconds)
        rays = Rays.of(spec)
        self.names = ("trail_here", *numbered("trail", len(rays.rays) - rays.n_sectors // 2))
        self.names += tuple(
            name for part in ("bearing", "length") for name in numbered(f"opening_{part}", 3)
        )
        slices = spec.sensors.slices
        goals = (
            slices[name].start for name in ("goal_direction", "target_direction") if name in slices
        )
        scale = 1 / (CELL_RADII * spec.robot.radius)
        mark, odometry = 4 * (seconds / len(rays.rays)), Place.of_robot(spec)
        self.constants = _Constants(rays, odometry, scale, seconds, mark, first, next(goals, -1))
        self._write: Any = BoundKernel(_write, self.constants)

    def initial_state(self, seeds: np.ndarray) -> State:
        return (np.zeros((len(seeds), CELLS, CELLS), np.float32),)

    def state_ranges(self) -> Ranges:
        return {0: (0, 2.0**60)}

    def write(self, step: Step) -> None:
        self._write.run(
            (step[0], *step[2], np.empty((5, len(self.constants.rays.rays))), *step[3:])
        )


@kernel
def _cell(place: complex) -> tuple[int, int]:
    return math.floor(place.imag) & (CELLS - 1), math.floor(place.real) & (CELLS - 1)


@kernel
def _write_openings(rays: Rays, room: np.ndarray, goal: complex, inputs: np.ndarray) -> None:
    """Name the corridor that gains most towards a goal, or is longest, at each aversion."""
    for which, aversion in enumerate(AVERSIONS):
        best, highest = 0, -math.inf
        for k in range(rays.n_sectors or len(rays.rays)):
            aim = rays.rays[k].aim
            merit = min(room[3, k], STRIDE_RADII) * (1 + dot(aim, goal)) / 2
            merit += TURN_COST * aim.real - aversion * room[4, k]
            if merit > highest:
                best, highest = k, merit
        inputs[which] = bearing(1 + 0j, rays.rays[best].aim)
        inputs[len(AVERSIONS) + which] = math.sqrt(max(room[3, best], 0.0))


@kernel
def _write(constants: _Constants, arrays: tuple[np.ndarray, ...]) -> None:
    observations, maps, room, out, rows = arrays
    rays, pairs = constants.rays, constants.rays.n_sectors // 2
    for row in rows:
        observed, seconds, inputs = observations[row], maps[row], out[row, constants.first :]
        find_corridors(rays, observed, room)
        here = read_place(constants.odometry, observed) * constants.cells_a_metre
        facing = read_facing(constants.odometry, observed) * (1 / CELL_RADII)
        seconds[_cell(here)] += constants.seconds
        inputs[0] = math.log1p(seconds[_cell(here)] / SECONDS_TO_KNOW)
        for k, ray in enumerate(rays.rays):
            least = seconds[_cell(here)]
            for radii in READ_RADII:
                if radii < room[3, k]:
                    least = min(least, seconds[_cell(here + facing * ray.aim * radii)])
            room[4, k] = math.log1p(least / SECONDS_TO_KNOW) - inputs[0]
            at = 1 + (k // 2 if k < rays.n_sectors else k - pairs)
            inputs[at] = min(inputs[at], room[4, k]) if k % 2 and k < rays.n_sectors else room[4, k]
        goal = (
            complex(observed[constants.goal], observed[constants.goal + 1])
            if constants.goal >= 0
            else 0j
        )
        _write_openings(rays, room, goal, inputs[1 + len(rays.rays) - pairs :])
        for k, ray in enumerate(rays.rays):
            for radii in MARKED_RADII:
                if radii < room[3, k]:
                    seconds[_cell(here + facing * ray.aim * radii)] += constants.mark
