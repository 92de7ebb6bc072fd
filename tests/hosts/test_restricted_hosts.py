"""Runs on machines that are set up in other ways than a developer's, and on folders that others have filled."""

import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import matplotlib as mpl
import numba
import numpy as np
import pytest
from helpers import BAR, ROOT, command, edited, write_case

import physrel
from physrel import compiling, cores, host, memory
from physrel.case.loading import load_case
from physrel.cli import show_case
from physrel.fem.linear import pardiso
from physrel.report import drawing, folder
from physrel.result import Plot, Series
from physrel.study.worker import Worker

FIT = '[analyses.fit]\nkind = "life_fit"\ndata = "lives.csv"\n'
LIVES = {"lives.csv": "time [h],status\n10,F\n20,F\n30,F\n40,S\n"}
MARKER = 'open("was-run.txt", "w").close()'
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(drawing, "draw", lambda figure: b"")


def contents(results):
    return {path: path.read_bytes() for path in results.rglob("*") if path.is_file() and path.parent.name != "cache"}


def test_a_worker_imports_nothing_from_the_working_directory(tmp_path, monkeypatch):
    for name in ("signal", "pickle", "numpy", "sitecustomize"):
        (tmp_path / f"{name}.py").write_text(MARKER)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", ".")
    monkeypatch.setattr(sys, "path", ["", str(tmp_path), *sys.path])
    worker = Worker(1)
    try:
        worker.warm(["physrel.result"])
    finally:
        worker.close()
    assert not (tmp_path / "was-run.txt").exists()


