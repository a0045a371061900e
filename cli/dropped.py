"""Warning of flags that are dropped: given twice, or without effect beside another."""

from collections import Counter
from typing import Any

import typer
from typer.core import TyperCommand


def warn(message: str) -> None:
    """Print a warning about the command line, whatever Python's filters of warnings say."""
    typer.echo(f"Warning: {message}", err=True)


def warn_of_repeat(name: str, kept: object) -> None:
    """Say which value holds. It is no error, since scripts add flags to override earlier ones."""
    warn(
        f"{name} is given more than once, and only {kept} is used. To try several values, run "
        "the command once for each."
    )


def assign(arguments: dict[str, Any], name: str, value: Any, shown: str | None = None) -> None:
    """Set an argument, with a warning if that drops another value."""
    if name in arguments and str(arguments[name]) != str(value):
        warn_of_repeat(shown or name, value)
    arguments[name] = value


class Command(TyperCommand):
    """A command that warns of each repeated flag which takes one value."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, order = self.make_parser(ctx).parse_args(args=list(args))
        for flag, count in Counter(order).items():
            if count > 1 and not flag.multiple and not getattr(flag, "is_flag", False):
                warn_of_repeat(flag.opts[0], values[str(flag.name)])
        return super().parse_args(ctx, args)
