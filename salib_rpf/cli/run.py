"""Run an adaptive study of a Python model, or of a program."""

import argparse
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ..backend import issue_warnings
from ..files.text import printable
from ..results.result import Result
from ..simulator import Command
from ..study.driver import drive
from ..study.engines.execution import Execution
from ..study.engines.pools import EngineError
from ..study.progress import showing
from ..study.state import State
from .common.destination import check_destination
from .common.loading import load_model
from .common.problems import problem_files, states_problem
from .common.scheduler import connected
from .common.simulator import add_command_options, command_of
from .common.studies import add_study_options, list_failures, open_study, problem_of

_WRITERS = {".csv": Result.to_csv, ".json": Result.to_json, ".html": Result.to_html}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-m", "--model", help="module:function or file.py:function")
    parser.add_argument(
        "-c", "--checkpoint", type=Path, help="file that keeps every run, and resumes the study"
    )
    parser.add_argument("-o", "--output", type=Path, help="save the result: .csv, .json or .html")
    parser.add_argument("-j", "--n-jobs", type=int, default=1, help="processes; -1 for all CPUs")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on Dask: tcp://host:8786, or a scheduler file"
    )
    parser.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="end a run that takes longer, as failed"
    )
    parser.add_argument(
        "--retries", type=int, default=0, metavar="N", help="further tries of a failed run"
    )
    parser.add_argument("--batch-size", type=int, help="most rows in a batch (default: by time)")
    parser.add_argument(
        "--vectorized",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="whether the model takes a table of rows, or one row",
    )
    parser.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: on a terminal)",
    )
    add_command_options(parser)
    add_study_options(parser)


def execute(args: argparse.Namespace) -> None:
    if (args.model is None) == (args.command is None):
        raise ValueError(f"Give either --model or --command.{_stored_command(args)}")
    if args.output is not None:
        templates = (Path(source) for source, _ in args.templates or ())
        inputs = (
            args.checkpoint,
            *problem_files(args),
            *args.initial,
            *templates,
            *(args.files or ()),
        )
        check_destination(args.output, *inputs, suffixes=list(_WRITERS))
    model = command_of(args) or load_model(args.model)
    if isinstance(model, Command) and args.dry_run:
        model.dry_run(problem_of(args), timeout=args.timeout)
        return
    progress = "auto" if args.progress is None else args.progress
    options = args.batch_size, progress, args.timeout, args.retries
    how = Execution(model, args.vectorized, args.n_jobs, None, *options, portable=True)
    problem = problem_of(args) if isinstance(model, Command) or states_problem(args) else None
    how = how if problem is None else how.bound(problem)  # Before a checkpoint is made.
    with (
        showing(progress),
        connected(args.scheduler) as client,
        closing(open_study(args, problem)) as state,
    ):
        try:
            drive(state, replace(how, executor=client))
        except EngineError as error:
            raise OSError(error) from error
        result = state.result(predicting=False)
    print(result)
    list_failures(state)
    issue_warnings(result.estimates, result.outputs)
    if args.output is not None:
        _WRITERS[args.output.suffix.lower()](result, args.output)


def _stored_command(args: argparse.Namespace) -> str:
    """A checkpoint may come from anyone, so its command is shown and never run."""
    if args.model or args.checkpoint is None or not args.checkpoint.is_file():
        return ""
    if (stored := State.load(args.checkpoint, read_only=True).notes.command) is None:
        return ""
    return f" A stored command is never run unasked. It was: {printable(stored['command'])}"
