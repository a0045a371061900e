"""The report of the BARN suite: its own figures, each world, and the comparison with Gazebo."""

import functools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...utils.errors import InputError
from ..suite.barn import barn_score
from ..suite.barn_data import LoggedRun
from ..suite.jobs import Episode
from ..tables import Table
from .barn_paths import Panel, draw_paths
from .leaderboard import Row, lead
from .report import Report, as_csv, columns_of

GAZEBO = "default planner in Gazebo"
PICTURE = "hardest-worlds.png"

_TOP = 0.5  # BARN's highest score
_CAVEAT = (
    "This is a flat simulator with no wheel slip and no ROS delays, so its score is not a Gazebo "
    "score. Do not compare it with the challenge's results."
)
_METHOD = (
    "Each figure is a mean over worlds, and brackets are 95% intervals over worlds. The score is "
    "BARN's, so 0.5 is the most. A world's time is the mean of its successful runs, from when the "
    "robot has moved 0.1 m. Lead is the score less that of the agent below, in the same worlds."
)
_OUTCOMES = ("is_success", "collided", "timed_out", "score")
_HARDEST = 5


class Summary(NamedTuple):
    """The means over some worlds of each world's mean, as BARN's report_test.py takes them."""

    runs: int
    success: float
    collisions: float
    timeouts: float
    score: float
    seconds: float  # of the runs that succeeded, in the worlds that have any, or NaN

    @classmethod
    def of(cls, worlds: Sequence[Sequence[Episode]]) -> "Summary":
        """Return the summary of each world's episodes, or of its runs in Gazebo."""
        mean = {n: _mean_of_means([[run[n] for run in runs] for runs in worlds]) for n in _OUTCOMES}
        times = [[run["seconds"] for run in runs if run["is_success"]] for runs in worlds]
        return cls(
            runs=sum(map(len, worlds)),
            success=mean["is_success"],
            collisions=mean["collided"],
            timeouts=mean["timed_out"],
            score=mean["score"],
            seconds=_mean_of_means(times),
        )


def _mean_of_means(groups: list[list[float]]) -> float:
    means = [np.mean(group) for group in groups if group]
    return float(np.mean(means)) if means else math.nan


