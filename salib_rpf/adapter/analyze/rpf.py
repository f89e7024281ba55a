"""Indices from a design or a given sample: ``SALib.analyze.rpf`` and ``salib analyze rpf``."""

# Absolute imports, because this module is loaded as a part of SALib.
import argparse

from SALib.analyze import common_args

from salib_rpf.analysis import analyze
from salib_rpf.backend.core.arrays import Floats
from salib_rpf.cli.common.console import one_line_reports, one_line_usage
from salib_rpf.files import Table, read_problem, read_table
from salib_rpf.files.runs import in_problem_order, why_no_output

__all__ = ["analyze", "cli_action", "cli_parse"]

_INERT = "as for sobol; does nothing"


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
    add("--max-order", type=int, choices=[1, 2], default=2, help=_INERT)
    add("--parallel", action="store_true", help=_INERT)
    add("--processors", type=int, dest="n_processors", help=_INERT)
    if column := parser._option_string_actions.get("--column"):  # SALib's takes only a number
        column.type, column.help = str, "the output's heading, or its column counted from 0"
    parser.set_defaults(delimiter=None, column=None)
    return parser


def cli_action(args: argparse.Namespace) -> None:
    """Print the largest indices of one output."""
    with one_line_reports("salib analyze rpf"):
        problem = read_problem(args.paramfile, encoding=args.encoding)
        outputs = read_table(
            args.model_output_file, encoding=args.encoding, delimiter=args.delimiter, keep_text=True
        )
        design = read_table(args.model_input_file, encoding=args.encoding, keep_text=True)
        X = in_problem_order(design, problem["names"])
        Y = _output(args.model_output_file, outputs, args.column, X)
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


def _output(path: str, table: Table, name: str | None, X: Floats) -> Floats:
    if name is None:
        table, name = table.without_text(path), "0"
    try:
        column = table.column(str(name))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if reason := why_no_output(table.values, column, X):
        raise ValueError(f"{path}: {reason}; choose the output with -c")
    return table.values[:, column]


if __name__ == "__main__":
    common_args.run_cli(cli_parse, cli_action)
