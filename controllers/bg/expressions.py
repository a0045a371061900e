"""Compiling expressions and sets. Each expression gives the slot that will hold its value."""

import functools
import math
from abc import ABC, abstractmethod

from ...utils.errors import suggest
from .assembler import Assembler, Constant, FuzzySet
from .inference import Shape
from .operations import LARGEST, Op, calculate
from .robot_parameters import RobotParameters
from .syntax import Node, Source, span

OPERATORS = {"+": Op.ADD, "-": Op.SUBTRACT, "*": Op.MULTIPLY, "/": Op.DIVIDE, "%": Op.REMAINDER}
_COMPARISONS = {"<": Op.LESS, "<=": Op.LESS_OR_EQUAL, "==": Op.EQUAL, "!=": Op.UNEQUAL}
_UNARY = ("abs", "sign", "floor", "ceil", "sqrt", "exp", "log", "sin", "cos", "tan", "wrap")
_ARGUMENT_COUNTS = {
    **dict.fromkeys((*_UNARY, "radians", "degrees"), 1),
    **dict.fromkeys(("pow", "atan2", "hypot", "random", "min", "max"), 2),
    "clamp": 3,
}
_SHAPE_PARAMETERS = {
    "triangle": ("left", "peak", "right"),
    "trapezoid": ("left", "left top", "right top", "right"),
    "bell": ("centre", "width", "slope"),
    "sigmoid": ("centre", "slope"),
}


