"""`ethogym train --agent imitation`, `--init`, and rules that a teacher corrects."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from ethogym import make_agent
from ethogym.controllers.core.saved import read_agent
from ethogym.controllers.registry import build_agent
from ethogym.controllers.rl.training import validate
from ethogym.controllers.teaching.dagger import Dagger
from ethogym.envs.core.batch import Batch

CLONE = "train DoorPassing --agent imitation --validation-episodes 0"
TINY = f"{CLONE} --teacher immune --rounds 2 --episodes 2 --steps 30 --updates 5 --width 8"
GO_ON = "train DoorPassing --agent ppo --decisions 128 --worlds 2 --n-steps 8 --steps 30"
GO_ON += " --validation-episodes 0 --out tuned --init"
TEACHER = """
def teacher(env):
    return lambda observation: [0.5, observation[64]]
"""


def test_a_clone_of_immune_passes_the_door(ethogym):
    ethogym(f"{CLONE} --teacher immune --rounds 3 --episodes 24 --steps 150 --updates 300 --out a")
    batch = Batch("DoorPassing", 20, max_episode_steps=300)
    assert validate(batch, build_agent("a/agent.npz", batch.agent_spec))["is_success"] >= 0.8


@pytest.mark.parametrize("source", ["--teacher mine.py:teacher --steps 60", "--from drive.npz"])
def test_a_clone_learns_a_users_rule_from_a_teacher_or_a_recording(source, ethogym):
    Path("mine.py").write_text(TEACHER)
    watch = "watch DoorPassing --agent mine.py:teacher --no-window --episodes 12 --steps 60"
    ethogym(f"{watch} --record drive.npz")
    flags = "--features raw --no-sees-actions --repeat 1 --rounds 1 --episodes 12 --out a"
    ethogym(f"{CLONE} {source} {flags}")
    envs = gym.make_vec("ethogym/DoorPassing-v0", 50)
    observations = envs.reset(seed=500)[0]
    actions = make_agent("a/agent.npz", envs).predict(observations)[0]
    expected = np.column_stack([np.full(50, 0.5), observations[:, 64]])
    assert (
        np.abs(actions - expected).mean() < 0.3 * np.abs(expected - expected.mean(0))[:, 1].mean()
    )


@pytest.mark.parametrize("teacher_drives", [True, False])
def test_the_teacher_advises_whoever_drives(teacher_drives):
    dagger = Dagger("DoorPassing", {"max_episode_steps": 20}, "immune", 3)
    student = build_agent("scripted", Batch("DoorPassing", 1).agent_spec, script="stand")
    speeds, advice = [], []

    def observe(observations, _, advised, rows):
        speeds.append(observations[rows, 72:74])
        advice.append(advised[rows])

    dagger.play_round(student, observe, teacher_drives, np.random.default_rng(0))
    assert np.abs(advice).mean() > 0.3
    assert (np.abs(speeds).max() > 0.5) == teacher_drives


def test_ppo_begins_with_the_clones_network_and_then_changes_it(ethogym):
    ethogym(f"{TINY} --out clone")
    clone = read_agent(Path("clone/agent.npz"))
    for warm_up, is_same in (("1", True), ("0", False)):
        ethogym(f"{GO_ON} clone/agent.npz --warm-up {warm_up} --out {warm_up}")
        tuned = read_agent(Path(warm_up, "agent.npz"))
        assert tuned.header["inputs"] == clone.header["inputs"]
        assert np.array_equal(tuned.arrays["weights_0"], clone.arrays["weights_0"]) == is_same
        np.testing.assert_allclose(tuned.arrays["mean"], clone.arrays["mean"], atol=1e-6)


def test_a_run_is_not_resumed_from_another_clone_and_no_clone_is_lost(ethogym):
    ethogym(f"{TINY} --out clone")
    ethogym(f"{GO_ON} clone/agent.npz")
    ethogym(f"{TINY} --out clone --seed 1")
    assert "init was 'network" in ethogym(f"{GO_ON} clone/agent.npz", 2)
    ethogym(f"{GO_ON} clone/agent-1.npz")


def test_mistakes_are_named(ethogym):
    ethogym(f"{TINY} --out clone")
    for command, message in {
        "train FuzzyBlending --agent imitation": "Give either --teacher",
        f"{CLONE} --teacher immune --from a.npz": "not both",
        f"{CLONE} --teacher imune": "Did you mean 'immune'",
        f"{CLONE} --episodes 4000 --steps 100000": "GB of samples",
        f"{GO_ON} clone/agent.npz --width 9": "has width 8",
        f"{GO_ON} none.npz": "Cannot read",
        f"{GO_ON.replace('DoorPassing', 'SwarmMapping')} clone/agent.npz": "was trained on",
    }.items():
        assert message in ethogym(command, 2)


def test_six_rules_pass_the_door_and_the_best_round_is_kept(ethogym):
    flags = "--inputs sonar --rules 6 --tries 1 --rounds 3 --episodes 20 --validation-episodes 16"
    ethogym(f"train DoorPassing --agent fuzzy --teacher immune {flags} --out a")
    lines = [line for line in ethogym.captured.err.splitlines() if line.startswith("Round ")]
    scores = [float(line.split()[3].rstrip(",")) for line in lines]
    batch = Batch("DoorPassing", 16)
    kept = validate(batch, build_agent("a/taught.bg", batch.agent_spec))
    assert kept["score"] == pytest.approx(max(scores), abs=1e-3)
    assert kept["is_success"] >= 0.5
