"""Means of a task's metrics, without the placeholders of episodes that had nothing to measure."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...envs.core.batch import Batch
from .entries import LIDAR_TASKS

Figures = Mapping[str, Any]


def _succeeded(episode: Figures) -> bool:
    return bool(episode["is_success"])


def _marked_any(episode: Figures) -> bool:
    # Results of releases 0.1 and 0.2 lack the count. Recall, if they have it, is the best sign.
    marked = episode.get("marked_cells", episode.get("map_recall", 1))
    return bool(marked or episode["map_precision"] < 1)


_MAPPING = ("ethogym/SwarmMapping-v0", "ethogym/SwarmExploration-v0")
_IS_MEASURED: dict[tuple[str, str], Callable[[Figures], bool]] = {
    **{(task, "shortest_path"): _succeeded for task in LIDAR_TASKS},
    ("ethogym/DoorPassing-v0", "first_pass_time"): _succeeded,
    ("ethogym/DoorArbitration-v0", "first_pass_time"): _succeeded,
    **{(task, "map_precision"): _marked_any for task in _MAPPING},
}


def episode_metrics(batch: Batch, w: int) -> dict[str, Any]:
    """Return the metrics of a world's episode, and all that `measured` goes by."""
    info = batch.info(w)
    metrics = {name: info[name] for name in ("is_success", "collisions", *batch.task.metrics)}
    if batch.entry.id in _MAPPING:
        metrics["marked_cells"] = int(batch.store.values["scores"][w]["marked"])
    return metrics


def measured(task: str, name: str, episodes: Iterable[Figures]) -> np.ndarray:
    """Return a metric's values in the episodes that measured it, which may be none."""
    is_measured = _IS_MEASURED.get((task, name), lambda _: True)
    return np.array([each[name] for each in episodes if name in each and is_measured(each)], float)


def metric_means(task: str, episodes: Sequence[Figures], names: Iterable[str]) -> dict[str, float]:
    """Return the mean of each metric, or NaN for one that no episode measured."""
    values = {name: measured(task, name, episodes) for name in names}
    return {name: float(each.mean()) if each.size else np.nan for name, each in values.items()}
