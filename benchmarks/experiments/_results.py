"""What every experiment writes: plots, pictures, and the paper's claims beside our figures."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ...envs.files import replacing, write_text
from ..tables import Table, as_markdown, print_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Claim(NamedTuple):
    """One row of the verdict. `holds` is None where the paper gives nothing to compare."""

    claim: str
    paper: str
    ours: str
    holds: bool | None


def claims_table(claims: Sequence[Claim]) -> Table:
    """Return the claims as a table."""
    verdicts = {True: "yes", False: "no", None: "-"}
    rows = [[c.claim, c.paper, c.ours, verdicts[c.holds]] for c in claims]
    return Table("The paper's claims", ["Claim", "Paper", "Ours (95% interval)", "Holds"], rows)


def write_results(out: Path, title: str, tables: Sequence[Table]) -> None:
    """Print the tables, and write them to `results.md`."""
    for table in tables:
        print_table(*table)
    write_text(out / "results.md", as_markdown(title, tables))


def save_figure(figure: "Figure", path: Path) -> None:
    """Write a Matplotlib figure."""
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)
