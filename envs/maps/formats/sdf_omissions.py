"""What a Gazebo world says of its geometry that a flat, still floor plan cannot hold."""

import itertools
import re
from collections.abc import Iterator

from .xml_reader import Node

_MOST_NAMED = 5
_WARNINGS = {
    "loose": "models that are not static: {}. Here they stay where the file puts them. Mark them "
    "<static>, or remove them.",
    "actor": "actors, which are left out: {}. LidarNavigation's argument `people` adds walkers.",
    "plugin": "plugins, which may move or add models and are not run: {}. Here all stays where "
    "the file puts it. LidarNavigation's argument `people` adds walkers.",
    "population": "populations, which are left out: {}. Save the world from Gazebo, which lists "
    "each model, and remove the <population>.",
    "missing mesh": "meshes that cannot be found, and are left out: {}. Put their models in a "
    "folder `models` beside the world, or on GAZEBO_MODEL_PATH.",
    "visual": "models with no <collision>, which are left out: {}. Add one if they are solid.",
    "setting": "settings that are not applied: {}. Write their effect into the poses and shapes.",
    "low": "shapes that a robot's body would meet below its lidar: {}. Here it drives through "
    "those parts. Make them reach the lidar's height, or remove them.",
    "drop": "a floor with an edge, {}. Episodes start on it, but here the ground beyond is as "
    "high, and what is lower is left out.",
    "shed": "a building among other obstacles, at {}. Episodes start outside it, unless you give "
    "the reset option `start`.",
}
# Gazebo's own systems and its bridge to ROS, which move nothing by themselves.
_STOCK_PLUGIN = re.compile(
    "(gz-sim|ignition-gazebo)-(physics|user-commands|scene-broadcaster|sensors|imu|contact|navsat"
    "|air-pressure|altimeter|magnetometer|forcetorque|label|pose-publisher)-system"
    "|gazebo_ros_(state|properties|init|factory|api_plugin|paths_plugin)"
)
# The path of an element, and the values with which it changes nothing.
_SETTINGS = {
    "scale": r"(1(\.0*)?\s*){3}",
    "axis/initial_position": r"-?0(\.0*)?",
    "surface/contact/collide_without_contact": "0|false",
    "surface/contact/collide_bitmask": "(?!0x0+$|0$).*",
}


class Omissions:
    """Gathers names under each kind of omission, for one warning each."""

    def __init__(self) -> None:
        self._names: dict[str, dict[str, None]] = {kind: {} for kind in _WARNINGS}

    def add(self, kind: str, name: str) -> None:
        """Note a name."""
        self._names[kind][name] = None

    def look_at(self, node: Node, name: str) -> None:
        """Note what is not applied of a world, include, model, link, joint or collision."""
        tags = [element.tag for element in node.element]
        for child in node.children("actor", "population", "plugin"):
            if child.tag != "plugin":
                self.add(child.tag, child.attribute("name"))
            elif not _STOCK_PLUGIN.search(file := child.attribute("filename")):
                self.add("plugin", f"{file[:80]} in {name}")
        for path, harmless in _SETTINGS.items():
            text = node.element.findtext(path) if path.partition("/")[0] in tags else None
            if text and text.strip() and not re.fullmatch(harmless, text.strip().lower()):
                self.add("setting", f"<{path.rpartition('/')[2]}> of {name}")
        unread = {"experimental:params"}
        if node.tag not in ("sdf", "world", "model"):
            unread |= {"model", "include", "link"}
        for tag in sorted(unread.intersection(tags)):
            self.add("setting", f"<{tag}> in {name}")
        for tag in ("pose", "geometry"):
            if tags.count(tag) > 1:
                self.add("setting", f"the second <{tag}> of {name}")

    def described(self) -> Iterator[str]:
        """Yield the words that follow "The world has" in each warning."""
        for kind, names in self._names.items():
            if names:
                more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
                yield _WARNINGS[kind].format(", ".join(itertools.islice(names, _MOST_NAMED)) + more)
