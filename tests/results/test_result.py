import copy
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from SALib import ProblemSpec
from SALib.util.results import ResultDict
from scipy import stats

import salib_rpf
from salib_rpf.models import analytic
from salib_rpf.results import reduction

MODEL = analytic.ishigami(200, seed=4)
NAMES = MODEL.problem["names"]
LEADERS = np.argsort(-MODEL.ST)[:3]
OTHER = int(np.flatnonzero(MODEL.ST == 0)[77])


def two_outputs(X):
    return np.column_stack([MODEL.evaluate(X), X[:, OTHER]])


@pytest.fixture(scope="module")
def X():
    return salib_rpf.sample(MODEL.problem, 128, seed=1)


@pytest.fixture(scope="module")
def one(X):
    return salib_rpf.analyze(MODEL.problem, X, MODEL.evaluate(X))


@pytest.fixture(scope="module")
def two(X):
    return salib_rpf.analyze({**MODEL.problem, "outputs": ["wave", "line"]}, X, two_outputs(X))


def test_keys_are_salibs_and_diagnostics_are_attributes(one, X):
    assert isinstance(one, ResultDict)
    assert list(one) == ["S1", "S1_conf", "ST", "ST_conf", "names"]
    assert one["names"] == NAMES
    assert one["ST"].shape == (200,)
    assert one.active.tolist() == LEADERS.tolist()
    assert (one.n_runs, one.n_failed, one.method) == (len(X), 0, "joint")
    assert (one.status, one.converged, one.history, one.path) == (None, None, (), None)
    assert one.missed == one["ST_conf"][OTHER]
    assert one.rest + one.rest_conf >= one.rest_interval[1]
    assert set(one.pairs.loc[0, ["first", "second"]]) == {NAMES[LEADERS[0]], NAMES[LEADERS[2]]}


def test_a_method_without_totals_omits_their_keys(X):
    with pytest.warns(salib_rpf.RPFWarning) as caught:
        result = salib_rpf.analyze(MODEL.problem, X, MODEL.evaluate(X), method="lasso")
    assert list(result.to_df()) == ["S1", "S1_conf"]
    assert result.warnings == tuple(str(warning.message) for warning in caught)
    assert all(warning in str(result) for warning in result.warnings)


def test_several_outputs_stack_and_come_apart(one, two):
    assert two["ST"].shape == (2, 200)
    assert two.rest.shape == two.rest_conf.shape == two.missed.shape == (2,)
    assert two.active[1].tolist() == [OTHER]
    np.testing.assert_allclose(two.output("wave")["ST"], one["ST"], atol=1e-12)
    assert two.output(1).outputs == ("line",)
    assert two.to_df().loc[("line", NAMES[OTHER]), "S1"] == two["S1"][1, OTHER]
    assert set(two.pairs["output"]) == {"wave"}
    for wrong in ("Y", 2, 0.5):
        with pytest.raises(ValueError, match="'wave', 'line'"):
            two.output(wrong)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda r: r.copy(), lambda r: pickle.loads(pickle.dumps(r))]
)
def test_copies_keep_everything(two, clone):
    assert clone(two).to_json() == two.to_json()


def test_printing_shows_the_largest_in_order(one):
    for text in (str(one), repr(one), f"{one.to_df()}"):
        lines = text.splitlines()
        assert [line.split()[0] for line in lines[2:6]] == [*(NAMES[i] for i in LEADERS), "rest"]
        assert f"{one.n_runs:,} runs" in lines[0]
        assert f"{one['ST'][LEADERS[0]]:.4f} [" in lines[2]


def test_a_changed_or_derived_frame_prints_as_itself(one):
    frame = one.to_df()
    assert frame.index.tolist() == NAMES
    assert type(frame.sort_values("ST")) is pd.DataFrame
    frame["mine"] = 1
    assert "mine" in f"{frame}"


@pytest.mark.filterwarnings("ignore:Parallel analysis", "ignore:.*fork")
def test_problem_spec_gets_whole_results_back_from_its_workers(two):
    spec = ProblemSpec(MODEL.problem).sample_rpf(128, seed=1).evaluate(two_outputs)
    spec.analyze_rpf(nprocs=2)
    assert spec.analysis["Y2"].active.tolist() == [OTHER]
    np.testing.assert_allclose(spec.to_df()[0]["ST"], two["ST"][0], atol=1e-12)
    assert f"\n{NAMES[OTHER]} " in str(spec)


def test_the_reduced_model_is_the_model_on_the_active_inputs(two, X, monkeypatch):
    kept = sorted([*LEADERS, OTHER])
    assert two.reduced_problem()["names"] == [NAMES[i] for i in kept]
    model = pickle.loads(pickle.dumps(two.reduced_model(two_outputs)))
    np.testing.assert_array_equal(model(X[:50, kept]), two_outputs(X[:50]))
    with pytest.raises(ValueError, match="has 4 inputs"):
        model(X[:5])

    monkeypatch.setattr(reduction, "BATCH_VALUES", 7 * 200)
    sizes = two.reduced_model(lambda rows: np.full(len(rows), len(rows)))(X[:10, kept])
    assert sizes.tolist() == [7] * 7 + [3] * 3


def test_groups_stay_whole_and_the_others_sit_at_their_medians():
    problem = {
        "names": [f"x{i}" for i in range(60)],
        "groups": [f"g{i % 30}" for i in range(60)],
        "dists": [stats.expon()] * 60,
    }
    X = salib_rpf.sample(problem, 64, n_subsets=12, seed=2)
    result = salib_rpf.analyze(problem, X, np.tanh(X[:, 47]))
    reduced = result.reduced_problem()
    assert (reduced["names"], reduced["groups"]) == (["x17", "x47"], ["g17", "g17"])
    assert "30 groups" in str(result)
    row = result.reduced_model(partial(np.multiply, 1))([5.0, 6.0])
    assert row[[17, 47]].tolist() == [5, 6]
    np.testing.assert_allclose(np.delete(row, [17, 47]), np.log(2))


def test_the_surrogate_is_stated_and_saved(made, tmp_path):
    made(surrogate="network", unexplained=0.13).to_json(tmp_path / "result.json")
    result = salib_rpf.Result.read_json(tmp_path / "result.json")
    assert (result.surrogate, result.unexplained) == ("network", 0.13)
    for text in (str(result), result._repr_html_(), result.to_html()):
        assert "Surrogate: network, which leaves 0.13 of the variance" in text
    two = made(outputs=("u", "v"), surrogate="network", unexplained=0.125)
    assert (two.surrogate, two.unexplained.tolist()) == (("network",) * 2, [0.125] * 2)


def test_a_result_may_have_no_surrogate(made):
    assert (made().surrogate, made().unexplained) == (None, None)
    assert np.isnan(made(outputs=("u", "v")).unexplained).all()
    assert "Surrogate" not in made().to_html()
