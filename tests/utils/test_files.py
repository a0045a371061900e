import errno
import io
import os
import zipfile
from unittest import mock

import numpy as np
import pytest

from ethogym import InputError
from ethogym.utils.files import (
    load_archive,
    read_text,
    replacing,
    require_same_settings,
    save_archive,
    write_text,
)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "a").write_bytes(f"a: 1{newline}# Gómez{newline}".encode(encoding))
    assert read_text(tmp_path / "a", 100) == "a: 1\n# Gómez\n"


def test_a_missing_or_huge_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_text(tmp_path / "a", 10)
    (tmp_path / "a").write_text("x" * 11)
    with pytest.raises(InputError, match="limit of 10 bytes"):
        read_text(tmp_path / "a", 10)


def test_an_interrupted_write_leaves_the_old_file_and_no_draft(tmp_path):
    def write_half():
        with replacing(tmp_path / "a.txt") as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.txt", "old")]


def test_archives_check_their_kind_version_and_length(tmp_path):
    path = tmp_path / "a.npz"
    save_archive(path, "agent", 2, {"name": "x"}, {"genes": np.arange(3)})
    header, arrays = load_archive(path, "agent", 2)
    assert (header["name"], arrays["genes"].tolist()) == ("x", [0, 1, 2])
    with pytest.raises(InputError, match="Upgrade"):
        load_archive(path, "agent", 1)
    with pytest.raises(InputError, match="not the recording file"):
        load_archive(path, "recording", 2)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="cut short"):
        load_archive(path, "agent", 2)


def test_a_few_changed_settings_are_named_and_many_are_counted():
    stored = {f"s{k}": k for k in range(20)}
    with pytest.raises(InputError, match=r"settings: s3 was 3 and is now 4\. Use"):
        require_same_settings("run", stored, stored | {"s3": 4})
    with pytest.raises(InputError, match=r"another kind of run.*s0 was 0 .* 20 more settings"):
        require_same_settings("run", stored, {"other": 1})


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot sync a folder.")
def test_the_content_is_synced_before_the_rename_and_the_folders_after(tmp_path, monkeypatch):
    path, synced = tmp_path / "new" / "a.txt", []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd).st_ino, path.exists())))
    write_text(path, "text")
    file, folder, above = (it.stat().st_ino for it in (path, path.parent, tmp_path))
    assert synced == [(file, False), (folder, True), (above, True)]


def test_a_failing_disk_keeps_the_old_file_and_a_mount_without_sync_still_saves(tmp_path):
    path = tmp_path / "a.txt"
    with mock.patch("os.fsync", side_effect=OSError(errno.EINVAL, "Invalid argument")):
        write_text(path, "old")
    failing = mock.patch("os.fsync", side_effect=OSError(errno.EIO, "Input/output error"))
    with failing, pytest.raises(InputError, match="Input/output"):
        write_text(path, "new")
    assert [it.read_text() for it in tmp_path.iterdir()] == ["old"]


def test_odd_arrays_load_as_plain_ones_or_are_refused(tmp_path):
    path = tmp_path / "a.npz"
    save_archive(path, "agent", 1, {}, {"a": np.arange(6, dtype=">f8").reshape(2, 3).T})
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("notes.txt", "Not an array.")
    (array,) = load_archive(path, "agent", 1)[1].values()
    assert array.tolist() == [[0, 3], [1, 4], [2, 5]]
    assert (array.dtype.isnative, array.flags.c_contiguous) == (True, True)
    claim = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        claim, {"descr": "<f8", "fortran_order": False, "shape": (10**15,)}
    )
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("huge.npy", claim.getvalue())
    with pytest.raises(InputError, match="damaged"):
        load_archive(path, "agent", 1)
