import copy
import json
import pickle

import numpy as np
import pytest
from scipy import stats

from salib_rpf import Result, RPFWarning, Study, analyze, run, sample
from salib_rpf.backend.core import limits
from salib_rpf.runs import log
from salib_rpf.study import read_result


def assert_runs(result, X, Y):
    for found, expected in zip(result.runs(), (X, Y), strict=True):
        np.testing.assert_array_equal(found, expected, strict=True)


@pytest.fixture(params=["pickle", "json"])
def saved(request, tmp_path):
    def again(result):
        if request.param == "pickle":
            return pickle.loads(pickle.dumps(result))
        result.to_json(tmp_path / "result.json")
        return Result.read_json(tmp_path / "result.json")

    return again


def test_a_study_gives_the_rows_that_its_model_got(old, saved, monkeypatch):
    monkeypatch.setattr(log, "_BLOCK_VALUES", 63)
    for result in (old.result, read_result(old.path), saved(old.result)):
        assert_runs(result, old.X, old.Y)


@pytest.mark.filterwarnings("ignore:.*runs failed")
def test_initial_runs_come_first_and_untold_ones_are_left_out(old, saved):
    both = np.column_stack([old.Y, old.X[:, 2]])
    study = Study(old.problem, initial=(old.X, both), on_failure="drop", seed=1)
    X = study.ask(9).X[[2, 7]]
    study.tell([7, 2], [[np.inf, 1.0], [3.0, 4.0]])
    result = study.result()
    study.tell([2], [[5.0, 6.0]], replace=True)
    X, Y = np.vstack([old.X, X]), np.vstack([both, [[3.0, 4.0], [np.nan, 1.0]]])
    for each in (result, saved(result), result.aggregated()):
        assert_runs(each, X, Y)
    assert_runs(result.output(-1), X, Y[:, 1])
    assert_runs(saved(result.output(0)), X, Y[:, 0])


def test_a_saved_study_keeps_no_more_than_the_limit(old, saved, monkeypatch):
    result = run(old.problem, old.model, initial=old.result, max_runs=50, tolerance=0, seed=1)
    X, Y = result.runs()
    monkeypatch.setattr(log, "SAVED_VALUES", 50)
    assert_runs(copy.deepcopy(result), X, Y)
    with pytest.warns(RPFWarning, match="200 initial runs were too large"):
        assert_runs(saved(result), X[200:], Y[200:])
    with pytest.raises(ValueError, match="does not hold its runs"):
        saved(old.result).runs()


def test_a_saved_study_holds_none_of_its_rows():
    problem = {"names": [f"x{i}" for i in range(2000)], "bounds": [[0, 1]] * 2000}
    result = run(problem, lambda X: X[:, 0], max_runs=50, seed=1)
    assert len(json.dumps(json.loads(result.to_json())["runs"])) < 5000


def test_rows_that_do_not_fit_are_refused_at_once(old, monkeypatch):
    monkeypatch.setattr(limits, "_UNCHECKED_BYTES", 0)
    monkeypatch.setattr(limits, "available_memory", lambda: 1000)
    with pytest.raises(ValueError, match=r"200 runs of 8 inputs needs 14.4 kB.*export"):
        old.result.runs()


def test_a_custom_law_is_not_in_json(old, tmp_path):
    class Custom:
        ppf = staticmethod(stats.beta(2, 3).ppf)

    result = run(old.but(c=(Custom(), None)), old.model, max_runs=50, seed=1)
    result.to_json(tmp_path / "result.json")
    with pytest.raises(ValueError, match="custom distribution"):
        Result.read_json(tmp_path / "result.json").runs()


@pytest.mark.filterwarnings("ignore:With 8 inputs")
@pytest.mark.parametrize("method", ["given", "auto"])
def test_a_sample_or_design_is_copied_but_not_saved(old, saved, method):
    X = old.X if method == "given" else sample(old.problem, 16, seed=1)
    mine, Y = X.copy(), old.model(X)
    result = analyze(old.problem, mine, Y, method=method)
    mine[:] = result.runs()[0][:] = 0
    assert_runs(result, X, Y)
    with pytest.raises(ValueError, match="does not hold its runs"):
        saved(result).runs()


def test_a_large_sample_is_neither_copied_nor_kept_alive(old, monkeypatch):
    monkeypatch.setattr(log, "_COPIED_VALUES", 100)
    X = old.X.copy()
    result = analyze(old.problem, X, old.Y, method="given")
    assert_runs(result, old.X, old.Y)
    X[150, 3] += 0.1
    with pytest.raises(ValueError, match="changed or freed"):
        result.runs()
    with pytest.raises(ValueError, match="changed or freed"):
        analyze(old.problem, old.X.copy(), old.Y, method="given").runs()
