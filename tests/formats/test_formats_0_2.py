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

FROZEN = Path(__file__).with_name("0.2")
LIDAR = "LidarNavigation-v0"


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


@pytest.mark.parametrize(
    "task", ["DoorMaze-v0", "FuzzyNavigation-v0", LIDAR, "SwarmExploration-v0"]
)
def test_a_hybrid_takes_the_actions_that_it_took(task):
    path, (observations, expected) = FROZEN / "hybrids" / task / "agent.npz", episode_of(task)
    with np.load(path) as saved:
        assert "subgoal" in json.loads(str(saved["header"]))["form"]["features"]
    agent, state, actions = make_agent(path, gym.make(f"ethogym/{task}")), None, []
    for observation in observations:
        action, state = agent.predict(observation, state)
        actions.append(action.tolist())
    assert len(np.unique(expected, axis=0)) > 10
    np.testing.assert_allclose(actions, expected, atol=1e-3)
