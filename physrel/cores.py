"""This module finds how many cores this process may use, and maps work that releases the interpreter's lock over
threads.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from physrel.host import control_groups, words_in

# Beyond this, threads only queue for the interpreter's lock.
MAX_THREADS = 8
_QUOTA_FILES = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
_limits: list[int] = []


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in control_groups("cpu"):
        words = [word for name in _QUOTA_FILES for word in words_in(group / name)]
        if len(words) == 2 and all(map(str.isdecimal, words)):  # no quota reads "max" or "-1"
            cores = min(cores, max(1, round(int(words[0]) / int(words[1]))))
    return cores


def thread_limit(*variables: str) -> int:
    """Return the usable cores, or fewer if one of these variables says so. Of a list like "4,2" the first counts."""
    asked = [os.environ.get(name, "").split(",")[0].strip() for name in variables]
    return min([usable_cores(), *(max(int(word), 1) for word in asked if word.isdecimal())])


@contextmanager
def limited_to(threads: int) -> Iterator[None]:
    _limits.append(threads)
    try:
        yield
    finally:
        _limits.remove(threads)


@cache
def _pool() -> tuple[ThreadPoolExecutor, int]:
    threads = min(MAX_THREADS, thread_limit("OMP_NUM_THREADS", "OMP_THREAD_LIMIT"))
    return ThreadPoolExecutor(max(threads - 1, 1), "physrel"), threads


if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_turn(function: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    return [function(item) for item in items]


def side_by_side(function: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    """Return the answers in order. This thread takes the first item, and waits for no thread that has yet to wake."""
    pool, threads = _pool()
    answers: dict[int, Answer] = {}
    left = list(range(1, len(items)))[::-1]

    def work() -> None:
        while True:
            try:
                index = left.pop()
            except IndexError:
                return
            answers[index] = function(items[index])

    others = [pool.submit(work) for _ in range(min(threads, len(items), *_limits) - 1)]
    try:
        if items:
            answers[0] = function(items[0])
        work()
    finally:
        left.clear()
        started = [other for other in others if not other.cancel()]
        wait(started)
    for other in started:
        other.result()
    return [answers[index] for index in range(len(items))]
