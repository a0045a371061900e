"""Warning of what a task declares or is given, and Ethogym never reads."""

import dis
import inspect
import types
from collections.abc import Iterable, Iterator
from difflib import get_close_matches

from ...utils.unused import warn_unused
from ..robots.lidar import Lidar
from .task import Argument, Task

_HOOKS = ("begin", "step", "observe", "episode_score", "draw")
_PARTS = (*_HOOKS, "layout", "sensors", "rewards", "metrics", "score_shaping", "robot", "n_robots")
# What Gymnasium, PettingZoo, dm_control and VMAS call our parts, and other natural guesses.
_OTHER_WORDS = {
    "begin": "reset on_reset reset_world reset_world_at initialize_episode begin_episode setup",
    "step": "reward get_reward compute_reward before_step after_step on_step",
    "observe": "get_obs get_observation observations",
    "episode_score": "score get_score compute_score final_score",
    "draw": "render extra_render",
    "layout": "floor_plan map walls boxes starts goals",
    "metrics": "info get_info",
    "n_robots": "n_agents num_agents robots team_size",
    "sensors": "observation_space lidar",
}
_ADVICE = {
    word: advice
    for advice, words in {
        **{f"Did you mean {part}?": words for part, words in _OTHER_WORDS.items()},
        "Give max_episode_steps to register.": "max_episode_steps max_steps max_cycles time_limit",
        "Return terminated in step's Outcome.": "terminated is_terminated truncated done is_done",
        "Return success in step's Outcome.": "success is_success",
        "Give it to gym.make, or in register's kwargs.": (
            "noise observation resolution grey_is_unknown floor_colour"
        ),
        "Actions are the wheels' speeds. Change them with a wrapper.": "action_space actions",
        "A step lasts 0.1 s.": "dt time_step timestep",
    }.items()
    for word in words.split()
}


def check_members(cls: type[Task]) -> None:
    """Warn of what a class declares in vain."""
    bases = [base for base in cls.__mro__ if base not in Task.__mro__]
    members = {name: value for base in reversed(bases) for name, value in vars(base).items()}
    names = [name for name, value in members.items() if not isinstance(value, Argument)]
    _warn_of_unread(cls, names)
    for name in _PARTS:
        if name in members and inspect.getattr_static(cls, name) is not members[name]:
            why = f"in {cls.__name__}, because Task comes first. Put Task last among the bases."
            warn_unused(f"A base class's {name}", why)


def check_instance(task: Task, given: dict[str, object]) -> None:
    """Warn of what `__init__` has set in vain. `given` holds the attributes from before it."""
    cls, owner = type(task), type(task).__name__
    _warn_of_unread(cls, [n for n in vars(task) if n not in given and not hasattr(cls, n)])
    for name, value in vars(task).items():
        if isinstance(value, Argument):
            warn_unused(f"argument() for {owner}.{name}", "in __init__. Move it to the class.")
    if vars(task)["noise"] != given["noise"]:
        warn_unused(f"{owner}.noise", f"on the sensors. {_ADVICE['noise']}")
    lidars = [it.description() for it in task.sensors.values() if isinstance(it, Lidar)]
    lidar, read = task.robot.lidar, _names_read(cls)
    if "lidars" in read or not lidars or lidar is None:
        return
    if lidar.description() not in lidars and "lidar" not in read:
        warn_unused(
            "The robot's lidar",
            f"in {owner}, which has its own. To use it, set sensors from self.robot.lidar in "
            "__init__.",
        )
    elif len(lidars) < len(task.robot.lidars):
        why = f"in {owner}. To use them all, add self.robot.lidars to its sensors in __init__."
        warn_unused("The robot's last lidar", why)


def check_noise(task: Task, noise: float, takes_robots: bool) -> None:
    """Warn where `noise` scales nothing, or scales the odometry's drift away."""
    drift = getattr(task, "odometry_drift", 0)
    if drift and not noise:
        warn_unused("odometry_drift", "with noise=0, which scales it too.")
    errors = (getattr(it, n, 0) for it in task.sensors.values() for n in ("error", "count_error"))
    is_exact = takes_robots and not drift and not any(errors)
    if noise not in (0, 1) and is_exact and "noise" not in _names_read(type(task)):
        warn_unused("noise", "while no sensor has an error for it to scale.")


def _warn_of_unread(cls: type[Task], names: Iterable[str]) -> None:
    for name in names:
        if name.startswith("_") or name in _PARTS:
            continue
        near = get_close_matches(name.lower(), _PARTS, 1, 0.8)
        advice = _ADVICE.get(name) or "".join(f"Did you mean {part}?" for part in near)
        # The argument `noise` hides the class's own, even from its methods.
        if advice and (name == "noise" or name not in _names_read(cls)):
            warn_unused(f"{cls.__name__}.{name}", f"on Ethogym. {advice} Or call it _{name}.")


def _names_read(cls: type[Task]) -> set[str]:
    """Return the attributes that a task's own methods read, of whichever object."""
    members = (it for base in cls.__mro__ if base not in Task.__mro__ for it in vars(base).values())
    inner = ("fget", "__func__", "func", "__wrapped__")
    functions = [it for m in members for it in (m, *(getattr(m, name, None) for name in inner))]
    return {name for f in functions if inspect.isfunction(f) for name in _reads_of(f.__code__)}


def _reads_of(code: types.CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR"):
            yield instruction.argval
        elif isinstance(instruction.argval, types.CodeType):
            yield from _reads_of(instruction.argval)