class BarnReport(Report):
    """The runs of a world are much alike, so its statistics take each world as one sample."""

    def __init__(self, path: Path) -> None:
        self._runs: dict[str, dict[int, list[Episode]]] = defaultdict(lambda: defaultdict(list))
        try:
            super().__init__(path)
            self._lengths = {int(n): float(length) for n, length in self.settings["barn_worlds"]}
            for run in map(LoggedRun._make, self.settings["barn_gazebo_log"]):
                score = barn_score(run.is_success, run.seconds, self._lengths[run.world])
                self._runs[GAZEBO][run.world].append(run._asdict() | {"score": score})
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, ZeroDivisionError):
            raise InputError(f"The files in {path} are damaged. Run the benchmark anew.") from None
        settings = self.settings
        self.title = (
            f"Ethogym {settings['suite']}, {len(self._lengths)} worlds with "
            f"{settings['barn_runs']} runs each"
        )
        for rows in self.cases.values():
            rows[:] = [
                replace(r, score=r.score._replace(high=min(r.score.high, _TOP))) for r in rows
            ]
        self._rows = [row for rows in self.cases.values() for row in rows]
        has_log = bool(self.settings["barn_gazebo_log"])
        self._compared = [r.agent for r in self._rows if r.agent.split()[0] == "dwa" and has_log]

    def samples(self, episodes: list[Episode]) -> list[Episode]:
        """Return the means of each world whose runs are all there, with the world as `seed`."""
        groups = defaultdict(list)
        for episode in episodes:
            groups[episode["agent"], episode["run"], episode["world"]].append(episode)
        samples = []
        for (agent, _, world), runs in groups.items():
            if len(runs) == self.settings["barn_runs"]:
                self._runs[agent][world] += runs
                names = {name: runs[0][name] for name in ("case", "task", "agent", "run")}
                means = {n: np.mean([run[n] for run in runs]) for n in (*_OUTCOMES, "return")}
                samples.append(names | means | {"seed": world})
        return samples

    def _summary(self, agent: str, worlds: Sequence[int]) -> Summary:
        return Summary.of([self._runs[agent][world] for world in worlds])

    @property
    def method(self) -> list[str]:
        lines = [_CAVEAT, _METHOD]
        if several := [row.agent for row in self._rows if len(row.scores) > 1]:
            lines.append(f"Intervals are over training seeds too for: {', '.join(several)}.")
        if self._compared:
            lines.append(
                "Gazebo's figures are from the clone's res/dwa_out.txt. `--agent dwa --agent-set "
                "preset=barn` has that planner's limits. Rank correlation is Spearman's, of each "
                "world's time here and in Gazebo, in the worlds where both succeeded."
            )
        return lines + self.agent_settings

    def case_table(self, case: str) -> Table:
        rows, cells = self.cases[case], []
        for row, below in zip(rows, [*rows[1:], None], strict=True):
            summary, margin = self._summary(row.agent, row.seeds), below and lead(row, below)
            line = {"Agent": self.label(row), "Score": f"{row.score:.3f}"}
            if self.missing > 0:
                line["Worlds"] = str(len(row.seeds))
            line["Lead"], line["Success"] = f"{margin:.3f}" if margin else "", f"{row.success:.1%}"
            cells.append(line | _failures_and_time(summary))
        return Table(case, list(cells[0]), [list(line.values()) for line in cells])

    def further_tables(self) -> list[Table]:
        return [self._beside_gazebo(agent) for agent in self._compared if self._shared(agent)]

    def _shared(self, agent: str) -> list[int]:
        seeds = next(row.seeds for row in self._rows if row.agent == agent)
        return [world for world in seeds if world in self._runs[GAZEBO]]

    def _beside_gazebo(self, agent: str) -> Table:
        from scipy.stats import spearmanr

        worlds, rows = self._shared(agent), []
        times = np.array([[self._summary(a, [w]).seconds for a in (agent, GAZEBO)] for w in worlds])
        times = times[np.isfinite(times).all(axis=1)]
        varies = len(times) > 2 and np.ptp(times, axis=0).all()
        correlation = (
            f"{spearmanr(*times.T).statistic:.2f} in {len(times)} worlds" if varies else ""
        )
        for name, last in ((agent, correlation), (GAZEBO, "")):
            summary = self._summary(name, worlds)
            figures = _failures_and_time(summary).values()
            rows.append([name, f"{summary.score:.3f}", f"{summary.success:.1%}", *figures, last])
        header = ["Agent", "Score", "Success", *_failures_and_time(summary), "Rank correlation"]
        return Table(f"{agent} beside Gazebo, in {len(worlds)} worlds", header, rows)

    def _by_world(self) -> dict[str, dict[int, Summary]]:
        worlds = {row.agent: row.seeds for row in self._rows}
        worlds |= {GAZEBO: sorted(self._runs[GAZEBO])} if self._compared else {}
        return {a: {w: self._summary(a, [w]) for w in its} for a, its in worlds.items()}

    def long_tables(self) -> list[Table]:
        def cell(summary: Summary | None) -> str:
            if summary is None:
                return ""
            return f"{summary.success:.0%}" + f", {summary.seconds:.1f} s" * (summary.success > 0)

        agents = self._by_world()
        rows = [[str(w), *(cell(its.get(w)) for its in agents.values())] for w in self._lengths]
        return [Table("Success and time in each world", ["World", *agents], rows)]

    @functools.cached_property
    def pictures(self) -> dict[str, tuple[str, bytes]]:
        summaries = self._by_world()

        def ease(world: int) -> tuple[float, float]:
            its = [summaries[row.agent][world] for row in self._rows if world in row.seeds]
            pace = np.nansum([summary.seconds for summary in its]) / self._lengths[world]
            return round(float(np.mean([summary.score for summary in its])), 9), -float(pace)

        hardest = sorted({w for row in self._rows for w in row.seeds}, key=ease)[:_HARDEST]
        panels = [[self._panel(row, world) for world in hardest] for row in self._rows]
        caption = "The paths in the worlds with the lowest mean score"
        return {PICTURE: (caption, draw_paths(panels))} if hardest else {}

    def _panel(self, row: Row, world: int) -> Panel:
        runs = (run for run in self._runs[row.agent].get(world, ()) if run["run"] == 0)
        title, file = f"{row.agent}, world {world}", self.folder.paths_file(row.index, world)
        return Panel(title, file, sorted(runs, key=lambda run: run["seed"]))

    def csv(self) -> str:
        lines = []
        for case, rows in self.cases.items():
            for row, below in zip(rows, [*rows[1:], None], strict=True):
                line: dict[str, Any] = {"case": case, "agent": row.agent}
                line |= {"worlds": len(row.seeds), "training_seeds": len(row.run_scores)}
                line |= _cells(self._summary(row.agent, row.seeds))
                line |= columns_of("score", row.score) | columns_of("success", row.success)
                lines.append(line | columns_of("lead", lead(row, below) if below else None))
        return as_csv(lines)

    def further_files(self) -> dict[str, str]:
        lines = [
            {"world": world, "agent": agent, **_cells(summary)}
            | {"path_length": self._lengths[world]}
            for agent, worlds in self._by_world().items()
            for world, summary in worlds.items()
        ]
        return {"worlds.csv": as_csv(lines)}


def _failures_and_time(summary: Summary) -> dict[str, str]:
    return {
        "Collisions": f"{summary.collisions:.1%}",
        "Timeouts": f"{summary.timeouts:.1%}",
        "Time": f"{summary.seconds:.1f} s" if summary.success else "",
    }


def _cells(summary: Summary) -> dict[str, Any]:
    return summary._asdict() | ({} if summary.success else {"seconds": ""})
