"""The named suites. A released one never changes: a new version goes beside it."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ...envs.core.registry import TaskEntry, find_task
from ...utils.errors import InputError, suggest

if TYPE_CHECKING:
    from ...envs.core.batch import Batch

BARN, CHALLENGE = "barn-v1", "challenge-v1"

_MOST_SHOWN = 3


@dataclass(frozen=True)
class Case:
    """An id with its arguments, which may include `max_episode_steps`."""

    task: str
    arguments: Mapping[str, Any] = field(default_factory=dict)
    shows_namespace: bool = False
    name: str | None = None  # in place of the id, in its title
    hidden: Mapping[str, Any] = field(default_factory=dict)
    """Arguments that the title leaves out, and that win: such as the files found in a folder."""

    @property
    def title(self) -> str:
        """Its name in results: the id, and whatever differs from its defaults."""
        changes = (f"{name}={_shown(value)}" for name, value in sorted(self.arguments.items()))
        task = self.task if self.shows_namespace else self.task.rpartition("/")[2]
        return " ".join([self.name or task, *changes])

    def batch(self, n_worlds: int, **options: Any) -> "Batch":
        """Return worlds of this case."""
        from ...envs.core.batch import Batch

        return Batch(self.task, n_worlds, **options, **{**self.arguments, **self.hidden})

    def changed(self, arguments: Mapping[str, Any]) -> "Case":
        """Return the case with some arguments replaced."""
        return dataclasses.replace(self, arguments={**self.arguments, **arguments})


@dataclass(frozen=True)
class Suite:
    """Cases, each played on the first `episodes` evaluation seeds."""

    name: str
    episodes: int
    cases: tuple[Case, ...]


def _shown(value: Any) -> str:
    """Keep a title short. The digests in run.json tell one set of maps or robot from another."""
    if isinstance(value, list | tuple):
        names = (str(getattr(item, "name", item)) for item in value)
        return ",".join(names) if len(value) <= _MOST_SHOWN else f"({len(value)} listed)"
    return "custom" if isinstance(value, Mapping) or hasattr(value, "description") else f"{value}"


def short_id(entry: TaskEntry) -> str:
    """Return the shortest name of an id. One without a version means `-v0`."""
    return entry.id.rpartition("/")[2].removesuffix("-v0")


def _cases(names: tuple[str, ...], *variants: dict[str, Any]) -> tuple[Case, ...]:
    return tuple(Case(find_task(f"{n}-v0").id, v) for n in names for v in variants or ({},))


_NAVIGATION = ("FuzzyNavigation", "FuzzyBlending")
_DOOR = ("DoorPassing", "DoorArbitration")
_MAPPING = ("SwarmMapping",)
_PUCKS = ("PuckClustering", "PuckPushing")
_NOISY, _DRIFTING = {"noise": 2}, {"odometry_drift": 0.005}

SUITES = (
    Suite(
        "quick-v1",
        8,
        _cases(_NAVIGATION + _DOOR + _MAPPING) + _cases(_PUCKS, {"max_episode_steps": 3000}),
    ),
    Suite("standard-v1", 100, _cases(_NAVIGATION + _DOOR + _MAPPING + _PUCKS)),
    Suite(
        "robustness-v1",
        30,
        _cases(_NAVIGATION, _NOISY, _DRIFTING, {"layout": "complex"})
        + _cases(_DOOR, _NOISY, {"layout": "decoys"})
        + _cases(_MAPPING, _NOISY, _DRIFTING, *({"layout": room} for room in "ABC"))
        + _cases(_MAPPING, {"n_robots": 2}, {"n_robots": 8})
        + _cases(_PUCKS[:1], _NOISY, {"n_robots": 1}, {"n_robots": 4})
        + _cases(_PUCKS[1:], {"n_robots": 1}),
    ),
    Suite(
        CHALLENGE,
        100,
        _cases(("DoorMaze", "SwarmExploration", "PuckPushing"))
        + _cases(
            ("LidarNavigation",),
            {"difficulty": 1},
            {"layout": "office", "people": 8},
            {"latency": 2, "variation": 1},
        ),
    ),
    # Its episodes are the runs of each world. barn.py has the rest of its rules.
    Suite(BARN, 10, (Case("ethogym/LidarNavigation-v0"),)),
)


def find_suite(name: str) -> Suite:
    """Return a suite. A name without a version is the first, so that its meaning never changes."""
    for suite in SUITES:
        if str(name).lower() in (suite.name, suite.name.rpartition("-")[0]):
            return suite
    names = dict.fromkeys(suite.name.rpartition("-")[0] for suite in SUITES)
    raise InputError(f"There is no suite {name!r}. {suggest(name, names)}")
