"""Episodes that measured nothing stay out of a mean."""

import pytest

from ethogym.controllers.core.metrics import episode_metrics, measured
from ethogym.controllers.registry import build_agent
from ethogym.controllers.rl.training import validate
from ethogym.envs.core.batch import Batch


def test_validation_gives_no_time_for_a_door_that_was_never_passed():
    batch = Batch("DoorPassing", 2, max_episode_steps=2)
    means = validate(batch, build_agent("random", batch.agent_spec))
    assert (means["passes"], "first_pass_time" in means) == (0, False)


@pytest.mark.parametrize("task", ["SwarmMapping", "SwarmExploration"])
def test_a_map_with_no_marks_has_no_precision(task):
    batch = Batch(task, 1)
    batch.reset([0], [0])
    blank = episode_metrics(batch, 0)
    assert (blank["map_precision"], blank["marked_cells"]) == (1, 0)
    assert measured(batch.entry.id, "map_precision", [blank]).size == 0
    assert measured(batch.entry.id, "map_precision", [blank | {"marked_cells": 3}]) == [1]
