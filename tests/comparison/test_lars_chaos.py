import numpy as np
import pytest
from scipy import stats

from salib_rpf import compare
from salib_rpf.comparison import lars_chaos
from salib_rpf.comparison.lars_chaos import openturns_chaos
from salib_rpf.models.reference import uniform_problem

ot = pytest.importorskip("openturns")


def outcome(problem, model, max_runs=200):
    return compare(problem, model, methods=["openturns"], max_runs=max_runs, seed=0)["openturns"]


def test_its_indices_are_those_that_openturns_gives(monkeypatch):
    fits, best = [], lars_chaos._Fitter.best
    monkeypatch.setattr(lars_chaos._Fitter, "best", lambda *a: fits.append(best(*a)) or fits[0])
    X = np.random.default_rng(0).uniform(-1, 1, (80, 3))
    found = openturns_chaos(X, np.abs(X[:, 0]) + X[:, 1] * np.exp(X[:, 2]))
    own = ot.FunctionalChaosSobolIndices(fits[0].result)
    assert found["S1"] == pytest.approx([own.getSobolIndex(i) for i in range(3)])
    assert found["ST"] == pytest.approx([own.getSobolTotalIndex(i) for i in range(3)])


def test_it_joins_inputs_that_different_batches_found():
    problem = uniform_problem([f"x{i}" for i in range(90)], -1, 1)
    found = outcome(problem, lambda X: X[:, 7] + X[:, 80] + 3**0.5 * X[:, 7] * X[:, 80]).indices
    assert np.flatnonzero(found["ST"] > 1e-4).tolist() == [7, 80]
    assert found["S1"][[7, 80]] == pytest.approx([1 / 3] * 2, abs=1e-4)
    assert found["ST"][[7, 80]] == pytest.approx([2 / 3] * 2, abs=1e-4)


def test_groups_and_normal_and_fixed_inputs_leave_the_users_settings_alone():
    problem = {
        "names": list("pqrs"),
        "groups": list("aabc"),
        "dists": [stats.norm(), stats.norm(), stats.uniform(0, 12**0.5), stats.randint(3, 4)],
    }
    key = "LeastSquaresMetaModelSelection-MaximumErrorFactor"
    before = ot.ResourceMap.Get(key)
    found = outcome(problem, lambda X: X[:, 0] * (1 + X[:, 1]) + X[:, 2] + X[:, 3])
    assert found.indices["S1"] == pytest.approx([2 / 3, 1 / 3, 0], abs=1e-4)
    assert np.isnan(found.interval("S1")).all()
    assert ot.ResourceMap.Get(key) == before


@pytest.mark.parametrize(("n_inputs", "degree"), [(1, 6), (3, 12), (9, 8), (20, 4)])
def test_a_basis_ends_with_its_degree(n_inputs, degree):
    order = ot.HyperbolicAnisotropicEnumerateFunction(n_inputs, lars_chaos._NORM)
    size = lars_chaos._n_terms(n_inputs, degree)
    last, following = (np.linalg.norm(order(k), lars_chaos._NORM) for k in (size - 1, size))
    assert last <= degree + 1e-9 < following


def test_it_is_refused_before_any_run_with_the_cause(monkeypatch):
    problem = uniform_problem([f"x{i}" for i in range(30_000)], 0, 1)
    assert "too long on 1,000 runs of 30,000 inputs" in outcome(problem, pytest.fail, 1000).reason
    monkeypatch.setattr("salib_rpf.backend.core.limits.available_memory", lambda: 10**8)
    assert "memory" in outcome(problem, pytest.fail, 100).reason
    monkeypatch.setattr(lars_chaos, "find_spec", lambda name: None)
    assert "not installed" in outcome(problem, pytest.fail).reason
