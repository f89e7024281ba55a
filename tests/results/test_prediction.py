"""`Result.predict` and `Result.predict_interval`."""

import copy
import json
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import salib_rpf
from salib_rpf import RPFWarning, plots
from salib_rpf.backend.fit.model import Member
from salib_rpf.backend.surrogates.average import Average
from salib_rpf.study import read_result

NAMES = ["E", "load", "gap", *(f"idle{i}" for i in range(9))]
PROBLEM = {
    "names": NAMES,
    "dists": ["unif", "norm", "lognorm", *["unif"] * 9],
    "bounds": [[1e11, 3e11], [5, 2], [0, 0.5], *[[0, 1]] * 9],
}
CUBE = {"names": NAMES, "bounds": [[0, 1]] * 12}


def draws(count, seed=0):
    rng = np.random.default_rng(seed)
    first = rng.uniform(1e11, 3e11, count), rng.normal(5, 2, count), rng.lognormal(0, 0.5, count)
    return np.column_stack([*first, rng.random((count, 9))])


def model(X):
    return 1000 + X[:, 0] * X[:, 1] / 1e11 - 3 * X[:, 2]


def quietly(function, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RPFWarning)
        return function(*args, **options)


def given(X, Y, problem=PROBLEM, **options):
    return quietly(salib_rpf.analyze, problem, X, Y, method="given", **options)


def through_json(result, folder):
    result.to_json(folder / "result.json")
    return salib_rpf.Result.read_json(folder / "result.json")


@pytest.fixture(scope="module")
def exact():
    return salib_rpf.run(PROBLEM, model, max_runs=150, tolerance=0, seed=1)


def noisy(X, seed):
    return 4 * X[:, 0] + X[:, 0] * np.random.default_rng(seed).normal(0, 0.2, len(X))


