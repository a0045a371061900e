"""The one kernel that runs every BG program. A new program is new data, so nothing compiles."""

import math
from typing import NamedTuple

import numpy as np

from ...envs.maps.grid import Grid
from ...envs.maps.search import Search
from ...utils.jit import Record, kernel, record_type
from ...utils.noise import uniform
from ...utils.pointers import prefetch_array
from .grid import GridConfig, Inflation, Maps, add_beam, add_obstacle, forget
from .inference import Workspace, defuzzify, membership
from .operations import Op, calculate, finite
from .planner import steer

HISTORY_CYCLES = 300
HISTORY_LEVELS = 255

CLOCK = record_type(noise=np.uint64, cycles=np.int64)
SONAR_MOUNT = record_type(x=np.float64, y=np.float64, angle=np.float64)
WIRE = record_type(column=int, slot=int, scale=float, offset=float, low=float, high=float)
"""The record of a `Wire`."""


class Code(NamedTuple):
    """A compiled program."""

    instructions: np.ndarray
    outputs: np.ndarray
    terms: np.ndarray


class Mapper(NamedTuple):
    """All that the grid's instructions need, apart from the robots' own maps."""

    grid: Grid
    config: GridConfig
    sonars: np.ndarray
    inflation: Inflation
    search: Search


class Wiring(NamedTuple):
    """A part of a program: the inputs to read, a run of instructions, and the outputs to write."""

    inputs: np.ndarray
    start: int
    end: int
    outputs: np.ndarray
    watched: np.ndarray
    """The slots whose values go into the history."""


class MachineState(NamedTuple):
    """All that changes as a program runs, with one row a robot."""

    values: np.ndarray
    clocks: np.ndarray
    history: np.ndarray
    """(robots, HISTORY_CYCLES, activations): a ring of the latest activations, for drawing."""
    maps: Maps


@kernel
def run_rows(
    code: Code,
    space: Workspace,
    mapper: Mapper,
    wiring: Wiring,
    state: MachineState,
    batch: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Run a cycle, or a part of one, for each of the rows."""
    inputs, outputs, rows = batch
    for place in range(len(rows)):
        robot = rows[place]
        if place + 1 < len(rows):
            prefetch_array(state.values[rows[place + 1]])
        values = state.values[robot]
        for wire in wiring.inputs:
            values[wire.slot] = finite(inputs[robot, wire.column] * wire.scale + wire.offset)
        clock = state.clocks[robot]
        _run(code, space, values, clock, mapper, state.maps, robot, wiring.start, wiring.end)
        for wire in wiring.outputs:
            output = (values[wire.slot] - wire.offset) / wire.scale
            outputs[robot, wire.column] = min(max(output, wire.low), wire.high)
        for index, slot in enumerate(wiring.watched):
            level = min(max(values[slot], 0.0), 1.0) * HISTORY_LEVELS
            state.history[robot, clock.cycles % HISTORY_CYCLES, index] = int(level + 0.5)
        clock.cycles += len(wiring.watched) > 0


@kernel
def _run(
    code: Code,
    space: Workspace,
    values: np.ndarray,
    stream: Record,
    mapper: Mapper,
    maps: Maps,
    robot: int,
    position: int,
    end: int,
) -> None:
    while position < end:
        instruction = code.instructions[position]
        position += 1
        op, target = instruction.op, instruction.target
        if op <= Op.LAST_ARITHMETIC:
            values[target] = calculate(op, values[instruction.a], values[instruction.b])
        elif op == Op.MEMBERSHIP:
            values[target] = membership(instruction.c, values, instruction.b, values[instruction.a])
        elif op == Op.SKIP_IF_ZERO:
            if values[instruction.a] == 0:
                position += instruction.c
        elif op == Op.SKIP:
            position += instruction.c
        elif op == Op.DEFUZZIFY:
            value, fired = defuzzify(code.outputs[instruction.a], code.terms, values, space)
            if fired:
                values[target], values[instruction.b] = value, 1.0
        elif op == Op.VOTE:
            if values[instruction.c]:
                values[target] += values[instruction.a] * values[instruction.b]
                values[target + 1] += values[instruction.b]
        elif op == Op.FUSE:
            # Equation I. The sums are left at zero for the next cycle.
            total, weight = values[instruction.a], values[instruction.a + 1]
            values[instruction.a] = values[instruction.a + 1] = 0.0
            if weight > 0:
                values[target] = finite(total / weight)
        elif op == Op.RANDOM:
            values[target] = uniform(stream, values[instruction.a], values[instruction.b])
        else:
            _use_grid(instruction, values, mapper, maps, robot)


@kernel
def _use_grid(
    instruction: Record, values: np.ndarray, mapper: Mapper, maps: Maps, robot: int
) -> None:
    op, grid, navigator = instruction.op, mapper.grid, maps.navigator[robot]
    # These become the numbers of cells, and a NaN would pass every clamp on the way.
    x, y = finite(values[instruction.a]), finite(values[instruction.b])
    extra = finite(values[instruction.c])
    if op == Op.LOCATE:
        navigator.x, navigator.y, navigator.heading = x, y, extra
        navigator.cos, navigator.sin = math.cos(extra), math.sin(extra)
    elif op == Op.AIM:
        navigator.goal_x, navigator.goal_y = x, y
    elif op == Op.OBSTACLE:
        add_obstacle(grid, maps, robot, x, y)
    elif op == Op.FORGET:
        forget(maps, robot)
    elif op == Op.PLAN:
        heading, remaining = steer(
            grid, mapper.config, maps, robot, mapper.inflation, mapper.search
        )
        values[instruction.target], values[instruction.a] = heading, finite(remaining)
    else:
        if op == Op.SONAR:
            mount = mapper.sonars[instruction.target]
            x += mount.x * navigator.cos - mount.y * navigator.sin
            y += mount.x * navigator.sin + mount.y * navigator.cos
            direction = navigator.heading + mount.angle
        else:
            direction = finite(values[instruction.target])
        add_beam(grid, mapper.config, maps, robot, x, y, direction, extra)
