"""Runs that could pass for something else, and sizes that must be refused."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from SALib.analyze import sobol as sobol_analyzer
from SALib.sample import finite_diff, morris
from SALib.sample import sobol as sobol_sampler

from salib_rpf import Study, analyze, run, sample
from salib_rpf.backend.core.outputs import standardize
from salib_rpf.backend.screening.failures import causes_in_sample
from salib_rpf.study.state import State
from salib_rpf.study.storage import checkpoint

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
    share = said(Si).split("repeats were averaged. Noise makes up about ")[1].split("%")[0]
    assert float(share) == pytest.approx(100 * 0.01 / (0.01 + 5 / 12), rel=0.2)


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


def test_a_categorical_column():
    problem = cube(20)
    X = pd.DataFrame(sample(problem, 64, n_subsets=12, seed=0), columns=problem["names"])
    Y = (X.x3 > 0.5) + 3**0.5 * X.x5
    X["x3"] = pd.Categorical(np.where(X.x3 > 0.5, "steel", "wood"))
    np.testing.assert_allclose(analyze(problem, X, Y)["ST"][[3, 5]], 0.5, atol=0.03)


def test_limits_on_outputs_and_resamples():
    X = sample(cube(20), 8, seed=0)
    with pytest.raises(ValueError, match="1,000,000 outputs; the limit is 100,000"):
        analyze(cube(20), X, np.broadcast_to(np.float32(1), (len(X), 10**6)))
    with pytest.raises(ValueError, match="1,000,000 outputs; the limit is 100,000"):
        run(cube(20), lambda X: np.broadcast_to(1.0, (len(X), 10**6)), seed=0)
    with pytest.raises(ValueError, match=r"resamples.*100,000"):
        analyze(cube(20), X, X[:, 0], num_resamples=10**9)


def test_a_large_batch_is_stored_in_pieces(path, monkeypatch):
    monkeypatch.setattr(checkpoint, "_PIECE_VALUES", 8)
    with Study(cube(3), checkpoint=path, seed=0) as study:
        batch = study.ask(10)
        study.tell(batch, batch.X)
    with closing(sqlite3.connect(path)) as file:
        assert file.execute("SELECT count(*) FROM batches").fetchone() == (5,)
    np.testing.assert_array_equal(State.load(path, read_only=True).store.values[:10], batch.X)