@pytest.fixture(scope="module")
def inexact():
    X = np.random.default_rng(1).random((600, 12))
    return given(X, noisy(X, 2), CUBE, conf_level=0.9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("route", ["study", "given", "design"])
def test_it_predicts_in_the_users_units_and_draws_of_the_laws_raise_no_warning(route, exact):
    X, new = (
        draws(150) if route == "given" else quietly(salib_rpf.sample, PROBLEM, 32, seed=1),
        draws(50_000, 1),
    )
    method = "given" if route == "given" else "auto"
    result = (
        exact
        if route == "study"
        else quietly(salib_rpf.analyze, PROBLEM, X, model(X), method=method)
    )
    np.testing.assert_allclose(result.predict(new), model(new), rtol=0, atol=1e-3)
    low, high = result.predict_interval(new)
    assert (high - low).min() > 0
    assert (high - low).max() < 1e-3


def test_the_interval_holds_new_runs_and_follows_the_errors_size(inexact):
    X = np.random.default_rng(3).random((20_000, 12))
    (low, high), y = inexact.predict_interval(X), noisy(X, 4)
    assert 0.86 < np.mean((low <= y) & (y <= high)) < 0.94
    assert (high - low)[X[:, 0] > 0.8].mean() > 2 * (high - low)[X[:, 0] < 0.2].mean()
    assert np.mean((y - inexact.predict(X)) ** 2) / y.var() < 1.3 * inexact.unexplained


def test_the_interval_widens_where_the_folds_disagree(exact):
    [estimate], X = exact.estimates, draws(50)
    fit = estimate.model.members[0].fit.members[0]
    folds = Average((fit, replace(fit, coefficients=-fit.coefficients)))
    torn = replace(estimate.model, members=(Member("torn", folds),))
    result = salib_rpf.Result([replace(estimate, model=torn)], NAMES, ["Y"])
    (low, high), one = result.predict_interval(X), exact.predict(X)
    np.testing.assert_allclose((high - low) / 4, np.abs(one - result.predict(X)), atol=1e-6)


def test_a_level_that_the_runs_cannot_show_widens_the_interval_further():
    X = np.random.default_rng(1).random((40, 12))
    results = (given(X, X[:, 0] + noisy(X, 2) / 20, CUBE, conf_level=c) for c in (0.97, 0.9999))
    at_largest_error, beyond = (np.ptp(result.predict_interval(X[0])) for result in results)
    assert beyond > 1.5 * at_largest_error


def test_it_is_the_same_after_json_a_pickle_and_a_copy(inexact, tmp_path):
    X = np.random.default_rng(3).random((50, 12))
    again = through_json(inexact, tmp_path), pickle.loads(pickle.dumps(inexact))
    for result in (*again, copy.deepcopy(inexact)):
        np.testing.assert_array_equal(result.predict_interval(X), inexact.predict_interval(X))


def test_a_curve_with_a_constant_and_a_failed_output(path, tmp_path):
    times = np.linspace(0, 2, 200)

    def curve(X):
        Y = 7 + np.sin(times) * X[:, [0]] + times**2 * X[:, [1]] * X[:, [2]]
        return np.column_stack([Y, np.full(len(X), np.nan)])

    options = {"max_runs": 100, "seed": 1, "on_failure": "drop", "vectorized": "always"}
    result = quietly(salib_rpf.run, CUBE, curve, checkpoint=path, **options)
    X = np.random.default_rng(0).random((20, 12))
    np.testing.assert_allclose(result.predict(X), curve(X), atol=1e-5)
    np.testing.assert_allclose(result.output(50).predict(X), curve(X)[:, 50], atol=1e-5)
    assert result.predict(X[0]).shape == result.predict_interval(X[0])[0].shape == (201,)
    for again in (read_result(path), through_json(result, tmp_path)):
        np.testing.assert_array_equal(again.predict(X), result.predict(X))
    stored = json.loads(result.to_json())["models"]["objects"]
    assert sum(entry["class"] == "law" for entry in stored) == 1
    assert sum(entry["class"] == "polynomial" for entry in stored) < 10
    with pytest.raises(ValueError, match="aggregate is not an output"):
        result.aggregated().predict(X)
    with pytest.raises(ValueError, match="could not be analysed"):
        plots.predictions(result, output=0)


def test_tables_are_read_by_name(exact):
    X = draws(5)
    expected, frame = exact.predict(X), pd.DataFrame(X, columns=NAMES)
    shuffled = frame[NAMES[::-1]].assign(note="text")
    for table in (
        shuffled,
        shuffled.to_dict("list"),
        shuffled.to_records(),
        shuffled.to_dict("records"),
        list(shuffled.itertuples(index=False)),
        [row for _, row in shuffled.iterrows()],
        pd.DataFrame(X),
    ):
        np.testing.assert_array_equal(exact.predict(table), expected)
    for row in (X[2], X[2].tolist(), shuffled.iloc[2], shuffled.iloc[2].to_dict(), pd.Series(X[2])):
        assert np.ndim(exact.predict(row)) == 0
        assert exact.predict(row) == pytest.approx(expected[2], rel=1e-14)
    point = pytest.importorskip("openturns").PointWithDescription(len(NAMES))
    for k, value in enumerate(X[2, ::-1].tolist()):
        point[k] = value
    point.setDescription(NAMES[::-1])
    assert exact.predict(point) == pytest.approx(expected[2], rel=1e-14)
    assert exact.predict(X[:0]).shape == exact.predict_interval(frame[:0])[0].shape == (0,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.drop(columns="idle3"), "no column is headed idle3"),
        (lambda frame: frame.rename(columns={"E": "young"}).iloc[:, ::-1], "no column is headed E"),
        (lambda frame: frame.assign(b=2.0).set_axis([*NAMES, "gap"], axis=1), "'gap' could be"),
        (lambda frame: frame.to_numpy()[:, :3], r"12 inputs.*\(5, 3\)"),
        (lambda frame: frame.to_numpy().T, r"12 inputs.*\(12, 5\)"),
        (lambda frame: pd.concat([frame] * 3, ignore_index=True)[:12].T, "Transpose it"),
        (lambda frame: frame.assign(gap=[1, 1, None, 1, 1]), "'gap' is nan in row 2"),
        (lambda frame: frame.assign(load="high"), "'high' for 'load'. They had numbers"),
    ],
)
def test_bad_rows_are_refused(exact, change, message):
    with pytest.raises(ValueError, match=message):
        exact.predict(change(pd.DataFrame(draws(5), columns=NAMES)))


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("E", 3.01e11, r"'E' is outside 1e\+11 to 3e\+11 in 1 of 1 row"),
        ("idle4", -0.01, "'idle4' is outside 0 to 1 "),
        ("load", 14, r"'load' is outside -2\.438 to 12\.44"),
        ("gap", -1, "'gap' is outside"),
    ],
)
def test_a_row_outside_the_ranges_draws_a_warning(exact, name, value, message):
    row = dict(zip(NAMES, draws(1)[0], strict=True)) | {name: value}
    for method in (exact.predict, exact.predict_interval):
        with pytest.warns(RPFWarning, match=message) as caught:
            method(row)
        assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_the_bounds_themselves_are_inside(exact):
    exact.predict([[1e11, 0, 0.4, *[0] * 9], [3e11, 10, 3, *[1] * 9]])


