"""The planners' model of the robot, with its latency and wheel gains learned as it drives.

A twist is speed + 1j * turn rate.
"""

import numpy as np

from ...envs.sim.chassis import STEP_SECONDS
from ...utils.geometry import clip, direction, turned
from ...utils.jit import Record, kernel
from .memory import PAST_COMMANDS

_BLIND_RADII, _BLIND_TURN = 2.0, 1.2  # the most that it commits to before it sees the result
_GAINS = (0.7, 1.1)
_GAIN_PRIOR = 1e-3  # in squared shares of the top speed


@kernel
def toward(config: Record, twist: complex, wanted: complex) -> complex:
    """Return the twist a step later, within the limits of acceleration."""
    faster = clip(wanted.real - twist.real, -config.speed_step, config.speed_step)
    sharper = clip(wanted.imag - twist.imag, -config.turn_step, config.turn_step)
    at_a_wheel = abs(faster) + abs(sharper) * config.axle / 2
    share = config.speed_step / max(at_a_wheel, config.speed_step)
    return complex(twist.real + share * faster, twist.imag + share * sharper)


@kernel
def advance(
    place: complex, facing: complex, twist: complex, new_twist: complex
) -> tuple[complex, complex]:
    """Return the pose a step later. A new twist takes hold half way through the step."""
    step = (twist.real + new_twist.real) * (STEP_SECONDS / 2)
    cos, sin = turned(1.0, 0.0, (twist.imag + new_twist.imag) * (STEP_SECONDS / 4))
    half_turn = complex(cos, sin)
    facing *= half_turn
    return place + complex(step * facing.real, step * facing.imag), facing * half_turn


@kernel
def wheel_speed(config: Record, twist: complex) -> float:
    """Return that of the faster wheel."""
    return abs(twist.real) + abs(twist.imag) * config.axle / 2


@kernel
def _wheels(config: Record, twist: complex) -> tuple[float, float]:
    turning = twist.imag * config.axle / 2
    return twist.real - turning, twist.real + turning


@kernel
def _twist(config: Record, left: float, right: float) -> complex:
    return complex((left + right) / 2, (right - left) / config.axle)


@kernel
def _gains(config: Record, pilot: Record) -> tuple[float, float]:
    prior = _GAIN_PRIOR * config.max_speed**2
    left = (pilot.wheel_products[0] + prior) / (abs(pilot.wheel_squares[0]) + prior)
    right = (pilot.wheel_products[1] + prior) / (abs(pilot.wheel_squares[1]) + prior)
    return clip(left, _GAINS[0], _GAINS[1]), clip(right, _GAINS[0], _GAINS[1])


@kernel
def _effect(config: Record, pilot: Record, command: complex) -> complex:
    (left, right), (left_gain, right_gain) = _wheels(config, command), _gains(config, pilot)
    return _twist(config, left * left_gain, right * right_gain)


@kernel
def top_twist(config: Record, pilot: Record) -> complex:
    """Return the most that the planner may ask of this robot's wheels."""
    left_gain, right_gain = _gains(config, pilot)
    gain = (left_gain + right_gain) / 2
    blind = (pilot.latency + 1) * STEP_SECONDS
    return complex(
        min(config.top_speed, gain * config.max_speed, _BLIND_RADII * config.radius / blind),
        min(config.top_turn_rate, gain * config.max_turn_rate, _BLIND_TURN / blind),
    )


@kernel
def learn_response(config: Record, pilot: Record, measured: complex) -> None:
    """Take the latency whose commands have best explained the measured twists so far."""
    for latency in range(PAST_COMMANDS):
        miss = _effect(config, pilot, pilot.commands[latency]) - measured
        pilot.misfits[latency] += wheel_speed(config, miss) ** 2
    pilot.latency = 0
    for latency in range(PAST_COMMANDS):
        if pilot.misfits[latency] < pilot.misfits[pilot.latency]:
            pilot.latency = latency
    command = pilot.commands[pilot.latency]
    # A wheel that is still speeding up says nothing about its gain.
    if wheel_speed(config, _effect(config, pilot, command) - pilot.twist) <= config.speed_step:
        asked, got = _wheels(config, command), _wheels(config, measured)
        for wheel in range(2):
            pilot.wheel_products[wheel] += asked[wheel] * got[wheel]
            pilot.wheel_squares[wheel] += asked[wheel] ** 2
    pilot.twist = measured


@kernel
def look_ahead(config: Record, pilot: Record) -> None:
    """Play the commands that are still on their way, to find where the next one takes effect."""
    place, facing, twist = pilot.place, direction(pilot.heading), pilot.twist
    for age in range(pilot.latency - 1, -1, -1):
        new_twist = toward(config, twist, _effect(config, pilot, pilot.commands[age]))
        place, facing = advance(place, facing, twist, new_twist)
        twist = new_twist
    pilot.next_place, pilot.next_facing, pilot.next_twist = place, facing, twist


@kernel
def note_action(config: Record, pilot: Record, action: np.ndarray) -> None:
    """Remember the action that is about to be taken."""
    for age in range(PAST_COMMANDS - 1, 0, -1):
        pilot.commands[age] = pilot.commands[age - 1]
    pilot.commands[0] = complex(action[0] * config.max_speed, action[1] * config.max_turn_rate)


@kernel
def command(config: Record, pilot: Record, twist: complex, action: np.ndarray) -> None:
    """Write the action that gives this twist, allowing for each wheel's gain."""
    (left, right), (left_gain, right_gain) = _wheels(config, twist), _gains(config, pilot)
    asked = _twist(config, left / left_gain, right / right_gain)
    action[0] = clip(asked.real / config.max_speed, -1.0, 1.0)
    action[1] = clip(asked.imag / config.max_turn_rate, -1.0, 1.0)
    note_action(config, pilot, action)
