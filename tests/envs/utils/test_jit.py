import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ethogym.envs.utils.compiler import cache
from ethogym.envs.utils.jit import record_reader, record_type

PROGRAM = """
import numpy as np
from ethogym.envs.utils.jit import kernel

@kernel
def element(numbers, k):
    return numbers[k]

try:
    print(element(np.arange(9)[:3], 5), "cached" if element.func.stats.cache_hits else "compiled")
except IndexError:
    print("caught")
"""


@pytest.fixture
def run(tmp_path):
    def run(**settings):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_BOUNDSCHECK": "0"} | settings
        command = [sys.executable, tmp_path / "program.py"]
        return subprocess.check_output(command, env=env, text=True).strip()

    (tmp_path / "program.py").write_text(PROGRAM)
    return run


def test_code_with_and_without_bounds_checks_is_cached_apart(run):
    assert [run(NUMBA_BOUNDSCHECK=on) for on in "010"] == ["5 compiled", "caught", "5 cached"]


def test_a_cache_that_a_power_cut_emptied_is_made_again(run, tmp_path):
    run()
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(b"")
    assert [run(), run()] == ["5 compiled", "5 cached"]


def test_processes_that_start_together_compile_once(run):
    with ThreadPoolExecutor(3) as pool:
        outputs = sorted(pool.map(lambda _: run(), range(3)))
    assert outputs == ["5 cached", "5 cached", "5 compiled"]


HELPED = """
import time
import numpy as np
from ethogym.envs.utils.compiler import turns
from ethogym.envs.utils.jit import BoundKernel
from ethogym.envs.utils import heap

turns.available_cores = lambda: 2
later = [BoundKernel(heap.push, np.zeros(4, int), 0, 7), BoundKernel(heap.first_item)]
later[0].expect(0)
later[1].expect(np.arange(2))
heap.drop_first(np.arange(4), 3, 0)
while not all(bound.job()[0].func.is_ready(bound.job()[1]) for bound in later):
    time.sleep(0.1)
print(later[0].run(0), later[1].run(np.array([9, 1])))
print(*(len(kernel.func.stats.cache_hits) for kernel in (heap.drop_first, heap.push)))
"""


def test_a_helper_compiles_the_kernels_that_are_expected(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", HELPED]
    assert subprocess.check_output(command, env=env, text=True, timeout=300) == "1 9\n0 1\n"


def test_only_our_own_unused_folders_are_pruned(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    (source := tmp_path / "used.py").touch()
    used = cache.folder_for.__wrapped__(source)
    folders = {
        "old-0123456789abcdef": ("f.nbi", 31),
        "recent-0123456789abcdef": ("f.nbi", 29),
        "theirs-0123456789abcdef": ("thesis.tex", 31),
        "another-package": ("f.nbi", 31),
        used.name: ("f.nbi", 31),
    }
    for name, (file, days) in folders.items():
        (tmp_path / name / "inside").mkdir(parents=True)
        (tmp_path / name / "inside" / file).touch()
        os.utime(tmp_path / name, (time.time() - days * 86400,) * 2)
    cache.folder_for.__wrapped__(source)
    cache.prune()
    assert [name for name in folders if not (tmp_path / name).exists()] == ["old-0123456789abcdef"]


UNTESTED = """
import numba
numba.__version__ = "0.99.0"
import gymnasium as gym, ethogym
env = gym.make("ethogym/DoorPassing-v0")
env.reset(seed=0)
print([env.step([1, 0.8])[0] for _ in range(300)][-1].tolist())
"""


def test_another_numba_compiles_in_its_own_way_to_the_same_result():
    ours, plain = (
        subprocess.run([sys.executable, "-c", source], text=True, capture_output=True, check=True)
        for source in (UNTESTED.replace("numba.__version__ = ", ""), UNTESTED)
    )
    assert ours.stdout == plain.stdout
    assert "pip install 'numba==0.68.*'" in plain.stderr
    assert "pip install" not in ours.stderr


def test_a_records_reader_gives_what_numpy_does():
    records = np.zeros(3, record_type(a="?", b="f8", c="?", d="?", e=int, f=bool))
    read = record_reader(records)
    records[2] = (True, -0.5, False, True, -(2**40), True)
    assert read(2) == (True, -0.5, False, True, -(2**40), True)
    assert list(map(type, read(1))) == list(map(type, records.item(1)))
