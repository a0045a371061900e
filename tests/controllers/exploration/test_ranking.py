"""The new tasks tell good agents from simple ones, and from cheap scripts."""

import numpy as np
import pytest

from ethogym.benchmarks.experiments import headroom
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.exploration.tuned import SWARM_DEFAULTS
from ethogym.controllers.exploration.tuning import AGENT
from ethogym.controllers.registry import build_agent
from ethogym.envs.core.batch import Batch

SEEDS = 950_000_000 + np.arange(24)  # apart from those of tuning and of published figures


def score(task, name):
    batch = Batch(task, len(SEEDS))
    return Rollout(batch, build_agent(name, batch.agent_spec), SEEDS).finish()["score"].mean()


@pytest.mark.parametrize(
    ("task", "simple"), [("DoorMaze", "immune"), ("SwarmExploration", "braitenberg")]
)
def test_the_agents_are_well_apart(task, simple):
    best, middle = score(task, "frontier"), score(task, simple)
    assert score(task, "random") + 0.1 < middle < best - 0.1 < 0.75
    assert score(task, "scripted") < best - 0.15


def test_a_driver_that_is_told_the_plan_does_better(ethogym, tmp_path, monkeypatch):
    monkeypatch.setattr("ethogym.benchmarks.experiments._shared.FIRST_EVALUATION_SEED", SEEDS[0])
    ethogym("reproduce headroom --episodes 6 --rehearsals 3 --out told")
    rows = [line.split("|") for line in (tmp_path / "told/results.md").read_text().splitlines()]
    leads = [float(row[4].split()[0]) for row in rows[-len(headroom._TASKS) :]]
    assert min(leads) > 0.01


def test_the_teams_defaults_are_what_the_search_can_give(ethogym):
    assert SWARM_DEFAULTS.keys() == AGENT.ranges.keys()
    flags = "--generations 1 --population 4 --episodes 1 --validation-episodes 1 --workers 1"
    ethogym(f"train SwarmExploration --agent frontier {flags} --steps 50 --out out")
    assert score("SwarmExploration", "out/agent.npz") > 0.4
