"""The inputs that decide whether a run fails."""

import numpy as np
import pytest

from salib_rpf import analyze, run, sample
from salib_rpf.backend.screening.failures import causes_in_sample

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")


def cube(p, bounds=(0.0, 1.0)):
    return {"num_vars": p, "names": [f"x{i}" for i in range(p)], "bounds": [list(bounds)] * p}


def said(Si):
    return " ".join(Si.warnings)


@pytest.mark.parametrize(
    ("p", "runs", "names"),
    [
        (2, lambda X: X[:, 0] * X[:, 1] ** 2 > 0.5, "x0, x1"),
        (6, lambda X: (X[:, 0] > 0.5) ^ (X[:, 1] > 0.5) | (X[:, 2] > 0.7), "x0, x1, x2"),
        (6, lambda X: (X[:, 0] > 0.5) ^ (X[:, 4] > 0.5), "x0, x4"),
    ],
)
@pytest.mark.usefixtures("polynomial_only")
def test_a_study_whose_inputs_decide_failure_never_converges(p, runs, names):
    def model(X):
        return np.where(runs(X), X[:, 0] * X[:, 1] ** 2, np.nan)

    Si = run(cube(p), model, on_failure="drop", max_runs=1200, tolerance=0.05, seed=3)
    assert Si.status == "budget spent"
    assert f"fails depends on {names}." in said(Si)


def test_a_study_with_chance_failures_converges():
    rng = np.random.default_rng(0)

    def model(X):
        return np.where(rng.random(len(X)) < 0.1, np.nan, X[:, 0] + X[:, 1])

    Si = run(cube(6), model, on_failure="drop", max_runs=3000, seed=3)
    assert Si.status == "converged"
    assert "depends on" not in said(Si)


def test_joint_causes_of_failure_in_a_sample():
    rng, none = np.random.default_rng(0), np.empty(0, dtype=int)
    X, factors = rng.random((1000, 20)), np.arange(20)
    parity = (X[:, [3, 9, 15]] > 0.5).sum(axis=1) % 2 == 0
    assert causes_in_sample(X, parity, factors, np.array([15, 1, 3, 9])).tolist() == [3, 9, 15]
    by_chance = (rng.random(1000) < rate for rate in (0.002, 0.02, 0.2, 0.5, 0.95))
    assert not any(len(causes_in_sample(X, failed, factors, none)) for failed in by_chance)


def test_joint_causes_of_failure_in_a_design():
    X = sample(cube(20), 64, n_subsets=12, seed=0)
    Y = np.where(
        (X[:, 3] > 0.5) & (X[:, 7] > 0.5) | (X[:, 3] < 0.5) & (X[:, 7] < 0.5), np.nan, X[:, 0]
    )
    assert "depends on x3, x7." in said(analyze(cube(20), X, Y, on_failure="drop"))
