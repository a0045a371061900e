"""Running a compiled program for a batch of robots."""

import threading
from collections.abc import Collection
from typing import Any

import numpy as np

from ...envs.errors import suggest
from ...envs.sim.jit import BoundKernel
from .compiler import Compiled
from .grid import Geometry, GridOptions, Maps, Spreading
from .inference import Workspace
from .interpreter import SONAR_MOUNT, STREAM, WIRE, Memory, Surveyor, Wiring, run_rows
from .planner import Search

Bounds = tuple[float, float, float, float]

_SONARS = np.array(
    [
        (0.1425, 0.21, np.radians(90)),
        (0.1955, 0.19, np.radians(60)),
        (0.2425, 0.14, np.radians(30)),
        (0.2625, 0.055, 0),
        (0.2625, -0.055, 0),
        (0.2425, -0.14, np.radians(-30)),
        (0.1955, -0.19, np.radians(-60)),
        (0.1425, -0.21, np.radians(-90)),
        (-0.1825, -0.1525, np.radians(-90)),
        (-0.1825, 0.1525, np.radians(90)),
    ],
    SONAR_MOUNT,
)
NO_WIRES = np.zeros(0, WIRE)
NO_COLUMNS = np.zeros((0, 0), np.float32)


class Machine:
    """A program and the floor that its grid covers. The robots' state is in their memory."""

    def __init__(self, compiled: Compiled, bounds: Bounds | None = None) -> None:
        self.compiled, self._bounds = compiled, bounds
        self._options = (
            GridOptions(cells=(1, 1)) if compiled.grid is None else compiled.grid_options
        )
        if bounds is None and self._options.cells is None:
            cause = "No sensors x and y tell the size of the floor. Give it: cells 100 by 100."
            raise compiled.source.error(compiled.grid, cause)
        self.grid = Geometry.covering(self._options, bounds or (0, 0, 0, 0))
        self._threads = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Machine, (self.compiled, self._bounds)

    def new_memory(self, seeds: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the state of one robot for each seed, before its first cycle."""
        streams = np.zeros(len(seeds), STREAM)
        streams["noise"] = seeds
        values = np.tile(self.compiled.initial_values, (len(seeds), 1))
        return values, streams, *Maps.blank(len(seeds), self.grid.columns * self.grid.rows)

    def run(
        self,
        wiring: Wiring,
        memory: tuple[np.ndarray, ...],
        observations: np.ndarray,
        actions: np.ndarray,
        rows: np.ndarray,
    ) -> None:
        """Run the wiring's instructions for each robot in `rows`. Threads may share the machine."""
        local = self._threads.__dict__
        if "room" not in local:
            local.update(room=self._new_room(), arguments=[], bound={})
        # Binding takes longer than a cycle, and callers mostly pass the same arrays again.
        arguments = (*memory, observations, actions)
        key = tuple(map(id, arguments))
        last_key, bound = local["bound"].get(id(wiring), (None, None))
        if key != last_key:
            named = unpack(memory)
            bound = BoundKernel(run_rows, *local["room"], wiring, named, observations, actions)
            local["bound"][id(wiring)] = key, bound
        bound.run(rows)

    def _new_room(self) -> tuple[Any, ...]:
        code = self.compiled.code
        most_terms = int((code.outputs["end"] - code.outputs["first"]).max(initial=0))
        spreading = Spreading.for_grid(self._options, self.grid)
        search = Search.for_cells(self.grid.columns * self.grid.rows)
        surveyor = Surveyor(self.grid, _SONARS, spreading, search)
        return code, Workspace.for_terms(most_terms), surveyor


def unpack(memory: tuple[np.ndarray, ...]) -> Memory:
    """Return a machine's memory with its parts named."""
    return Memory(memory[0], memory[1], Maps(*memory[2:]))


def check_inputs(compiled: Compiled, inputs: Collection[str]) -> None:
    """Refuse a program that reads a variable which neither it nor these inputs ever write."""
    for name, variable in compiled.blackboard.items():
        if variable.first_read and not variable.written and name not in inputs:
            written = [other for other, it in compiled.blackboard.items() if it.written]
            hint = suggest(name, [*inputs, *written, *compiled.sets])
            cause = f"Nothing writes {name!r}, and it is not an input."
            raise compiled.source.error(variable.first_read, f"{cause} {hint}")
