from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import salib_rpf
from benchmarks.models import hard_models
from salib_rpf.models import analytic, grid


def error(model, estimate):
    return max(abs(estimate.first - model.S1).max(), abs(estimate.total - model.ST).max())


def codes(estimate):
    return {caveat.code for caveat in estimate.caveats}


def test_the_papers_model_in_2624_runs(analyse):
    models = [analytic.paper(300, seed) for seed in range(9)]
    estimates = [analyse(model, 64, seed, n_subsets=20) for seed, model in enumerate(models)]
    assert estimates[0].n_runs == 2624
    assert np.median(list(map(error, models, estimates))) <= 0.003
    assert not any(estimate.caveats for estimate in estimates)


@pytest.mark.parametrize("seed", range(3))
def test_few_pairs_find_ten_equal_effects_among_30000(analyse, seed):
    model = analytic.additive(30_000, seed, 10, 0.0)
    assert set(analyse(model, 8, seed, block_size=4).active) == set(np.flatnonzero(model.ST))


@pytest.mark.parametrize("seed", range(3))
def test_an_input_that_only_interacts(analyse, seed):
    model = analytic.ishigami(300, seed)
    estimate = analyse(model, 128, seed)
    assert error(model, estimate) < 0.01
    assert estimate.interaction == pytest.approx(0.2437, abs=0.01)
    assert estimate.pairs.factors.tolist() == [np.flatnonzero(model.ST > model.S1).tolist()]
    assert estimate.pairs.index == pytest.approx([0.2437], abs=0.01)
    assert estimate.rest < 1e-4


@pytest.mark.slow
def test_third_order_terms_are_not_taken_for_main_effects(analyse):
    model = analytic.paper(100, 0)
    active = np.flatnonzero(model.ST)
    model = replace(model, evaluate=lambda X: np.sign(X[:, active] - 0.5).prod(axis=1))
    estimate = analyse(model, 256, 0)
    assert estimate.first[active] == pytest.approx([0, 0, 0], abs=0.1)
    assert estimate.total[active] == pytest.approx([1, 1, 1], abs=0.1)


@pytest.mark.parametrize(("output", "limit"), [("line_flow", 0.01), ("max_loading", 0.04)])
@pytest.mark.slow
def test_the_grid(analyse, output, limit):
    model = grid.grid(output)
    assert error(model, analyse(model, 64, 0, n_subsets=36)) <= limit


@pytest.mark.parametrize(
    ("make", "n_seeds", "points"),
    [
        (analytic.additive, 20, "supercube"),
        (analytic.g_function, 6, "supercube"),
        (partial(analytic.tail, exponent=2), 20, "supercube"),
        (partial(analytic.tail, exponent=2), 20, "random"),
        (hard_models.yes_no, 6, "supercube"),
    ],
    ids=["additive", "g", "tail", "tail, random", "yes/no"],
)
@pytest.mark.slow
def test_intervals_cover_and_inert_inputs_stay_out(analyse, covered, make, n_seeds, points):
    inside, false_finds, widths = [], 0, []
    for seed in range(n_seeds):
        model = make(40, seed)
        estimate = analyse(model, 64, seed, points=points)
        inside += list(covered(model, estimate))
        false_finds += (model.ST[estimate.active] == 0).any()
        widths.append(estimate.total_conf.max())
        assert np.delete(model.ST, estimate.active).max(initial=0) <= estimate.missed
    assert np.mean(inside) >= 0.9
    assert false_finds <= 1
    assert np.median(widths) < 0.25


@pytest.mark.slow
@pytest.mark.parametrize("n_pairs", [100, 112])
def test_limits_hold_where_the_pairs_are_no_power_of_two(n_pairs):
    held = []
    for seed in range(6):
        model = analytic.ishigami(8, seed)
        X = salib_rpf.sample(model.problem, n_pairs, seed=seed, sparsity=3)
        low, high = salib_rpf.analyze(model.problem, X, model.evaluate(X)).interval("ST")
        held += [*((low <= model.ST) & (high >= model.ST))[model.ST > 0]]
        assert (high - low).max() < 0.15
    assert np.mean(held) > 0.8


