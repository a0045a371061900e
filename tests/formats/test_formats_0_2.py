"""Results, datasets, exports and hybrids, as release 0.2.0 wrote them. Never regenerate them.

    ethogym bench --task LidarNavigation --agent dwa --agent random --episodes 3 --out results
    ethogym collect DoorPassing --agent immune --episodes 2 --steps 20 --seed 7
    ethogym export LidarNavigation --agent ppo --out exported/policy.onnx

Each hybrid is that release's `imitation`. Beside it are its observations and actions from the
start of the episode with seed 7, so its test does not depend on the last bits of the physics.
"""

import csv
import json
import shutil
from pathlib import Path

import gymnasium as gym
import minari
import numpy as np
import onnxruntime
import pytest

from ethogym import make_agent
from ethogym.controllers.core.saved import read_agent, write_agent
from ethogym.controllers.exploration.rooms import RoomSettings
from ethogym.controllers.exploration.swarm import SwarmSettings
from ethogym.controllers.exploration.tuned import SWARM_DEFAULTS
from ethogym.controllers.navigation.config import PlannerSettings
from ethogym.controllers.policies.policy import load_policy, save_policy
from ethogym.envs.core.batch import Batch

FROZEN = Path(__file__).with_name("0.2")
LIDAR = "LidarNavigation-v0"
# The settings of each hybrid's planner, and a change that it would notice.
PLANNERS = {
    LIDAR: (PlannerSettings, {"caution": 6}),
    "DoorMaze-v0": (RoomSettings, {"room_side": 0.35}),
    "SwarmExploration-v0": (SwarmSettings, {"lookahead": 1}),
}


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def episode_of(task):
    with np.load(FROZEN / "hybrids" / task / "episode.npz") as episode:
        return episode["observations"], episode["actions"]


def test_a_results_folder_with_a_lidar_task_reports_the_same_figures(ethogym):
    shutil.copytree(FROZEN / "results", "results")
    ethogym("report results --out report")
    rows = rows_of("report/report.csv")
    assert [(row["agent"], float(row["success"])) for row in rows] == [("dwa", 1), ("random", 0)]
    assert float(rows[0]["steps"]) == pytest.approx((72 + 96 + 104) / 3)
    before = rows_of("results/report.csv")
    # An agent that never arrives has no such mean, where 0.2.0 averaged placeholders.
    assert (before[1].pop("shortest_path"), rows[1]["shortest_path"]) == ("0.0", "")
    for old, new in zip(before, rows, strict=True):
        assert (old.pop("case"), old.pop("agent")) == (new["case"], new["agent"])
        figures = {key: float(value) for key, value in old.items() if value}
        assert {key: float(new[key]) for key in figures} == pytest.approx(figures)
    assert Path("report/report.html").read_text().count("data:image/png") >= 2


def test_a_dataset_gives_back_its_environment_and_can_be_extended(ethogym, tmp_path, monkeypatch):
    copy = shutil.copytree(FROZEN / "datasets", tmp_path / "datasets")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(copy))
    dataset = minari.load_dataset("ethogym/doorpassing/immune-v0")
    env, episodes = dataset.recover_environment(), list(dataset)
    assert [len(episode) for episode in episodes] == [20, 20]
    for seed, episode in enumerate(episodes, 7):
        seen = [env.reset(seed=seed)[0], *(env.step(action)[0] for action in episode.actions)]
        np.testing.assert_allclose(seen, episode.observations, atol=0.01)

    ethogym("collect DoorPassing --agent immune --episodes 3 --steps 20 --seed 7")
    longer = list(minari.load_dataset(dataset.id))
    assert len(longer) == 3
    np.testing.assert_equal([it.actions for it in longer[:2]], [it.actions for it in episodes])


def test_an_exported_policy_acts_as_its_agent_does_and_a_new_export_can_replace_it(ethogym):
    source = FROZEN / f"policies/{LIDAR}-ppo.npz"
    shutil.copy(source, "agent.npz")
    ethogym(f"export {LIDAR} --agent agent.npz --out new.onnx")
    env = gym.make(f"ethogym/{LIDAR}")
    for path in (FROZEN / "exported/policy.onnx", "new.onnx"):
        session, agent, state = onnxruntime.InferenceSession(path), make_agent(source, env), None
        about = json.loads(session.get_modelmeta().custom_metadata_map["ethogym"])
        assert (about["version"], about["task"]) == (1, f"ethogym/{LIDAR}")
        memory = np.zeros(session.get_inputs()[-1].shape, np.float32)
        for observation in episode_of(LIDAR)[0]:
            given = {k: np.float32(v[0]) for k, v in env.unwrapped.readings(observation).items()}
            outputs = ["action", "command", "next_state"]
            theirs, _, memory = session.run(outputs, given | {"state": memory})
            action, state = agent.predict(observation, state)
            np.testing.assert_allclose(theirs, action, atol=1e-4)


def actions_of(path, task):
    agent, state, actions = make_agent(path, gym.make(f"ethogym/{task}")), None, []
    for observation in episode_of(task)[0]:
        action, state = agent.predict(observation, state)
        actions.append(action.tolist())
    return np.array(actions)


def retune_the_classical_agents(monkeypatch):
    def other(value):
        return not value if isinstance(value, bool) else 0.5 * (value or 1)

    for kind in (PlannerSettings, RoomSettings, SwarmSettings):
        monkeypatch.setattr(
            kind.__init__, "__defaults__", tuple(map(other, kind.__init__.__defaults__))
        )
    for name, value in SWARM_DEFAULTS.items():
        monkeypatch.setitem(SWARM_DEFAULTS, name, other(value))
    assert (PlannerSettings().caution, RoomSettings().room_side) == (0.75, 0.35)


@pytest.mark.parametrize("is_retuned", [False, True])
@pytest.mark.parametrize("task", ["FuzzyNavigation-v0", *PLANNERS])
def test_a_hybrid_takes_the_actions_that_it_took(task, is_retuned, monkeypatch):
    path, expected = FROZEN / "hybrids" / task / "agent.npz", episode_of(task)[1]
    assert "subgoal" in read_agent(path).header["form"]["features"]
    assert len(np.unique(expected, axis=0)) > 10
    if is_retuned:
        retune_the_classical_agents(monkeypatch)
    np.testing.assert_allclose(actions_of(path, task), expected, atol=1e-3)


@pytest.mark.parametrize("task", PLANNERS)
def test_a_hybrid_saved_again_holds_every_setting_and_obeys_them(task, tmp_path):
    path, spec, (kind, change) = tmp_path / "agent.npz", Batch(task, 1).agent_spec, PLANNERS[task]
    old = read_agent(FROZEN / "hybrids" / task / "agent.npz")
    save_policy(path, load_policy(old, spec), spec, {})
    _, header, arrays = read_agent(path)
    assert header["subgoal_settings"].keys() == vars(kind()).keys()
    # Release 0.2 needs these to be as they were.
    assert (header["form"], header["version"]) == (old.header["form"], 2)
    np.testing.assert_allclose(actions_of(path, task), episode_of(task)[1], atol=1e-3)

    header["subgoal_settings"] |= change
    write_agent(path, header["family"], header, arrays, version=2)
    assert abs(actions_of(path, task) - episode_of(task)[1]).max() > 0.01
