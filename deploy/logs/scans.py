"""What a topic of LaserScans shows of its scanner."""

import math
from typing import Any

import numpy as np

from .frames import stamp_of
from .log import Scans

SCANS_READ = 500
_STEADY = 0.05  # the share by which a beam's range may change, and still be of the same surface


def describe(topic: str, messages: list[tuple[float, Any]]) -> Scans:
    """Describe a scanner from some successive messages, each after the time of its receipt."""
    scans = [scan for _, scan in messages]
    usual = sorted(scans, key=lambda scan: len(scan.ranges))[len(scans) // 2]
    count = len(usual.ranges)
    ranges = np.array([scan.ranges for scan in scans if len(scan.ranges) == count])
    ranges[~((ranges > max(usual.range_min, 0)) & (ranges < usual.range_max))] = np.nan
    # An echo that is there before and after a scan, and not in it, has dropped out.
    is_steady = np.abs(ranges[2:] - ranges[:-2]) < _STEADY * ranges[2:]
    dropout = (is_steady & np.isnan(ranges[1:-1])).sum() / max(is_steady.sum(), 1)
    clocks = [stamp_of(scan.header) for scan in scans], [received for received, _ in messages]
    periods = (float(np.median(np.diff(times))) for times in clocks if len(times) > 1)
    return Scans(
        topic=topic,
        frame=usual.header.frame_id.lstrip("/"),
        angles=usual.angle_min + usual.angle_increment * np.arange(count),
        min_range=usual.range_min,
        max_range=usual.range_max,
        rate=next((1 / period for period in periods if period > 0), math.nan),
        dropout=float(dropout),
    )
