"""The public surface, against the listing of all that has been promised. See docs/stability.md.

Run this file as a script to add new names to the listing. It never takes one out.
"""

import dataclasses
import importlib
import inspect
import pkgutil
import re
import typing
from pathlib import Path
from unittest import mock

import gymnasium as gym
import pytest
import typer

import ethogym
from ethogym import custom
from ethogym.benchmarks import experiments
from ethogym.benchmarks.suite.running import Results
from ethogym.benchmarks.suite.suites import SUITES
from ethogym.cli import app
from ethogym.cli.options import flag_of
from ethogym.controllers import bg, evolution
from ethogym.controllers.core.agent import Agent
from ethogym.controllers.core.entries import AgentEntry, TrainerEntry
from ethogym.controllers.registry import all_entries, build_agent
from ethogym.envs.core.batch import Batch
from ethogym.envs.core.registry import NAMESPACE, TASKS, load
from ethogym.envs.maps.layout import Layout
from ethogym.envs.render.canvas import Canvas
from ethogym.utils.settings import Settings

LISTING = Path(__file__).with_name("public_surface.txt")
PAGE = Path(__file__).parents[1] / "docs" / "stability.md"
MODULES = ("ethogym", "ethogym.custom", "ethogym.controllers.bg", "ethogym.controllers.evolution")
# Users are handed these, so their constructors are private.
HANDED_OUT = ("BGError", "InputError", "Optimiser", "Program", "Task", "World", "Worlds")


def parameters(name, function):
    """Give each parameter a line, so that a new one changes no line that is there."""
    yield name
    listed = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(listed):
        place = "keyword" if parameter.kind >= parameter.KEYWORD_ONLY else f"position {position}"
        text = str(parameter.replace(annotation=parameter.empty))
        yield f"{name}({text}), {place}"
        # A parameter that was required may since have been given a default.
        if (required := f"{name}({parameter.name}), {place}") in promised_surface():
            yield required


def members(name, owner, names):
    fields = getattr(owner, "__annotations__", {})
    for member in names.split():
        value = fields[member] if member in fields else getattr(owner, member)
        is_method = inspect.isroutine(value)
        yield from parameters(f"{name}.{member}", value) if is_method else [f"{name}.{member}"]


def python_names():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, full_name = getattr(module, name), f"{module.__name__}.{name}"
            is_called = callable(value) and name not in HANDED_OUT
            yield from parameters(full_name, value) if is_called else [full_name]


def returned_objects():
    door, pucks = gym.make("ethogym/DoorPassing-v0"), gym.make("ethogym/PuckClustering-v0")
    layout = Layout("square", [[(0, 0), (1, 0), (1, 1), (0, 1)]])
    yield from members("env.unwrapped", type(door.unwrapped), "readings poses layout")
    yield from members("env.unwrapped", door.unwrapped, "panels")
    yield from members("agent", Agent, "predict panels")
    yield from members("door immune", ethogym.make_agent("immune", door), "paratope idiotope save")
    yield from members("puck immune", ethogym.make_agent("immune", pucks), "antibodies")
    yield from members("lidar driver", ethogym.make_driver("random"), "step reset status")
    yield from members(
        "driver", ethogym.make_driver("random", task="DoorMaze"), "step reset status"
    )
    yield from members("layout", layout, "name bounds is_free")
    yield from members("results", Results, "folder episodes failures")
    for line in members("canvas", Canvas, "line polygon box disc text"):
        if not re.search("outline|anchor", line):  # These two, and the default looks, are private.
            yield re.sub(r"=.*\), ", "=...), ", line)
    yield from members("Program", bg.Program, "step reset")
    yield from members("BGError", bg.BGError("a.bg", 1, 1, ""), "file line column cause")
    yield from members("evolved", evolution.loop.Outcome, "champion fitness")
    yield from members("Optimiser", evolution.Optimiser, "ask tell")
    yield from members("Task", custom.Task, "begin step observe draw metrics robot n_robots")
    yield from members("Task", custom.Task, "layout sensors rewards episode_score")
    yield from members("World", custom.World, "positions headings free_point place")
    yield from members("Worlds", custom.Worlds, "positions last_positions headings actions")
    yield from members("Worlds", custom.Worlds, "collisions steps reading relative in_sight where")


