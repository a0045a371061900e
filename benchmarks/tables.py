"""Tables for the terminal and for Markdown. Whatever is in a cell stays text."""

import re
import sys
from collections.abc import Sequence

Rows = Sequence[Sequence[str]]

_WIDTH_IN_A_PIPE = 200


def print_table(title: str, header: Sequence[str], rows: Rows) -> None:
    """Print a table to stdout."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(
        markup=False,
        emoji=False,
        highlight=False,
        width=None if sys.stdout.isatty() else _WIDTH_IN_A_PIPE,
    )
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in header:
        table.add_column(name, overflow="fold")
    for row in rows:
        table.add_row(*row)
    console.print(title, style="bold")
    console.print(table)
    console.print()


def markdown_table(header: Sequence[str], rows: Rows) -> str:
    """Return a table as Markdown."""

    def line(cells: Sequence[str]) -> str:
        texts = (re.sub(r"([\\`*|<>\[\]&])", r"\\\1", " ".join(cell.split())) for cell in cells)
        return f"| {' | '.join(texts)} |\n"

    return line(header) + "|---" * len(header) + "|\n" + "".join(map(line, rows))
