"""Running a compiled program for a batch of robots."""

import itertools
import string
import threading
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple, cast

import numpy as np

from ...envs.maps.layout import Bounds
from ...envs.robots.channels import Channels
from ...envs.robots.robot import QUAKY
from ...envs.robots.sensors import Sonar
from ...utils.errors import suggest
from ...utils.jit import BoundKernel
from ..core.states import Ranges, State
from .compiler import Compiled
from .grid import MAX_PATH_CELLS, GridConfig, GridOptions, Inflation, Maps, lay_grid
from .inference import Workspace
from .interpreter import (
    CLOCK,
    HISTORY_CYCLES,
    SONAR_MOUNT,
    WIRE,
    MachineState,
    Mapper,
    Wiring,
    run_rows,
)
from .planner import new_search

NO_COLUMNS = np.zeros((0, 0), np.float32)


class Wire(NamedTuple):
    """A link between a slot and a column x, from low to high: value = scale * x + offset."""

    column: int
    slot: int
    scale: float = 1.0
    offset: float = 0.0
    low: float = -1.0
    high: float = 1.0


class Machine:
    """A program, and the sensors of the robot that it drives. All that changes is in a `State`."""

    def __init__(
        self, compiled: Compiled, sensors: Channels | None = None, unit: float = 1
    ) -> None:
        """`unit` is the length in metres that the program's grid calls 1."""
        self.compiled, self._sensors, self._unit = compiled, sensors, unit
        bounds = None if sensors is None else _floor_of(sensors, unit)
        self._options = (
            GridOptions(cells=(1, 1)) if compiled.grid is None else compiled.grid_options
        )
        if bounds is None and self._options.cells is None:
            cause = "No sensors x and y tell the size of the floor. Give it: cells 100 by 100."
            raise compiled.source.error(compiled.grid, cause)
        self.grid = lay_grid(self._options, bounds or (0, 0, 0, 0))
        self._threads = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Machine, (self.compiled, self._sensors, self._unit)

    def initial_state(self, seeds: np.ndarray) -> State:
        """Return the state of one robot for each seed, before its first cycle."""
        count = len(seeds)
        values = np.tile(self.compiled.initial_values, (count, 1))
        clocks = np.zeros(count, CLOCK)
        clocks["noise"] = seeds
        history = np.zeros((count, HISTORY_CYCLES, len(self.compiled.activations)), np.uint8)
        return values, clocks, history, *Maps.blank(count, self.grid.columns * self.grid.rows)

    def state_ranges(self) -> Ranges:
        """Return the values of a state for which the kernels stay within their arrays."""
        columns, rows = self.grid.columns, self.grid.rows
        path_cells = min(columns * rows, MAX_PATH_CELLS)
        position = unpack(cast(Any, range(9))).maps
        ranges: dict[Any, tuple[float, float] | None] = {
            position.empty: None,
            position.occupied: None,
            position.path: (0, columns * rows - 1),
            "cycles": (0, 2**62),
            "progress": (0, path_cells - 1),
            "path_length": (0, path_cells),
            **dict.fromkeys(("left", "right"), (0, columns)),
            **dict.fromkeys(("bottom", "top"), (0, rows)),
            **dict.fromkeys(("cos", "sin"), (-1, 1)),
        }
        return ranges

    def run(
        self,
        part: Wiring,
        state: State,
        inputs: np.ndarray,
        outputs: np.ndarray,
        rows: np.ndarray,
    ) -> None:
        """Run a part of the program for each robot in `rows`. Threads may share the machine."""
        local = self._threads.__dict__
        if not local:
            local.update(scratch=self._new_scratch(), bound={})
        # Binding takes longer than a cycle. It keeps these objects alive, so their ids stay theirs.
        key = (*map(id, state), inputs.dtype, outputs.dtype)
        last_key, bound = local["bound"].get(id(part), (None, None))
        if key != last_key:
            bound = BoundKernel(run_rows, *local["scratch"], part, unpack(state))
            local["bound"][id(part)] = key, bound
        bound.run((inputs, outputs, rows))

    def _new_scratch(self) -> tuple[Any, ...]:
        code = self.compiled.code
        most_terms = int((code.outputs["end"] - code.outputs["first"]).max(initial=0))
        inflation = Inflation.for_grid(self._options, self.grid)
        search = new_search(self.grid)
        sonars = _sonar_mounts(self._sensors, self._unit)
        mapper = Mapper(self.grid, GridConfig.of(self._options), sonars, inflation, search)
        return code, Workspace.for_terms(most_terms), mapper