class Expressions(Assembler, ABC):
    """The part of the compiler that knows expressions."""

    def __init__(self, source: Source, robot: RobotParameters) -> None:
        super().__init__(source)
        self.robot = robot
        self.uses_robot = False
        self.tnorm, self.tconorm = Op.MIN, Op.MAX
        self.functions: dict[str, Node] = {}
        self.sets_at: dict[int, FuzzySet] = {}
        """The set that is named or written out at each offset of the text."""
        self._calls = 0

    @abstractmethod
    def inline(self, call: Node, arguments: list[int]) -> int:
        """Compile the body of a user's function in place, and return the slot of its result."""

    def value(self, node: Node) -> int:
        """Compile an expression."""
        with self.visiting(node):
            return getattr(self, f"_value_of_{node.data}")(node, *node.children)

    def values(self, nodes: list[Node]) -> list[int]:
        """Compile expressions from left to right. A later call cannot change an earlier value."""
        slots: list[int] = []
        saved = 0
        for node in nodes:
            position, calls = len(self.instructions), self._calls
            slot = self.value(node)
            while self._calls != calls and saved < len(slots):
                if slots[saved] not in self.known:
                    kept = self.slots(0.0)
                    self.insert_move(position, kept, slots[saved])
                    slots[saved] = kept
                saved += 1
            slots.append(slot)
        return slots

    def fixed(self, node: Node) -> float:
        """Return the value of an expression that must be known before the program runs."""
        for part in node.find_data("name"):
            name = part.children[0]
            if self.find(name) is None:
                self.require_known("constant", name, self.names_of(Constant))
        slot = self.value(node)
        if slot not in self.known:
            raise self.source.error(
                node, "Only arithmetic on numbers and constants is allowed here."
            )
        return self.known[slot]

    def apply(self, op: Op, a: int, b: int | None = None) -> int:
        """Compile one arithmetic instruction, or work it out now if its operands are known."""
        b = self.zero if b is None else b
        if a in self.known and b in self.known:
            return self.constant(calculate(int(op), self.known[a], self.known[b]))
        result = self.slots(0.0)
        self.emit(op, result, a, b)
        return result

    def degree(self, node: Node) -> int:
        """Compile a rule's condition, in which and, or and not are fuzzy."""
        with self.visiting(node):
            if node.data in ("conjunction", "disjunction"):
                op = self.tnorm if node.data == "conjunction" else self.tconorm
                degrees = [self.degree(child) for child in node.children]
                return functools.reduce(functools.partial(self.apply, op), degrees)
            if node.data == "inverse":
                return self.apply(Op.SUBTRACT, self.one, self.degree(node.children[0]))
        slot = self.value(node)
        return slot if node.data in ("membership", "complement") else self.apply(Op.DEGREE, slot)

    def fuzzy_set(self, node: Node) -> FuzzySet:
        """Return the set that a node names or writes out."""
        name = node.children[0]
        found = self._shape(name, node.children[1:]) if node.data == "shape" else self.find(name)
        if not isinstance(found, FuzzySet):
            if found is None:
                self.require_known("set", name, self.names_of(FuzzySet))
            cause = f"No set is named {str(name)!r}. Write = to give a number."
            raise self.source.error(name, cause)
        self.sets_at[span(name)[0]] = found
        return found

    def _shape(self, kind: Node, nodes: list[Node]) -> FuzzySet:
        self.require_known("shape", kind, _SHAPE_PARAMETERS)
        names = _SHAPE_PARAMETERS[kind]
        if len(nodes) != len(names):
            cause = f"A {kind} takes {len(names)} numbers ({', '.join(names)}), not {len(nodes)}."
            raise self.source.error(kind, cause)
        numbers = [self.fixed(node) for node in nodes]
        for name, node, number, previous in zip(
            names[1:], nodes[1:], numbers[1:], numbers, strict=False
        ):
            if kind in ("triangle", "trapezoid") and number < previous:
                cause = f"The corners must be in rising order, but {number:g} follows {previous:g}."
                raise self.source.error(node, cause)
            if (kind == "bell" and number <= 0) or (kind == "sigmoid" and number == 0):
                needed = "more than" if kind == "bell" else "other than"
                raise self.source.error(node, f"The {name} of a {kind} must be {needed} 0.")
        if kind == "triangle":
            numbers.insert(1, numbers[1])
        shape = Shape.TRAPEZOID if kind == "triangle" else Shape[kind.upper()]
        return FuzzySet(shape, tuple(numbers), self.slots(*[*numbers, 0.0, 0.0][:4]))

    def _value_of_number(self, node: Node, digits: Node) -> int:
        if float(digits) > LARGEST:
            raise self.source.error(node, f"A number must be at most {LARGEST:g}.")
        return self.constant(float(digits))

    def _value_of_name(self, node: Node, name: Node) -> int:
        symbol = self.find(name)
        if isinstance(symbol, FuzzySet):
            raise self.source.error(name, f"{str(name)!r} is a set. Test it with 'x is {name}'.")
        return self.constant(symbol.value) if isinstance(symbol, Constant) else self.read(name)

    def _value_of_figure(self, node: Node, name: Node) -> int:
        values = {f"robot.{field}": value for field, value in self.robot._asdict().items()}
        if name not in values:
            raise self.source.error(name, f"There is no {str(name)!r}. {suggest(name, values)}")
        self.uses_robot = True
        return self.constant(values[name])

    def _value_of_sum(self, node: Node, *parts: Node) -> int:
        result, *operands = self.values(list(parts[::2]))
        for operator, operand in zip(parts[1::2], operands, strict=True):
            result = self.apply(OPERATORS[operator.children[0]], result, operand)
        return result

    _value_of_product = _value_of_sum

    def _value_of_comparison(self, node: Node, left: Node, operator: Node, right: Node) -> int:
        a, b = self.values([left, right])
        sign = operator.children[0]
        if ">" in sign:
            a, b, sign = b, a, sign.replace(">", "<")
        return self.apply(_COMPARISONS[sign], a, b)

    def _value_of_negative(self, node: Node, operand: Node) -> int:
        return self.apply(Op.SUBTRACT, self.zero, self.value(operand))

    def _value_of_inverse(self, node: Node, operand: Node) -> int:
        return self.apply(Op.EQUAL, self.value(operand), self.zero)

    def _value_of_membership(self, node: Node, operand: Node, named: Node) -> int:
        slot, fuzzy_set, result = self.value(operand), self.fuzzy_set(named), self.slots(0.0)
        self.emit(Op.MEMBERSHIP, result, slot, fuzzy_set.slot, fuzzy_set.shape)
        return result

    def _value_of_complement(self, node: Node, operand: Node, named: Node) -> int:
        return self.apply(Op.SUBTRACT, self.one, self._value_of_membership(node, operand, named))

    def _value_of_conjunction(self, node: Node, *operands: Node) -> int:
        return self._stop_at_first(Op.UNEQUAL, operands)

    def _value_of_disjunction(self, node: Node, *operands: Node) -> int:
        return self.apply(Op.EQUAL, self._stop_at_first(Op.EQUAL, operands), self.zero)

    def _stop_at_first(self, test: Op, operands: tuple[Node, ...]) -> int:
        """Give 1 if `test` against 0 holds for all operands. As in C, stop when one fails."""
        result, skips = self.slots(0.0), []
        for operand in operands:
            self.emit(test, result, self.value(operand), self.zero)
            skips.append(self.emit(Op.SKIP_IF_ZERO, a=result))
        self.land(*skips)
        return result

    def _value_of_choice(self, node: Node, condition: Node, then: Node, otherwise: Node) -> int:
        result = self.slots(0.0)
        to_otherwise = self.emit(Op.SKIP_IF_ZERO, a=self.value(condition))
        self.emit(Op.MOVE, result, self.value(then))
        to_end = self.emit(Op.SKIP)
        self.land(to_otherwise)
        self.emit(Op.MOVE, result, self.value(otherwise))
        self.land(to_end)
        return result

    def _value_of_call(self, node: Node, name: Node, *nodes: Node) -> int:
        if name in self.functions and self.functions[name].children[0] == "void":
            raise self.source.error(name, f"{str(name)!r} is void, so it gives no value.")
        return self.call(node)

    def check_count(self, name: Node, given: int, *allowed: int) -> None:
        """Refuse a call with the wrong number of arguments."""
        if given not in allowed:
            counts = " or ".join(map(str, allowed))
            noun = "argument" if allowed == (1,) else "arguments"
            raise self.source.error(name, f"{str(name)!r} takes {counts} {noun}, not {given}.")

    def call(self, node: Node, *other_names: str) -> int:
        """Compile a call. A user's function hides a built-in one of the same name."""
        name, *nodes = node.children
        if name in self.functions:
            self._calls += 1
            return self.inline(node, self.values(nodes))
        self.require_known("function", name, [*self.functions, *other_names, *_ARGUMENT_COUNTS])
        if name not in ("min", "max") or len(nodes) < 2:
            self.check_count(name, len(nodes), _ARGUMENT_COUNTS[name])
        first, *others = self.values(nodes)
        if name in ("radians", "degrees"):
            op = Op.MULTIPLY if name == "radians" else Op.DIVIDE
            return self.apply(op, first, self.constant(math.pi / 180))
        if name == "clamp":
            return self.apply(Op.MIN, self.apply(Op.MAX, first, others[0]), others[1])
        if name == "random":
            result = self.slots(0.0)
            self.emit(Op.RANDOM, result, first, others[0])
            return result
        step = functools.partial(self.apply, Op[name.upper()])
        return functools.reduce(step, others or [self.zero], first)
