import copy
import io
import pickle
import sys
import tracemalloc
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from salib_rpf import RPFWarning
from salib_rpf.backend import hookimpl, plugins
from salib_rpf.study import Study, run


def test_a_study_finds_the_indices_within_its_budget(case, undisturbed):
    case.assert_right(undisturbed)
    assert undisturbed.status == "budget spent"
    model, calls = case.recorder()
    assert case.run(model).n_runs == sum(map(len, calls)) <= case.options["max_runs"]
    case.assert_same(pickle.loads(pickle.dumps(undisturbed)), undisturbed)


def test_a_loose_tolerance_stops_early(case):
    result = case.run(max_runs=1e5, tolerance=0.1)
    assert result.status == "converged"
    assert result.n_runs < 50_000
    assert result["ST_conf"].max() <= 0.1


@pytest.mark.parametrize("size", [1, 7, 10**9])
def test_the_batch_size_changes_nothing(case, undisturbed, size):
    model, calls = case.recorder()
    case.assert_same(case.run(model, batch_size=size), undisturbed)
    assert max(map(len, calls)) <= size


def test_seeds(case, undisturbed):
    case.assert_same(case.run(seed=0), case.run(seed=0))
    assert not np.array_equal(case.run(seed=0)["ST"], undisturbed["ST"])
    unseeded = case.run(seed=None)
    case.assert_same(case.run(seed=unseeded.settings["seed"]), unseeded)


@pytest.mark.parametrize(
    "dress", [np.ndarray.tolist, pd.Series, pd.DataFrame, lambda Y: Y[:, None], np.squeeze]
)
def test_outputs_may_come_in_any_container(case, undisturbed, dress):
    case.assert_same(case.run(lambda X: dress(case.model(X))), undisturbed)


@pytest.mark.parametrize("dress", [float, lambda y: [y], np.array, lambda y: pd.Series([y])])
def test_a_model_of_one_row(case, undisturbed, dress):
    def model(x):
        assert x.shape == (40,)
        return dress(case.model(x))

    case.assert_same(case.run(model, vectorized=False), undisturbed)


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_model_may_write_into_its_rows_and_return_a_view(case, undisturbed, vectorized):
    def model(X):
        X[...] = case.model(X)[..., None]
        return X[..., 0]

    case.assert_same(case.run(model, vectorized=vectorized), undisturbed)


def test_a_model_may_reuse_its_result_buffer(case, undisturbed):
    buffer = np.empty(1)

    def model(x):
        buffer[0] = case.model(x)
        return buffer

    case.assert_same(case.run(model, vectorized=False), undisturbed)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda X: None, "returned None"),
        (lambda X: X[0], "vectorized=False"),
        (lambda X: X.sum(), "cannot be used"),
        (lambda X: X[:-1, 0], "cannot be used"),
        (lambda X: [X[:, 0], X[:, 1]], "cannot be used"),
        (lambda X: ["high"] * len(X), "cannot be used"),
        (lambda X: {"y": X[:, 0], "z": X[1:, 0]}, "cannot be used"),
        (lambda X: X[:, 0] * 1j, "complex"),
        (lambda X: X[:, : 1 + (len(X) > 1)], "earlier runs"),
        ("model.py", "callable"),
    ],
)
def test_unusable_results_are_refused(case, model, message):
    with pytest.raises(ValueError, match=message):
        case.run(model)


@pytest.mark.parametrize(
    "option",
    [
        {"max_runs": 3},
        {"max_runs": 900.5},
        {"max_runs": "900"},
        {"tolerance": -1},
        {"tolerance": np.nan},
        {"conf_level": 95},
        {"on_failure": "ignore"},
        {"n_jobs": 0},
        {"executor": 4},
        {"batch_size": 0},
        {"vectorized": "no"},
        {"progress": "off"},
    ],
)
def test_bad_options_are_refused_by_name_before_a_file_is_made(case, option, path):
    with pytest.raises(ValueError, match=next(iter(option))):
        case.run(checkpoint=path, **option)
    assert not path.exists()


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-12)])
def test_the_outputs_units_change_nothing(case, undisturbed, shift, scale):
    result = case.run(lambda X: case.model(X) * scale + shift)
    for key in ("S1", "ST"):
        np.testing.assert_allclose(result[key], undisturbed[key], atol=1e-5)


def test_rounded_outputs_select_the_same_inputs(case):
    case.assert_right(case.run(lambda X: case.model(X).astype(np.float32)))
    case.assert_right(case.run(lambda X: [float(f"{y:.4g}") for y in case.model(X)]))


def test_a_yes_or_no_output(case):
    a = case.active[0]
    result = case.run(lambda X: X[:, a] > 0.5)
    assert result.active.tolist() == [a]
    assert result["ST"][a] == pytest.approx(1, abs=0.05)


def test_many_outputs_and_a_constant_one_among_them(case):
    weights = np.arange(200.0)
    with pytest.warns(RPFWarning, match="Y1.*constant"):
        result = case.run(lambda X: case.model(X)[:, None] * weights + 192.53, max_runs=128)
    assert result["ST"].shape == (200, 40)
    assert not result["ST"][0].any()
    case.assert_right(result.output(199))


def test_the_problems_outputs_must_match_the_models(case):
    with pytest.raises(ValueError, match="names 2 outputs"):
        run({**case.problem, "outputs": ["lift", "drag"]}, case.model)


