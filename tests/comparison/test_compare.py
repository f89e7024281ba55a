import copy

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from salib_rpf import compare
from salib_rpf.backend.core import limits
from salib_rpf.comparison import METHODS
from salib_rpf.comparison.contest import make_contest, size_methods
from salib_rpf.comparison.trial import Meter
from salib_rpf.models import analytic

MODEL = analytic.paper(12, seed=2)
TRUTH = {"S1": MODEL.S1, "ST": MODEL.ST}


def quick(model=MODEL.evaluate, methods=("design",), **options):
    return compare(MODEL.problem, model, methods=methods, **{"max_runs": 1500, "seed": 0} | options)


@pytest.fixture(scope="module")
def everything():
    return quick(methods=None, max_runs=6000, reference=TRUTH)


def test_every_method_finds_the_inputs_within_its_budget(everything):
    frame = everything.to_df()
    assert tuple(frame.index) == METHODS
    assert (frame["status"] == "ran").all()
    assert frame["runs"].drop("sobol").between(5000, 6000).all()
    assert frame.loc["sobol", "runs"] == 256 * 14
    assert frame.loc[["study", "design", "sobol", "morris", "rbd_fast"], "agreement"].min() == 1
    assert frame.loc[["study", "design", "sobol", "rbd_fast"], "S1_error"].max() < 0.05
    error = np.abs(everything.indices()["sobol", "ST"] - MODEL.ST).max()
    assert frame.loc["sobol", "ST_error"] == error


def test_limits_are_each_methods_own_and_follow_the_released_columns(everything):
    plain, full = everything.indices(), everything.indices(limits=True)
    assert list(full)[: plain.shape[1]] == list(plain)
    for method in ("study", "sobol"):
        found = full[method]
        gaps = np.array([found["ST"] - found["ST_low"], found["ST_high"] - found["ST"]])
        assert gaps.max(axis=0) == pytest.approx(found["ST_conf"].to_numpy())
    assert full["study", "ST_low"].min() == 0
    assert "ST_low" not in full["chaos"]
    with pytest.raises(ValueError, match="no index 'ST'"):
        everything["paper"].interval("ST")


def test_morris_is_never_scored_or_shown_as_a_sobol_index(everything):
    assert set(everything["morris"].indices) == {"mu_star", "mu_star_conf"}
    assert everything.to_df().loc["morris", ["S1_error", "ST_error"]].isna().all()
    headers = [line for line in str(everything).splitlines() if line.startswith(("S1", "ST"))]
    assert len(headers) == 2
    assert "morris" not in "".join(headers)
    assert "not a Sobol" in everything._repr_html_()


@pytest.mark.parametrize("budget", [1, 27, 28, 100, 433])
@pytest.mark.parametrize("method", METHODS)
def test_the_cost_comes_first_and_is_kept(method, budget, capsys):
    sizes, said = [], []

    def model(X):
        said.append(capsys.readouterr().out)
        sizes.append(len(X))
        return MODEL.evaluate(X)

    trial = size_methods(make_contest(MODEL.problem, budget, 0), [method])[method]
    outcome = quick(model, [method], max_runs=budget)[method]
    assert outcome.n_runs == sum(sizes) <= budget
    if outcome.status == "skipped":
        assert outcome.runs_needed > budget
    else:
        assert f"at most {trial.n_runs:,} runs" in said[0]


@pytest.mark.parametrize("method", METHODS)
def test_the_runs_said_to_be_needed_are_just_enough(method):
    needed = quick(methods=[method], max_runs=1)[method].runs_needed
    assert quick(methods=[method], max_runs=needed - 1)[method].status == "skipped"
    assert quick(methods=[method], max_runs=needed)[method].status == "ran"


def test_methods_beyond_their_limits_are_listed_with_the_reason(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 10**8)
    model = analytic.paper(11_000)
    result = compare(model.problem, pytest.fail, max_runs=10**5, methods=METHODS[1:])
    assert "10,600 inputs" in result["sobol"].reason
    assert all("memory" in result[name].reason for name in ("design", "morris", "rbd_fast"))
    assert "It needs at least 22,004 runs" in str(result)
    assert result.indices().shape == (11_000, 0)


