"""This module keeps finished results in the results folder, under their input and the code that made them."""

import hashlib
import os
import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from physrel.case.tasks import Job
from physrel.errors import InputError
from physrel.result import Result
from physrel.study.encoding import decode, encode

# Results that the latest run did not use are kept up to this size, so that undoing an edit costs nothing.
MAX_SPARE_BYTES = 1e9
_OWN_FILE = re.compile(r"[0-9a-f]{12}-[0-9a-f]+(-brief)?\.(result|partial)")


@cache
def source_version() -> str:
    """Return a hash of the code and library data that results depend on.

    It changes with every edit, not only a release.
    """
    package, digest = str(Path(__file__).resolve().parents[1]), hashlib.sha256()
    for folder, folders, names in os.walk(package):
        left_out = ("bundled", "cli", "report") if folder == package else ()
        folders[:] = sorted(set(folders) - {"__pycache__", *left_out})
        for path in (os.path.join(folder, name) for name in sorted(names) if name.endswith((".py", ".toml"))):
            with open(path, "rb", buffering=0) as file:
                name = path.removeprefix(package).replace(os.sep, "/")
                digest.update(name.encode() + file.read().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _code_version() -> str:
    parts = [source_version(), os.environ.get("PHYSREL_SOLVER", "")]
    parts += [metadata.version(package) for package in ("numpy", "scipy", "numba")]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


class Cache:
    """The cache has one file for each result, which is put in place whole. A `fresh` cache is written but not read."""

    def __init__(self, folder: Path, fresh: bool = False) -> None:
        self._folder, self._fresh, self._version = folder, fresh, _code_version()
        self._used: set[Path] = set()

    def _path(self, job: Job, brief: bool) -> Path:
        return self._folder / f"{self._version}-{job.fingerprint[:40]}{'-brief' if brief else ''}.result"

    def get(self, job: Job) -> tuple[Result, float] | None:
        """Return the result, and the seconds that it once took."""
        for path in [] if self._fresh else dict.fromkeys([self._path(job, job.brief), self._path(job, False)]):
            with suppress(OSError):
                if found := decode(path.read_bytes()):
                    self._used.add(path)
                    return found
        return None

    def put(self, job: Job, result: Result, seconds: float) -> str | None:
        """Keep a result. Return the reason if it cannot be kept."""
        partial, path = self._folder / f"{self._version}-{uuid.uuid4().hex}.partial", self._path(job, job.brief)
        try:
            partial.write_bytes(encode(result, seconds))
            partial.replace(path)
        except (OSError, TypeError) as error:
            with suppress(OSError):
                partial.unlink()
            return str(getattr(error, "strerror", error))
        self._used.add(path)
        return None

    def prune(self) -> None:
        """Remove what other code wrote, what a killed run left half written, and the oldest spare results."""
        with suppress(OSError):
            own = [path for path in self._folder.iterdir() if _OWN_FILE.fullmatch(path.name) and path not in self._used]
            room = MAX_SPARE_BYTES
            for path in sorted(own, key=lambda path: -path.stat().st_mtime):
                if usable := path.name.startswith(self._version) and path.suffix == ".result":
                    room -= path.stat().st_size
                if not usable or room < 0:
                    path.unlink()


@contextmanager
def opened(folder: Path, fresh: bool, waiting: Callable[[], AbstractContextManager[Any]]) -> Iterator[Cache]:
    """Open the cache for one run at a time. The system frees the lock of a run that is killed."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / "lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            with waiting():
                lock.acquire(poll_interval=0.2)
    except (OSError, NotImplementedError) as error:
        reason = getattr(error, "strerror", None) or "it cannot be locked"
        raise InputError(
            f"results cannot be kept here ({reason}); choose another place with --out", file=folder
        ) from None
    try:
        yield Cache(folder, fresh)
    finally:
        lock.release()
