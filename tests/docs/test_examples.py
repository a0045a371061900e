"""Each page's examples, run in order in an empty folder, as its reader would."""

import contextlib
import itertools
import pkgutil
import re
import runpy
import shlex
import subprocess
import sys
from unittest import mock

import pytest
import typer

import ethogym
from ethogym.benchmarks import experiments
from ethogym.cli import app
from ethogym.controllers import bg
from ethogym.controllers.core.entries import TrainerEntry
from ethogym.controllers.registry import all_entries
from ethogym.envs.core.registry import TASKS
from ethogym.envs.robots.presets import find_robot

COMMAND = typer.main.get_command(app)
PLACEHOLDERS = {"TASK": "DoorPassing", "NAME": "ppo", "S": "1"}

# Each line is parsed as it stands. It then runs with these flags added, which make it short.
_EVOLUTION = "--generations 1 --population 4 --episodes 1 --validation-episodes 1 --workers 1"
_LEARNING = "--decisions 64 --worlds 2 --n-steps 4 --batch-size 8 --validation-episodes 0"
SHORT = {
    "list": "",
    "map": "",
    "export": "",
    "fit": "",
    "collect": "--episodes 2 --steps 20",
    "report": "",
    "watch": "--no-window --steps 3 --episodes 1",
    "watch --record": "--no-window --steps 80 --episodes 3",
    "watch .npz": "--no-window",
    "bench": "--steps 3 --episodes 1 --workers 1",
    "train": f"{_EVOLUTION} --steps 5",
    "train --from": "--rules 2 --tries 1",
    "train fuzzy --teacher": "--rounds 1 --episodes 2 --tries 1 --validation-episodes 1",
    "train imitation": "--rounds 1 --episodes 2 --steps 20 --updates 2 --validation-episodes 0",
    **{f"train {algorithm}": _LEARNING for algorithm in ("ppo", "sac", "dqn")},
}
# These are only parsed. They take minutes, or need a cluster or a bag, and have tests of their own.
NOT_RUN = {"reproduce", "speed", "soak", "--scheduler", "my_bag"}
WITH_PROGRAMS = ("libraries.md", "drivers.md")


def saved(block, folder):
    """Save a block whose paragraph says to, and tell whether it did."""
    if name := re.search(r"Save (?:this|it) as\s`([\w.-]+)`", block.introduction):
        (folder / name[1]).write_text(block.code, encoding="utf-8")
    return bool(name)


def test_python_blocks_run(page, folder):
    """In full, as one script whose lines have the page's numbers. `py` needs another's cluster."""
    script = ""
    for block in page.blocks:
        assert block.language in ("python", "py", "sh", "bg", "yaml", "text"), block.line
        if block.language == "py":
            compile(block.code, page.path.name, "exec")
        if not saved(block, folder) and block.language == "python":
            script += "\n" * (block.line - script.count("\n")) + block.code
    if script:
        (folder / "page.py").write_text(script, encoding="utf-8")
        # The ids are registered here already, but the reader's are not.
        assert re.search(r"^(import|from) ethogym", script, re.MULTILINE)
        runpy.run_path("page.py", run_name="__main__")


def test_bg_and_yaml_blocks_load(page, folder):
    for block in page.blocks:
        if block.language == "bg":
            bg.parse("\n" * block.line + block.code, file=page.path.name)
        elif block.language == "yaml" and "n_timesteps:" not in block.code:
            (folder / "plan.yaml").write_text(block.code, encoding="utf-8")
            (find_robot if "axle:" in block.code else ethogym.load_layout)("plan.yaml")


def run(words):
    assert not COMMAND.main(words, "ethogym", standalone_mode=False), words


def parse(words):
    """Check a line's flags and values, and do none of its work."""
    name, *rest = words
    if name not in ("train", "reproduce"):
        COMMAND.commands[name].make_context(name, rest)
        return
    # These two read their flags only once they know the trainer or the experiment.
    work = {entry.run for task in TASKS for entry in all_entries(task, TrainerEntry)}
    modules = pkgutil.iter_modules(experiments.__path__)
    work |= {f"{experiments.__name__}.{m.name}:run" for m in modules if m.name[0] != "_"}
    # All are imported first, or one that imports another's function would keep the mock.
    names = {tuple(re.match(r"(.*):(\w+)", it).groups()) for it in work}
    targets = [(pkgutil.resolve_name(module), name) for module, name in names]
    with contextlib.ExitStack() as stack:
        for module, function in targets:
            stack.enter_context(mock.patch.object(module, function))
        run(words)


def shortened(words):
    """An agent stands in for the keyboard of `play`."""
    name, *rest = ["watch", *words[1:]] if words[0] == "play" else words
    kinds = [*map(" ".join, itertools.pairwise(rest)), "imitation" * ("imitation" in rest), *rest]
    kinds += [word[-4:] for word in rest[:1]]
    flags = next((SHORT[f"{name} {k}"] for k in kinds if f"{name} {k}" in SHORT), SHORT[name])
    return [name, *rest, *flags.split()]


def test_commands_run(page, folder):
    for block in page.blocks:
        if not saved(block, folder) and block.language == "bg" and (folder / "mine.bg").exists():
            # The tutorial's reader goes on working in one file.
            (folder / "mine.bg").write_text(block.code, encoding="utf-8")
        for line in block.code.replace("\\\n", " ").splitlines() if block.language == "sh" else ():
            program, *words = shlex.split(line, comments=True) or [""]
            if program == "python" and words[0] == "-c":
                exec(words[1], {})
            elif program == "python" and page.path.name in WITH_PROGRAMS:
                subprocess.run([sys.executable, *words], check=True)
            elif program == "ethogym":
                filled = [PLACEHOLDERS.get(word, word) for word in words]
                parse(filled)
                if filled == words and not NOT_RUN & set(words):
                    run(shortened(words))
    for span in page.spans:
        # A command in a sentence, unless it has capitals or dots for the reader to fill in.
        is_command = span.type == "code_inline" and re.match(r"ethogym \S+ ", span.content)
        if is_command and not re.search(r"\b[A-Z]{2,}\b|\.\.\.", span.content):
            parse(shlex.split(span.content)[1:])


@pytest.mark.parametrize(
    "line",
    [
        "watch DoorPassing --agnet immune",
        "bench --episodes many",
        "train DoorPassing --agent ppo --generations 3",
        "reproduce door --episodes 0",
        "wach DoorPassing",
    ],
)
def test_a_wrong_line_would_be_noticed(line):
    with pytest.raises(Exception, match=r"agnet|integer|generations|episodes must|wach"):
        parse(line.split())


def test_the_example_in_another_simulator_is_short(manual):
    example = next(block for block in manual["docs/drivers.md"].blocks if "irsim" in block.code)
    assert len(example.code.splitlines()) < 60


def test_the_own_task_is_short_and_uses_public_names_only(manual):
    example = manual["docs/own-task.md"].blocks[0].code
    assert len(example.splitlines()) < 80
    assert re.findall(r".*import.*", example) == [
        "import numpy as np",
        "from ethogym import custom",
    ]
    assert "._" not in example
