"""Designs that are repeated, categorical, or another method's."""

import numpy as np
import pandas as pd
import pytest
from SALib.sample import finite_diff, morris
from SALib.sample import sobol as sobol_sampler

from salib_rpf import analyze, sample

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")


def cube(p, bounds=(0.0, 1.0)):
    return {"num_vars": p, "names": [f"x{i}" for i in range(p)], "bounds": [list(bounds)] * p}


def said(Si):
    return " ".join(Si.warnings)


@pytest.mark.parametrize(
    "repeat",
    [lambda X: X.repeat(2, axis=0), lambda X: X.repeat(5, axis=0), lambda X: np.tile(X, (3, 1))],
)
def test_repeated_rows_are_averaged_and_the_noise_reported(repeat):
    X = repeat(sample(cube(20), 32, n_subsets=12, seed=0))
    Y = X[:, 4] + 2 * X[:, 9] + np.random.default_rng(0).normal(0, 0.1, len(X))
    Si = analyze(cube(20), X, Y)
    assert (Si.method, Si.n_runs, Si.settings["N"]) == ("joint", len(X), 32)
    np.testing.assert_allclose(Si["S1"][[4, 9]], [0.2, 0.8], atol=0.04)
    assert "the repeats were averaged" in said(Si)
    assert Si.noise == pytest.approx(0.01 / (0.01 + 5 / 12), rel=0.2)


def test_a_design_that_repeats_rows_by_itself_is_not_averaged():
    problem = {**cube(5), "bounds": [[0, 1]] + [[2, 2]] * 4}
    X = sample(problem, 64, design="classical", seed=0)
    Si = analyze(problem, X, X[:, 0])
    assert (Si.settings["n_subsets"], Si["S1"][0]) == (5, pytest.approx(1))


@pytest.mark.parametrize("p", range(2, 9))
def test_salibs_designs_are_refused(p):
    designs = [sobol_sampler.sample(cube(p), 16, calc_second_order=s, seed=0) for s in (0, 1)]
    designs += [morris.sample(cube(p), 8, seed=0), finite_diff.sample(cube(p), 16, seed=0)]
    designs.append(morris.sample(cube(p), 10, num_levels=2, seed=0))
    for X in (*designs, designs[0].repeat(2, axis=0)):
        with pytest.raises(ValueError, match="not a pick-freeze design"):
            analyze(cube(p), X, X.sum(axis=1))


def test_a_categorical_column():
    problem = cube(20)
    X = pd.DataFrame(sample(problem, 64, n_subsets=12, seed=0), columns=problem["names"])
    Y = (X.x3 > 0.5) + 3**0.5 * X.x5
    X["x3"] = pd.Categorical(np.where(X.x3 > 0.5, "steel", "wood"))
    np.testing.assert_allclose(analyze(problem, X, Y)["ST"][[3, 5]], 0.5, atol=0.03)
