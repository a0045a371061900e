"""All that a run's episodes were played with, so that those of other code never join them."""

import functools
import os
import platform
import warnings
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from ...controllers.rl.sb3.normalisation import statistics_files
from ...envs.maps.formats.loading import files_of
from ...runtime.code_bundle import CodeBundle
from ...runtime.progress import say
from ...utils.errors import InputError
from ...utils.files import is_path
from ...utils.user_code.hashes import Digests, differing, digest, file_digest, package_digests
from .agents import AgentRun
from .suites import Case

_PACKAGES = ("ethogym", "gymnasium", "numba", "numpy", "pymunk", "scipy", "shapely")
_LEARNING_PACKAGES = ("torch", "stable-baselines3", "sb3-contrib")
_WRITTEN = "written"  # In place of the digest of a file that an agent writes to.


@functools.cache
def library_versions() -> dict[str, str]:
    """Return the versions of Python and of the libraries that could change a result."""
    versions = {"python": platform.python_version(), "machine": platform.machine()}
    for package in (*_PACKAGES, *_LEARNING_PACKAGES):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            if package in _PACKAGES:
                versions[package] = "not installed"
    return versions


def named_files(case: Case, agent: AgentRun, task: CodeBundle[Any] | None) -> list[str]:
    """Return the sources of the user's code, and the files that the agent or an argument names."""
    arguments = {**dict(task.content.defaults if task else ()), **case.arguments, **case.hidden}
    files = _files_among([agent.source, *arguments.values(), *agent.arguments.values()])
    files += [it for plan in _files_among([arguments.get("layout")]) for it in files_of(plan)]
    for model in _files_among([agent.source]):
        if model.suffix.lower() == ".zip":
            files += [it for found in statistics_files(model) for it in found]
    bundles = (it for it in (task, agent.source) if isinstance(it, CodeBundle))
    files += [Path(file) for bundle in bundles for file in bundle.files.values()]
    return sorted(set(map(os.path.abspath, files)))


def writable_files(agent: AgentRun) -> set[str]:
    """Return the files that a factory's arguments name, apart from code. Any may be its log."""
    if not isinstance(agent.source, CodeBundle):
        return set()
    files = _files_among(agent.arguments.values())
    return {os.path.abspath(it) for it in files if it.suffix.lower() != ".py"}  # noqa: PTH100


def _files_among(values: Iterable[Any]) -> list[Path]:
    items = (it for v in values for it in (v if isinstance(v, list | tuple) else [v]))
    paths = filter(is_path, (os.fspath(it) for it in items if isinstance(it, str | os.PathLike)))
    # Unlike Path's, these functions never raise for text that is no path.
    return [Path(it) for it in map(os.path.expanduser, paths) if os.path.isfile(it)]  # noqa: PTH113


def digests_of(files: Iterable[str]) -> Digests:
    """Return the digests of those of the files that this machine has."""
    return {file: value for file in files if (value := file_digest(file))}


class Provenance:
    """The digests of Ethogym's files, of the user's, and of the user's code in no file.

    The user's files are named from the results folder, so that the two can move together.
    """

    def __init__(self, folder: Path, stored: Mapping[str, Any]) -> None:
        self._folder = folder.resolve()
        self._package: Digests = dict(stored.get("ethogym") or package_digests())
        self._files: Digests = dict(stored.get("files", {}))
        self._objects: dict[str, str] = dict(stored.get("objects", {}))

    def record(self) -> dict[str, Any]:
        """Return it as JSON."""
        return {"files": self._files, "objects": self._objects, "ethogym": self._package}

    def versions(self) -> dict[str, str]:
        """Return the libraries' versions, and one digest of Ethogym's code and shipped agents.

        It covers the files that the run began with, so a stray one that comes or goes is no change.
        """
        now = package_digests()
        digests = [now.get(name, value) for name, value in self._package.items()]
        return library_versions() | {"code": digest(repr(digests).encode())}

    def check_files_on_disk(self) -> None:
        """Refuse to go on if a file that earlier episodes were played with has changed."""
        names = self._checked_files()
        self.check_files(digests_of(os.path.normpath(self._folder / name) for name in names))

    def add_files(self, files: Iterable[str]) -> None:
        """Note the files that the run rests on, as they are now."""
        for path, value in digests_of(sorted(files)).items():
            if self._files.get(self._name(path)) != _WRITTEN:
                self._files[self._name(path)] = value

    def note_writes(self, writable: Iterable[str], seen: Digests) -> bool:
        """Stop checking those that have changed here, and tell whether there were any.

        A file is not read again if a job has just `seen` it unchanged.
        """
        noted = {path: self._checked_files().get(self._name(path)) for path in writable}
        doubtful = (path for path, value in noted.items() if value not in (None, seen.get(path)))
        written = [path for path in doubtful if file_digest(path) != noted[path]]
        for path in written:
            self._files[self._name(path)] = _WRITTEN
            warnings.warn(
                f"{path} has changed during the run. Ethogym takes it for your agent's output, and "
                "no longer checks it. If the agent reads it, start anew in another folder.",
                stacklevel=2,
            )
        return bool(written)

    def check_files(self, files: Digests) -> None:
        """Refuse to go on if any of these differs from what was noted."""
        named = {self._name(path): value for path, value in files.items()}
        if changed := differing(named, self._checked_files()):
            raise InputError(
                f"{self._folder} is from a run with other settings: the tasks, agents or their "
                f"files differ. {os.path.normpath(self._folder / changed[0])} has been edited "
                "since that run began, or a worker has another copy of it. Restore it to resume, "
                "or use another folder to start anew."
            )

    def check_objects(self, bundles: Mapping[str, CodeBundle[Any]]) -> None:
        """Refuse a task or a factory whose code differs from that of earlier episodes."""
        resumed = [name for name in bundles if name in self._objects]
        for name, bundle in bundles.items():
            if self._objects.setdefault(name, bundle.code_digest) != bundle.code_digest:
                raise InputError(
                    f"{self._folder} is from a run with other settings: the code of {name} has "
                    "changed. Use another folder to start anew."
                )
        if resumed:
            say(
                f"Resuming {self._folder} with the same code for {', '.join(resumed)}. Ethogym "
                "cannot tell whether you have changed a variable that this code uses, or a file "
                "that it opens itself, such as its weights. If you have, use another folder."
            )

    def _checked_files(self) -> Digests:
        return {name: value for name, value in self._files.items() if value != _WRITTEN}

    def _name(self, path: str) -> str:
        try:
            return Path(os.path.relpath(path, self._folder)).as_posix()
        except ValueError:  # On another drive.
            return path
