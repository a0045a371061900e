"""Importing a user's `module` or `path/to/file.py`, from its source as that is now."""

import ast
import contextlib
import importlib
import importlib.util
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from ..errors import InputError
from .hashes import digest, is_users

SCRIPTS = ("__main__", "__mp_main__")

# Imports, the working folder and global generators are shared by all threads of a Dask worker.
_lock = threading.RLock()


class UsersLoader(SourceFileLoader):
    """Compiles a module from its source, since Python may trust old bytecode after a quick edit."""

    def __init__(self, name: str, path: str, folder: Path, keep: bool) -> None:
        super().__init__(name, path)
        self.folder, self.keep, self.source_digest = folder, keep, ""

    def get_code(self, fullname: str) -> CodeType:
        _refuse_namesakes(imported_names(fullname, self.path), self.folder)
        source = self.get_data(self.path)
        self.source_digest = digest(source)
        return self.source_to_code(source, self.path)


@dataclass(eq=False)
class _UsersFinder:
    folder: Path
    keep: bool

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path)
        if spec is None or type(spec.loader) is not SourceFileLoader:
            return None
        if is_users(spec.loader.path):
            spec.loader = UsersLoader(name, spec.loader.path, self.folder, self.keep)
        return spec


@contextlib.contextmanager
def importing_from(folder: Path, keep: bool = False) -> Iterator[None]:
    """Have imports look in `folder` first, as they do for a script that lies there.

    What is imported lasts for one run. With `keep` it lasts until one of its files is edited.
    """
    with _lock:
        importlib.invalidate_caches()
        forget(name for name in imported_here() if _is_namesake(name, folder))
        finder = _UsersFinder(folder, keep)
        sys.path.insert(0, str(folder))
        # Ahead of an outer folder's finder, and behind those of Python's built-in modules.
        is_later = [it is PathFinder or isinstance(it, _UsersFinder) for it in sys.meta_path]
        sys.meta_path.insert(is_later.index(True), finder)
        try:
            yield
        finally:
            sys.meta_path.remove(finder)
            with contextlib.suppress(ValueError):
                sys.path.remove(str(folder))


def import_users(module: str, working_folder: Path, keep: bool = False) -> ModuleType:
    """Return a `module` or a `path/to/file.py`. Call it while importing from its folder."""
    folder = folder_of(module, working_folder)
    if not module.lower().endswith(".py"):
        _refuse_namesakes([module], folder)
        return importlib.import_module(module)
    path = folder / Path(module).name
    if not path.is_file():
        raise ModuleNotFoundError(f"There is no file {path}", name=module)
    name = path.stem
    is_taken = name in sys.stdlib_module_names or name in SCRIPTS or not name.isidentifier()
    if is_taken or (name in sys.modules and not _is_from(name, str(path))):
        name = private_name(path)
    if name not in sys.modules:
        loader = UsersLoader(name, str(path), folder, keep)
        spec = importlib.util.spec_from_file_location(name, path, loader=loader)
        assert spec is not None
        sys.modules[name] = imported = importlib.util.module_from_spec(spec)
        try:
            loader.exec_module(imported)
        except BaseException:
            sys.modules.pop(name, None)
            raise
    return sys.modules[name]


def folder_of(module: str, working_folder: Path) -> Path:
    """Return the folder in which a `module` or a `path/to/file.py` and its helpers are sought."""
    if module.lower().endswith(".py"):
        return (working_folder / Path(module).expanduser()).parent.resolve()
    return working_folder.resolve()


def private_name(path: Path) -> str:
    """Return the name of the module in a file whose own name is taken, or is no name."""
    return f"{path.stem.replace('.', '_')}_{digest(bytes(path))}"


def file_of(module: object) -> str | None:
    """Return a module's file. Asking for the attribute would wake a lazy module."""
    file = getattr(module, "__dict__", {}).get("__file__")
    return file if isinstance(file, str) else None


def find_file(name: str, places: Sequence[str]) -> str | None:
    """Return the file of a module in these folders, without importing anything."""
    spec = None
    for part in name.split("."):
        spec = PathFinder.find_spec(part, places)
        places = list((spec and spec.submodule_search_locations) or ())
    return spec.origin if spec else None


def imported_names(name: str, file: str) -> Iterator[str]:
    """Yield each name that may be a module which this one imports, even inside a function."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(Path(file).read_bytes())
    except (OSError, SyntaxError, ValueError):  # Such as a compiled extension.
        return
    package = name.split(".") if Path(file).stem == "__init__" else name.split(".")[:-1]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None)
            base = [*package[: len(package) + 1 - level if level else 0], *filter(None, [module])]
            yield from (".".join([*base, alias.name]) for alias in node.names)


def imported_here() -> dict[str, UsersLoader]:
    """Return the loader of each module that Ethogym imported, and not the user's own program."""
    modules = sys.modules.copy().items()
    loaders = ((name, getattr(it, "__dict__", {}).get("__loader__")) for name, it in modules)
    return {name: loader for name, loader in loaders if type(loader) is UsersLoader}


def forget(names: Iterable[str]) -> None:
    """Have these modules imported anew when next asked for. Whoever holds them keeps them."""
    with _lock:
        for name in sorted(names, reverse=True):
            module, (package, _, child) = sys.modules.pop(name, None), name.rpartition(".")
            # `from package import module` would still find it among the package's attributes.
            attributes = getattr(sys.modules.get(package), "__dict__", {})
            if module is not None and attributes.get(child) is module:
                del attributes[child]


def _is_from(name: str, file: str) -> bool:
    return Path(file_of(sys.modules[name]) or "").resolve() == Path(file).resolve()


def _is_namesake(name: str, folder: Path) -> bool:
    """Tell whether a user's loaded module, or its package, hides another file in `folder`."""
    loaded, package = file_of(sys.modules.get(name)), name.rpartition(".")[0]
    offered = loaded and is_users(loaded) and name not in SCRIPTS and find_file(name, [str(folder)])
    if offered and not _is_from(name, offered):
        return True
    return bool(package) and _is_namesake(package, folder)


def _refuse_namesakes(names: Iterable[str], folder: Path) -> None:
    for name in names:
        if _is_namesake(name, folder):
            raise InputError(
                f"Python cannot import {name} from {folder}, because this program has imported "
                "another module of that name. Rename one of the two, or restart Python."
            )
