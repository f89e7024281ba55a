"""Shapley effects, main effects and what may be fixed, against closed forms."""

import ast
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import salib_rpf
from salib_rpf import Result, plots
from salib_rpf.models import analytic
from salib_rpf.models.reference import uniform_problem
from salib_rpf.study import read_result

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")

PROBLEM = uniform_problem([f"x{i}" for i in range(30)], -1, 1)


def given(function, seed=0, n_runs=300, problem=PROBLEM):
    X = np.random.default_rng(seed).uniform(-1, 1, (n_runs, 30))
    return salib_rpf.analyze(problem, X, function(X), method="given")


def test_shapley_effects_split_each_interaction_equally(case, undisturbed):
    assert undisturbed.shapley == pytest.approx((case.S1 + case.ST) / 2, abs=1e-4)
    Si = given(lambda X: X[:, 4] + X[:, 9] + X[:, 20] + 9 * X[:, 4] * X[:, 9] * X[:, 20])
    assert Si.shapley[[4, 9, 20]] == pytest.approx([1 / 3] * 3, abs=1e-4)


@pytest.mark.usefixtures("polynomial_only")
def test_shapley_effects_of_a_jump_are_consistent_and_covered():
    def jump(X):
        return 1.0 * (X[:, 3] > 0) * (X[:, 17] > -0.5)

    first = np.array([1 / 4 * 9 / 16, 3 / 16 / 4]) / (15 / 64)
    truth, inside = first + (1 - first.sum()) / 2, []
    for seed in range(5):
        Si = given(jump, seed, 128)
        assert (Si["S1"] <= Si.shapley).all()
        assert (Si.shapley <= Si["ST"]).all()
        assert Si.shapley[Si.active].sum() + Si.rest == pytest.approx(1)
        assert np.median(Si.shapley_conf[[3, 17]]) < 0.5
        inside += [*(abs(Si.shapley[[3, 17]] - truth) <= Si.shapley_conf[[3, 17]])]
    assert np.mean(inside) >= 0.9


def test_a_method_without_total_indices_has_no_shapley_effects_and_no_effects():
    X = salib_rpf.sample(PROBLEM, 32, n_subsets=20, seed=1)
    Si = salib_rpf.analyze(PROBLEM, X, X[:, 5], method="lasso")
    with pytest.raises(ValueError, match="no total indices"):
        _ = Si.shapley
    with pytest.raises(ValueError, match="holds no effects"):
        plots.effects(Si)


def test_effects_are_drawn_in_the_units_of_inputs_and_output(path, tmp_path):
    laws = [stats.uniform(10, 10), stats.randint(0, 3), *[stats.norm()] * 10]
    problem = {"names": ["$load$", "gear", *(f"z{i}" for i in range(10))], "dists": laws}

    def model(X):
        return 100 + X[:, 0] ** 2 + 4 * (X[:, 0] - 15) * (X[:, 1] - 1) + 30 * (X[:, 1] == 1)

    salib_rpf.run(problem, model, max_runs=200, seed=1, checkpoint=path).to_json(
        tmp_path / "r.json"
    )
    for Si in (read_result(path), Result.read_json(tmp_path / "r.json")):
        load, gear, both = plots.effects(Si, Figure().subplots(1, 3))
        assert [ax.get_xlabel() for ax in (load, gear, both)] == ["$load$", "gear", "$load$"]
        x, y = load.lines[1].get_data()
        assert y == pytest.approx(110 + x**2, abs=0.5)
        assert gear.lines[1].get_ydata() == pytest.approx(1000 / 3 + np.array([0, 30, 0]), abs=0.5)
        assert np.isin(gear.lines[0].get_xdata(), [0, 1, 2]).all()


@pytest.mark.usefixtures("polynomial_only")
def test_the_band_holds_the_main_effect_of_a_noisy_output():
    inside, widths = [], []
    for seed in range(5):
        noise = np.random.default_rng([seed, 1]).standard_normal(300)
        found = given(lambda X, noise=noise: 2 * abs(X[:, 7]) + 0.4 * noise, seed).estimates[0]
        grid, mean, conf = (
            found.effects.axes[0].grid,
            found.effects.means[0],
            found.effects.confs[0],
        )
        inside += [*(abs(mean - 2 * abs(grid)) <= conf)]
        widths.append(np.median(conf))
    assert np.mean(inside) >= 0.9
    assert np.median(widths) < 0.25


