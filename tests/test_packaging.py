import ast
import configparser
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = ("envs", "controllers", "benchmarks", "custom")
SOURCES = [path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]


def test_setup_lists_every_package():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    folders = {".".join(("ethogym", *path.parent.relative_to(ROOT).parts)) for path in SOURCES}
    assert set(setup["options"]["packages"].split()) == folders | {"ethogym"}
    assert [path.name for path in ROOT.glob("*.py")] == ["__init__.py"]


def imports_of(path):
    """Yield each imported module's name, with those of the package counted from its root."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.relative_to(ROOT).parts[: -node.level] if node.level else ()
            yield ".".join((*base, node.module or ""))


def test_imports_run_one_way():
    outside = ("gymnasium", "pettingzoo", "pygame", "envs.render", "envs.views", "envs.batch")
    forbidden = {
        "": ("ethogym",),
        "controllers": ("benchmarks",),
        "custom": ("controllers", "benchmarks"),
        "envs": ("controllers", "benchmarks", "custom"),
        "envs/tasks": outside,
        "envs/sim": (*outside, "envs.tasks", "envs.layouts"),
    }
    for path in SOURCES:
        for folder, names in forbidden.items():
            if path.is_relative_to(ROOT / folder):
                assert not [name for name in imports_of(path) if name.startswith(names)], path
        assert path.name == "bridge.py" or "pymunk._chipmunk_cffi" not in imports_of(path), path
