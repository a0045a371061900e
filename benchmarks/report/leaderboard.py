"""The leaderboard of each case, with confidence intervals."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...controllers.core.metrics import metric_means
from ..statistics import Estimate, bootstrap, interquartile_mean, seed_margin, success_rate, widened
from ..suite.jobs import Episode

_NOT_METRICS = ("case", "task", "agent", "run", "seed", "return", "is_success", "score")
_SHARE = (0.0, 1.0)


@dataclass(frozen=True)
class Row:
    """One agent in one case. Intervals are over episodes, and over training seeds if several."""

    agent: str
    index: int  # of its first evaluation in the plan
    seeds: list[int]
    scores: np.ndarray  # (runs, seeds)
    score: Estimate
    success: Estimate
    mean_return: Estimate
    metrics: dict[str, float]  # NaN if no episode measured it

    @property
    def run_scores(self) -> list[float]:
        """The score of each training seed."""
        return self.scores.mean(axis=1).tolist()


def leaderboards(
    settings: dict[str, Any], episodes: list[Episode], failures: list[dict[str, str]]
) -> dict[str, list[Row]]:
    """Return each case's agents, best first. An agent's runs count on the seeds that all played.

    One that raised goes last, because the episodes that it got through may be the easy ones.
    """
    played: dict[tuple[str, str, int], dict[int, Episode]] = defaultdict(dict)
    for episode in episodes:
        played[episode["case"], episode["agent"], episode["run"]][episode["seed"]] = episode
    runs: dict[tuple[str, str], list[dict[int, Episode]]] = defaultdict(list)
    first_index: dict[tuple[str, str], int] = {}
    for number, evaluation in enumerate(settings["matches"]):
        pair = evaluation["case"], evaluation["agent"]
        runs[pair].append(played[*pair, evaluation["run"]])
        first_index.setdefault(pair, number)
    cases: dict[str, list[Row]] = {}
    for (case, agent), its_runs in runs.items():
        seeds = sorted(set.intersection(*map(set, its_runs)))
        if seeds:
            row = _row(agent, first_index[case, agent], seeds, its_runs)
            cases.setdefault(case, []).append(row)
    failed = {(failure["case"], failure["agent"]) for failure in failures}
    for case, rows in cases.items():
        rows.sort(key=lambda r: ((case, r.agent) in failed, -r.score.value, -r.mean_return.value))
    return cases


def repeated_runs(episodes: list[Episode]) -> list[str]:
    """Return the agents of which two runs played every episode alike, as copies would."""
    played: dict[tuple[str, int], set[str]] = defaultdict(set)
    for episode in episodes:
        played[episode["agent"], episode["run"]].add(repr(episode | {"run": 0}))
    counts = Counter((agent, frozenset(its)) for (agent, _), its in played.items())
    return list(dict.fromkeys(agent for (agent, _), count in counts.items() if count > 1))


def _row(agent: str, index: int, seeds: list[int], runs: list[dict[int, Episode]]) -> Row:
    def values(name: str) -> np.ndarray:
        return np.array([[run[seed].get(name, np.nan) for seed in seeds] for run in runs], float)

    scores = values("score")
    episodes = [run[seed] for run in runs for seed in seeds]
    names = [name for name in episodes[0] if name not in _NOT_METRICS]
    return Row(
        agent,
        index,
        seeds,
        scores,
        score=_mean(scores, _SHARE),
        success=success_rate(values("is_success")),
        mean_return=_mean(values("return"), (-np.inf, np.inf)),
        metrics=metric_means(episodes[0].get("task", ""), episodes, names),
    )


def _mean(values: np.ndarray, within: tuple[float, float]) -> Estimate:
    """Return the mean of (runs, episodes), with the variance of both in its interval."""
    over_episodes = bootstrap(np.mean, values.mean(axis=0))
    return widened(over_episodes, seed_margin(values.mean(axis=1)), within=within)


def _paired(one: Row, other: Row) -> tuple[np.ndarray, np.ndarray]:
    _, ours, theirs = np.intersect1d(one.seeds, other.seeds, return_indices=True)
    return one.scores[:, ours], other.scores[:, theirs]


def lead(one: Row, other: Row) -> Estimate | None:
    """Return by how much one outscores the other on the same episodes, if they have any."""
    ours, theirs = _paired(one, other)
    if not ours.size:
        return None
    over_episodes = bootstrap(np.mean, ours.mean(axis=0) - theirs.mean(axis=0))
    return widened(over_episodes, seed_margin(ours.mean(axis=1), theirs.mean(axis=1)), (-1, 1))


def chance_of_beating(one: Row, other: Row) -> Estimate | None:
    """Return how often one scores higher than the other in the same episode. A tie counts half."""
    ours, theirs = _paired(one, other)
    if not ours.size:
        return None
    differences = ours[:, None] - theirs
    wins = (np.sign(differences) + 1) / 2
    over_episodes = bootstrap(np.mean, wins.mean(axis=(0, 1)))
    margin = seed_margin(wins.mean(axis=(1, 2)), wins.mean(axis=(0, 2)))
    _, low, high = widened(over_episodes, margin, _SHARE)
    # In one trial of ten, three runs all beat three others by chance, and the wins show no spread.
    # The scores do, so the interval also holds the chance at either end of their margin.
    shift = seed_margin(ours.mean(axis=1), theirs.mean(axis=1))
    worst, best = (
        float(np.where(differences, differences + change > 0, 0.5).mean())
        for change in (-shift, shift)
    )
    return Estimate(over_episodes.value, min(low, worst), max(high, best))


def finishers(cases: dict[str, list[Row]], episodes: int) -> dict[str, list[Row]]:
    """Return the rows of each agent that finished every case, if there are several cases."""
    by_agent = defaultdict(list)
    for rows in cases.values():
        for row in rows:
            if len(row.seeds) == episodes:
                by_agent[row.agent].append(row)
    return {agent: rows for agent, rows in by_agent.items() if len(rows) == len(cases) > 1}


def overall(cases: dict[str, list[Row]], episodes: int) -> dict[str, Estimate]:
    """Return the score over all cases of each agent that finished every one, best first."""
    finished = finishers(cases, episodes).items()
    estimates = {agent: aggregate([row.scores for row in rows]) for agent, rows in finished}
    return dict(sorted(estimates.items(), key=lambda item: -item[1].value))


def aggregate(cases: list[np.ndarray]) -> Estimate:
    """Return the interquartile mean of each run's score in each case (Agarwal et al., 2021).

    Each case is (runs, episodes), and weighs the same however many runs it has.
    """

    def trimmed(means: list[np.ndarray]) -> np.ndarray:
        weights = np.concatenate([np.full(m.shape[-1], 1 / m.shape[-1]) for m in means])
        return interquartile_mean(np.concatenate(means, axis=-1), weights)

    def of_episodes(picks: np.ndarray, axis: int) -> np.ndarray:
        return trimmed(
            [np.stack([run[picks.astype(int)].mean(axis) for run in c], -1) for c in cases]
        )

    over_episodes = bootstrap(of_episodes, np.arange(cases[0].shape[1]))
    # The k-th runs of all cases may be one model, so they count as one draw of a training seed.
    means = [case.mean(axis=1) for case in cases]
    count = min((len(runs) for runs in means if len(runs) > 1), default=1)
    draws = [trimmed([runs[[k % len(runs)]] for runs in means]) for k in range(count)]
    return widened(over_episodes, seed_margin(draws), within=_SHARE)
