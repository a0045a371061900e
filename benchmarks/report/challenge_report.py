"""The report of the challenge suite: the classical agents as one row, and a performance profile."""

import functools
from pathlib import Path

import numpy as np

from ...runtime.plots import as_png, new_figure
from ..statistics import proportion
from .leaderboard import Row, aggregate, finishers
from .report import Report, as_csv, columns_of

BEST_CLASSICAL = "best classical agent of each case"
PICTURE = "profile.png"

_CLASSICAL = ("mppi", "dwa", "fuzzy", "frontier", "braitenberg", "immune", "rules", "random-walk")
_THRESHOLDS = np.linspace(0, 1, 51)


class ChallengeReport(Report):
    """No classical agent plays every case, so the best in each stand together."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        episodes = self.settings["episodes"]
        self._rows = finishers(self.cases, episodes)
        self._best = [
            row
            for rows in self.cases.values()
            for row in [r for r in rows if r.agent in _CLASSICAL and len(r.seeds) == episodes][:1]
        ]
        if len(self._best) == len(self.cases) > 1:
            self._rows[BEST_CLASSICAL] = self._best
            self.overall[BEST_CLASSICAL] = aggregate([row.scores for row in self._best])
            self.overall = dict(sorted(self.overall.items(), key=lambda item: -item[1].value))

    @property
    def method(self) -> list[str]:
        if BEST_CLASSICAL not in self._rows:
            return super().method
        names = ", ".join(row.agent for row in self._best)
        chosen = (
            f"The {BEST_CLASSICAL} is, in order: {names}. They are picked on these same episodes, "
            "which flatters that row a little."
        )
        return [*super().method, chosen]

    @functools.cached_property
    def _profiles(self) -> dict[str, np.ndarray]:
        return {agent: _profile(self._rows[agent]) for agent in self.overall}

    def further_files(self) -> dict[str, str]:
        lines = [
            {"agent": agent, "threshold": round(threshold, 2)} | columns_of("share", estimate)
            for agent, profile in self._profiles.items()
            for threshold, estimate in zip(_THRESHOLDS.tolist(), profile.tolist(), strict=True)
        ]
        return {"profile.csv": as_csv(lines)} if lines else {}

    @functools.cached_property
    def pictures(self) -> dict[str, tuple[str, bytes]]:
        if not self._profiles:
            return {}
        figure = new_figure(7, 4)
        axes, lines = figure.subplots(), []
        for share, low, high in (profile.T for profile in self._profiles.values()):
            lines += axes.plot(_THRESHOLDS, share)
            axes.fill_between(_THRESHOLDS, low, high, alpha=0.2)
        axes.set(
            xlabel="Score", ylabel="Share of episodes that score more", xlim=(0, 1), ylim=(0, 1)
        )
        axes.grid(alpha=0.3)
        axes.legend(lines, [name.replace("$", r"\$") for name in self._profiles])
        caption = "The performance profile, with 95% bands over episodes. Each case weighs the same"
        return {PICTURE: (caption, as_png(figure))}


def _profile(rows: list[Row]) -> np.ndarray:
    """Return the share of episodes above each threshold, and its interval."""
    above = [(row.scores > _THRESHOLDS[:, None, None]).mean(axis=1) for row in rows]
    return np.array([proportion(outcomes) for outcomes in np.hstack(above)])
