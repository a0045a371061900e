"""The model of the robot's motion, with its latency and wheel gains learned as it drives.

`forward` is the unit vector of a heading.
"""

import numpy as np

from ...envs.robots.drive import Drive, Twist
from ...envs.sim.chassis import STEP_SECONDS
from ...utils.geometry import clip, direction, turned
from ...utils.jit import Record, kernel, record_type

PAST_COMMANDS, TWIST_SIZE = 16, len(Twist._fields)
MOTION = record_type(
    twist=("f8", (TWIST_SIZE,)),
    commands=("f8", (PAST_COMMANDS, TWIST_SIZE)),  # the newest first
    misfits=("f8", (PAST_COMMANDS,)),  # of each latency
    latency="i8",
    wheel_products=("f8", (2,)),
    wheel_squares=("f8", (2,)),
    # Where the robot will be when the next command takes effect.
    next_position="c16",
    next_forward="c16",
    next_twist=("f8", (TWIST_SIZE,)),
)
STILL = Twist(0.0, 0.0)
_BLIND_RADII, _BLIND_TURN = 2.0, 1.2  # the most that it commits to before it sees the result
_GAINS = (0.7, 1.1)
_GAIN_PRIOR = 1e-3  # in squared shares of the top speed


@kernel
def read_twist(stored: np.ndarray) -> Twist:
    """Return the twist in an array."""
    return Twist(stored[0], stored[1], stored[2])


@kernel
def write_twist(stored: np.ndarray, twist: Twist) -> None:
    """Put a twist in an array."""
    stored[0], stored[1], stored[2] = twist


@kernel
def limited(twist: Twist, least_speed: float, top: Twist) -> Twist:
    """Return the nearest twist within these limits."""
    turn_rate = clip(twist.turn_rate, -top.turn_rate, top.turn_rate)
    return Twist(clip(twist.speed, least_speed, top.speed), turn_rate, 0.0)


@kernel
def toward(config: Record, drive: Drive, twist: Twist, wanted: Twist) -> Twist:
    """Return the twist a step later, within the limits of acceleration."""
    faster = clip(wanted.speed - twist.speed, -config.speed_step, config.speed_step)
    sharper = clip(wanted.turn_rate - twist.turn_rate, -config.turn_step, config.turn_step)
    at_a_wheel = drive.faster_wheel(Twist(faster, sharper, 0.0))
    share = config.speed_step / max(at_a_wheel, config.speed_step)
    return Twist(twist.speed + share * faster, twist.turn_rate + share * sharper, 0.0)


@kernel
def advance(position: complex, forward: complex, old: Twist, new: Twist) -> tuple[complex, complex]:
    """Return the pose a step later. A new twist takes hold half way through the step."""
    step = (old.speed + new.speed) * (STEP_SECONDS / 2)
    cos, sin = turned(1.0, 0.0, (old.turn_rate + new.turn_rate) * (STEP_SECONDS / 4))
    half_turn = complex(cos, sin)
    forward *= half_turn
    return position + complex(step * forward.real, step * forward.imag), forward * half_turn


@kernel
def _gains(drive: Drive, motion: Record) -> tuple[float, float]:
    prior = _GAIN_PRIOR * drive.max_speed**2
    left = (motion.wheel_products[0] + prior) / (abs(motion.wheel_squares[0]) + prior)
    right = (motion.wheel_products[1] + prior) / (abs(motion.wheel_squares[1]) + prior)
    return clip(left, _GAINS[0], _GAINS[1]), clip(right, _GAINS[0], _GAINS[1])


@kernel
def _effect(drive: Drive, motion: Record, age: int) -> Twist:
    left, right = drive.wheel_speeds(read_twist(motion.commands[age]))
    left_gain, right_gain = _gains(drive, motion)
    return drive.twist_of_wheels(left * left_gain, right * right_gain)


@kernel
def _misfit(drive: Drive, one: Twist, other: Twist) -> float:
    return drive.faster_wheel(Twist(one.speed - other.speed, one.turn_rate - other.turn_rate, 0.0))


@kernel
def top_twist(config: Record, drive: Drive, motion: Record) -> Twist:
    """Return the most that a controller may ask of this robot's wheels."""
    left_gain, right_gain = _gains(drive, motion)
    gain, blind = (left_gain + right_gain) / 2, (motion.latency + 1) * STEP_SECONDS
    speed = min(config.top_speed, gain * drive.max_speed, _BLIND_RADII * config.radius / blind)
    turn_rate = min(config.top_turn_rate, gain * drive.max_turn_rate, _BLIND_TURN / blind)
    return Twist(speed, turn_rate, 0.0)


@kernel
def learn_response(config: Record, drive: Drive, motion: Record, measured: Twist) -> None:
    """Take the latency whose commands have best explained the measured twists so far."""
    best = 0
    for latency in range(PAST_COMMANDS):
        motion.misfits[latency] += _misfit(drive, _effect(drive, motion, latency), measured) ** 2
        best = latency if motion.misfits[latency] < motion.misfits[best] else best
    motion.latency = best
    # A wheel that is still speeding up says nothing about its gain.
    if _misfit(drive, _effect(drive, motion, best), read_twist(motion.twist)) <= config.speed_step:
        asked = drive.wheel_speeds(read_twist(motion.commands[best]))
        for wheel, got in enumerate(drive.wheel_speeds(measured)):
            motion.wheel_products[wheel] += asked[wheel] * got
            motion.wheel_squares[wheel] += asked[wheel] ** 2
    write_twist(motion.twist, measured)


@kernel
def look_ahead(config: Record, drive: Drive, motion: Record, pose: Record) -> None:
    """Play the commands that are still on their way, to find where the next one takes effect."""
    position, forward, twist = pose.position, direction(pose.heading), read_twist(motion.twist)
    for age in range(motion.latency - 1, -1, -1):
        new_twist = toward(config, drive, twist, _effect(drive, motion, age))
        (position, forward), twist = advance(position, forward, twist, new_twist), new_twist
    motion.next_position, motion.next_forward = position, forward
    write_twist(motion.next_twist, twist)


@kernel
def note_action(drive: Drive, motion: Record, action: np.ndarray) -> None:
    """Remember the action that is about to be taken."""
    for age in range(PAST_COMMANDS - 1, 0, -1):
        write_twist(motion.commands[age], read_twist(motion.commands[age - 1]))
    write_twist(motion.commands[0], drive.twist_of_action(action[0], action[1]))


@kernel
def command(drive: Drive, motion: Record, twist: Twist, action: np.ndarray) -> None:
    """Write the action that gives this twist, allowing for each wheel's gain."""
    (left, right), (left_gain, right_gain) = drive.wheel_speeds(twist), _gains(drive, motion)
    asked = drive.twist_of_wheels(left / left_gain, right / right_gain)
    action[0], action[1] = drive.action_of_twist(asked)
    note_action(drive, motion, action)
