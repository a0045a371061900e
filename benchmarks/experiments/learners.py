"""Train the shipped learners with three seeds each, and measure what their ingredients add."""

import csv
import json
import shutil
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...controllers.core.entries import AgentEntry, TrainerEntry
from ...controllers.core.saved import read_agent
from ...controllers.registry import entries_for, find_entry
from ...controllers.rl.catalog import RANKS, file_name, trained_on
from ...controllers.rl.tuned import FINE_TUNING, TUNED
from ...envs.core.registry import find_task, load
from ...runtime.plots import new_figure, save_figure
from ...runtime.workers import Workers
from ...utils.errors import InputError, suggest
from ...utils.files import write_text
from ...utils.settings import Settings, setting
from ..tables import Table
from ._shared import write_tables

_LEARNERS, _INGREDIENTS = ("ppo", "imitation", "dqn"), "ingredients"
_NO_PLANNER = {"features": ("scan", "body", "trail")}
# A task, a learner, what it goes without, and the flags that do so.
_WITHOUT: list[tuple[str, str, str, dict[str, Any]]] = [
    ("DoorPassing", "ppo", "the curriculum", {"curriculum": "off", "steps": 200}),
    ("FuzzyNavigation", "ppo", "`trail`", {"features": ("scan", "body")}),
    ("SwarmMapping", "ppo", "features", {"features": ("raw",)}),
    ("SwarmMapping", "ppo", "the score as its reward", {"reward": "task"}),
    ("PuckClustering", "ppo", "`traces`", {"features": ("raw",)}),
    ("PuckClustering", "imitation", "`traces`", {"features": ("raw",)}),
    ("LidarNavigation", "ppo", "features", {"features": ("raw",)}),
    ("LidarNavigation", "ppo", "the collision cost", {"collision_cost": 0}),
    ("DoorPassing", "imitation", "DAgger", {"rounds": 1, "episodes": 384, "updates": 3600}),
    ("SwarmMapping", "imitation", "DAgger", {"rounds": 1, "episodes": 48, "updates": 3600}),
    ("DoorMaze", "imitation", "the planner", _NO_PLANNER),
    ("SwarmExploration", "imitation", "the planner", {"features": ("body", "map")}),
    ("LidarNavigation", "imitation", "the planner", _NO_PLANNER),
]


@dataclass(frozen=True)
class ExperimentSettings(Settings):
    """The flags of `ethogym reproduce learners`."""

    tasks: tuple[str, ...] = setting((), "The ids to train on; by default all.")
    parts: tuple[str, ...] = setting((), "Of ppo, imitation, dqn and ingredients; by default all.")
    workers: int | None = setting(None, "Local processes. By default, one per core.", 1, 1024)


class _Run(NamedTuple):
    """One `ethogym train`."""

    task: str
    trainer: str
    flags: dict[str, Any]
    folder: Path

    @property
    def agent(self) -> Path:
        return self.folder / "agent.npz"

    @property
    def score(self) -> float:
        return float(read_agent(self.agent).header["validation"]["score"])

    @property
    def seconds(self) -> float:
        return float(json.loads((self.folder / "cost.json").read_text())["seconds"])


def _recipe(task: str, learner: str, seed: int, out: Path) -> list[_Run]:
    """Return the runs, in order, of which the last gives the shipped agent."""
    folder = out / find_task(task).name / f"{learner}-{seed}"
    first = _Run(task, learner, {"seed": seed}, folder)
    if learner != "imitation" or task not in FINE_TUNING:
        return [first]
    flags = {"seed": seed, "init": str(first.agent)}
    return [first, _Run(task, "ppo", flags, folder.with_name(f"fine-tuned-{seed}"))]


def _train(runs: list[_Run]) -> None:
    for task, name, flags, folder in runs:
        trainer, given = find_entry(task, name, TrainerEntry), dict(flags)
        arguments = {"reward": given.pop("reward")} if "reward" in given else {}
        settings = load(trainer.settings)(**given, threads=1)
        described, cost = repr(settings.tuned_for(task)), folder / "cost.json"
        if not cost.exists() or json.loads(cost.read_text())["settings"] != described:
            began = time.process_time()
            load(trainer.run)(task, arguments, settings, folder)
            seconds = time.process_time() - began
            write_text(cost, json.dumps({"settings": described, "seconds": seconds}))


