"""A run's report, for the terminal and as Markdown and CSV."""

import csv
import functools
import io
import math
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..statistics import interquartile_mean
from ..suite.failures import summary_of
from ..suite.folder import Folder
from ..suite.jobs import Episode
from ..tables import Table, as_markdown, markdown_text, print_table, terminal_width
from .leaderboard import Row, chance_of_beating, lead, leaderboards, overall, repeated_runs

_METHOD = (
    "Each figure is a mean over episodes, and scores run from 0 to 1. Brackets are 95% intervals. "
    "A metric leaves out the episodes that could not measure it, such as a time of arrival when "
    "the robot never arrived. "
    "Lead is the score less that of the agent below, on the same episodes: an interval that holds "
    "0 does not tell the two apart. Beats next is the chance of outscoring it in one episode."
)
_HYBRID = "In a hybrid, a classical planner finds the way, and the learned network only steers."
_FEW_EPISODES = 20


class Report:
    """The leaderboards of a results folder, whose run may be unfinished."""

    def __init__(self, path: Path) -> None:
        self.folder = Folder(path)
        self.record, episodes = self.folder.record(), self.folder.episodes()
        self.settings = settings = self.record["settings"]
        self.title = f"Ethogym {settings['suite']}, {settings['episodes']} episodes"
        self.failures = self.folder.failures()
        self.cases = leaderboards(settings, self.samples(episodes), self.failures)
        self.overall = overall(self.cases, settings["episodes"])
        self.missing = len(settings["matches"]) * settings["episodes"] - len(episodes)
        self._repeated = repeated_runs(episodes)

    def samples(self, episodes: list[Episode]) -> list[Episode]:
        """Return what the statistics take to be independent."""
        return episodes

    @property
    def method(self) -> list[str]:
        """What the figures mean, and which sources of variance their intervals cover."""
        settings, rows = self.settings, [r for c in self.cases.values() for r in c]
        several = dict.fromkeys(row.agent for row in rows if len(row.scores) > 1)
        lines = [_METHOD]
        if several:
            lines.append(
                f"Intervals are over episodes and training seeds for: {', '.join(several)}."
            )
        if any(len(row.scores) == 1 for row in rows):
            lines.append(
                "With one training seed, an interval is over episodes only. It says nothing of "
                "what another training run would score."
            )
        if settings["episodes"] < _FEW_EPISODES:
            lines.append(f"With under {_FEW_EPISODES} episodes, the intervals are too narrow.")
        return lines + self.agent_settings

    @property
    def agent_settings(self) -> list[str]:
        """A line for each agent that was given arguments, and one on hybrids."""
        given = {m["agent"]: m.get("agent_arguments") for m in self.settings["matches"]}
        lines = []
        for agent, arguments in given.items():
            if isinstance(arguments, dict) and arguments:
                lines.append(
                    f"{agent} ran with {', '.join(f'{k}={v}' for k, v in arguments.items())}."
                )
        return lines + [_HYBRID] * any(m.get("is_hybrid") for m in self.settings["matches"])

    def label(self, row: Row) -> str:
        """Return an agent's name in a case's table."""
        return row.agent + " (hybrid)" * bool(self.settings["matches"][row.index].get("is_hybrid"))

    @property
    def warnings(self) -> list[str]:
        """What keeps the run from being complete, or its intervals from being trusted."""
        lines = [summary_of(failure) for failure in self.failures]
        lines += [
            f"Some training seeds of {agent} gave identical episodes. If they are copies of one "
            "agent, its intervals are too narrow: give it only once."
            for agent in self._repeated
        ]
        if self.missing > 0:
            remedy = " The same benchmark, with `--out` naming this folder, adds them."
            lines.append(f"{self.missing} episodes are missing.{'' if self.failures else remedy}")
        return lines

    def case_table(self, case: str) -> Table:
        """Return a case's leaderboard, with the columns that it needs."""
        rows, cells = self.cases[case], []
        percent = ".1%" if self.settings["episodes"] > 100 else ".0%"
        for row, below in zip(rows, [*rows[1:], None], strict=True):
            margin, chance = below and lead(row, below), below and chance_of_beating(row, below)
            line = {"Agent": self.label(row), "Score": f"{row.score:.2f}"}
            if any(len(other.run_scores) > 1 for other in rows):
                line["By training seed"] = ", ".join(f"{score:.2f}" for score in row.run_scores)
            if self.missing > 0:
                line["Episodes"] = str(len(row.seeds))
            line["Lead"] = f"{margin:.3f}" if margin else ""
            line["Beats next"] = f"{chance:.2f}" if chance else ""
            line["Success"], line["Return"] = f"{row.success:{percent}}", f"{row.mean_return:.1f}"
            cells.append(_with_metrics(line, {k: _figure(v) for k, v in row.metrics.items()}))
        return Table(case, list(cells[0]), [list(line.values()) for line in cells])

    def overall_table(self) -> Table:
        """Return the agents that played every case."""
        rows = [[agent, f"{score:.2f}"] for agent, score in self.overall.items()]
        return Table(
            "All cases together: the interquartile mean of runs and cases", ["Agent", "Score"], rows
        )

    def further_tables(self) -> list[Table]:
        """Return what a suite shows below its leaderboards."""
        return []

    def long_tables(self) -> list[Table]:
        """Return what a suite adds to the files, and not to the terminal."""
        return []

    def further_files(self) -> dict[str, str]:
        """Return the text of a suite's own files, by name."""
        return {}

    @functools.cached_property
    def pictures(self) -> dict[str, tuple[str, bytes]]:
        """The caption and content of a suite's own PNG files, by name."""
        return {}

    def tables(self) -> list[Table]:
        """Return every leaderboard."""
        tables = [self.case_table(case) for case in self.cases]
        return tables + ([self.overall_table()] if self.overall else []) + self.further_tables()

    def print(self) -> None:
        """Print the leaderboards."""
        print(f"{self.title}\n")
        for table in self.tables():
            print_table(*table)
        notes = (textwrap.fill(note, terminal_width()) for note in self.method)
        print("\n".join([*notes, *self.warnings]))

    def markdown(self) -> str:
        """Return the leaderboards as a page of Markdown."""
        notes = list(map(markdown_text, [*self.method, *self.warnings]))
        pictures = (f"\n![{caption}]({name})\n" for name, (caption, _) in self.pictures.items())
        tables = self.tables() + self.long_tables()
        return as_markdown(self.title, tables, notes) + "".join(pictures)

    def csv(self) -> str:
        """Return a line for each case and agent, with figures that are not rounded."""
        lines = []
        for case, rows in self.cases.items():
            for row, below in zip(rows, [*rows[1:], None], strict=True):
                line: dict[str, Any] = {"case": case, "agent": row.agent}
                line |= {"episodes": len(row.seeds), "training_seeds": len(row.run_scores)}
                line |= columns_of("score", row.score) | columns_of("success", row.success)
                line |= columns_of("return", row.mean_return)
                line |= {"worst_seed_score": min(row.run_scores)}
                line |= {"best_seed_score": max(row.run_scores)}
                line |= {"score_iqm": float(interquartile_mean(row.scores.ravel()))}
                line |= columns_of("lead", lead(row, below) if below else None)
                line |= columns_of("beats_next", chance_of_beating(row, below) if below else None)
                means = {name: "" if math.isnan(it) else it for name, it in row.metrics.items()}
                lines.append(_with_metrics(line, means))
        return as_csv(lines)


def columns_of(name: str, estimate: Iterable[float] | None) -> dict[str, Any]:
    """Return the three CSV columns of an estimate, which are empty if there is none."""
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate or ("", "", ""), strict=True))


def as_csv(lines: list[dict[str, Any]]) -> str:
    """Return lines under the names of all their columns. A spreadsheet runs none as a formula."""
    text, columns = io.StringIO(), list(dict.fromkeys(name for line in lines for name in line))
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in (columns, *([line.get(name, "") for name in columns] for line in lines)):
        writer.writerow(f"'{cell}" if _is_formula(cell) else cell for cell in row)
    return text.getvalue()


def _with_metrics(line: dict[str, Any], metrics: dict[str, Any]) -> dict[str, Any]:
    """A user's metric called `success` or the like must not take the place of our figure."""
    return line | {f"metric_{k}" if k in line else k: value for k, value in metrics.items()}


def _figure(value: float) -> str:
    if math.isnan(value):
        return ""
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _is_formula(cell: object) -> bool:
    return isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
