"""A log from a ROS bag. It is streamed, and only numbers and a few scans are kept."""

from array import array
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ...runtime.progress import progress
from ...utils.errors import InputError
from .clocks import on_one_clock
from .containers import Bag
from .frames import Frames, Track
from .log import Log, Scans
from .scans import SCANS_READ, describe
from .topics import COMMANDS, POSES, SCANS, TRANSFORMS, Names, candidates, choose


class _Contents:
    """What is kept of a bag's messages."""

    def __init__(self, bag: Bag, names: Names) -> None:
        self.command_topic = choose(bag, COMMANDS, names.command_topic)
        self.pose_topic = choose(bag, POSES, names.pose_topic)
        named = [choose(bag, SCANS, name) for name in names.scan_topics]
        self.scans: dict[str, list[Any]] = {topic: [] for topic in named or candidates(bag, SCANS)}
        self.tf_topics = candidates(bag, TRANSFORMS)
        self.frames = Frames(keeps_motion=self.pose_topic in self.tf_topics)
        self.commands, self.track = array("d"), Track()
        self.fixed_frame = self.moving_frame = ""
        self.topics = {self.command_topic, self.pose_topic, *self.scans, *self.tf_topics}

    def add(self, topic: str, received: float, message: Any) -> None:
        if topic == self.command_topic:
            twist = getattr(message, "twist", message)
            self.commands.extend((received, twist.linear.x, twist.angular.z))
        elif topic in self.tf_topics:
            self.frames.add(received, message, is_static=topic.endswith("tf_static"))
        elif topic == self.pose_topic:
            pose = getattr(message.pose, "pose", message.pose)
            self.track.add(received, message.header, pose.position, pose.orientation)
            self.fixed_frame = message.header.frame_id
            self.moving_frame = getattr(message, "child_frame_id", "").lstrip("/")
        elif len(self.scans[topic]) < SCANS_READ and len(message.ranges) > 1:
            self.scans[topic].append((received, message))


def read_bag(path: Path, names: Names) -> Log:
    """Return the log in a ROS 1 or ROS 2 bag."""
    with ExitStack() as stack:
        bag = Bag(path, stack)
        kept = _Contents(bag, names)
        with progress(f"Reading {path.name}", sum(bag.counts[it] for it in kept.topics)) as bar:
            for message in bag.messages(kept.topics):
                kept.add(*message)
                bar.advance()
    base = kept.frames.find_base(names.base_frame, kept.moving_frame)
    received, stamps, matrices = _motion(path, kept, base)
    notes = [f"Commands are from {kept.command_topic}, and poses from {kept.pose_topic}."]
    others = [topic for role in (COMMANDS, POSES) for topic in candidates(bag, role)]
    if others := [topic for topic in others if topic not in kept.topics]:
        notes.append(f"It also has {', '.join(others)}.")
    commands = np.array(kept.commands).reshape(-1, 3)
    commands[:, 0], times = on_one_clock(commands[:, 0], received, stamps, notes)
    headings = np.arctan2(matrices[:, 1, 0], matrices[:, 0, 0])
    poses = np.column_stack([times, matrices[:, :2, 3], headings])
    # REP 105 keeps the frame `odom` for dead reckoning, but simulators put true poses in it too.
    counts_wheels = "odom" in (kept.fixed_frame or "odom") and "truth" not in kept.pose_topic
    counts_wheels &= "odom" in kept.pose_topic or kept.pose_topic in kept.tf_topics
    return Log(path, commands, poses, counts_wheels, notes, _scanners(kept, base, names))


def _motion(
    path: Path, kept: _Contents, base: str | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if kept.pose_topic in kept.tf_topics:
        if base is None or len(kept.frames.ancestry(base)) == 1:
            raise InputError(
                f"{path}: {kept.pose_topic} has no pose of base_footprint or base_link. Name the "
                "robot's frame with --base-frame, or other poses with --pose-topic."
            )
        kept.fixed_frame = kept.frames.ancestry(base)[-1]
        return kept.frames.motion(base)
    if not kept.track:
        raise InputError(f"{path}: no pose on {kept.pose_topic} is valid. Try --pose-topic.")
    received, stamps, matrices = kept.track.read()
    mount = kept.frames.mount(kept.moving_frame, base)
    return received, stamps, matrices if mount is None else matrices @ np.linalg.inv(mount)


def _scanners(kept: _Contents, base: str | None, names: Names) -> list[Scans]:
    """Topics in one frame are of one scanner. One in the base's frame merges the others."""
    by_frame: dict[str, Scans] = {}
    for scans in (describe(*each) for each in kept.scans.items() if each[1]):
        scans.mount = kept.frames.mount(scans.frame, base)
        scans.is_from_floor = (base or "").endswith("footprint")
        by_frame.setdefault(scans.frame, scans)
    apart = [it for it in by_frame.values() if not it.frame.endswith(("base_link", "footprint"))]
    return apart if apart and not names.scan_topics else list(by_frame.values())
