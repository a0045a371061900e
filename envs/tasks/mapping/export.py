"""Saving the swarm's map: as a picture, or as the YAML and PGM pair that ROS map servers load."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ....utils.errors import InputError
from ....utils.files import PathLike, replacing, write_text
from ....utils.settings import checked
from ...maps.grid import Grid
from .team import MappingTeam, map_grid, shared_map

FORMAT_VERSION = 1

# The greys of ROS's map savers for unknown, occupied and free.
_GREYS = np.array([205, 0, 254], np.uint8)
_PICTURE_PIXELS = 800


def save_map(env: Any, path: PathLike, world: int = 0) -> None:
    """Save the map that a mapping task scores, from an environment or one world of a batch.

    A `.png` is a picture. A `.yaml` is a ROS map, with a `.pgm` of the same name beside it.
    """
    batch = getattr(getattr(env, "unwrapped", env), "_batch", env)
    if not isinstance(getattr(batch, "task", None), MappingTeam):
        raise InputError("Only SwarmMapping and SwarmExploration build a map. Pass one of those.")
    world = checked("world", world, int, 0, batch.n_worlds - 1)
    batch.require_reset("save the map", [world])
    write_map(shared_map(batch.world(world)), map_grid(batch.layout(world).bounds), Path(path))


def write_map(cells: np.ndarray, grid: Grid, path: Path) -> None:
    """Write cells that are 0 for unknown, 1 for occupied and 2 for free, bottom row first."""
    from PIL import Image

    greys = _GREYS[cells[::-1]]
    if path.suffix.lower() == ".png":
        zoom = max(1, _PICTURE_PIXELS // max(greys.shape))
        with replacing(path) as draft:
            Image.fromarray(greys.repeat(zoom, axis=0).repeat(zoom, axis=1)).save(draft)
    elif path.suffix.lower() in (".yaml", ".yml"):
        image = path.with_suffix(".pgm")
        with replacing(image) as draft:
            Image.fromarray(greys).save(draft)
            write_text(path, _description(image.name, grid))
    else:
        raise InputError(f"Cannot tell what to save from {path}. End it in .png or .yaml.")


def _description(image: str, grid: Grid) -> str:
    # Under the free_thresh of 0.25 that many maps carry, the grey for unknown would read as free.
    return (
        f"# Ethogym map, format version {FORMAT_VERSION}\n"
        f"image: {json.dumps(image, ensure_ascii=False)}\n"
        "mode: trinary\n"
        f"resolution: {grid.cell:.6f}\n"
        f"origin: [{grid.x0:.6f}, {grid.y0:.6f}, 0.0]\n"
        "negate: 0\n"
        "occupied_thresh: 0.65\n"
        "free_thresh: 0.196\n"
    )
