"""This package's methods, each sized to a budget."""

import warnings
from collections.abc import Callable
from typing import Any

from .. import backend
from ..backend.arrays import Floats
from ..backend.design import DEFAULT_BLOCK_SIZE
from ..result import Result, make_result
from ..study import run as run_study
from .trial import Findings, Task, Trial, affordable, require_values

# The fewest pairs from whose spread an interval can be had.
LEAST_PAIRS = 8


def study(task: Task) -> Trial:
    """An adaptive study that spends the whole budget."""
    affordable(task, 1, backend.minimum_runs(task.problem.space.n_factors))
    # The model gives the chosen output only.
    problem = {key: value for key, value in task.source.items() if key != "outputs"}

    def run(model: Callable[[Floats], Floats]) -> Findings:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", backend.RPFWarning)  # They are kept in the findings.
            result = run_study(
                problem, model, max_runs=task.max_runs, tolerance=0, seed=task.seed, progress=False
            )
        return _findings(result)

    return Trial(task.max_runs, run)


def design(task: Task) -> Trial:
    """The default design, with as many whole blocks as fit."""
    n_pairs = DEFAULT_BLOCK_SIZE * affordable(task, DEFAULT_BLOCK_SIZE * _runs_per_pair(task), 1)
    return _single_design(task, n_pairs, DEFAULT_BLOCK_SIZE, "auto")


def paper(task: Task) -> Trial:
    """The paper's procedure: one set of Rademacher subsets, random points and the Lasso."""
    n_pairs = affordable(task, _runs_per_pair(task), LEAST_PAIRS)
    return _single_design(task, n_pairs, LEAST_PAIRS, "lasso", block_size=n_pairs, points="random")


def classical(task: Task) -> Trial:
    """Pick-freeze on one input at a time."""
    n_pairs = affordable(task, task.problem.space.n_factors + 1, LEAST_PAIRS)
    return _single_design(task, n_pairs, LEAST_PAIRS, "auto", design="classical", points="random")


def _runs_per_pair(task: Task) -> int:
    return backend.make_design(
        task.problem.space.n_factors, DEFAULT_BLOCK_SIZE, seed=0
    ).runs_per_pair


def _single_design(task: Task, n_pairs: int, least: int, method: str, **options: Any) -> Trial:
    problem, space = task.problem, task.problem.space
    plan = backend.make_design(space.n_factors, n_pairs, seed=task.seed, **options)
    require_values(plan.n_runs * space.n_columns, least * plan.runs_per_pair)

    def run(model: Callable[[Floats], Floats]) -> Findings:
        X = backend.design_rows(plan, space)
        estimates = backend.analyze(
            X,
            model(X),
            names=problem.factor_names,
            factor_of=space.factor_of,
            fixed=space.fixed,
            n_pairs=n_pairs,
            method=method,
            seed=task.seed,
        )
        return _findings(make_result(estimates, problem, outputs=None, settings={}))

    return Trial(plan.n_runs, run)


def _findings(result: Result) -> Findings:
    return Findings(
        {key: value for key, value in result.items() if key != "names"}, result.warnings
    )
