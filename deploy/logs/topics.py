"""Which of a bag's topics have the commands, the poses and the scans."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ...utils.errors import InputError

if TYPE_CHECKING:
    from .containers import Bag


class Names(NamedTuple):
    """What the user has named. The rest is looked for."""

    command_topic: str | None = None
    pose_topic: str | None = None
    scan_topics: Sequence[str] = ()
    base_frame: str | None = None


class Role(NamedTuple):
    """A kind of topic."""

    noun: str
    flag: str
    types: tuple[str, ...]
    usual_names: tuple[str, ...] = ()  # patterns, the likeliest first


COMMANDS = Role(
    "velocity commands",
    "--command-topic",
    ("Twist", "TwistStamped"),
    ("^/?cmd_vel$", "/cmd_vel$", "cmd|command"),
)
POSES = Role(
    "poses",
    "--pose-topic",
    ("Odometry", "PoseStamped", "PoseWithCovarianceStamped", "TFMessage"),
    ("^/?odom$", "/odom$", "odom", "^(?!.*(goal|initial|/tf$))", "/tf$"),
)
SCANS = Role("scans", "--scan-topic", ("LaserScan",))
TRANSFORMS = Role("transforms", "", ("TFMessage",))


def candidates(bag: "Bag", role: Role) -> list[str]:
    """Return the topics whose type fits a role, with the shortest names first."""
    topics = [
        topic
        for topic, kind in bag.types.items()
        if kind.split("/")[-1] in role.types
        and kind.startswith(("geometry_msgs/", "nav_msgs/", "sensor_msgs/", "tf2_msgs/"))
        and not (role is POSES and topic.endswith("tf_static"))
    ]
    return sorted(topics, key=lambda topic: (len(topic), topic))


def choose(bag: "Bag", role: Role, named: str | None) -> str:
    """Return the topic that was named, or else the only likely one."""
    topics = candidates(bag, role)
    patterns = role.usual_names if named is None else [f"^/?{re.escape(named.lstrip('/'))}$"]
    matches = ([topic for topic in topics if re.search(each, topic)] for each in patterns)
    likely = next(filter(None, matches), [])
    if len(likely) == 1:
        return likely[0]
    listing = ", ".join(
        f"{topic} ({bag.counts[topic]:,} {bag.types[topic].split('/')[-1]})"
        for topic in topics or sorted(bag.types)
    )
    if not topics:
        raise InputError(
            f"{bag.path} has no {role.noun}. Record a topic of type {' or '.join(role.types)}. "
            f"It has: {listing or 'no messages'}."
        )
    fault = (
        f"has no {role.noun} on {named}" if named else f"leaves it open which are the {role.noun}"
    )
    raise InputError(f"{bag.path} {fault}. Give {role.flag} one of: {listing}.")
