import os
import time
from contextlib import closing

import psutil

from physrel.study.worker_pool import WorkerPool


def children():
    return {child.pid for child in psutil.Process().children()}


def test_a_process_that_starts_later_is_closed_with_the_others():
    before = children()
    with closing(WorkerPool(os.getpid, abs)) as pool:
        pool.grow_to(1)
        pool.grow_later()
        assert pool.map([-1.5, -2.5]) == [1.5, 2.5]
        deadline = time.monotonic() + 60
        while len(children() - before) < 2 and time.monotonic() < deadline:
            time.sleep(0.02)
        assert len(children() - before) == 2
    assert children() <= before


def test_no_process_starts_after_the_pool_is_closed():
    before = children()
    with closing(WorkerPool(os.getpid, abs)) as pool:
        pool.grow_to(1)
        pool.grow_later()
    assert children() <= before
