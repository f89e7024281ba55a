"""Print each input's law and range, as they were understood from a parameter file."""

import argparse

import numpy as np

from ..backend.core.arrays import Floats
from ..files import read_problem
from ..inputs.families import FAMILIES
from ..inputs.problem import Problem, check_problem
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
    "clipnorm": "normal, mean {2:.10g}, deviation {3:.10g}, clamped to the range",
    "integer": "whole numbers",
    "bernoulli": "yes/no, 1 with probability {2:.10g}",
    "beta": "beta, alpha {2:.10g}, beta {3:.10g}",
    "pert": "PERT, mode {2:.10g}",
    "gamma": "gamma, shape {0:.10g}, scale {1:.10g}, location {2:.10g}",
    "gumbel": "Gumbel of maxima, location {0:.10g}, scale {1:.10g}",
    "exponential": "exponential, scale {0:.10g}, location {1:.10g}",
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
        law, span = _described(problem, i, tails[:, i])
        rows.append([name, *[problem.factor_names[space.factor_of[i]]] * grouped, law, span])
    widths = [min(max(map(len, column)), _WIDEST) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    groups = f" in {count(space.n_factors, 'group')}" if grouped else ""
    print(f"{count(space.n_columns, 'input')}{groups}.")


def _described(problem: Problem, column: int, tails: Floats) -> tuple[str, str]:
    """An input's law and its range."""
    if levels := problem.levels.get(column):
        shown = [name if levels.numeric else f"{name} = {i}" for i, name in enumerate(levels.names)]
        if len(set(levels.weights)) == 1:
            return "levels, equally likely", ", ".join(shown)
        shares = np.divide(levels.weights, sum(levels.weights))
        return "levels", ", ".join(map("{} ({:.4g}%)".format, shown, 100 * shares))
    dist = problem.laws[problem.law_of[column]]
    family = FAMILIES[dist]
    values = family.complete(problem.bounds[column, : max(family.sizes)]).tolist()
    lower, upper = values[:2]
    law = _WORDS[dist].format(*values, mode=lower + values[-1] * (upper - lower))
    if not family.bounded:
        return law, f"{tails[0]:.4g} to {tails[1]:.4g} ({1 - 2 * _TAIL:.0%} of its values)"
    return ("fixed", f"{lower:.10g}") if lower == upper else (law, f"{lower:.10g} to {upper:.10g}")