def run(settings: ExperimentSettings, out: Path) -> None:
    """Write `results.md`, `curves.png`, and the agents in `trained/`. Finished runs are kept."""
    known = (*_LEARNERS, _INGREDIENTS)
    parts = [part.lower() for part in settings.parts] or known
    for part in set(parts) - set(known):
        raise InputError(f"There is no part {part!r}. {suggest(part, known)}")
    tasks = [find_task(task).id for task in settings.tasks or TUNED["ppo"]]
    tasks = list(dict.fromkeys(map(trained_on, tasks)))
    recipes = {
        (task, name): [_recipe(task, name, seed, out) for seed in range(len(RANKS))]
        for task in tasks
        for name in _LEARNERS
        if name in parts and name in entries_for(task, AgentEntry)
    }
    trials = []
    for name, learner, without, flags in _WITHOUT if _INGREDIENTS in parts else ():
        if (task := find_task(name).id) in tasks:
            words = without.replace("`", "").replace(" ", "-").lower()
            trial = _Run(task, learner, flags, out / name / f"{learner}-without-{words}")
            trials.append((without, _recipe(task, learner, 0, out)[0], trial))
    with Workers(settings.workers) as pool:
        # The trials share runs with the recipes, so they go after them.
        firsts = {whole.folder: [whole] for _, whole, _ in trials}
        later = [*firsts.values(), *([trial] for *_, trial in trials)]
        pool.gather("Runs", _train, [runs for seeds in recipes.values() for runs in seeds])
        pool.gather("Runs", _train, later)
    rows = [
        [find_task(run.task).name, run.trainer, without, f"{run.score:.2f}", f"{trial.score:.2f}"]
        for without, run, trial in trials
    ]
    header = ["Id", "Trainer", "Ingredient", "With", "Without"]
    table = Table("Ingredients, with seed 0", header, rows)
    write_tables(out, "Learners: validation scores", _collect(recipes, out / "trained"), table)
    _plot(recipes, out / "curves.png")


def _collect(recipes: dict[tuple[str, str], list[list[_Run]]], folder: Path) -> Table:
    """Copy each recipe's agents to the names that the package has for them."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for (task, name), seeds in recipes.items():
        ranked = sorted((runs[-1] for runs in seeds), key=lambda last: last.score)
        for rank, last in zip(RANKS, ranked, strict=True):
            shutil.copyfile(last.agent, folder / file_name(task, name, rank))
        scores = [", ".join(f"{runs[k].score:.2f}" for runs in seeds) for k in (-1, 0)]
        minutes = max(sum(one.seconds for one in runs) for runs in seeds) / 60
        before = scores[1] if len(seeds[0]) > 1 else ""
        rows.append([find_task(task).name, name, scores[0], before, f"{minutes:.1f}"])
    header = ["Id", "Agent", "Seeds 0, 1 and 2", "Before fine-tuning", "Minutes, at most"]
    return Table("The recipes", header, rows)


def _plot(recipes: dict[tuple[str, str], list[list[_Run]]], path: Path) -> None:
    tasks = list(dict.fromkeys(task for task, _ in recipes))
    figure = new_figure(15, 6)
    panels = dict(zip(tasks, figure.subplots(2, 5).flat, strict=False))
    for (task, name), seeds in recipes.items():
        axes, colour = panels[task], f"C{_LEARNERS.index(name)}"
        axes.set(title=find_task(task).name, xlabel="Million decisions", ylim=(0, 1))
        for seed, runs in enumerate(seeds):
            if (curve := runs[-1].folder / "curve.csv").exists():
                points = list(csv.DictReader(curve.read_text().splitlines()))
                decisions = [float(point["decisions"]) / 1e6 for point in points]
                scores = [float(point["mean_score"]) for point in points]
                axes.plot(decisions, scores, colour, lw=1, label=None if seed else name)
                axes.legend(loc="lower right")
    figure.supylabel("Score of the training episodes")
    save_figure(figure, path)
