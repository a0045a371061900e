"""A program's blender as a genome, and a genome as BG again."""

import math
import re
import textwrap

import numpy as np

from ...utils.errors import InputError
from ..bg.assembler import FuzzySet
from ..bg.compiler import VERSION, Blend, Compiled, compile_source
from ..bg.inference import Shape
from ..bg.operations import LARGEST
from ..bg.syntax import Node, Source, span
from .pittsburgh import ACTIVE, ANYTHING, Coding

_DIGITS = 3


class Blender:
    """The blender of a program, in the terms of the genetic algorithm.

    A population runs as one batch of `template`, a program whose blender has every rule and set,
    with numbers that differ from robot to robot.
    """

    def __init__(self, compiled: Compiled, rules: int) -> None:
        self._compiled, self._blend = compiled, _learnable_blend(compiled)
        self._inputs, self._behaviours = list(self._blend.inputs), list(self._blend.activations)
        self._names = [*self._inputs, *self._behaviours]
        self.coding = Coding(rules, len(self._inputs), len(self._behaviours))
        ranges = [self._range_of(name) for name in self._inputs] + [(0, 1)] * len(self._behaviours)
        self._low, self._high = np.array(ranges, float).T[:, :, None]
        self._scale = 10.0 ** np.maximum(_DIGITS - np.floor(np.log10(self._high - self._low)), 0)
        source = Source(self._template_text(), compiled.source.file)
        self.template = compile_source(source, compiled.robot)
        sets, board = self.template.sets, self.template.blackboard
        numbers = range(rules)
        first_slots = [[sets[f"_{rule}_{name}"].slot for name in self._names] for rule in numbers]
        self._set_slots = np.array(first_slots)[..., None] + np.arange(4)
        self._fixed_slots = [board[f"_fixed{rule}"].slot for rule in numbers]
        self._tested_slots = [board[f"_tested{rule}"].slot for rule in numbers]

    def encode(self, rng: np.random.Generator) -> np.ndarray:
        """Return the genome of the program's own rules. The spare rules are random and inactive."""
        genome = self.coding.random(rng)
        sets, strength, control = self.coding.parts(genome)
        control[:, ACTIVE] = 0
        rules = self._written_rules()
        if len(rules) > self.coding.rules:
            raise InputError(f"The blender has {len(rules)} rules. Set rules to that or more.")
        for index, rule in enumerate(rules):
            condition, *consequents = rule.children
            control[index] = 1, rule.data == "background"
            sets[index] = [self.coding.blank(variable) for variable in range(len(self._names))]
            if rule.data == "background":
                if condition.data != "number":
                    raise self._refusal(condition, "a background rule's strength is a number")
                strength[index] = min(float(condition.children[0]), 1)
            tests = [] if rule.data == "background" else _conjuncts(condition)
            self._encode_clauses(tests, self._inputs, sets[index])
            self._encode_clauses(consequents, self._behaviours, sets[index])
        return genome

    def install(self, genome: np.ndarray, values: np.ndarray) -> None:
        """Give a genome to the robots of the template whose values these are."""
        corners, strength, active, background = self._decode(genome)
        corners[self._ignored(corners)] = LARGEST * (2 * np.array(ANYTHING) - 1)
        values[:, self._set_slots] = corners
        values[:, self._fixed_slots] = active * background * strength
        values[:, self._tested_slots] = active * ~background

    def write(self, genome: np.ndarray) -> str:
        """Return the program's text with a genome for its blender."""
        corners, strength, active, background = self._decode(genome)
        ignored, lines = self._ignored(corners), []
        for rule in sorted(np.flatnonzero(active), key=lambda rule: not background[rule]):
            clauses = [
                f"{name} is trapezoid {{{', '.join(f'{x + 0.0:.12g}' for x in numbers)}}}"
                for name, numbers in zip(self._names, corners[rule], strict=True)
            ]
            inputs = self.coding.inputs
            tests = [clauses[index] for index in range(inputs) if not ignored[rule, index]]
            has_width = corners[rule, :, 0] < corners[rule, :, 3]
            results = [clauses[index] for index in range(inputs, len(clauses)) if has_width[index]]
            if background[rule] or not tests:
                condition = f"background ({strength[rule] if background[rule] else 1:g})"
            else:
                condition = "if (" + "\n        and ".join(tests) + ")"
            if results:
                lines.append(f"{condition}\n    " + ",\n    ".join(results) + ";")
        text = self._with_rules(["// These rules were evolved by `ethogym train`.", *lines])
        has_version = re.search(r"^\s*version\s+\d", text, re.MULTILINE)
        return text if has_version else f"version {VERSION};\n{text}"

    def _decode(self, genome: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the rules with their numbers rounded, so that what is written is what was run."""
        sets, strength, control = self.coding.parts(genome)
        corners = (
            np.round((self._low + sets * (self._high - self._low)) * self._scale) / self._scale
        )
        return corners, strength.round(_DIGITS), *(control > 0.5).T

    def _ignored(self, corners: np.ndarray) -> np.ndarray:
        """Tell for each rule and variable whether it is an input with its whole range allowed."""
        slack = 0.5 / self._scale
        whole = (corners[..., 1:2] <= self._low + slack) & (corners[..., 2:3] >= self._high - slack)
        return whole[..., 0] & (np.arange(len(self._names)) < self.coding.inputs)

    def _template_text(self) -> str:
        lines, declarations = [], []
        for rule in range(self.coding.rules):
            tests = " and ".join(f"{name} is _{rule}_{name}" for name in self._inputs)
            results = ", ".join(f"{name} is _{rule}_{name}" for name in self._behaviours)
            lines.append(f"if (_fixed{rule} or _tested{rule} and {tests}) {results};")
            declarations.append(f"float _fixed{rule} = 0, _tested{rule} = 0;")
            declarations += [f"set _{rule}_{name} = triangle {{0, 0, 0}};" for name in self._names]
        return "\n".join([self._with_rules(lines), *declarations])

    def _with_rules(self, lines: list[str]) -> str:
        text, (start, end) = self._compiled.source.text, span(self._blend.blender)
        line = text[text.rfind("\n", 0, start) + 1 : start]
        margin = line[: len(line) - len(line.lstrip())]
        rules = textwrap.indent("".join(f"{line}\n" for line in lines), f"{margin}        ")
        blender = f"blender {{\n{margin}    rules {{\n{rules}{margin}    }}\n{margin}}}"
        return text[:start] + blender + text[end:]

    def _written_rules(self) -> list[Node]:
        statements = self._blend.blender.children[0].children
        for index, statement in enumerate(statements):
            if index or statement.data != "rules":
                raise self._refusal(statement, "it holds one rules block and nothing else")
        return statements[0].children if statements else []

    def _encode_clauses(self, clauses: list[Node], allowed: list[str], sets: np.ndarray) -> None:
        unused = list(allowed)
        for clause in clauses:
            name, fuzzy_set = self._read_clause(clause)
            if name not in unused or fuzzy_set is None:
                names = ", ".join(allowed)
                raise self._refusal(
                    clause, f"each clause here is 'X is a trapezoid', for different X among {names}"
                )
            unused.remove(name)
            index = self._names.index(name)
            low, high = self._low[index], self._high[index]
            sets[index] = ((np.array(fuzzy_set.parameters) - low) / (high - low)).clip(0, 1)

    def _read_clause(self, clause: Node) -> tuple[str, FuzzySet | None]:
        """Return the variable and the set, if a clause has the form `name is trapezoid`."""
        if clause.data not in ("membership", "is_consequent"):
            return "", None
        subject, named = clause.children
        if clause.data == "membership":
            subject = subject.children[0] if subject.data == "name" else ""
        is_set = named.data in ("name", "shape")
        found = self._compiled.sets_at.get(span(named.children[0])[0]) if is_set else None
        return str(subject), found if found and found.shape == Shape.TRAPEZOID else None

    def _range_of(self, name: str) -> tuple[float, float]:
        """Return an input's universe, or else the span of the sets that it is tested against."""
        clauses = map(self._read_clause, self._blend.blender.find_data("membership"))
        corners = [x for of, found in clauses if of == name and found for x in found.parameters]
        hull = min(corners, default=math.inf), max(corners, default=-math.inf)
        low, high = self._blend.inputs[name].universe or hull
        if low >= high:
            raise self._refusal(
                self._blend.blender, f"{name} has a range. State it: universe {name} = {{0, 1}};"
            )
        return low, high

    def _refusal(self, where: Node, condition: str) -> InputError:
        end = "" if condition.endswith(";") else "."
        return self._compiled.source.error(where, f"A blender can evolve only if {condition}{end}")


def _conjuncts(condition: Node) -> list[Node]:
    if condition.data != "conjunction":
        return [condition]
    return [clause for child in condition.children for clause in _conjuncts(child)]


def _learnable_blend(compiled: Compiled) -> Blend:
    blends = [blend for blend in compiled.blends if blend.blender is not None and blend.inputs]
    if len(blends) != 1:
        raise InputError(
            f"{compiled.source.file} needs exactly one agent with behaviours, a blender and a "
            f"line such as 'blending left, right;' that names its inputs. It has {len(blends)}."
        )
    return blends[0]
