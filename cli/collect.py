"""The command `ethogym collect`."""

from typing import Annotated

import typer

from ..utils.extras import require_extra
from . import options


def collect(
    task: options.TaskName,
    agent: Annotated[
        str | None, typer.Option(help="Any agent. By default, the task's first classical one.")
    ] = None,
    episodes: Annotated[
        int, typer.Option(min=1, help="The episodes in all. Raise it to extend a dataset.")
    ] = 100,
    dataset: Annotated[
        str | None, typer.Option(help="Minari's id. By default, ethogym/TASK/AGENT-v0.")
    ] = None,
    seed: options.Seed = None,
    steps: options.Steps = None,
    layout: options.LayoutName = None,
    resolution: options.Resolution = None,
    robot: options.RobotName = None,
    pairs: options.TaskPairs = None,
    agent_pairs: options.AgentPairs = None,
) -> None:
    """Save an agent's episodes as a Minari dataset. Run the same command again to resume."""
    require_extra("Collecting a dataset", "minari")

    from ..benchmarks.datasets import collect as write

    arguments = options.parse_pairs(pairs, layout, resolution, robot, steps)
    seeds = options.seeds_of(seed, episodes)
    saved = write(task, arguments, agent, options.parse_pairs(agent_pairs), seeds, dataset)
    typer.echo(
        f"{saved.total_episodes:,} episodes of {saved.total_steps:,} steps in all are in "
        f"{saved.storage.data_path.parent}. To load them: minari.load_dataset({saved.id!r})"
    )
