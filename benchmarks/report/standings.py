"""The statistics of a run: who stands where in each case, and how sure that is."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..statistics import (
    Estimate,
    bootstrap,
    interquartile_mean,
    proportion,
    stratified_bootstrap,
)
from ..suite.jobs import Episode

_NOT_METRICS = ("case", "task", "agent", "run", "seed", "return", "is_success", "score")


@dataclass(frozen=True)
class Standing:
    """One agent in one case. Intervals are over episodes; `run_scores` are of training seeds."""

    agent: str
    match: int  # its first place in the plan
    seeds: list[int]
    scores: np.ndarray  # (runs, seeds)
    score: Estimate
    run_scores: list[float]
    success: Estimate
    mean_return: Estimate
    metrics: dict[str, float]


def standings(settings: dict[str, Any], episodes: list[Episode]) -> dict[str, list[Standing]]:
    """Return each case's agents, best first. An agent's runs count on the seeds that all played."""
    played: dict[tuple[str, str, int], dict[int, Episode]] = defaultdict(dict)
    for episode in episodes:
        played[episode["case"], episode["agent"], episode["run"]][episode["seed"]] = episode
    runs: dict[tuple[str, str], list[dict[int, Episode]]] = defaultdict(list)
    first_match: dict[tuple[str, str], int] = {}
    for number, match in enumerate(settings["matches"]):
        pair = match["case"], match["agent"]
        runs[pair].append(played[*pair, match["run"]])
        first_match.setdefault(pair, number)
    cases: dict[str, list[Standing]] = {}
    for (case, agent), its_runs in runs.items():
        seeds = sorted(set.intersection(*map(set, its_runs)))
        if seeds:
            standing = _standing(agent, first_match[case, agent], seeds, its_runs)
            cases.setdefault(case, []).append(standing)
    for rows in cases.values():
        rows.sort(key=lambda row: (-row.score.value, -row.mean_return.value))
    return cases


def _standing(agent: str, match: int, seeds: list[int], runs: list[dict[int, Episode]]) -> Standing:
    def values(name: str) -> np.ndarray:
        return np.array([[run[seed].get(name, np.nan) for seed in seeds] for run in runs], float)

    scores, successes = values("score"), values("is_success")
    names = [name for name in runs[0][seeds[0]] if name not in _NOT_METRICS]
    return Standing(
        agent,
        match,
        seeds,
        scores,
        score=bootstrap(_pooled_iqm, *scores),
        run_scores=interquartile_mean(scores).tolist(),
        success=proportion(successes[0])
        if len(runs) == 1
        else bootstrap(np.mean, successes.mean(0)),
        mean_return=bootstrap(np.mean, values("return").mean(axis=0)),
        metrics={name: float(values(name).mean()) for name in names},
    )


def _pooled_iqm(*samples: np.ndarray, axis: int) -> np.ndarray:
    return interquartile_mean(np.concatenate(samples, axis), axis)


def chance_of_beating(one: Standing, other: Standing) -> Estimate | None:
    """Return how often one scores higher than the other in the same episode. A tie counts half."""
    _, ours, theirs = np.intersect1d(one.seeds, other.seeds, return_indices=True)
    if not len(ours):
        return None
    differences = one.scores[:, None, ours] - other.scores[None, :, theirs]
    return bootstrap(np.mean, (np.sign(differences).mean(axis=(0, 1)) + 1) / 2)


def overall(cases: dict[str, list[Standing]], episodes: int) -> dict[str, Estimate]:
    """Return the interquartile mean over all cases, of the agents that finished every one."""
    by_agent = defaultdict(list)
    for rows in cases.values():
        for row in rows:
            if len(row.seeds) == episodes:
                by_agent[row.agent].append(row.scores)
    estimates = {
        agent: stratified_bootstrap(interquartile_mean, strata)
        for agent, strata in by_agent.items()
        if len(strata) == len(cases) > 1
    }
    return dict(sorted(estimates.items(), key=lambda item: -item[1].value))
