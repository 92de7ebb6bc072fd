"""This package holds commands, progress bars and exit status."""

from physrel.search_path import TrustedImports, trusted_entries

with TrustedImports():
    import atexit
    import gc
    import os
    import signal
    import sys

    from physrel.cli.commands import app
    from physrel.errors import InputError, PhysrelError
    from physrel.host import address_space_limits, plotting_environment
    from physrel.memory import explaining_exhaustion, require_address_space


def main() -> None:
    sys.path[:] = trusted_entries()
    os.environ.update(plotting_environment())
    if address_space_limits():  # OpenBLAS reserves buffers for every core of the node as it loads
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # OpenBLAS's idle threads would spin for 2^26 cycles after loading and after every call, on cores that have work.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    # Importing makes many lasting objects, and searching them for garbage takes a fifth of a short run.
    gc.set_threshold(300_000)
    atexit.register(gc.freeze)
    # A terminated run unwinds like an interrupted one, and so removes its half-written files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        if not {"--help", "--version"} & set(sys.argv):
            require_address_space()
        with explaining_exhaustion():
            app(prog_name="physrel")
    except PhysrelError as error:
        from physrel.cli.terminal import complain

        for line in str(error).split("\n"):
            complain("error", line)
        sys.exit(2 if isinstance(error, InputError) else 1)
