"""Compiling statements: declarations, branches, functions, rule bases, machines and the grid."""

import dataclasses
import math
import warnings
from collections import defaultdict
from typing import NamedTuple

from lark import Token

from ...envs.robots.sensors import Sonar
from ...utils.errors import suggest
from .assembler import Constant, FuzzySet, Variable
from .expressions import OPERATORS, Expressions
from .grid import MAX_CELLS, GridOptions
from .inference import Shape
from .operations import LARGEST, Op
from .robot_parameters import RobotParameters
from .syntax import Node, Source

MAX_RULES = 1000
SONAR_COUNT = Sonar().size

_GRID_ARGUMENT_COUNTS = {
    "location": (2, 3),
    "goalpos": (2,),
    "obstacle": (2,),
    "update": (4,),
    "beam": (4,),
    "forget": (0,),
}
_GRID_OPTION_RANGES = {
    "side": (0.001, 100),
    "radius": (0, 100),
    "clearance": (0, 100),
    "cone": (1, 60),
    "depth": (0.001, 100),
    "reach": (0.001, 1000),
    "lookahead": (0.001, 1000),
    "every": (1, 1000),
}


class _Term(NamedTuple):
    strength: int
    consequent: FuzzySet


class _Exits(NamedTuple):
    """A function or a state machine that is being compiled, and the skips that leave it."""

    node: Node
    slot: int
    skips: list[int]


