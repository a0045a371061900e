"""The models of a Gazebo world, and where each of their collision shapes is."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .sdf_includes import Includes
from .sdf_omissions import Omissions
from .xml_reader import Node

MAX_NESTING = 20
MAX_PARTS = 100_000
MAX_FRAME_CHAIN = 100

Pose = np.ndarray
"""A 4 x 4 matrix that takes points from a frame to the one in which it is given."""

_IDENTITY = np.eye(4)
_POSE_ATTRIBUTES = {"relative_to", "frame", "degrees", "rotation_format"}
_PARTS = ("model", "include", "link", "joint", "frame")
_TAGS_THAT_MATTER = (*_PARTS, "world", "state", "collision", "pose", "scale", "population")
_REFUSED = {
    "model_state": "Ethogym does not read <model_state>. Write its poses into the models.",
    "insertions": "Ethogym does not read <insertions>. Move its models into the <world>.",
    "deletions": "Ethogym does not read <deletions>. Remove those models from the <world>.",
}


class Collision(NamedTuple):
    """A collision shape in the world's frame."""

    name: str  # such as shelf::link::collision
    geometry: Node
    pose: Pose
    scale: tuple[float, ...]


@dataclass(eq=False)
class _Frame:
    """The world, or a model, link, joint or frame in it."""

    node: Node
    name: str  # scoped, as <state> knows it
    parent: "_Frame | None"
    pose: Node | None = None
    placement: str = ""  # the frame inside a model that its pose places
    is_static: bool = False
    is_merged: bool = False
    parts: list["_Frame"] = field(default_factory=list)
    by_name: dict[str, list["_Frame"]] = field(default_factory=dict)
    in_parent: Pose | None = None


class Scene:
    """A world file, or a model file, with all that it includes."""

    def __init__(self, path: Path) -> None:
        self.includes = Includes(path)
        self.omissions = Omissions()
        """It is complete once `collisions` has run."""
        self._count = 0
        root = self.includes.root_of(path)
        worlds = root.children("world")
        if len(worlds) > 1 or (worlds and root.children("model", "include")):
            raise root.error("this holds more than one <world>, or models outside it. Keep one.")
        _check_children(root)
        self._world = _Frame(worlds[0] if worlds else root, "", None)
        self.omissions.look_at(self._world.node, "the world")
        self._add_parts(self._world, ())
        for model in self._world.parts:
            if _holds(model, "visual") and not _holds(model, "collision"):
                self.omissions.add("visual", model.name)
        self._states: dict[str, Node] = {}
        for number, state in enumerate(self._world.node.children("state")):
            if number:
                raise state.error("this is a second <state>. Keep one.")
            self._add_states(state, "", 0)
        self._placed: set[str] = set()

    def collisions(self) -> Iterator[Collision]:
        """Yield each collision shape, where <state> puts it or else where its model does."""
        return self._collisions_in(self._world, _IDENTITY)

    def _add_parts(self, model: _Frame, outer: tuple[Node, ...]) -> None:
        _check_children(model.node)
        for node in model.node.children(*_PARTS):
            self._count += 1 + len(node.element.findall("collision"))
            if self._count > MAX_PARTS:
                raise node.error(
                    f"this takes the world past the limit of {MAX_PARTS:,} models, links, joints, "
                    "frames and collisions. Leave some out."
                )
            if (part := self._part(node, model)) is None:
                continue
            if part.node.tag == "model":
                if part.node in outer:
                    raise node.error(f"the model {part.name!r} includes itself. Remove this.")
                if len(outer) == MAX_NESTING:
                    raise node.error(f"models nest deeper than the limit of {MAX_NESTING} levels.")
                self._add_parts(part, (*outer, part.node))
            model.parts.append(part)
            own_name = part.name.removeprefix(f"{model.name}::")
            for name, frames in (part.by_name if part.is_merged else {own_name: [part]}).items():
                model.by_name.setdefault(name, []).extend(frames)

    def _part(self, node: Node, parent: _Frame) -> _Frame | None:
        _check_children(node)
        content = self.includes.content(node) if node.tag == "include" else node
        if content is None or content.tag == "light":
            return None
        name, placement = content.attribute("name"), content.attribute("placement_frame")
        pose, static = (node.child(tag) or content.child(tag) for tag in ("pose", "static"))
        if node.tag == "include":
            name = getattr(node.child("name"), "text", "") or name
            placement = getattr(node.child("placement_frame"), "text", "") or placement
        if content.tag == "actor":
            self.omissions.add("actor", name)
            return None
        is_static = parent.is_static or (static is not None and static.truth())
        is_merged = node.truth("merge")
        name = parent.name if is_merged else _scoped(parent.name, name)
        for written in {node: None, content: None}:
            self.omissions.look_at(written, name or "the world")
        return _Frame(content, name, parent, pose, placement, is_static, is_merged)

    def _add_states(self, state: Node, scope: str, depth: int) -> None:
        _check_children(state)
        for node in state.children("model", "link"):
            name = _scoped(scope, node.attribute("name"))
            if self._states.setdefault(name, node) is not node:
                raise node.error(f"<state> lists {name!r} twice. Keep one.")
            if node.child("joint") and not node.child("link"):
                self.omissions.add("setting", f"the joints of {name} in <state>")
            if depth <= MAX_NESTING:
                self._add_states(node, name, depth + 1)

    def _collisions_in(self, model: _Frame, model_pose: Pose) -> Iterator[Collision]:
        state = self._states.get(model.name)
        scale = None if state is None else state.child("scale")
        factors = (1.0,) * 3 if scale is None else scale.numbers("x y z")
        for part in model.parts:
            if part.node.tag not in ("model", "link"):
                continue
            pose = self._stated_pose(part, model_pose @ self._in_parent(part, ()))
            if part.node.tag == "model":
                yield from self._collisions_in(part, pose)
            for node in part.node.children("collision"):
                _check_children(node)
                written = node.child("pose")
                in_link = _pose(written)
                if written is not None and (base := _base_name(written)):
                    in_model = self._named(base, model, written, ())
                    in_link = np.linalg.inv(self._in_parent(part, ())) @ in_model @ in_link
                name = _scoped(part.name, node.attribute("name"))
                geometry = node.required("geometry")
                if not model.is_static and geometry.child("plane") is None:
                    self.omissions.add("loose", name.partition("::")[0])
                self.omissions.look_at(node, name)
                yield Collision(name, geometry, pose @ in_link, factors)

    def _stated_pose(self, part: _Frame, declared: Pose) -> Pose:
        """Gazebo lets <state> win. All its poses are in the world's frame, even those of links."""
        if part.is_merged or (state := self._states.get(part.name)) is None:
            return declared
        if part.name in self._placed:
            raise state.error(f"more than one model or link is called {part.name!r}. Rename one.")
        self._placed.add(part.name)
        pose = state.required("pose")
        if _base_name(pose) not in ("", "world"):
            raise pose.error("a pose in <state> must be in the world's frame.")
        return _pose(pose)

    def _in_parent(self, frame: _Frame, waiting: tuple[_Frame, ...]) -> Pose:
        """Return a frame's declared pose in the model, or the world, that holds it."""
        if frame.in_parent is not None:
            return frame.in_parent
        node, where = frame.node, frame.pose or frame.node
        if frame in waiting or len(waiting) > MAX_FRAME_CHAIN:
            raise where.error(
                f"the pose of {frame.name!r} depends on itself, or on a chain of more than "
                f"{MAX_FRAME_CHAIN} frames. Check relative_to and attached_to."
            )
        assert frame.parent is not None
        waiting = (*waiting, frame)
        usual = (
            node.required("child").text if node.tag == "joint" else node.attribute("attached_to")
        )
        pose = _pose(frame.pose)
        if base := _base_name(frame.pose) or usual:
            pose = self._named(base, frame.parent, where, waiting) @ pose
        if frame.placement:
            pose = pose @ np.linalg.inv(self._named(frame.placement, frame, where, waiting))
        frame.in_parent = pose
        return pose

    def _named(self, name: str, scope: _Frame, where: Node, waiting: tuple[_Frame, ...]) -> Pose:
        """Return the pose in a model, or in the world, of the frame that a name means there."""
        frame: _Frame | None = scope
        rest = "__model__" if name == "world" and scope.parent is None else name
        while frame is not None and rest not in ("", "__model__"):
            first, _, rest = (rest, "", "") if rest in frame.by_name else rest.partition("::")
            if len(found := frame.by_name.get(first, [])) != 1:
                raise where.error(
                    f"{scope.name or 'the world'} has {'more than one' if found else 'no'} frame "
                    f"called {name!r}. Name one of its models, links, joints or frames."
                )
            frame = found[0]
        pose = _IDENTITY
        while frame is not None and frame is not scope:
            pose, frame = self._in_parent(frame, waiting) @ pose, frame.parent
        return pose


