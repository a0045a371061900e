"""A fit as a commented robot's file, and as a plot."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...envs.robots.robot_file import VERSION
from ...runtime.plots import new_figure, save_figure
from .fit import Fit
from .parameters import body_with
from .trial import Trial

_HEADING = "# From `ethogym fit`, on"
_PLOTTED_LOGS, _PLOTTED_SECONDS = 6, 90.0
_SMOOTHING = 0.2  # s over which a velocity is taken


def is_fitted_file(path: Path) -> bool:
    """Tell whether a file begins as `robot_file` does."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(_HEADING)) == _HEADING.encode()
    return False


def robot_file(fit: Fit) -> str:
    """Return the text of the fitted robot's file."""
    names = ", ".join(json.dumps(trial.log.path.name) for trial in fit.trials)
    before, after = (fit.error(values, fit.trials) for values in (fit.before, fit.after))
    lines = [
        f"{_HEADING} {names}.",
        f"# The error after 1 s, on held-out seconds, is {after}. It was {before}.",
        *(f"# Warning: {doubt}" for doubt in fit.doubts),
        f"version: {VERSION}",
    ]
    keys = dict(fit.description)
    lidar = keys.pop("lidar", [])
    for name in {**keys, **fit.findings}:
        line = f"{name}: {json.dumps(keys[name])}" if name in keys else f"# {name}:"
        if it := fit.findings.get(name):
            was = f" It was {it.nominal:g}." if it.nominal not in (it.value, None) else ""
            line = f"{line:<29} # {it.unit + '. ' if it.unit else ''}{it.remark}.{was}"
        lines.append(line)
    lines += ["lidar:"] if lidar else []
    is_list = isinstance(lidar, list)
    for each in lidar if is_list else [lidar]:
        for number, (name, value) in enumerate(each.items()):
            indent = ("    " if number else "  - ") if is_list else "  "
            lines.append(f"{indent}{name}: {json.dumps(value)}")
    return "\n".join(lines) + "\n"


def save_plot(fit: Fit, path: Path) -> None:
    """Plot the commanded, recorded and simulated velocities, at the start of each log's driving."""
    trials = fit.trials[:_PLOTTED_LOGS]
    figure = new_figure(14, 0.5 + 4.5 * len(trials))
    for trial, pair in zip(trials, figure.subplots(2 * len(trials)).reshape(-1, 2), strict=True):
        start = trial.times[trial.windows[0, 0]] - 1
        end = min(trial.times[trial.windows[1, -1]], start + _PLOTTED_SECONDS)
        picked = np.unique(trial.times // _SMOOTHING, return_index=True)[1]
        picked = picked[(trial.times[picked] >= start) & (trial.times[picked] <= end)]
        times = trial.times[picked]
        before, after = (
            trial.simulate(body_with(fit.robot, values), values, times)
            for values in (fit.before, fit.after)
        )
        commands = trial.log.commands
        commands = commands[: np.searchsorted(commands[:, 0], end) + 1]
        for column, axes in enumerate(pair):
            axes.step(*commands.T[[0, column + 1]], "0.65", where="post", lw=1, label="Commanded")
            for poses, label, style in (
                (before, "Nominal", {"color": "tab:orange", "lw": 1, "ls": "--"}),
                (trial.poses[picked], "Recorded", {"color": "black", "lw": 1.8}),
                (after, "Fitted", {"color": "deepskyblue", "lw": 1.2}),
            ):
                middles = (times[1:] + times[:-1]) / 2
                axes.plot(middles, _velocities(times, poses)[column], label=label, **style)
            shade = {"color": "tab:green", "alpha": 0.1, "lw": 0, "label": "Held out"}
            axes.fill_between(
                times, 0, 1, _held_out(trial, times), transform=axes.get_xaxis_transform(), **shade
            )
            axes.set(xlim=(start, end), ylabel=("Speed, m/s", "Turn rate, rad/s")[column])
        pair[0].set_title(trial.log.path.name, loc="left", parse_math=False)
        pair[1].set_xlabel("Time, s")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=5)
    save_figure(figure, path)


def _velocities(times: np.ndarray, poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    dx, dy, turn = np.diff(poses, axis=0).T
    heading = poses[:-1, 2] + turn / 2
    return (dx * np.cos(heading) + dy * np.sin(heading)) / np.diff(times), turn / np.diff(times)


def _held_out(trial: Trial, times: np.ndarray) -> np.ndarray:
    starts, ends = trial.times[trial.windows[:, trial.is_held_out]]
    return np.searchsorted(starts, times, "right") > np.searchsorted(ends, times)
