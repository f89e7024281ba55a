"""Models on which a study's limits were once wrong, or too wide to decide anything."""

import numpy as np
import pytest
from scipy import stats

import salib_rpf
from benchmarks.models import hard_models, systems
from benchmarks.models.grouped import grouped, weighted_sum
from salib_rpf.backend import Planner, RowMaker
from salib_rpf.inputs.problem import check_problem
from salib_rpf.models import analytic

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")


def cube(p):
    return {"names": [f"x{i}" for i in range(p)], "bounds": [[0, 1]] * p}


def holds(Si, key, truth):
    low, high = Si.interval(key)
    return (low <= truth + 1e-9) & (truth <= high + 1e-9)


def test_an_input_found_late_does_not_stay_in_the_rest():
    def model(X):
        return X[:, :6].sum(axis=1) + np.sin(2000 * np.pi * X[:, 20])

    Si = salib_rpf.run(cube(50), model, max_runs=1000, tolerance=0, seed=0)
    assert set(Si.active) == {*range(6), 20}
    assert Si.rest_interval[0] == 0
    assert Si.rest < 0.03


def test_nothing_is_left_out_if_all_that_varies_is_selected():
    problem = cube(3) | {"bounds": [[0, 1], [0, 1], [2, 2]]}
    Si = salib_rpf.run(problem, lambda X: np.abs(X[:, 0] - X[:, 1]), max_runs=60, seed=0)
    assert Si.rest_interval == pytest.approx((0, 0), abs=1e-12)


def test_moves_take_over_where_base_runs_have_stopped_helping():
    space = check_problem(cube(6)).space
    planner, maker, n_base = Planner(space, 0, names="abcdef"), RowMaker(space, 0), 0
    while (round_ := planner.propose(600, 0)) is not None:
        X = maker.rows(round_, 0, round_.n_runs)
        planner.absorb(round_, 3 * X[:, :1] + np.sin(1e5 * X[:, 3:4]))
        n_base += getattr(round_, "n_stars", 0)
    assert n_base < 0.6 * 600  # on misfit, they are three quarters


def test_a_level_that_no_run_has_met_is_named():
    problem = {"names": ["switch", "x1"], "dists": [stats.bernoulli(1e-5), stats.uniform()]}
    Si = salib_rpf.run(problem, lambda X: 1000 * X[:, 0] + X[:, 1], max_runs=700, seed=0)
    assert not Si.converged
    assert any("rare level of switch" in message for message in Si.warnings)
    assert holds(Si, "ST", np.array([10, 1 / 12]) / (10 + 1 / 12)).all()


@pytest.mark.parametrize("slope", [2, 2.5])
def test_a_model_that_changes_within_a_study_is_noticed(slope):
    study = salib_rpf.Study(cube(20), max_runs=300, tolerance=0, seed=0)
    study.run(lambda X: 2 * X[:, 3] + X[:, 7])
    study.extend(400)
    study.run(lambda X: slope * X[:, 3] + X[:, 7])
    assert any("contradict" in message for message in study.result().warnings) == (slope != 2)


def test_an_exact_fit_is_not_rescaled_where_one_run_holds_most_of_the_variance():
    X = np.random.default_rng(0).lognormal(0, 1.5, (200, 2))
    X[0, 0] = np.exp(1.5 * 4.3)
    problem = {"names": ["a", "b"], "dists": [stats.lognorm(1.5)] * 2}
    Si = salib_rpf.analyze(problem, X, X @ [2, 1], method="given")
    assert Si["ST"] == pytest.approx([0.8, 0.2], abs=0.01)


def test_a_table_of_forty_levels_in_a_given_sample():
    inside = []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        X, table = rng.random((3000, 5)), stats.zscore(rng.normal(size=40))
        X[:, 1] = rng.integers(0, 40, len(X))
        problem = cube(5) | {"dists": ["unif", stats.randint(0, 40), *["unif"] * 3]}
        problem["bounds"] = [[0, 1], None, *[[0, 1]] * 3]
        Si = salib_rpf.analyze(problem, X, table[X[:, 1].astype(int)] + 2 * X[:, 3], method="given")
        inside += [*holds(Si, "S1", np.array([0, 0.75, 0, 0.25, 0]))]
        assert Si["S1_conf"][1] < 0.03
    assert all(inside)


