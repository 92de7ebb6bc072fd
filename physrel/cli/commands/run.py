"""This module is the command `physrel run`"""

from pathlib import Path
from typing import Annotated

import typer

from physrel.cli.run_options import Fresh, Scheduler, Workers
from physrel.cli.startup import load_libraries_quickly

NOT_MET = 3


def command(
    case: Annotated[Path, typer.Argument(help="A directory with a case.toml.", metavar="CASE")],
    out: Annotated[Path | None, typer.Option(help="The folder for the results, in place of CASE/results.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
    enforce: Annotated[
        bool, typer.Option("--enforce", help=f"End with exit status {NOT_MET} if a requirement is not met.")
    ] = False,
) -> None:
    """Run every analysis for the base case, each variant and each point of a study."""
    load_libraries_quickly()
    from physrel.api import run_and_write
    from physrel.cli import terminal
    from physrel.cli.show_outcome import raise_if_incomplete, show_outcome
    from physrel.errors import InputError
    from physrel.report.verdicts import verdicts
    from physrel.study.runner import Running

    outcome, folder = run_and_write(case, out, terminal.watch, Running(workers, scheduler, fresh), alone=True)
    show_outcome(outcome, folder)
    raise_if_incomplete(outcome)
    if enforce and not outcome.case.criteria:
        raise InputError("--enforce has nothing to judge; add a [[requirements]] table", file=outcome.case.file)
    if enforce and not all(verdict.met for verdict in verdicts(outcome)):
        raise typer.Exit(NOT_MET)
