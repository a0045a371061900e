"""Compiling a whole program: its declarations, its agents and the checks that span them."""

import functools
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from lark import Tree

from ...envs.core.agent_spec import AgentSpec
from .assembler import Copy, FuzzySet, Section, Variable
from .grid import GridOptions
from .inference import OUTPUT, TERM
from .interpreter import Code
from .operations import INSTRUCTION, Op
from .robot_parameters import PAPERS_ROBOT, RobotParameters
from .statements import Statements, parameters_of
from .syntax import Node, Source, parse_tree

VERSION = 1

_OPERATORS = {
    "tnorm": {"min": Op.MIN, "product": Op.MULTIPLY, "lukasiewicz": Op.BOUNDED_DIFFERENCE},
    "tconorm": {
        "max": Op.MAX,
        "probabilistic": Op.PROBABILISTIC_SUM,
        "lukasiewicz": Op.BOUNDED_SUM,
    },
}
_DECLARATIONS = ("variables", "statics", "constants", "set", "universe")


@dataclass(frozen=True)
class Blend:
    """An agent with behaviours."""

    name: str
    activations: dict[str, Variable]
    inputs: dict[str, Variable]
    """The variables in its `blending` line."""
    blender: Node
    start: int
    end: int
    """The blender's instructions run from `start` to `end`, and fusion follows."""


@dataclass(frozen=True, eq=False)
class Compiled:
    """A program as flat arrays, with what is needed to give it inputs and read its results."""

    source: Source
    code: Code
    initial_values: np.ndarray
    blackboard: dict[str, Variable]
    sets: dict[str, FuzzySet]
    sets_at: dict[int, FuzzySet]
    sections: list[Section]
    blends: list[Blend]
    grid: Node
    grid_options: GridOptions
    assumes_heading: bool
    robot: RobotParameters
    uses_robot: bool

    def __reduce__(self) -> tuple[Any, ...]:
        return compile_source, (self.source, self.robot)

    def for_robot(self, spec: AgentSpec) -> "Compiled":
        """Return the program with this robot's parameters as `robot.radius` and the like."""
        robot = RobotParameters.of(spec.robot, spec.sensors)
        is_same = not self.uses_robot or robot == self.robot
        return self if is_same else compile_source(self.source, robot)

    @property
    def activations(self) -> dict[str, Variable]:
        """Every behaviour's activation, by its name on the blackboard."""
        return {name: it for name, it in self.blackboard.items() if it.owner is not None}


@functools.lru_cache(maxsize=8)
def compile_source(source: Source, robot: RobotParameters = PAPERS_ROBOT) -> Compiled:
    """Parse, check and compile a program."""
    return _Compiler(source, robot).compile(parse_tree(source).children)


