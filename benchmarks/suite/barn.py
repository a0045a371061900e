"""The rules of the BARN challenge (Perille et al., 2020), as its run.py applies them."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...controllers.core.agent import Agent
from ...controllers.core.rollout import FIRST_EVALUATION_SEED, Rollout
from ...envs.core.batch import Batch
from ...envs.maps.layout import Layout
from ...envs.sim.chassis import STEP_SECONDS
from ...utils.errors import InputError
from ...utils.user_code.hashes import digest
from .barn_data import GOAL, OTHER_WORLDS, START, TEST_WORLDS, BarnWorld, Clone, LoggedRun
from .suites import Case

TIME_LIMIT = 100.0
LONGEST_WAIT = 30.0
"""In seconds. BARN would wait for ever for a robot to move."""
MAX_RUNS = 1000

_MOVED = 0.1
_TOP_SPEED = 2.0
_ARGUMENTS = {
    "robot": "jackal",
    "beams": 720,
    "goal_radius": 1.0,
    "max_episode_steps": round((LONGEST_WAIT + TIME_LIMIT) / STEP_SECONDS) + 1,
}


def barn_score(is_success: bool, seconds: float, length: float) -> float:
    """Return success x OT / clip(seconds, 2 OT, 8 OT), where OT is the length at 2 m/s."""
    optimal = length / _TOP_SPEED
    return is_success * optimal / min(max(seconds, 2 * optimal), 8 * optimal)


@dataclasses.dataclass(frozen=True)
class Barn:
    """The worlds of one benchmark, and how often each is run."""

    worlds: list[BarnWorld]
    runs: int
    gazebo_log: list[LoggedRun]
    digest: str

    @classmethod
    def read(cls, data: Any, selection: Any, runs: int) -> "Barn":
        """Return the selected worlds of the clone in the folder `data`."""
        if runs > MAX_RUNS:
            raise InputError(f"episodes counts the runs of each BARN world: at most {MAX_RUNS:,}.")
        clone = Clone(data)
        worlds = clone.worlds("test" if selection is None else selection)
        numbers = {world.number for world in worlds}
        log = [run for run in clone.gazebo_log() if run.world in numbers]
        return cls(worlds, runs, log, digest(*(world.file.read_bytes() for world in worlds)))

    def seeds_of(self, world: BarnWorld) -> range:
        """A run's seed does not depend on which other worlds and runs there are."""
        first = FIRST_EVALUATION_SEED + MAX_RUNS * world.number
        return range(first, first + self.runs)

    def case(self, task: str, changes: Mapping[str, Any]) -> Case:
        """Return the case, whose title shows all that departs from BARN's protocol."""
        if "layout" in changes:
            raise InputError("The BARN suite has its own worlds. Choose among them with --worlds.")
        numbers = [world.number for world in self.worlds]
        name = "BARN" if numbers == list(TEST_WORLDS) else f"BARN worlds={_ranges(numbers)}"
        unsaid = {key: value for key, value in _ARGUMENTS.items() if key not in changes}
        return in_world(Case(task, changes, name=name, hidden=unsaid), self.worlds[0])

    def record(self) -> dict[str, Any]:
        """Return what a report needs, as JSON, so that it does not need the clone."""
        return {
            "barn_runs": self.runs,
            "barn_worlds": [[world.number, round(world.length, 6)] for world in self.worlds],
            "barn_gazebo_log": [list(run) for run in self.gazebo_log],
        }


def in_world(case: Case, world: BarnWorld) -> Case:
    """Return the same case in another world."""
    return dataclasses.replace(case, hidden={**case.hidden, "layout": str(world.file)})


def _ranges(numbers: list[int]) -> str:
    if numbers == OTHER_WORLDS:
        return "other"
    spans = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ",".join(f"{s[0]}-{s[-1]}" if len(s) > 1 else f"{s[0]}" for s in spans)


def run_world(
    batch: Batch, agent: Agent, seeds: Sequence[int], world: BarnWorld
) -> tuple[list[dict[str, Any]], list[np.ndarray]]:
    """Play one run for each seed. Return each one's outcome by BARN's rules, and its path."""
    rollout = Rollout(batch, agent, seeds, {"start": [START], "goal": GOAL})
    robots, results = batch.state.robots[:, 0], batch.results
    began = np.full(len(seeds), np.nan)  # When each robot had moved 0.1 m, in seconds.
    positions, moved = [np.tile(START[:2], (len(seeds), 1))], np.zeros(len(seeds))
    while len(rollout.running):
        rollout.step()
        positions.append(np.column_stack([robots["x"], robots["y"]]))
        now = (len(positions) - 1) * STEP_SECONDS
        before, moved = moved, np.hypot(*(positions[-1] - START[:2]).T)
        # BARN looks every 10 ms, so the clock starts within a step.
        new = np.isnan(began) & (moved >= _MOVED)
        began[new] = now - STEP_SECONDS * (moved[new] - _MOVED) / (moved[new] - before[new])
        is_over = np.where(np.isnan(began), now >= LONGEST_WAIT, now - began >= TIME_LIMIT)
        rollout.stop(is_over | (results["collisions"] > 0))
    outcomes, paths = [], np.array(positions, np.float32)
    for result, start in zip(results, began.tolist(), strict=True):
        seconds = 0.0 if np.isnan(start) else float(result["steps"] * STEP_SECONDS - start)
        collided = bool(result["collisions"])
        is_success = bool(result["is_success"]) and not collided and seconds < TIME_LIMIT
        outcomes.append(
            {
                "is_success": is_success,
                "score": barn_score(is_success, seconds, world.length),
                "world": world.number,
                "collided": collided,
                "timed_out": not is_success and not collided,
                "seconds": round(seconds, 4),
            }
        )
    return outcomes, [paths[: steps + 1, w] for w, steps in enumerate(results["steps"])]


def picture_arrays(layout: Layout, world: BarnWorld, paths: list[np.ndarray]) -> dict[str, Any]:
    """Return the paths in a world and its obstacles, from which the report draws."""
    gap = np.full((1, 2), np.nan)
    outlines = [part for ring in layout.solids for part in (ring, ring[:1], gap)]
    return {
        "posts": layout.posts,
        "outlines": np.vstack([gap, *outlines]),
        "reference": world.path,
        "points": np.vstack(paths),
        "lengths": np.array([len(path) for path in paths]),
    }
