"""The command `ethogym watch`."""

from pathlib import Path
from typing import Annotated

import typer

from ..controllers.core.entries import AgentEntry
from ..controllers.registry import entries_for
from ..utils.errors import InputError
from . import options


def watch(
    task: Annotated[str, typer.Argument(help="A task, such as DoorPassing, or a recording.")],
    agent: Annotated[
        str | None, typer.Option(help="A shipped agent, a saved one or module:factory.")
    ] = None,
    seed: options.Seed = None,
    steps: options.Steps = None,
    episodes: options.Episodes = None,
    speed: Annotated[
        float | None,
        typer.Option(min=0.1, max=1000, help="Times real time. By default, videos fit 20 s."),
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option(help="Save a .gif, .mp4 or the last frame as .png, with no window."),
    ] = None,
    record: options.Record = None,
    save_map: Annotated[
        Path | None, typer.Option(help="Write SwarmMapping's last map, as .png or as ROS .yaml.")
    ] = None,
    no_window: Annotated[
        bool, typer.Option("--no-window", help="Draw nothing, and play at full speed.")
    ] = False,
    trace: Annotated[
        bool, typer.Option("--trace", help="Print a BG agent's blackboard traffic as KQML.")
    ] = False,
    layout: options.LayoutName = None,
    resolution: options.Resolution = None,
    robot: options.RobotName = None,
    pairs: options.TaskPairs = None,
    agent_pairs: options.AgentPairs = None,
) -> None:
    """Watch an agent, or replay a recording.

    Keys: space pauses, N steps, + and - set the speed, R restarts, Q quits.
    """
    from ..controllers.teaching.recording import SUFFIX
    from ..envs.core.batch import Batch
    from .viewer.session import Outputs, watch_agent, watch_recording

    outputs = Outputs(speed, save, save_map, not no_window)
    if Path(task).suffix.lower() == SUFFIX:
        fixed: dict[str, object] = {"--agent": agent, "--steps": steps, "--record": record}
        fixed |= {"--trace": trace, "--resolution": resolution, "--robot": robot}
        fixed |= {"--set": pairs, "--agent-set": agent_pairs}
        if given := [flag for flag, value in fixed.items() if value]:
            raise InputError(f"A recording replays as it was made. Leave out {', '.join(given)}.")
        if not watch_recording(Path(task), seed, episodes, options.layout_of(layout), outputs):
            raise typer.Exit(1)
        return
    batch = Batch(task, 1, **options.parse_pairs(pairs, layout, resolution, robot, steps))
    name = agent or next(iter(entries_for(task, AgentEntry)))
    arguments = options.parse_pairs(agent_pairs)
    watch_agent(batch, name, arguments, options.seeds_of(seed, episodes), trace, record, outputs)
