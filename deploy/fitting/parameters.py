"""What a fit can find, where it looks, and what driving shows each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...envs.robots.body import RESPONSE_RANGES, Body
from .trial import Trial, Values

OF_TYRES = ("friction", "wheelbase")
NEUTRAL = {"delay": 0.0, "lag": 0.0, "speed_gain": 1.0, "turn_gain": 1.0}
RIVALS = {
    "lag": ("max_acceleration", "max_turn_acceleration"),
    "speed_gain": ("max_wheel_speed", "max_speed"),
    "turn_gain": ("max_turn_rate",),
    "max_wheel_speed": ("speed_gain", "turn_gain", "max_speed", "max_turn_rate"),
    "max_acceleration": ("lag", *OF_TYRES),
    "friction": ("lag", "max_acceleration", "max_turn_acceleration"),
}
"""Those that can imitate a parameter well enough to keep a descent from finding it."""
_GRID = 9


class Parameter(NamedTuple):
    """A number to fit. It is searched for on a logarithmic scale."""

    unit: str
    low: float
    high: float
    guesses: np.ndarray
    margin: float  # a log pins it down if it rules out this factor either way
    advice: str


def parameters_for(robot: Body, trials: Sequence[Trial]) -> dict[str, Parameter]:
    """Return them in the order in which they are tried. Of two that do as well, the first stays."""
    commands = np.concatenate([trial.log.commands[:, 1:] for trial in trials])
    speed, turn = np.abs(commands).max(axis=0).clip(0.02, 9)
    wheel = np.clip((np.abs(commands) @ [1, robot.drive.axle / 2]).max(), 0.02, 40)
    reverse = np.clip(-commands[:, 0].min(), 0.02, 9)
    radius = robot.radius

    def between(low: float, high: float) -> np.ndarray:
        return np.geomspace(low, high, _GRID)

    def below(top: float) -> np.ndarray:
        return between(top / 8, 0.95 * top)

    def highest(name: str) -> float:
        return RESPONSE_RANGES[name][1]

    sudden = "start and stop suddenly, many times"
    return {
        # The physics itself is as late as the least delay.
        "delay": Parameter("s", 0.025, highest("delay"), between(0.03, 1.2), 2, sudden),
        "lag": Parameter("s", 0.01, highest("lag"), between(0.03, 1.5), 2, sudden),
        "speed_gain": Parameter(
            "", *RESPONSE_RANGES["speed_gain"], between(0.4, 1.4), 1.15, "drive straight, slowly"
        ),
        "turn_gain": Parameter(
            "", *RESPONSE_RANGES["turn_gain"], between(0.4, 2), 1.15, "turn on the spot, slowly"
        ),
        "max_wheel_speed": Parameter(
            "m/s", 0.001, highest("max_wheel_speed"), below(wheel), 1.15, "turn at full speed"
        ),
        "max_acceleration": Parameter(
            "m/s²", 0.01, 100, between(speed / 3, min(30 * speed, 99)), 1.6,
            "go from rest to full speed at once, and back",
        ),
        "friction": Parameter(
            "", *RESPONSE_RANGES["friction"], between(0.015, 1.2), 1.4,
            "brake and corner hard enough to slide",
        ),
        "wheelbase": Parameter(
            "m", radius / 20, 2 * radius, radius * np.array([0.6, 1.0, 1.5]), 1.4,
            "measure it, if the robot steers by skidding",
        ),
        "max_turn_acceleration": Parameter(
            "rad/s²", 0.01, 1000, between(turn / 3, 20 * turn), 1.6,
            "spin at the full rate, one way and then the other",
        ),
        "max_reverse_speed": Parameter(
            "m/s", 0.001, highest("max_reverse_speed"), below(reverse), 1.15,
            "reverse at full speed",
        ),
        "max_turn_rate": Parameter("rad/s", 0.01, 10, below(turn), 1.15, "spin at the full rate"),
        "max_speed": Parameter("m/s", 0.001, 10, below(speed), 1.15, "drive at full speed"),
        "timeout": Parameter("s", 0.1, 10, between(0.15, 3), 1.5, ""),
    }  # fmt: skip


def nominal_values(robot: Body) -> dict[str, float]:
    """Return a robot's parameters, apart from those that `Trial.simulate` applies to commands."""
    limits = {"max_acceleration": robot.max_acceleration}
    if robot.max_turn_acceleration:
        limits["max_turn_acceleration"] = robot.max_turn_acceleration
    return NEUTRAL | limits | robot.response


def body_with(robot: Body, values: Values) -> Body:
    """Return the body of a robot with other parameters."""
    return Body(
        radius=robot.radius if robot.footprint is None else None,
        footprint=robot.footprint,
        axle=robot.axle,
        max_speed=robot.max_speed,
        max_turn_rate=robot.description().get("max_turn_rate"),
        max_acceleration=values["max_acceleration"],
        max_turn_acceleration=values.get("max_turn_acceleration"),
        mass=robot.mass,
        **{name: values.get(name) for name in RESPONSE_RANGES},
    )
