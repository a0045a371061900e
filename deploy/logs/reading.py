"""Reading a log of any kind."""

from pathlib import Path

from ...utils.errors import InputError
from ...utils.extras import require_extra
from ...utils.unused import warn_unused
from .csv_log import read_csv
from .log import Log
from .topics import Names

_BAGS = (".bag", ".db3", ".mcap", ".zstd")


def read_log(path: Path, names: Names) -> Log:
    """Return the log in a CSV file, a ROS bag, or a ROS 2 bag's folder."""
    if not path.exists():
        raise InputError(f"There is no log {path}. Check the path.")
    if path.is_file() and path.suffix.lower() in (".csv", ".tsv", ".txt"):
        if any(names):
            warn_unused("Naming a topic or a frame", f"on {path}, which is not a bag.")
        return read_csv(path)
    if path.is_file() and path.suffix not in _BAGS and path.name != "metadata.yaml":
        raise InputError(
            f"{path} is not a log. Give a ROS 2 bag's folder, or a .db3, .mcap, .bag or .csv file."
        )
    require_extra("Reading a bag", "bags")
    from .bag_log import read_bag

    return read_bag(path, names)
