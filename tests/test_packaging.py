"""What is installed, and what importing it costs. import-linter checks the layers."""

import configparser
import graphlib
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ("benchmarks", "cli", "controllers", "deploy", "envs", "runtime", "utils")
FILES = {
    path.relative_to(ROOT)
    for path in [*ROOT.glob("*.py"), ROOT / "py.typed"]
    + [path for layer in LAYERS for path in (ROOT / layer).rglob("*.*")]
    if "__pycache__" not in path.parts and not path.name.startswith(".")
}


def test_setup_lists_every_package():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    packages = {".".join(("ethogym", *path.parent.parts)) for path in FILES if path.suffix == ".py"}
    assert set(setup["options"]["packages"].split()) == packages
    assert sorted(path.name for path in ROOT.glob("*.py")) == ["__init__.py", "custom.py"]


def test_a_wheel_has_every_module_and_data_file(tmp_path):
    for name in (*FILES, "setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(*tmp_path.glob("dist/*.whl")) as wheel:
        names = {Path(name) for name in wheel.namelist() if name.startswith("ethogym/")}
    assert names == {"ethogym" / path for path in FILES}


@pytest.fixture(scope="module")
def imports():
    """What each module imports, in a function or for type checking too."""
    graph = grimp.build_graph("ethogym", cache_dir=None)
    return {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}


def test_no_module_is_in_an_import_cycle(imports):
    # import-linter compares siblings, and so misses a cycle through a package's __init__.py.
    graphlib.TopologicalSorter(imports).prepare()


def test_imports_are_relative_and_only_the_bridge_reaches_inside_pymunk():
    sources = {path: (ROOT / path).read_text("utf-8") for path in FILES if path.suffix == ".py"}
    code = {path: re.sub(r'(?s)""".*?"""', "", text) for path, text in sources.items()}
    absolute = re.compile(r"^\s*(from|import) ethogym\b", re.MULTILINE)
    assert [path for path, text in code.items() if absolute.search(text)] == []
    assert [path.name for path, text in code.items() if "_chipmunk" in text] == ["bridge.py"]


@pytest.mark.parametrize("module", ["ethogym", "ethogym.cli"])
def test_importing_loads_nothing_heavy(module):
    program = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    heavy = {"matplotlib", "numba", "pettingzoo", "pygame", "pymunk", "scipy", "shapely", "torch"}
    assert heavy.isdisjoint(loaded)
