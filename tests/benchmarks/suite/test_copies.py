"""Copies of one agent are one training seed."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from ethogym.benchmarks.suite.agents import agent_runs
from ethogym.controllers.core.saved import write_agent


def kept(folder):
    with pytest.warns(UserWarning, match="is a copy of the agent in"):
        return [Path(run.source).stem for run in agent_runs({"mine": f"{folder}/*"})]


def test_saved_agents_are_told_apart_by_what_they_learned(tmp_path):
    write_agent(tmp_path / "a.npz", "rl", {"seed": 1}, {"weights": np.ones(3)})
    shutil.copy(tmp_path / "a.npz", tmp_path / "b.npz")
    (tmp_path / "c.npz").hardlink_to(tmp_path / "a.npz")
    (tmp_path / "d.npz").symlink_to(tmp_path / "a.npz")
    write_agent(tmp_path / "e.npz", "rl", {"seed": 2}, {"weights": np.ones(3)})
    write_agent(tmp_path / "f.npz", "rl", {"seed": 1}, {"weights": np.zeros(3)})
    for name, gain in zip("ghi", (1, 2, 1), strict=True):
        write_agent(tmp_path / f"{name}.npz", "tuned", {"arguments": {"gain": gain}}, {})
    assert kept(tmp_path) == ["a", "f", "g", "h"]


def test_a_program_is_the_same_however_an_editor_saved_it(tmp_path):
    (tmp_path / "a.bg").write_text("left_wheel = 1;\n")
    (tmp_path / "b.bg").write_text("left_wheel = 1;\r\n\r\n", encoding="utf-16")
    (tmp_path / "c.bg").write_text("left_wheel = 0;\n")
    assert kept(tmp_path) == ["a", "c"]


def test_a_model_that_was_loaded_and_saved_again_is_a_copy(tmp_path):
    ppo = pytest.importorskip("stable_baselines3").PPO
    for name, seed in (("a", 1), ("c", 2)):
        ppo("MlpPolicy", "CartPole-v1", seed=seed, device="cpu").save(tmp_path / name)
    ppo.load(tmp_path / "a", device="cpu", custom_objects={"seed": 3}).save(tmp_path / "b")
    assert kept(tmp_path) == ["a", "c"]