def settings(prefix, settings_type, spelt=str):
    hints = typing.get_type_hints(settings_type)
    for field in dataclasses.fields(settings_type):
        yield f"{prefix} {spelt(field.name)}"
        if typing.get_origin(hints[field.name]) is typing.Literal:
            choices = typing.get_args(hints[field.name])
            yield from (f"{prefix} {spelt(field.name)} {choice}" for choice in choices)


def settings_of_agent(name, spec):
    """Return the settings against which an agent first checks its arguments."""
    original = Settings.from_arguments.__func__
    with mock.patch.object(
        Settings, "from_arguments", classmethod(spy := mock.Mock(wraps=original))
    ):
        build_agent(name, spec)
    return spy.call_args_list[0].args[0]


def own_ids():
    return [task for task in TASKS if task.startswith(f"{NAMESPACE}/")]


def tasks_and_agents():
    for task in own_ids():
        batch = Batch(task, 1)
        yield f"{task} lasts {batch.max_steps} steps, with actions {batch.agent_spec.robot_actions}"
        yield from settings(f"{task} argument", type(batch.settings))
        yield from (f"{task} default {k}={v!r}" for k, v in vars(batch.settings).items())
        yield from (f"{task} info {key}" for key in batch.info_keys)
        for name, at in batch.agent_spec.sensors.slices.items():
            yield f"{task} sensor {name} in columns {at.start}:{at.stop}"
        for agent in all_entries(task, AgentEntry):
            yield f"{task} agent {agent.name}"
            arguments = settings_of_agent(agent.name, batch.agent_spec)
            yield from settings(f"{task} agent {agent.name} argument", arguments)


def commands():
    yield from (f"ethogym {flag.opts[0]}" for flag in typer.main.get_command(app).params)
    for name, command in typer.main.get_command(app).commands.items():
        yield f"ethogym {name}"
        for parameter in command.params:
            for word in (*parameter.opts, *parameter.secondary_opts):
                yield f"ethogym {name} {word if word.startswith('-') else word.upper()}"
    yield from (f"ethogym bench --suite {suite.name}" for suite in SUITES)
    for task in own_ids():
        for trainer in all_entries(task, TrainerEntry):
            words = f"--agent {trainer.name} {trainer.flag or ''}".strip()
            yield f"ethogym train {task if trainer.tasks else 'TASK'} {words}"
            yield from settings(f"ethogym train {words} with", load(trainer.settings), flag_of)
    for module in pkgutil.iter_modules(experiments.__path__):
        if not module.name.startswith("_"):
            flags = load(f"{experiments.__name__}.{module.name}:ExperimentSettings")
            yield from settings(f"ethogym reproduce {module.name}", flags, flag_of)


def files():
    root = Path(ethogym.__path__[0])
    paths = (
        "controllers/fuzzy/fuzzy.bg",
        "controllers/fuzzy/lidar.bg",
        "controllers/teaching/wall-follower.bg",
    )
    return [f"file {path}" for path in paths if (root / path).is_file()]


def present_surface():
    return {*files(), *python_names(), *returned_objects(), *tasks_and_agents(), *commands()}


def promised_surface():
    return set(LISTING.read_text(encoding="utf-8").splitlines())


@pytest.fixture(scope="module")
def surface():
    return present_surface()


def test_nothing_that_was_promised_is_gone_or_changed(surface):
    assert sorted(promised_surface() - surface) == []


def test_nothing_becomes_public_by_accident(surface):
    assert sorted(surface - promised_surface()) == [], f"If it is meant, run: python {__file__}"


def test_the_page_names_every_export_command_and_id():
    words = set(re.findall(r"[\w-]+", " ".join(re.findall("`(.*?)`", PAGE.read_text("utf-8")))))
    names = {name for module in MODULES for name in importlib.import_module(module).__all__}
    names |= {*typer.main.get_command(app).commands, *(task.split("/")[1] for task in own_ids())}
    assert sorted(names - words) == []


if __name__ == "__main__":
    lines = sorted(promised_surface() | present_surface())
    LISTING.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
