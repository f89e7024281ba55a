"""Say what an analysis will cost, beside Saltelli's method and classical pick-freeze."""

import argparse

from ..files import read_problem
from ..inputs.problem import check_problem
from ..planning import plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    size = parser.add_mutually_exclusive_group(required=True)
    size.add_argument("--inputs", type=int, metavar="P", help="the number of inputs")
    size.add_argument(
        "-p", "--paramfile", help="a parameter file, whose inputs or groups are counted"
    )
    parser.add_argument(
        "--sparsity", type=int, default=10, help="inputs expected to matter (default: 10)"
    )
    parser.add_argument(
        "--smallest-index",
        type=float,
        default=0.01,
        help="the smallest index of interest (default: 0.01)",
    )
    parser.add_argument("--encoding", help="of the parameter file, if it cannot be detected")


def execute(args: argparse.Namespace) -> None:
    p = args.inputs
    if p is None:
        if args.paramfile.isdigit():
            raise ValueError(
                f"-p names a parameter file; for a count, use --inputs {args.paramfile}"
            )
        p = check_problem(read_problem(args.paramfile, encoding=args.encoding)).space.n_factors
    print(plan(p, args.sparsity, args.smallest_index))
