import functools
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from ethogym.controllers.evolution import CmaEs, GeneticAlgorithm, evolve
from ethogym.utils.errors import InputError


@pytest.fixture
def bowl(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1])
    from worker_jobs import noisy_bowl

    return noisy_bowl


def run(evaluate, out, kind=GeneticAlgorithm, about=None, genes=5, **changes):
    defaults = {"generations": 12, "validate_every": 5}
    optimiser = kind(genes, population=10, seed=changes.get("seed", 0))
    return evolve(optimiser, evaluate, out=out, about=about, **defaults | changes)


def assert_same(one, other):
    np.testing.assert_equal((one.champion, one.fitness), (other.champion, other.fitness))
    np.testing.assert_equal(vars(one.history), vars(other.history))


@pytest.mark.parametrize("kind", [GeneticAlgorithm, CmaEs])
def test_an_interrupted_and_extended_run_ends_as_an_unbroken_one(kind, bowl, tmp_path, capsys):
    calls = []

    def interrupted(genomes, seeds):
        calls.append(seeds)
        if len(calls) == 7:  # The validation of generation 5.
            raise KeyboardInterrupt
        return bowl(genomes, seeds)

    with pytest.raises(KeyboardInterrupt):
        run(interrupted, tmp_path / "broken", kind, generations=8)
    assert "Generation 4 is saved" in capsys.readouterr().err
    run(interrupted, tmp_path / "broken", kind, generations=8)
    assert len(calls) == 7 + 4 + 2
    unbroken = run(bowl, tmp_path / "whole", kind)
    assert_same(run(bowl, tmp_path / "broken", kind), unbroken)
    assert_same(run(bowl, tmp_path / "broken", kind), unbroken)
    assert unbroken.history.mean[-1] > unbroken.history.mean[0]
    with Image.open(tmp_path / "whole" / "fitness.png") as picture:
        assert picture.width > 500


def test_the_result_is_the_same_for_any_number_of_workers(bowl, tmp_path):
    assert_same(run(bowl, tmp_path / "one"), run(bowl, tmp_path / "three", workers=3))


def test_validation_unmasks_a_lucky_genome_on_episodes_of_its_own(tmp_path):
    training, validation = [], []

    def misleading(genomes, seeds):
        is_validation = len(seeds) == 32
        (validation if is_validation else training).append(set(seeds))
        return genomes[:, 0] * (-1 if is_validation else 1)

    outcome = run(misleading, tmp_path)
    assert outcome.fitness == -outcome.champion[0]
    assert outcome.champion[0] < outcome.history.best[0]
    assert [entry.generation for entry in outcome.history.validated] == [1, 5, 10, 12]
    assert all(seeds == validation[0] for seeds in validation)
    everything = set.union(*training, *validation)
    assert len(everything) == 12 * 5 + 32
    assert max(everything) < 1_000_000_000


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 1}, "seed was 0 and is now 1"),
        ({"about": {"task": "Other"}}, "task was None and is now 'Other'"),
        ({"generations": 2}, "already holds 3 generations"),
        ({"genes": 6}, "cannot be resumed exactly"),
    ],
)
def test_another_runs_checkpoint_is_refused_and_kept(changes, message, bowl, tmp_path):
    run(bowl, tmp_path, generations=3)
    before = (tmp_path / "checkpoint.npz").read_bytes()
    with pytest.raises(InputError, match=message):
        run(bowl, tmp_path, **changes)
    assert (tmp_path / "checkpoint.npz").read_bytes() == before


def test_a_checkpoint_resumes_where_the_last_bits_round_differently(bowl, tmp_path):
    def starting_at(gene):
        return functools.partial(CmaEs, start=np.full(5, gene))

    run(bowl, tmp_path, starting_at(0.4), generations=1)
    with pytest.raises(InputError, match="cannot be resumed"):
        run(bowl, tmp_path, starting_at(0.4001), generations=2)
    assert len(run(bowl, tmp_path, starting_at(0.4 + 1e-15), generations=2).history.best) == 2


def test_a_damaged_checkpoint_is_refused(bowl, tmp_path):
    (tmp_path / "checkpoint.npz").write_bytes(b"PK")
    with pytest.raises(InputError, match="damaged"):
        run(bowl, tmp_path)


def test_fitness_must_be_finite(tmp_path):
    with pytest.raises(InputError, match="one finite number a genome"):
        run(lambda genomes, seeds: np.full(len(genomes), np.nan), tmp_path)
