"""What all drivers do: keep the agent's clock, and turn its action into a command."""

import math
import warnings
from typing import Any

import numpy as np

from ...controllers.core.agent import Agent
from ...controllers.policies.scaling import observation_of
from ...envs.sim.chassis import STEP_SECONDS
from ...utils.errors import InputError

Command = tuple[float, float]
STOP: Command = (0.0, 0.0)
DRIVING = "driving"
_NO_LIMITS = (math.inf, math.inf)


class Driver:
    """An agent for a control loop. `ethogym.make_driver` makes one.

    Attributes:
        status: "driving", or why the last `step` commanded a stop: "arrived", "useless scan",
            "stale scan", "blocked", "no pose" or "bad reading".
    """

    def __init__(
        self, agent: Agent, rate: float, seed: int | None, catches_up: bool = False
    ) -> None:
        """One that `catches_up` runs the steps that a slow loop has missed, and need not slow."""
        self._agent, self._spec = agent, agent.agent_spec
        self._seeds = np.random.SeedSequence(seed).generate_state(1, np.uint64)
        self._steps_a_call = min(1 / (rate * STEP_SECONDS), math.inf if catches_up else 1.0)
        # In a slow loop the robot slows too, so that it goes as far in a step as the agent expects.
        self._pace = 1.0 if catches_up else min(rate * STEP_SECONDS, 1.0)
        self._matrix = self._spec.drive.command_matrix * self._pace
        self._warned: set[str] = set()
        self.reset()
        sensors = self._spec.sensors
        for _ in range(2):  # A first step may run other code than the rest.
            self._decide(sensors.low + sensors.half_range)
        self.reset()

    def reset(self) -> None:
        """Forget the map and all else that the agent remembers."""
        self._state = self._agent.initial_state(self._seeds)
        self._stop(DRIVING)

    def _warn(self, topic: str, message: str) -> None:
        """Warn once of each topic, since a control loop would repeat it many times a second."""
        if topic not in self._warned:
            self._warned.add(topic)
            warnings.warn(message, stacklevel=2)

    def _stop(self, status: str) -> Command:
        self.status, self._command, self._steps_due = status, STOP, 1.0 - self._steps_a_call
        return STOP

    def _count_call(self) -> int:
        """Return how many steps are due. In a fast loop, they still come ten times a second."""
        self._steps_due, count = self._steps_due + self._steps_a_call, 0
        while self._steps_due > 1 - min(self._steps_a_call, 1.0) / 2:
            self._steps_due, count = self._steps_due - 1, count + 1
        return count

    def _wish(self, readings: np.ndarray) -> np.ndarray:
        """Run the agent for one step, on all the readings of its task, and return its twist."""
        sensors = self._spec.sensors
        observation = observation_of(readings, sensors.low, sensors.half_range)
        action = np.zeros((1, 2), np.float32)
        self._agent.act(observation[None].astype(np.float32), self._state, action, np.arange(1))
        if not np.isfinite(action).all():
            self._stop(DRIVING)
            raise InputError("The agent gave an action that is NaN or infinite. Stop the robot.")
        return action[0].clip(-1, 1) @ self._matrix

    def _overrule(self, command: Command) -> None:
        """Tell the agent that the robot follows this, and not its wish."""
        action = np.linalg.solve(self._matrix.T, command)[None].astype(np.float32)
        self._agent.overrule(self._state, action, np.arange(1))

    def _decide(
        self,
        readings: np.ndarray,
        unknown_limits: Any = _NO_LIMITS,
        near_limits: Any = _NO_LIMITS,
        most: Command = _NO_LIMITS,
    ) -> Command:
        """Return the agent's next command.

        Limits are speeds ahead and in reverse: for what the sensors do not show, and for what is
        too near to measure. Beyond the speed or the turn rate of `most`, it slows along its arc.
        """
        speed, turn_rate = self._spec.drive.limited_command(*self._wish(readings))
        excess = max(abs(speed) / most[0], abs(turn_rate) / most[1], 1.0)
        speed, turn_rate, way = speed / excess, turn_rate / excess, int(speed < 0)
        self.status, limit = DRIVING, min(unknown_limits[way], near_limits[way])
        if is_slowed := abs(speed) > limit:
            # It keeps to the agent's arc, but may turn on the spot away from what is too near.
            turn_rate *= limit / abs(speed) if near_limits[way] else 1.0
            speed = math.copysign(limit, speed) if limit else 0.0
            if limit:
                self._warn(
                    "slowed",
                    f"The robot slows to {limit:.2g} m/s while its sensors do not show the way. "
                    "If they send NaN or 0 for open floor, pass inf in its place.",
                )
            elif near_limits[way]:
                self.status = "blocked"
        self._command = (float(speed), float(turn_rate))
        if is_slowed or excess > 1:
            self._overrule(self._command)
        return self._command


def numbers(
    name: str, value: Any, size: int | None, form: str, may_be_empty: bool = False
) -> np.ndarray:
    """Return a row of floats, which may be NaN. A column, or a row in a list, will do."""
    try:
        is_masked = isinstance(value, np.ma.MaskedArray)
        row = np.array(value.astype(float).filled(np.nan) if is_masked else value, float)
    except (TypeError, ValueError, OverflowError):
        row = None
    if may_be_empty and row is not None and not row.size:
        return row.ravel()
    if row is None or row.size != max(row.shape, default=1) or size not in (None, row.size):
        raise InputError(f"{name} must be {form}, not {value!r:.80}.")
    return row.ravel()


def wrapped(angles: Any) -> Any:
    """Return angles in [-pi, pi)."""
    return (angles + math.pi) % math.tau - math.pi
