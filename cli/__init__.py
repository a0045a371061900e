"""The `ethogym` command. Each subcommand imports its work when it runs, so `--help` is quick."""

import functools
import inspect
import logging
import sys
import traceback
import warnings
from collections.abc import Sequence
from importlib import metadata
from typing import Annotated, Any

import typer

from ..runtime.progress import say
from ..utils.errors import InputError
from . import bench, collect, export, fit, play, report, reproduce, soak, speed, train, watch
from .dropped import Command
from .list import list_tasks
from .map import show_map

_usual_format = warnings.formatwarning

app = typer.Typer(
    help="Gymnasium environments and classical baselines for behaviour-based robots.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
# These two take the flags of whichever trainer or experiment is named.
_OPEN_ENDED = {"allow_extra_args": True, "ignore_unknown_options": True}
_command = functools.partial(app.command, cls=Command)

_command("list")(list_tasks)
_command()(watch.watch)
_command()(play.play)
_command("map")(show_map)
_command(context_settings=_OPEN_ENDED, add_help_option=False)(train.train)
_command()(bench.bench)
_command()(report.report)
_command(context_settings=_OPEN_ENDED, add_help_option=False)(reproduce.reproduce)
_command()(fit.fit)
_command()(export.export)
_command()(collect.collect)
_command()(speed.speed)
_command()(soak.soak)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"Ethogym {metadata.version('ethogym')}")
        raise typer.Exit


@app.callback()
def _shared_flags(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def _format_warning(message: Warning | str, category: type[Warning], *place: Any) -> str:
    """Format Ethogym's own warnings with no line of source, since they are about the input."""
    # `stacklevel` may blame any file, so this goes by the module that called `warnings.warn`.
    frames = traceback.walk_stack(inspect.currentframe())
    callers = (frame.f_globals.get("__name__", "") for frame, _ in frames)
    caller = next((name for name in callers if name not in (__name__, "warnings")), "")
    if category is UserWarning and caller.startswith("ethogym."):
        return f"Warning: {message}\n"
    return _usual_format(message, category, *place)


# Not in `main`, because a worker process imports the command's script but does not run it.
warnings.formatwarning = _format_warning  # type: ignore[assignment]


class _Say(logging.Handler):
    """Shows Ethogym's log, which tells how far the compiling of its kernels has got."""

    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


logging.getLogger("ethogym").addHandler(_Say())
logging.getLogger("ethogym").setLevel(logging.INFO)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Bad input ends it with a short message and status 2."""
    try:
        app(args=arguments, prog_name="ethogym")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
