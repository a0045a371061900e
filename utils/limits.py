"""How many cores and how much memory this process may use, inside a container too."""

import contextlib
import functools
import os
import re
from collections.abc import Iterator
from pathlib import Path

_PROCESS = Path("/proc/self")
# For cgroup v2 and v1: the limit, the use, and the part of the use that is dropped on demand.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ("active_file", "inactive_file")),
    (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
)


def available_cores() -> int:
    """Return the number of cores that this process may keep busy.

    A CPU quota is rounded down, because a thread that overruns it is paused, and stalls the rest.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min([cores or 1, *_cpu_quotas(_PROCESS)]))


def available_memory() -> int:
    """Return how many more bytes this process can get without swapping or passing a limit."""
    import psutil

    amounts = [psutil.virtual_memory().available, *_room_in_cgroups(_PROCESS)]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in (psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data):
            limit, _ = process.rlimit(kind)
            if limit != psutil.RLIM_INFINITY:
                amounts.append(limit - taken)
    return max(0, min(amounts))


@functools.cache
def _cpu_quotas(process: Path) -> list[int]:
    quotas = []
    for folder in _cgroups(process, "cpu"):
        words = _text(folder / "cpu.max").split() or [
            _text(folder / f"cpu.cfs_{part}_us") for part in ("quota", "period")
        ]
        with contextlib.suppress(ValueError, ZeroDivisionError):  # No quota reads "max", or -1.
            quota, period = map(int, words)
            if quota > 0:
                quotas.append(quota // period)
    return quotas


def _room_in_cgroups(process: Path) -> Iterator[int]:
    for folder in _cgroups(process, "memory"):
        for limit_file, use_file, caches in _MEMORY_FILES:
            if (limit := _text(folder / limit_file)).isdecimal():
                counts = dict(re.findall(r"(\w+) (\d+)", _text(folder / "memory.stat")))
                cached = sum(int(counts.get(name, 0)) for name in caches)
                yield int(limit) - max(0, int(_text(folder / use_file) or 0) - cached)


@functools.cache
def _cgroups(process: Path, controller: str) -> list[Path]:
    """Return the folders of the process's control groups and of their parents, which all bind."""
    groups = {}
    for controllers, group in re.findall(r"(?m)^\d+:([^:]*):(.*)$", _text(process / "cgroup")):
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(group)
    folders = []
    mounts = r"(?m)^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"
    for root, mount, kind, options in re.findall(mounts, _text(process / "mountinfo")):
        if kind in groups and (kind == "cgroup2" or controller in options.split(",")):
            group, root = groups[kind], _unescaped(root)
            # A container may be told its path on the host, and be shown its own group only.
            below = group.relative_to(root) if group.is_relative_to(root) else Path()
            folders += [_unescaped(mount) / part for part in (below, *below.parents)]
    return folders


def _unescaped(path: str) -> Path:
    return Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path))


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes()).strip()
    except OSError:
        return ""
