"""Reading a task's class: its arguments, and the checks that need no world."""

import dataclasses
import functools
import inspect
import os
import types
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any, Literal, Union, get_args, get_origin

from ...utils.errors import InputError, suggest
from ...utils.settings import Settings, checked, setting
from ..maps.layout import Layout
from ..robots.presets import described_robot, find_robot
from ..robots.robot import Robot
from ..robots.sensors import Sensor
from .task import MAX_ROBOTS, Argument, Task, argument
from .unused_members import check_instance, check_members, check_noise

OWN_LAYOUT = "default"
PAYBACK = "payback"
"""The term that makes the return equal to the score, at an episode's last step."""

_USUAL_SHAPING = 0.01
_NEEDED = ("layout", "sensors", "rewards", "step")
_OPTIONAL = ("metrics", "robot", "n_robots", "begin", "observe", "draw")
_OTHER_WORDS = {"reset": "begin", "render": "draw"}
_SHARED_ARGUMENTS: dict[str, tuple[Any, Argument]] = {
    "noise": (float, argument(1.0, "Scale of all sensor noise; 0 is exact.", low=0, high=100)),
    "observation": (
        Literal["flat", "dict"],
        argument("flat", "One array, or one for each sensor."),
    ),
    "layout": (
        str | Layout,
        argument(OWN_LAYOUT, "The task's own, a floor plan, or a set of them."),
    ),
}
_REWARD_ARGUMENT: dict[str, tuple[Any, Argument]] = {
    "reward": (Literal["task", "score"], argument("task", "score: the return is the score."))
}
_ROBOT_ARGUMENT: dict[str, tuple[Any, Argument]] = {
    "robot": (str | Robot | None, argument(None, "A preset or a robot file, for the task's own."))
}
_MAP_ARGUMENTS: dict[str, tuple[Any, Argument]] = {
    "resolution": (float | None, argument(None, "Metres per cell of a picture or a .map file.")),
    "grey_is_unknown": (bool, argument(True, "A map's unknown grey is solid at any free_thresh.")),
    "floor_colour": (
        str | int,
        argument("auto", "The floor's colours in a picture, such as white."),
    ),
}
# Release 0.1 left `floor_colour` and `reward` free, so a task's own argument may replace ours.
_TAKEN_ARGUMENTS = (
    *("task", "id", "seed", "render_mode", "max_episode_steps", "resolution", "grey_is_unknown"),
    *("max_cycles", "num_envs", "n_envs", "n_worlds", "num_threads", "autoreset_mode"),
    *("share_policy", "disable_env_checker", "vectorization_mode", "vector_kwargs", "wrappers"),
    *_SHARED_ARGUMENTS,
    *(name for name in (*_NEEDED, *_OPTIONAL) if name != "n_robots"),
)
_TAKEN_METRICS = (
    *("is_success", "collisions", "reward", "terminated", "truncated", "ended", "steps"),
    *("episode_return", "episode", "final_obs", "final_info", "terminal_observation"),
    # The benchmark's columns.
    *("case", "task", "agent", "run", "seed", "return", "score", "episodes"),
)


def check_class(cls: Any) -> None:
    """Refuse a class that lacks a part, or has one under a misspelt name."""
    if not (isinstance(cls, type) and issubclass(cls, Task)):
        raise InputError(f"Register a class that extends ethogym.custom.Task, not {cls!r}.")
    own = [name for base in cls.__mro__ if base not in Task.__mro__ for name in vars(base)]
    absent = [name for name in (*_NEEDED, *_OPTIONAL) if name not in own]
    for name in own:
        meant = _OTHER_WORDS.get(name) or "".join(get_close_matches(name.lower(), absent, 1, 0.8))
        if meant in absent and not name.startswith("_") and name not in (*_NEEDED, *_OPTIONAL):
            raise InputError(
                f"{cls.__name__} has {name!r} but no {meant!r}. Did you mean that? "
                f"If not, call it _{name}."
            )
    if "step" in absent:
        raise InputError(f"{cls.__name__} needs a method step(self, worlds).")
    for name in arguments_of(cls):
        # A built-in task declares `layout` to name its own, and a subclass inherits that.
        if name in _TAKEN_ARGUMENTS and cls.built_in_layouts is Task.built_in_layouts:
            raise InputError(f"{cls.__name__} cannot have an argument {name!r}: the name is taken.")
    if cls.built_in_layouts is Task.built_in_layouts:
        check_members(cls)


