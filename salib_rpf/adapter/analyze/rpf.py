"""Indices from a design or a given sample: ``SALib.analyze.rpf`` and ``salib analyze rpf``."""

# Absolute imports, because this module is loaded as a part of SALib.
import argparse

from salib_rpf.analysis import analyze
from salib_rpf.backend.core.arrays import Floats
from salib_rpf.cli.console import one_line_reports, one_line_usage
from salib_rpf.files import read_problem, read_table
from salib_rpf.files.runs import in_problem_order, why_no_output

__all__ = ["analyze", "cli_action", "cli_parse"]


def cli_parse(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    """Add this method's options to SALib's own."""
    one_line_usage(parser, "salib analyze rpf")
    add = parser.add_argument
    add("-X", "--model-input-file", required=True, help="the design or sample that was run")
    add(
        "--method",
        default="auto",
        help="auto (default), joint, lasso, classical, a plugin's, or given for any plain sample",
    )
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
        X = in_problem_order(design, problem["names"])
        Y = _output(args.model_output_file, outputs.values, args.column, X)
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


def _output(path: str, values: Floats, column: int, X: Floats) -> Floats:
    n_columns = values.shape[1]
    if not -n_columns <= column < n_columns:
        raise ValueError(f"{path} has columns 0 to {n_columns - 1}, so there is no column {column}")
    if reason := why_no_output(values, column, X):
        raise ValueError(f"{path}: {reason}; choose the output with -c")
    return values[:, column]