def test_rest_keeps_the_fewest_inputs_that_leave_no_more():
    model = analytic.additive(60, 3, 8, 2.0)
    Si = salib_rpf.run(model.problem, model.evaluate, max_runs=400, tolerance=0, seed=3)
    order = np.argsort(-model.ST)
    for rest in (0.02, 0.05, 0.4):
        kept = np.sort(order[: 1 + np.argmax(1 - np.cumsum(model.ST[order]) <= rest)])
        assert Si.reduced_problem(rest=rest)["names"] == [f"x{i}" for i in kept]
        reduced = pickle.loads(pickle.dumps(Si.reduced_model(np.asarray, rest=rest)))
        assert np.flatnonzero(reduced(np.zeros(len(kept))) != 0.5).tolist() == kept.tolist()


def valley(X):
    return X[:, 6] + 0.4 * np.abs(X[:, 19])


@pytest.mark.filterwarnings("error")
def test_a_median_that_shifts_the_mean_is_named_with_a_better_value():
    Si, X = given(valley), np.random.default_rng(1).uniform(-1, 1, (20_000, 30))

    def loss(reduced):
        return np.mean((reduced(X[:, [6]]) - valley(X)) ** 2) / valley(X).var()

    with pytest.warns(salib_rpf.RPFWarning, match=r"shift the mean .* about 0\.1") as caught:
        assert loss(Si.reduced_model(valley, rest=0.05)) == pytest.approx(2 / 13, abs=0.01)
    assert caught[0].filename == __file__
    at = ast.literal_eval(str(caught[0].message).split("at=")[1].rstrip("."))
    assert abs(at["x19"]) == pytest.approx(0.5, abs=0.05)
    assert loss(Si.reduced_model(valley, rest=0.05, at=at)) < 0.05


@pytest.mark.filterwarnings("error")
def test_inputs_are_fixed_where_the_user_says():
    Si = given(lambda X: X[:, 6] + 0.2 * X[:, 19])
    assert not Si.reduced_model(np.asarray, rest=0.05)([0.0]).any()
    row = Si.reduced_model(np.asarray, rest=0.05, at={"x2": 0.7, "x6": 0.1})([0.3])
    assert {k: row[k] for k in np.flatnonzero(row)} == {2: 0.7, 6: 0.3}
    with pytest.warns(salib_rpf.RPFWarning, match="shift the mean"):
        Si.reduced_model(np.asarray, rest=0.05, at={"x19": 1})
    for at, cause in (({"y": 0}, "no input"), ({"x2": np.nan}, "no finite"), ([0.0], "must map")):
        with pytest.raises(ValueError, match=cause):
            Si.reduced_model(np.asarray, at=at)


def test_a_pair_that_is_fixed_whole_counts_once():
    Si = given(lambda X: X[:, 1] + 0.35 * (X[:, 8] + 0.5) * X[:, 22], n_runs=600)
    assert Si["ST"][[8, 22]].sum() > 0.09
    assert Si.reduced_problem(rest=0.08)["names"] == ["x1"]


def test_rest_holds_for_every_output():
    Si = given(lambda X: np.column_stack([100 * X[:, 2] + X[:, 5], X[:, 11], np.ones(len(X))]))
    assert Si.reduced_problem(rest=0.05)["names"] == ["x2", "x11"]
    assert Si.aggregated().reduced_problem(rest=0.05)["names"] == ["x2"]


def test_a_rest_that_the_runs_cannot_show_is_refused_with_what_they_do():
    Si = given(lambda X: X[:, 2] + 0.3 * np.sin(1e6 * X.sum(axis=1)))
    with pytest.raises(ValueError, match=r"with the 1 input selected.*pass rest=0\.\d+") as error:
        Si.reduced_problem(rest=0.05)
    assert Si.reduced_problem(rest=float(str(error.value).split("=")[-1][:-1]))["names"] == ["x2"]
    with pytest.raises(ValueError, match="rest"):
        Si.reduced_problem(rest=5)