@pytest.mark.slow
@pytest.mark.parametrize("start", [["-m", "physrel", "run", "."], ["-c", "import physrel; physrel.run('.')"]])
def test_a_run_imports_nothing_from_its_case(tmp_path, start):
    files = {f"{name}.py": MARKER for name in ("signal", "numpy", "typer", "json", "matplotlib", "pypardiso")}
    write_case(tmp_path, BAR, files | {"matplotlibrc": "text.usetex: True\n"})
    done = subprocess.run([sys.executable, *start], cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert done.returncode == 0
    assert not (tmp_path / "was-run.txt").exists()
    assert (tmp_path / "matplotlibrc").read_text() == "text.usetex: True\n"


@linux_only
def test_a_results_folder_keeps_its_mode_and_group(tmp_path, undrawn):
    results = physrel.run(write_case(tmp_path, FIT, LIVES)).directory
    group = 100 if os.geteuid() == 0 else max(os.getegid(), *os.getgroups())
    os.chown(results, -1, group)
    results.chmod(0o2770)
    (results / "report.html").chmod(0o600)
    physrel.run(tmp_path)
    assert (stat.S_IMODE(results.stat().st_mode), results.stat().st_gid) == (0o2770, group)
    assert stat.S_IMODE((results / "report.html").stat().st_mode) == 0o600


def test_a_file_that_is_open_elsewhere_leaves_the_old_results_whole(tmp_path, undrawn, monkeypatch):
    results = physrel.run(write_case(tmp_path, FIT, LIVES)).directory
    before, locked, rename = contents(results), sorted((results / "tables").iterdir())[-1], Path.rename

    def as_on_windows(path, target):
        if locked.is_relative_to(path):
            raise PermissionError(13, "Access is denied")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    monkeypatch.setattr(folder, "_swap", lambda *_: False)
    with pytest.raises(physrel.InputError, match=f"{locked.name}: this file cannot be replaced"):
        physrel.run(write_case(tmp_path, FIT, {"lives.csv": LIVES["lives.csv"].replace("10", "15")}))
    assert contents(results) == before


@linux_only
def test_a_folder_whose_name_is_not_utf8(tmp_path, undrawn):
    results = physrel.run(write_case(tmp_path / os.fsdecode(b"lat\xfcn"), FIT, LIVES)).directory
    assert json.loads((results / "summary.json").read_text())["title"] == "lat\ufffdn"


def test_the_callers_matplotlib_settings_are_neither_used_nor_changed():
    plot = Plot("a_b", "x", "y", [Series("", np.arange(2), np.arange(2))])
    with mpl.rc_context({"text.usetex": True, "savefig.dpi": 10}):
        image = drawing.draw(plot)
        assert mpl.rcParams["text.usetex"]
    assert int.from_bytes(image[16:20]) == 780  # the width in the PNG's header


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    assert compiling.njit(cache=True)(lambda value: 2 * value)(21) == 42


def test_check_leaves_nothing_in_the_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    show_case.show_case(load_case(write_case(tmp_path / "case", BAR)), None)
    assert not list((tmp_path / "temporary").iterdir())
    assert (tmp_path / "cache/physrel/mesh.png").exists()


@pytest.mark.parametrize("version", [1, 2])
def test_the_limits_of_a_job_within_nested_cgroups(tmp_path, monkeypatch, version):
    job = tmp_path / "groups/slurm/job_7"
    (job / "step_0/task_0").mkdir(parents=True)
    system, controllers = (
        ("cgroup2 cgroup2 rw", "0:") if version == 2 else ("cgroup cgroup rw,memory,cpu", "4:memory,cpu")
    )
    (tmp_path / "mountinfo").write_text(f"30 24 0:26 / {tmp_path / 'groups'} rw shared:4 - {system}\n")
    (tmp_path / "cgroup").write_text(f"{controllers}:/slurm/job_7/step_0/task_0\n")
    limits = {"memory.max": "500000000", "cpu.max": "100000 100000", "step_0/memory.max": "max"}
    if version == 1:
        limits = {"memory.limit_in_bytes": "500000000", "cpu.cfs_quota_us": "100000", "cpu.cfs_period_us": "100000"}
    for name, text in limits.items():
        (job / name).write_text(text)
    monkeypatch.setattr(host, "PROCESS", tmp_path)
    assert (memory.available_bytes(), cores.usable_cores()) == (5e8, 1)
    with pytest.raises(physrel.InputError, match=r"job's limit of 0\.5 GB \(cgroup\); coarsen, to reach about"):
        memory.refuse_if_too_large(1e6, 3, "coarsen")


@pytest.mark.parametrize(("name", "value"), [("OMP_THREAD_LIMIT", "1"), ("OMP_DYNAMIC", "TRUE")])
def test_pardiso_asks_for_no_more_threads_than_openmp_grants(monkeypatch, name, value):
    monkeypatch.setattr(cores, "usable_cores", lambda: 8)
    monkeypatch.setenv(name, value)
    assert pardiso.granted_threads() == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "site",
    [
        {"OMP_THREAD_LIMIT": "1", "MKL_NUM_THREADS": "4", "MKL_DYNAMIC": "false"},
        {"OMP_NUM_THREADS": "4,2", "OMP_DYNAMIC": "true", "MKL_INTERFACE_LAYER": "ILP64", "MKL_NUM_THREADS": ""},
        {"MKL_THREADING_LAYER": "GNU", "OMP_NUM_THREADS": "0", "MKL_NUM_THREADS": "2"},
    ],
)
def test_a_run_under_a_sites_variables(tmp_path, site):
    """The mesh is fine enough for its factor to get several threads."""
    case = write_case(tmp_path, edited(BAR, ("0.5 mm", "0.02 mm"), ("cycles = 2", "cycles = 1")))
    done = command("run", case, "--workers", 1, env=os.environ | site, timeout=200)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@linux_only
@pytest.mark.parametrize(("gigabytes", "status"), [(0.5, 1), (2.5, 0)])
def test_a_run_under_ulimit_works_or_names_the_limit(tmp_path, gigabytes, status):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (int(gigabytes * 1e9),) * 2)

    done = command("run", write_case(tmp_path, BAR), preexec_fn=limit, timeout=200)
    assert (done.returncode, "ulimit -v" in done.stderr) == (status, bool(status))
