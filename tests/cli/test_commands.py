import re
import subprocess
import sys
from dataclasses import replace
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
import typer
from PIL import Image

from ethogym.cli import app
from ethogym.controllers.core.entries import TrainerEntry
from ethogym.controllers.registry import entries_for
from ethogym.envs.core.registry import TASKS, find_task, register_task

LOUD_AGENT = """
import warnings
def make(env):
    warnings.warn("Mine")
    return lambda observation: [0, 0]
"""


def test_list_shows_every_id_and_a_tasks_arguments(ethogym):
    listing = ethogym("list")
    assert all(task in listing for task in TASKS)
    assert "door_x" in ethogym("list DOORPASSING-v0")


def test_the_version_is_the_packages(ethogym):
    assert ethogym("--version").split() == ["Ethogym", metadata.version("ethogym")]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("watch DoorPasing", "Did you mean 'DoorPassing'"),
        ("watch DoorPassing --agent randm", "Did you mean 'random'"),
        ("watch DoorPassing --set noise", "NAME=VALUE"),
        ("watch DoorPassing --set noise=loud", "must be a number"),
        ("watch DoorPassing --steps 1 --save a.avi", ".gif, .mp4 or .png"),
        ("watch DoorPassing --save-map a.png", "is for SwarmMapping"),
        ("watch SwarmMapping --save-map a.jpg", ".png or .yaml"),
        ("watch SwarmMapping --save-map a.png --save a.png", "both name"),
        ("watch DoorPassing --record a.txt", "ends in .npz"),
        ("watch DoorPassing --agent ./", "Name the agent's file"),
        ("watch missing.npz", "Cannot read missing.npz"),
        ("watch a.npz --agent random --set noise=0", "Leave out --agent, --set"),
        (
            "train FuzzyNavigation --agent fuzzy --inputs sonar0",
            "without --from or --teacher has no flag",
        ),
        ("train FuzzyNavigation --agent fuzzy --from a.npz --mode x", "with --from has no flag"),
        ("train DoorPassing --agent fuzzy", "add --from FILE.npz --inputs NAMES"),
        ("reproduce nothing", "no experiment"),
        ("train DoorPassing --agent random", "no trainable agent"),
    ],
)
def test_bad_input_is_one_line(ethogym, command, message):
    assert message in ethogym(command, status=2).splitlines()[-1]


def test_help_shows_the_defaults_of_the_task_named(ethogym):
    door, pucks = (ethogym(f"train {t} --agent ppo --help") for t in ("DoorPassing", "PuckPushing"))
    assert re.search(r"--decisions\W+5000000", door)
    assert re.search(r"--decisions\W+600000", pucks)
    assert "None" not in door + ethogym("train SwarmMapping --agent neuro --help")


def test_help_and_list_show_both_trainers_of_one_name(ethogym):
    text = ethogym("train FuzzyNavigation --agent fuzzy --help")
    assert "--population" in text
    assert "--inputs" in text
    assert "fuzzy --from" in ethogym("list FuzzyNavigation")


def widest(text):
    return max(map(len, text.splitlines()))


def test_every_help_and_list_fits_100_columns(ethogym):
    commands = ["--help", "list", *(f"list {task}" for task in TASKS)]
    commands += [f"{name} --help" for name in typer.main.get_command(app).commands]
    commands += [f"reproduce {name} --help" for name in ("clustering", "door", "fuzzy", "mapping")]
    commands += [
        f"train {task} --agent {trainer} --help"
        for task in TASKS
        for trainer in entries_for(task, TrainerEntry)
    ]
    assert [command for command in commands if widest(ethogym(command)) > 100] == []


@pytest.mark.parametrize(
    "command",
    [
        "bench --task SwarmMapping --agent random --agent neuro --episodes 2 --steps 9 --workers 1",
        "speed --task DoorPassing --only batches --only interfaces --seconds 0.01 --steps 2",
        "soak --task DoorPassing --total-steps 8 --resets 0 --worlds 4",
        "reproduce door --episodes 2 --steps 5",
    ],
)
def test_tables_of_results_fit_100_columns_and_lose_no_word(ethogym, command):
    printed = ethogym(f"{command} --out out")
    assert widest(printed) <= 100
    (page,) = Path("out").glob("*.md")
    rows = [line for line in page.read_text().splitlines() if line.startswith("| ")]
    assert set(" ".join(rows).replace("|", " ").split()) <= set(printed.split())


def test_each_version_of_an_id_trains_into_its_own_folder(ethogym, own_ids, monkeypatch):
    register_task(replace(find_task("DoorPassing"), id="ethogym/DoorPassing-v1"))
    monkeypatch.setattr("ethogym.controllers.rl.training.train", lambda *given: given[-1])
    for task, folder in ("DoorPassing-v0", "doorpassing"), ("DoorPassing-v1", "doorpassing-v1"):
        assert f"Saved {Path('runs', folder)}-ppo." in ethogym(f"train {task} --agent ppo")


def test_our_warnings_are_plain_in_workers_too_and_those_of_other_code_are_not(tmp_path):
    (tmp_path / "loud.py").write_text(LOUD_AGENT)
    # Grey 205 is a doubtful floor, and the far end of this hall is too far for the time limit.
    greys = np.pad(np.full((6, 600), 205, np.uint8), 1)
    Image.fromarray(greys).save(tmp_path / "hall.png")
    # pytest takes over the warnings of its own process. This is the script that pip installs.
    script = "from ethogym.cli import main\nif __name__ == '__main__':\n    main()"
    (tmp_path / "command.py").write_text(script)
    flags = "--layout hall.png --resolution 0.5 --workers 2 --agent random --agent loud:make"
    command = [sys.executable, "command.py", "bench", "--task", "FuzzyNavigation", *flags.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stderr.count("Warning: hall.png: grey 205") >= 2
    assert re.search(r"^Warning: .*time limit", done.stderr, re.MULTILINE)
    assert re.findall(r"\w+\.py:\d+: \w+: .*", done.stderr) == ["loud.py:4: UserWarning: Mine"]
