"""How every plot is begun and saved. Matplotlib is imported only then, and never its pyplot."""

import io
from typing import TYPE_CHECKING

from ..utils.files import PathLike, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(width: float, height: float) -> "Figure":
    """Return an empty figure of this size, in inches."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def as_png(figure: "Figure") -> bytes:
    """Return a figure as the content of a PNG file."""
    figure.savefig(file := io.BytesIO(), format="png", dpi=110, metadata={"Software": None})
    return file.getvalue()


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Replace a picture atomically."""
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)
