"""Each short cut of the compiler against Python, which runs the same function."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ethogym.envs.utils.jit import BoundKernel, allocating_kernel, kernel, record_type


class Inner(NamedTuple):
    table: np.ndarray
    scale: float


class Outer(NamedTuple):
    is_on: bool
    inner: Inner
    switch: bool | None


@kernel
def indexes(cube, i, j, k):
    cube[i, j, k] += cube[-1, 0, -2]
    plane = cube[i]
    plane[j, -1] = 1000 * plane.size + len(cube[i, j]) + plane.shape[0]
    return cube[i][j][k] + plane[j].sum()


@given(st.integers(-2, 1), st.integers(-3, 2), st.integers(-4, 3), st.sampled_from("CFA"))
def test_indexing_in_every_layout_and_from_both_ends(i, j, k, layout):
    def cube():
        whole = np.arange(96.0).reshape(2, 6, 8)[:, ::-2, 1::2]
        return whole if layout == "A" else whole.copy(layout)

    ours, pythons = cube(), cube()
    assert indexes(ours, i, j, k) == indexes.__wrapped__(pythons, i, j, k)
    np.testing.assert_array_equal(ours, pythons)


@kernel
def loops(numbers, start, stop):
    total, last, a, b = 0, -99, 1, 2
    for last in range(start, stop):
        for number in numbers[::2]:
            if number == last:
                break
            total += number * last
            stop += 1  # A range keeps the ends that it began with.
        else:
            a, b = b, a + 1
    for place in range(stop, start, -3):
        total -= place
    return total, last, a, b


@given(st.lists(st.integers(-5, 5), max_size=6), st.integers(-6, 6), st.integers(-6, 6))
def test_loops_that_are_empty_nested_or_left_early(numbers, start, stop):
    numbers = np.array(numbers, int)
    assert loops(numbers, start, stop) == loops.__wrapped__(numbers, start, stop)


@kernel
def extremes(a, b, whole):
    return min(a, b), max(a, b), min(whole, a, b), max(b, whole)


@given(st.floats(), st.floats(), st.integers(-9, 9))
def test_min_and_max_treat_nan_as_python_does(a, b, whole):
    np.testing.assert_equal(extremes(a, b, whole), extremes.__wrapped__(a, b, whole))


@kernel
def first_of(inner):
    return inner.table[0] * inner.scale


@kernel
def nested(outer, other):
    total, inner = 0.0, outer.inner
    for turn in range(3):
        total += first_of(inner) + first_of(Inner(other[turn:], 10.0))
        inner = Inner(other[turn:], total) if outer.is_on else inner
    if outer.switch:
        total += 0.5
    return total


@pytest.mark.parametrize("switch", [True, False, None])
@pytest.mark.parametrize("is_on", [True, False])
def test_tuples_that_come_from_python_or_are_made_in_a_loop(is_on, switch):
    outer, other = Outer(is_on, Inner(np.array([2.0]), 3.0), switch), np.array([1.0, 2.0, 4.0])
    assert nested(outer, other) == (6 + 10 + 36 + 144 if is_on else 88) + 0.5 * bool(switch)


@kernel
def guarded(outer):
    if outer.switch:
        return outer.no_such_field
    return 1


def test_code_under_a_switch_that_is_off_is_not_compiled():
    assert guarded(Outer(True, Inner(np.zeros(1), 1.0), None)) == 1


@kernel
def counts_down(step):
    total = 0
    for number in range(3, 0, step):
        total += number
    return total


@allocating_kernel
def fills(step):
    made = np.zeros(2)
    made[1] = counts_down(step) + first_of(Inner(np.ones(1), 2.0))
    return made


def test_an_exception_passes_through_the_callers():
    assert fills(-1).tolist() == [0, 8]
    with pytest.raises(ValueError, match="must not be zero"):
        fills(0)


@kernel
def marks(records, ids):
    for row in ids:
        records[row].seen = True
    for record in records:
        record.pair[-1] += record.seen


def test_a_bound_kernel_refuses_what_is_not_its_kind_of_array():
    records = np.zeros(3, record_type(seen="?", pair=("f4", (2,))))
    bound = BoundKernel(marks, records)
    bound.run(np.array([2]))
    for wrong in ([0], np.array([0], np.int32)):
        with pytest.raises(TypeError, match="A kernel expected"):
            bound.run(wrong)
    assert records["pair"].tolist() == [[0, 0], [0, 0], [0, 1]]


@allocating_kernel
def identity_trace(rows, columns):
    return np.eye(rows, columns).sum() + max(rows, columns)


def test_a_function_of_numbas_own_may_use_min_and_max_too():
    assert identity_trace(2, 5) == 7


@kernel
def row_and_number(records, row):
    return records[row], row + 1


@kernel
def write_through_a_returned_record(records):
    record, number = row_and_number(records, 1)
    record.count = number


def test_a_record_that_is_returned_in_a_tuple_is_no_copy():
    records = np.zeros(3, record_type(count="i8"))
    write_through_a_returned_record(records)
    assert records["count"].tolist() == [0, 2, 0]


@kernel
def turned_left(point):
    return point * 1j


@kernel
def first_turned_left(points):
    return turned_left(points[0])


def test_a_complex_number_in_a_tuple_is_passed_on():
    assert first_turned_left((2 + 1j, 0j)) == -1 + 2j
