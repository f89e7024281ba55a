"""This package's methods, each sized to a budget."""

import warnings
from collections.abc import Callable
from typing import Any

from .. import backend
from ..backend.core.arrays import Floats
from ..backend.designs.design import DEFAULT_BLOCK_SIZE
from ..results.result import Result, make_result
from ..study import run as run_study
from .trial import Contest, MethodIndices, Trial, affordable, require_values

# The fewest pairs from whose spread an interval can be had.
LEAST_PAIRS = 8


def study(contest: Contest) -> Trial:
    """An adaptive study that spends the whole budget."""
    affordable(contest, 1, backend.MINIMUM_RUNS)
    # The model gives the chosen output only.
    problem = {key: value for key, value in contest.source.items() if key != "outputs"}

    def run(model: Callable[[Floats], Floats]) -> MethodIndices:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", backend.RPFWarning)  # They are kept in the findings.
            result = run_study(
                problem,
                model,
                max_runs=contest.max_runs,
                tolerance=0,
                seed=contest.seed,
                progress=False,
            )
        return _findings(result)

    return Trial(contest.max_runs, run)


def design(contest: Contest) -> Trial:
    """The default design, with as many whole blocks as fit."""
    n_pairs = DEFAULT_BLOCK_SIZE * affordable(
        contest, DEFAULT_BLOCK_SIZE * _runs_per_pair(contest), 1
    )
    return _single_design(contest, n_pairs, DEFAULT_BLOCK_SIZE, "auto")


def paper(contest: Contest) -> Trial:
    """The paper's procedure: one set of Rademacher subsets, random points and the Lasso."""
    n_pairs = affordable(contest, _runs_per_pair(contest), LEAST_PAIRS)
    return _single_design(
        contest, n_pairs, LEAST_PAIRS, "lasso", block_size=n_pairs, points="random"
    )


def classical(contest: Contest) -> Trial:
    """Pick-freeze on one input at a time."""
    n_pairs = affordable(contest, contest.problem.space.n_factors + 1, LEAST_PAIRS)
    return _single_design(
        contest, n_pairs, LEAST_PAIRS, "auto", design="classical", points="random"
    )


def _runs_per_pair(contest: Contest) -> int:
    return backend.make_design(
        contest.problem.space.n_factors, DEFAULT_BLOCK_SIZE, seed=0
    ).runs_per_pair


def _single_design(
    contest: Contest, n_pairs: int, least: int, method: str, **options: Any
) -> Trial:
    problem, space = contest.problem, contest.problem.space
    plan = backend.make_design(space.n_factors, n_pairs, seed=contest.seed, **options)
    require_values(plan.n_runs * space.n_columns, least * plan.runs_per_pair)

    def run(model: Callable[[Floats], Floats]) -> MethodIndices:
        X = backend.design_rows(plan, space)
        estimates = backend.analyze(
            X,
            model(X),
            names=problem.factor_names,
            space=space,
            n_pairs=n_pairs,
            method=method,
            seed=contest.seed,
        )
        return _findings(make_result(estimates, problem, outputs=None, settings={}))

    return Trial(plan.n_runs, run)


def _findings(result: Result) -> MethodIndices:
    return MethodIndices(
        {key: value for key, value in result.items() if key != "names"},
        result.warnings,
        {key: result.interval(key) for key in ("S1", "ST") if key in result},
    )
