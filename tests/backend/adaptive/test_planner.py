from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

from benchmarks import hard_models
from salib_rpf import backend
from salib_rpf.backend.core.space import unit_cube
from salib_rpf.inputs.problem import check_problem
from salib_rpf.models import ReferenceModel, analytic


@pytest.mark.parametrize("seed", range(3))
def test_ten_inputs_among_30000_in_1000_runs(study, seed):
    model = analytic.additive(30_000, seed)
    assert set(study(model, 1000, seed, 0.01).estimates()[0].active) == set(
        np.flatnonzero(model.ST)
    )


@pytest.mark.parametrize(
    "make",
    [
        analytic.g_function,
        partial(analytic.tail, exponent=2),
        hard_models.drawn,
        hard_models.yes_no,
        hard_models.noisy,
    ],
    ids=["g", "tail", "drawn", "yes/no", "noisy"],
)
def test_intervals_and_the_bound_hold_under_adaptive_stopping(study, covered, make):
    inside, held = [], 0
    for seed in range(12):
        model = make(150, seed)
        (estimate,) = study(model, 4000, seed, 0.01).estimates()
        inside += list(covered(model, estimate))
        held += np.delete(model.ST, estimate.active).max() <= estimate.missed
        assert ((estimate.first >= 0) & (estimate.first <= estimate.total)).all()
    assert np.mean(inside) >= 0.9
    assert held >= 11


def median_error(study, model, max_runs):
    estimates = [study(model, max_runs, seed).estimates()[0] for seed in range(5)]
    return np.median([abs(np.r_[e.first - model.S1, e.total - model.ST]).max() for e in estimates])


def test_any_order_and_any_frequency(study):
    assert median_error(study, hard_models.rough(20, 0), 10_000) < 0.07


def test_an_interaction_within_a_group_is_first_order(study):
    S1, ST = np.zeros((2, 10))
    S1[3], ST[[3, 1, 8]] = 0.5, 0.5
    model = ReferenceModel(
        "groups",
        {"bounds": [[-1, 1]] * 60, "groups": [f"g{i // 6}" for i in range(60)]},
        lambda X: np.sign(X[:, 18:24]).prod(axis=1) + 3 * X[:, 7] * X[:, 50],
        S1,
        ST,
    )
    assert median_error(study, model, 8000) < 0.05
    assert study(model, 8000, 0).estimates()[0].pairs.factors.tolist() == [[1, 8]]


def test_rest_is_measured(study):
    inside = 0
    for seed in range(10):
        model = analytic.tail(1000, seed, 1.3)
        (estimate,) = study(model, 3000, seed).estimates()
        low, high = estimate.rest_interval
        inside += low <= np.delete(model.ST, estimate.active).sum() <= high < low + 0.25
    assert inside >= 9


def test_it_stops_at_the_tolerance_and_no_sooner(study):
    model = analytic.g_function(200, 2)
    loose, tight, none = (study(model, 6000, 2, tolerance) for tolerance in (0.02, 0.002, 0))
    assert loose.n_runs < tight.n_runs <= none.n_runs == 6000
    (estimate,) = loose.estimates()
    assert loose.meets(0.02)
    assert max(estimate.first_conf.max(), estimate.total_conf.max()) < 0.02


@pytest.mark.parametrize("p", [1, 2, 3, 9, 40, 5000])
@pytest.mark.parametrize("extra", [0, 1, 77])
def test_the_smallest_budget_is_kept_to(study, p, extra):
    model = analytic.tail(p, 0, 4.0)
    budget = backend.MINIMUM_RUNS + extra
    planner = study(model, budget, 0)
    assert planner.n_runs == budget
    assert planner.estimates()[0].active[0] == model.ST.argmax()


def test_a_smaller_budget_is_refused():
    planner = backend.Planner(unit_cube(100), 0, names=range(100))
    with pytest.raises(ValueError, match=f"needs {backend.MINIMUM_RUNS}"):
        planner.propose(backend.MINIMUM_RUNS - 1, 0.01)


@pytest.mark.parametrize(
    "dist",
    [stats.uniform(2, 3), stats.norm(5, 2), stats.triang(0.2), stats.randint(0, 4), stats.cauchy()],
    ids=lambda dist: dist.dist.name,
)
def test_a_basis_is_orthonormal(dist):
    basis = basis_of(check_problem({"dists": [dist]}).space, 0)
    u = (np.arange(2**18) + 0.5) / 2**18
    table = np.vstack([np.ones_like(u), basis.evaluate(u, 3)])
    assert table @ table.T / len(u) == pytest.approx(np.eye(4), abs=5e-3)


@pytest.mark.parametrize("seed", range(12))
def test_combinations_that_never_ran_get_no_invented_interaction(study, seed):
    base = analytic.additive(100, seed, 3, 1.0)
    model = replace(
        base,
        problem={"dists": [stats.bernoulli(0.05)] * 100},
        evaluate=lambda X: X @ np.sqrt(base.S1),
    )
    (estimate,) = study(model, 10_000, seed, 0.01).estimates()
    assert estimate.total == pytest.approx(model.ST, abs=0.01)
    assert estimate.interaction < 0.01


def test_a_wave_too_fine_for_a_small_study_is_not_called_an_interaction(study):
    base = analytic.additive(100, 0, 2, 0.0)
    wave, slope = np.flatnonzero(base.ST)
    model = replace(base, evaluate=lambda X: np.sin(20 * np.pi * X[:, wave]) + 6**0.5 * X[:, slope])
    estimates = [study(model, 700, seed).estimates()[0] for seed in range(20)]
    assert sum(abs(e.first[wave] - 0.5) <= e.first_conf[wave] for e in estimates) >= 18


def test_a_vast_budget_is_only_a_ceiling(study):
    model = analytic.additive(600, 0, 70, 1.0)
    ample, vast = (study(model, max_runs, 0, 0.01) for max_runs in (100_000, 10**9))
    assert vast.meets(0.01)
    assert (vast.n_runs, vast.found) == (ample.n_runs, ample.found)
