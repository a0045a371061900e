"""The command `ethogym export`."""

from pathlib import Path
from typing import Annotated

import typer

from ..benchmarks.tables import print_table
from ..controllers.registry import build_agent
from ..utils.errors import InputError
from ..utils.extras import require_extra
from . import options


def export(
    task: options.TaskName,
    agent: Annotated[
        str, typer.Option(help="A shipped learner, an agent.npz or an SB3 .zip.")
    ] = "ppo",
    out: Annotated[Path, typer.Option(help="The .onnx file to write.")] = Path("policy.onnx"),
    layout: options.LayoutName = None,
    resolution: options.Resolution = None,
    robot: options.RobotName = None,
    pairs: options.TaskPairs = None,
    agent_pairs: options.AgentPairs = None,
) -> None:
    """Write a learned policy as an ONNX file, which takes readings in SI units."""
    from ..controllers.core.user_agents import is_factory

    if out.suffix.lower() != ".onnx" or out.is_dir():
        raise InputError(f"--out must be a file that ends in .onnx, not {out}.")
    if is_factory(agent):
        raise InputError(f"{agent} is Python code, which ONNX cannot express. Name a saved agent.")
    require_extra("Exporting", "onnx")

    from ..deploy.export.onnx_file import export as write
    from ..envs.core.batch import Batch

    batch = Batch(task, 1, **options.parse_pairs(pairs, layout, resolution, robot))
    built = build_agent(agent, batch.agent_spec, 0, **options.parse_pairs(agent_pairs))
    description = write(built, agent, out.expanduser(), drives_wheels=batch.layer is None)
    for end in ("inputs", "outputs"):
        rows = [[name, str(it["size"]), it["about"]] for name, it in description[end].items()]
        print_table(end.capitalize(), ["Name", "Size", "Meaning"], rows)
    typer.echo(f"Saved {out}. Run it once every {description['step_seconds']} s.")
