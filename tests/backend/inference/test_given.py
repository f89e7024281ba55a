from dataclasses import dataclass

import numpy as np
import pytest
from SALib.sample import sobol
from scipy import stats

import salib_rpf
from benchmarks.models import hard_models
from salib_rpf import backend
from salib_rpf.backend import plugins
from salib_rpf.inputs.problem import check_problem
from salib_rpf.models import analytic


def drawn(problem, n_runs, seed):
    space = check_problem(problem).space
    return space.transform(np.random.default_rng([seed, 9]).random((n_runs, space.n_columns)), None)


def given(model, n_runs, seed, X=None):
    X, problem = (
        drawn(model.problem, n_runs, seed) if X is None else X,
        check_problem(model.problem),
    )
    return backend.analyze(
        X, model.evaluate(X), names=problem.factor_names, space=problem.space, method="given"
    )[0]


def messages(estimate):
    return {caveat.code: caveat.message for caveat in estimate.caveats}


@pytest.mark.parametrize(
    "make", [analytic.ishigami, hard_models.three_levels, hard_models.lognormal]
)
def test_a_model_that_a_surrogate_fits_is_solved_from_300_runs(make):
    model = make(300, 5)
    estimate = given(model, 300, 5)
    assert [estimate.first, estimate.total] == pytest.approx(
        np.array([model.S1, model.ST]), abs=2e-3
    )
    assert set(estimate.active) == set(np.flatnonzero(model.ST))


@pytest.mark.slow
def test_intervals_hold_on_a_jump(covered):
    models = [hard_models.cliff(60, seed) for seed in range(8)]
    inside = [covered(model, given(model, 400, seed)) for seed, model in enumerate(models)]
    assert np.concatenate(inside).mean() >= 0.9


def test_a_group_has_its_own_interactions_as_first_order():
    problem = {"bounds": [[-1, 1]] * 40, "groups": [f"g{i // 4}" for i in range(40)]}
    X = drawn(problem, 300, 0)
    Si = salib_rpf.analyze(problem, X, X[:, 12] * X[:, 14] + X[:, 5] * X[:, 33], method="given")
    assert [Si["S1"][[3, 1]], Si["ST"][[3, 1]]] == pytest.approx(
        np.array([[0.5, 0], [0.5, 0.5]]), abs=1e-3
    )


@pytest.mark.parametrize(
    "tie", [lambda x, y: np.sort(y)[x.argsort().argsort()], lambda x, y: abs(2 * x - 1)]
)
def test_dependent_columns_are_named(tie):
    model = analytic.paper(200, 0)
    X = drawn(model.problem, 300, 0)
    X[:, 150] = tie(X[:, 7], X[:, 150])
    assert "x7 and x150." in messages(given(model, 300, 0, X))["dependent-inputs"]


@pytest.mark.parametrize("change", [np.square, lambda x: 0.7 * x, lambda x: 1.1 * x])
def test_a_column_off_its_law_is_named(change):
    model = analytic.paper(200, 0)
    X = drawn(model.problem, 300, 0)
    X[:, 31] = change(X[:, 31])
    assert "of x31 in" in messages(given(model, 300, 0, X))["other-laws"]


def test_sound_samples_draw_no_doubt_even_when_rounded():
    dists = [stats.bernoulli(0.03), stats.lognorm(1.5), stats.norm(1e3, 1), stats.poisson(2)] * 40
    for seed in range(10):
        X = np.char.mod("%.6g", drawn({"dists": dists}, 200, seed)).astype(float)
        assert salib_rpf.analyze({"dists": dists}, X, X[:, 2], method="given").warnings == ()


@pytest.mark.filterwarnings("ignore:The balance properties")
def test_the_related_runs_of_a_saltelli_design_are_not_taken_for_independent_ones(covered):
    model = hard_models.yes_no(8, 0)
    X = sobol.sample(dict(model.problem), 64, calc_second_order=False, seed=0)
    estimate = given(model, len(X), 0, X)
    assert estimate.unexplained > 0.05
    assert covered(model, estimate).mean() >= 0.9


def test_a_plain_sample_is_refused_by_default_with_the_remedy():
    model = analytic.paper(20, 0)
    X = drawn(model.problem, 100, 0)
    with pytest.raises(ValueError, match="method='given'"):
        salib_rpf.analyze(model.problem, X, model.evaluate(X))
    with pytest.raises(ValueError, match="needs 20 independent runs"):
        salib_rpf.analyze(model.problem, X[:19], model.evaluate(X[:19]), method="given")


@dataclass
class Wave:
    columns: np.ndarray
    coefficients: np.ndarray

    def predict(self, X):
        return self.coefficients[0] + np.sin(40 * np.pi * X) @ self.coefficients[1:]


def fit_waves(training):
    table = np.column_stack([np.ones(len(training.y)), np.sin(40 * np.pi * training.X)])
    return Wave(training.columns, np.linalg.lstsq(table, training.y, rcond=None)[0])


@pytest.fixture
def register():
    def add(fit):
        class Plugin:
            @backend.hookimpl
            def rpf_surrogates(self):
                return [backend.SurrogateKind("outside", fit)]

        plugins.plugin_manager().register(Plugin())

    yield add
    plugins.plugin_manager.cache_clear()


PROBLEM = {"bounds": [[0, 1]] * 10}


def waves(X):
    return np.sin(40 * np.pi * X[:, [2, 7]]) @ [2.0, 1.0]


def test_a_plugins_surrogate_is_used_where_it_fits_best(register):
    register(fit_waves)
    X = drawn(PROBLEM, 200, 0)
    for Si in (
        salib_rpf.analyze(PROBLEM, X, waves(X), method="given"),
        salib_rpf.run(PROBLEM, waves, max_runs=200, seed=0),
    ):
        assert Si.surrogate.startswith("outside")
        assert Si.unexplained == pytest.approx(0, abs=1e-9)
        assert Si["ST"][[2, 7]] == pytest.approx([0.8, 0.2], abs=0.01)


def test_a_plugins_surrogate_that_breaks_the_protocol_is_named(register):
    register(lambda training: Wave(np.array([99]), np.zeros(2)))
    X = drawn(PROBLEM, 100, 0)
    with pytest.raises(ValueError, match="'outside' must have"):
        salib_rpf.analyze(PROBLEM, X, waves(X), method="given")


def test_a_poor_fit_draws_a_warning_although_no_input_is_left_out():
    X = np.random.default_rng(0).random((200, 2))
    Y = X.sum(axis=1) + 0.5 * np.sin(1e5 * X[:, 0])
    (estimate,) = backend.analyze(X, Y, names="ab", method="given")
    assert len(estimate.active) == 2
    assert "an index could be off by up to 0." in messages(estimate)["poor-fit"]
