import os
import re
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import ethogym
from ethogym.utils import jit, jit_cache
from ethogym.utils.jit import record_reader, record_type

HEAD = "from ethogym.utils.jit import kernel\n"
CALLER = f"""{HEAD}
from .helper import shifted

@kernel
def element(numbers, k):
    return numbers[shifted(k)]
"""
HELPER = f"""{HEAD}
from .constants import SHIFT

@kernel
def shifted(k):
    return k + SHIFT
"""
PROGRAM = """
import numba.core.event, numpy as np
from mine.caller import element
{}
with numba.core.event.install_recorder("numba:compile") as compiles:
    try:
        print(element(np.arange(9)[:3], 5), "compiled" if compiles.buffer else "cached")
    except IndexError:
        print("caught")
"""


@pytest.fixture
def run(tmp_path):
    def run(first="", errors=None, **settings):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_BOUNDSCHECK": "0"}
        command = [sys.executable, "-B", "-c", PROGRAM.format(first)]
        options = {"env": env | settings, "cwd": tmp_path, "stderr": errors, "text": True}
        return subprocess.check_output(command, **options).strip()

    (tmp_path / "mine").mkdir()
    for name, text in {"caller": CALLER, "helper": HELPER, "constants": "SHIFT = 0"}.items():
        (tmp_path / "mine" / f"{name}.py").write_text(text)
    return run


def test_editing_an_imported_module_renews_the_cache(run, tmp_path):
    assert [run(), run()] == ["5 compiled", "5 cached"]
    (tmp_path / "mine" / "constants.py").write_text("SHIFT = 2")
    assert run() == "7 compiled"


@pytest.mark.parametrize(
    "line",
    [
        "from .parts.other import X",
        "from .parts import first, other",
        "from .parts import (\n    first,  # why\n    other as o,\n)",
        "from mine.parts.other import X",
        "import mine.parts.other",
        "from .parts import X",
    ],
)
def test_the_key_follows_each_form_of_import(tmp_path, line):
    (parts := tmp_path / "mine" / "parts").mkdir(parents=True)
    (parts / "__init__.py").write_text("from .other import X" if "parts import X" in line else "")
    (source := parts.parent / "source.py").write_text(line)

    def key_after_editing(name):
        (parts / name).write_text("X = 1")
        jit_cache._read.cache_clear()
        return jit_cache.digest_of_sources.__wrapped__(str(source))

    (parts / "other.py").touch()
    assert key_after_editing("first.py") == key_after_editing("unused.py")
    assert key_after_editing("unused.py") != key_after_editing("other.py")


def test_the_key_covers_the_files_that_do_the_compiling(run, tmp_path):
    copy = tmp_path / "ethogym" / "utils"
    shutil.copytree(Path(jit.__file__).parent, copy)
    (tmp_path / "ethogym" / "__init__.py").touch()
    assert [run(), run()] == ["5 compiled", "5 cached"]
    with (copy / "jit_cache.py").open("a") as file:
        file.write("# Edited.\n")
    assert run() == "5 compiled"


def test_code_with_and_without_bounds_checks_is_cached_apart(run):
    assert [run(NUMBA_BOUNDSCHECK=on) for on in "010"] == ["5 compiled", "caught", "5 cached"]
    assert run("import os; os.environ['NUMBA_BOUNDSCHECK'] = '1'", NUMBA_OPT="2") == "caught"
    assert run(NUMBA_OPT="2") == "5 compiled"


def test_a_damaged_cache_is_made_again(run, tmp_path):
    run()
    for pattern, damage in {
        "*.nbi": lambda whole: b"",
        "*.nbc": lambda whole: whole[:400] + bytes(400) + whole[800:],
    }.items():
        (path,) = (tmp_path / "cache").rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert run() == "5 compiled"
    assert run() == "5 cached"


def test_kernels_run_with_no_writable_cache_folder(run, tmp_path):
    (tmp_path / "cache").touch()
    output = run(errors=subprocess.STDOUT)
    assert output.endswith("5 compiled")
    assert "Set NUMBA_CACHE_DIR" in output
    assert not list(tmp_path.rglob("*.nb?"))


def test_kernels_run_when_the_disk_is_full(run):
    pytest.importorskip("resource")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    assert [run(full), run(), run()] == ["5 compiled", "5 compiled", "5 cached"]


def test_processes_that_start_together_compile_once(run):
    with ThreadPoolExecutor(3) as pool:
        outputs = sorted(pool.map(lambda _: run(), range(3)))
    assert outputs == ["5 cached", "5 cached", "5 compiled"]


def test_a_numba_without_the_private_option_gives_the_same_result(run):
    assert run("numba.core.cpu.CPUTargetOptions._nrt = None") == "5 compiled"


def test_the_source_imports_only_numbas_public_modules():
    root = Path(ethogym.__file__).parent
    parts = ("utils", "envs", "controllers", "deploy")
    sources = [path for part in parts for path in (root / part).rglob("*.py")]
    pattern = re.compile(r"^\s*(?:from|import) (numba[\w.]*)", re.MULTILINE)
    used = {name for path in sources for name in pattern.findall(path.read_text("utf-8"))}
    assert used == {"numba", "numba.extending"}


HELPED = """
import time
import numba.core.event, numpy as np
from ethogym.utils import heap, jit_cache, jit_workers
from ethogym.utils.jit import BoundKernel

jit_workers.available_cores = lambda: 2
later = [BoundKernel(heap.push, np.zeros(4, int), 0, 7), BoundKernel(heap.first_item)]
later[0].expect(0)
later[1].expect(np.arange(2))
heap.drop_first(np.arange(4), 3, 0)
while sum(map(jit_cache.is_sealed, jit_cache.root().iterdir())) < 3:
    time.sleep(0.1)
with numba.core.event.install_recorder("numba:compile") as compiles:
    print(later[0].run(0), later[1].run(np.array([9, 1])), len(compiles.buffer))
"""


def test_a_worker_compiles_the_kernels_that_are_expected(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", HELPED]
    assert subprocess.check_output(command, env=env, text=True, timeout=300) == "1 9 0\n"


def test_only_our_own_unused_folders_are_pruned(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    used = jit_cache.folder_for("used", "sources", "code")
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
    jit_cache.folder_for("used", "sources", "code")
    jit_cache.prune()
    assert [name for name in folders if not (tmp_path / name).exists()] == ["old-0123456789abcdef"]


def test_a_records_reader_gives_what_numpy_does():
    records = np.zeros(3, record_type(a="?", b="f8", c="?", d="?", e=int, f=bool))
    read = record_reader(records)
    records[2] = (True, -0.5, False, True, -(2**40), True)
    assert read(2) == (True, -0.5, False, True, -(2**40), True)
    assert list(map(type, read(1))) == list(map(type, records.item(1)))
