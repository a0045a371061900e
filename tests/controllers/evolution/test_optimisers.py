import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ethogym.controllers.evolution.optimisers import CmaEs, GeneticAlgorithm, roulette


def test_roulette_shares_are_fitness_above_the_worst():
    picks = roulette(np.array([-5.0, -4.0, -2.0]), 20_000, np.random.default_rng(0))
    assert np.bincount(picks) / 20_000 == pytest.approx([0, 0.25, 0.75], abs=0.01)


@given(st.lists(st.floats(-1e9, 1e9), min_size=5, max_size=40))
def test_the_elite_survives_any_fitness(values):
    fitness = np.array(values)
    optimiser = GeneticAlgorithm(3, population=len(fitness))
    before = optimiser.ask()
    optimiser.tell(fitness)
    after = optimiser.ask()
    ranking = sorted(range(len(values)), key=lambda index: -values[index])
    n_elite = round(len(values) / 5)
    assert np.array_equal(after[:n_elite], before[ranking[:n_elite]])
    assert after.shape == before.shape
    assert ((after >= 0) & (after <= 1)).all()


def test_crossover_and_mutation_have_the_reports_rates():
    optimiser = GeneticAlgorithm(2000)
    parents = optimiser.ask()[:2]
    optimiser.tell(np.array([1.0, 1.0] + [0.0] * 98))
    inherited = (optimiser.ask()[20:, None] == parents).mean(axis=2)
    assert 1 - inherited.sum(axis=1).mean() == pytest.approx(0.05, abs=0.003)
    from_second = inherited.min(axis=1)
    assert from_second[from_second > 0].mean() == pytest.approx(0.3 * 0.95, abs=0.01)


@pytest.mark.parametrize("kind", [GeneticAlgorithm, CmaEs])
def test_optimisers_climb_from_their_start_and_leave_the_global_generator_alone(kind):
    state = np.random.get_state()[1:3]
    start = np.full(6, 0.2)
    optimiser = kind(6, population=30, start=start)
    assert optimiser.ask()[0] == pytest.approx(start)
    for _ in range(60):
        genomes = optimiser.ask()
        assert genomes.shape == (30, 6)
        optimiser.tell(-((genomes - 0.9) ** 2).sum(axis=1))
    assert optimiser.ask()[0] == pytest.approx(0.9, abs=0.1)
    np.testing.assert_equal(np.random.get_state()[1:3], state)
