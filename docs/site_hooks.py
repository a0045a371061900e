"""MkDocs hooks that turn the repository's pages into the site.

A page marks its generated part with a comment, which the repository's view hides:

    <!-- docstring module:Class -->   that class's docstring, which is Markdown
    <!-- commands -->                 the command reference
    <!-- api ... -->                  the lines inside, for mkdocstrings
"""

import importlib
import inspect
import os
import pkgutil
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
ROOT_PAGES = {"index.md": ROOT / "README.md", "contributing.md": ROOT / "CONTRIBUTING.md"}
_RELATIVE_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
_MARKER = re.compile(r"^<!-- (docstring|commands|api)\s(.*?)-->$", re.MULTILINE | re.DOTALL)

_package_folder = tempfile.TemporaryDirectory()


def on_startup(**_: Any) -> None:
    """Make this checkout importable as `ethogym`, whatever its folder is called.

    One link to the whole checkout would send mkdocstrings through the tests and any venv too.
    """
    package = Path(_package_folder.name, "ethogym")
    package.mkdir()
    for part in (*ROOT.glob("*.py"), *(path.parent for path in ROOT.glob("*/__init__.py"))):
        (package / part.name).symlink_to(part)
    sys.path.insert(0, _package_folder.name)


def on_shutdown() -> None:
    _package_folder.cleanup()


def on_files(files: Any, config: Any) -> Any:
    """Add the pages at the root, and a copy of each source file that a page links to."""
    for name, path in ROOT_PAGES.items():
        files.append(File.generated(config, name, abs_src_path=str(path)))
    for page in list(files.documentation_pages()):
        for link in _RELATIVE_LINK.findall(page.content_string):
            target = _target(page, link)
            name = _name_in_site(target)
            if name.startswith("source/") and name not in files.src_uris and target.is_file():
                files.append(File.generated(config, name, abs_src_path=str(target)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Point the links at the site's files, and fill in the generated parts."""
    linked = _RELATIVE_LINK.sub(lambda link: _name_in_site(_target(page.file, link[0])), markdown)
    return _MARKER.sub(lambda marker: _generated(marker[1], marker[2].strip()), linked)


def _target(file: Any, link: str) -> Path:
    return Path(os.path.normpath(Path(file.abs_src_path).resolve().parent / link))


def _name_in_site(path: Path) -> str:
    if path.is_relative_to(ROOT / "docs") and path.suffix != ".py":
        return path.relative_to(ROOT / "docs").as_posix()
    pages = {source: name for name, source in ROOT_PAGES.items()}
    # As .txt, a browser shows the file and does not download it.
    return pages.get(path, f"source/{path.relative_to(ROOT).as_posix()}.txt")


def _generated(kind: str, text: str) -> str:
    if kind == "docstring":
        return inspect.cleandoc(pkgutil.resolve_name(text).__doc__)
    return "\n\n".join(_command_reference()) if kind == "commands" else text


def _command_reference() -> Iterator[str]:
    import typer

    from ethogym.cli import app

    for name, command in typer.main.get_command(app).commands.items():  # type: ignore[attr-defined]
        yield f"## `ethogym {name}`"
        yield inspect.cleandoc(command.help)
        yield _table([_parameter_row(parameter) for parameter in command.params])
        yield from {"train": _trainers, "reproduce": _experiments}.get(name, list)()


def _parameter_row(parameter: Any) -> list[str]:
    words = [word if word.startswith("-") else word.upper() for word in parameter.opts]
    is_unset = parameter.default is None or parameter.default is False
    default = "required" if parameter.required else "" if is_unset else str(parameter.default)
    return [" ".join([*words, parameter.metavar or ""]).strip(), default, parameter.help or ""]


def _trainers() -> Iterator[str]:
    from ethogym.benchmarks.suite.suites import short_id
    from ethogym.cli.options import flag_rows
    from ethogym.controllers.core.entries import TrainerEntry
    from ethogym.controllers.registry import all_entries
    from ethogym.envs.core.registry import TASKS

    tasks_of: dict[Any, list[str]] = {}
    for task in sorted(TASKS):
        for trainer in all_entries(task, TrainerEntry):
            tasks_of.setdefault(trainer, []).append(task)
    for trainer, tasks in sorted(tasks_of.items(), key=lambda item: item[0].name):
        names = ", ".join(short_id(TASKS[task]) for task in tasks) if trainer.tasks else "any task"
        words = f"--agent {trainer.name} {trainer.flag or ''}".strip()
        yield f"### `{words}` on {names}"
        yield trainer.about
        settings = pkgutil.resolve_name(trainer.settings)()
        rows = flag_rows(settings)
        if hasattr(settings, "tuned_for"):
            tuned = {short_id(TASKS[task]): flag_rows(settings.tuned_for(task)) for task in tasks}
            for index, row in enumerate(rows):
                row[1] = _usual_value_first({task: tuned[task][index][1] for task in tuned})
        yield _table(rows)


def _usual_value_first(values: dict[str, str]) -> str:
    usual = max(values.values(), key=list(values.values()).count)
    others = (f"{task}: {value}" for task, value in values.items() if value != usual)
    return "; ".join(filter(None, [usual, *others]))


def _experiments() -> Iterator[str]:
    from ethogym.benchmarks import experiments
    from ethogym.cli.options import flag_rows

    for name in (module.name for module in pkgutil.iter_modules(experiments.__path__)):
        if not name.startswith("_"):
            module = importlib.import_module(f".{name}", experiments.__name__)
            yield f"### `reproduce {name}`"
            yield str(module.__doc__).splitlines()[0]
            yield _table(flag_rows(module.ExperimentSettings()))


def _table(rows: list[list[str]]) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"`.*?`|[|*]", lambda m: m[0] if len(m[0]) > 1 else f"\\{m[0]}", text)

    lines = (f"| `{flag}` | {escaped(value)} | {escaped(about)} |" for flag, value, about in rows)
    return "\n".join(["| Flag | Default | Meaning |", "|---|---|---|", *lines])
