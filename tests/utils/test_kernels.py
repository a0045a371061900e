"""What kernels may rely on, when Python or another kernel calls them."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ethogym.utils.jit import (
    BoundKernel,
    allocating_kernel,
    inlined_kernel,
    kernel,
    record_type,
    when,
)


class Inner(NamedTuple):
    table: np.ndarray
    scale: float


class Outer(NamedTuple):
    is_on: bool
    inner: Inner
    switch: bool | None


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
def cannot_compile(inner):
    return inner.no_such_field


@kernel
def guarded(outer):
    return when(outer.switch, cannot_compile)(outer.inner)


@kernel
def first_if_on(outer):
    return when(outer.switch, first_of)(outer.inner)


def test_code_under_a_switch_that_is_off_is_not_compiled():
    on, off = (Outer(True, Inner(np.array([2.0]), 3.0), switch) for switch in (True, None))
    assert (first_if_on(on), first_if_on(off), guarded(off)) == (6, 0, 0)
    with pytest.raises(Exception, match="no_such_field"):
        guarded(on)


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
        with pytest.raises(TypeError, match="unbox array"):
            bound.run(wrong)
    assert records["pair"].tolist() == [[0, 0], [0, 0], [0, 1]]


def row_and_number(records, row):
    return records[row], row + 1


inlined, not_inlined = inlined_kernel(row_and_number), kernel(row_and_number)


@kernel
def write_through_inlined(records):
    record, number = inlined(records, 1)
    record.count = number


@kernel
def write_through_a_copy(records):
    not_inlined(records, 1)[0].count = 5


def test_a_record_that_is_returned_in_a_tuple_is_no_copy():
    records = np.zeros(3, record_type(count="i8"))
    write_through_inlined(records)
    assert records["count"].tolist() == [0, 2, 0]
    with pytest.raises(Exception, match="Make it an inlined_kernel"):
        write_through_a_copy(records)


@kernel
def count_of(record):
    return record.count


@kernel
def counts(short, long):
    return count_of(short[0]), count_of(long[0])


def test_a_kernel_takes_any_type_of_record_and_any_type_of_number():
    short, long = np.array([(3,)], record_type(count="i8")), record_type(count="i8", more="f8")
    assert counts(short, np.array([(4, 0.5)], long)) == (3, 4)
    assert [extremes(a, 2, 0)[1] for a in (3, 3.5, 3)] == [3, 3.5, 3]