def test_a_constant_output_is_refused(case):
    with pytest.raises(ValueError, match="constant"):
        case.run(lambda X: np.full(len(X), 192.53))


@pytest.mark.parametrize("odd_run", [5, 500])
def test_an_output_constant_but_for_one_run_is_not_believed(case, odd_run, recwarn):
    counter = iter(range(10**6))
    try:
        case.run(lambda x: 192.53 + (next(counter) == odd_run), vectorized=False)
        messages = [str(warning.message) for warning in recwarn]
    except ValueError as error:
        messages = [str(error)]
    assert any("constant" in message for message in messages)


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
@pytest.mark.usefixtures("polynomial_only")
def test_noise_shows_in_rest_and_not_as_inputs(case):
    rng = np.random.default_rng(0)
    result = case.run(lambda X: case.model(X) + rng.normal(0, 0.5, len(X)), max_runs=5_000)
    assert set(case.active[:2]) <= set(result.active) <= set(case.active)
    assert result.rest == pytest.approx(0.25 / (0.25 + 16 / 12), abs=0.08)


@pytest.mark.slow
def test_a_dense_model_is_never_given_a_confident_short_list():
    with pytest.warns(RPFWarning, match="sparse"):
        result = run({"bounds": [[0, 1]] * 500}, lambda X: X.sum(axis=1), max_runs=800, seed=0)
    low, high = result.rest_interval
    assert low <= 1 - len(result.active) / 500 <= high
    assert result.rest > 0.5


@pytest.mark.parametrize("size", [1, 2, 3])
def test_very_few_inputs(size):
    weights = np.arange(1.0, size + 1)
    result = run({"bounds": [[0, 1]] * size}, lambda X: X @ weights, max_runs=2_000, seed=0)
    np.testing.assert_allclose(result["ST"], weights**2 / (weights**2).sum(), atol=0.02)


def test_groups_fixed_and_discrete_inputs_and_an_untouched_problem():
    problem = {
        "names": ["u", "coin", "level", "fixed"],
        "groups": ["b", "a", "b", "c"],
        "bounds": [[0, 1], [0, 1], [0, 1], [7, 7]],
        "dists": ["unif", stats.bernoulli(0.5), stats.randint(0, 3), "unif"],
    }
    before = {**copy.deepcopy(problem), "dists": list(problem["dists"])}

    def model(X):
        assert set(X[:, 1]) <= {0, 1}
        assert set(X[:, 2]) <= {0, 1, 2}
        assert set(X[:, 3]) == {7}
        return X.sum(axis=1)

    result = run(problem, model, max_runs=2_000, seed=0)
    assert result["names"] == ["b", "a", "c"]
    np.testing.assert_allclose(result["ST"], [0.75, 0.25, 0], atol=0.03)
    assert problem == before


def test_a_dependent_block_is_ranked_as_one_group():
    block = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]])
    problem = {"groups": ["pair", "pair", "z"], "dists": [block, block, stats.norm()]}
    result = run(problem, lambda X: X.sum(axis=1), max_runs=3_000, seed=0)
    np.testing.assert_allclose(result["ST"], [0.75, 0.25], atol=0.03)


def test_a_bad_problem_is_refused_by_name(case):
    with pytest.raises(ValueError, match="depth"):
        Study({"names": ["depth"], "bounds": [[2, 1]]})


def test_27_005_inputs_are_streamed_and_printed_briefly():
    size, budget = 27_005, 1_500
    a, b = np.random.default_rng(0).choice(size, 2, replace=False)
    tracemalloc.start()
    try:
        result = run(
            {"bounds": np.tile([0, 1], (size, 1))},
            lambda X: 2 * X[:, a] + X[:, b],
            max_runs=budget,
            tolerance=0,
            seed=0,
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.active.tolist() == [a, b]
    assert np.count_nonzero(result["ST"]) == 2
    assert peak < 8 * size * budget / 3
    assert len(str(result).splitlines()) < 30


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_the_bar_shows_on_a_terminal_and_stays_out_of_logs(case, monkeypatch, capsys):
    case.run()
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    case.run(progress=False)
    assert terminal.getvalue() == ""
    case.run()
    first, *_, last = terminal.getvalue().strip().split("\r")
    assert "0/900 runs" in first  # The cost is known before the first run.
    assert "left" in last
    assert "3 inputs found" in last


def test_the_bar_shows_in_a_notebook(case, monkeypatch, capsys):
    case.run(progress=True)  # tqdm picks its kind of bar on import, from the real environment.
    capsys.readouterr()
    shell = SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    case.run()
    assert "inputs found" in capsys.readouterr().err


def test_any_budget_from_50_runs_is_taken(case):
    assert case.run(lambda X: X[:, 3], max_runs=50).active.tolist() == [3]
    with pytest.raises(ValueError, match="at least 50 runs"):
        case.run(pytest.fail, max_runs=49)


def test_a_plugins_surrogate_reaches_a_study(case):
    kind, fits = plugins.surrogates()[0], []

    class Plugin:
        @hookimpl
        def rpf_surrogates(self):
            return [replace(kind, name="mine", fit=lambda *a: fits.append(a) or kind.fit(*a))]

    plugins.plugin_manager().register(plugin := Plugin())
    try:
        case.run(lambda X: (X[:, 3] > 0.3) + np.abs(X[:, 5] - 0.5), max_runs=150)
    finally:
        plugins.plugin_manager().unregister(plugin)
    assert fits
