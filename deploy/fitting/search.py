"""Stepwise robust regression: a parameter leaves its nominal value only if the log demands it."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ...envs.robots.body import Body
from ...runtime.progress import progress
from .parameters import NEUTRAL, OF_TYRES, RIVALS, body_with, nominal_values, parameters_for
from .trial import Trial, Values

_MOST_ROUNDS = 3
_MOST_ITERATIONS = 8
# As shares of a window's typical motion: an error that counts as an outlier, and one that is nil.
_OUTLIER, _NEGLIGIBLE = 0.1, 0.01
# A parameter must lower the log of the cost by the first over the seconds fitted, plus the second.
# The first guards against noise, and the second against a long log's slightest misfit.
_EVIDENCE, _LEAST_GAIN = 3.0, 0.03


class Estimate(NamedTuple):
    """The parameters that differ from the nominal ones, and the logarithm of their cost."""

    changes: Values
    cost: float


class Search:
    """Fits the windows that are not held out."""

    def __init__(self, robot: Body, trials: Sequence[Trial]) -> None:
        self._robot, self._trials = robot, trials
        self.nominal = nominal_values(robot)
        self.parameters = parameters_for(robot, trials)
        if all(trial.log.counts_wheels for trial in trials):
            self.parameters = {n: p for n, p in self.parameters.items() if n not in OF_TYRES}
        # A turn counts as the way that a point this far out would go.
        lever = np.array([1, 1, 2 * robot.radius])
        motion = np.concatenate([trial.motion for trial in trials]) * lever
        self._weights = lever / (_OUTLIER * np.sqrt((motion**2).sum(axis=1).mean()))
        seconds = sum(trial.seconds[trial.is_fitted].sum() for trial in trials)
        self._price = _EVIDENCE / seconds + _LEAST_GAIN

    def run(self) -> Estimate:
        """Return the best estimate with the fewest changes."""
        best = self._estimate({})
        for name in ("max_wheel_speed", *NEUTRAL):
            best = min([best, *self._guesses(best, [name])], key=self._score)
        best = self._refined(best.changes, NEUTRAL)
        groups = [[name] for name in self.parameters]
        if "friction" in self.parameters:
            groups.insert(groups.index(["friction"]) + 1, list(OF_TYRES))
        for number in range(_MOST_ROUNDS):
            before = best.changes.keys()
            with progress(f"Fitting, round {number + 1}", len(groups) + 1) as bar:
                for group in groups:
                    best = self._with(best, group)
                    bar.advance()
                best = self._pruned(best)
                bar.advance()
            if number and best.changes.keys() == before:
                break
        return self._least_bold(best)

    def is_pinned(self, best: Estimate, name: str) -> bool:
        """Tell whether the log rules out a value that is a margin higher, and one that is lower."""
        if not (values := {**self.nominal, **best.changes}).keys() >= {name}:
            return False
        value, it = values[name], self.parameters[name]
        others = [value * it.margin, value / it.margin]
        if name in ("delay", "lag"):  # A twentieth of a second is too little to matter.
            others = [max(others[0], value + 0.1), min(others[1], value - 0.05)]
        free = [other for other in {**NEUTRAL, **best.changes} if other != name]
        cost = self._refined(best.changes, free).cost
        return all(
            self._refined({**best.changes, name: other}, free).cost > cost + self._price
            for other in others
            if it.low <= other <= it.high
        )

    def _score(self, estimate: Estimate) -> float:
        return estimate.cost + self._price * len(estimate.changes)

    def _residuals(self, changes: Values) -> np.ndarray:
        """Their squares sum to the mean of Cauchy's loss, which a stall hardly moves."""
        values = {**self.nominal, **changes}
        body = body_with(self._robot, values)
        errors = [trial.errors(body, values)[trial.is_fitted] for trial in self._trials]
        scaled = np.concatenate(errors) * self._weights
        squares = (scaled**2).sum(axis=1, keepdims=True) + 1e-12
        return (scaled * np.sqrt(np.log1p(squares) / squares / len(scaled))).ravel()

    def _estimate(self, changes: Values) -> Estimate:
        loss = (self._residuals(changes) ** 2).sum()
        return Estimate(changes, math.log(loss + (_NEGLIGIBLE / _OUTLIER) ** 2))

    def _refined(self, changes: Values, free: Iterable[str] = ()) -> Estimate:
        """Descend from `changes` by the `free` parameters, or else by those that it has."""
        names = list(free or changes)
        if not names:
            return self._estimate(changes)
        low, high = np.array([self.parameters[name][1:3] for name in names]).T

        # Each runs from 1 to 2, so that SciPy's relative steps are of one size.
        def changed(point: np.ndarray) -> Values:
            numbers = (low * (high / low) ** (point - 1)).clip(low, high)
            return {**changes, **dict(zip(names, numbers.tolist(), strict=True))}

        start = np.clip([{**self.nominal, **changes}[name] for name in names], low, high)
        found = least_squares(
            lambda point: self._residuals(changed(point)),
            (1 + np.log(start / low) / np.log(high / low)).clip(1.01, 1.99),
            bounds=(1, 2),
            diff_step=3e-4,
            ftol=self._price / 10,
            max_nfev=_MOST_ITERATIONS,
        )
        return self._estimate(changed(found.x))

    def _guesses(self, best: Estimate, names: Sequence[str]) -> list[Estimate]:
        """Return those on a grid that make any difference, the best first."""
        parameters = [self.parameters[name] for name in names]
        grid = itertools.product(*(it.guesses.clip(it.low, it.high).tolist() for it in parameters))
        tried = (
            self._estimate({**best.changes, **dict(zip(names, point, strict=True))})
            for point in grid
        )
        felt = [each for each in tried if abs(each.cost - best.cost) > 1e-4]
        return sorted(felt, key=lambda each: each.cost)

    def _with(self, best: Estimate, names: Sequence[str]) -> Estimate:
        """Free these parameters too, if that pays."""
        guesses = self._guesses(best, names)
        # Others may be standing in for a limit, so also start from where it clearly binds, and
        # from where they are gone.
        bolder = [each for each in guesses[1:] if each.cost > best.cost + 0.2]
        starts = guesses[:1] + (bolder[:1] if set(names) - set(best.changes) else [])
        rest = {n: value for n, value in best.changes.items() if n not in RIVALS.get(names[0], ())}
        if len(rest) < len(best.changes):
            starts += self._guesses(self._estimate(rest), names)[:1]
        found = [self._refined(each.changes) for each in starts]
        # What the newcomer replaces does not count against it.
        closest = min([best, *found], key=lambda each: each.cost)
        if closest.cost < best.cost - self._price / 4 and closest.changes.keys() - best.changes:
            found.append(self._pruned(closest))
        return min([best, *found], key=self._score)

    def _pruned(self, best: Estimate) -> Estimate:
        """Give back its nominal value to each parameter that the others can do without."""
        for name in reversed(self.parameters):
            if name in best.changes:
                rest = {other: value for other, value in best.changes.items() if other != name}
                best = min(self._refined(rest), best, key=self._score)
        return best

    def _least_bold(self, best: Estimate) -> Estimate:
        """A log may show only that a limit is higher than was said. Raise it no more than that."""
        for name, value in best.changes.items():
            is_raised = name.startswith(("max_", "friction")) and value > self.nominal.get(
                name, 1e9
            )
            if is_raised and not self.is_pinned(best, name):
                steps = np.geomspace(self.nominal[name], value, 16).tolist()
                tried = (self._estimate({**best.changes, name: step}) for step in steps)
                best = next((it for it in tried if it.cost < best.cost + self._price / 4), best)
        return best
