"""A BG program for one robot, stepped from Python."""

import math
import numbers
import os
from typing import Any

import numpy as np

from ...utils.errors import InputError, UnknownArgumentError, suggest
from ...utils.files import PathLike, read_text
from ...utils.settings import checked
from .compiler import Compiled, compile_source
from .machine import NO_COLUMNS, Machine, check_inputs, unpack, wiring
from .operations import LARGEST
from .syntax import MAX_CHARACTERS, Source

_ONE_ROBOT = np.zeros(1, np.int64)


class Program:
    """A compiled BG program with the state of one robot, to step without an environment.

    `parse` and `load` make it. To drive a task with a program, pass its file to `make_agent`.
    """

    def __init__(self, compiled: Compiled) -> None:
        self.compiled = compiled
        self._wiring = wiring(0, len(compiled.code.instructions))
        self._machine: Machine | None = None
        self.reset()

    def reset(self, *, seed: int = 0) -> None:
        """Go back to before the first cycle, and forget all inputs.

        Args:
            seed: Seeds BG's `random`.

        Raises:
            InputError: If the seed is not a whole number from 0 to 2**63.
        """
        self._seed = checked("seed", seed, int, 0, 2**63)
        self._state: tuple[np.ndarray, ...] = ()
        self._inputs = {"heading": 0.0} if self.compiled.assumes_heading else {}

    def step(self, /, **inputs: float) -> dict[str, float]:
        """Run one cycle of the program.

        Args:
            **inputs: Values of the program's variables, by name, in the program's own units.
                An input holds until it is given again. A variable that the program itself
                writes is only set once.

        Returns:
            The blackboard: the value of each global variable, by name.

        Raises:
            InputError: If a name is not a variable, or a value is not a finite number.
            BGError: If the program reads a variable that has never been given or written.

        Example:
            >>> from ethogym.controllers import bg
            >>> program = bg.parse("total = total + gain;")
            >>> program.step(gain=2)["total"], program.step()["total"]
            (2.0, 4.0)
            >>> program.reset()
            >>> program.step(gain=1)["total"]
            1.0
        """
        blackboard = self.compiled.blackboard
        given = {name: self._checked(name, value) for name, value in inputs.items()}
        check_inputs(self.compiled, {**self._inputs, **given})
        self._machine = self._machine or Machine(self.compiled)
        self._state = self._state or self._machine.initial_state(np.array([self._seed]))
        values = unpack(self._state).values[0]
        for name, value in {**self._inputs, **given}.items():
            values[blackboard[name].slot] = value
            # A variable that the program writes is only set this once.
            if name in self._inputs or not blackboard[name].written:
                self._inputs[name] = value
        self._machine.run(self._wiring, self._state, NO_COLUMNS, NO_COLUMNS, _ONE_ROBOT)
        return {name: float(values[variable.slot]) for name, variable in blackboard.items()}

    def _checked(self, name: str, value: Any) -> float:
        if name not in self.compiled.blackboard:
            hint = suggest(name, self.compiled.blackboard)
            raise UnknownArgumentError(f"The program has no variable {name!r}. {hint}")
        value = value.item() if isinstance(value, np.generic) else value
        is_number = isinstance(value, numbers.Real)
        if not is_number or not -math.inf < value < math.inf:
            raise InputError(f"{name} must be a finite number, not {value!r}.")
        return float(min(max(value, -LARGEST), LARGEST))


def parse(text: str, *, file: str = "<text>") -> Program:
    """Compile a BG program from its text.

    Args:
        text: The program, of up to 300,000 characters.
        file: The name that error messages give it.

    Returns:
        The program, ready for its first cycle.

    Raises:
        BGError: If the program has a mistake.
        InputError: If `text` is not a string.

    Example:
        >>> from ethogym.controllers import bg
        >>> program = bg.parse("rules { if (front is triangle {0, 0, 1}) speed is 0.1; }")
        >>> program.step(front=0.5)["speed"]
        0.1
    """
    if not isinstance(text, str):
        raise InputError(f"parse takes text, not {type(text).__name__}. For a file, call load.")
    return Program(compile_source(Source(text.replace("\r\n", "\n").replace("\r", "\n"), file)))


def load(path: PathLike) -> Program:
    """Compile the BG program in a file.

    Args:
        path: A `.bg` file.

    Returns:
        The program, ready for its first cycle.

    Raises:
        BGError: If the program has a mistake.
        InputError: If the file cannot be read.

    Example:
        >>> from pathlib import Path
        >>> from ethogym.controllers import bg
        >>> _ = Path("double.bg").write_text("y = 2 * x;")
        >>> bg.load("double.bg").step(x=3)["y"]
        6.0
    """
    return parse(read_text(path, 4 * MAX_CHARACTERS + 4), file=os.fspath(path))
