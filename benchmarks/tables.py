"""Tables for the terminal and for Markdown. Whatever is in a cell stays text."""

import re
import sys
from collections.abc import Sequence
from typing import NamedTuple

Rows = Sequence[Sequence[str]]

_WIDTH_IN_A_PIPE = 240


class Table(NamedTuple):
    """A titled table of text."""

    title: str
    header: Sequence[str]
    rows: Rows


def print_table(title: str, header: Sequence[str], rows: Rows) -> None:
    """Print a table to stdout."""
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable

    console = Console(
        markup=False,
        emoji=False,
        highlight=False,
        width=None if sys.stdout.isatty() else _WIDTH_IN_A_PIPE,
    )
    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in header:
        table.add_column(name, overflow="fold")
    for row in rows:
        table.add_row(*row)
    console.print(title, style="bold")
    console.print(table)
    console.print()


def markdown_text(text: str) -> str:
    """Return text on one line, with nothing in it that Markdown would act on."""
    return re.sub(r"([\\`*|<>\[\]&~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(text.split()))


def as_markdown(title: str, tables: Sequence[Table], notes: Sequence[str] = ()) -> str:
    """Return a page of tables, after some paragraphs that are Markdown already."""
    sections = (f"## {markdown_text(t.title)}\n\n{markdown_table(*t[1:])}" for t in tables)
    return "\n".join([f"# {markdown_text(title)}\n", *(f"{note}\n" for note in notes), *sections])


def markdown_table(header: Sequence[str], rows: Rows) -> str:
    """Return a table as Markdown."""

    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(map(markdown_text, cells))} |\n"

    return line(header) + "|---" * len(header) + "|\n" + "".join(map(line, rows))
