"""Outputs that vary by rounding alone, or are too many."""

import numpy as np
import pytest

from salib_rpf import analyze, run, sample
from salib_rpf.backend.core.outputs import standardize

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")


def cube(p, bounds=(0.0, 1.0)):
    return {"num_vars": p, "names": [f"x{i}" for i in range(p)], "bounds": [list(bounds)] * p}


@pytest.mark.parametrize(
    "model",
    [
        lambda X: (X[:, 0] * X[:, 1] + 0.1) - X[:, 0] * X[:, 1],
        lambda X: np.sin(X[:, 0]) ** 2 + np.cos(X[:, 0]) ** 2 - 1,
        lambda X: (X / 3).sum(axis=1) - X.sum(axis=1) / 3,
    ],
)
def test_an_output_that_varies_by_rounding_alone(model):
    problem = cube(20, (1, 100))
    X = sample(problem, 16, seed=0)
    with pytest.raises(ValueError, match="rounding only"):
        analyze(problem, X, model(X))
    with pytest.raises(ValueError, match="rounding only"):
        run(problem, model, max_runs=200, seed=0)


def test_small_variation_is_not_rounding():
    x = np.random.default_rng(0).random(500)
    real = [
        1e-30 * x,
        1 + 1e-11 * x,
        1e12 + x,
        1e10 + (x > 0.5),
        1e-9 * (x > 0.5),
        1 + 1e-9 * (x > 0.5),
    ]
    assert all(standardize(y)[1] > 0 for y in real)


def test_limits_on_outputs_and_resamples():
    X = sample(cube(20), 8, seed=0)
    with pytest.raises(ValueError, match="1,000,000 outputs; the limit is 100,000"):
        analyze(cube(20), X, np.broadcast_to(np.float32(1), (len(X), 10**6)))
    with pytest.raises(ValueError, match="1,000,000 outputs; the limit is 100,000"):
        run(cube(20), lambda X: np.broadcast_to(1.0, (len(X), 10**6)), seed=0)
    with pytest.raises(ValueError, match=r"resamples.*100,000"):
        analyze(cube(20), X, X[:, 0], num_resamples=10**9)
