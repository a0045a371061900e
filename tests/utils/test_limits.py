import os
import subprocess
import sys

import psutil
import pytest

from ethogym.utils import limits

V2 = "0::/pod/box", "/", "cgroup2 cgroup2 rw"
V1 = "4:cpu,cpuacct,memory:/pod/box\n3:cpuset:/other", "/", "cgroup cgroup rw,cpu,cpuacct,memory"
V1_IN_DOCKER = "4:cpu,memory:/docker/abc", "/docker/abc", "cgroup cgroup rw,cpu,memory"
MB = 1_000_000


@pytest.fixture
def contain(tmp_path, monkeypatch):
    """Show a process on 16 cores the files that Linux would show it in a container."""

    def contain(kind, files):
        groups, root, mounted = kind
        mount = tmp_path / "control groups"
        escaped = str(mount).replace(" ", r"\040")
        (tmp_path / "cgroup").write_text(groups + "\n")
        (tmp_path / "mountinfo").write_text(
            "20 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
            f"33 20 0:30 {root} {escaped} rw shared:9 - {mounted}\n"
        )
        for name, text in files.items():
            (mount / name).parent.mkdir(parents=True, exist_ok=True)
            (mount / name).write_text(f"{text}\n")
        monkeypatch.setattr(limits, "_PROCESS", tmp_path)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)

    return contain


@pytest.mark.parametrize(
    ("kind", "files", "cores"),
    [
        (V2, {}, 16),
        (V2, {"pod/box/cpu.max": "max 100000"}, 16),
        (V2, {"pod/box/cpu.max": "250000 100000"}, 2),
        (V2, {"pod/box/cpu.max": "10000 100000"}, 1),
        (V2, {"pod/box/cpu.max": "6400000 100000"}, 16),
        (V2, {"pod/box/cpu.max": "800000 100000", "pod/cpu.max": "150000 50000"}, 3),
        (V2, {"pod/other/cpu.max": "100000 100000", "cpu.max": "garbled"}, 16),
        (V1, {"pod/box/cpu.cfs_quota_us": -1, "pod/box/cpu.cfs_period_us": 100000}, 16),
        (V1, {"pod/cpu.cfs_quota_us": 400000, "pod/cpu.cfs_period_us": 100000}, 4),
        (V1_IN_DOCKER, {"cpu.cfs_quota_us": 200000, "cpu.cfs_period_us": 100000}, 2),
    ],
)
def test_cores_follow_the_tightest_quota(contain, kind, files, cores):
    contain(kind, files)
    assert limits.available_cores() == cores


@pytest.mark.parametrize(
    ("kind", "files", "room"),
    [
        (V2, {"pod/box/memory.max": 50 * MB, "pod/box/memory.current": 20 * MB}, 30 * MB),
        (V2, {"pod/box/memory.max": "max", "pod/memory.max": MB, "pod/memory.current": 2 * MB}, 0),
        (
            V1_IN_DOCKER,
            {
                "memory.limit_in_bytes": 50 * MB,
                "memory.usage_in_bytes": 45 * MB,
                "memory.stat": f"inactive_file 1\ntotal_inactive_file {10 * MB}",
            },
            15 * MB,
        ),
    ],
)
def test_memory_is_what_the_tightest_group_has_left(contain, kind, files, room):
    contain(kind, files)
    assert limits.available_memory() == room


def test_without_control_groups_the_machine_is_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "_PROCESS", tmp_path)
    assert 0 < limits.available_memory() <= psutil.virtual_memory().total
    assert 1 <= limits.available_cores() <= os.cpu_count()


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces this limit.")
def test_a_limit_on_the_address_space_counts_and_numba_stays_unloaded():
    program = """
import resource, sys, psutil
from ethogym.utils.limits import available_memory
limit = psutil.Process().memory_info().vms + 100_000_000
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
assert 90_000_000 < available_memory() <= 100_000_000
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
