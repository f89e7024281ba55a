"""The problem that a command's files state."""

import argparse
from pathlib import Path
from typing import Any

from ...files import read_problem
from ...files.dependence import with_dependence
from ...inputs.problem import Problem, check_problem


def add_dependence_options(parser: Any) -> None:
    parser.add_argument(
        "--rank-correlation",
        type=Path,
        metavar="FILE",
        help="Spearman's correlations: lines 'name, name, value', or a matrix under the names",
    )
    parser.add_argument(
        "--ensemble",
        type=Path,
        metavar="FILE",
        help="a table whose columns name inputs; a run takes one whole row",
    )


def problem_files(args: argparse.Namespace) -> tuple[Path | None, ...]:
    return args.paramfile, args.rank_correlation, args.ensemble


def states_problem(args: argparse.Namespace) -> bool:
    if any(getattr(args, name, None) is not None for name in ("paramfile", "ensemble")):
        return True
    if getattr(args, "rank_correlation", None) is not None:
        raise ValueError("--rank-correlation is part of the problem, so give it together with -p.")
    return False


def stated_problem(args: argparse.Namespace, sheet: Path | str | None) -> Problem:
    """Without a parameter ``sheet``, the inputs are the ensemble's columns."""
    problem = {} if sheet is None else read_problem(sheet, encoding=args.encoding)
    return check_problem(
        with_dependence(problem, args.rank_correlation, args.ensemble, args.encoding)
    )