@pytest.mark.parametrize("make", [hard_models.yes_no, hard_models.noisy])
def test_indices_and_limits_respect_what_holds_for_any_model(make):
    model = make(40, 0)
    Si = salib_rpf.run(model.problem, model.evaluate, max_runs=120, tolerance=0, seed=0)
    first, total, shapley = (np.array(Si.interval(key)) for key in ("S1", "ST", "shapley"))
    assert (first <= shapley + 1e-12).all()
    assert (shapley <= total + 1e-12).all()
    assert (Si["S1"] <= Si.shapley + 1e-12).all()
    assert (Si.shapley <= (Si["S1"] + Si["ST"]) / 2 + 1e-12).all()
    assert (np.delete(total[0], Si.active) == 0).all()


@pytest.mark.slow
def test_200_runs_decide_on_the_leaders_of_a_crowd():
    inside, widths = [], []
    for seed in range(4):
        model = systems.crowd(3000, seed)
        Si = salib_rpf.run(model.problem, model.evaluate, max_runs=200, tolerance=0, seed=seed)
        leaders, (low, high) = np.argsort(-model.ST)[:3], Si.interval("ST")
        inside += [*holds(Si, "ST", model.ST)[model.ST > 0.01]]
        widths += [*(high - low)[leaders]]
        assert (low[leaders[:2]] > 0.03).all()
    assert np.mean(inside) >= 0.9
    assert np.median(widths) < 0.15


@pytest.mark.slow
def test_200_runs_measure_groups_that_no_surrogate_fits():
    errors = []
    for seed in range(3):
        model = grouped(analytic.ishigami(4, seed), 100, weighted_sum, seed)
        Si = salib_rpf.run(model.problem, model.evaluate, max_runs=200, tolerance=0, seed=seed)
        assert set(Si.active) == set(np.flatnonzero(model.ST))
        errors += [np.abs(Si[key] - getattr(model, key)).max() for key in ("S1", "ST")]
    assert np.median(errors) < 0.23  # Saltelli's, on as many runs


@pytest.mark.slow
def test_most_rare_trips_are_selected_and_nothing_else():
    model = systems.trips(200, 0)
    Si = salib_rpf.run(model.problem, model.evaluate, max_runs=500, tolerance=0, seed=0)
    assert (model.ST[Si.active] > 0).all()
    assert len(Si.active) >= 0.75 * 24
    assert len(Si.history) <= 6


@pytest.mark.parametrize("right", [True, False])
def test_a_hint_finds_inputs_without_a_trace_and_selects_no_inert_one(right):
    indices = np.zeros(4), np.ones(4)
    model = hard_models.hidden("product", lambda x: (x - 0.5).prod(axis=1), indices, 500, 0)
    hinted = np.flatnonzero((model.ST > 0) == right)[:4]
    likely = [f"x{i}" for i in hinted]
    Si = salib_rpf.run(model.problem, model.evaluate, max_runs=80, seed=0, likely=likely)
    assert (model.ST[Si.active] > 0).all()
    assert (len(Si.active) == 4) == right


def test_the_forecast_falls_to_nothing_as_a_study_meets_its_tolerance():
    study = salib_rpf.Study(cube(20), max_runs=100, tolerance=0.01, seed=0)
    study.run(lambda X: 2 * X[:, 3] + X[:, 7])
    said = study.estimates()[0].forecast.to_tolerance
    study.extend(5000)
    study.run(lambda X: 2 * X[:, 3] + X[:, 7])
    assert said / 2 < study.n_runs - 100 < 2 * said
    assert study.estimates()[0].forecast.to_tolerance == 0


@pytest.mark.slow
def test_the_forecast_is_not_too_hopeful_on_a_cliff():
    def said_over_taken(seed):
        model = hard_models.cliff(30, seed)
        study = salib_rpf.Study(model.problem, max_runs=300, tolerance=0, seed=seed)
        study.run(model.evaluate)
        study.extend(tolerance=study.estimates()[0].widest / 2.5)
        said = study.estimates()[0].forecast.to_tolerance
        study.extend(3000)
        study.run(model.evaluate)
        return said / (study.n_runs - 300)

    assert 0.5 < stats.gmean([said_over_taken(seed) for seed in range(3)]) < 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2])
def test_signs_that_mask_each_other_beside_a_wave_are_not_cleared(seed):
    model = hard_models.rough(300, seed)
    Si = salib_rpf.run(model.problem, model.evaluate, max_runs=4000, seed=seed)
    unselected = np.setdiff1d(np.flatnonzero(model.ST), Si.active)
    assert len(unselected) > 0
    assert holds(Si, "ST", model.ST)[unselected].all()


@pytest.mark.slow
def test_heredity_is_dropped_where_many_runs_show_light_tails():
    model = hard_models.rough(300, 10)
    Si = salib_rpf.run(model.problem, model.evaluate, max_runs=4000, seed=10)
    low, high = Si.interval("ST")
    assert np.all(model.ST - high <= high - low + 0.01)
