import pytest
from SALib.sample import ff
from scipy import stats

import salib_rpf


def test_a_design_that_could_not_be_read_back_is_refused_before_it_is_run():
    problem = {"dists": [stats.bernoulli(0.5)] * 100}
    with pytest.raises(ValueError, match="too few values"):
        salib_rpf.sample(problem, 64, design="bernoulli", block_size=1, seed=0)


def test_a_fractional_factorial_is_not_taken_for_yes_no_inputs():
    problem = {"num_vars": 128, "names": [f"x{i}" for i in range(128)], "bounds": [[0, 1]] * 128}
    X = ff.sample(problem)
    with pytest.raises(ValueError, match="not a pick-freeze design"):
        salib_rpf.analyze(problem, X, X[:, 5] + X[:, 70])
