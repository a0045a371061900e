"""Klaus's mapping swarm: evolve it five times, and compare agents, mappers, sharing and teams."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...controllers.core.metrics import episode_metrics, measured
from ...controllers.core.rollout import Rollout
from ...controllers.evolution.history import History, plot_fitness
from ...controllers.neural.training import NeuroSettings, evolve_network
from ...controllers.registry import build_agent
from ...envs.tasks.mapping.export import write_map
from ...runtime.workers import Workers
from ...utils.settings import Settings, setting
from ..statistics import Estimate, bootstrap
from ..tables import Table
from ._mapping_plots import SAMPLE_STEPS, Episode, plot_coverage, plot_maps, plot_paths
from ._shared import Claim, evaluation_rollout, write_results

TASK = "ethogym/SwarmMapping-v0"
EVOLUTION_SEEDS = range(5)
INFORMED = "neuro-informed"
AGENTS = ("random", "braitenberg", "neuro", INFORMED)
ROOMS = ("training", "A", "B", "C")
MAPPERS = ("probabilistic", "compass")
TEAMS = (1, 2, 4, 8)

_COLUMNS = {
    "coverage": "Coverage",
    "early_coverage": "Coverage at 50 s",
    "connected": "Connected",
    "map_precision": "Precision",
    "map_recall": "Recall",
    "collisions": "Collisions",
    "paper_fitness": "Report's fitness",
}
_EARLY_SAMPLE = 500 // SAMPLE_STEPS


@dataclass(frozen=True)
class ExperimentSettings(Settings):
    """The flags of `ethogym reproduce mapping`."""

    episodes: int = setting(100, "Evaluation episodes for each row of a table.", 2, 2000)
    generations: int = setting(15, "Generations of each of the five evolution runs.", 2, 10_000)
    population: int = setting(100, "Genomes in a generation.", 4, 10_000)
    training_episodes: int = setting(1, "Episodes for each genome. The report has 5.", 1, 100)
    workers: int | None = setting(None, "Local processes. By default, one per core.", 1, 1024)
    scheduler: str | None = setting(None, "Address of a Dask scheduler to run on.")


class Condition(NamedTuple):
    """An agent, and the task's arguments."""

    agent: str = INFORMED
    layout: str = "random"
    mapper: str = "probabilistic"
    sharing: str = "linked"
    n_robots: int = 4
    evolved: bool = True


class Measured(NamedTuple):
    """What a condition's episodes gave."""

    metrics: Mapping[str, np.ndarray]  # a value for each episode that measured it
    coverage_curve: np.ndarray  # the mean, every SAMPLE_STEPS steps
    first_episode: Episode

    def mean(self, metric: str) -> Estimate:
        values = self.metrics[metric]
        return bootstrap(np.mean, values) if len(values) else Estimate(np.nan, np.nan, np.nan)


Findings = Mapping[Condition, Measured]

# Each table's title, the fields that name its rows, and its rows.
_STUDIES = (
    ("Agents", ["agent"], [Condition(agent) for agent in AGENTS]),
    (f"What evolution adds to {INFORMED}", ["evolved"], [Condition(evolved=False), Condition()]),
    ("Rooms", ["agent", "layout"], [Condition(a, room) for a in AGENTS[2:] for room in ROOMS]),
    ("Mappers", ["mapper"], [Condition(mapper=mapper) for mapper in MAPPERS]),
    (
        "Sharing",
        ["agent", "sharing"],
        [Condition(a, sharing=sharing) for a in AGENTS[1:] for sharing in ("linked", "always")],
    ),
    ("Teams", ["n_robots"], [Condition(n_robots=size) for size in TEAMS]),
)


def run(settings: ExperimentSettings, out: Path) -> None:
    """Write the plots, the maps and results.md. The evolution runs resume from `out`."""
    episodes = {Condition(layout=room, mapper="compass"): 1 for room in ROOMS}
    episodes |= {row: settings.episodes for _, _, rows in _STUDIES for row in rows}
    with Workers(settings.workers, settings.scheduler) as workers:
        histories = {f"seed {s}": _evolve(settings, s, out, workers) for s in EVOLUTION_SEEDS}
        results = workers.gather("Evaluating", measure, list(episodes.items()))
    findings = dict(zip(episodes, results, strict=True))
    plot_fitness(histories, out / "fitness.png", "The report's network, GA and fitness")
    _draw(findings, out)
    tables = [_evolution_table(histories), *(_table(*study, findings) for study in _STUDIES)]
    title = f"Swarm mapping: means of {settings.episodes} episodes"
    write_results(out, title, _claims(histories, findings), *tables)


