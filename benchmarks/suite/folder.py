"""A folder of results: `run.json`, `episodes.jsonl`, `failures.json` and `paths/`."""

import json
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...utils.errors import InputError
from ...utils.files import (
    PathLike,
    read_text,
    replacing,
    require_same_settings,
    save_archive,
    write_text,
)
from .jobs import Episode
from .provenance import Provenance

KIND, VERSION = "ethogym-results", 1
PATHS_KIND = "paths"
MAX_BYTES = 1 << 30

Key = tuple[str, str, int, int]

_NUMBERS = ("steps", "return", "is_success", "collisions", "score")
_NAMES = ("case", "task", "agent")


def key_of(episode: Episode) -> Key:
    """Return what tells an episode from all others of a run."""
    return episode["case"], episode["agent"], episode["run"], episode["seed"]


class Folder:
    """Reads and writes the files of one run."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self._record_file = self.path / "run.json"
        self._episodes_file = self.path / "episodes.jsonl"
        self._failures_file = self.path / "failures.json"

    def claim(self, settings: dict[str, Any]) -> Provenance:
        """Check that this folder is new, or that its run is the same. It writes nothing yet."""
        is_new = not self._record_file.exists()
        if is_new and self._episodes_file.exists():
            raise InputError(f"{self.path} holds episodes of an unknown run. Use another --out.")
        record = {} if is_new else self.record()
        provenance = Provenance(self.path, record.get("sources", {}))
        provenance.check_files_on_disk()
        if not is_new:
            stored = record["settings"] | record["versions"]
            # A library that has been installed since played no part in the earlier episodes.
            wanted = settings | {k: v for k, v in provenance.versions().items() if k in stored}
            for values in (stored, wanted):
                values["the tasks, agents or their files"] = values.pop("matches")
            require_same_settings(self.path, stored, wanted)
        return provenance

    def save_record(self, settings: dict[str, Any], provenance: Provenance) -> None:
        """Write `run.json`."""
        record = {"kind": KIND, "version": VERSION, "versions": provenance.versions()}
        record |= {"settings": settings, "sources": provenance.record()}
        write_text(self._record_file, json.dumps(record, indent=1) + "\n")

    def record(self) -> dict[str, Any]:
        """Return the run's `versions` and `settings`."""
        if not self._record_file.is_file():
            raise InputError(f"{self.path} has no run.json. Give the --out of `ethogym bench`.")
        text = read_text(self._record_file, MAX_BYTES)
        try:
            record = json.loads(text)
            is_newer = record["kind"] == KIND and record["version"] > VERSION
            is_whole = is_newer or (record["kind"] == KIND and _is_whole_record(record))
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            is_newer = is_whole = False
        if not is_whole:
            raise InputError(f"{self._record_file} is damaged, or is not from `ethogym bench`.")
        if is_newer:
            raise InputError(f"{self._record_file} has a newer format. Upgrade Ethogym to read it.")
        return record

    def episodes(self) -> list[Episode]:
        """Return each episode once. A last line that a kill cut short is left out."""
        if not self._episodes_file.exists():
            return []
        lines = read_text(self._episodes_file, MAX_BYTES).split("\n")
        episodes = {}
        for number, line in enumerate(lines, 1):
            episode = _parsed_episode(line)
            if episode is not None:
                episodes[key_of(episode)] = episode
            elif line.strip() and number < len(lines):
                raise InputError(
                    f"{self._episodes_file}, line {number}: this is not an episode. Delete the "
                    "line, and the same `ethogym bench` command will play it again."
                )
        return list(episodes.values())

    def rewrite(self, episodes: Iterable[Episode]) -> None:
        """Replace the episodes, atomically."""
        write_text(self._episodes_file, _lines(episodes))

    def append(self, episodes: Iterable[Episode]) -> None:
        """Add episodes, and see them onto the disk."""
        with self._episodes_file.open("a", encoding="utf-8") as file:
            file.write(_lines(episodes))
            file.flush()
            os.fsync(file.fileno())

    def failures(self) -> list[dict[str, str]]:
        """Return the `case`, `agent` and `error` of each agent that raised."""
        if not self._failures_file.exists():
            return []
        try:
            failures = json.loads(read_text(self._failures_file, MAX_BYTES))
            return [{key: str(f[key]) for key in ("case", "agent", "error")} for f in failures]
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError(f"{self._failures_file} is damaged. Delete it.") from None

    def set_failures(self, failures: list[dict[str, str]]) -> None:
        """Replace the failures."""
        if failures:
            write_text(self._failures_file, json.dumps(failures, indent=1) + "\n")
        else:
            self._failures_file.unlink(missing_ok=True)

    def picture_file(self, index: int) -> Path:
        """Return where the end of an evaluation's first episode is kept."""
        return self.path / "paths" / f"{index}.png"

    def save_picture(self, index: int, picture: bytes) -> None:
        """Keep the end of an evaluation's first episode."""
        with replacing(self.picture_file(index)) as draft:
            draft.write_bytes(picture)

    def paths_file(self, index: int, world: int) -> Path:
        """Return where an evaluation's paths in one of BARN's worlds are kept."""
        return self.path / "paths" / f"{index}-world_{world}.npz"

    def save_paths(self, index: int, world: int, arrays: dict[str, Any]) -> None:
        """Keep an evaluation's paths in one of BARN's worlds."""
        save_archive(self.paths_file(index, world), PATHS_KIND, VERSION, {}, arrays)


def _is_whole_record(record: dict[str, Any]) -> bool:
    settings = record["settings"]
    return (
        isinstance(record["versions"], dict)
        and all(isinstance(part, dict) for part in record.get("sources", {}).values())
        and isinstance(settings["suite"], str)
        and all(isinstance(settings[name], int) for name in ("first_seed", "episodes"))
        and all(isinstance(entry[name], str) for entry in settings["matches"] for name in _NAMES)
        and all(isinstance(entry["run"], int) for entry in settings["matches"])
    )


def _parsed_episode(line: str) -> Episode | None:
    try:
        episode = json.loads(line)
        figures = [value for name, value in episode.items() if name not in _NAMES]
        figures += [episode[name] for name in ("run", "seed", *_NUMBERS)]
        is_named = all(isinstance(episode[name], str) for name in _NAMES)
        return episode if is_named and all(map(math.isfinite, figures)) else None
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        return None


def _lines(episodes: Iterable[Episode]) -> str:
    return "".join(json.dumps(episode) + "\n" for episode in episodes)
