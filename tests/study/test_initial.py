import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from salib_rpf import Result, RPFWarning, Study, plots, run
from salib_rpf.backend.core import limits
from salib_rpf.study import read_result
from salib_rpf.study.storage import checkpoint

X = np.random.default_rng(0).random((150, 40))


@pytest.fixture(scope="module")
def Y(case):
    return case.model(X)


@pytest.fixture(scope="module")
def begun(case, Y):
    return case.run(initial=(X, Y), max_runs=60)


def changed(array, at, value):
    array = array.copy()
    array[at] = value
    return array


def test_the_budget_counts_new_runs_and_the_result_states_both(case, Y, begun, tmp_path):
    model, calls = case.recorder()
    case.assert_same(case.run(model, initial=(X.tolist(), Y.tolist()), max_runs=60), begun)
    assert sum(map(len, calls)) == begun.n_runs == 60
    case.assert_right(begun)
    begun.to_json(tmp_path / "result.json")
    again = Result.read_json(tmp_path / "result.json")
    assert again.settings["n_initial"] == 150
    for text in (str(again), again.to_html()):
        assert "from 150 initial and 60 new runs" in text
    assert plots.convergence(again).lines[0].get_xdata().tolist() == [150, 210]


def test_there_are_indices_before_any_new_run(case, Y):
    mine = X.copy()
    study = Study(case.problem, initial=(mine, Y), max_runs=60, tolerance=0, seed=1)
    mine[:] = 0
    assert (study.n_runs, study.status) == (0, "unfinished")
    case.assert_right(study.result())
    case.assert_right(case.finish(study))


def test_enough_initial_runs_need_no_new_ones(case, path):
    many = np.random.default_rng(1).random((1000, 40))
    options = {"tolerance": 0.05, "checkpoint": path}
    result = case.run(pytest.fail, initial=(many, case.model(many)), **options)
    assert (result.status, result.n_runs) == ("converged", 0)
    case.assert_same(read_result(path), result)


@pytest.mark.parametrize("count", [1, 2, 3, 10])
def test_a_handful_of_initial_runs(case, Y, count):
    case.assert_right(case.run(initial=(X[:count], Y[:count]), max_runs=150))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda Y: X, "a pair"),
        (lambda Y: (X.T, Y), r"40 columns.*\(40, 150\)"),
        (lambda Y: (X[:0], Y[:0]), "one row for each run"),
        (lambda Y: (X, Y[1:]), "149 rows, but X has 150"),
        (lambda Y: (changed(X, (7, 3), np.nan), Y), "NaN in 1 rows, first in row 7"),
        (lambda Y: (X, changed(Y, 9, np.inf)), r"1 of 150 runs.*rows 9.*drop"),
        (lambda Y: (X, Y * np.nan), "Every value"),
        (lambda Y: (pd.DataFrame(X, columns=[f"x{40 - i}" for i in range(40)]), Y), "order"),
        (lambda Y: (changed(X, np.s_[:, 5], X[:, 5] + 2), Y), "outside the range of x5"),
    ],
)
def test_faulty_runs_are_refused_before_any_run_or_file(case, Y, path, make, cause):
    with pytest.raises(ValueError, match=f"initial.*{cause}"):
        case.run(pytest.fail, initial=make(Y), checkpoint=path)
    assert not path.exists()


@pytest.mark.parametrize("scale", [1, 2])
def test_the_seed_of_the_initial_runs_makes_independent_rows(case, scale):
    problem, rows = {**case.problem, "bounds": [[0, scale]] * 40}, []
    for _ in range(3):  # Each study begins with the new runs of the one before.
        initial = (rows[-1], case.model(rows[-1])) if rows else None
        rows.append(Study(problem, seed=1, initial=initial, round_size=100).ask(100).X)
    correlations = np.corrcoef([each.ravel() for each in rows])
    assert np.abs(correlations - np.eye(3)).max() < 4 / np.sqrt(4000)


def test_runs_that_do_not_fit_in_memory_are_refused(case, Y, monkeypatch):
    monkeypatch.setattr(limits, "_UNCHECKED_BYTES", 0)
    monkeypatch.setattr(limits, "available_memory", lambda: 1000)
    with pytest.raises(ValueError, match="Holding the initial runs needs 48 kB"):
        Study(case.problem, initial=(X, Y))


def test_failed_initial_runs_can_be_dropped(case, Y, path):
    options = {"initial": (X, changed(Y, 9, np.inf)), "max_runs": 60, "checkpoint": path}
    for _ in range(2):
        with pytest.warns(RPFWarning, match="1 of 210 runs failed"):
            case.assert_right(case.run(on_failure="drop", **options))


def test_the_outputs_must_be_those_of_the_problem_and_the_model(case, Y):
    frame = pd.DataFrame({"lift": Y, "drag": X[:, 0]})
    for outputs, cause in ((["mass"], "2 outputs"), (["mass", "lift"], "stands where")):
        with pytest.raises(ValueError, match=cause):
            run({**case.problem, "outputs": outputs}, pytest.fail, initial=(X, frame))
    study = Study(case.problem, initial=(X, frame), tolerance=0)
    assert study.result().outputs == ("lift", "drag")
    model, calls = case.recorder()
    with pytest.raises(ValueError, match="the initial runs of this study had 2"):
        study.run(model)
    assert sum(map(len, calls)) == 1


@pytest.fixture
def paused(case, Y, path, monkeypatch):
    monkeypatch.setattr(checkpoint, "_PIECE_VALUES", 1001)
    options = {**case.options, "max_runs": 60}
    with Study(case.problem, initial=(X, Y), checkpoint=path, **options) as study:
        study.run(case.model, stop=lambda: study.n_runs >= 10)
    return path


@pytest.mark.parametrize("again", [False, True])
def test_a_checkpoint_keeps_them(case, Y, begun, paused, again):
    result = case.run(initial=(X, Y) if again else None, max_runs=60, checkpoint=paused)
    case.assert_same(result, begun)
    assert result.settings == begun.settings


def test_a_checkpoint_refuses_other_ones(case, Y, paused, tmp_path):
    before = paused.read_bytes()
    for other in ((X[1:], Y[1:]), (X, Y + 1)):
        with pytest.raises(ValueError, match="began with 150 other ones"):
            case.run(pytest.fail, initial=other, checkpoint=paused)
    assert paused.read_bytes() == before
    Study(case.problem, checkpoint=tmp_path / "bare.rpf").close()
    with pytest.raises(ValueError, match="began without initial runs"):
        Study(case.problem, checkpoint=tmp_path / "bare.rpf", initial=(X, Y))


@pytest.mark.parametrize("harm", ["DELETE FROM initial", "UPDATE initial SET piece = zeroblob(8)"])
def test_a_damaged_piece_is_noticed(paused, harm):
    with closing(sqlite3.connect(paused)) as db:
        db.executescript(f"{harm} WHERE number = 3")
    with pytest.raises(ValueError, match="is damaged"):
        Study.open(paused)


def test_a_file_gets_all_of_them_or_stays_empty(case, Y, begun, path, monkeypatch):
    put = checkpoint.Checkpoint._put

    def interrupted(self, table, key, value):
        if (table, key) == ("initial", 1):
            raise KeyboardInterrupt
        put(self, table, key, value)

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint.Checkpoint, "_put", interrupted)
        with pytest.raises(KeyboardInterrupt):
            case.run(initial=(X, Y), checkpoint=path)
    assert path.stat().st_size == 0
    case.assert_same(case.run(initial=(X, Y), max_runs=60, checkpoint=path), begun)