def _holds(frame: _Frame, tag: str) -> bool:
    return frame.node.child(tag) is not None or any(_holds(part, tag) for part in frame.parts)


def _scoped(scope: str, name: str) -> str:
    return f"{scope}::{name}" if scope else name or "unnamed"


def _base_name(pose: Node | None) -> str:
    """Before SDF 1.7, `relative_to` was called `frame`."""
    return "" if pose is None else pose.attribute("relative_to") or pose.attribute("frame")


def _pose(node: Node | None) -> Pose:
    """Return a <pose>. Its roll, pitch and yaw turn about the fixed x, y and z, in that order."""
    from scipy.spatial.transform import Rotation  # Slow to import, and only worlds need it.

    if node is None:
        return _IDENTITY
    if len(node.element) or {*node.element.keys()} - _POSE_ATTRIBUTES:
        known = ", ".join(sorted(_POSE_ATTRIBUTES))
        raise node.error(f"a <pose> holds only numbers, and its attributes are {known}.")
    if not node.text:
        return _IDENTITY
    form = node.attribute("rotation_format") or "euler_rpy"
    if form == "quat_xyzw":
        *position, x, y, z, w = node.numbers("x y z qx qy qz qw")
        if math.hypot(x, y, z, w) < 1e-6:
            raise node.error("this quaternion is zero. No rotation is 0 0 0 1.")
        rotation = Rotation.from_quat([x, y, z, w])
    elif form == "euler_rpy":
        *position, roll, pitch, yaw = node.numbers("x y z roll pitch yaw")
        rotation = Rotation.from_euler("xyz", [roll, pitch, yaw], degrees=node.truth("degrees"))
    else:
        raise node.error(f"rotation_format must be euler_rpy or quat_xyzw, not {form!r}.")
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = rotation.as_matrix(), position
    return pose


def _check_children(node: Node) -> None:
    """Refuse what would lose or misplace an obstacle if it were passed over."""
    for element in node.element:
        problem = _problem_with(element.tag)
        if problem and (len(element) or element.tag not in _REFUSED):
            raise Node(node.document, element).error(problem)


@functools.lru_cache(1024)
def _problem_with(tag: str) -> str | None:
    if tag.startswith("xacro:"):
        return f"<{tag}> is a macro. Expand the file with xacro first."
    meant = get_close_matches(tag[:40].lower(), _TAGS_THAT_MATTER, 1, 0.85)
    if meant and meant[0] != tag:
        return f"SDF has no <{tag}> here. Did you mean <{meant[0]}>?"
    return _REFUSED.get(tag)
