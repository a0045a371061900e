import dataclasses
import pickle
import subprocess
import sys

import gymnasium as gym
import pytest

import ethogym
from ethogym import InputError
from ethogym.cli import main
from ethogym.controllers.teaching.recording import load_recording, save_recording

SOURCE = """
from __future__ import annotations

from ethogym import custom

class Sprint(custom.Task):
    "Go east."
    line: float | None = custom.argument(0.5, "Where it ends.")
    layout = custom.floor_plan(size=(1, 1))
    sensors = {"bumper": custom.Bumper()}
    rewards = ["east"]

    def step(self, worlds):
        x = worlds.positions[..., 0]
        return custom.Outcome({"east": x}, success=x > self.line)

custom.register("Sprint-v0", Sprint, max_episode_steps=5)
"""


@pytest.fixture(autouse=True)
def folder(own_ids, tmp_path, monkeypatch):
    (tmp_path / "sprints.py").write_text(SOURCE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    sys.modules.pop("sprints", None)


def command(line, capsys):
    with pytest.raises(SystemExit) as stop:
        main(line.split())
    return stop.value.code, "".join(capsys.readouterr())


@pytest.mark.parametrize("name", ["sprints:Sprint-v0", "../{}/sprints.py:sprint"])
def test_the_commands_import_a_task(name, folder, capsys):
    status, said = command(f"list {name.format(folder.name)}", capsys)
    assert (status, "Go east." in said, "Where it ends." in said) == (0, True, True)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Sprint", "with its module"),
        ("sprints:Sprnt", "Did you mean 'Sprint'"),
        ("sprnts:Sprint", "no module 'sprnts'"),
        ("no.such.package:Sprint", "no module"),
        (".sprints:Sprint", "no module"),
    ],
)
def test_a_task_that_is_not_found_is_explained(name, message):
    with pytest.raises(InputError, match=message):
        ethogym.parallel_env(name)


def test_a_fault_in_the_module_is_not_hidden(folder):
    (folder / "faulty.py").write_text("import what_it_needs")
    with pytest.raises(ModuleNotFoundError, match="what_it_needs"):
        ethogym.parallel_env("faulty:Sprint")


def test_a_recording_imports_nothing(folder, capsys):
    assert command("watch sprints:Sprint --no-window --record good.npz", capsys)[0] == 0
    (folder / "stowaway.py").write_text("open('imported', 'w').close()")
    recording = load_recording(folder / "good.npz")
    save_recording(dataclasses.replace(recording, task_id="stowaway:Sprint"), folder / "bad.npz")
    assert "never imports code" in command("watch bad.npz --no-window", capsys)[1]
    assert not (folder / "imported").exists()


def test_the_benchmarks_workers_find_the_task():
    given = {"tasks": ["sprints:Sprint"], "episodes": 4, "line": 0.4}
    here, there = (ethogym.benchmark(workers=count, **given) for count in (1, 2))
    assert (there.failures, len(there.episodes)) == ([], 4)
    assert there.episodes == here.episodes


def test_gymnasiums_new_processes_find_the_task(folder):
    sys.path.insert(0, str(folder))
    native = gym.make_vec("sprints:Sprint-v0", 1)
    spawned = gym.make_vec("Sprint-v0", 1, "async", {"context": "spawn"})
    rewards = []
    for envs in (native, spawned):
        envs.reset(seed=3)
        rewards.append(envs.step([[1, 1]])[1].item())
        envs.close()
    assert rewards[0] == rewards[1]


def test_a_script_runs_its_own_task_and_a_snapshot_of_its_module(folder):
    env = ethogym.parallel_env("sprints:Sprint")
    env.reset(seed=3)
    (folder / "snapshot").write_bytes(pickle.dumps(env))
    reward = env.step({"robot_0": [1, 1]})[1]
    script = """
import pickle, ethogym
env = ethogym.parallel_env("Sprint")
env.reset(seed=3)
for env in pickle.loads(pickle.dumps(env)), pickle.load(open("snapshot", "rb")):
    ethogym.make_agent("random", env)
    print(env.step({"robot_0": [1, 1]})[1])
"""
    (folder / "script.py").write_text(f"import sys; sys.path.append('.'); exec({SOURCE!r}){script}")
    run = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True)
    assert run.stdout == f"{reward}\n" * 2


def test_a_newer_version_leaves_programs_for_the_first_as_they_were():
    assert gym.make("ethogym/LidarNavigation-v0").spec.version == 0  # A warning would fail this.
    assert gym.make("ethogym/LidarNavigation-v1").spec.version == 1
    with pytest.warns(UserWarning, match="Using the latest versioned environment"):
        assert gym.make("ethogym/LidarNavigation").spec.id == "ethogym/LidarNavigation-v0"