def unpack(state: State) -> MachineState:
    """Return a machine's state with its parts named."""
    values, clocks, history, *maps = state
    return MachineState(values, clocks, history, Maps(*maps))


def wiring(
    start: int,
    end: int,
    inputs: Iterable[Wire] = (),
    outputs: Iterable[Wire] = (),
    watched: Iterable[int] = (),
) -> Wiring:
    """Return the part of a program that is its instructions from `start` to `end`."""
    wires_in, wires_out = np.array(list(inputs), WIRE), np.array(list(outputs), WIRE)
    return Wiring(wires_in, start, end, wires_out, np.array(list(watched), np.int64))


def sensor_wire(sensors: Channels, column: int, slot: int) -> Wire:
    """Return the link between a column of the observations and its value in SI units."""
    half_range = sensors.half_range[column]
    return Wire(column, slot, scale=half_range, offset=sensors.low[column] + half_range)


def sensor_wires(compiled: Compiled, sensors: Channels) -> list[Wire]:
    """Link each sensor that a program names to its variable, and check that none is missing."""
    check_inputs(compiled, sensors.names)
    wires = []
    for column, name in enumerate(sensors.names):
        variable = compiled.blackboard.get(name)
        if variable is not None and variable.declaration is not None:
            cause = f"{name!r} is a sensor of this task. Rename this, or do not declare it."
            raise compiled.source.error(variable.declaration, cause)
        if variable is not None:
            wires.append(sensor_wire(sensors, column, variable.slot))
    return wires


def _floor_of(sensors: Channels, unit: float) -> Bounds | None:
    """Return the range of the sensors x and y, if there are such."""
    if not {"x", "y"} <= set(sensors.names):
        return None
    x, y = sensors.names.index("x"), sensors.names.index("y")
    low, high = sensors.low / unit, sensors.high / unit
    return low[x], low[y], high[x], high[y]


def _sonar_mounts(sensors: Channels | None, unit: float) -> np.ndarray:
    """Return the mounts of the robot's `Sonar`. With none, `update` means the paper's robot."""
    own = (it.beams for it in (sensors.channels if sensors else ()) if isinstance(it.sensor, Sonar))
    beams = next(own, None) or Sonar().beams(QUAKY)
    angles = np.arctan2(beams.left_y + beams.right_y, beams.left_x + beams.right_x)
    mounts = zip(beams.mount_x / unit, beams.mount_y / unit, angles, strict=True)
    return np.array(list(mounts), SONAR_MOUNT)


def check_inputs(compiled: Compiled, inputs: Collection[str]) -> None:
    """Refuse a program that reads a variable which neither it nor these inputs ever write."""
    for name, variable in compiled.blackboard.items():
        if variable.first_read and not variable.written and name not in inputs:
            written = [other for other, it in compiled.blackboard.items() if it.written]
            hint = suggest(name, [*inputs, *written, *compiled.sets])
            if not hint.endswith("?"):
                hint = f"The inputs are: {_in_runs(inputs) or 'none'}."
            cause = f"Nothing writes {name!r}, and it is not an input."
            raise compiled.source.error(variable.first_read, f"{cause} {hint}")


def _in_runs(names: Iterable[str]) -> str:
    """List names, with runs shortened as in sonar0..sonar9."""
    runs = (list(run) for _, run in itertools.groupby(names, lambda it: it.rstrip(string.digits)))
    return ", ".join(f"{run[0]}..{run[-1]}" if len(run) > 2 else ", ".join(run) for run in runs)
