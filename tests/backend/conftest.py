import numpy as np
import pytest

from salib_rpf import backend
from salib_rpf.inputs.problem import check_problem


@pytest.fixture
def analyse():
    """Run a reference model through one design, and return its estimate."""

    def run(model, n_pairs, seed, *, method="auto", solve=None, **options):
        problem = check_problem(model.problem)
        design = backend.make_design(problem.space.n_factors, n_pairs, seed=seed, **options)
        X = backend.design_rows(design, problem.space)
        Y = model.evaluate(X)
        return backend.analyze(X, Y, names=problem.factor_names, method=method, **(solve or {}))[0]

    return run


@pytest.fixture
def study():
    """Run a reference model through a planner, and return the planner."""

    def run(model, max_runs, seed, tolerance=0.0):
        problem = check_problem(model.problem)
        planner = backend.Planner(problem.space, seed, names=problem.factor_names)
        maker = backend.RowMaker(problem.space, seed)
        while (round_ := planner.propose(max_runs, tolerance)) is not None:
            Y = model.evaluate(maker.rows(round_, 0, round_.n_runs))
            planner.absorb(round_, np.reshape(Y, (round_.n_runs, -1)))
        return planner

    return run


@pytest.fixture
def covered():
    """Whether each interval of an index above 0.01 holds the reference."""

    def check(model, estimate):
        parts = [(estimate.first, estimate.first_conf, model.S1)]
        if estimate.total is not None:
            parts.append((estimate.total, estimate.total_conf, model.ST))
        return np.concatenate([(abs(e - true) <= conf)[true > 0.01] for e, conf, true in parts])

    return check
