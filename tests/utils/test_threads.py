import gc
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ethogym.utils.threads import map_slices


@given(st.integers(1, 40), st.integers(0, 6))
def test_slices_are_even_and_come_back_in_order(n_rows, threads):
    parts = map_slices(np.ndarray.tolist, np.arange(n_rows), threads)
    assert [row for part in parts for row in part] == list(range(n_rows))
    assert len(parts) == max(min(threads, n_rows), 1)
    assert np.ptp([len(part) for part in parts]) <= 1


def test_slices_run_at_once_and_on_the_same_threads_each_time():
    meeting = threading.Barrier(3, timeout=30)

    def work(rows):
        meeting.wait()
        return threading.get_ident()

    assert map_slices(work, np.arange(3), 3) == map_slices(work, np.arange(3), 3)


@pytest.mark.parametrize(("failing", "error"), [(0, KeyboardInterrupt), (1, ValueError)])
def test_an_error_waits_for_the_other_slices_and_leaves_no_stale_answer(failing, error):
    finished = []

    def work(rows):
        if rows[0] == failing:
            raise error
        time.sleep(0.05 * rows[0])
        finished.append(rows[0])

    with pytest.raises(error):
        map_slices(work, np.arange(3), 3)
    assert sorted(finished) == sorted({0, 1, 2} - {failing})
    assert map_slices(sum, np.arange(6), 3) == [1, 5, 9]


def test_callers_on_several_threads_get_their_own_results():
    def call(k):
        return [map_slices(sum, np.full(4, k), 2) for _ in range(200)]

    with ThreadPoolExecutor(4) as callers:
        assert list(callers.map(call, range(4))) == [[[2 * k] * 2] * 200 for k in range(4)]


def test_an_idle_thread_keeps_no_batch_alive():
    def work(rows):
        return None

    alive = weakref.ref(work)
    map_slices(work, np.arange(2), 2)
    del work
    gc.collect()
    assert alive() is None
