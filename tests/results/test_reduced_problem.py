"""The reduced problem, in SALib's hands."""

import numpy as np
import pytest
from SALib.analyze import sobol as sobol_analyzer
from SALib.sample import sobol as sobol_sampler

from salib_rpf import run

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")


def cube(p, bounds=(0.0, 1.0)):
    return {"num_vars": p, "names": [f"x{i}" for i in range(p)], "bounds": [list(bounds)] * p}


@pytest.mark.parametrize(
    ("model", "names", "total"),
    [
        (lambda X: X[:, 0] + 2 * X[:, 1] + X[:, 2], ["x0", "x1"], [0.2, 0.8]),
        (lambda X: X[:, 0] + X[:, 2] + 2 * X[:, 4], ["x0", "x1", "x4"], [0.2, 0.8]),
    ],
)
def test_salib_analyses_the_reduced_problem_rightly(model, names, total):
    problem = cube(6) | {"groups": ["a", "a", "a", "b", "c", "d"]}
    problem["bounds"][2] = [3, 3]
    Si = run(problem, model, max_runs=200, seed=0)
    reduced = Si.reduced_problem()
    assert reduced["names"] == names
    Y = Si.reduced_model(model)(sobol_sampler.sample(reduced, 256, seed=0))
    np.testing.assert_allclose(sobol_analyzer.analyze(reduced, Y, seed=1)["ST"], total, atol=0.03)
