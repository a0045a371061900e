"""Leaderboards from a folder of results, as Markdown, CSV and HTML. Private."""

from pathlib import Path

from ...utils.files import replacing, write_text
from ..suite.folder import Folder
from ..suite.suites import BARN, CHALLENGE
from .barn_report import BarnReport
from .challenge_report import ChallengeReport
from .html_page import html_page
from .report import Report

__all__ = ["Report", "open_report", "write_report"]


def open_report(path: Path) -> Report:
    """Return the report of a results folder, in the form that its suite has."""
    kinds: dict[str, type[Report]] = {BARN: BarnReport, CHALLENGE: ChallengeReport}
    return kinds.get(str(Folder(path).record()["settings"]["suite"]), Report)(path)


def write_report(report: Report, out: Path) -> list[str]:
    """Write `report.html`, `report.md`, `report.csv` and a suite's own files. Return the names."""
    texts = {"report.html": html_page(report), "report.md": report.markdown()}
    texts |= {"report.csv": report.csv(), **report.further_files()}
    for name, text in texts.items():
        write_text(out / name, text)
    for name, (_, picture) in report.pictures.items():
        with replacing(out / name) as draft:
            draft.write_bytes(picture)
    return [*texts, *report.pictures]