class Statements(Expressions):
    """The part of the compiler that knows statements."""

    def __init__(self, source: Source, robot: RobotParameters) -> None:
        super().__init__(source, robot)
        self.outputs: list[tuple[int, int, float, float, int, int]] = []
        self.terms: list[tuple[int, int, int]] = []
        self.grid: Node = None
        self.grid_options = GridOptions()
        self.in_grid = False
        self.assumes_heading = False
        self.called: set[str] = set()
        self._call_stack: list[_Exits] = []
        self._machine: _Exits | None = None
        # A function is compiled once for each call, and its calls share what lasts.
        self._lasting: dict[int, Variable] = {}

    def statement(self, node: Node) -> None:
        """Compile a statement."""
        with self.visiting(node):
            getattr(self, f"_{node.data}")(node, *node.children)

    def lasting(self, node: Node, name: str, initial: float = 0.0) -> Variable:
        """Return the variable that keeps its value between cycles for this place in the text."""
        if id(node) not in self._lasting:
            self._lasting[id(node)] = self.new_variable(name, initial)
        return self._lasting[id(node)]

    def declare_lasting(self, declarator: Node) -> Variable:
        """Declare a variable that is given its initial value once, before the first cycle."""
        name, initial = declarator.children
        variable = self.lasting(declarator, name, 0.0 if initial is None else self.fixed(initial))
        variable.written |= initial is not None
        self.declare(name, variable)
        return variable

    def _statics(self, node: Node, keyword: Node, *declarators: Node) -> None:
        for declarator in declarators:
            self.declare_lasting(declarator)

    def _variables(self, node: Node, keyword: Node, *declarators: Node) -> None:
        for name, initial in (declarator.children for declarator in declarators):
            self._declare_local(name, None if initial is None else self.value(initial))

    def _declare_local(self, name: Node, initial: int | None) -> None:
        variable = self.new_variable(name)
        variable.written = initial is not None
        self.emit(Op.MOVE, variable.slot, self.zero if initial is None else initial)
        self.declare(name, variable)

    def _constants(self, node: Node, keyword: Node, *declarators: Node) -> None:
        for name, initial in (declarator.children for declarator in declarators):
            if initial is None:
                raise self.source.error(name, f"A constant needs a value: const {name} = 1;")
            self.declare(name, Constant(self.fixed(initial)))

    def _set(self, node: Node, name: Node, shape: Node) -> None:
        self.declare(name, self.fuzzy_set(shape))

    def _universe(self, node: Node, *parts: Node) -> None:
        low, high = self.fixed(parts[-2]), self.fixed(parts[-1])
        if low >= high:
            raise self.source.error(parts[-1], f"The upper end must be more than {low:g}.")
        for name in parts[:-2]:
            variable = self.variable(name)
            if variable.universe not in (None, (low, high)):
                self._warn(name, f"{name} has a universe already, which this one replaces.")
            variable.universe = low, high

    def _warn(self, where: Node, cause: str) -> None:
        warnings.warn(str(self.source.error(where, cause)), stacklevel=2)

    def _block(self, node: Node, *statements: Node) -> None:
        with self.scope():
            for statement in statements:
                self.statement(statement)

    def _empty(self, node: Node) -> None:
        pass

    def _assignment(self, node: Node, name: Node, operator: Node, expression: Node) -> None:
        value, sign = self.value(expression), operator.children[0]
        if sign != "=":
            value = self.apply(OPERATORS[sign[0]], self.read(name), value)
        self.write(name, value)

    def _branch(self, node: Node, condition: Node, then: Node, otherwise: Node = None) -> None:
        skip = self.emit(Op.SKIP_IF_ZERO, a=self.value(condition))
        self.statement(then)
        if otherwise is not None:
            to_otherwise, skip = skip, self.emit(Op.SKIP)
            self.land(to_otherwise)
            self.statement(otherwise)
        self.land(skip)

    def _procedure(self, node: Node, call: Node) -> None:
        name, *arguments = call.children
        if name in _GRID_ARGUMENT_COUNTS and name not in self.functions:
            self._grid_call(name, arguments)
        else:
            self.call(call, *(_GRID_ARGUMENT_COUNTS if self.in_grid else ()))

    def inline(self, call: Node, arguments: list[int]) -> int:
        name = call.children[0]
        function = self.functions[name]
        callers = [str(exits.node.children[1]) for exits in self._call_stack]
        if name in callers:
            cycle = " -> ".join([*callers[callers.index(name) :], name])
            raise self.source.error(name, f"BG has no recursion, but here is some: {cycle}.")
        parameters = parameters_of(function)
        self.check_count(name, len(arguments), len(parameters))
        self.called.add(str(name))
        exits = _Exits(function, self.slots(0.0), [])
        outside = self.scopes, self._machine
        self.scopes, self._machine = [self.globals, {}], None
        self._call_stack.append(exits)
        for parameter, argument in zip(parameters, arguments, strict=True):
            self._declare_local(parameter, argument)
        self.statement(function.children[-1])
        self.emit(Op.MOVE, exits.slot, self.zero)
        self.land(*exits.skips)
        self._call_stack.pop()
        self.scopes, self._machine = outside
        return exits.slot

    def _return(self, node: Node, expression: Node) -> None:
        if not self._call_stack:
            raise self.source.error(node, "'return' belongs inside a function.")
        function, result, skips = self._call_stack[-1]
        if (function.children[0] == "void") != (expression is None):
            what = "must return a value" if expression is None else "returns no value"
            raise self.source.error(node, f"A {function.children[0]} function {what}.")
        if expression is not None:
            self.emit(Op.MOVE, result, self.value(expression))
        skips.append(self.emit(Op.SKIP))

    def _rules(self, node: Node, *rules: Node) -> None:
        if len(rules) > MAX_RULES:
            cause = f"A rule base may have at most {MAX_RULES:,} rules."
            raise self.source.error(rules[MAX_RULES], cause)
        terms: dict[Token, list[_Term]] = defaultdict(list)
        for condition, *consequents in (rule.children for rule in rules):
            strength = self.degree(condition)
            for consequent in consequents:
                terms[consequent.children[0]].append(_Term(strength, self._consequent(consequent)))
        for name, output_terms in terms.items():
            self._defuzzify(name, output_terms)

    def _consequent(self, node: Node) -> FuzzySet:
        name, given = node.children
        if self.blending is not None and self.find(name) is None:
            behaviours = [other.name for other in self.variables if other.owner is self.blending]
            self.require_known("behaviour", name, behaviours)
        names_set = given.data == "name" and not isinstance(self.find(given.children[0]), Constant)
        if node.data == "is_consequent" and (given.data == "shape" or names_set):
            return self.fuzzy_set(given)
        slot = self.value(given)
        if given.data == "name":
            # The variable may be another output of this rule base, and be written first.
            slot = self.apply(Op.MOVE, slot)
        return FuzzySet(Shape.CRISP, (), slot)

    def _defuzzify(self, name: Node, terms: list[_Term]) -> None:
        extents = [_extent(term.consequent) for term in terms if term.consequent.parameters]
        hull = -LARGEST, LARGEST
        if any(term.consequent.shape in (Shape.BELL, Shape.SIGMOID) for term in terms):
            hull = max(min(map(min, extents)), -LARGEST), min(max(map(max, extents)), LARGEST)
        low, high = self.variable(name).universe or hull
        first = len(self.terms)
        for strength, consequent in sorted(terms, key=lambda term: term.consequent.slot):
            self.terms.append((strength, consequent.shape, consequent.slot))
        self.outputs.append((first, len(self.terms), low, high, self.tnorm, self.tconorm))
        slot, flag = self.destination(name)
        self.emit(Op.DEFUZZIFY, slot, len(self.outputs) - 1, flag)

    def _fsm(self, node: Node, name: Node, start: Node, *states: Node) -> None:
        names = [state.children[0] for state in states]
        for state, number in zip(names, range(len(names)), strict=True):
            if self._state_number(node, state) != number:
                raise self.source.error(state, f"There is already a state named {str(state)!r}.")
        current = self.lasting(node, "fsm", self._state_number(node, start)).slot
        outer, machine = self._machine, _Exits(node, current, [])
        self._machine = machine
        for number, state in enumerate(states):
            here = self.apply(Op.EQUAL, current, self.constant(float(number)))
            to_next = self.emit(Op.SKIP_IF_ZERO, a=here)
            self.statement(state.children[1])
            machine.skips.append(self.emit(Op.SKIP))
            self.land(to_next)
        self.land(*machine.skips)
        self._machine = outer
        if name is not None:
            self.write(name, current)

    def _state_number(self, machine: Node, name: Node) -> float:
        names = [str(state.children[0]) for state in machine.children[2:]]
        self.require_known("state", name, names)
        return float(names.index(str(name)))

    def _shift(self, node: Node, state: Node = None) -> None:
        if self._machine is None:
            raise self.source.error(node, f"'{node.data}' belongs inside a state of an fsm.")
        number = -1.0 if state is None else self._state_number(self._machine.node, state)
        self.emit(Op.MOVE, self._machine.slot, self.constant(number))
        self._machine.skips.append(self.emit(Op.SKIP))

    _halt = _shift

    def _grid(self, node: Node, heading: Node, length: Node, cells: Node, *rest: Node) -> None:
        if self.grid is not None and self.grid is not node:
            raise self.source.error(node, "A program has one grid at most.")
        self.grid, self.grid_options = node, self._read_grid_options(cells, rest[:-1])
        outer, self.in_grid = self.in_grid, True
        self.statement(rest[-1])
        self.in_grid = outer
        results = self.slots(0.0, 0.0)
        self.emit(Op.PLAN, results, results + 1)
        self.write(heading, results)
        if length is not None:
            self.write(length, results + 1)

    def _read_grid_options(self, cells: Node, options: tuple[Node, ...]) -> GridOptions:
        chosen = GridOptions()
        if cells is not None:
            columns, rows = map(self.fixed, cells.children)
            if columns % 1 or rows % 1 or min(columns, rows) < 1 or columns * rows > MAX_CELLS:
                cause = f"Give whole numbers of cells, from 1 to {MAX_CELLS:,} in all."
                raise self.source.error(cells, cause)
            chosen = GridOptions(cells=(int(columns), int(rows)))
        given: set[str] = set()
        for name, quantity in (option.children for option in options):
            if name not in _GRID_OPTION_RANGES:
                hint = suggest(name, _GRID_OPTION_RANGES)
                raise self.source.error(name, f"A grid has no option {str(name)!r}. {hint}")
            if name in given:
                self._warn(name, f"{name} is given twice, and only the last is used.")
            given.add(name)
            low, high = _GRID_OPTION_RANGES[name]
            value = self.fixed(quantity)
            if not low <= value <= high:
                raise self.source.error(quantity, f"{name} must be from {low:g} to {high:g}.")
            chosen = dataclasses.replace(chosen, **{str(name): value})  # type: ignore[arg-type]
        return chosen

    def _grid_call(self, name: Node, nodes: list[Node]) -> None:
        if not self.in_grid:
            raise self.source.error(name, f"{str(name)!r} belongs inside a grid block.")
        self.check_count(name, len(nodes), *_GRID_ARGUMENT_COUNTS[name])
        if name == "forget":
            self.emit(Op.FORGET)
            return
        x, y, *others = self.values(nodes)
        if name == "location":
            if not others:
                self.assumes_heading = True
                others = [self.read(name.update(value="heading"))]
            self.emit(Op.LOCATE, 0, x, y, others[0])
        elif name == "beam":
            self.emit(Op.BEAM, others[0], x, y, others[1])
        elif name == "update":
            number = self.known.get(others[0], math.nan)
            if number not in range(SONAR_COUNT):
                cause = f"This must be a sonar's number, from 0 to {SONAR_COUNT - 1}."
                fix = "For other sensors, call beam(x, y, direction, reading)."
                raise self.source.error(nodes[2], f"{cause} {fix}")
            self.emit(Op.SONAR, int(number), x, y, others[1])
        else:
            self.emit(Op.AIM if name == "goalpos" else Op.OBSTACLE, 0, x, y)


def parameters_of(function: Node) -> list[Token]:
    """Return the names of a function's parameters."""
    return [token for token in function.children[2].children if token.type == "NAME"]


def _extent(fuzzy_set: FuzzySet) -> tuple[float, float]:
    """Return the stretch that a consequent adds to a variable with no stated universe."""
    if fuzzy_set.shape == Shape.TRAPEZOID:
        return fuzzy_set.parameters[0], fuzzy_set.parameters[-1]
    centre, scale = fuzzy_set.parameters[:2]
    half = 4 * scale if fuzzy_set.shape == Shape.BELL else 8 / abs(scale)
    return centre - half, centre + half
