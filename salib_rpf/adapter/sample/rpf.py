"""Randomized pick-freeze designs: ``SALib.sample.rpf`` and ``salib sample rpf``."""

# Absolute imports, because this module is loaded as a part of SALib.
import argparse
from pathlib import Path

from SALib.sample import common_args

from salib_rpf.cli.common.console import one_line_reports, one_line_usage
from salib_rpf.cli.common.destination import check_destination
from salib_rpf.files import read_problem, write_table
from salib_rpf.inputs.problem import check_problem
from salib_rpf.sampling import sample

__all__ = ["cli_action", "cli_parse", "sample"]

_OPTIONS = {
    "n_subsets": (int, "subsets for each base pair (default: from the inputs and --sparsity)"),
    "sparsity": (int, "how many inputs are expected to matter"),
    "design": (str, "rademacher (default), bernoulli, expander, classical, or a plugin's"),
    "mu": (float, "the share of inputs in a Bernoulli subset"),
    "degree": (int, "how many expander subsets hold each input"),
    "block_size": (int, "base pairs that share one draw of subsets"),
    "points": (str, "supercube (default) or random"),
}


def cli_parse(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    """Add this method's options to SALib's own."""
    one_line_usage(parser, "salib sample rpf")
    for name, (kind, meaning) in _OPTIONS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=kind, help=meaning)
    parser.add_argument("--encoding", help="the parameter file's code page, if it is not Unicode")
    parser.add_argument("--header", action="store_true", help="name the inputs, and any levels")
    inert = "as for sobol; does nothing"
    parser.add_argument("--max-order", type=int, choices=[1, 2], default=2, help=inert)
    parser.add_argument("--scramble", type=int, help=inert)
    parser.add_argument("--skip-values", type=int, help=inert)
    # SALib's nine digits would merge the values of an input with narrow bounds.
    parser.set_defaults(precision=None, delimiter=None)
    parser.epilog = "-n counts base pairs. The suffix of -o chooses .npy, .csv or spaced text."
    return parser


def cli_action(args: argparse.Namespace) -> None:
    """Write the design, one run a row."""
    with one_line_reports("salib sample rpf"):
        check_destination(Path(args.output), Path(args.paramfile))
        if args.header and Path(args.output).suffix.lower() == ".npy":
            raise ValueError("A .npy file has no header: leave --header out, or write a .csv file.")
        problem = read_problem(args.paramfile, encoding=args.encoding)
        options = {name: getattr(args, name) for name in _OPTIONS}
        given = {name: value for name, value in options.items() if value is not None}
        X = sample(problem, args.samples, seed=args.seed, **given)
        header = problem["names"] if args.header else None
        # Without a header the file is SALib's, which holds numbers alone.
        levels = check_problem(problem).levels if args.header else None
        write_table(
            args.output,
            X,
            header=header,
            levels=levels,
            delimiter=args.delimiter,
            precision=args.precision,
        )


if __name__ == "__main__":
    common_args.run_cli(cli_parse, cli_action)