def test_groups_and_unbounded_distributions_reach_salibs_methods():
    problem = {
        "names": list("pqrs"),
        "groups": list("babc"),
        "dists": [stats.norm(0, sd) for sd in (1, 3, 2, 1)],
    }
    result = compare(problem, lambda X: X.sum(axis=1), max_runs=4000, seed=1, methods=METHODS[4:])
    assert result.names == ("b", "a", "c")
    np.testing.assert_allclose(result["sobol"].indices["ST"], np.array([5, 9, 1]) / 15, atol=0.03)
    effects = result["morris"].indices["mu_star"]
    assert effects[1] == pytest.approx(3 * effects[2])
    assert "groups" in result["rbd_fast"].reason


def test_one_failure_loses_no_other_method():
    calls = []

    def model(X):
        calls.append(len(X))
        if len(calls) == 1:
            raise RuntimeError("no licence")
        return np.where(len(calls) == 2, np.nan, MODEL.evaluate(X))

    result = quick(model, ["design", "sobol", "morris"])
    assert result.to_df()["status"].tolist() == ["failed", "failed", "ran"]
    assert result.to_df()["runs"].tolist() == calls
    assert "design failed. RuntimeError: no licence" in str(result)
    assert result.baseline is None


def test_a_model_that_always_fails_raises():
    with pytest.raises(ZeroDivisionError):
        quick(lambda X: 1 / 0, ["design", "sobol"])
    with pytest.raises(ValueError, match="in every run"):
        quick(lambda X: np.ones(len(X)), ["sobol"])


def test_a_method_cannot_overspend():
    with pytest.raises(ValueError, match="more than the 3 runs"):
        Meter(pytest.fail, 3)(np.zeros((4, 2)))


def test_seeds_decide_each_method_alone_and_nothing_of_the_callers_changes():
    def spoiler(X):
        Y = MODEL.evaluate(X)
        X[:] = 0
        return Y

    before, state = copy.deepcopy(MODEL.problem), np.random.get_state()[1].copy()  # noqa: NPY002
    forward, backward = quick(methods=METHODS[:6]), quick(spoiler, METHODS[5::-1])
    pd.testing.assert_frame_equal(forward.indices(), backward.indices(), check_like=True)
    assert not quick(seed=1).indices().equals(quick().indices())
    assert MODEL.problem == before
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_one_of_several_outputs_is_compared():
    calls = []

    def model(row):
        calls.append(row)
        return [row[0], MODEL.evaluate(row[None])[0]]

    named = {**MODEL.problem, "outputs": ["u", "v"]}
    with pytest.raises(ValueError, match="one output"):
        compare(named, model)
    assert not calls
    with pytest.raises(ValueError, match="one output"):
        quick(model, vectorized=False)
    options = {"max_runs": 1500, "seed": 0, "methods": ["study", "design"]}
    chosen = compare(named, model, output="v", vectorized=False, **options)
    pd.testing.assert_frame_equal(chosen.indices(), quick(**options).indices())


def test_a_reference_with_names_is_matched_by_name():
    frame = pd.DataFrame(TRUTH, index=MODEL.problem["names"]).sort_values("ST")
    for reference in (frame, frame["S1"], MODEL.S1.tolist()):
        np.testing.assert_array_equal(quick(reference=reference).reference["S1"], MODEL.S1)


def test_zeros_do_not_agree_by_their_position():
    truth = np.where(MODEL.S1 > 0, MODEL.S1, 0.02)
    assert quick(reference=truth).to_df().loc["design", "agreement"] == pytest.approx(3 / 10)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"methods": ["saltelli"]}, "no method 'saltelli'"),
        ({"methods": []}, "No method"),
        ({"max_runs": 0}, "max_runs"),
        ({"max_runs": 10.5}, "max_runs"),
        ({"reference": [0.5]}, "12 finite numbers"),
        ({"reference": {"s1": MODEL.S1}}, "neither"),
        ({"reference": {**TRUTH, "names": list("abcdefghijkl")}}, "lacks 'x0'"),
        ({"output": "y"}, "names no outputs"),
    ],
)
def test_mistakes_are_refused_before_any_run(options, cause):
    with pytest.raises(ValueError, match=cause):
        quick(pytest.fail, **options)
