"""Print each input's law and range, as they were understood from a parameter file."""

import argparse

import numpy as np

from ..files import read_problem
from ..inputs.families import FAMILIES
from ..inputs.problem import check_problem
from ..results.wording import count

_TAIL = 0.005  # left out at an end that the law does not bound
_WORDS = {
    "unif": "uniform",
    "logunif": "log-uniform",
    "triang": "triangular, mode {mode:.10g}",
    "norm": "normal, mean {0:.10g}, deviation {1:.10g}",
    "truncnorm": "truncated normal, mean {2:.10g}, deviation {3:.10g}",
    "lognorm": "log-normal, its logarithm has mean {0:.10g}, deviation {1:.10g}",
    "weibull": "Weibull, shape {0:.10g}, scale {1:.10g}, location {2:.10g}",
}
_WIDEST = 60  # a longer cell shifts its own line only


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a parameter file: text, .xlsx or JSON")
    parser.add_argument("--encoding", help="of the file, if it is in a legacy code page")


def execute(args: argparse.Namespace) -> None:
    problem = check_problem(read_problem(args.file, encoding=args.encoding))
    space, grouped = problem.space, problem.factor_names != problem.names
    tails = space.transform(np.tile([[_TAIL], [1 - _TAIL]], space.n_columns), None)
    rows = [["name", *["group"] * grouped, "law", "range"]]
    for i, name in enumerate(problem.names):
        dist = problem.laws[problem.law_of[i]]
        values = (
            FAMILIES[dist].complete(problem.bounds[i, : max(3, *FAMILIES[dist].sizes)]).tolist()
        )
        lower, upper = values[:2]
        law = _WORDS[dist].format(*values, mode=lower + values[2] * (upper - lower))
        span = f"{lower:.10g} to {upper:.10g}"
        if not FAMILIES[dist].bounded:
            span = f"{tails[0, i]:.4g} to {tails[1, i]:.4g} ({1 - 2 * _TAIL:.0%} of its values)"
        elif lower == upper:
            law, span = "fixed", f"{lower:.10g}"
        rows.append([name, *[problem.factor_names[space.factor_of[i]]] * grouped, law, span])
    widths = [min(max(map(len, column)), _WIDEST) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    groups = f" in {count(space.n_factors, 'group')}" if grouped else ""
    print(f"{count(space.n_columns, 'input')}{groups}.")
