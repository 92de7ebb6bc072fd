"""This module shortens the loading of libraries, in ways that suit only a process that is physrel's own."""

import os
from contextlib import suppress


def load_libraries_quickly() -> None:
    # pydantic would search every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # SciPy parses and rewrites hundreds of its docstrings as it loads, which takes a third of that time. Nobody reads
    # them here, so they are left empty, as under `python -OO`. Should SciPy rename this method, only the gain is lost.
    with suppress(ImportError):
        from scipy._lib._docscrape import NumpyDocString

        NumpyDocString._parse = lambda self: None
