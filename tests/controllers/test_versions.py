"""What belongs to an id stays with it: a new version inherits none of it, and agents move none."""

import dataclasses
import importlib.util
import re
import sys
from pathlib import Path

import gymnasium as gym
import pytest

import ethogym
from ethogym.controllers.bg.grid import GridOptions
from ethogym.controllers.core.entries import AgentEntry, TrainerEntry
from ethogym.controllers.core.random_agent import RandomAgent
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.fuzzy.blending import PROGRAM
from ethogym.controllers.fuzzy.catalog import FUZZY
from ethogym.controllers.immune.rules import RulesSettings
from ethogym.controllers.immune.tuned import settings_of
from ethogym.controllers.navigation.door_perception import AntigenSettings
from ethogym.controllers.neural.training import NeuroSettings
from ethogym.controllers.registry import all_entries, build_agent, entries_for
from ethogym.controllers.rl.settings import PPOSettings
from ethogym.envs.core.batch import Batch
from ethogym.envs.core.registry import TASKS, register_task

pytestmark = pytest.mark.usefixtures("own_ids")


def next_version(task):
    new = task[:-1] + "9"
    register_task(dataclasses.replace(TASKS[task], id=new))
    return new


@pytest.mark.parametrize("task", sorted(TASKS))
def test_a_new_version_has_only_what_every_task_has(task):
    new = next_version(task)
    assert list(entries_for(new, AgentEntry)) == ["random"]
    assert {trainer.tasks for trainer in all_entries(new, TrainerEntry)} == {None}
    assert "ppo" in entries_for(task, AgentEntry)
    with pytest.raises(ethogym.InputError, match="-v9 has no agent 'ppo'"):
        ethogym.make_agent("ppo", gym.make(new))
    untuned = PPOSettings().tuned_for("mine/Other-v0")
    assert PPOSettings().tuned_for(new) == untuned != PPOSettings().tuned_for(task)


def test_a_new_version_has_none_of_the_tuned_defaults():
    mapping, pucks = "ethogym/SwarmMapping-v0", "ethogym/PuckClustering-v0"
    assert NeuroSettings().tuned_for(mapping).fitness == "paper_fitness"
    assert NeuroSettings().tuned_for(next_version(mapping)).fitness == "reward"
    old, new = (Batch(task, 1).agent_spec for task in (pucks, next_version(pucks)))
    assert settings_of("rules", RulesSettings, new, {}) == RulesSettings()
    assert settings_of("rules", RulesSettings, old, {}) != RulesSettings()


def observations_of(task, make_agent):
    batch, seen = Batch(task, 4, max_episode_steps=200), []
    rollout = Rollout(batch, make_agent(batch.agent_spec), range(4))
    rollout.finish(lambda _: seen.append(batch.observations.tobytes()))
    return seen


def test_editing_the_fuzzy_agent_leaves_the_blending_id_alone(monkeypatch):
    def play():
        return (
            observations_of("FuzzyBlending", RandomAgent),
            observations_of("FuzzyNavigation", lambda spec: build_agent("fuzzy", spec)),
        )

    def read_edited(path, limit):
        text = Path(path).read_text()
        return text.replace("0.04 * turn", "0.02 * turn") if path == FUZZY else text

    task, agent = play()
    monkeypatch.setattr("ethogym.controllers.bg.program.read_text", read_edited)
    task_after, agent_after = play()
    assert task_after == task
    assert agent_after != agent


def test_the_blending_id_relies_on_no_default_of_the_grid():
    heading = re.search(r"grid updates .*", PROGRAM.read_text())[0].split()
    assert set(vars(GridOptions())) - set(heading) == {"cells"}


def test_the_immune_agents_defaults_leave_the_arbitration_id_alone(monkeypatch):
    def play():
        # A fresh copy of the module also takes up any default that it reads as it is imported.
        found = importlib.util.find_spec("ethogym.controllers.immune.behaviours")
        found.loader.exec_module(module := importlib.util.module_from_spec(found))
        monkeypatch.setitem(sys.modules, found.name, module)
        return observations_of("DoorArbitration", RandomAgent)

    before = play()
    doubled = tuple(2 * value for value in AntigenSettings.__init__.__defaults__)
    monkeypatch.setattr(AntigenSettings.__init__, "__defaults__", doubled)
    assert AntigenSettings().obstacle_distance == 0.3
    assert play() == before
