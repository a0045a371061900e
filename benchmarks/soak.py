"""Soak tests: long runs that check the observations, the physics and the memory use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..controllers.core.states import StateCheck
from ..envs.adapters.vector_env import NativeVectorEnv
from ..envs.core.batch import Batch
from ..envs.core.registry import TaskEntry
from ..envs.sim.walls import is_floor
from ..envs.tasks.pucks.clustering import PuckClustering
from ..runtime.progress import progress
from ..utils.jit import kernel
from .memory import own_bytes
from .suite.suites import short_id
from .tables import Table

MOST_GROWTH_BYTES = 20e6
"""Allocators move by a few MB. A leak of 4 bytes a step, or 2 kB a reset, is more in a full run."""

_STEPS_PER_HEADING = 150
_WARM_UP_SHARE = 0.3
_ROUNDING = 1e-5  # of a sensor's range
# A robot that skids as it spins adds the two speeds, so a wheel may read twice its top speed.
_WHEELS_OVERSHOOT = 0.5  # of the range
_LARGEST_CHECKED_ROW = 10_000  # bytes of a layer's state: all but its maps


@dataclass
class Findings:
    """What a soak has done and seen so far."""

    task: str
    steps: int = 0
    resets: int = 0
    collisions: int = 0
    deepest: float = 0.0  # radii into a wall
    growth: float = 0.0  # bytes, since the memory had settled
    faults: list[str] = field(default_factory=list)
    finished: bool = False


class ReadingCheck:
    """What each sensor can truly read. Observations cannot tell, as scaling clips, even NaN."""

    def __init__(self, batch: Batch) -> None:
        self._batch, sensors = batch, batch.store.channels
        self._names = names = sensors.names
        self._values = batch.state.readings.view(np.float32).reshape(-1, sensors.size)
        self._drifts = np.isin(names, ("x", "y", "target_distance"))
        low, high = sensors.low - sensors.origin, sensors.high - sensors.origin
        if batch.entry.is_users:
            # A user's own sensor may be meant to be clipped, so it need only be finite.
            for channel in sensors.channels:
                if channel.beams is None:
                    at = sensors.slices[channel.name]
                    low[at], high[at] = -1e38, 1e38
        elif "target_distance" in names:
            width, height = (2 * sensors.half_range[names.index(axis)] for axis in "xy")
            high[names.index("target_distance")] = np.hypot(width, height)
        elif "goal_distance" in names:
            high[names.index("goal_distance")] = 1e38
        speeds = ("left_speed", "right_speed", "measured_speed", "measured_turn_rate")
        shares = _ROUNDING + _WHEELS_OVERSHOOT * np.isin(names, speeds)
        slack = shares * (high - low)
        self._low, self._high = (low - slack).astype(np.float32), (high + slack).astype(np.float32)

    def fault(self) -> tuple[str, int] | None:
        """Return the first impossible reading, and its world."""
        values, robots = self._values, self._batch.state.robots
        inside = (self._low <= values) & (values <= self._high)
        if not inside.all():
            # Odometry may leave the floor by as far as it has drifted.
            drift = np.hypot(robots["drift_x"], robots["drift_y"]).reshape(-1, 1) * self._drifts
            inside = (self._low - drift <= values) & (values <= self._high + drift)
            for row, column in np.argwhere(~(inside & np.isfinite(values))):
                reading = f"{self._names[column]} reads {values[row, column]:g}"
                return reading, row // self._batch.n_robots
        return None


class Soak:
    """A batch in which even worlds act at random, and odd ones drive into the walls."""

    def __init__(
        self, task: TaskEntry, worlds: int, seed: int, arguments: Mapping[str, Any]
    ) -> None:
        self.envs = NativeVectorEnv(task.id, worlds, autoreset_mode="SameStep", **arguments)
        self.found = Findings(short_id(task))
        self._batch = self.envs._batch
        self._rng, self._seed = np.random.default_rng(seed), seed
        self._shape = (worlds, self._batch.n_robots)
        self._headings, self._held = np.zeros(self._shape), np.empty(0)
        self._readings = ReadingCheck(self._batch)
        # A layer's columns are clipped too, so its raw numbers are those in its state.
        self._layer_state = tuple(
            array
            for value in getattr(self._batch.layer, "__dict__", {}).values()
            for array in (value if type(value) is tuple else [value])
            if isinstance(array, np.ndarray) and array[0].nbytes < _LARGEST_CHECKED_ROW
        )
        self._layer_check = StateCheck("", self._layer_state, {})

    def run(self, steps: int, resets: int) -> None:
        """Take so many steps in all, spread so many more resets among them, and stop at a fault."""
        found, worlds = self.found, self.envs.num_envs
        calls, settled, forced = -(-steps // worlds), 0, 0
        self._check(self.envs.reset(seed=self._seed)[0], 0.0)
        with progress(found.task, calls * worlds) as bar:
            for call in range(calls):
                collisions = self._batch.results["collisions"].copy()
                observations, rewards, terminated, truncated, info = self.envs.step(self._act(call))
                # A world that has been reset no longer shows the collision that ended its episode.
                if terminated.any():
                    ended = info["final_info"]["collisions"] - collisions
                    found.collisions += int(ended[terminated].sum())
                found.steps += worlds
                found.resets += int((terminated | truncated).sum())
                self._check(observations, rewards)
                # These fall on the first two worlds, so that the others play whole episodes.
                while forced < resets * (call + 1) // calls and not found.faults:
                    mask = np.arange(worlds) == forced % min(worlds, 2)
                    self._check(self.envs.reset(options={"reset_mask": mask})[0], 0.0)
                    forced, found.resets = forced + 1, found.resets + 1
                if found.faults:
                    break
                if call == int(_WARM_UP_SHARE * calls):
                    settled = own_bytes()
                bar.advance(worlds)
        found.growth = own_bytes() - settled if settled else 0
        if found.growth > MOST_GROWTH_BYTES:
            found.faults.append(f"memory grew by {found.growth / 1e6:.0f} MB")
        found.finished = True

    def _act(self, call: int) -> np.ndarray:
        spec, rng = self._batch.agent_spec, self._rng
        (low, high), shape = spec.action_bounds, (*self._shape, spec.action_size)
        if spec.is_discrete:
            actions = rng.integers(int(low), int(high) + 1, shape).astype(float)
        else:
            actions = rng.uniform(low, high, shape)
        if call % _STEPS_PER_HEADING == 0:
            # A team aims one way, and so crushes its own members and the pucks into a corner.
            self._headings[:] = rng.uniform(-np.pi, np.pi, (self._shape[0], 1))
            self._held = actions if spec.is_discrete else rng.choice([low, high], shape)
        if self._batch.layer is None:
            error = np.angle(np.exp(1j * (self._headings - self._batch.state.robots["heading"])))
            stick = np.cos(error), np.clip(3 * error, -1, 1)
            crashing = np.stack(spec.drive.action_of_stick(*stick), axis=-1)
        else:
            # Behaviours cannot be steered, but one choice held for long may run into a wall.
            crashing = self._held
        actions[1::2] = crashing[1::2]
        return actions.reshape(self.envs.action_space.shape or ())

    def _check(self, observations: Any, rewards: np.ndarray | float) -> None:
        batch, found = self._batch, self.found
        robots = batch.state.robots
        found.collisions += int(robots["bumps"].sum())
        found.deepest = max(found.deepest, -robots["wall_gap"].min() / batch.task.robot.radius)
        rows = batch.agent_spec.sensors.rows(observations)
        faults = {
            "an observation is out of its space": ~(np.abs(rows) <= 1).all(axis=(1, 2)),
            "a reward is not finite": ~np.isfinite(rewards),
            "a robot or a puck is off the floor": self._off_the_floor(),
        }
        first: list[tuple[str, Any]] = [
            (fault, worlds.argmax()) for fault, worlds in faults.items() if worlds.any()
        ]
        if (reading := self._readings.fault()) is not None:
            first.append(reading)
        if (row := self._layer_check.first_damaged(self._layer_state)) is not None:
            first.append(("a behaviour's number is not finite", row // batch.n_robots))
        found.faults += [f"{fault} in world {w} at step {found.steps:,}" for fault, w in first]

    def _off_the_floor(self) -> np.ndarray:
        batch = self._batch
        xs, ys = batch.state.robots["x"].copy(), batch.state.robots["y"].copy()
        if isinstance(batch.task, PuckClustering):
            pucks = batch.store.values
            xs, ys = np.hstack([xs, pucks["x"]]), np.hstack([ys, pucks["y"]])
        walls = (batch.episodes[w].layout.walls.segments for w in range(batch.n_worlds))
        return np.array([_any_off(*world) for world in zip(walls, xs, ys, strict=True)])


@kernel
def _any_off(segments: np.ndarray, xs: np.ndarray, ys: np.ndarray) -> bool:
    on_floor = True
    for k in range(len(xs)):
        on_floor &= is_floor(segments, xs[k], ys[k])
    return not on_floor


def as_table(findings: Sequence[Findings]) -> Table:
    """Return a row for each task."""
    header = ["Id", "Steps", "Resets", "Collisions", "Deepest in a wall", "Memory growth", "Result"]
    rows = [
        [
            found.task,
            *(f"{count:,}" for count in (found.steps, found.resets, found.collisions)),
            f"{found.deepest:.2f} radii",
            f"{found.growth / 1e6:.1f} MB" if found.finished else "",
            "; ".join(found.faults) or ("sound" if found.finished else "stopped early"),
        ]
        for found in findings
    ]
    return Table("Soak", header, rows)
