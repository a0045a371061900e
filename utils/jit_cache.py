"""Compiled kernels on disk: where they are kept, when they are stale, and when they are deleted.

Numba's cache watches only a kernel's own file, and trusts what it reads. So each kernel gets a
folder for each set of types, named after all that shapes its code and sealed with a checksum.
"""

import contextlib
import functools
import hashlib
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import numpy as np
import platformdirs

UNUSED_DAYS = 30

_IMPORT = re.compile(r"^(?:from|import) (\.*)([\w.]*)(?: import (\([^)]*|.*))?", re.MULTILINE)
_CODE_SETTINGS = (
    *("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"),
    *("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "DISABLE_INTEL_SVML"),
)
_VERSIONS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
_PROCESSOR = llvmlite.binding.get_host_cpu_name()
_OUR_FOLDER = re.compile(r"\w+-[0-9a-f]{16}")
_OUR_FILE = re.compile(r".*\.(nb[ic](\.tmp\.\w+)?|lock|seal)")


def _code_settings() -> str:
    return repr([getattr(numba.config, name, None) for name in _CODE_SETTINGS])


_SETTINGS_AT_IMPORT = _code_settings()


def root() -> Path:
    """Return the folder that holds the kernels' folders."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("ethogym"))


@functools.cache
def digest_of_sources(*files: str) -> str | None:
    """Return a hash of these files and of all that they import, or None if one is no file."""
    found = list(dict.fromkeys(map(Path, files)))
    if not all(path.is_file() for path in found):
        return None
    for path in found:
        found += [imported for imported in _read(path)[1] if imported not in found]
    return _digest([*map(os.fsencode, files), *(_read(path)[0] for path in found)])


def folder_for(name: str, sources: str | None, code: str) -> Path | None:
    """Return a writable folder for one kernel's code, or None if it cannot be cached."""
    if sources is None or _code_settings() != _SETTINGS_AT_IMPORT:
        return None
    key = repr((sources, code, _SETTINGS_AT_IMPORT, _VERSIONS, _PROCESSOR))
    folder = root() / f"{name}-{_digest([key.encode()])}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # This also sets the folder's date, which tells `prune` that it is in use.
        tempfile.NamedTemporaryFile(dir=folder, suffix=".lock").close()
    except OSError:
        return None
    return folder


def is_sealed(folder: Path | None) -> bool:
    """Tell whether the folder holds code, just as it was written."""
    with contextlib.suppress(OSError):
        return folder is not None and (folder / ".seal").read_bytes() == _checksum(folder)
    return False


def compiled(function: Callable[..., Any], kinds: Any, folder: Path | None, **options: Any) -> Any:
    """Return a dispatcher for these types. A damaged file or a full disk costs only time."""
    dispatcher = numba.njit(**options)(function)
    if folder is not None:
        with contextlib.suppress(OSError, RuntimeError):  # The second: its source has gone.
            if not is_sealed(folder):
                for path in list(folder.rglob("*.nb[ic]")):
                    path.unlink(missing_ok=True)
            users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                cached = numba.njit(cache=True, **options)(function)
            finally:
                numba.config.CACHE_DIR = users_folder
            try:
                cached.compile(kinds)
            finally:
                dispatcher = cached if cached.signatures else dispatcher
            if cached.stats.cache_misses and _code_settings() == _SETTINGS_AT_IMPORT:
                (folder / ".seal").write_bytes(_checksum(folder))
    dispatcher.compile(kinds)
    return dispatcher


def prune() -> None:
    """Delete the folders that nothing has used for long. One with any other file in it stays."""
    long_ago = time.time() - UNUSED_DAYS * 24 * 3600
    for folder in root().glob("*-*"):
        with contextlib.suppress(OSError):
            if _OUR_FOLDER.fullmatch(folder.name) and folder.stat().st_mtime < long_ago:
                files = (path for path in folder.rglob("*") if not path.is_dir())
                if all(_OUR_FILE.fullmatch(path.name) for path in files):
                    shutil.rmtree(folder)


def _checksum(folder: Path) -> bytes:
    return _digest(path.read_bytes() for path in sorted(folder.rglob("*.nb[ic]"))).encode()


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


@functools.cache
def _read(source: Path) -> tuple[bytes, list[Path]]:
    """Return a file's hash, and the files that it imports from its own package or folder."""
    text = source.read_bytes()
    imported: list[Path] = []
    for dots, module, names in _IMPORT.findall(text.decode(errors="replace")):
        steps = module.split(".")
        packages = (folder.parent for folder in source.parents if folder.name == steps[0])
        start = source.parents[len(dots) - 1] if dots else next(packages, source.parent)
        target = start.joinpath(*steps)
        inside = re.findall(r"\w+", names) if target.is_dir() else []
        for stem in (target, *(target / name for name in inside)):
            imported += filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py"))
    return hashlib.sha256(text).digest(), list(dict.fromkeys(imported))