class _Compiler(Statements):
    def __init__(self, source: Source, robot: RobotParameters) -> None:
        super().__init__(source, robot)
        self._sections: list[Section] = []
        self._blends: list[Blend] = []
        self._activations: dict[int, Variable] = {}

    def compile(self, items: list[Node]) -> Compiled:
        self._declare_globals(items)
        for item in items:
            if item.data == "agent":
                self._begin_section(str(item.children[0]))
                self._agent(item)
                self._begin_section("main")
            elif item.data not in (*_DECLARATIONS, "function", "operator", "version"):
                self.statement(item)
        self._begin_section("unused")
        self._refuse_unwritten(self.variables)
        instructions = np.array([tuple(fields) for fields in self.instructions], INSTRUCTION)
        compiled = Compiled(
            source=self.source,
            code=Code(instructions, np.array(self.outputs, OUTPUT), np.array(self.terms, TERM)),
            initial_values=np.array(self.initial_values),
            blackboard={name: it for name, it in self.globals.items() if isinstance(it, Variable)},
            sets={name: it for name, it in self.globals.items() if isinstance(it, FuzzySet)},
            sets_at=self.sets_at,
            sections=self._sections,
            blends=self._blends,
            grid=self.grid,
            grid_options=self.grid_options,
            assumes_heading=self.assumes_heading,
            robot=self.robot,
            uses_robot=self.uses_robot,
        )
        self._check_unused_functions()
        return compiled

    def _declare_globals(self, items: list[Node]) -> None:
        """Take in all that is declared at the top level, so that its order does not matter."""
        chosen: set[str] = set()
        for item in items:
            if item.data == "version" and float(item.children[0]) != VERSION:
                cause = f"This Ethogym reads BG version {VERSION}. Upgrade it to read a later one."
                raise self.source.error(item, cause)
            if item.data == "operator":
                self._choose_operator(item.children[0], item.children[1], chosen)
            elif item.data == "function":
                name = item.children[1]
                if self.functions.setdefault(str(name), item) is not item:
                    raise self.source.error(name, f"{str(name)!r} is already defined. Rename one.")
        for item in items:
            if item.data in _DECLARATIONS and item.data != "universe":
                self._declaration(item)
        self._declare_behaviours([item for item in items if item.data == "agent"])
        for item in items:
            if item.data == "universe":
                self.statement(item)

    def _choose_operator(self, kind: Node, name: Node, chosen: set[str]) -> None:
        if kind in chosen:
            raise self.source.error(kind, f"The {kind} is chosen once, for the whole program.")
        self.require_known(kind, name, _OPERATORS[kind])
        chosen.add(kind)
        setattr(self, str(kind), _OPERATORS[kind][name])

    def _declaration(self, node: Node) -> None:
        if node.data in ("variables", "statics"):
            self.shared.update(map(self.declare_lasting, node.children[1:]))
        else:
            self.statement(node)

    def _declare_behaviours(self, agents: list[Node]) -> None:
        """Put each activation on the blackboard, under the agent's name too if two would clash."""
        uses = Counter(part.children[0] for agent in agents for part in _parts(agent, "behaviour"))
        names: set[str] = set()
        for agent in agents:
            owner = agent.children[0]
            if owner in names:
                raise self.source.error(owner, f"There is already an agent named {str(owner)!r}.")
            names.add(owner)
            for behaviour in _parts(agent, "behaviour"):
                name = behaviour.children[0]
                activation = self._activations[id(behaviour)] = self.new_variable(name, 1.0)
                activation.owner, activation.written = agent, True
                key = name if uses[name] == 1 else name.update(value=f"{owner}.{name}")
                self.declare(key, activation)

    def _begin_section(self, name: str) -> None:
        self.section.end = len(self.instructions)
        if self.section.end > self.section.start:
            self._sections.append(self.section)
        self.section = Section(name, len(self.instructions))

    def _agent(self, agent: Node) -> None:
        for kind in ("common", "blender"):
            for extra in _parts(agent, kind)[1:]:
                raise self.source.error(extra, f"An agent has one {kind} block at most.")
        behaviours = _parts(agent, "behaviour")
        activations = {}
        with self.scope():
            for name, behaviour in ((part.children[0], part) for part in behaviours):
                activations[str(name)] = self._activations[id(behaviour)]
                self.declare(name, activations[name])
            for declaration in _parts(agent, *_DECLARATIONS):
                self._declaration(declaration)
            for common in _parts(agent, "common"):
                self.statement(common.children[0])
            proposals = [self._behaviour(behaviour) for behaviour in behaviours]

            inputs = {}
            for name in (name for line in _parts(agent, "blending") for name in line.children):
                self.read(name)
                inputs[str(name)] = self.variable(name)
            start, blender = len(self.instructions), next(iter(_parts(agent, "blender")), None)
            if blender is not None:
                for activation in activations.values():
                    self.emit(Op.MOVE, activation.slot, self.zero)
                self.blending = agent
                self.statement(blender.children[0])
                self.blending = None
            if behaviours:
                name, end = str(agent.children[0]), len(self.instructions)
                self._blends.append(Blend(name, activations, inputs, blender, start, end))
            self._fuse(behaviours, proposals)

    def _behaviour(self, behaviour: Node) -> dict[Variable, Copy]:
        start = len(self.instructions)
        copies: dict[Variable, Copy] = {}
        self.copies = copies
        self.statement(behaviour.children[2])
        self.copies = None
        for variable, copy in copies.items():
            self.insert_move(start, copy.slot, variable.slot)
            self.insert_move(start, copy.flag, self.zero)
        return copies

    def _fuse(self, behaviours: list[Node], proposals: list[dict[Variable, Copy]]) -> None:
        """Equation I: a variable is the mean of its copies, by priority times activation."""
        sums: dict[Variable, int] = {}
        for behaviour, copies in zip(behaviours, proposals, strict=True):
            stated = behaviour.children[1]
            priority = 1.0 if stated is None else self.fixed(stated)
            if priority < 0:
                raise self.source.error(stated, "A priority cannot be negative.")
            activation = self.apply(Op.DEGREE, self._activations[id(behaviour)].slot)
            weight = self.apply(Op.MULTIPLY, activation, self.constant(priority))
            for variable, copy in copies.items():
                if variable not in sums:
                    sums[variable] = self.slots(0.0, 0.0)
                self.emit(Op.VOTE, sums[variable], copy.slot, weight, copy.flag)
        for variable, slot in sums.items():
            self.emit(Op.FUSE, variable.slot, slot)

    def _refuse_unwritten(self, variables: list[Variable]) -> None:
        """An undeclared variable may yet be an input, so it is checked when those are known."""
        for variable in variables:
            if variable.declaration and variable.first_read and not variable.written:
                raise self.source.error(
                    variable.first_read,
                    f"Nothing writes {variable.name!r}. Give it a value, or remove its "
                    "declaration if it is a sensor.",
                )

    def _check_unused_functions(self) -> None:
        """Compile them for their errors only, against a copy of the blackboard."""
        self.globals = {
            name: Variable(**vars(symbol)) if isinstance(symbol, Variable) else symbol
            for name, symbol in self.globals.items()
        }
        self.scopes, self.in_grid = [self.globals], True
        for name, function in self.functions.items():
            if name not in self.called:
                self.grid, checked = None, len(self.variables)
                arguments = [self.discard] * len(parameters_of(function))
                self.inline(Tree("call", [function.children[1]]), arguments)
                self._refuse_unwritten(self.variables[checked:])


def _parts(agent: Node, *kinds: str) -> list[Node]:
    return [part for part in agent.children[1:] if part.data in kinds]
