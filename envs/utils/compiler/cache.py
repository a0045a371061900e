"""Compiled kernels on disk: where they are kept, when they are stale, and when they are deleted."""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import shutil
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import numba
import platformdirs

UNUSED_DAYS = 30

_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\w*)", re.MULTILINE)
# Numba's own cache takes no notice of these, and would mix code with and without bounds checks.
_CODE_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
_DAMAGE = (EOFError, pickle.UnpicklingError)  # Numba does not sync its files to the disk.
_OUR_FOLDER = re.compile(r"\w+-[0-9a-f]{16}")
_OUR_FILE = re.compile(r".*\.(nb[ic](\.tmp\.\w+)?|lock)")
_setting_lock = threading.Lock()


def _code_settings() -> str:
    return repr([getattr(numba.config, name, None) for name in _CODE_SETTINGS])


_SETTINGS_AT_IMPORT = _code_settings()


def root() -> Path:
    """Return the folder that holds a folder for each module with kernels."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("ethogym"))


class KernelCache:
    """Numba's cache of one kernel. A damaged file or a full disk costs only a compilation."""

    def __init__(self, dispatcher: Any, folder: Path) -> None:
        with _setting_lock:
            users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = users_folder
        self.folder, self._context = folder, dispatcher.targetctx
        self._numbas = dispatcher._cache
        self.cache_path = self._numbas.cache_path

    def has(self, signature: Any) -> bool:
        """Tell whether the kernel has been saved for these types."""
        with contextlib.suppress(OSError, *_DAMAGE):
            key = self._numbas._index_key(signature, self._context.codegen())
            return key in self._numbas._cache_file._load_index()
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the saved code, or None."""
        from numba.core.runtime import rtsys

        # Numba would first import all that it needs to compile, which is a third of a warm start.
        rtsys.initialize(context)
        with contextlib.suppress(OSError, *_DAMAGE):
            if _code_settings() == _SETTINGS_AT_IMPORT:
                return self._numbas._load_overload(signature, context)
        return None

    def save_overload(self, *arguments: Any) -> None:
        """Save the code, if that can be done."""
        import filelock

        if _code_settings() != _SETTINGS_AT_IMPORT:
            return
        # Workers that save different types of one kernel at once would swap their files for good.
        with contextlib.suppress(OSError), filelock.FileLock(self.folder / ".lock", timeout=20):
            try:
                self._numbas.save_overload(*arguments)
            except _DAMAGE:
                self._numbas.flush()
                self._numbas.save_overload(*arguments)


@functools.cache
def folder_for(source: Path) -> Path | None:
    """Return a writable folder that is named after the source, its imports and the settings.

    Numba watches a kernel's own file only, and would run stale code after a helper changed.
    """
    if not source.is_file():
        return None
    digest = hashlib.sha256(_SETTINGS_AT_IMPORT.encode())
    for path in sorted(_with_imports(source, set())):
        digest.update(_read(path).encode())
    folder = root() / f"{source.stem}-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # This also sets the folder's date, which tells `prune` that it is in use.
        tempfile.NamedTemporaryFile(dir=folder, suffix=".lock").close()
    except OSError:
        return None
    return folder


def prune() -> None:
    """Delete the folders that nothing has used for long. One with any other file in it stays."""
    long_ago = time.time() - UNUSED_DAYS * 24 * 3600
    for folder in root().glob("*-*"):
        with contextlib.suppress(OSError):
            if _OUR_FOLDER.fullmatch(folder.name) and folder.stat().st_mtime < long_ago:
                files = (path for path in folder.rglob("*") if not path.is_dir())
                if all(_OUR_FILE.fullmatch(path.name) for path in files):
                    shutil.rmtree(folder)


def _with_imports(source: Path, found: set[Path]) -> set[Path]:
    if source not in found:
        found.add(source)
        for imported in _imports(source):
            _with_imports(imported, found)
    return found


@functools.cache
def _imports(source: Path) -> list[Path]:
    candidates = []
    for dots, module, first_name in _RELATIVE_IMPORT.findall(_read(source)):
        target = source.parents[len(dots) - 1].joinpath(*module.split("."))
        candidates += [target.with_suffix(".py"), target / f"{first_name}.py"]
    return [path for path in candidates if path.is_file()]


@functools.cache
def _read(source: Path) -> str:
    return source.read_text(encoding="utf-8", errors="replace")