def test_the_ranges_are_the_runs_where_those_do_not_follow_the_problem():
    X = np.random.default_rng(0).random((150, 12)) / 2
    result = given(X, X[:, 0] + X[:, 1], CUBE)
    with pytest.warns(RPFWarning, match="'E' is outside"):
        result.predict([0.9, *[0.2] * 11])


@pytest.mark.filterwarnings("error")
def test_draws_of_a_dependent_block_are_inside():
    block = stats.multivariate_normal([0, 0], [[1, -0.9], [-0.9, 1]])
    problem = {"names": ["a", "b", "c"], "groups": ["ab", "ab", "c"]}
    problem["dists"] = [block, block, stats.uniform()]
    result = quietly(salib_rpf.run, problem, lambda X: X @ [1, 2, 3], max_runs=300, seed=1)
    X = np.column_stack([block.rvs(500, random_state=0), np.full(500, 0.5)])
    np.testing.assert_allclose(result.predict(X), X @ [1, 2, 3], atol=1e-5)


def test_labels_keep_their_numbers_whichever_are_present(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.random(90), "metal": rng.choice(["zinc", "iron", "tin"], 90)})
    y = frame["x"] + frame["metal"].map({"zinc": 5.0, "iron": 1.0, "tin": -2.0})
    problem = {"names": ["x", "metal"], "bounds": [[0, 1], [0, 2]]}
    result = through_json(given(frame, y, problem), tmp_path)
    assert result.predict({"x": 0.5, "metal": "zinc"}) == pytest.approx(5.5, abs=1e-4)
    assert result.predict([0.5, 2.0]) == pytest.approx(5.5, abs=1e-4)  # as `runs` numbers them
    with pytest.raises(ValueError, match="No run had 'lead' for 'metal'"):
        result.predict({"x": 0.5, "metal": "lead"})


def test_declared_levels_are_taken_by_name_or_number():
    problem = {"names": ["x", "metal"], "dists": ["unif", "levels"]}
    problem["bounds"] = [[0, 1], ["zinc", "iron", "tin"]]
    result = salib_rpf.run(problem, lambda X: X[:, 0] + X[:, 1] ** 2, max_runs=100, seed=1)
    np.testing.assert_allclose(result.predict([[0.5, "tin"], [0.5, 1]]), [4.5, 1.5], atol=1e-5)


def test_a_method_without_a_surrogate_says_so():
    X = quietly(salib_rpf.sample, CUBE, 50, design="bernoulli", n_subsets=8, seed=1)
    with pytest.raises(ValueError, match="'lasso' fits no surrogate"):
        quietly(salib_rpf.analyze, CUBE, X, X[:, 0]).predict(X)


def test_the_picture_sets_runs_against_held_out_predictions(inexact):
    ax = plots.predictions(inexact)
    predicted, runs = ax.lines[1].get_data()
    X = np.random.default_rng(1).random((600, 12))
    assert np.abs(runs[:, None] - noisy(X, 2)).min(axis=1).max() < 1e-5
    assert np.mean((runs - predicted) ** 2) / runs.var() == pytest.approx(inexact.unexplained, 0.3)
    assert "90% interval" in [text.get_text() for text in ax.get_legend().get_texts()]
