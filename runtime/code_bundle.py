"""A user's factory, task or fitness function, with its hashes, for any process to run."""

import contextlib
import dis
import functools
import importlib
import inspect
import io
import os
import pickle
import struct
import sys
import uuid
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, Generic, NamedTuple, TypeVar

import cloudpickle
import psutil

from ..utils.errors import InputError
from ..utils.user_code.hashes import digest, file_digest, is_users
from ..utils.user_code.importing import (
    SCRIPTS,
    UsersLoader,
    file_of,
    find_file,
    forget,
    import_users,
    imported_here,
    imported_names,
    importing_from,
    private_name,
)

Content = TypeVar("Content")

_run = uuid.uuid4().hex
_packed_here: "weakref.WeakValueDictionary[str, CodeBundle[Any]]" = weakref.WeakValueDictionary()
_unpacked: dict[str, dict[str, Any]] = {}  # A worker's contents, by run and bundle.


def begin_run() -> None:
    """Have this process, and each worker that gets a later bundle, drop what may be out of date."""
    global _run
    _run = uuid.uuid4().hex
    drop_imports()


def drop_imports() -> None:
    """Forget the modules that were imported for one run, and those of tasks if one was edited."""
    loaders = imported_here()
    is_edited = any(loader.keep and _is_stale(name) for name, loader in loaders.items())
    forget(name for name, loader in loaders.items() if is_edited or not loader.keep)


class StaleCodeError(InputError):
    """One of the `modules` that some code uses has been edited since it was imported."""

    modules: list[str]


class _Payload(NamedTuple):
    """Code is in bytes, so that Dask imports nothing before the worker has dropped the old."""

    fetch: bytes
    variables: dict[tuple[str, ...], bytes]
    path: list[str]


class CodeBundle(Generic[Content]):
    """Holds what `fetch()` gives. A worker gets the same code and variables, or refuses.

    Code from a script or a notebook travels by value. A worker imports modules anew in each run,
    and checks them against their digests here.
    """

    def __init__(
        self, name: str, fetch: Callable[[], Content], folder: Path, package: str = ""
    ) -> None:
        """Imports look in `folder` first. The installed `package` counts as the user's code."""
        self._name, self._fetch, self._folder = name, fetch, folder
        self._package = "" if package == __name__.partition(".")[0] else package
        self._run, self._key = _run, uuid.uuid4().hex
        with importing_from(folder):
            self.content = fetch()
            survey = _Survey(self.content)
            self.files = _source_files(survey.modules, self._package)
            """The file of each of the user's modules that the content may use."""
            if stale := next(filter(_is_stale, self.files), None):
                error = StaleCodeError(
                    f"{name} uses old code: {self.files[stale]} has been edited since it was "
                    "imported. Reload the module with importlib.reload, or restart Python."
                )
                error.modules = sorted(self.files.keys() - set(SCRIPTS))
                raise error
            for_one_run = {name for name, loader in imported_here().items() if not loader.keep}
            # The user's program can reach these, and may have set their variables.
            held = (self.files.keys() & sys.modules.keys()) - for_one_run - set(SCRIPTS)
            self._held = [sys.modules[name] for name in sorted(held) if is_users(self.files[name])]
        self._digests = {module: file_digest(file) for module, file in self.files.items()}
        self.source_digest = digest(repr(sorted(map(str, self._digests.values()))).encode())
        """The digest of the source files."""
        self.code_digest = digest(repr((survey.first, sorted(survey.codes))).encode())
        """The digest of which function or class it is, and of the code that travels by value."""
        _packed_here[self._key] = self

    @classmethod
    def of(cls, name: str, content: Content, folder: Path | None = None) -> "CodeBundle[Content]":
        """Return the bundle of an object that the user passed."""
        is_code = inspect.isfunction(content) or inspect.isclass(content)
        package = str(content.__module__).partition(".")[0] if is_code else ""
        return cls(name, lambda: content, folder or Path.cwd().resolve(), package)

    @functools.cached_property
    def payload(self) -> _Payload:
        """What another process gets."""
        with importing_from(self._folder):
            try:
                fetch = cloudpickle.dumps(self._fetch)
            except Exception as error:  # Pickling can raise anything.
                raise InputError(
                    f"{self._name} cannot be sent to other processes: {error}. Create "
                    "what cannot be pickled inside the function, or use workers=1."
                ) from None
            variables = {key: it for module in self._held for key, it in _variables(module).items()}
        return _Payload(fetch, variables, list(filter(is_users, map(os.path.abspath, sys.path))))

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"payload": self.payload}
        return {
            name: it for name, it in state.items() if name not in ("content", "_fetch", "_held")
        }

    @contextlib.contextmanager
    def opened(self) -> Iterator[Content]:
        """Yield the content, while imports look in its folder."""
        with importing_from(self._folder):
            original = _packed_here.get(self._key)
            yield self._unpacked() if original is None else original.content

    def _unpacked(self) -> Content:
        if self._run not in _unpacked:
            forget(imported_here())
            _unpacked.clear()
        contents = _unpacked.setdefault(self._run, {})
        if self._key not in contents:
            sys.path += [path for path in self.payload.path if path not in sys.path]
            names = self.files.keys() - set(SCRIPTS)
            forget(name for name in names - imported_here().keys() if is_users(self.files[name]))
            for name, file in self.files.items():
                if name == private_name(Path(file)):  # No plain import would find it.
                    import_users(file, self._folder)
            content = pickle.loads(self.payload.fetch)()
            for name, file in _source_files(names, self._package).items():
                if _is_stale(name) or (name in names and file_digest(file) != self._digests[name]):
                    raise InputError(
                        f"{self._name} began with another {file} than a worker has now. Leave it "
                        "unedited during a run, and give each worker the same copy."
                    )
            _set_variables(self.payload.variables)
            contents[self._key] = content
        return contents[self._key]


