"""The archive of a saved agent, whatever its family."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...utils.files import PathLike, load_archive, save_archive

KIND, VERSION = "agent", 2
"""Version 2 adds a policy's features. A file that has none is still written as version 1."""


class SavedAgent(NamedTuple):
    """What a file holds. The header's `family` says whose it is to make sense of."""

    path: Path
    header: dict[str, Any]
    arrays: dict[str, np.ndarray]


def read_agent(path: Path) -> SavedAgent:
    """Return the content of a saved agent."""
    return SavedAgent(path, *load_archive(path, KIND, VERSION))


def write_agent(
    path: PathLike,
    family: str,
    header: Mapping[str, Any],
    arrays: Mapping[str, np.ndarray],
    version: int = 1,
) -> None:
    """Replace a saved agent."""
    save_archive(path, KIND, version, {"family": family, **header}, arrays)
