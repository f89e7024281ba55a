"""Indices from a pick-freeze design: ``SALib.analyze.rpf`` and ``salib analyze rpf``."""

# Absolute imports, because this module is loaded as a part of SALib.
import argparse

import numpy as np

from salib_rpf.analysis import analyze
from salib_rpf.backend.core.arrays import Floats
from salib_rpf.cli.console import one_line_reports, one_line_usage
from salib_rpf.files import Table, read_problem, read_table
from salib_rpf.files.echo import repeats_inputs

__all__ = ["analyze", "cli_action", "cli_parse"]


def cli_parse(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    """Add this method's options to SALib's own."""
    one_line_usage(parser, "salib analyze rpf")
    add = parser.add_argument
    add("-X", "--model-input-file", required=True, help="the design that was run")
    add("--method", default="auto", help="auto (default), joint, lasso, classical, or a plugin's")
    add("--penalty", type=float, help="the Lasso's penalty (default: from the data)")
    add("--threshold", type=float, help="the smallest index kept (default: from the data)")
    add("--conf-level", type=float, default=0.95, help="the intervals' level (default: 0.95)")
    add("--on-failure", choices=["raise", "drop"], default="raise", help="for NaN or inf outputs")
    add("-r", "--resamples", type=int, help="bootstrap the intervals with this many resamples")
    add("--encoding", help="the files' code page, if they are not Unicode")
    parser.set_defaults(delimiter=None)
    return parser


def cli_action(args: argparse.Namespace) -> None:
    """Print the largest indices of one output."""
    with one_line_reports("salib analyze rpf"):
        problem = read_problem(args.paramfile, encoding=args.encoding)
        outputs = read_table(
            args.model_output_file, encoding=args.encoding, delimiter=args.delimiter
        )
        design = read_table(args.model_input_file, encoding=args.encoding)
        X = _in_problem_order(design, problem["names"])
        Y = _output(args.model_output_file, outputs, args.column)
        _refuse_echo(args.model_output_file, outputs.values, args.column, X)
        analyze(
            problem,
            X,
            Y,
            method=args.method,
            penalty=args.penalty,
            threshold=args.threshold,
            conf_level=args.conf_level,
            on_failure=args.on_failure,
            num_resamples=args.resamples,
            print_to_console=True,
            seed=args.seed,
        )


def _output(path: str, table: Table, column: int) -> Floats:
    n_columns = table.values.shape[1]
    if not -n_columns <= column < n_columns:
        raise ValueError(f"{path} has columns 0 to {n_columns - 1}, so there is no column {column}")
    Y = table.values[:, column]
    if n_columns > 1 and np.array_equal(np.sort(Y), Y.min() + np.arange(len(Y))):
        raise ValueError(f"{path}: column {column} numbers the runs; choose the output with -c")
    return Y


def _refuse_echo(path: str, values: Floats, column: int, X: Floats) -> None:
    """Many programs print the inputs beside the outputs, and an input would rank itself first."""
    n_inputs, n_columns = X.shape[1], values.shape[1]
    if len(values) != len(X) or n_columns < max(n_inputs, 2):
        return
    column %= n_columns
    for start in {0, 1, n_columns - n_inputs}:
        block, k = values[:, start : start + n_inputs], column - start
        inside = 0 <= k < n_inputs == block.shape[1]
        # The column is also asked alone, since a block may pass on the strength of the others.
        if (
            inside
            and repeats_inputs(block, lambda rows: X[rows])
            and repeats_inputs(block[:, k], X[:, k].take)
        ):
            raise ValueError(
                f"{path}: columns {start} to {start + n_inputs - 1} repeat the inputs, so column "
                f"{column} is no output; choose one with -c"
            )


def _in_problem_order(design: Table, names: list[str]) -> Floats:
    """A header that names every input decides which column is which."""
    position = {name: i for i, name in enumerate(design.header or ())}
    if design.header == tuple(names) or not all(name in position for name in names):
        return design.values
    return design.values.take([position[name] for name in names], axis=1)
