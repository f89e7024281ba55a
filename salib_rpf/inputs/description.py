"""Each input's law and range, in words."""

import numpy as np
from scipy import special

from ..backend.core.arrays import Floats, Ints
from .ensemble import EnsembleColumn
from .families import FAMILIES
from .problem import Problem

_TAIL = 0.005  # left out at an end that the law does not bound
_PARTNERS = 3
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
    "seed": "the model's seed",
    "bernoulli": "yes/no, 1 with probability {2:.10g}",
    "beta": "beta, alpha {2:.10g}, beta {3:.10g}",
    "pert": "PERT, mode {2:.10g}",
    "gamma": "gamma, shape {0:.10g}, scale {1:.10g}, location {2:.10g}",
    "gumbel": "Gumbel of maxima, location {0:.10g}, scale {1:.10g}",
    "exponential": "exponential, scale {0:.10g}, location {1:.10g}",
}


def laws_and_ranges(problem: Problem, columns: Ints) -> list[tuple[str, str]]:
    space = problem.space
    whole = np.sort(space.columns_of(np.unique(space.factor_of[columns])))
    tails = space.marginals(np.tile([[_TAIL], [1 - _TAIL]], len(whole)), whole)
    tails = tails[:, np.searchsorted(whole, columns)]
    partners = _partners(problem, columns)
    described = (
        _described(problem, i, ends) for i, ends in zip(columns.tolist(), tails.T, strict=True)
    )
    return [
        (law + partners.get(i, ""), span)
        for i, (law, span) in zip(columns.tolist(), described, strict=True)
    ]


def _partners(problem: Problem, columns: Ints) -> dict[int, str]:
    """For those that have rank correlations, the strongest in words."""
    if not (stated := problem.correlations):
        return {}
    pairs, values = np.vstack([stated.pairs, stated.pairs[:, ::-1]]), np.tile(stated.values, 2)
    order = np.lexsort((-np.abs(values), pairs[:, 0]))
    starts, ends = (np.searchsorted(pairs[order, 0], columns, side) for side in ("left", "right"))
    words = {}
    for column, start, end in zip(columns.tolist(), starts, ends, strict=True):
        shown = order[start:end][:_PARTNERS]
        if listed := [f"{values[k]:.3g} with {problem.names[pairs[k, 1]]}" for k in shown]:
            more = f" and {end - start - _PARTNERS:,} more" if end - start > _PARTNERS else ""
            words[column] = f"; rank correlation {', '.join(listed)}{more}"
    return words


def _described(problem: Problem, column: int, tails: Floats) -> tuple[str, str]:
    """An input's law and its range."""
    if levels := problem.levels.get(column):
        shown = [name if levels.numeric else f"{name} = {i}" for i, name in enumerate(levels.names)]
        if len(set(levels.weights)) == 1:
            return "levels, equally likely", ", ".join(shown)
        shares = np.divide(levels.weights, sum(levels.weights))
        return "levels", ", ".join(map("{} ({:.4g}%)".format, shown, 100 * shares))
    dist = problem.laws[problem.law_of[column]]
    if isinstance(dist, EnsembleColumn):
        rows = dist.values
        return f"the ensemble's {len(rows):,} rows", f"{rows.min():.10g} to {rows.max():.10g}"
    if not isinstance(dist, str):
        return _of_object(problem, column, tails)
    family = FAMILIES[dist]
    values = family.complete(problem.bounds[column, : max(family.sizes)]).tolist()
    lower, upper = values[:2]
    law = _WORDS[dist].format(*values, mode=lower + values[-1] * (upper - lower))
    if not family.bounded:
        return law, _most(tails)
    return ("fixed", f"{lower:.10g}") if lower == upper else (law, f"{lower:.10g} to {upper:.10g}")


def _of_object(problem: Problem, column: int, tails: Floats) -> tuple[str, str]:
    from .scipy_laws import describe  # SciPy's laws are slow to import.

    which = problem.law_of[column]
    facts = describe(problem.laws[which])
    if "cov" in facts:
        k = int(np.count_nonzero(problem.law_of[:column] == which))
        mean, deviation = facts["mean"][k], facts["cov"][k][k] ** 0.5
        law = "jointly " + _WORDS["norm"].format(mean, deviation)
        return law, _most(mean + deviation * special.ndtri([_TAIL, 1 - _TAIL]))
    if "values" in facts:
        values = facts["values"]
        return f"{len(values):,} values", f"{min(values):.10g} to {max(values):.10g}"
    law = "a law of your own"
    if "scipy" in facts:
        numbers = ", ".join(f"{float(value):.10g}" for value in facts["parameters"])
        law = f"scipy.stats.{facts['scipy']}({numbers})"
    return law, _most(tails)


def _most(tails: Floats) -> str:
    return f"{tails[0]:.4g} to {tails[1]:.4g} ({1 - 2 * _TAIL:.0%} of its values)"
