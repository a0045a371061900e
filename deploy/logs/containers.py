"""The messages in a ROS 1 bag, or in a ROS 2 bag's folder or one of its files."""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ...utils.errors import InputError

_TF = "tf2_msgs/msg/TFMessage"
_OLD_TF = "tf/msg/tfMessage"
_STORAGE = (".db3", ".mcap")


class Bag:
    """An open bag. The standard messages are the same in every release of ROS 2.

    So its own definitions are not read: Humble stores none, and a custom one could be faulty.
    """

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self.path = path
        if path.suffix == ".bag" and path.is_file():
            store = get_typestore(Stores.ROS1_NOETIC)
            store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", _TF))
            self._decode, kind, parts = store.deserialize_ros1, rosbag1.Reader, [path]
        else:
            store = get_typestore(Stores.ROS2_HUMBLE)
            self._decode, kind, parts = store.deserialize_cdr, rosbag2.Reader, _parts(path)  # type: ignore[assignment]
        with self._explained():
            self._readers = [stack.enter_context(kind(part)) for part in parts]
        self.types: dict[str, str] = {}
        """Each topic that has messages, with their type, such as nav_msgs/msg/Odometry."""
        self.counts: Counter[str] = Counter()
        for connection in (each for reader in self._readers for each in reader.connections):
            if connection.msgcount:
                self.types[connection.topic] = connection.msgtype.replace(_OLD_TF, _TF)
                self.counts[connection.topic] += connection.msgcount

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        """Yield each message after its topic and the time at which it was recorded."""
        with self._explained():
            for reader in self._readers:
                wanted = [each for each in reader.connections if each.topic in topics]
                for connection, nanoseconds, raw in reader.messages(wanted) if wanted else ():
                    topic = connection.topic
                    yield topic, nanoseconds / 1e9, self._decode(raw, self.types[topic])

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except PermissionError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None
        except Exception as error:  # SQLite, the decompressors and rosbags each have their own.
            raise InputError(
                f"{self.path} is cut short, damaged or not a bag ({str(error)[:200]}). Copy it "
                "again, or mend it with `ros2 bag reindex`, `mcap recover` or `rosbag reindex`. "
                "If ROS 2 compressed it, give its folder."
            ) from None


def _parts(path: Path) -> list[Path]:
    """A recorder that was killed leaves a folder with no metadata, but its files can be read."""
    if path.is_file():
        return [path if path.suffix in _STORAGE else path.parent]
    if (path / "metadata.yaml").exists():
        return [path]
    parts = [part for part in path.iterdir() if part.suffix in _STORAGE]
    if not parts:
        raise InputError(
            f"{path} is not a ROS 2 bag: it has no metadata.yaml, .db3 or .mcap. If it is a "
            f"folder of logs, name each one, as {path}/* does."
        )
    return sorted(parts, key=lambda part: (len(part.name), part.name))
