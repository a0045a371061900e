"""Reading the files that people write, and writing ours atomically, with a format version."""

import codecs
import errno
import json
import os
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError

PathLike = str | os.PathLike[str]

MAX_ARCHIVE_BYTES = 1 << 30
TASK_FILES = "the digest of the task's code and floor plan"
# Checkpoints of release 0.1 have no record of these.
_LATER_SETTINGS = (TASK_FILES, "floor_colour", "reward", "forget_seconds")
_HEADER = "header"
_MOST_DIFFERENCES = 12
_LONGEST_QUOTED = 80
# UTF-32 comes first because its little-endian mark begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_path(word: str) -> bool:
    """Tell a file from the name of something built in, which has no suffix and no folder."""
    return bool(Path(word).suffix) or os.sep in word


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    """Return a file's content, or refuse it if there is more than `max_bytes`."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(content) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes:,} bytes.")
    return content


def read_text(path: PathLike, max_bytes: int) -> str:
    """Return a text file with plain newlines, whichever editor or system saved it."""
    content = read_bytes(path, max_bytes)
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError(f"{path} is not valid {encoding}. Save it as UTF-8.") from None
        # Our formats are ASCII outside comments and names, so a legacy code page does no harm.
        text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft to write, which takes the place of `path` only if the block ends well.

    Both the content and the new name reach the disk, so a power cut leaves one whole file.
    """
    target = Path(path)
    # The draft keeps the suffix, from which libraries choose their format.
    draft = target.with_name(f".{target.stem}.{uuid.uuid4().hex[:8]}{target.suffix}")
    try:
        new_folders = [folder for folder in target.parents if not folder.exists()]
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        try:
            yield draft
            _sync(draft, os.O_WRONLY)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"Cannot write {target}: {cause}. Choose another place.") from None
    for entry in (target, *new_folders):
        with suppress(OSError):  # Windows cannot open a folder, and the file is in place by now.
            _sync(entry.parent, os.O_RDONLY)


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):  # Some mounts cannot.
            raise
    finally:
        os.close(descriptor)


def write_text(path: PathLike, text: str) -> None:
    """Replace a UTF-8 text file atomically."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def save_archive(
    path: PathLike,
    kind: str,
    version: int,
    header: Mapping[str, Any],
    arrays: Mapping[str, np.ndarray],
) -> None:
    """Write arrays and a JSON header as an `.npz` file that loads without pickle."""
    text = json.dumps({**header, "kind": kind, "version": version})
    content: dict[str, Any] = {**arrays, _HEADER: np.array(text)}
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez_compressed(file, allow_pickle=False, **content)


def load_archive(
    path: PathLike, kind: str, newest_version: int
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the header and arrays of a file from `save_archive`, if it is of this kind."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MAX_ARCHIVE_BYTES:
            raise InputError(f"{path} unpacks to more than {MAX_ARCHIVE_BYTES:,} bytes.")
        with np.load(path, allow_pickle=False) as content:
            # Kernels take this machine's byte order only. Members that are no arrays are not ours.
            arrays = {
                name: np.asarray(array, array.dtype.newbyteorder("="), order="C")
                for name, array in content.items()
                if isinstance(array, np.ndarray)
            }
        header = json.loads(str(arrays.pop(_HEADER)))
        found_kind, version = header["kind"], int(header["version"])
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except Exception:  # Between them, the readers of ZIP, NumPy and JSON raise a dozen kinds.
        raise InputError(f"{path} is damaged, cut short or not an Ethogym {kind} file.") from None
    if found_kind != kind:
        raise InputError(f"{path} is an Ethogym {found_kind} file, not the {kind} file needed.")
    if version > newest_version:
        raise InputError(f"{path} has format version {version}. Upgrade Ethogym to read it.")
    return header, arrays


def require_same_settings(
    path: PathLike, stored: Mapping[str, Any], wanted: Mapping[str, Any]
) -> None:
    """Refuse to resume from a file or folder that was written with other settings."""
    wanted = json.loads(json.dumps(dict(wanted)))
    differences = [
        "the task's code, its maps or its robot's file have changed"
        if name == TASK_FILES
        else f"{name} differ"
        if isinstance(wanted.get(name), list) and len(str(wanted[name])) > _LONGEST_QUOTED
        else f"{name} was {stored.get(name)!r} and is now {wanted.get(name)!r}"
        for name in {**stored, **wanted}
        if stored.get(name) != wanted.get(name) and (name in stored or name not in _LATER_SETTINGS)
    ]
    if len(differences) > _MOST_DIFFERENCES:
        raise InputError(
            f"{path} is from another kind of run, such as another task or agent: {differences[0]}, "
            f"and {len(differences) - 1} more settings differ. Use another folder."
        )
    if differences:
        raise InputError(
            f"{path} is from a run with other settings: {'; '.join(differences)}. "
            "Use the same settings to resume it, or another folder to start anew."
        )
