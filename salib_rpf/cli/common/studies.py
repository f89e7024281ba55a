"""What the study commands share: their options, opening the study, and its state in words."""

import argparse
import time
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from ...backend import AIMS
from ...files import read_table
from ...files.text import printable, read_lines
from ...inputs.problem import Problem
from ...labelled import open_runs
from ...results.coordinate import ISO_DATE
from ...runs.initial import InitialRuns
from ...study.initial import check_initial
from ...study.settings import Settings
from ...study.sources import stored_problem
from ...study.state import State
from ...study.storage.lock import InUseError
from .problems import add_dependence_options, stated_problem, states_problem

_RETRY_SECONDS = 0.2
_FAILURES_SHOWN = 10


def add_checkpoint(parser: argparse.ArgumentParser, nargs: str | None = None) -> None:
    parser.add_argument(
        "checkpoint", type=Path, nargs=nargs, help="the study's file, such as study.rpf"
    )


def add_writer_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--on-failure",
        choices=["raise", "drop"],
        help="refuse failed runs, or go on without them (default: the study's own, or raise)",
    )
    parser.add_argument(
        "--wait",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="how long to wait if the study has another writer (default: 0)",
    )
    parser.add_argument("--encoding", help="of text files that are in a legacy code page")


def add_study_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the study", "An option left out keeps its stored value.")
    group.add_argument("-p", "--paramfile", type=Path, help="parameter file; needed to begin")
    add_dependence_options(group)
    group.add_argument("-s", "--seed", type=int, help="(default: a new one)")
    group.add_argument(
        "--max-runs", type=float, metavar="N", help="new runs, from 50 up (default: 10000)"
    )
    group.add_argument(
        "--tolerance", type=float, help="size of index that matters; 0 spends all (default: 0.01)"
    )
    group.add_argument("--conf-level", type=float, help="level of the intervals (default: 0.95)")
    group.add_argument(
        "--round-size",
        type=int,
        metavar="N",
        help="fewest runs in a round; four times the workers keeps them busy (default: 0)",
    )
    group.add_argument(
        "--aim", choices=AIMS, help="whose indices must meet the tolerance (default: each output's)"
    )
    group.add_argument(
        "--likely",
        nargs="*",
        action="extend",
        metavar="NAME",
        help="inputs or groups that probably matter; a hint that may save runs",
    )
    group.add_argument(
        "--event", metavar="TEST", help="study this event of the output, such as '<0' or '>=2.5'"
    )
    group.add_argument(
        "--coordinate",
        type=Path,
        metavar="FILE",
        help="a column with a number or date for each output, such as its time, under its name",
    )
    group.add_argument(
        "--initial",
        type=Path,
        nargs="+",
        default=(),
        metavar="FILE",
        help="runs that exist already: a checkpoint, a result in JSON or an exported table; or a "
        "file of their inputs and one of their outputs",
    )
    add_writer_options(parser)


def problem_of(args: argparse.Namespace) -> Problem:
    """That of the parameter file, or else of the checkpoint."""
    if states_problem(args):
        return stated_problem(args, args.paramfile)
    return stored_problem(_existing(args.checkpoint))


def open_study(args: argparse.Namespace, problem: Problem | None = None) -> State:
    """Begin or resume the study that a command's options name, as its writer."""
    if problem is None and states_problem(args):
        problem = problem_of(args)
    deadline = time.monotonic() + args.wait
    while True:
        try:
            return _open(args, problem)
        except InUseError:
            if not time.monotonic() < deadline:
                raise
            time.sleep(_RETRY_SECONDS)


def _open(args: argparse.Namespace, problem: Problem | None) -> State:
    choices = {field.name: getattr(args, field.name, None) for field in fields(Settings)}
    if getattr(args, "coordinate", None) is not None:
        choices["coordinate"] = _coordinate(args.coordinate, args.encoding)
    if problem is not None:
        return State.start(problem, args.checkpoint, initial=_initial(args, problem), **choices)
    path = _existing(args.checkpoint)
    return State.load(path, read_only=False, initial=partial(_initial, args), **choices)


def _coordinate(path: Path, encoding: str | None) -> dict[str, Any]:
    """A column of numbers or of dates, under its name if it has one."""
    if path.suffix.lower() != ".npy":
        with open(path, "rb") as stream:
            cells = [line.text.strip(' \t",;') for line in read_lines(path, stream, encoding)]
        if cells and ISO_DATE.fullmatch(cells[-1]):
            name = "" if cells[0][:1].isdigit() else cells.pop(0)
            return {name: cells}
    table = read_table(path, encoding=encoding)
    return {table.header[0] if table.header and len(table.header) == 1 else "": table.values}


def _existing(checkpoint: Path | None) -> Path:
    if checkpoint is None:
        raise ValueError("Give a parameter file with -p, or a study to go on with by -c.")
    if not checkpoint.exists():
        raise ValueError(
            f"There is no study at {checkpoint}. To begin one, give `ask` or `run` a parameter "
            "file with -p."
        )
    return checkpoint


def _initial(args: argparse.Namespace, problem: Problem) -> InitialRuns | None:
    if not getattr(args, "initial", ()):
        return None
    if len(args.initial) > 2:
        raise ValueError(f"--initial takes one file or two, not {len(args.initial)}.")
    if len(set(args.initial)) == 1:
        return check_initial(problem, args.initial[0], args.encoding)
    inputs, outputs = args.initial
    return check_initial(problem, open_runs(inputs, outputs, problem, encoding=args.encoding))


def standing(state: State) -> str:
    """One sentence on what the study needs next."""
    status, store = state.status, state.store
    if status != "unfinished":
        return f"The study is finished ({status}) after {store.n_told} runs."
    return (
        f"Round {len(store.rounds)} lacks {store.n_planned - store.n_told} of its "
        f"{store.rounds[-1].n_runs} runs."
    )


def list_failures(state: State, *, whole: bool = False) -> None:
    """Print the failed runs with their causes, and any that stopped the study and is still due."""
    store = state.store
    due = {run: cause for run, cause in sorted(store.causes.items()) if not store.told[run]}
    for heading, causes in (("Failed runs", store.failures), ("Failed, and to be run again", due)):
        shown = list(causes.items())[: None if whole else _FAILURES_SHOWN]
        if shown:
            print(f"\n{heading}:")
        for run, cause in shown:
            print(f"  run {run}: {printable(cause)}")
        if more := len(causes) - len(shown):
            where = "; `salib-rpf status --failures` lists all" * (state.path is not None)
            print(f"  and {more:,} more{where}")
