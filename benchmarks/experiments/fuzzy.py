"""Evolve the fuzzy robot's blender on three simple plans, and test it on three complex ones.

This is section 5 of Martínez Barberá and Gómez Skarmeta, with the parameters of its Table 1.
"""

import itertools
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from ...controllers.evolution.history import History
from ...controllers.fuzzy.training import AGENT_FILE, FuzzySettings, evolve_blender
from ...controllers.registry import build_agent
from ...runtime.plots import new_figure, save_figure
from ...runtime.progress import tracked
from ...utils.settings import Settings, setting
from ..statistics import bootstrap, proportion
from ..tables import Table
from ._shared import Claim, evaluation_rollout, write_results

SIMPLE_PLANS = ("wall", "doorway", "slalom")
COMPLEX_PLANS = ("trap", "rooms", "maze")
WRITTEN, LEARNED = "Listing 4", "learned"

_PAPER = FuzzySettings(preset="paper")
_SMOOTHED_OVER = 25
# What we take "achieves its task" and "fairly straight" to mean.
_RELIABLE, _STRAIGHT = 0.9, 0.8


@dataclass(frozen=True)
class ExperimentSettings(Settings):
    """The size of the experiment."""

    generations: int = setting(_PAPER.generations, "Generations of 8 rule bases.", 1, 1e6)
    mode: Literal["tuning", "discovery"] = setting(
        "tuning", "Or discovery, to start from random rules."
    )
    episodes: int = setting(30, "Test episodes for each plan and blender.", 2, 1000)
    seed: int = setting(0, "Seed of the evolution.", 0)
    workers: int | None = setting(None, "Local processes. By default, one per core.", 1, 1024)


class _Trial(NamedTuple):
    """One blender's episodes on one plan, and the world and path of the first."""

    results: np.ndarray
    world: Any
    path: np.ndarray


_Trials = dict[tuple[str, str], _Trial]


def run(settings: ExperimentSettings, out: Path) -> None:
    """Write the learned program, the plots and results.md."""
    chosen = {name: value for name, value in vars(settings).items() if name != "episodes"}
    history = evolve_blender({}, FuzzySettings(preset="paper", **chosen), out).history
    agents = {WRITTEN: "fuzzy", LEARNED: str(out / AGENT_FILE)}
    pairs = tracked("Testing", itertools.product(SIMPLE_PLANS + COMPLEX_PLANS, agents))
    trials = {(plan, it): _evaluate(plan, agents[it], settings.episodes) for plan, it in pairs}
    _plot_fitness(history, out / "fitness.png")
    _plot_paths(trials, out / "paths.png")
    write_results(out, "Fuzzy behaviours", _claims(trials), _scores(trials))


def _evaluate(plan: str, agent: str, episodes: int) -> _Trial:
    """The simple plans keep the timeout of training. The others need the task's longer one."""
    limits = ("max_episode_steps", "fitness_timeout") if plan in SIMPLE_PLANS else ()
    arguments: dict[str, Any] = dict.fromkeys(limits, _PAPER.steps)
    task, build = "ethogym/FuzzyNavigation-v0", partial(build_agent, agent)
    rollout = evaluation_rollout(task, build, episodes, layout=plan, **arguments)
    batch = rollout.batch
    path = [batch.poses()[0, 0, :2]]
    results = rollout.finish(lambda _: path.append(batch.poses()[0, 0, :2]))
    return _Trial(results, batch.world(0), np.array(path))


def _claims(trials: _Trials) -> list[Claim]:
    def pooled(plans: tuple[str, ...], blender: str) -> np.ndarray:
        return np.concatenate([trials[plan, blender].results for plan in plans])

    written, learned = pooled(SIMPLE_PLANS, WRITTEN), pooled(SIMPLE_PLANS, LEARNED)
    tested = pooled(COMPLEX_PLANS, LEARNED)
    delivers, generalises = proportion(written["is_success"]), proportion(tested["is_success"])
    collides = proportion(written["collisions"] > 0)
    before = bootstrap(np.mean, written["paper_fitness"])
    gain = bootstrap(np.mean, learned["paper_fitness"] - written["paper_fitness"])
    spl = bootstrap(np.mean, tested["spl"])
    return [
        Claim("Listing 4 does not deliver", "fails", f"{delivers:.0%} deliver", not delivers.value),
        Claim("Listing 4 does not collide", "none", f"{collides:.0%} collide", not collides.value),
        Claim("Its fitness is negative", "below 0", f"{before:.0f}", before.high < 0),
        Claim("Evolution raises fitness", "to above 0", f"by {gain:.0f}", gain.low > 0),
        Claim(
            "The result delivers on complex plans",
            "in both shown",
            f"{generalises:.0%}",
            generalises.value >= _RELIABLE,
        ),
        Claim("Its paths are fairly straight", "by eye", f"SPL {spl:.2f}", spl.value >= _STRAIGHT),
    ]


def _scores(trials: _Trials) -> Table:
    rows = [
        [
            plan,
            blender,
            f"{results['is_success'].mean():.0%}",
            f"{results['collisions'].mean():.2f}",
            f"{results['steps'].mean():.0f}",
            f"{bootstrap(np.mean, results['paper_fitness']):.0f}",
        ]
        for (plan, blender), (results, _, _) in trials.items()
    ]
    header = ["Plan", "Blender", "Delivered", "Collisions", "Steps", "Paper fitness (95% interval)"]
    return Table("Means of the test episodes", header, rows)


def _plot_fitness(history: History, path: Path) -> None:
    """Each generation meets other episodes, so the trend shows only in a moving mean."""
    figure = new_figure(7, 3.6)
    axes = figure.subplots()
    generations = np.arange(1, len(history.fitness) + 1)
    for label, fitness, colour in (("best", history.best, "C0"), ("mean", history.mean, "C1")):
        smooth = [fitness[max(end - _SMOOTHED_OVER, 0) : end].mean() for end in generations]
        axes.plot(generations, fitness, color=colour, alpha=0.25, linewidth=0.6)
        axes.plot(generations, smooth, color=colour, label=label)
    axes.set(xlabel="Generation", ylabel="Paper fitness of an episode")
    axes.legend(title=f"Means of {_SMOOTHED_OVER} generations", loc="lower right", ncols=2)
    axes.grid(alpha=0.3)
    save_figure(figure, path)


def _plot_paths(trials: _Trials, path: Path) -> None:
    figure = new_figure(11, 6.1)
    for axes, plan in zip(figure.subplots(2, 3).flat, SIMPLE_PLANS + COMPLEX_PLANS, strict=True):
        _draw_plan(axes, trials[plan, LEARNED].world)
        axes.set_title(f"{plan} ({'learning' if plan in SIMPLE_PLANS else 'test'})")
        for blender, colour, width in ((WRITTEN, "C1", 1), (LEARNED, "C0", 1.6)):
            axes.plot(*trials[plan, blender].path.T, color=colour, linewidth=width, label=blender)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save_figure(figure, path)


def _draw_plan(axes: Any, world: Any) -> None:
    x0, y0, x1, y1 = world.layout.bounds
    for solid in world.layout.solids:
        axes.fill(*solid.T, color="0.3")
    axes.plot(*world["targets"][1], "ks", label="home", zorder=3)
    axes.plot(*world["targets"][0], "C2o", label="goal", zorder=3)
    axes.set(xlim=(x0, x1), ylim=(y0, y1), aspect="equal", xticks=[], yticks=[])
