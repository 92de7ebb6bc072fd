"""This module holds the jobs of the command line, from Python."""

import csv
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from physrel.case.document import FORMAT, LARGEST_FILE, locate, parse_tree
from physrel.case.loading import LoadedCase, load_case, load_text
from physrel.case.outcome import Outcome
from physrel.case.writing import case_text, overridden, plain
from physrel.cores import usable_cores
from physrel.errors import InputError, InputProblem, PhysrelError, SolverError
from physrel.files import InputFiles, decode
from physrel.memory import explaining_exhaustion, require_address_space
from physrel.report.folder import CACHE, SUMMARY, check_folder, partial_folder
from physrel.report.plotting import draw, warm_up
from physrel.report.results import Results, open_results
from physrel.result import Figure, Metric
from physrel.search_path import TrustedImports
from physrel.study.cache import opened
from physrel.study.runner import Running, run_case
from physrel.study.schedule import Watcher, unwatched
from physrel.study.worker_pool import WorkerPool

__all__ = ["Metric", "Results", "check", "fit", "load", "predict", "run"]
Place = str | os.PathLike[str]
# A model with fewer nodes is solved on one core, which leaves another for a further process that draws.
_FEW_NODES = 5000


def run(
    path: Place | Mapping[str, Any],
    out: Place | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
) -> Results:
    """Run a case, and write its results to `out` or to `results` in the case directory.

    `path` is a case directory, or a dict with what a `case.toml` holds, whose directory is the working one.
    `overrides` changes dotted keys for this run, like {"analyses.bow.temperature": "75 degC"}.
    `workers` is the number of processes, by default what the machine allows; `scheduler` is the address of a Dask
    scheduler to solve on instead. With `fresh`, nothing is taken from the cache.
    Raises InputError for bad input and SolverError where a solver fails. Earlier results are then left as they are.
    """
    running, loader = Running(workers, scheduler, fresh), partial(_load_changed, path, overrides)
    outcome, folder = run_and_write(_place(path), None if out is None else Path(out), unwatched, running, loader=loader)
    return open_results(folder, outcome.metrics())


def check(path: Place | Mapping[str, Any], *, overrides: Mapping[str, Any] | None = None) -> list[str]:
    """Validate a case without solving it. Raises InputError, or returns the warnings known so far."""
    with _guarded(_place(path)):
        return Outcome(_load_changed(path, overrides)).warnings()


def load(folder: Place) -> Results:
    """Open the stored results of a results folder, or of a case directory that has been run. Nothing is solved."""
    with _guarded(Path(folder)):
        return open_results(Path(folder))


def fit(data: Place | Mapping[str, Any], out: Place | None = None, **keys: Any) -> Results:
    """Fit a life distribution to test lives. The metrics are named like "fit.b10_life".

    `data` is a table's file, or its columns by header as a dict or a DataFrame. `keys` are those of a life_fit, like
    stresses={"temperature": "arrhenius"}. Without `out`, the report and the saved fit last as long as the results do.
    """

    def case_of(file: Path) -> dict[str, Any]:
        return {"analyses": {"fit": {**keys, "kind": "life_fit", "data": file}}}

    return _run_table(data, "lives.csv", case_of, out, workers=1)


def predict(
    parts: Place | Mapping[str, Any],
    out: Place | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    **keys: Any,
) -> Results:
    """Predict the life of each package in a table. Each row is a variant with the metric "life.characteristic_life".

    `parts` is a table's file, or its columns by header as a dict or a DataFrame. `keys` are those of a case's [parts],
    like sensitivity=True. A row that cannot be solved is named in the warnings, and the others keep their results.
    Without `out`, the report lasts as long as the results do, and nothing is cached.
    """
    running = {"workers": workers, "scheduler": scheduler, "fresh": fresh}
    return _run_table(parts, "parts.csv", lambda file: {"parts": {**keys, "data": file}}, out, **running)


def _run_table(
    data: Place | Mapping[str, Any],
    name: str,
    case_of: Callable[[Path], dict[str, Any]],
    out: Place | None,
    **running: Any,
) -> Results:
    """Run the case that `case_of` makes of a table's file. Columns are saved under `name` first."""
    scratch = Path(tempfile.mkdtemp(prefix="physrel-"))
    try:
        file = Path(data).absolute() if isinstance(data, str | os.PathLike) else _save_columns(data, scratch / name)
        results = run({"title": file.name} | case_of(file), scratch / "results" if out is None else out, **running)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    weakref.finalize(results, shutil.rmtree, scratch, ignore_errors=True)
    return results


