"""`--curriculum NAME=A,B,C`: an argument of the task takes each value for a part of the run."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

from ...envs.core.batch import Batch
from ...utils.errors import InputError
from ...utils.unused import warn_unused
from ..policies.policy import PolicyConfig

OFF, MOST_STAGES = "off", 100

_NAME = re.compile(r"([\w-]+)\s*=")


def _parsed(curriculum: str) -> dict[str, list[str]]:
    _, *parts = _NAME.split(curriculum)
    pairs = zip(parts[::2], parts[1::2], strict=True)
    return {name.replace("-", "_"): re.findall(r"[^\s,;]+", listed) for name, listed in pairs}


def with_recipe(settings: Any, task_id: str, task_arguments: Mapping[str, Any]) -> Any:
    """Return a trainer's tuned settings. A recipe's curriculum yields to the user's arguments."""
    tuned = settings.tuned_for(task_id)
    if settings.curriculum is not None:
        return dataclasses.replace(tuned, curriculum=settings.curriculum)
    is_overruled = {*_parsed(tuned.curriculum), "layout"} & task_arguments.keys()
    return dataclasses.replace(tuned, curriculum=OFF) if is_overruled else tuned


def stages_of(
    settings: Any, probe: Batch, task_arguments: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """Return the task's arguments in each stage, once it is sure that all of them can be run.

    A shorter list of values keeps its last one to the end.
    """
    curriculum, config = settings.curriculum, PolicyConfig.from_settings(settings)
    if curriculum.strip().lower() in (OFF, "none"):
        return [dict(task_arguments)]
    lists = _parsed(curriculum)
    if not lists or not all(0 < len(values) <= MOST_STAGES for values in lists.values()):
        raise InputError(
            f"Write --curriculum as NAME=A,B,C with up to {MOST_STAGES} values, such as "
            f"difficulty=0,0.5,1. It cannot be {curriculum!r}."
        )
    before, *parts = _NAME.split(curriculum)
    if before.strip(" ,;") or len(parts) > 2 * len(lists):
        warn_unused(f"A part of --curriculum {curriculum!r}", "as written. Give each NAME= once.")
    for name in lists.keys() & task_arguments.keys():
        raise InputError(f"Both --curriculum and --set give {name}. Leave out one of them.")
    stages = [
        {**task_arguments, **{name: its[min(k, len(its) - 1)] for name, its in lists.items()}}
        for k in range(max(map(len, lists.values())))
    ]
    inputs = config.feature_set(probe.agent_spec).names
    for stage in stages:
        spec = Batch(probe.entry.id, 1, **stage).agent_spec
        if (config.feature_set(spec).names, spec.n_robots) != (inputs, probe.n_robots):
            raise InputError(
                f"A curriculum cannot change {' or '.join(lists)} like this, because that changes "
                "the network's inputs or the size of the team. Train in separate runs, with --init."
            )
    return stages
