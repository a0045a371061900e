"""Hashes of files, and which files are the user's own."""

import functools
import hashlib
import sysconfig
from pathlib import Path

Digests = dict[str, str]
"""The digest of each file, by its path."""

_PACKAGE = Path(__file__).resolve().parents[2]
# The checkout is the package, so a user's files may lie in its root.
_PACKAGE_PARTS = ("benchmarks", "cli", "controllers", "deploy", "envs", "runtime", "utils")
_PACKAGE_SUFFIXES = (".py", ".bg", ".lark", ".npz")


def digest(*parts: bytes) -> str:
    """Return a short hash of some content."""
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def file_digest(path: str | Path) -> str | None:
    """Return the digest of a file's content, or None if it cannot be read."""
    try:
        # Opening a pipe would wait for its writer.
        if not Path(path).is_file():
            return None
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:
        return None


@functools.cache
def package_digests() -> Digests:
    """Return the digests of Ethogym's own code and shipped agents, as this process found them."""
    paths = (path for part in _PACKAGE_PARTS for path in (_PACKAGE / part).rglob("*"))
    names = (p.relative_to(_PACKAGE).as_posix() for p in paths if p.suffix in _PACKAGE_SUFFIXES)
    digests = {name: file_digest(_PACKAGE / name) for name in sorted(names) if "/." not in name}
    return {name: value for name, value in digests.items() if value is not None}


def differing(one: Digests, other: Digests) -> list[str]:
    """Return the files that both have, with other content. A stray file in one is no difference."""
    return [path for path, value in one.items() if other.get(path, value) != value]


@functools.lru_cache(maxsize=1 << 14)
def is_users(path: str) -> bool:
    """Tell a user's own source file from those of Python, its libraries and Ethogym."""
    file = Path(path).resolve()
    ours = (_PACKAGE / part for part in (*_PACKAGE_PARTS, "__init__.py", "custom.py"))
    folders = [*ours, Path(sysconfig.get_path("stdlib")).resolve()]
    is_installed = {"site-packages", "dist-packages"}.intersection(file.parts)
    return not (is_installed or any(map(file.is_relative_to, folders)))
