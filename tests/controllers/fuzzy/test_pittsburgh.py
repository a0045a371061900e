"""The genetic algorithm and its seven operators."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ethogym.controllers.fuzzy import pittsburgh
from ethogym.controllers.fuzzy.pittsburgh import CROSSOVERS, MUTATIONS, Coding, Pittsburgh

CODING = Coding(rules=6, inputs=2, behaviours=3)
RATES = {"crossover": 0.9, "mutation": 0.25, "annealing": 100}


def is_valid(genome):
    sets, _, control = CODING.parts(genome)
    ordered = (np.diff(sets) >= 0).all()
    return ordered and 0 <= genome.min() <= genome.max() <= 1 and np.isin(control, (0, 1)).all()


def changed_parts(before, after):
    old, new = CODING.parts(before), CODING.parts(after)
    rule_part = (old.sets != new.sets).any() or (old.strength != new.strength).any()
    return {"rule"} if rule_part else set(), {"control"} if (
        old.control != new.control
    ).any() else set()


@pytest.mark.parametrize("operator", [*MUTATIONS, *CROSSOVERS])
def test_an_operator_changes_its_own_part_only_and_keeps_genomes_valid(operator):
    rng, changed = np.random.default_rng(0), set()
    for _ in range(50):
        parents = np.array([CODING.random(rng), CODING.random(rng)])
        children = parents.copy()
        if operator in MUTATIONS:
            operator(CODING, CODING.parts(children[0]), 2, 1.0, rng)
            assert set(np.nonzero((children[0] != parents[0]).reshape(6, -1))[0]) <= {2}
        else:
            operator(*map(CODING.parts, children), rng)
            np.testing.assert_allclose(children.sum(axis=0), parents.sum(axis=0))
        assert all(map(is_valid, children))
        changed = changed.union(*changed_parts(parents[0], children[0]))
    assert changed == {"control" if "control" in operator.__name__ else "rule"}


def test_max_min_crossover_gives_the_larger_and_the_smaller_sets():
    rng = np.random.default_rng(0)
    one, other = CODING.parts(CODING.random(rng)), CODING.parts(CODING.random(rng))
    expected = np.maximum(one.sets, other.sets), np.minimum(one.sets, other.sets)
    pittsburgh.max_min_crossover(one, other, rng)
    np.testing.assert_array_equal((one.sets, other.sets), expected)


def test_non_uniform_mutations_shrink_as_the_heat_falls():
    def mean_change(heat):
        rng = np.random.default_rng(0)
        before = np.array([CODING.random(rng) for _ in range(100)])
        after = before.copy()
        for genome in after:
            pittsburgh.non_uniform_mutation(CODING, CODING.parts(genome), 0, heat, rng)
        return np.abs(after - before).mean()

    assert mean_change(1) > 10 * mean_change(0.1) > 0


@given(st.integers(0, 1000), st.integers(4, 9))
def test_the_best_survives_in_a_valid_population_of_the_same_size(seed, population):
    optimiser = Pittsburgh(CODING, population, seed, **RATES)
    before, fitness = optimiser.ask(), np.random.default_rng(seed).normal(size=population)
    optimiser.tell(fitness)
    after = optimiser.ask()
    assert after.shape == before.shape
    assert (after[0] == before[fitness.argmax()]).all()
    assert all(map(is_valid, after))


def test_tuning_begins_with_the_given_rules_and_their_mutants():
    start = CODING.random(np.random.default_rng(1))
    genomes = Pittsburgh(CODING, 20, 0, start=start, **RATES).ask()
    assert (genomes[0] == start).all()
    assert 0 < (genomes[1:] != start).mean() < 0.1


def test_discovery_climbs_towards_a_target():
    target = CODING.random(np.random.default_rng(5))
    optimiser, best = Pittsburgh(CODING, 8, 0, **RATES), []
    for _ in range(300):
        fitness = -np.abs(optimiser.ask() - target).mean(axis=1)
        optimiser.tell(fitness)
        best.append(fitness.max())
    assert best[-1] > 0.4 * best[0]
