"""Calls that are shared among threads."""

from threading import Barrier

import pytest

from compomap.numerics.threads import all_in_threads, cores, in_threads


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")


@pytest.mark.parametrize("share", [all_in_threads, in_threads])
def test_calls_run_abreast_keep_their_order_and_start_no_threads_of_their_own(share):
    abreast = Barrier(3, timeout=60)

    def call(first, second):
        abreast.wait()
        return first * second, cores()

    assert list(share(call, range(9), range(1, 100))) == [(k * (k + 1), 1) for k in range(9)]
    assert cores() == 3


@pytest.mark.parametrize("failing", range(3))
def test_an_error_in_any_thread_reaches_the_caller(failing):
    abreast = Barrier(3, timeout=60)

    def call(k):
        abreast.wait()
        return 1 // (k - failing)

    with pytest.raises(ZeroDivisionError):
        all_in_threads(call, range(3))
    assert cores() == 3
