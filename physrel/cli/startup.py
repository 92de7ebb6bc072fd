"""This module shortens the loading of libraries, in ways that suit only a process that is physrel's own."""

import os
import sys
from contextlib import suppress
from importlib import util


def load_libraries_quickly() -> None:
    # pydantic would search every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # SciPy touches every name of NumPy, and would so load its Fortran compiler and its test tools.
    for name in ("f2py", "testing"):
        _load_on_first_use("numpy", name)
    # SciPy also parses and rewrites hundreds of its docstrings as it loads, which takes a third of that time. Nobody
    # reads them here, so they are left empty, as under `python -OO`. If SciPy renames this, only the gain is lost.
    with suppress(ImportError):
        from scipy._lib._docscrape import NumpyDocString

        NumpyDocString._parse = lambda self: None


def _load_on_first_use(package: str, name: str) -> None:
    if f"{package}.{name}" in sys.modules or not (spec := util.find_spec(f"{package}.{name}")) or not spec.loader:
        return
    spec.loader = util.LazyLoader(spec.loader)
    sys.modules[spec.name] = module = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    setattr(sys.modules[package], name, module)
