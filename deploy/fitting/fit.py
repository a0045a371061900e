"""A whole fit: the robot that some logs show, how good it is, and what they leave open."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...envs.robots.presets import described_robot
from ...envs.robots.robot import Robot
from ...runtime.progress import progress
from ...utils.errors import InputError
from ..logs.log import Log
from .lidars import fit_lidars
from .parameters import OF_TYRES, Parameter, body_with
from .search import Estimate, Search
from .trial import Trial, Values

LEAST_SECONDS = 8
_POOR = 0.35  # an error that is this share of the motion itself
_LONG_GAP = 0.5  # s


class Finding(NamedTuple):
    """What became of one key of the robot's file. None stands for no limit."""

    nominal: float | None
    value: float | None
    unit: str
    remark: str


class Error(NamedTuple):
    """The root mean square of a replay's error after 1 s."""

    metres: float
    radians: float

    def __str__(self) -> str:
        return f"{100 * self.metres:.1f} cm, {math.degrees(self.radians):.1f}°"


class Fit:
    """Fits a robot to some logs.

    Attributes:
        before: The nominal robot's parameters, as `Trial.simulate` takes them.
        after: The fitted ones.
        findings: By the key of the robot's file.
        description: The keys and values of that file.
        notes: What else the user should know.
        doubts: Why the fit should not be trusted, if so.
    """

    def __init__(self, robot: Robot, logs: Sequence[Log]) -> None:
        self.robot, self.trials, seconds = robot, list[Trial](), 0.0
        for log in logs:
            self.trials.append(Trial(log, seconds))
            seconds += self.trials[-1].seconds.sum()
        if seconds < LEAST_SECONDS:
            raise InputError(
                f"There are only {seconds:.1f} s of driving to fit, and {LEAST_SECONDS} are "
                "needed. A minute is better."
            )
        search = Search(robot, self.trials)
        best = search.run()
        changes = {name: float(f"{value:.3g}") for name, value in best.changes.items()}
        changes = {n: min(value, search.parameters[n].high) for n, value in changes.items()}
        self.after: Values = search.nominal | changes
        limits = {"max_speed": robot.max_speed, "max_turn_rate": robot.max_turn_rate}
        timeout = {"timeout": changes["timeout"]} if "timeout" in changes else {}
        self.before: Values = search.nominal | limits | timeout
        self.findings = self._findings(search, best)
        self.notes = [note for trial in self.trials for note in self._notes_on(trial)]
        self.description = self._description(logs)
        self.doubts = self._doubts(search, best)

    def error(self, values: Values, trials: Sequence[Trial]) -> Error:
        """Return the error in the held-out windows of some of the trials."""
        body = body_with(self.robot, values)
        return _rms(np.concatenate([it.errors(body, values)[it.is_held_out] for it in trials]))

    def _findings(self, search: Search, best: Estimate) -> dict[str, Finding]:
        findings = {}
        shown = {name: it for name, it in search.parameters.items() if name != "timeout"}
        with progress("Checking what the log pins down", len(shown)) as bar:
            for name, parameter in shown.items():
                is_pinned = search.is_pinned(best, name)
                findings[name] = self._finding(name, parameter, name in best.changes, is_pinned)
                bar.advance()
        for name in OF_TYRES:
            remark = "Kept. Wheel odometry cannot show slip: give --pose-topic a better pose"
            findings.setdefault(
                name, Finding(self.before.get(name), self.before.get(name), "", remark)
            )
        return findings

    def _finding(self, name: str, it: Parameter, is_changed: bool, is_pinned: bool) -> Finding:
        nominal, value = self.before.get(name), self.after.get(name)
        if name in ("max_speed", "max_turn_rate") and not (value and value < self.before[name]):
            # These two say what agents may ask for, so a log never raises them.
            column = 1 + (name == "max_turn_rate")
            top = max(np.abs(trial.log.commands[:, column]).max() for trial in self.trials)
            value, is_changed, is_pinned = nominal, False, top >= 0.95 * self.before[name]
            if top > 1.05 * self.before[name]:
                remark = f"Kept, as the most that agents may ask. The log asks for {top:.3g}"
                return Finding(nominal, value, it.unit, remark)
        if is_changed:
            remark = "Fitted" if is_pinned else f"Fitted roughly. To do better, {it.advice}"
        elif is_pinned:
            remark = "Kept. The log agrees"
        elif value is None:
            remark = f"Kept. The log shows no sign of it. To be sure, {it.advice}"
        else:
            remark = f"Kept. The log does not show it: {it.advice}"
        return Finding(nominal, value, it.unit, remark)

    def _notes_on(self, trial: Trial) -> list[str]:
        notes, commands = list(trial.log.notes), trial.log.commands
        if trial.jumps:
            notes.append(
                f"Jumps in the pose, from glitches or resets, were bridged: {trial.jumps}."
            )
        gap = np.diff(commands[:, 0])[commands[:-1, 1:].any(axis=1)].max(initial=0)
        if gap > (timeout := self.after.get("timeout", math.inf)):
            notes.append(f"The base stops when it has had no command for {timeout:.2g} s.")
        elif gap > _LONG_GAP:
            notes.append(
                f"Commands have gaps of up to {gap:.1f} s, through which the last one holds."
            )
        if not trial.log.counts_wheels:
            notes.append("The poses are taken to be true. If not, give --wheel-odometry.")
        return [f"{trial.log.path.name}: {' '.join(notes)}"] if notes else []

    def _description(self, logs: Sequence[Log]) -> dict[str, Any]:
        description = self.robot.description()
        nominal = description.pop("lidar", [])
        nominal = [nominal] if isinstance(nominal, dict) else list(nominal)
        description |= {
            name: it.value for name, it in self.findings.items() if it.value != it.nominal
        }
        scanners = max(
            (log.scans for log in logs),
            key=lambda all_: sum(1 + (it.mount is not None) for it in all_),
        )
        lidars = fit_lidars(self.robot, nominal, scanners, self.notes)
        if lidars:
            self.notes.append(f"Lidars were read from {', '.join(it.topic for it in scanners)}.")
        if 0 < len(lidars) < len(nominal):
            self.notes.append(
                f"The nominal robot has {len(nominal)} lidars. The rest are left out."
            )
        if lidars := lidars or nominal:
            description["lidar"] = lidars[0] if len(lidars) == 1 else lidars
        described_robot(description)  # No file is written that would not load.
        return description

    def _doubts(self, search: Search, best: Estimate) -> list[str]:
        doubts = [
            f"{name} is at the end of its range."
            for name in ("delay", "lag", "speed_gain", "turn_gain")
            if (value := best.changes.get(name))
            and (
                value > 0.95 * search.parameters[name].high
                or ("gain" in name and value < 1.05 * search.parameters[name].low)
            )
        ]
        motion = _rms(np.concatenate([it.motion[it.is_held_out] for it in self.trials]))
        errors = (self.error(self.before, self.trials), self.error(self.after, self.trials), motion)
        before, after, moved = (math.hypot(m, 2 * self.robot.radius * rad) for m, rad in errors)
        if after > _POOR * moved:
            doubts.append(f"The error is still {after / moved:.0%} of the motion itself.")
        if after > 1.1 * before:
            doubts.append("The nominal robot does better on the held-out seconds.")
        return doubts


def _rms(errors: np.ndarray) -> Error:
    ahead, leftward, turn = (errors**2).mean(axis=0)
    return Error(math.sqrt(ahead + leftward), math.sqrt(turn))
