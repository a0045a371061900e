"""What a task is made of besides its settings: a user's code, floor plans and robot."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..envs.core.batch import Batch
from ..envs.core.registry import TaskEntry, find_task, register_task
from ..envs.maps.layout import Layout
from ..envs.robots.robot import Robot
from ..utils.files import TASK_FILES, is_path
from ..utils.user_code.hashes import digest
from ..utils.user_code.importing import folder_of
from .code_bundle import CodeBundle


def plan_digest(batch: Batch) -> str | None:
    """Fingerprint the walls, starts and goals of a user's floor plans. It reads all of a set."""
    if not batch.sampler.has_users_maps:
        return None
    digests = [*map(_layout_digest, batch.sampler.layouts.fixed)]
    return digests[0] if len(digests) == 1 else digest(repr(digests).encode())


def _layout_digest(plan: Layout) -> str:
    parts: list[Any] = [plan.floors, plan.solids, plan.starts, plan.goals]
    parts += [plan.posts] if len(plan.posts) else []
    # Recordings keep this, so it must not depend on the last bits, or on how walls are stored.
    tenths_of_mm = [
        [np.rint(np.multiply(shape, 1e4)).astype(np.int64).tolist() for shape in shapes]
        for shapes in parts
    ]
    return digest(repr(tenths_of_mm).encode())


def own_robot(batch: Batch) -> dict[str, Any] | None:
    """Return the description of a robot that was given as a file or an object, not by name."""
    robot = getattr(batch.settings, "robot", None)
    is_own = isinstance(robot, Robot) or (isinstance(robot, str) and is_path(robot))
    return batch.task.robot.description() if is_own else None


def robot_digest(batch: Batch) -> str | None:
    """Fingerprint the figures of a user's robot."""
    robot = own_robot(batch)
    return None if robot is None else digest(json.dumps(robot, sort_keys=True).encode())


def task_bundle(entry: TaskEntry) -> CodeBundle[TaskEntry]:
    """Return a user's task as a bundle, from its module as that is now."""
    entry = find_task(entry.reference)
    return CodeBundle.of(f"The task {entry.id}", entry, folder_of(entry.module or "", Path.cwd()))


@contextlib.contextmanager
def task_in_force(bundle: CodeBundle[TaskEntry] | None) -> Iterator[None]:
    """Have a task's id mean the bundle's task, on a worker that knew an older one too."""
    with contextlib.ExitStack() as stack:
        if bundle is not None:
            register_task(stack.enter_context(bundle.opened()))
        yield


def task_digests(batch: Batch) -> dict[str, str]:
    """Return the entry by which a checkpoint notices an edit of the user's task, maps or robot."""
    code = task_bundle(batch.entry).source_digest if batch.entry.is_users else None
    digests = " ".join(filter(None, [code, plan_digest(batch), robot_digest(batch)]))
    return {TASK_FILES: digests} if digests else {}