def _evolve(settings: ExperimentSettings, seed: int, out: Path, workers: Workers) -> History:
    flags = NeuroSettings(
        generations=settings.generations,
        population=settings.population,
        episodes=settings.training_episodes,
        validation_episodes=5,
        validate_every=5,
        seed=seed,
    )
    folder = out / "evolution" / f"seed-{seed}"
    return evolve_network(TASK, {"layout": "training"}, flags, folder, workers).history


def measure(job: tuple[Condition, int]) -> Measured:
    """Run a condition on so many of the evaluation's episodes."""
    condition, episodes = job
    arguments = condition._asdict()
    own: dict[str, Any] = {} if arguments.pop("evolved") else {"evolved": False}
    build = partial(build_agent, arguments.pop("agent"), **own)
    rollout = evaluation_rollout(TASK, build, episodes, num_threads=1, **arguments)
    batch = rollout.batch
    episode, coverage = Episode(batch), [batch.results["coverage"].copy()]

    def record(_: Rollout) -> None:
        episode.record(batch)
        if batch.results["steps"][0] % SAMPLE_STEPS == 0:
            coverage.append(batch.results["coverage"].copy())

    ends = [episode_metrics(batch, w) for w in range(len(rollout.finish(record)))]
    metrics = {key: measured(batch.entry.id, key, ends) for key in ends[0]}
    metrics["early_coverage"] = coverage[_EARLY_SAMPLE]
    return Measured(metrics, np.mean(coverage, axis=1), episode)


def _draw(findings: Findings, out: Path) -> None:
    plot_paths({a: findings[Condition(a)].first_episode for a in AGENTS[1:]}, out / "paths.png")
    by_agent = {agent: findings[Condition(agent)].coverage_curve for agent in AGENTS}
    by_team = {str(size): findings[Condition(n_robots=size)].coverage_curve for size in TEAMS}
    curves = {"Agents, four robots": by_agent, f"Robots in a {INFORMED} team": by_team}
    plot_coverage(curves, out / "coverage.png")
    maps = {
        room: {m: findings[Condition(layout=room, mapper=m)].first_episode for m in MAPPERS}
        for room in ROOMS
    }
    plot_maps(maps, out / "maps.png")
    for room, by_mapper in maps.items():
        episode = by_mapper["probabilistic"]
        write_map(episode.built_map, episode.grid, out / "maps" / f"{room}.yaml")


def _table(title: str, keys: Sequence[str], rows: Sequence[Condition], findings: Findings) -> Table:
    def cell(row: Condition, metric: str) -> str:
        return format(findings[row].mean(metric), ".0f" if metric == "collisions" else ".3f")

    body = [
        [*(str(getattr(row, key)) for key in keys), *(cell(row, metric) for metric in _COLUMNS)]
        for row in rows
    ]
    return Table(title, [*keys, *_COLUMNS.values()], body)


def _evolution_table(histories: Mapping[str, History]) -> Table:
    rows = [
        [name, *(f"{first:.3f} to {last:.3f}" for first, last in _rises(history))]
        for name, history in histories.items()
    ]
    return Table("Fitness, first to last generation", ["Run", "Mean", "Best", "Validated"], rows)


def _rises(history: History) -> list[tuple[float, float]]:
    validated = [entry.fitness for entry in history.validated]
    return [(curve[0], curve[-1]) for curve in (history.mean, history.best, validated)]


def _claims(histories: Mapping[str, History], findings: Findings) -> list[Claim]:
    risen = sum(all(last > first for first, last in _rises(h)) for h in histories.values())
    home, *away = (findings[Condition("neuro", room)].mean("coverage") for room in ROOMS)
    worst = min(away)
    apart, together = (findings[Condition(agent)].mean("connected") for agent in AGENTS[2:])
    planned, built = (findings[Condition(mapper=m)].mean("map_precision") for m in MAPPERS)
    return [
        Claim(
            "The GA raises the fitness",
            "Yes, until a bug stopped it",
            f"In {risen} of {len(histories)} runs",
            risen == len(histories),
        ),
        Claim(
            "The network works in other rooms (we ask for 0.8 of its coverage at home)",
            "Expected; two robots stuck in A",
            f"{home:.2f} in the training room, {worst:.2f} in the worst of A, B and C",
            worst.value >= 0.8 * home.value,
        ),
        Claim(
            "Under equation 2 the robots lose each other",
            "Seen",
            f"Connected {apart:.0%} of the time",
            apart.high < 0.5,
        ),
        Claim(
            "A team can stay in contact (we ask for 80% of the time)",
            "Planned",
            f"Connected {together:.0%} of the time, with our own planner and hand-set start",
            together.low >= 0.8,
        ),
        Claim(
            "A probabilistic mapper is more accurate",
            "Planned",
            f"Precision {planned:.3f}, against {built:.3f}, both driven by {INFORMED}",
            planned.low > built.high,
        ),
    ]
