"""Random numbers for kernels. A stream is any record with a uint64 field named `noise`."""

from statistics import NormalDist

import numpy as np

from .jit import Record, kernel

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_TABLE_BITS = 12
# A table of quantiles is ten times faster than exact sampling. Its tails end at 3.7 sigma.
_NORMAL_QUANTILES = np.array(
    [NormalDist().inv_cdf((i + 0.5) / 2**_TABLE_BITS) for i in range(2**_TABLE_BITS)], np.float32
)


@kernel
def _bits(stream: Record, ahead: int) -> np.uint64:
    """SplitMix64, by Steele, Lea and Flood. It hashes a counter, so any draw can be had at once."""
    bits = stream.noise + np.uint64(ahead) * _INCREMENT
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def skip(stream: Record, draws: int) -> None:
    """Move on by so many draws."""
    stream.noise += np.uint64(draws) * _INCREMENT


@kernel
def uniform(stream: Record, low: float, high: float) -> float:
    """Draw evenly from [low, high)."""
    skip(stream, 1)
    return low + (high - low) * (np.int64(_bits(stream, 0) >> np.uint64(11)) * 2.0**-53)


@kernel
def normal(stream: Record) -> float:
    """Draw from the standard normal distribution."""
    skip(stream, 1)
    return peek_normal(stream, 0)


@kernel
def peek_normal(stream: Record, ahead: int) -> float:
    """Return what `normal` would give at the `ahead`-th call from now, and change nothing."""
    return _NORMAL_QUANTILES[_bits(stream, ahead) >> np.uint64(64 - _TABLE_BITS)]


@kernel
def add_normals(stream: Record, values: np.ndarray, spread: np.float32) -> None:
    """Add noise to many values. Each hash has enough bits for four draws."""
    if spread > 0:
        mask, bits = np.uint64(2**_TABLE_BITS - 1), np.uint64(0)
        whole = len(values) // 4
        for group in range(whole):
            bits = _bits(stream, group + 1)
            for k in range(4):
                draw = _NORMAL_QUANTILES[(bits >> np.uint64(16 * k)) & mask]
                values[np.uint64(4 * group + k)] += spread * draw
        skip(stream, whole)
        for k in range(4 * whole, len(values)):
            values[k] += spread * normal(stream)
