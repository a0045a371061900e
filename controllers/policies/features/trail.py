"""The feature `trail`: a map of where the robot has been, read along the open corridors.

It is the memory of Balch and Arkin (1993), *Avoiding the Past*. Nothing searches it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ....envs.core.agent_spec import AgentSpec
from ....utils.geometry import bearing, dot
from ....utils.jit import BoundKernel, kernel
from ...core.states import Ranges, State
from ..graph import Tensor, Vector, ints
from .base import (
    Feature,
    GraphStep,
    PositionColumns,
    Step,
    heading_graph,
    numbered,
    position_graph,
    read_heading,
    read_position,
)
from .scans import FAR, Rays, Sight, corridors_graph, find_corridors, least_of_pairs

CELLS, CELL_RADII = 64, 2.0
"""The map wraps round, so positions 128 radii apart share a cell."""
MARKED_RADII, READ_RADII = (1.5, 3.0), (2.0, 4.0, 6.5, 9.0, 12.0)
SECONDS_TO_KNOW = 0.3
AVERSIONS = (0.0, 1.0, 3.0)  # in radii of progress, for each unit of the trail's log
STRIDE_RADII, TURN_COST = 5.0, 0.5


class _Constants(NamedTuple):
    """The parameters of the kernel and of the graph."""

    rays: Rays
    odometry: PositionColumns
    cells_a_metre: float
    seconds: float
    mark: float  # the seconds that a look at a position counts for
    first: int
    goal: int  # the column of the cosine of its bearing, or -1


class Trail(Feature):
    """The time that it has spent near here, and the least such time along each ray, as logs."""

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
        mark, odometry = 4 * (seconds / len(rays.rays)), PositionColumns.of_robot(spec)
        self.constants = _Constants(rays, odometry, scale, seconds, mark, first, next(goals, -1))
        self._write: Any = BoundKernel(_write, self.constants)

    def initial_state(self, seeds: np.ndarray) -> State:
        return (np.zeros((len(seeds), CELLS, CELLS), np.float32),)

    def state_ranges(self) -> Ranges:
        return {0: (0, 2.0**60)}

    def write(self, step: Step) -> None:
        rays = self.constants.rays
        self._write.run((step, Sight.empty(rays), np.empty(len(rays.rays))))

    def graph(self, step: GraphStep) -> list[Any]:
        constants, observed, graph = self.constants, step.observed, step.observed.graph
        rays, seconds = constants.rays, step.memory.read("trail", CELLS**2)
        corridors, aims = corridors_graph(rays, observed)[1], rays.rays["aim"]
        here = position_graph(constants.odometry, observed).times(complex(constants.cells_a_metre))
        heading = heading_graph(constants.odometry, observed).times(complex(1 / CELL_RADII))

        def cells(offsets: np.ndarray) -> Tensor:
            column, row = (
                graph.op("Mod", (start + offset).map("Floor").cast("i8"), ints(CELLS))
                for start, offset in zip(here, heading.times(offsets), strict=True)
            )
            return row * ints(CELLS) + column

        def marked(values: Tensor, at: Tensor, amounts: Any) -> Tensor:
            return graph.op("ScatterElements", values, at.reshape(-1), amounts, reduction="add")

        def log_of(values: Tensor) -> Tensor:
            return (1 + values / SECONDS_TO_KNOW).map("Log")

        own, room = cells(np.zeros(1, complex)), corridors.reshape(-1, 1)
        seconds = marked(seconds, own, [constants.seconds])
        read = (room > READ_RADII).where(seconds[cells(np.outer(aims, READ_RADII))], FAR)
        known = log_of(read.reduce("Min").at_most(seconds[own])) - log_of(seconds[own])
        goal = Vector(0.0, 0.0)
        if constants.goal >= 0:
            goal = Vector(observed[constants.goal], observed[constants.goal + 1])
        candidates = np.arange(rays.n_sectors or len(aims))
        gains = (
            corridors.at_most(STRIDE_RADII) * (1 + (aims.real * goal.x + aims.imag * goal.y)) / 2
        )
        costs = TURN_COST * aims[candidates].real - np.array(AVERSIONS)[:, None] * known[candidates]
        best = (gains[candidates] + costs).map("ArgMax", axis=1, keepdims=0)
        bearings = graph.tensor([bearing(1 + 0j, aim) for aim in aims])
        amounts = (room > MARKED_RADII).cast("f8").reshape(-1) * constants.mark
        step.memory.write("trail", marked(seconds, cells(np.outer(aims, MARKED_RADII)), amounts))
        lengths = corridors[best].at_least(0).map("Sqrt")
        return [log_of(seconds[own]), least_of_pairs(rays, known), bearings[best], lengths]


@kernel
def _cell(position: complex) -> tuple[int, int]:
    return math.floor(position.imag) & (CELLS - 1), math.floor(position.real) & (CELLS - 1)


@kernel
def _write_openings(
    rays: Rays, sight: Sight, known: np.ndarray, goal: complex, inputs: np.ndarray
) -> None:
    """Name the corridor that gains most towards a goal, or is longest, at each aversion."""
    for which, aversion in enumerate(AVERSIONS):
        best, highest = 0, -math.inf
        for k in range(rays.n_sectors or len(rays.rays)):
            aim = rays.rays[k].aim
            merit = min(sight.corridors[k], STRIDE_RADII) * (1 + dot(aim, goal)) / 2
            merit += TURN_COST * aim.real - aversion * known[k]
            if merit > highest:
                best, highest = k, merit
        inputs[which] = bearing(1 + 0j, rays.rays[best].aim)
        inputs[len(AVERSIONS) + which] = math.sqrt(max(sight.corridors[best], 0.0))


@kernel
def _write(constants: _Constants, arrays: tuple[Step, Sight, np.ndarray]) -> None:
    (observations, _, (maps,), out, rows), sight, known = arrays
    rays, pairs = constants.rays, constants.rays.n_sectors // 2
    for row in rows:
        observed, seconds, inputs = observations[row], maps[row], out[row, constants.first :]
        find_corridors(rays, observed, sight)
        here = read_position(constants.odometry, observed) * constants.cells_a_metre
        heading = read_heading(constants.odometry, observed) * (1 / CELL_RADII)
        seconds[_cell(here)] += constants.seconds
        inputs[0] = math.log1p(seconds[_cell(here)] / SECONDS_TO_KNOW)
        for k, ray in enumerate(rays.rays):
            least = seconds[_cell(here)]
            for radii in READ_RADII:
                if radii < sight.corridors[k]:
                    least = min(least, seconds[_cell(here + heading * ray.aim * radii)])
            known[k] = math.log1p(least / SECONDS_TO_KNOW) - inputs[0]
            at = 1 + (k // 2 if k < rays.n_sectors else k - pairs)
            inputs[at] = min(inputs[at], known[k]) if k % 2 and k < rays.n_sectors else known[k]
        goal = 0j
        if constants.goal >= 0:
            goal = complex(observed[constants.goal], observed[constants.goal + 1])
        _write_openings(rays, sight, known, goal, inputs[1 + len(rays.rays) - pairs :])
        for k, ray in enumerate(rays.rays):
            for radii in MARKED_RADII:
                if radii < sight.corridors[k]:
                    seconds[_cell(here + heading * ray.aim * radii)] += constants.mark