def arguments_of(cls: type[Task]) -> dict[str, Argument]:
    """Return the arguments that a class declares or inherits, its bases' first."""
    members = {name: value for base in reversed(cls.__mro__) for name, value in vars(base).items()}
    return {name: value for name, value in members.items() if isinstance(value, Argument)}


class _TaskSettings(Settings):
    """Also takes a set of maps as a list, and a robot as JSON holds it."""

    def __post_init__(self) -> None:
        given = vars(self)
        if "grey_is_unknown" in given:
            given["layout"] = _as_layouts(given["layout"])
        if isinstance(given.get("robot"), Mapping):
            given["robot"] = described_robot(given["robot"])
        super().__post_init__()


def _as_layouts(given: Any) -> Any:
    if isinstance(given, str | os.PathLike | Layout):
        return given
    # A set or a generator, such as Path.glob's, has no order that a seed could rely on.
    if not isinstance(given, list | tuple) or not given:
        raise InputError(
            "layout must be a name, a Layout, the path of a file or a folder, a glob, or a list "
            f"of one or more of these, not {given!r}."
        )
    return tuple(checked("Each entry of layout", entry, str | Layout) for entry in given)


@functools.cache
def settings_type_of(cls: type[Task], defaults: tuple[tuple[str, Any], ...]) -> type[Settings]:
    """Return the class of `Settings` for the shared arguments and the task's own."""
    own = {n: (_type_of(cls, n, given.default), given) for n, given in arguments_of(cls).items()}
    takes_maps = (_SHARED_ARGUMENTS | own)["layout"][0] == str | Layout
    declared = _SHARED_ARGUMENTS | _REWARD_ARGUMENT | (_MAP_ARGUMENTS if takes_maps else {})
    # A paper's task is made for its robot, unless it declares that argument.
    declared |= (_ROBOT_ARGUMENT if cls.built_in_layouts is Task.built_in_layouts else {}) | own
    fields = []
    for name, (kind, (default, about, low, high)) in declared.items():
        default = dict(defaults).get(name, default)
        if name == "layout" and takes_maps:
            kind, default = str | Layout | tuple, _as_layouts(default)
        checked(f"The default of {name}", default, kind, low, high)
        fields.append((name, kind, setting(default, about, low, high)))
    # A class that is made at run time cannot be pickled by its name.
    pickling = {"__reduce__": lambda self: (_unpickled_settings, (cls, defaults, vars(self)))}
    made: Any = dataclasses.make_dataclass(
        "Arguments", fields, bases=(_TaskSettings,), namespace=pickling, frozen=True
    )
    made.from_arguments(dict(defaults), cls.__name__)
    return made


def _unpickled_settings(cls: Any, defaults: Any, values: dict[str, Any]) -> Settings:
    return settings_type_of(cls, defaults)(**values)


def _type_of(cls: type[Task], name: str, default: Any) -> Any:
    kind: Any = type(default)
    for base in reversed(cls.__mro__):
        if name in vars(base) and name in inspect.get_annotations(base):
            kind = inspect.get_annotations(base)[name]
            if isinstance(kind, str):
                kind = inspect.get_annotations(base, eval_str=True)[name]
    options = get_args(kind) if get_origin(kind) in (Union, types.UnionType) else (kind,)
    # These are what a command line can give, and what recordings and checkpoints can hold.
    is_plain = all(
        option in (bool, int, float, str, type(None))
        or (get_origin(option) is Literal and all(isinstance(c, str) for c in get_args(option)))
        for option in options
    )
    if (not is_plain and name not in ("layout", "robot")) or kind is type(None):
        raise InputError(
            f"Annotate the argument {name} of {cls.__name__} as bool, int, float, str, a Literal "
            f"of strings, or one of these | None. It is {kind!r}."
        )
    return kind


