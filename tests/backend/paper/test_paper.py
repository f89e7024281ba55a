"""The paper's procedure, and the classical baseline."""

import numpy as np
import pytest
from sklearn.linear_model import Lasso

import salib_rpf
from salib_rpf import backend
from salib_rpf.backend.core.space import unit_cube
from salib_rpf.backend.paper.monod import monod_terms
from salib_rpf.models import analytic
from salib_rpf.models.reference import uniform_problem


def monod(y, z):
    mean = np.mean((y + z) / 2)
    return (np.mean(y * z) - mean**2) / (np.mean((y**2 + z**2) / 2) - mean**2)


def test_monod_terms_average_to_the_estimator():
    y, *others = np.random.default_rng(0).random((4, 50)).cumsum(axis=0)
    terms = monod_terms(y, np.transpose(others))
    assert terms.mean(axis=0) == pytest.approx([monod(y, z) for z in others])


@pytest.mark.parametrize(
    ("design", "n_pairs"), [("rademacher", 2000), ("bernoulli", 3000), ("expander", 3000)]
)
def test_the_first_experiment(analyse, covered, design, n_pairs):
    exact, inside = 0, []
    for seed in range(10):
        model = analytic.paper(100, seed)
        options = {"n_subsets": 30, "block_size": n_pairs, "points": "random", "design": design}
        estimate = analyse(model, n_pairs, seed, method="lasso", **options)
        exact += list(estimate.active) == list(np.argsort(-model.S1)[:3])
        inside += list(covered(model, estimate))
        assert estimate.total is None
        assert estimate.first_conf.max() < 0.05
    assert exact >= 9
    assert np.mean(inside) >= 0.85  # of only 30 intervals


@pytest.mark.parametrize("design", ["rademacher", "bernoulli"])
def test_a_given_penalty_is_scikit_learns_alpha(design):
    model = analytic.paper(60, 1)
    plan = backend.make_design(60, 200, n_subsets=25, design=design, block_size=200, seed=1)
    X = backend.design_rows(plan, unit_cube(60))
    Y = model.evaluate(X).reshape(200, -1)
    E, phi = np.array([monod(Y[:, 0], z) for z in Y.T[1:]]), plan.subsets(0) * 1.0
    if design == "rademacher":
        E, phi = E[::2] - E[1::2], 2 * phi - 1
    expected = Lasso(0.01, fit_intercept=False, tol=1e-12, max_iter=10**5).fit(phi, E).coef_

    options = {"method": "lasso", "penalty": 0.01, "threshold": 0.02}
    (estimate,) = backend.analyze(X, Y.ravel(), names=model.problem["names"], **options)
    path = estimate.path
    at_penalty = [np.interp(-0.01, -path.penalties, row) for row in path.coefficients]
    assert at_penalty == pytest.approx(expected[path.factors], abs=1e-6)
    assert set(estimate.active) == set(np.flatnonzero(expected > 0.02))
    assert (path.penalty, path.threshold) == (0.01, 0.02)


@pytest.mark.parametrize("design", ["rademacher", "bernoulli"])
def test_the_linear_term_is_not_called_first_order_in_silence(analyse, covered, design):
    model = analytic.ishigami(100, 2)
    estimate = analyse(model, 1000, 2, method="lasso", design=design, block_size=1000)
    assert "interactions" in {caveat.code for caveat in estimate.caveats}
    assert estimate.interaction == pytest.approx(0.244, abs=0.08)
    assert (abs(estimate.first - model.S1) <= estimate.first_conf + 1e-12).all()


def test_the_classical_method_is_monods_estimator():
    model = analytic.ishigami(6, 3)
    X = backend.design_rows(backend.make_design(6, 500, design="classical", seed=3), unit_cube(6))
    Y = model.evaluate(2 * np.pi * X - np.pi)
    (estimate,) = backend.analyze(X, Y, names="abcdef", threshold=0)
    base, *frozen = Y.reshape(500, 7).T
    assert estimate.method == "classical"
    assert estimate.first == pytest.approx([max(monod(base, z), 0) for z in frozen])


@pytest.mark.parametrize(
    ("design", "options", "cause"),
    [
        ("bernoulli", {"method": "joint"}, "complement"),
        ("rademacher", {"method": "classical"}, "design='classical'"),
        ("rademacher", {"penalty": 0.1}, "method='lasso'"),
        ("rademacher", {"method": "lasso", "penalty": -1}, "penalty"),
        ("rademacher", {"conf_level": 95}, "conf_level"),
        ("rademacher", {"on_failure": "ignore"}, "'drop'"),
    ],
)
def test_options_that_do_not_fit_are_refused(design, options, cause):
    X = backend.design_rows(backend.make_design(5, 8, design=design, seed=0), unit_cube(5))
    with pytest.raises(ValueError, match=cause):
        backend.analyze(X, X[:, 0], names="abcde", **options)


@pytest.mark.parametrize("mu", [0.03, 0.97])
def test_an_input_in_all_subsets_or_none_is_not_ruled_out(mu):
    plan = backend.make_design(50, 512, n_subsets=80, design="bernoulli", mu=mu, seed=0)
    blind = np.flatnonzero(np.ptp(plan.subsets(0) * 1, axis=0) == 0)[0]
    X = backend.design_rows(plan, unit_cube(50))
    (estimate,) = backend.analyze(X, X[:, blind], names=[str(i) for i in range(50)])
    assert estimate.first[blind] + estimate.first_conf[blind] > 0.9
    assert "too-few-subsets" in {caveat.code for caveat in estimate.caveats}


@pytest.mark.parametrize("spoil", [np.flip, np.sort, lambda Y: np.roll(Y, -1)])
def test_classical_outputs_out_of_order_are_caught(spoil):
    X = backend.design_rows(backend.make_design(50, 128, design="classical", seed=0), unit_cube(50))
    Y = spoil(analytic.paper(50, 0).evaluate(X))
    (estimate,) = backend.analyze(X, Y, names=[str(i) for i in range(50)])
    assert "order of X" in estimate.caveats[0].message


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
def test_two_inputs_may_leave_the_path_together():
    problem = uniform_problem([f"x{i}" for i in range(1000)], 0, 1)
    # This seed's subsets give equal estimates, and so a tie between two knots.
    X = salib_rpf.sample(problem, 16, n_subsets=8, design="bernoulli", block_size=16, seed=934)
    Si = salib_rpf.analyze(problem, X, X[:, :3].sum(axis=1), method="lasso")
    assert (np.abs(Si["S1"] - (np.arange(1000) < 3) / 3) <= Si["S1_conf"]).all()
    assert any("Too few subsets" in message for message in Si.warnings)
