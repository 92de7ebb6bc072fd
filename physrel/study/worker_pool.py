"""This module starts processes that load a slow library while the solver runs, and then share a list of small jobs."""

import os
import pickle
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from threading import Lock
from typing import Any

from physrel.result import Progress
from physrel.study.worker import Worker, WorkerLostError

MAX_PROCESSES = 4
# The solver goes first. With a lower priority still, the report would wait for minutes on a busy machine.
_DEFERENCE = 4


def _call(job: Callable[[], Any], progress: Progress) -> list[Any]:
    try:
        return [job()]
    except Exception:  # the parent tries it itself, and meets the error there
        return []


def _ask(worker: Worker, job: Callable[[], Any]) -> list[Any]:
    try:
        return list(worker.call(_call, pickle.dumps(job), lambda fraction: None))
    except WorkerLostError:
        return []


class WorkerPool:
    """These processes call `prepare`, and then `function` on items. What they cannot do is done in this one."""

    def __init__(self, prepare: Callable[[], None], function: Callable[[Any], Any]) -> None:
        self._prepare, self._function, self._threads = prepare, function, ThreadPoolExecutor(MAX_PROCESSES)
        self._workers: list[Worker] = []
        self._growing, self._closed = Lock(), False
        self._idle: SimpleQueue[Worker] = SimpleQueue()
        # Each entry keeps its item alive, so that no other object can take the item's id.
        self._begun: dict[int, tuple[Any, Future[list[Any]]]] = {}

    def grow_to(self, count: int) -> None:
        with self._growing, suppress(OSError):
            while not self._closed and len(self._workers) < min(count, MAX_PROCESSES):
                self._workers.append(worker := Worker(1))
                self._threads.submit(self._start, worker)
                if hasattr(os, "setpriority"):
                    os.setpriority(os.PRIO_PROCESS, worker.pid, os.getpriority(os.PRIO_PROCESS, 0) + _DEFERENCE)

    def grow_later(self) -> None:
        """Start one more process once another has run out of work, so that it takes no core from this one."""

        def grow() -> None:
            self._idle.put(self._idle.get())
            self.grow_to(len(self._workers) + 1)

        if self._workers:
            self._threads.submit(grow)

    def begin(self, items: list[Any]) -> None:
        """Have the processes start on some items whose answers `map` will be asked for later."""
        for item in items if self._workers else []:
            if id(item) not in self._begun:
                self._begun[id(item)] = item, self._threads.submit(self._hand_out, partial(self._function, item))

    def map(self, items: list[Any]) -> list[Any]:
        self.begin(items)
        answers = [self._begun[id(item)][1].result() if self._workers else [] for item in items]
        return [answer[0] if answer else self._function(item) for answer, item in zip(answers, items, strict=True)]

    def close(self) -> None:
        with self._growing:
            self._closed = True
        for worker in self._workers:  # so that the system frees their memory at the same time
            worker.kill(wait=False)
        for worker in self._workers:
            worker.close()
        self._threads.shutdown(cancel_futures=True)

    def _start(self, worker: Worker) -> None:
        with suppress(WorkerLostError):
            worker.warm([__name__])
        _ask(worker, self._prepare)
        self._idle.put(worker)

    def _hand_out(self, job: Callable[[], Any]) -> list[Any]:
        worker = self._idle.get()
        try:
            return _ask(worker, job)
        finally:
            self._idle.put(worker)