def build(cls: type[Task], settings: Settings) -> Task:
    """Return a checked instance, whose `__init__` has seen the arguments as attributes."""
    task = cls.__new__(cls)
    vars(task).update({name: getattr(settings, name) for name in (*arguments_of(cls), "noise")})
    try:
        inspect.signature(cls).bind()
    except TypeError:
        raise InputError(
            f"The __init__ of {cls.__name__} must take no arguments. Declare them with argument()."
        ) from None
    chosen = getattr(settings, "robot", None)
    own = inspect.getattr_static(task, "robot")
    if chosen is not None or isinstance(own, str | os.PathLike):
        vars(task)["robot"] = chosen = find_robot(own if chosen is None else chosen)
    given = dict(vars(task))
    cls.__init__(task)
    if isinstance(task.robot, str | os.PathLike):
        vars(task)["robot"] = find_robot(task.robot)
    if getattr(settings, "robot", None) is not None and task.robot != chosen:
        raise InputError(f"{cls.__name__} builds its own robot. Leave out the argument robot.")
    vars(task)["_is_built"] = True
    _check_parts(task)
    if cls.built_in_layouts is Task.built_in_layouts:
        check_instance(task, given)
    check_noise(task, given["noise"], takes_robots=hasattr(settings, "robot"))
    return task


def _check_parts(task: Task) -> None:
    owner = type(task).__name__
    for name in _NEEDED:
        if inspect.getattr_static(task, name, None) is None:
            raise InputError(f"{owner} has no {name!r}. A task needs: {', '.join(_NEEDED)}.")
    checked(f"{owner}.robot", task.robot, Robot)
    checked("n_robots", task.n_robots, int, 1, MAX_ROBOTS)
    if not isinstance(task.sensors, Mapping) or not task.sensors:
        raise InputError(f"{owner}.sensors must be a dict, such as {{'bumper': Bumper()}}.")
    for name, sensor in task.sensors.items():
        if not isinstance(sensor, Sensor):
            raise InputError(
                f"The sensor {name!r} must be Ranges(...), Bumper(), Computed(...) or another of "
                f"ethogym.custom's sensors, not {sensor!r}."
            )
    check_names(f"{owner}.sensors", list(task.sensors))
    check_names(f"{owner}.rewards", task.rewards)
    if not task.rewards:
        raise InputError(f"{owner}.rewards must name at least one term.")
    terms = [f"reward_{term}" for term in task.rewards]
    check_names(f"{owner}.metrics", task.metrics, (*_TAKEN_METRICS, *terms))


def reward_weights(task: Task, settings: Any) -> list[float] | None:
    """Return the weight of each reward term if the reward is to be the score, and else None."""
    if settings.reward != "score" or "reward" in arguments_of(type(task)):
        return None
    owner = type(task).__name__
    check_names(f"With reward='score', {owner}.rewards", task.rewards, [PAYBACK])
    given = checked(f"{owner}.score_shaping", task.score_shaping, Mapping | None)
    given = dict.fromkeys(task.rewards, _USUAL_SHAPING) if given is None else given
    for name in given:
        if name not in task.rewards:
            hint = suggest(name, task.rewards)
            raise InputError(
                f"{owner}.score_shaping names {name!r}, which is no reward term. {hint}"
            )
    return [checked(f"The weight of {name}", given.get(name, 0), float) for name in task.rewards]


def check_names(what: str, names: Any, taken: Sequence[str] = ()) -> None:
    """Refuse anything but a list of different names, none of them taken."""
    if not isinstance(names, list | tuple):
        raise InputError(f"{what} must be a list of names, such as ['goal'], not {names!r}.")
    for name in names:
        if not isinstance(name, str) or not name.isidentifier() or name.startswith("_"):
            raise InputError(f"{what}: {name!r} must be a letter and then letters, digits or _.")
        if name in taken or names.count(name) > 1:
            raise InputError(f"{what}: the name {name!r} is taken. Choose another.")
