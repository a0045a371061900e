"""Guo, Liu and Cui's door: the immune network against a random choice of behaviours."""

import itertools
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ...controllers.core.rollout import Rollout
from ...controllers.immune.catalog import DOOR_WEIGHTS_NO_IDIOTYPIC
from ...controllers.immune.door import DoorNetwork, RandomAntibody
from ...controllers.registry import build_agent
from ...envs.sim.chassis import STEP_SECONDS
from ...runtime.plots import new_figure, save_figure
from ...runtime.progress import tracked
from ...utils.settings import Settings, setting
from ..statistics import Estimate, bootstrap, proportion
from ..tables import Table
from ._shared import AgentBuilder, Claim, evaluation_rollout, write_results

LAYOUTS = ("room", "decoys")
IMMUNE, RANDOM = "immune", "random-antibody"
RETRAINED = "idiotypic terms off, retrained"
AGENTS: dict[str, AgentBuilder] = {
    IMMUNE: partial(build_agent, IMMUNE),
    "idiotypic terms off": partial(build_agent, IMMUNE, idiotypic=False),
    RETRAINED: partial(build_agent, DOOR_WEIGHTS_NO_IDIOTYPIC),
    "reinforcement off": partial(build_agent, IMMUNE, reward=0, penalty=0),
    "designed maps": DoorNetwork,
    RANDOM: RandomAntibody,
}
_PAPER_TIME_RATIO = 17 / 25
_PATHS_SHOWN = 4

Results = dict[str, dict[str, np.ndarray]]
"""The last results of each episode, by layout and agent."""


@dataclass(frozen=True)
class ExperimentSettings(Settings):
    """The flags of `ethogym reproduce door`."""

    episodes: int = setting(200, "Episodes per agent and layout. The paper has 10.", 2, 10_000)
    steps: int = setting(10_000, "The time limit in steps. The paper has 10,000.", 1, 1e6)


def run(settings: ExperimentSettings, out: Path) -> None:
    """Write `results.md`, `times.png` and `paths.png`."""
    results: Results = {layout: {} for layout in LAYOUTS}
    for layout, name in tracked("Passing the door", itertools.product(LAYOUTS, AGENTS)):
        results[layout][name] = _rollout(name, layout, settings.episodes, settings).finish()
    tables = [_scores_table(layout, results[layout]) for layout in LAYOUTS]
    seconds = settings.steps * STEP_SECONDS
    title = f"Door passing: {settings.episodes} episodes of one pass in {seconds:g} s"
    write_results(out, title, claims(results["room"]), *tables)
    _plot_times(results, out / "times.png")
    _plot_paths(settings, out / "paths.png")


def _rollout(name: str, layout: str, episodes: int, settings: ExperimentSettings) -> Rollout:
    arguments = {"max_episode_steps": settings.steps, "layout": layout, "passes": 1}
    return evaluation_rollout("ethogym/DoorPassing-v0", AGENTS[name], episodes, **arguments)


def _times(episodes: np.ndarray) -> np.ndarray:
    """Without a pass, `first_pass_time` is only the time limit."""
    return np.where(episodes["is_success"], episodes["first_pass_time"], np.nan)


def _mean_time(times: np.ndarray, axis: int) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.nansum(times, axis) / np.isfinite(times).sum(axis)


def _time_ratio(one: np.ndarray, other: np.ndarray) -> Estimate:
    return bootstrap(
        lambda a, b, axis: _mean_time(a, axis) / _mean_time(b, axis), _times(one), _times(other)
    )


def claims(room: dict[str, np.ndarray]) -> list[Claim]:
    """Judge the paper's claims by each agent's episodes in its room."""
    immune, at_random = room[IMMUNE], room[RANDOM]
    success, clean = proportion(immune["is_success"]), proportion(immune["collisions"] == 0)
    ratio = _time_ratio(immune, at_random)
    extra = bootstrap(np.mean, at_random["collisions"] - immune["collisions"])
    return [
        Claim("The network passes the door", "10 runs", f"{success:.1%}", success.value >= 0.98),
        Claim("It has no collision", "10 of 10 runs", f"{clean:.1%}", clean.value >= 0.95),
        Claim(
            "Its mean time over that of random choice",
            f"{_PAPER_TIME_RATIO:.2f} (17 against 25 min)",
            f"{ratio:.2f}",
            None if np.isnan(ratio.value) else ratio.high <= _PAPER_TIME_RATIO,
        ),
        Claim("Random choice has more collisions a run", "0.7 more", f"{extra:.1f}", extra.low > 0),
        Claim(
            "Its mean time over that of a network retrained without idiotypic terms",
            "not tested",
            f"{_time_ratio(immune, room[RETRAINED]):.2f}",
            None,
        ),
    ]


def _scores_table(layout: str, by_agent: dict[str, np.ndarray]) -> Table:
    rows = [
        [
            name,
            f"{proportion(episodes['is_success']):.1%}",
            f"{proportion(episodes['collisions'] == 0):.1%}",
            f"{bootstrap(_mean_time, _times(episodes)):.1f}",
            f"{bootstrap(np.mean, episodes['paper_fitness']):.3f}",
        ]
        for name, episodes in by_agent.items()
    ]
    header = ["Agent", "Success", "No collision", "Mean time of a success (s)", "Paper's fitness"]
    return Table(f"Layout {layout}, with 95% intervals", header, rows)


def _plot_times(results: Results, path: Path) -> None:
    figure = new_figure(9, 4)
    for axes, layout in zip(figure.subplots(1, 2, sharey=True), LAYOUTS, strict=True):
        end = max(episodes["first_pass_time"].max() for episodes in results[layout].values())
        for name, episodes in results[layout].items():
            times = np.sort(episodes["first_pass_time"][episodes["is_success"]])
            shares = 100 * np.arange(len(times) + 1) / len(episodes)
            width = 2.2 if name in (IMMUNE, RANDOM) else 1.0
            axes.stairs(shares, [0, *times, end], baseline=None, label=name, linewidth=width)
        axes.set(title=layout, xlabel="Time (s)", xscale="log", xlim=(min(1, end / 2), end))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("Episodes through the door (%)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    save_figure(figure, path)


def _plot_paths(settings: ExperimentSettings, path: Path) -> None:
    """Draw the first episodes, as the paper's figures 5 to 7 do."""
    figure = new_figure(9, 5)
    for row, layout in zip(figure.subplots(len(LAYOUTS), _PATHS_SHOWN), LAYOUTS, strict=True):
        for name, colour in ((RANDOM, "C1"), (IMMUNE, "C0")):
            rollout = _rollout(name, layout, _PATHS_SHOWN, settings)
            poses = [rollout.batch.poses()]
            while len(rollout.running):
                rollout.step()
                poses.append(rollout.batch.poses())
            for axes, (x, y, _) in zip(row, np.concatenate(poses, 1).swapaxes(1, 2), strict=True):
                axes.plot(x, y, "-o", color=colour, markevery=[0], label=name)
        for w, axes in enumerate(row):
            for solid in rollout.batch.layout(w).solids:
                axes.fill(*solid.T, color="0.3")
            axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect=1)
        row[0].set_ylabel(layout)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    save_figure(figure, path)
