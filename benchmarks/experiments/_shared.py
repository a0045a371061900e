"""What all experiments share: the evaluation episodes, and the table of the paper's claims."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...controllers.core.agent import Agent
from ...controllers.core.rollout import FIRST_EVALUATION_SEED, Rollout
from ...envs.core.agent_spec import AgentSpec
from ...envs.core.batch import Batch
from ...utils.files import write_text
from ..tables import Table, as_markdown, print_table

AgentBuilder = Callable[[AgentSpec], Agent]


def evaluation_rollout(task: str, build: AgentBuilder, episodes: int, **arguments: Any) -> Rollout:
    """Begin an agent's episodes on the first evaluation seeds, with the task's `arguments`."""
    batch = Batch(task, episodes, **arguments)
    return Rollout(batch, build(batch.agent_spec), FIRST_EVALUATION_SEED + batch.all_ids)


class Claim(NamedTuple):
    """One row of the verdict. `holds` is None where the paper gives nothing to compare."""

    claim: str
    paper: str
    ours: str
    holds: bool | None


def write_results(out: Path, title: str, claims: Sequence[Claim], *tables: Table) -> None:
    """Print the claims and then the other tables, and write them to `results.md`."""
    verdicts = {True: "yes", False: "no", None: "-"}
    rows = [[c.claim, c.paper, c.ours, verdicts[c.holds]] for c in claims]
    header = ["Claim", "Paper", "Ours (95% interval)", "Holds"]
    write_tables(out, title, Table("The paper's claims", header, rows), *tables)


def write_tables(out: Path, title: str, *tables: Table) -> None:
    """Print the tables, and write them to `results.md`."""
    for table in tables:
        print_table(*table)
    write_text(out / "results.md", as_markdown(title, tables))
