"""Tsankova et al.'s pucks: the immune navigator against fixed rules and a random walk."""

import itertools
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...controllers.core.rollout import Rollout
from ...controllers.registry import build_agent
from ...envs.sim.chassis import STEP_SECONDS
from ...runtime.plots import new_figure, save_figure
from ...runtime.progress import tracked
from ...utils.settings import Settings, setting
from ..statistics import bootstrap, proportion
from ..tables import Table
from ._shared import Claim, evaluation_rollout, write_results

TASK = "ethogym/PuckClustering-v0"
IMMUNE, PLAIN, RULES, WALK = "immune", "idiotypic terms off", "rules", "random-walk"
AGENTS: dict[str, tuple[str, dict[str, Any]]] = {
    IMMUNE: (IMMUNE, {}),
    PLAIN: (IMMUNE, {"idiotypic": False}),
    RULES: (RULES, {}),
    WALK: (WALK, {}),
}
# The random turn after a drop is ours, and it helps the rules most. The paper has none.
NO_TURN = {name: f"{name}, no turn after a drop" for name in (IMMUNE, RULES)}
AGENTS |= {label: (name, {"turn_after_drop": False}) for name, label in NO_TURN.items()}
TEAMS = {1: "one robot", 2: "two robots"}
_STEPS_PER_MINUTE = round(60 / STEP_SECONDS)
_STEPS_PER_SAMPLE = _STEPS_PER_MINUTE // 4
_PLOTTED = (IMMUNE, PLAIN, RULES, WALK)
_PLOTTED_MINUTES = 30
_PAPER_MINUTES = 16
_CURVES = {"clusters": "Clusters", "largest_cluster": "Pucks in the largest cluster"}


@dataclass(frozen=True)
class ExperimentSettings(Settings):
    """The flags of `ethogym reproduce clustering`."""

    episodes: int = setting(50, "Episodes for each agent and team. The paper has 4.", 2, 2000)
    steps: int = setting(36_000, "The time limit in steps. A minute is 600.", 600, 1e6)


class Runs(NamedTuple):
    """The episodes of one agent and team. One that fails counts as the time limit."""

    success: np.ndarray
    minutes: np.ndarray
    collisions: np.ndarray
    curves: np.ndarray  # (samples, episodes), with a field for each of `_CURVES`

    @property
    def median_is_censored(self) -> bool:
        """Whether the true median lies beyond the time limit."""
        return bool(self.success.mean() <= 0.5)


Results = dict[tuple[str, int], Runs]


def run(settings: ExperimentSettings, out: Path) -> None:
    """Write `results.md`, `clusters.png` and `time-lapse.png`."""
    conditions = tracked("Gathering pucks", itertools.product(TEAMS, AGENTS))
    results = {(name, size): measure(name, size, settings) for size, name in conditions}
    minutes = settings.steps / _STEPS_PER_MINUTE
    title = f"Puck clustering: {settings.episodes} episodes of up to {minutes:g} min"
    write_results(out, title, claims(results), _scores_table(results))
    _plot_curves(results, out / "clusters.png")
    _plot_time_lapse(results[IMMUNE, 2].minutes[0], settings, out / "time-lapse.png")


def _rollout(name: str, n_robots: int, episodes: int, steps: int) -> Rollout:
    agent, arguments = AGENTS[name]
    build = partial(build_agent, agent, **arguments)
    return evaluation_rollout(TASK, build, episodes, max_episode_steps=steps, n_robots=n_robots)


