import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.sparse.csgraph import connected_components

from ethogym.utils.jit import record_type
from ethogym.utils.noise import _bits, normal, uniform
from ethogym.utils.union_find import join, separate, tally


def stream(seed):
    return np.array([seed], record_type(noise="u8"))[0]


def test_the_generator_gives_splitmix64s_published_first_value():
    assert _bits(stream(0), 1) == 0xE220A8397B1DCDAF


def test_draws_have_their_distributions():
    streams = [stream(seed) for seed in range(100)]
    normals = [normal(noise) for noise in streams for _ in range(300)]
    uniforms = [uniform(noise, 2.0, 5.0) for noise in streams for _ in range(300)]
    assert stats.kstest(normals, "norm").pvalue > 0.01
    assert stats.kstest(uniforms, "uniform", (2, 3)).pvalue > 0.01


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), max_size=15))
def test_groups_are_scipys_connected_components(edges):
    labels, sizes, graph = np.zeros(12, np.int64), np.zeros(12, np.int64), np.zeros((12, 12))
    separate(labels)
    for one, other in edges:
        join(labels, one, other)
        graph[one, other] = 1
    count, largest = tally(labels, sizes)
    expected_count, expected = connected_components(graph, directed=False)
    assert count == expected_count
    assert (labels[:, None] == labels) == pytest.approx(expected[:, None] == expected)
    assert sizes[largest] == np.bincount(expected).max()
