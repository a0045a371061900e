"""The command `ethogym bench`."""

from pathlib import Path
from typing import Annotated

import typer

from ..utils.errors import InputError
from . import options
from .dropped import assign, warn
from .report import report


def bench(
    suite: Annotated[
        str, typer.Option(help="The suite: quick, standard, robustness, challenge or barn.")
    ] = "quick",
    data: Annotated[
        Path | None, typer.Option(help="For barn: your clone of Daffan/the-barn-challenge.")
    ] = None,
    worlds: Annotated[
        str | None,
        typer.Option(help="For barn: test (the default), other, all, or such as 0,6,10-19."),
    ] = None,
    tasks: options.Tasks = None,
    agents: Annotated[
        list[str] | None,
        typer.Option(
            "--agent",
            help="Naming a shipped agent leaves out the others. Your own agent joins them: give a "
            "saved agent, a .bg file, module:factory, or an SB3 .zip (loading one runs its code). "
            "NAME=AGENT names it, and agents with one name count as training seeds. Repeatable.",
        ),
    ] = None,
    episodes: Annotated[
        int | None, typer.Option(help="Episodes for each agent and case, or BARN world.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder to write or resume. By default, a new one.")
    ] = None,
    all_seeds: Annotated[
        bool,
        typer.Option("--all-seeds", help="Run all three training seeds of each shipped learner."),
    ] = False,
    workers: Annotated[
        int | None, typer.Option(help="Processes. By default, one per core.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(help="Run on this Dask scheduler.")] = None,
    steps: options.Steps = None,
    layout: options.LayoutName = None,
    resolution: options.Resolution = None,
    robot: options.RobotName = None,
    pairs: options.TaskPairs = None,
    agent_pairs: options.AgentPairs = None,
) -> None:
    """Evaluate agents on the same fixed episodes, and write a report."""
    from ..benchmarks.suite.plan import make_plan
    from ..benchmarks.suite.running import run_plan
    from ..benchmarks.suite.suites import BARN, find_suite

    arguments = options.parse_pairs(pairs, layout, resolution, robot, steps)
    options.warn_of_idle_flags(["workers"] if workers else [], {"scheduler": scheduler})
    for name, value in (("data", data), ("worlds", worlds)):
        if value is not None and find_suite(suite).name != BARN:
            raise InputError(f"--{name} goes with --suite barn.")
        if value is not None:
            assign(arguments, name, value)
    agent_arguments = options.parse_pairs(agent_pairs)
    plan = make_plan(suite, tasks, agents, episodes, arguments, agent_arguments, all_seeds)
    if all_seeds and not any(agent.run for _, agent in plan.evaluations):
        warn("--all-seeds has no effect without a shipped learner among the agents.")
    results = run_plan(plan, out, workers, scheduler)
    report(results.folder)
    if results.failures:
        typer.echo(f"The tracebacks are in {results.folder / 'failures.json'}", err=True)
        raise typer.Exit(1)
