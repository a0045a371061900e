"""However `ethogym collect` is stopped, the same command ends with the same dataset."""

import json
import os
import shutil
from pathlib import Path

import h5py
import minari
import numpy as np
import pytest
from minari.dataset.minari_storage import MinariStorage

from ethogym.benchmarks import dataset_writer

COLLECT = "collect DoorPassing --agent immune --steps 20 --dataset mine/door-v0 --episodes"
DATA = Path("datasets/mine/door-v0/data")


@pytest.fixture(autouse=True)
def _own_datasets(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))


def files():
    found = (path for path in Path("datasets/mine").rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in found}


def content():
    dataset = minari.load_dataset("mine/door-v0")
    about = list(dataset.storage.get_episode_metadata(dataset.episode_indices))
    return [vars(episode) for episode in dataset], about, (DATA / "metadata.json").read_text()


def uninterrupted(ethogym, episodes):
    ethogym(f"{COLLECT} {episodes}")
    whole = content()
    shutil.rmtree("datasets")
    return whole


def as_release_0_2(**changes):
    metadata = json.loads((DATA / "metadata.json").read_text())
    del metadata["ethogym_writer"]
    (DATA / "metadata.json").write_text(json.dumps(metadata | changes))


def test_a_kill_at_any_step_of_the_writing_loses_and_doubles_nothing(ethogym, monkeypatch):
    """A kill leaves the files as they are at that moment, so a copy of them stands for it."""
    moments = []

    def copying_first(function):
        def call(*arguments, **keywords):
            moments.append(shutil.copytree("datasets", f"moment{len(moments)}"))
            return function(*arguments, **keywords)

        return call

    with monkeypatch.context() as patch:
        patch.setattr(dataset_writer, "_LEAST_SECONDS", 0)
        patch.setattr(dataset_writer, "_SECONDS_PER_COPY_SECOND", 0)
        steps = [(Path, "replace"), (Path, "rename"), (h5py.File, "close"), (json, "dump")]
        for owner, name in steps:
            patch.setattr(owner, name, copying_first(getattr(owner, name)))
        ethogym(f"{COLLECT} 2")
    shutil.rmtree("datasets")
    whole = uninterrupted(ethogym, 3)
    assert len(moments) > 12
    for moment in moments:
        Path(moment).rename("datasets")
        if DATA.exists():
            dataset = minari.load_dataset("mine/door-v0")
            assert sum(map(len, dataset)) == dataset.total_steps == 20 * dataset.total_episodes
        ethogym(f"{COLLECT} 3")
        np.testing.assert_equal(content(), whole)
        assert [path.name for path in DATA.parent.iterdir()] == ["data"]
        shutil.rmtree("datasets")


@pytest.mark.parametrize(("room", "keeps_some"), [(1000, False), (500_000, True)])
def test_a_full_disk_keeps_the_episodes_that_fit(room, keeps_some, ethogym):
    resource = pytest.importorskip("resource")
    whole, before = uninterrupted(ethogym, 10), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
    try:
        message = ethogym(f"{COLLECT} 10", 2)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert "Make room" in message
    assert any(it["total_episodes"] for it in minari.list_local_datasets().values()) == keeps_some
    ethogym(f"{COLLECT} 10")
    np.testing.assert_equal(content(), whole)


def test_half_an_episode_that_release_0_2_left_is_played_again(ethogym):
    ethogym(f"{COLLECT} 3")
    with h5py.File(DATA / "main_data.hdf5", "a") as file:
        del file["episode_2/actions"]
    as_release_0_2(total_episodes=2, total_steps=40)
    MinariStorage.read(DATA.absolute()).update_episode_metadata([{"note": "mine"}], [1])
    ethogym(f"{COLLECT} 4")
    dataset = minari.load_dataset("mine/door-v0")
    about = list(dataset.storage.get_episode_metadata(range(4)))
    assert ([it["seed"] for it in about], about[1]["note"]) == ([0, 1, 2, 3], "mine")
    assert sum(map(len, dataset)) == dataset.total_steps == 80


@pytest.mark.parametrize("damage", ["doubled", "main_data.hdf5", "metadata.json"])
def test_a_damaged_dataset_is_refused_and_left_alone(damage, ethogym):
    ethogym(f"{COLLECT} 3")
    as_release_0_2()
    if damage == "doubled":
        MinariStorage.read(DATA.absolute()).update_episode_metadata([{"seed": 1}], [2])
    else:
        os.truncate(DATA / damage, 500)
    before = files()
    for episodes in (3, 4):
        assert "delete it to collect it anew" in ethogym(f"{COLLECT} {episodes}", 2)
    assert files() == before