def measure(name: str, n_robots: int, settings: ExperimentSettings) -> Runs:
    """Run one agent and team. An episode's curves keep their last values after its end."""
    rollout = _rollout(name, n_robots, settings.episodes, settings.steps)
    results = rollout.batch.results
    samples = [results[list(_CURVES)].copy()]
    for _ in range(min(settings.steps, _PLOTTED_MINUTES * _STEPS_PER_MINUTE) // _STEPS_PER_SAMPLE):
        _advance(rollout, _STEPS_PER_SAMPLE)
        samples.append(results[list(_CURVES)].copy())
    last = rollout.finish()
    minutes = last["steps"] / _STEPS_PER_MINUTE
    return Runs(last["is_success"], minutes, last["collisions"], np.stack(samples))


def _advance(rollout: Rollout, steps: int) -> None:
    for _ in range(steps):
        if len(rollout.running):
            rollout.step()


def _speed_up(fast: Runs, slow: Runs, least: float = 1.0) -> tuple[str, bool | None]:
    """Return the ratio of median times as text, and whether it is clearly above `least`.

    If `slow` mostly runs out of time the ratio is only a lower bound, which may settle nothing.
    """
    if fast.median_is_censored:
        return "unknown: most episodes ran out of time", None
    ratio = bootstrap(
        lambda a, b, axis: np.median(a, axis) / np.median(b, axis), slow.minutes, fast.minutes
    )
    if slow.median_is_censored:
        return f"over {ratio:.2f}", ratio.low > least or None
    return f"{ratio:.2f}", ratio.low > least


def _median(runs: Runs) -> str:
    if runs.median_is_censored:
        return f"over {runs.minutes.max():g}"
    return f"{bootstrap(np.median, runs.minutes):.1f}"


def claims(results: Results) -> list[Claim]:
    """Judge the paper's claims. They are of two robots unless they say otherwise."""
    immune, rules = results[IMMUNE, 2], results[RULES, 2]
    in_time = immune.success & (immune.minutes <= _PAPER_MINUTES)
    team_text, team_helps = _speed_up(immune, results[IMMUNE, 1])
    fewer = bootstrap(np.mean, rules.collisions - immune.collisions)
    return [
        Claim(
            "Immune robots make one pile: median minutes",
            f"{_PAPER_MINUTES} in the run shown",
            _median(immune),
            bool(in_time.mean() > 0.5),
        ),
        Claim(
            "Concentration sensing is faster than a random walk: speed-up",
            "about 4",
            *_speed_up(rules, results[WALK, 2], least=4),
        ),
        Claim(
            "The immune navigator is faster than the rules: speed-up",
            "above 1",
            *_speed_up(immune, rules),
        ),
        Claim(
            "The same, with no random turn after a drop",
            "above 1",
            *_speed_up(results[NO_TURN[IMMUNE], 2], results[NO_TURN[RULES], 2]),
        ),
        Claim(
            "It avoids obstacles better than the rules: collisions saved a run",
            "above 0",
            f"{fewer:.1f}",
            fewer.low > 0,
        ),
        Claim(
            "A second robot adds little: speed-up",
            "insignificant",
            team_text,
            None if team_helps is None else not team_helps,
        ),
        Claim(
            "Speed-up from the idiotypic terms",
            "not tested",
            _speed_up(immune, results[PLAIN, 2])[0],
            None,
        ),
    ]


def _scores_table(results: Results) -> Table:
    rows = [
        [
            name,
            str(n_robots),
            f"{proportion(runs.success):.0%}",
            _median(runs),
            f"{bootstrap(np.mean, runs.collisions / runs.minutes):.2f}",
        ]
        for (name, n_robots), runs in results.items()
    ]
    header = ["Agent", "Robots", "One pile", "Median minutes", "Collisions a minute"]
    return Table("Each agent, with 95% intervals", header, rows)


def _plot_curves(results: Results, path: Path) -> None:
    """Draw the paper's figures 8 and 9: means, in a band of their 95% interval."""
    figure = new_figure(9, 6)
    grid = figure.subplots(len(_CURVES), len(TEAMS), sharex=True, sharey=True)
    for row, (metric, label) in zip(grid, _CURVES.items(), strict=True):
        for axes, (n_robots, team) in zip(row, TEAMS.items(), strict=True):
            for name in _PLOTTED:
                samples = results[name, n_robots].curves[metric]
                mean, low, high = np.transpose([bootstrap(np.mean, sample) for sample in samples])
                minutes = np.arange(len(samples)) * _STEPS_PER_SAMPLE / _STEPS_PER_MINUTE
                axes.plot(minutes, mean, label=name)
                axes.fill_between(minutes, low, high, alpha=0.2)
            axes.set(title=team if metric == "clusters" else "", xlabel="Minutes", ylabel=label)
            axes.label_outer()
            axes.grid(alpha=0.3)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=len(_PLOTTED)
    )
    save_figure(figure, path)


def _plot_time_lapse(minutes: float, settings: ExperimentSettings, path: Path) -> None:
    """Draw the paper's figure 5: four moments of the first episode, which lasts `minutes`."""
    from ...envs.render.renderer import Renderer

    rollout = _rollout(IMMUNE, 2, 1, settings.steps)
    renderer, result = Renderer(rollout.batch), rollout.batch.results[0]
    figure = new_figure(11, 3.3)
    moments = np.linspace(0, minutes * _STEPS_PER_MINUTE, 4).round().astype(int)
    for axes, step in zip(figure.subplots(1, len(moments)), moments, strict=True):
        _advance(rollout, step - result["steps"])
        axes.imshow(renderer.draw(0))
        axes.set_title(f"{step / _STEPS_PER_MINUTE:.1f} min")
        axes.set_axis_off()
    save_figure(figure, path)
