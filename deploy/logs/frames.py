"""The tree of coordinate frames that a bag's tf messages describe."""

from array import array
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ...utils.errors import InputError

_BASES = ("base_footprint", "base_link")


class Track:
    """Stamped poses in space, stored compactly."""

    def __init__(self) -> None:
        self._numbers = array("d")

    def add(self, received: float, header: Any, position: Any, turn: Any) -> None:
        """Add a pose, unless it is not finite or its quaternion is empty."""
        pose = (position.x, position.y, position.z, turn.x, turn.y, turn.z, turn.w)
        if abs(sum(pose)) < np.inf and sum(part * part for part in pose[3:]) > 0.01:
            self._numbers.extend((received, stamp_of(header), *pose))

    def __len__(self) -> int:
        return len(self._numbers) // 9

    def read(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return when each pose was received, its stamp, and its 4 x 4 matrix."""
        rows = np.array(self._numbers).reshape(-1, 9)
        matrices = np.tile(np.eye(4), (len(rows), 1, 1))
        matrices[:, :3, 3] = rows[:, 2:5]
        if len(rows):
            matrices[:, :3, :3] = Rotation.from_quat(rows[:, 5:]).as_matrix()
        return rows[:, 0], rows[:, 1], matrices


def stamp_of(header: Any) -> float:
    """Return a header's time in seconds."""
    return header.stamp.sec + header.stamp.nanosec / 1e9


class Frames:
    """Each frame's parent, and its poses in that parent: all of them, or only the first."""

    def __init__(self, keeps_motion: bool) -> None:
        self._keeps_motion = keeps_motion
        self._parents: dict[str, str] = {}
        self._tracks: dict[str, Track] = {}

    def add(self, received: float, message: Any, is_static: bool) -> None:
        """Take in a TFMessage. As in tf, a static transform replaces any earlier one."""
        for each in message.transforms:
            child, parent = each.child_frame_id.lstrip("/"), each.header.frame_id.lstrip("/")
            if is_static or child not in self._parents:
                track = Track()
            elif self._keeps_motion and self._parents[child] == parent:
                track = self._tracks[child]
            else:
                continue
            track.add(received, each.header, each.transform.translation, each.transform.rotation)
            if track:
                self._parents[child], self._tracks[child] = parent, track

    def find_base(self, named: str | None, near: str) -> str | None:
        """Return the robot's own frame. Of several robots, it is the one with the frame `near`."""
        known = sorted({*self._parents, *self._parents.values()})
        if named is not None:
            if named.lstrip("/") not in known:
                raise InputError(f"tf has no frame {named}. It has: {', '.join(known) or 'none'}.")
            return named.lstrip("/")
        for base in _BASES:
            found = [frame for frame in known if frame.split("/")[-1] == base]
            if len(found) > 1:
                found = [frame for frame in found if frame == near.rpartition("/")[0] + "/" + base]
            if found:
                return found[0]
        return near if near in known else None

    def ancestry(self, frame: str) -> list[str]:
        """Return a frame, its parent, and so on up to the root."""
        chain = [frame]
        while (parent := self._parents.get(chain[-1])) is not None and parent not in chain:
            chain.append(parent)
        return chain

    def mount(self, frame: str, base: str | None) -> np.ndarray | None:
        """Return the pose of a frame in the base's, if the tree joins them."""
        chains = self.ancestry(base or ""), self.ancestry(frame)
        if base is None or chains[0][-1] != chains[1][-1]:
            return None
        in_root = [np.eye(4), np.eye(4)]
        for side, chain in enumerate(chains):
            for child in chain[:-1]:
                in_root[side] = self._tracks[child].read()[2][0] @ in_root[side]
        return np.linalg.inv(in_root[0]) @ in_root[1]

    def motion(self, base: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the base's poses in the root as `Track.read` does, at its fastest link's times."""
        links = [self._tracks[child].read() for child in self.ancestry(base)[:-1]]
        # A fixed link may be published over and over.
        moving = [link for link in links if np.ptp(link[2], axis=0).any()] or links
        received, stamps, _ = max(moving, key=lambda link: len(link[0]))
        poses = np.eye(4)
        for times, _, matrices in links:
            latest = np.maximum(np.searchsorted(times, received, "right") - 1, 0)
            poses = (matrices if times is received else matrices[latest]) @ poses
        return received, stamps, poses
