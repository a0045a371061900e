"""The compiler's bookkeeping: slots, names, and the list of instructions."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from ...utils.errors import suggest
from .inference import Shape
from .operations import Op
from .syntax import MAX_NESTING, Node, Source, too_deep

MAX_WORK = 100_000
"""The most statements and expressions in a program, counting a function's at each of its calls."""


@dataclass(eq=False)
class Variable:
    """A name for a number that can change."""

    name: str
    slot: int
    declaration: Node = None
    written: bool = False
    first_read: Node = None
    first_write: Node = None
    universe: tuple[float, float] | None = None
    owner: Node = None
    """The agent whose blender alone may write it, if this is a behaviour's activation."""


class Constant(NamedTuple):
    """A name for a number that the compiler knows."""

    value: float


class FuzzySet(NamedTuple):
    """A set. A triangle is kept as a trapezoid."""

    shape: Shape
    parameters: tuple[float, ...]
    slot: int


Symbol = Variable | Constant | FuzzySet


class Copy(NamedTuple):
    """A behaviour's own copy of a variable, and the flag that says it was written in this cycle."""

    slot: int
    flag: int


@dataclass
class Section:
    """A run of instructions under one name in a trace: an agent, or statements outside any."""

    name: str
    start: int
    end: int = 0
    reads: dict[Variable, None] = field(default_factory=dict)


class Assembler:
    """Collects instructions and the slots that they work on."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.instructions: list[list[int]] = []
        self.initial_values: list[float] = []
        self.known: dict[int, float] = {}
        """The slots of constants, with their values."""
        self._constant_slots: dict[float, int] = {}
        self.globals: dict[str, Symbol] = {"PI": Constant(math.pi)}
        self.scopes = [self.globals]
        self.variables: list[Variable] = []
        self.section = Section("main", 0)
        self.copies: dict[Variable, Copy] | None = None
        """Set while a behaviour is compiled."""
        self.shared: set[Variable] = set()
        """The variables of the blackboard and of agents, of which behaviours write copies."""
        self.blending: Node = None
        """The agent whose blender is being compiled."""
        self._depth = self._work = 0
        self.zero, self.one = self.constant(0.0), self.constant(1.0)
        self.discard = self.slots(0.0)

    def slots(self, *initial: float) -> int:
        """Set aside a slot for each value, and return the first."""
        self.initial_values += initial
        return len(self.initial_values) - len(initial)

    def constant(self, value: float) -> int:
        """Return a slot that always holds `value`."""
        if value not in self._constant_slots:
            self._constant_slots[value] = self.slots(value)
            self.known[self._constant_slots[value]] = value
        return self._constant_slots[value]

    def emit(self, op: Op, target: int = 0, a: int = 0, b: int = 0, c: int = 0) -> int:
        """Add an instruction and return its position."""
        self.instructions.append([op, target, a, b, c])
        return len(self.instructions) - 1

    def insert_move(self, position: int, target: int, origin: int) -> None:
        """Put a MOVE before earlier instructions. Skips are relative, so finished ones hold."""
        self.instructions.insert(position, [Op.MOVE, target, origin, 0, 0])

    def land(self, *skips: int) -> None:
        """Make these skips go to the next instruction to be added."""
        for position in skips:
            self.instructions[position][-1] = len(self.instructions) - position - 1

    @contextmanager
    def visiting(self, node: Node) -> Iterator[None]:
        """Count a node against the limits of size and depth while it is compiled."""
        self._depth += 1
        self._work += 1
        if self._depth > MAX_NESTING:
            raise too_deep(self.source, node)
        if self._work > MAX_WORK:
            raise self.source.error(
                node,
                f"The program has more than {MAX_WORK:,} statements and expressions, counting "
                "a function's at each call. Shorten it.",
            )
        yield
        self._depth -= 1

    @contextmanager
    def scope(self) -> Iterator[None]:
        """Make names that are declared in the block end with it."""
        self.scopes.append({})
        yield
        self.scopes.pop()

    def find(self, name: str) -> Symbol | None:
        """Return what a name means here."""
        return next((scope[name] for scope in reversed(self.scopes) if name in scope), None)

    def names_of(self, kind: type) -> list[str]:
        """Return the names of one kind that can be seen from here."""
        return [name for scope in self.scopes for name in scope if isinstance(scope[name], kind)]

    def require_known(self, noun: str, name: Node, known: Collection[str]) -> None:
        """Refuse a name that is none of these, and offer the nearest."""
        if name not in known:
            cause = f"No {noun} is named {str(name)!r}. {suggest(name, known)}"
            raise self.source.error(name, cause)

    def declare(self, name: Node, symbol: Symbol) -> None:
        """Give a name its meaning in the innermost scope."""
        if name in self.scopes[-1]:
            raise self.source.error(name, f"{str(name)!r} is already defined. Rename one.")
        self.scopes[-1][str(name)] = symbol
        if isinstance(symbol, Variable):
            symbol.declaration = name

    def new_variable(self, name: str, initial: float = 0.0) -> Variable:
        """Return a variable with a slot of its own."""
        self.variables.append(Variable(str(name), self.slots(initial)))
        return self.variables[-1]

    def variable(self, name: Node) -> Variable:
        """Return the variable of this name. An undeclared one joins the blackboard."""
        symbol = self.find(name)
        if symbol is None:
            symbol = self.globals[str(name)] = self.new_variable(name)
            self.shared.add(symbol)
        if not isinstance(symbol, Variable):
            noun = "set" if isinstance(symbol, FuzzySet) else "constant"
            raise self.source.error(name, f"{str(name)!r} is a {noun}, and a variable is needed.")
        return symbol

    def read(self, name: Node) -> int:
        """Return the slot from which a variable is read here."""
        variable = self.variable(name)
        variable.first_read = variable.first_read or name
        self.section.reads[variable] = None
        copy = (self.copies or {}).get(variable)
        return variable.slot if copy is None else copy.slot

    def destination(self, name: Node) -> Copy:
        """Return the slot to which a variable is written here, and the flag to raise with it."""
        variable = self.variable(name)
        if variable.owner is not None and variable.owner is not self.blending:
            cause = f"{variable.name!r} is a behaviour, and only its blender may activate it."
            raise self.source.error(name, f"{cause} Give the variable another name.")
        variable.written, variable.first_write = True, variable.first_write or name
        if self.copies is None or variable not in self.shared:
            return Copy(variable.slot, self.discard)
        if variable not in self.copies:
            self.copies[variable] = Copy(self.slots(0.0), self.slots(0.0))
        return self.copies[variable]

    def write(self, name: Node, value: int) -> None:
        """Copy the value in a slot to a variable."""
        slot, flag = self.destination(name)
        self.emit(Op.MOVE, slot, value)
        if flag != self.discard:
            self.emit(Op.MOVE, flag, self.one)
