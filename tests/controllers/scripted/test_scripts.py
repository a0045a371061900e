import numpy as np
import pytest

from ethogym import InputError, custom
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.registry import build_agent
from ethogym.controllers.scripted.agent import scripts_for
from ethogym.envs.core.batch import Batch
from ethogym.envs.core.registry import TASKS

SEEDS = 950_000_000 + np.arange(16)


def begin(task, agent="scripted", options=None, steps=None, arguments=(), **given):
    batch = Batch(task, len(SEEDS), max_episode_steps=steps, **dict(arguments))
    return Rollout(batch, build_agent(agent, batch.agent_spec, **given), SEEDS, options)


@pytest.mark.parametrize("task", sorted(TASKS))
def test_every_script_that_fits_a_task_acts_in_its_space(task):
    for script in scripts_for(Batch(task, 1).agent_spec):
        rollout = begin(task, steps=30, script=script)
        before, (low, high) = rollout.batch.poses(), rollout.batch.agent_spec.action_bounds
        rollout.finish()
        assert low <= rollout.actions.min() <= rollout.actions.max() <= high
        assert np.allclose(rollout.batch.poses(), before, atol=1e-3) == (script == "stand")


def test_the_shuttle_beats_the_immune_network_at_the_door():
    scores = [
        begin("DoorPassing", name).finish()["score"].mean() for name in ("scripted", "immune")
    ]
    assert scores[0] > scores[1] + 0.15


def test_the_corridor_script_steers_round_a_post_to_the_goal():
    layout = custom.floor_plan(size=(8, 4), boxes=[(3.8, 1.7, 4.2, 2.3)])
    options = {"start": [[1, 2, 0]], "goal": [7, 2]}
    rollout = begin(
        "LidarNavigation", options=options, arguments={"layout": layout}, script="corridor"
    )
    assert rollout.finish()["is_success"].all()


def test_mistakes_are_named(ethogym):
    with pytest.raises(InputError, match="takes the script constant"):
        begin("FuzzyBlending", script="wall")
    with pytest.raises(InputError, match="5 numbers from"):
        begin("FuzzyBlending", weights="1,x")
    assert "shuttle, bounce" in ethogym("train DoorPassing --agent scripted", status=2)


def test_the_attack_reports_each_script_and_leaves_its_winners(ethogym, tmp_path):
    ethogym("reproduce scripts --tasks LidarNavigation --generations 1 --episodes 2 --out attack")
    assert "| LidarNavigation | 0.00 | 0.00 |" in (tmp_path / "attack/results.md").read_text()
    winner = begin("LidarNavigation", "attack/LidarNavigation/corridor/agent.npz", steps=200)
    assert winner.finish()["score"].mean() > 0