class _Survey(cloudpickle.Pickler):  # type: ignore[misc]
    """The modules that a value's pickle names, and the digests of the code that it holds."""

    def __init__(self, value: Any) -> None:
        super().__init__(io.BytesIO())
        self.modules = {str(getattr(value, "__module__", ""))}
        self.codes: set[str] = set()
        self.first = str(getattr(value, "__qualname__", ""))
        # A run in this process needs no pickle. What came before the failure must do for it.
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            self.dump(value)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            self.codes.add(_code_digest(value))
            steps = dis.get_instructions(value)
            self.modules.update(step.argval for step in steps if step.opname == "IMPORT_NAME")
        elif isinstance(value, ModuleType):
            self.modules.add(value.__name__)
        elif isinstance(value, FunctionType | type):
            self.modules.add(str(value.__module__))
            file = file_of(sys.modules.get(value.__module__))
            if not self.first and file and is_users(file):
                self.first = value.__qualname__
        return super().reducer_override(value)


def _code_digest(code: CodeType) -> str:
    """Return the digest of what a function does, wherever in whichever cell it stands."""
    constants = [
        _code_digest(value)
        if isinstance(value, CodeType)
        else repr(sorted(map(repr, value)) if isinstance(value, frozenset) else value)
        for value in code.co_consts
    ]
    return digest(code.co_code, repr((constants, code.co_names, code.co_varnames)).encode())


def _source_files(names: Iterable[str], package: str) -> dict[str, str]:
    """Return the files of these modules and of all that they import, libraries apart."""
    found: dict[str, str] = {}
    waiting, tried = list(names), {""}
    while waiting:
        if (name := waiting.pop()) not in tried:
            tried.add(name)
            waiting.append(name.rpartition(".")[0])
            file = file_of(sys.modules[name]) if name in sys.modules else find_file(name, sys.path)
            is_own = file and (is_users(file) or name.partition(".")[0] == package)
            if file and is_own and Path(file).is_file():
                found[name] = file
                waiting += imported_names(name, file)
    return dict(sorted(found.items()))


def _is_stale(name: str) -> bool:
    """Tell whether a module's file has been edited since the module was imported."""
    module = getattr(sys.modules.get(name), "__dict__", {})
    loader: Any = module.get("__loader__")
    if type(loader) not in (SourceFileLoader, UsersLoader) or name in SCRIPTS:
        return False
    # A reload makes a new loader, so the digest that is left on this one stays true.
    if not hasattr(loader, "source_digest"):
        if _has_other_bytecode(module):
            return True
        loader.source_digest = file_digest(loader.path)
    return loader.source_digest != file_digest(loader.path)


def _has_other_bytecode(module: dict[str, Any]) -> bool:
    """The cached bytecode records the time and size of the source that was last imported."""
    with contextlib.suppress(KeyError, TypeError, OSError, struct.error):
        now = Path(module["__file__"]).stat()
        if not sys.dont_write_bytecode and Path(module["__cached__"]).exists():
            flags, *then = struct.unpack("<4xIII", Path(module["__cached__"]).read_bytes()[:16])
            return flags == 0 and then != [int(now.st_mtime) % 2**32, now.st_size % 2**32]
        if now.st_mtime > psutil.Process().create_time():
            print(
                f"Ethogym cannot tell whether {module['__file__']} has been edited since it was "
                "imported. If it has, reload it with importlib.reload.",
                file=sys.stderr,
            )
    return False


def _variables(owner: Any, path: tuple[str, ...] = ()) -> dict[tuple[str, ...], bytes]:
    """Return the pickle of each variable of a module, and of the classes that it defines."""
    path = path or (owner.__name__,)
    found: dict[tuple[str, ...], bytes] = {}
    for name, value in list(vars(owner).items()):
        home = getattr(value, "__module__", None) if callable(value) else None
        if inspect.isclass(value) and home == path[0] and len(path) == 1:
            found |= _variables(value, (*path, name))
        elif not (name.startswith("__") or inspect.ismethoddescriptor(value)):
            with contextlib.suppress(Exception):  # The worker's own lock or file will do.
                found[(*path, name)] = cloudpickle.dumps(value)
    return found


def _set_variables(variables: dict[tuple[str, ...], bytes]) -> None:
    """Set those that differ from what importing their module gives."""
    modules = {}
    for name in dict.fromkeys(path[0] for path in variables):
        with contextlib.suppress(ImportError):  # It fails loudly enough where it is needed.
            modules[name] = importlib.import_module(name)
    own = {key: it for module in modules.values() for key, it in _variables(module).items()}
    for (module, *classes, name), pickled in variables.items():
        if module in modules and own.get((module, *classes, name)) != pickled:
            owner = functools.reduce(getattr, classes, modules[module])
            setattr(owner, name, pickle.loads(pickled))
