import multiprocessing
import os
import threading

import pytest

from physrel import cores


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setattr(cores, "usable_cores", lambda: 2)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    cores._pool.cache_clear()
    yield
    cores._pool.cache_clear()


def meeting():
    """Ends only if two threads take part."""
    barrier = threading.Barrier(2, timeout=30)
    return sorted(cores.side_by_side(lambda _: barrier.wait(), range(2)))


def threads_used():
    return set(cores.side_by_side(lambda _: threading.Event().wait(0.01) or threading.get_ident(), range(6)))


def test_threads_share_the_items_and_keep_their_order():
    assert meeting() == [0, 1]
    assert cores.side_by_side(str, range(1000)) == list(map(str, range(1000)))
    assert cores.side_by_side(str, []) == []


def test_an_error_in_the_other_thread_reaches_the_caller():
    barrier, caller = threading.Barrier(2, timeout=30), threading.get_ident()

    def fail_elsewhere(_):
        barrier.wait()
        if threading.get_ident() != caller:
            raise MemoryError

    with pytest.raises(MemoryError):
        cores.side_by_side(fail_elsewhere, range(2))


def test_a_limit_keeps_the_work_in_this_thread(monkeypatch):
    with cores.limited_to(1):
        assert threads_used() == {threading.get_ident()}
    assert meeting() == [0, 1]
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    cores._pool.cache_clear()
    assert threads_used() == {threading.get_ident()}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_gets_threads_of_its_own():
    meeting()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(meeting) == [0, 1]


def test_the_first_item_stays_with_the_caller():
    """PARDISO's threads belong to the thread that calls it."""
    for _ in range(20):
        cores._pool.cache_clear()
        assert cores.side_by_side(lambda _: threading.get_ident(), range(3))[0] == threading.get_ident()
