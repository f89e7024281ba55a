"""Run an adaptive study of a Python model."""

import argparse
from concurrent.futures import BrokenExecutor
from contextlib import closing
from pathlib import Path

from ..backend import issue_warnings
from ..results.result import Result
from ..study.driver import Execution, drive
from .destination import check_destination
from .loading import load_model
from .studies import add_study_options, open_study

_WRITERS = {".csv": Result.to_csv, ".json": Result.to_json, ".html": Result.to_html}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-m", "--model", required=True, help="module:function or file.py:function")
    parser.add_argument(
        "-c", "--checkpoint", type=Path, help="file that keeps every run, and resumes the study"
    )
    parser.add_argument("-o", "--output", type=Path, help="save the result: .csv, .json or .html")
    parser.add_argument("-j", "--n-jobs", type=int, default=1, help="processes; -1 for all CPUs")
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
    add_study_options(parser)


def execute(args: argparse.Namespace) -> None:
    if args.output is not None:
        inputs = args.checkpoint, args.paramfile, *args.initial
        check_destination(args.output, *inputs, suffixes=list(_WRITERS))
    progress = "auto" if args.progress is None else args.progress
    model = load_model(args.model)
    how = Execution(model, args.vectorized, args.n_jobs, None, args.batch_size, progress)
    with closing(open_study(args)) as state:
        try:
            drive(state, how)
        except BrokenExecutor as error:
            raise OSError(
                "A worker process died: the model crashed it, or memory ran out."
            ) from error
        result = state.result()
    print(result)
    issue_warnings(result.estimates, result.outputs)
    if args.output is not None:
        _WRITERS[args.output.suffix.lower()](result, args.output)
