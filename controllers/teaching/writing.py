"""A rule base for people: as a BG program, and as a plot of its sets."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...runtime.plots import new_figure, save_figure
from .inputs import Input
from .rule_base import BACKGROUND_STRENGTH, RuleBase

BEHAVIOUR = "taught"
MOST_SETS = 5

_WIDTH = 100
_INDENT = " " * 4
_LEVELS = {2: (1, 3), 3: (1, 2, 3), 4: (0, 1, 3, 4), 5: (0, 1, 2, 3, 4)}
_AMOUNTS = ("VERY_LOW", "LOW", "MEDIUM", "HIGH", "VERY_HIGH")
_DISTANCES = ("VERY_NEAR", "NEAR", "MEDIUM", "FAR", "VERY_FAR")
_PLOT_COLUMNS = 3


@dataclass(frozen=True)
class NamedRules:
    """A rule base, with names for all its parts."""

    rules: RuleBase
    inputs: Sequence[Input]
    ranges: np.ndarray  # (inputs, 2): the lowest and the highest that each can be
    outputs: Sequence[str]
    choices: Sequence[int] = ()  # for a discrete action, the one that each output votes for

    def sets(self, i: int) -> dict[int, tuple[str, list[float]]]:
        """Return the word and the trapezoid of each set of an input that some rule uses."""
        ramps = self.rules.ramps[i]
        # Past a vertical side the degree is 0, so the outer sets must cover the whole range.
        low = min(np.floor(self.ranges[i, 0]), ramps[0, 0])
        high = max(np.ceil(self.ranges[i, 1]), ramps[-1, 1])
        corners = [low, low, *ramps.flat, high, high]
        words = _DISTANCES if self.inputs[i].is_distance else _AMOUNTS
        used = sorted({terms[i].number for terms in self.rules.conditions if i in terms})
        return {k: (words[_LEVELS[len(ramps) + 1][k]], corners[2 * k : 2 * k + 4]) for k in used}

    def program(self, comments: Sequence[str]) -> str:
        """Return a program whose one behaviour holds all that it needs, so it can be pasted."""
        body = [
            f"set {self._set_name(i, k)} = trapezoid {{{', '.join(map(_number, corners))}}};"
            for i in range(len(self.inputs))
            for k, (_, corners) in self.sets(i).items()
        ]
        for i, it in enumerate(self.inputs):
            is_used = self.sets(i) or self.rules.slopes[:, i].any()
            if is_used and it.sensors != (it.name,):
                smallest = f"min({', '.join(it.sensors)})" if it.sensors[1:] else it.sensors[0]
                body += _wrapped(f"float {it.name} = {smallest};")
        if self.choices:
            body += _wrapped(f"float {', '.join(self.outputs)};")
        rules = [line for rule in range(len(self.rules.conditions)) for line in self._rule(rule)]
        body += ["", *_block("rules", rules), *self._election()]
        agent = _block("agent pupil", _block(f"behaviour {BEHAVIOUR}", body))
        return "\n".join([*(f"// {line}" for line in comments), "version 1;", "", *agent, ""])

    def _set_name(self, i: int, number: int) -> str:
        return f"{self.inputs[i].name.upper()}_{self.sets(i)[number][0]}"

    def _rule(self, rule: int) -> list[str]:
        terms = [
            f"{self.inputs[i].name} is {'not ' * term.negated}{self._set_name(i, term.number)}"
            for i, term in self.rules.conditions[rule].items()
        ]
        head = f"if ({' and '.join(terms)})" if terms else f"background ({BACKGROUND_STRENGTH})"
        consequents = [self._consequent(rule, output) for output in range(len(self.outputs))]
        one_line = f"{head} {', '.join(consequents)};"
        if len(one_line) <= _WIDTH - 3 * len(_INDENT):
            return [one_line]
        tail = (",\n" if self.rules.slopes[rule].any() else ", ").join(consequents) + ";"
        lines = [line for part in tail.splitlines() for line in _wrapped(part)]
        first, *rest = _wrapped(head)
        return [first, *(_INDENT + line for line in [*rest, *lines])]

    def _consequent(self, rule: int, output: int) -> str:
        slopes = zip(self.rules.slopes[rule, :, output], self.inputs, strict=True)
        terms = [f" {'-' if s < 0 else '+'} {_number(abs(s))} * {it.name}" for s, it in slopes if s]
        constant = _number(self.rules.constants[rule, output])
        return f"{self.outputs[output]} {'=' if terms else 'is'} {constant}{''.join(terms)}"

    def _election(self) -> list[str]:
        if not self.choices:
            return []
        (first, choice), *others = zip(self.outputs, self.choices, strict=True)
        return [
            f"float most_votes = {first};",
            f"action = {choice};",
            *(f"if ({v} > most_votes) {{ most_votes = {v}; action = {c}; }}" for v, c in others),
        ]

    def plot(self, samples: np.ndarray, path: Path) -> None:
        """Draw each input's sets over a histogram of its (samples, inputs) values."""
        shown = [i for i in range(len(self.inputs)) if self.sets(i)] or [0]
        columns = 2 if len(shown) == 4 else min(len(shown), _PLOT_COLUMNS)
        rows = -(-len(shown) // columns)
        figure = new_figure(max(3.6 * columns, 5), 2.3 * rows + 0.3)
        for place, i in enumerate(shown):
            axes, ramps = figure.add_subplot(rows, columns, place + 1), self.rules.ramps[i]
            # The view keeps near the corners, as a range sensor's tail would squeeze them.
            used = ramps[[r for r in range(len(ramps)) if {r, r + 1} & set(self.sets(i))] or [0]]
            low, high, margin = used.min(), used.max(), np.ptp(used)
            left = np.clip(samples[:, i].min(), low - margin, low - margin / 20)
            right = np.clip(samples[:, i].max(), high + margin / 20, high + margin / 2)
            counts, edges = np.histogram(samples[:, i], 40, (left, right))
            axes.stairs(counts / max(counts.max(), 1), edges, fill=True, color="0.88")
            for k, (word, corners) in self.sets(i).items():
                degrees = [float(k == 0), 1, 1, float(k == len(ramps))]
                axes.plot(corners, degrees, color=f"C{k}", linewidth=2, label=word)
            unit = " (m)" * self.inputs[i].is_distance
            axes.set(xlim=(left, right), ylim=(0, 1.3), yticks=(0, 0.5, 1))
            axes.set_xlabel(self.inputs[i].name + unit)
            if self.sets(i):
                style = {"fontsize": "x-small", "handlelength": 1, "columnspacing": 0.8}
                axes.legend(loc="upper center", ncols=MOST_SETS, frameon=False, **style)
        figure.supylabel("Degree", fontsize="medium")
        figure.suptitle("The sets, over the recorded values in grey", fontsize="medium")
        save_figure(figure, path)


def _number(value: float) -> str:
    return f"{value + 0.0:.12g}"


def _wrapped(line: str) -> list[str]:
    """Break a long line after a comma, or before `and` or a sign."""
    lines = [""]
    for piece in re.split(r"(?<=,) | (?=and |[+-] )", line):
        if len(lines[-1]) + len(piece) < _WIDTH - 4 * len(_INDENT) or not lines[-1]:
            lines[-1] = f"{lines[-1]} {piece}" if lines[-1] else piece
        else:
            lines.append(_INDENT + piece)
    return lines


def _block(head: str, lines: Sequence[str]) -> list[str]:
    return [f"{head} {{", *((_INDENT + line).rstrip() for line in lines), "}"]
