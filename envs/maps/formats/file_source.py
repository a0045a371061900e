"""Layouts that were read from files, and noticing that those have changed since."""

import warnings
from contextlib import suppress
from pathlib import Path

from ....utils.user_code.hashes import digest
from ..layout import Layout, LayoutSource
from .loading import ReadOptions, files_of, load_layout


class LoadedMap:
    """A layout, and what its files held when it was read."""

    def __init__(self, layout: Layout, path: Path) -> None:
        self.layout = layout
        self._files = [file.absolute() for file in files_of(path.expanduser())]
        self._stamps, self._digest = self._stamps_now(), self._digest_now()

    def _stamps_now(self) -> list[tuple[int, int]]:
        return [(stat.st_mtime_ns, stat.st_size) for stat in map(Path.stat, self._files)]

    def _digest_now(self) -> str:
        return digest(*(file.read_bytes() for file in self._files))

    def is_current(self) -> bool:
        """Tell whether its files are still there, and hold the same."""
        with suppress(OSError):
            return self._digest == self._digest_now()
        return False

    def was_edited(self) -> bool:
        """Tell whether its files hold something else. It is quick if they were not touched."""
        with suppress(OSError):
            return self._stamps != self._stamps_now() and not self.is_current()
        return False


class FileSource(LayoutSource):
    """The plan in one file, and the base of a set of them."""

    def __init__(self, path: str, options: ReadOptions) -> None:
        loaded = LoadedMap(load_layout(path, **options._asdict()), Path(path))
        super().__init__(loaded.layout.bounds, [loaded.layout])
        self._loaded = {loaded.layout: loaded}
        self._given = [path]
        self._found = self._find()

    def _find(self) -> list[Path]:
        """Return the files that the user's words name now."""
        return [Path(path).expanduser().absolute() for path in self._given]

    def is_current(self) -> bool:
        """Tell whether reading the same argument again would give the same plans."""
        return self._found == self._find() and all(it.is_current() for it in self._loaded.values())

    def chosen(self, key: object) -> Layout:
        layout = super().chosen(key)
        if layout in self._loaded and self._loaded[layout].was_edited():
            # A batch has made room for the plans that it read, so it cannot take another.
            warnings.warn(
                f"{layout.name} has changed, but the reset option layout picks it as it was read. "
                "To read it again, set the environment's argument layout.",
                stacklevel=1,
            )
        return layout
