"""Indices from a design or a given sample: ``SALib.analyze.rpf`` and ``salib analyze rpf``."""

# Absolute imports, because this module is loaded as a part of SALib.
import argparse

from SALib.analyze import common_args

from salib_rpf.analysis import analyze
from salib_rpf.cli.common.console import one_line_reports, one_line_usage
from salib_rpf.files import read_problem
from salib_rpf.inputs.problem import check_problem
from salib_rpf.labelled import open_runs, read_runs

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
    add("--event", metavar="TEST", help="analyse this event of the output, such as '<0'")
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
        checked = check_problem(problem)
        column = None if args.column is None else str(args.column)
        tables = open_runs(
            args.model_input_file,
            args.model_output_file,
            checked,
            outputs=[] if column is None else [column],
            encoding=args.encoding,
            delimiter=args.delimiter,
        )
        runs = read_runs(*tables, checked, single=True, column=column)
        analyze(
            problem,
            runs.X,
            runs.outputs.values[:, 0],
            method=args.method,
            penalty=args.penalty,
            threshold=args.threshold,
            conf_level=args.conf_level,
            on_failure=args.on_failure,
            num_resamples=args.resamples,
            print_to_console=True,
            seed=args.seed,
            event=args.event,
        )


if __name__ == "__main__":
    common_args.run_cli(cli_parse, cli_action)
