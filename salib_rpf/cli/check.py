"""Print each input's law and range, as they were understood from a parameter file."""

import argparse

import numpy as np

from ..inputs.description import laws_and_ranges
from ..results.wording import count
from .common.problems import add_dependence_options, stated_problem

_WIDEST = 60  # a longer cell shifts its own line only


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a parameter file: text, .xlsx or JSON")
    parser.add_argument("--encoding", help="of the file, if it is in a legacy code page")
    add_dependence_options(parser)


def execute(args: argparse.Namespace) -> None:
    problem = stated_problem(args, args.file)
    space, grouped = problem.space, problem.factor_names != problem.names
    described = laws_and_ranges(problem, np.arange(space.n_columns))
    rows = [["name", *["group"] * grouped, "law", "range"]]
    for i, name in enumerate(problem.names):
        law, span = described[i]
        rows.append([name, *[problem.factor_names[space.factor_of[i]]] * grouped, law, span])
    widths = [min(max(map(len, column)), _WIDEST) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    groups = f" in {count(space.n_factors, 'group')}" if grouped else ""
    print(f"{count(space.n_columns, 'input')}{groups}.")
