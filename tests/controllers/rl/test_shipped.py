"""The trained agents in the package."""

import json

import numpy as np
import pytest

import ethogym
from ethogym.controllers.core.entries import AgentEntry
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.core.saved import read_agent
from ethogym.controllers.registry import build_agent, entries_for
from ethogym.controllers.rl.catalog import trained_on
from ethogym.controllers.rl.settings import DQNSettings, PPOSettings
from ethogym.controllers.rl.tuned import CLONING, FINE_TUNING
from ethogym.controllers.teaching.cloning import CloningSettings
from ethogym.envs.core.batch import Batch
from ethogym.envs.core.registry import TASKS

# Apart from the seeds of training, validation and published figures.
FIRST_SEED = 950_000_000
KINDS = {"ppo": PPOSettings, "dqn": DQNSettings, "imitation": CloningSettings}
SHIPPED = [
    (t, name)
    for t in sorted({*map(trained_on, TASKS)})
    for name in KINDS
    if name in entries_for(t, AgentEntry)
]


def play(task, name, episodes):
    batch = Batch(task, episodes, max_episode_steps=1000)
    seeds = FIRST_SEED + np.arange(episodes)
    return Rollout(batch, build_agent(name, batch.agent_spec), seeds).finish()


@pytest.mark.parametrize(("task", "name"), SHIPPED)
def test_a_shipped_agent_is_the_median_of_three_runs_of_the_default_command(task, name):
    entry, seeds = entries_for(task, AgentEntry)[name], []
    headers = [read_agent(path).header for path in (entry.source, *entry.other_seeds)]
    median, low, high = (header["validation"]["score"] for header in headers)
    assert low <= median <= high
    for header in headers:
        recorded = {k: v for k, v in header["settings"].items() if k not in ("threads", "reward")}
        is_tuned = name == "imitation" and task in FINE_TUNING
        assert (recorded.pop("task"), recorded.pop("algorithm")) == (
            task,
            "ppo" if is_tuned else name,
        )
        given = PPOSettings(init=recorded["init"]) if is_tuned else KINDS[name]()
        defaults = vars(given.tuned_for(task))
        if not isinstance(given, CloningSettings):
            assert header["settings"].get("reward") == given.recipe_for(task)["reward"]
        if is_tuned:
            clone = vars(CloningSettings().tuned_for(task))
            kept = ("features", "repeat", "frames", "sees_actions", "width", "depth")
            defaults |= {key: clone[key] for key in kept}
        seeds.append(recorded.pop("seed"))
        assert recorded == json.loads(json.dumps({key: defaults[key] for key in recorded}))
        if "decisions" in defaults:
            assert header["decisions"] == pytest.approx(defaults["decisions"], rel=0.03)
    assert sorted(seeds) == [0, 1, 2]


# Random activations of the fuzzy behaviours deliver too, and it takes many episodes to part them.
@pytest.mark.parametrize(("task", "name"), [p for p in SHIPPED if "Blending" not in p[0]])
def test_a_shipped_agent_beats_random(task, name):
    gains = play(task, name, 12)["episode_return"] - play(task, "random", 12)["episode_return"]
    assert gains.mean() > 3 * gains.std() / np.sqrt(len(gains))


def test_ppo_shuttles_through_the_door():
    results = play("DoorPassing", "ppo", 100)
    assert results["is_success"].mean() >= 0.95
    assert results["score"].mean() > 0.7  # Turning round after each pass gives 0.66 at best.


def test_every_hybrid_is_named_as_one():
    for task in filter(None, CLONING):
        entry = entries_for(task, AgentEntry)["imitation"]
        features = read_agent(entry.source).header["form"]["features"]
        assert ("hybrid" in entry.about) == ("subgoal" in features)


def test_a_benchmark_takes_all_three_seeds_if_asked_and_marks_a_hybrid(tmp_path):
    given = {"tasks": ["DoorMaze"], "agents": ["imitation", "ppo", "random"], "episodes": 2}
    results = ethogym.benchmark(**given, max_episode_steps=400, all_seeds=True, out=tmp_path)
    returns = {(e["agent"], e["run"]): e["return"] + e["score"] for e in results.episodes}
    assert list(returns) == [
        *((n, k) for n in given["agents"][:2] for k in range(3)),
        ("random", 0),
    ]
    assert len({returns["ppo", run] for run in range(3)}) == 3
    report = (tmp_path / "report.md").read_text()
    assert "episodes and training seeds for: " in report
    assert (report.count("(hybrid)"), report.count("imitation (hybrid)")) == (1, 1)
