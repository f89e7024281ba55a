import numpy as np
import pytest
from scipy import stats

from salib_rpf import compare
from salib_rpf.comparison.chaos import sparse_chaos


def chaos(problem, model):
    return compare(problem, model, methods=["chaos"], max_runs=400, seed=0)


def test_it_finds_a_product_among_many_inputs():
    X = np.random.default_rng(0).uniform(-1, 1, (400, 300))
    found = sparse_chaos(X, X[:, 7] + 3**0.5 * X[:, 7] * X[:, 200])
    assert np.flatnonzero(found["ST"] > 0.01).tolist() == [7, 200]
    np.testing.assert_allclose(found["S1"][[7, 200]], [0.5, 0], atol=0.06)
    np.testing.assert_allclose(found["ST"][[7, 200]], [1, 0.5], atol=0.06)


def test_one_input_is_enough():
    X = np.random.default_rng(0).random((60, 1))
    assert sparse_chaos(X, np.exp(X[:, 0]))["S1"] == pytest.approx(1, abs=0.01)


def test_groups_and_fixed_and_discrete_inputs():
    problem = {
        "names": list("pqrs"),
        "groups": list("aabc"),
        "dists": [stats.norm(), stats.norm(), stats.bernoulli(0.5), stats.randint(3, 4)],
    }
    result = chaos(problem, lambda X: X[:, 0] * (1 + X[:, 1]) + 2 * X[:, 2] + X[:, 3])
    for index in result["chaos"].indices.values():
        np.testing.assert_allclose(index, [2 / 3, 1 / 3, 0], atol=0.03)
    assert "[" not in str(result)
    result.plot()


def test_a_dependent_block_is_skipped():
    block = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]])
    problem = {"names": ["a", "b"], "groups": ["g", "g"], "dists": [block, block]}
    assert "independent" in chaos(problem, pytest.fail)["chaos"].reason
