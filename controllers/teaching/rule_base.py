"""Takagi-Sugeno rules over shared sets, worked out as BG works them out."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

BACKGROUND_STRENGTH = 0.01


class Term(NamedTuple):
    """`is` or `is not`, and the number of one of an input's sets."""

    number: int
    negated: bool = False


Condition = dict[int, Term]
"""A rule's terms, by the number of their input. They are joined by `and`."""


def degree(values: np.ndarray, ramps: np.ndarray, term: Term) -> np.ndarray:
    """Return how true a term is. Along `ramps[k]`, set k falls to 0 as set k + 1 rises to 1."""
    result = np.ones_like(values)
    if term.number > 0:
        result *= _risen(values, *ramps[term.number - 1].tolist())
    if term.number < len(ramps):
        result -= _risen(values, *ramps[term.number].tolist())
    return 1 - result if term.negated else result


def _risen(values: np.ndarray, start: float, stop: float) -> np.ndarray:
    return np.clip((values - start) / (stop - start), 0, 1)


def terms_of(n_sets: int) -> list[Term]:
    """Return all that can be said of an input. With two sets, `is not` adds nothing."""
    negations = (False, True) if n_sets > 2 else (False,)
    return [Term(number, negated) for negated in negations for number in range(n_sets)]


@dataclass(frozen=True)
class RuleBase:
    """The last rule is the background: it has no terms, and decides where no other fires."""

    ramps: list[np.ndarray]  # for each input, (sets - 1, 2)
    conditions: list[Condition]
    constants: np.ndarray  # (rules, outputs)
    slopes: np.ndarray  # (rules, inputs, outputs)

    def shares(self, inputs: np.ndarray) -> np.ndarray:
        """Return each rule's say in each sample, (samples, rules). A row adds up to 1."""
        strengths = np.full((len(inputs), len(self.conditions)), BACKGROUND_STRENGTH)
        for rule, condition in enumerate(self.conditions[:-1]):
            degrees = [degree(inputs[:, i], self.ramps[i], term) for i, term in condition.items()]
            strengths[:, rule] = np.min(degrees, axis=0)
        return strengths / strengths.sum(axis=1, keepdims=True)

    def outputs(self, inputs: np.ndarray) -> np.ndarray:
        """Return the mean of the consequents by strength, (samples, outputs)."""
        consequents = self.constants[:, None] + inputs @ self.slopes
        return np.einsum("sr,rso->so", self.shares(inputs), consequents)
