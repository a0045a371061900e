"""The checkpoint and the learning curve of a training run."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...runtime.plots import new_figure, save_figure
from ...utils.errors import InputError
from ...utils.files import load_archive, require_same_settings, save_archive, write_text

_KIND, _VERSION = "RL checkpoint", 1
BEFORE_FEATURES = {
    "features": ["raw"],
    "curriculum": "off",
    "collision_cost": 0.0,
    "init": None,
    "warm_up": 0.0,
}
"""What a run of release 0.1 did, in the settings that it lacked."""


class Point(NamedTuple):
    """The training episodes that ended since the point before, exploration and all."""

    decisions: int
    episodes: int
    mean_return: float
    success_rate: float
    mean_score: float = math.nan  # Checkpoints of release 0.1 lack it.


class Checkpoint(NamedTuple):
    """The decisions made, the curve up to then, and the model's arrays."""

    decisions: int
    curve: list[Point]
    arrays: dict[str, np.ndarray]


def save_checkpoint(path: Path, identity: Mapping[str, Any], checkpoint: Checkpoint) -> None:
    """Replace the checkpoint of the run that `identity` describes."""
    header = {"identity": identity, "decisions": checkpoint.decisions, "curve": checkpoint.curve}
    save_archive(path, _KIND, _VERSION, header, checkpoint.arrays)


def load_checkpoint(path: Path, identity: Mapping[str, Any]) -> Checkpoint:
    """Return a checkpoint, or refuse it if it is of another run."""
    header, arrays = load_archive(path, _KIND, _VERSION)
    try:
        stored = dict(header["identity"])
        checkpoint = Checkpoint(
            int(header["decisions"]), [Point(*p) for p in header["curve"]], arrays
        )
    except (KeyError, TypeError, ValueError):
        raise damaged(path) from None
    later = {name: value for name, value in BEFORE_FEATURES.items() if name in identity}
    require_same_settings(path, later | stored, identity)
    return checkpoint


def damaged(path: Path) -> InputError:
    """Return the error for a checkpoint whose parts do not fit."""
    return InputError(f"{path} is damaged. Choose another folder to start anew.")


def older_settings(path: Path) -> dict[str, Any]:
    """Return the settings of a checkpoint that release 0.1 wrote, or nothing for any other."""
    stored = load_archive(path, _KIND, _VERSION)[0].get("identity") if path.exists() else None
    return BEFORE_FEATURES | stored if isinstance(stored, dict) and "features" not in stored else {}


def save_curve(curve: Sequence[Point], out: Path, title: str) -> None:
    """Write `curve.csv` and `curve.png`."""
    lines = [",".join(map(str, row)) for row in (Point._fields, *curve)]
    write_text(out / "curve.csv", "\n".join(lines) + "\n")
    figure = new_figure(12, 3.5)
    returns, successes, scores = figure.subplots(1, 3)
    for axes, field in zip((returns, successes, scores), Point._fields[2:], strict=True):
        values = [getattr(point, field) for point in curve]
        axes.plot([point.decisions / 1e6 for point in curve], values, ".-", lw=1.2, ms=3)
        axes.set(xlabel="Million timesteps", ylabel=field.replace("_", " ").capitalize())
        axes.grid(alpha=0.3)
    successes.set_ylim(-0.03, 1.03)
    figure.suptitle(title)
    save_figure(figure, out / "curve.png")
