"""The command `ethogym reproduce`."""

import importlib
import pkgutil
from pathlib import Path
from typing import Annotated

import typer

from ..benchmarks import experiments
from ..utils.errors import InputError, suggest
from . import options


def reproduce(
    context: typer.Context,
    experiment: Annotated[str | None, typer.Argument(help="The experiment.")] = None,
    out: options.Out = None,
    show_help: options.Help = False,
) -> None:
    """Rerun a paper's experiments and check its claims, or one of our checks of the tasks."""
    names = [m.name for m in pkgutil.iter_modules(experiments.__path__) if m.name[0] != "_"]
    if show_help:
        typer.echo(context.get_help() + f"\n\nExperiments: {', '.join(names)}.\n")
        if experiment is None:
            return
    if experiment is None:
        raise InputError(f"Name an experiment: {', '.join(names)}.")
    name = experiment.lower()
    if name not in names:
        raise InputError(f"There is no experiment {experiment!r}. {suggest(name, names)}")
    module = importlib.import_module(f".{name}", experiments.__name__)
    if show_help:
        options.print_flags(str(module.__doc__).splitlines()[0], module.ExperimentSettings())
        return
    settings = options.parse_flags(
        context.args, module.ExperimentSettings, f"`ethogym reproduce {name}`"
    )
    out = out or Path("runs", f"reproduce-{name}")
    module.run(settings, out)
    typer.echo(f"results.md and any plots are in {out}")