def _save_columns(data: Mapping[str, Any], path: Path) -> Path:
    """Save columns as a file, so that the one table reader judges their headers and cells."""
    if not hasattr(data, "items"):
        raise InputError("give a file, or columns by their headers, like {'time [h]': [310, 420]}", "data")
    # Only a missing value is unequal to itself.
    columns = {str(name): [cell if cell == cell else None for cell in cells] for name, cells in data.items()}
    if len(set(map(len, columns.values()))) != 1:
        raise InputError("the columns must all have the same length; correct them", "data")
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
    return path


def _place(case: Place | Mapping[str, Any]) -> Path:
    return Path() if isinstance(case, Mapping) else Path(case)


def _load_changed(case: Place | Mapping[str, Any], overrides: Mapping[str, Any] | None) -> LoadedCase:
    if isinstance(case, Mapping):
        # Messages name this in place of a file.
        file, files, tree = Path("(dict)"), InputFiles(Path()), {"format": FORMAT} | plain(case)
    elif overrides:
        file = locate(Path(case))
        files = InputFiles(file.parent)
        tree = parse_tree(decode(files.read(file.name, LARGEST_FILE)), file)
    else:
        return load_case(Path(case))
    return load_text(case_text(overridden(tree, overrides or {})), file, files)


@contextmanager
def _guarded(case: Path) -> Iterator[None]:
    """Import nothing from the case's folder, and give a lack of memory as an error of physrel's own."""
    require_address_space()
    with TrustedImports(case.parent if os.path.isfile(case) else case), explaining_exhaustion():
        yield


def run_and_write(
    path: Path,
    out: Path | None,
    watch: Watcher,
    running: Running | None = None,
    alone: bool = False,
    loader: Callable[[], LoadedCase] | None = None,
) -> tuple[Outcome, Path]:
    """Run a case and write its results.

    `alone` says that this is the only run of its process, which thus has yet to load every library. A `loader`
    gives the case where it is not the one that `path` holds.
    """
    running = running or Running()
    cores = 1 if running.workers == 1 else usable_cores()
    with _guarded(path), closing(WorkerPool(warm_up, draw)) as plotters:
        # Other processes load the plotting library meanwhile. A simulation leaves time for several.
        if cores > 1 and alone:
            plotters.grow_to(1)
        case = loader() if loader else load_case(path)
        if cores > 1 and case.models:
            plotters.grow_to(cores - 1)
        return _run_loaded(case, out, watch, running, plotters)


def _run_loaded(
    case: LoadedCase, out: Path | None, watch: Watcher, running: Running, plotters: WorkerPool
) -> tuple[Outcome, Path]:
    if not case.tasks:
        raise InputError(
            "the case has nothing to run; add a table [analyses.NAME] with a `kind`", "analyses", case.file
        )
    folder = out or case.file.parent / "results"
    check_folder(folder, [case.files.path(name) for name in case.files.hashes])
    waiting = partial(watch, f"waiting for another run into {folder}")
    with opened(folder / CACHE, running.fresh, waiting) as cache:
        pictures = _begin_pictures(case, plotters)
        outcome = run_case(case, watch, running, cache)
        errors = _errors(outcome)
        if errors and outcome.results and (folder / SUMMARY).exists():
            folder = partial_folder(folder)
        if not errors:
            cache.prune()
        if outcome.results:
            from physrel.report.writer import write_results

            with watch("report"):
                write_results(outcome, folder, plotters, pictures)
    if not errors:
        return outcome, folder
    kept = [f"the analyses that finished are kept in {folder}"] if outcome.results else []
    if all(isinstance(error, InputError) for error in errors):
        raise InputError(
            [*(problem for error in errors for problem in getattr(error, "faults", [])), *map(InputProblem, kept)]
        )
    raise SolverError("\n".join([*map(str, errors), *kept]))


def _begin_pictures(case: LoadedCase, plotters: WorkerPool) -> dict[str, dict[str, Figure]]:
    """Return the pictures of the first model, by variant. They need no result, so they are drawn while it is solved."""
    if not case.models:
        return {}
    from physrel.analyses.common.model_views import model_pictures

    variant, model = next(iter(case.models.items()))
    pictures = model_pictures(model)
    plotters.begin(list(pictures.values()))
    if len(case.tasks) > 1 or len(model.mesh.points) < _FEW_NODES:
        plotters.grow_later()
    return {variant: pictures}


def _errors(outcome: Outcome) -> list[PhysrelError]:
    """Return the errors of a run. A point of a study or a row of parts that fails does so only if all of them do."""
    errors = list(outcome.failures.values())
    if outcome.case.parts and outcome.study:
        return [error for task, error in outcome.failures.items() if task.variant not in outcome.case.parts.parts]
    if outcome.points and not errors and all(reasons := outcome.points.columns["reason"]):
        errors.append(SolverError(f"{outcome.case.file}: every point of the study failed; the first: {reasons[0]}"))
    return errors