def test_a_small_design_limits_the_inputs_that_a_jump_hides(analyse, covered):
    model = hard_models.cliff(40, 0)
    estimate = analyse(model, 16, 0)
    idle = np.setdiff1d(np.flatnonzero(model.ST > 0.01), estimate.active)
    assert np.mean(list(covered(model, estimate))) >= 0.9
    assert np.median(estimate.range("first").high[idle]) < estimate.unexplained / 3
    assert np.median(estimate.range("total").high[idle]) < estimate.unexplained * 2 / 3


def test_rest_is_what_was_left_out(analyse):
    model = analytic.tail(300, 1, 1.3)
    estimate = analyse(model, 128, 1)
    left_out = np.delete(model.ST, estimate.active).sum()
    assert estimate.rest_interval[0] <= left_out <= estimate.rest_interval[1] < left_out + 0.06


def test_a_threshold_moves_inputs_to_the_rest(analyse):
    model = analytic.paper(100, 2)
    estimate = analyse(model, 128, 2, solve={"threshold": 0.15})
    assert list(estimate.active) == list(np.argsort(-model.S1)[:2])
    assert estimate.rest == pytest.approx(0.1134, abs=0.02)


def test_the_bootstrap_agrees_with_the_closed_form(analyse):
    model = analytic.g_function(100, 3)
    closed, drawn = (
        analyse(model, 64, 3, solve={"n_resamples": n, "seed": 1}) for n in (None, 2000)
    )
    assert (closed.total == drawn.total).all()
    assert not (closed.total_conf == drawn.total_conf).all()
    assert drawn.total_conf == pytest.approx(closed.total_conf, rel=0.1)


@pytest.mark.parametrize(
    ("model", "n_pairs", "options", "code"),
    [
        (analytic.tail(300, 0, 0.0), 128, {}, "not-sparse"),
        (analytic.paper(300, 0), 128, {"n_subsets": 6, "block_size": 128}, "too-few-subsets"),
        (hard_models.noisy(300, 0), 128, {}, "unexplained"),
        (hard_models.lognormal(300, 0, 3.0), 32, {}, "heavy-tails"),
    ],
)
@pytest.mark.slow
def test_doubts_are_named(analyse, model, n_pairs, options, code):
    assert code in codes(analyse(model, n_pairs, 0, **options))


@pytest.mark.usefixtures("polynomial_only")
def test_two_swapped_pairs_are_pointed_at(analyse):
    model = analytic.paper(100, 4)

    def swapped(X):
        Y = model.evaluate(X).reshape(64, -1)
        Y[[3, 40]] = Y[[40, 3]]
        return Y.ravel()

    estimate = analyse(replace(model, evaluate=swapped), 64, 4, n_subsets=30)
    assert any("rows 183 to 243" in caveat.message for caveat in estimate.caveats)


def test_a_failed_run_costs_little_more_than_itself(analyse):
    model, rng = analytic.additive(100, 5), np.random.default_rng(5)

    def failing(X):
        return np.where(rng.random(len(X)) < 0.05, np.nan, model.evaluate(X))

    clean = analyse(model, 64, 5)
    dropped = analyse(replace(model, evaluate=failing), 64, 5, solve={"on_failure": "drop"})
    assert dropped.total == pytest.approx(clean.total, abs=1e-3)
    assert codes(dropped) == {"failed-runs"}


def test_two_runs_in_five_may_fail(analyse):
    model, rng = analytic.paper(100, 6), np.random.default_rng(6)
    failing = replace(
        model, evaluate=lambda X: np.where(rng.random(len(X)) < 0.4, np.nan, model.evaluate(X))
    )
    estimate = analyse(failing, 128, 6, solve={"on_failure": "drop"})
    assert list(estimate.active) == list(np.argsort(-model.S1)[:3])
    assert error(model, estimate) < 0.02


def test_nothing_left_out_is_ruled_out_beyond_what_the_points_can_show(analyse):
    assert analyse(analytic.paper(100, 7), 64, 7).missed == 1 / 128


def test_an_event_in_a_single_pair_leaves_every_interval_wide(analyse):
    model = analytic.paper(100, 0)
    first_pair = replace(model, evaluate=lambda X: (np.arange(len(X)) < 30) * (X[:, 7] == X[0, 7]))
    estimate = analyse(first_pair, 16, 0, n_subsets=30)
    assert (estimate.total + estimate.total_conf)[7] > 0.9
    assert "heavy-tails" in codes(estimate)
