"""The `state` that `predict` hands out, and its check on the way back: kernels check no bounds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...utils.errors import InputError
from ...utils.jit import kernel, record_type
from ...utils.pointers import record_at

State = tuple[np.ndarray, ...]
"""What an agent carries from step to step, as a recurrent policy does. Each robot has a row."""
Ranges = Mapping[str | int, tuple[float, float] | None]
"""The lowest and highest value of a field, by its name, or of a plain array, by its position.

Floats that are not listed must be finite. None spares a large array that can do no harm.
"""

_FINITE = (-np.finfo(float).max, np.finfo(float).max)
_TYPES = (np.float64, np.float32, np.int64, np.int32)
_F8, _F4, _I8, _I4 = (record_type(value=kind) for kind in _TYPES)
_RUN = record_type(offset="i8", count="i8", kind="i8", low="f8", high="f8")
_ADVICE = "Pass back the state that this agent's predict returned, or None to start afresh."


class OwnedState(State):
    """A state that knows whose it is. Copies and pickles keep that."""

    owner = ""


class StateCheck:
    """Lets through only what one kind of agent can safely work on."""

    def __init__(self, owner: str, example: State, ranges: Ranges) -> None:
        self.owner = owner
        self._layouts = [(array.dtype, array.shape[1:]) for array in example]
        tables = (_table_of(array, place, ranges) for place, array in enumerate(example))
        self._tables = [(place, table) for place, table in enumerate(tables) if len(table)]

    def labelled(self, arrays: State) -> OwnedState:
        """Return a new state with its owner's mark."""
        state = OwnedState(arrays)
        state.owner = self.owner
        return state

    def arrays(self, state: Any) -> State:
        """Return the arrays of a state, or raise. One with no label is judged by its content."""
        if not isinstance(state, tuple | list):
            raise InputError(f"The state is of type {type(state).__name__}. {_ADVICE}")
        is_foreign = state and getattr(state, "owner", self.owner) != self.owner
        if is_foreign or self._layouts != [
            type(it) is np.ndarray and it.ndim and (it.dtype, it.shape[1:]) for it in state
        ]:
            raise InputError(f"This state is another agent's, or of another task or map. {_ADVICE}")
        for array in state:
            if not 0 < len(array) == len(state[0]):
                raise InputError(f"The state's arrays are empty or differ in length. {_ADVICE}")
            if not array.flags.carray:
                raise InputError(
                    "The state is updated in place, so its arrays must be writable and in C order. "
                    "Pass tuple(array.copy() for array in state)."
                )
        if (row := self.first_damaged(state)) is not None:
            raise InputError(f"The state of robot {row} holds an impossible value. {_ADVICE}")
        return tuple(state)

    def first_damaged(self, state: State | list[np.ndarray]) -> int | None:
        """Return a row that has a value out of range. The arrays must have the right types."""
        for place, table in self._tables:
            array = state[place]
            if (row := _first_outside(array.view(np.uint8).ravel(), len(array), table)) >= 0:
                return row
        return None


def _table_of(array: np.ndarray, place: int, ranges: Ranges) -> np.ndarray:
    """Return a `_RUN` for each run of numbers in a row that has limits."""
    fields: Any = array.dtype.fields or {"": (np.dtype((array.dtype, array.shape[1:])), 0)}
    table = []
    for name, (field, offset) in fields.items():
        number = np.zeros((), field.base).real.dtype  # A complex number is two floats.
        is_float = number in _TYPES[:2]
        limits = ranges.get(name or place, _FINITE if is_float else None)
        if limits is not None and field.itemsize:
            count = field.itemsize // number.itemsize
            table.append((offset, count, _TYPES.index(number.type), *limits))
    return np.array(table, _RUN)


@kernel
def _first_outside(raw: np.ndarray, n_rows: int, table: np.ndarray) -> int:
    for row in range(n_rows):
        inside = True
        for run in table:
            at = np.int64(raw.ctypes.data) + row * (len(raw) // n_rows) + run.offset
            count, kind, low, high = run.count, run.kind, run.low, run.high
            for k in range(count):
                if kind == 0:
                    value = record_at(at, k, _F8).value
                elif kind == 1:
                    value = record_at(at, k, _F4).value
                elif kind == 2:
                    value = record_at(at, k, _I8).value
                else:
                    value = record_at(at, k, _I4).value
                inside &= (low <= value) & (value <= high)
        if not inside:
            return row
    return -1
