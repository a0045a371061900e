"""The command `ethogym fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..benchmarks.tables import print_table
from ..runtime.progress import say
from ..utils.errors import InputError

if TYPE_CHECKING:
    from ..deploy.fitting.fit import Fit


def fit(
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="A ROS bag, its folder, or a CSV file.")
    ],
    robot: Annotated[
        str, typer.Option(help="The nominal robot: a preset such as jackal, or a YAML file.")
    ],
    out: Annotated[
        Path, typer.Option(help="The robot's file to write. A plot goes beside it, as a .png.")
    ] = Path("fitted.yaml"),
    command_topic: Annotated[
        str | None, typer.Option(help="The topic of the commands: Twist or TwistStamped.")
    ] = None,
    pose_topic: Annotated[
        str | None,
        typer.Option(help="That of the poses: Odometry, Pose(WithCovariance)Stamped or tf."),
    ] = None,
    scan_topics: Annotated[
        list[str] | None, typer.Option("--scan-topic", help="That of a lidar. Repeatable.")
    ] = None,
    base_frame: Annotated[
        str | None, typer.Option(help="The tf frame at the middle of the axle.")
    ] = None,
    wheel_odometry: Annotated[
        bool | None,
        typer.Option(
            "--wheel-odometry/--true-poses",
            help="Whether the poses only count the wheels. By default, a bag's odometry does.",
        ),
    ] = None,
) -> None:
    """Fit a robot's file to logs of the real robot, so that the simulator moves as it does."""
    from ..deploy.fitting.fit import Fit
    from ..deploy.fitting.output import robot_file, save_plot
    from ..deploy.logs.reading import read_log
    from ..deploy.logs.topics import Names
    from ..envs.robots.presets import find_robot
    from ..utils.files import write_text

    out, nominal = out.expanduser(), find_robot(robot)
    _check_out(out, Path(robot).expanduser())
    names = Names(command_topic, pose_topic, scan_topics or (), base_frame)
    paths = {path.expanduser().resolve(): path.expanduser() for path in logs}.values()
    read = [read_log(path, names) for path in paths]
    for log in read if wheel_odometry is not None else ():
        log.counts_wheels = bool(wheel_odometry)
    result = Fit(nominal, read)
    _report(result)
    write_text(out, robot_file(result))
    save_plot(result, out.with_suffix(".png"))
    typer.echo(f"Saved {out} and {out.with_suffix('.png')}.")


def _check_out(out: Path, nominal: Path) -> None:
    """Only an earlier fit is replaced, and not even that if it is this one's nominal robot."""
    from ..deploy.fitting.output import is_fitted_file

    if out.suffix.lower() not in (".yaml", ".yml") or out.is_dir():
        raise InputError(f"--out must be a file that ends in .yaml, not {out}.")
    if out.exists() and nominal.exists() and out.samefile(nominal):
        raise InputError(f"{out} is the nominal robot's file. Give --out another name.")
    for path in (out, out.with_suffix(".png")):
        if path.exists() and not (out.exists() and is_fitted_file(out)):
            raise InputError(f"{path} exists, and is not from a fit. Give --out another name.")


def _report(result: "Fit") -> None:
    def shown(value: float | None, unit: str) -> str:
        return "none" if value is None else f"{value:.4g} {unit}"

    rows = [
        [name, shown(it.nominal, it.unit), shown(it.value, it.unit), it.remark]
        for name, it in result.findings.items()
    ]
    print_table("The robot", ["Key", "Nominal", "Now", "Remark"], rows)
    groups = [(it.log.path.name, [it]) for it in result.trials if it.is_held_out.any()]
    rows = [
        [
            name,
            f"{sum(it.seconds[it.is_held_out].sum() for it in trials):.0f}",
            *(str(result.error(values, trials)) for values in (result.before, result.after)),
        ]
        for name, trials in groups + [("All", result.trials)] * (len(groups) > 1)
    ]
    title = "The error after 1 s of replayed commands (RMS)"
    print_table(title, ["Log", "Seconds held out", "Nominal", "Fitted"], rows)
    for note in result.notes:
        typer.echo(note)
    if result.doubts:
        say(
            f"Warning: {' '.join(result.doubts)} Look at the plot. Check the topics, the units and "
            "the signs, and that nothing else drove or blocked the robot."
        )
