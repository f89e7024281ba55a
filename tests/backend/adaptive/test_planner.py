from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

from benchmarks.models import hard_models, traceless
from salib_rpf import backend
from salib_rpf.backend.core.space import unit_cube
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
@pytest.mark.slow
def test_intervals_and_the_bound_hold_under_adaptive_stopping(study, covered, make):
    inside, held = [], 0
    for seed in range(5):
        model = make(60, seed)
        (estimate,) = study(model, 900, seed, 0.01).estimates()
        inside += list(covered(model, estimate))
        held += np.delete(model.ST, estimate.active).max(initial=0) <= estimate.missed
        assert ((estimate.first >= 0) & (estimate.first <= estimate.total)).all()
    assert np.mean(inside) >= 0.9
    assert held == 5


def median_error(study, model, max_runs):
    estimates = [study(model, max_runs, seed).estimates()[0] for seed in range(3)]
    return np.median([abs(np.r_[e.first - model.S1, e.total - model.ST]).max() for e in estimates])


@pytest.mark.slow
def test_any_order_and_any_frequency(study):
    assert median_error(study, hard_models.rough(20, 0), 10_000) < 0.07


@pytest.mark.slow
@pytest.mark.usefixtures("polynomial_only")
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
    assert median_error(study, model, 4000) < 0.05
    assert study(model, 1000, 0).estimates()[0].pairs.factors.tolist() == [[1, 8]]


@pytest.mark.slow
def test_rest_is_measured(study):
    widths = []
    for seed in range(5):
        model = analytic.tail(400, seed, 1.3)
        (estimate,) = study(model, 800, seed).estimates()
        low, high = estimate.rest_interval
        assert low <= np.delete(model.ST, estimate.active).sum() <= high
        widths.append(high - low)
    assert np.median(widths) < 0.2


@pytest.mark.slow
def test_it_stops_at_the_tolerance_and_no_sooner(study):
    model = analytic.g_function(200, 2)
    loose, tight, none = (study(model, 2500, 2, tolerance) for tolerance in (0.02, 0.004, 0))
    assert loose.n_runs < tight.n_runs <= none.n_runs == 2500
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


@pytest.mark.slow
@pytest.mark.usefixtures("polynomial_only")
def test_a_wave_too_fine_for_a_small_study_is_not_called_an_interaction(study):
    base = analytic.additive(100, 0, 2, 0.0)
    wave, slope = np.flatnonzero(base.ST)
    model = replace(base, evaluate=lambda X: np.sin(20 * np.pi * X[:, wave]) + 6**0.5 * X[:, slope])
    estimates = [study(model, 700, seed).estimates()[0] for seed in range(10)]
    assert sum(abs(e.first[wave] - 0.5) <= e.first_conf[wave] for e in estimates) >= 9


@pytest.mark.slow
def test_no_fine_curve_gets_a_confident_wrong_index(study):
    for seed in range(12):
        model = traceless.fine_curve(20, seed)
        (e,) = study(model, 600, seed).estimates()
        assert (abs(e.first - model.S1) <= 3 * e.first_conf + 0.01).all()


@pytest.mark.slow
def test_a_vast_budget_is_only_a_ceiling(study):
    model = analytic.additive(600, 0, 70, 1.0)
    ample, vast = (study(model, max_runs, 0, 0.01) for max_runs in (100_000, 10**9))
    assert vast.meets(0.01)
    assert (vast.n_runs, vast.found) == (ample.n_runs, ample.found)


@pytest.mark.parametrize("seed", range(3))
def test_200_runs_find_inputs_that_act_only_together(study, seed):
    indices = np.zeros(2), np.ones(2)
    model = hard_models.hidden("product", lambda x: (x - 0.5).prod(axis=1), indices, 1000, seed)
    assert study(model, 200, seed).estimates()[0].total == pytest.approx(model.ST, abs=1e-3)


@pytest.mark.slow
def test_no_input_behind_a_jump_is_called_small_with_confidence(study):
    model = hard_models.cliff(160, 3)
    (estimate,) = study(model, 3000, 3).estimates()
    assert (abs(estimate.total - model.ST) <= 1.5 * estimate.total_conf).all()
    assert estimate.missed < estimate.unexplained < 0.15
    assert "ridges" in estimate.surrogate


@pytest.mark.usefixtures("polynomial_only")
def test_a_study_does_not_converge_on_a_residual_that_no_input_accounts_for(study):
    indices = np.zeros(12), np.ones(12)
    model = hard_models.hidden("parity", lambda x: np.sign(x - 0.5).prod(axis=1), indices, 400, 0)
    planner = study(model, 700, 0, 0.05)
    (estimate,) = planner.estimates()
    assert not planner.meets(0.05)
    assert (abs(estimate.total - model.ST) <= estimate.total_conf + 0.05).all()
