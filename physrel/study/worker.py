"""This module holds a worker process, and the handle by which the main process calls it.

It is a fresh interpreter that is told what to import, so the parent's script is never run again and needs no guard.
The two speak over the worker's standard input and output, and it ends as soon as its parent does.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from physrel.host import plotting_environment
from physrel.result import Progress
from physrel.search_path import trusted_entries

if TYPE_CHECKING:
    from physrel.study.work import Done

_THREAD_VARIABLES = ("MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS")
_REPORT_INTERVAL = 0.25
_START = (
    "import gc, os, signal, sys; gc.set_threshold(300_000); signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path[:] = sys.argv[1:];"
    "answers = os.fdopen(os.dup(1), 'wb'); os.dup2(2, 1);"
    "from physrel.study.worker import serve; serve(answers)"
)


class WorkerLostError(Exception):
    pass


class Worker:
    def __init__(self, threads: int) -> None:
        # Python starts with its own folders alone (-P, and no PYTHONPATH), and is then given the trusted ones.
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        folders = [*trusted_entries(), str(Path(__file__).parents[2])]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *folders],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment | plotting_environment() | dict.fromkeys(_THREAD_VARIABLES, str(threads)),
        )

    @property
    def pid(self) -> int:
        return self._process.pid

    def warm(self, modules: list[str] | None = None) -> None:
        """Return once the worker has loaded `modules`, or else as much of physrel as this process has."""
        loaded = [name for name in list(sys.modules) if name.startswith(("physrel.analyses.", "physrel.physics."))]
        self._ask(pickle.dumps(modules or loaded), lambda fraction: None)

    def run(self, work: bytes, progress: Progress) -> "Done":
        from physrel.study.work import execute

        done: Done = self.call(execute, work, progress)
        return done

    def call(self, function: Callable[[Any, Progress], Any], argument: bytes, progress: Progress) -> Any:
        """`argument` is pickled already, since that may fail in ways that the caller must tell from a lost worker."""
        return self._ask(pickle.dumps((function, argument)), progress)

    def _ask(self, message: bytes, progress: Progress) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            _send(self._process.stdin, message)
            while isinstance(answer := pickle.load(self._process.stdout), float):
                progress(answer)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            raise WorkerLostError from error
        return answer

    def kill(self, wait: bool = True) -> None:
        self._process.kill()
        if wait:
            self._process.wait()

    def close(self) -> None:
        self.kill()
        for stream in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                assert stream
                stream.close()


def _send(stream: IO[bytes], message: Any) -> None:
    stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    stream.flush()


def serve(answers: IO[bytes]) -> None:
    messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    reported = 0.0

    def listen() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                messages.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    def answer(message: Any) -> None:
        try:
            _send(answers, message)
        except OSError:
            os._exit(0)

    def progress(fraction: float) -> None:
        nonlocal reported
        if time.monotonic() - reported > _REPORT_INTERVAL:
            reported = time.monotonic()
            answer(float(fraction))

    # Listening starts after the imports: on Windows, loading a library waits for a pending read of standard input.
    with suppress(EOFError):
        for name in pickle.loads(pickle.load(sys.stdin.buffer)):
            with suppress(ImportError):  # an optional solver that the parent failed to load as well
                import_module(name)
        threading.Thread(target=listen, daemon=True).start()
        answer(None)
        while True:
            function, argument = pickle.loads(messages.get())
            answer(function(pickle.loads(argument), progress))
