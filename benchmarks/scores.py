"""A table of scores for each task."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..controllers.entries import AgentEntry
from ..controllers.progress import progress
from ..controllers.registry import build_agent, entries_for
from ..controllers.rollout import FIRST_EVALUATION_SEED, Rollout
from ..envs.batch import Batch
from .statistics import bootstrap
from .tables import print_table


def print_scores(
    tasks: Sequence[str], agents: Sequence[str] | None, episodes: int, arguments: Mapping[str, Any]
) -> None:
    """Run each agent, or each of a task's own, on the first evaluation seeds."""
    seeds = range(FIRST_EVALUATION_SEED, FIRST_EVALUATION_SEED + episodes)
    # A shipped agent's name picks out the tasks that have it, unless none does.
    plan = {task: list(entries_for(task, AgentEntry)) for task in tasks}
    if agents:
        known = {name for names in plan.values() for name in names}
        plan = {t: [a for a in agents if a in plan[t] or a not in known] for t in tasks}
    for task, names in plan.items():
        if not names:
            continue
        batch, rows = Batch(task, episodes, **arguments), []
        metrics = ["collisions", *batch.task.metrics]
        with progress(batch.entry.name, len(names)) as bar:
            for name in names:
                results = Rollout(batch, build_agent(name, batch.interface), seeds).finish()
                returns = bootstrap(np.mean, results["episode_return"])
                means = [f"{results[metric].mean():.3g}" for metric in metrics]
                rows.append([name, f"{results['is_success'].mean():.0%}", f"{returns:.1f}", *means])
                bar.advance()
        header = ["agent", "success", "return (95% interval)", *metrics]
        print_table(f"{task}, means of {episodes} episodes", header, rows)
