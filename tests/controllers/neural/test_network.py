import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from ethogym.controllers.neural.network import Networks, Shape


def plain_network(shape, genome, inputs):
    weights = list(10 * genome - 5)
    for size in filter(None, shape[1:]):
        layer = [[weights.pop(0) for _ in range(len(inputs) + 1)] for _ in range(size)]
        inputs = expit(np.array(layer) @ [*inputs, 1])
    assert not weights
    return inputs


def test_the_reports_network_has_43_genes():
    assert Shape(8, 3, 4).genes == 43


@given(st.integers(1, 9), st.integers(0, 5), st.integers(1, 4), st.integers(1, 3))
def test_each_genome_drives_its_own_rows_as_plain_numpy_would(inputs, hidden, outputs, count):
    shape, rng = Shape(inputs, hidden, outputs), np.random.default_rng(0)
    genomes, rows = rng.random((count, shape.genes)), rng.uniform(-1, 1, (2 * count, inputs))
    expected = [plain_network(shape, genomes[index // 2], row) for index, row in enumerate(rows)]
    outputs = Networks(shape, genomes)(rows, np.arange(len(rows)) // 2)
    assert outputs == pytest.approx(np.array(expected))


def test_sizes_are_checked_before_the_kernel_runs():
    with pytest.raises(ValueError, match="needs 43 genes"):
        Networks(Shape(8, 3, 4), np.zeros(42))
    with pytest.raises(ValueError, match="cannot take"):
        Networks(Shape(8, 3, 4), np.zeros(43))(np.zeros((1, 9)), np.zeros(1, int))
