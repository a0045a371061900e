"""How much better than `frontier` a driver does that is told the plan."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...controllers.core.rollout import Rollout
from ...controllers.exploration.catalog import SWARM_TASKS
from ...controllers.exploration.swarm import SwarmSettings
from ...controllers.exploration.tuned import SWARM_DEFAULTS
from ...controllers.navigation.costmaps import INFLATION_RADII, stamp
from ...controllers.registry import build_agent
from ...envs.maps.grid import FREE, OCCUPIED, UNKNOWN, Grid
from ...envs.tasks.door.tour import ORDERS, reference_tours
from ...envs.tasks.mapping.ground_truth import OTHER_FLOOR, TRUE_FLOOR, TRUE_WALL
from ...runtime.progress import tracked
from ...utils.settings import Settings, setting
from ..statistics import bootstrap
from ..tables import Table
from ._shared import evaluation_rollout, write_tables

Telling = Callable[[Rollout], None]
"""Writes the simulator's truth into an agent's state, before each step. No agent may do this."""
Teller = Callable[[Rollout, Grid], Telling]

_MAZE = "ethogym/DoorMaze-v0"
_TASKS = (_MAZE, *SWARM_TASKS)
_SURE_FOOTED = {"caution": 0, "margin": -0.2, "backwards": True}  # It knows where the walls are.
_STRATEGY = ("report_share", "spreading", "curiosity", "turning_back")


@dataclass(frozen=True)
class ExperimentSettings(Settings):
    """The flags of `ethogym reproduce headroom`."""

    episodes: int = setting(100, "Episodes for each driver.", 2, 10_000)
    rehearsals: int = setting(8, "The strategies that the team tries on each plan.", 1, 1000)


def _tell_the_maze(order: int, rollout: Rollout, grid: Grid) -> Telling:
    """It gets every wall, and is sent to the rooms in the order of a reference tour."""
    batch, (_, entered, costmaps, _) = rollout.batch, rollout.state
    radius, tours = batch.task.robot.radius, []
    for w, (x, y, _) in enumerate(batch.poses()[:, 0]):
        for ax, ay, bx, by, *_ in batch.layout(w).walls.segments.tolist():
            a, b = (complex(x - grid.x0, y - grid.y0) / grid.cell for x, y in ((ax, ay), (bx, by)))
            for at in np.linspace(a, b, 2 + int(3 * abs(b - a))):
                stamp(costmaps[w], at, INFLATION_RADII * radius / grid.cell)
        tour = reference_tours(batch.layout(w), x, y, radius)[order]
        tours.append([room[::-1] for _, room in tour if room])

    def tell(_: Rollout) -> None:
        for w in rollout.running.tolist():
            done = batch.store.values["entered"][w].T
            room = next(room for room in tours[w] if not done[room])
            if entered[w][room]:
                entered[w], rollout.state[0]["rest"][w] = True, 0
                entered[w][room] = False

    entered[:] = True
    return tell


def _tell_the_building(rollout: Rollout, grid: Grid) -> Telling:
    """Each robot gets the true plan, and at once all that any other has mapped."""
    batch, known = rollout.batch, rollout.state[1]
    known, cells = known.reshape(batch.n_worlds, batch.n_robots, -1), batch.store.values["cells"]
    truth = cells["truth"][:, -1]
    is_floor = np.isin(truth, (TRUE_FLOOR, OTHER_FLOOR))
    counts = np.isin(truth, (TRUE_FLOOR, TRUE_WALL))
    right = np.where(is_floor, FREE, OCCUPIED)

    def tell(_: Rollout) -> None:
        is_mapped = (cells["value"] == right[:, None]).any(axis=1)
        known["value"] = np.where(counts & ~is_mapped, UNKNOWN, right)[:, None]
        # An agent keeps what it knows of a cell that its view shows as unknown.
        batch.observations[..., batch.agent_spec.sensors.slices["map_view"]] = 0

    return tell


def scores(task: str, episodes: int, teller: Teller | None = None, **arguments: Any) -> np.ndarray:
    """Return `frontier`'s score in each evaluation episode."""
    build: Any = partial(build_agent, "frontier", **arguments)
    rollout = evaluation_rollout(task, build, episodes)
    if teller is None:
        return rollout.finish()["score"]
    tell = teller(rollout, build(rollout.batch.agent_spec).grid)
    tell(rollout)
    return rollout.finish(tell)["score"]


def _rehearsals(task: str, settings: ExperimentSettings) -> Iterator[np.ndarray]:
    """A driver that has the plan can try several strategies on it, and keep the best."""
    if task == _MAZE:
        for order in range(len(ORDERS)):
            yield scores(task, settings.episodes, partial(_tell_the_maze, order), **_SURE_FOOTED)
        return
    rng, usual = np.random.default_rng(0), vars(SwarmSettings(**SWARM_DEFAULTS))
    for k in range(settings.rehearsals):
        varied = {name: usual[name] * 2 ** (rng.uniform(-1, 1) * (k > 0)) for name in _STRATEGY}
        yield scores(task, settings.episodes, _tell_the_building, **varied)


def run(settings: ExperimentSettings, out: Path) -> None:
    """Write `results.md`."""
    rows = []
    for task in tracked("Driving", _TASKS):
        alone = scores(task, settings.episodes)
        told = np.max([*_rehearsals(task, settings)], axis=0)
        estimates = (bootstrap(np.mean, each) for each in (alone, told, told - alone))
        rows.append([task.rpartition("/")[2], *(f"{estimate:.3f}" for estimate in estimates)])
    table = Table("Scores, with 95% intervals", ["Id", "frontier", "Told the plan", "Lead"], rows)
    write_tables(out, f"Headroom: {settings.episodes} episodes", table)
