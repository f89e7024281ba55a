import shutil
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from salib_rpf import RPFWarning, Study, analyze, run
from salib_rpf.backend import Planner
from salib_rpf.cli.main import main
from salib_rpf.inputs.problem import check_problem
from salib_rpf.runs import log
from salib_rpf.study import read_result
from salib_rpf.study.initial import check_initial

CAUSE = '=1+1, said "the solver"; at step 7'


def command(*words):
    return main(list(map(str, words)))


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A study with failures, named levels, whole numbers and names that clash."""
    problem = {
        "names": ["run", "=a,b", "métal", "n", "Y"],
        "dists": ["unif", "unif", "levels", "int", "unif"],
        "bounds": [[0, 1], [0, 1], ["steel", "-cast, iron"], [1, 4], [0, 1]],
    }

    def model(X):
        if X[0, 4] > 0.9:
            raise ArithmeticError(CAUSE)
        return X[:, 0] + X[:, 2]

    path = tmp_path_factory.mktemp("awkward") / "study.rpf"
    with pytest.warns(RPFWarning, match="fail"):
        result = run(problem, model, max_runs=60, seed=1, on_failure="drop", checkpoint=path)
    return SimpleNamespace(problem=problem, path=path, result=result)


def test_the_table_names_its_columns_levels_and_failures(awkward, tmp_path, monkeypatch):
    monkeypatch.setattr(Planner, "__init__", pytest.fail)
    command("export", awkward.path, "-o", tmp_path / "runs.csv")
    table = pd.read_csv(tmp_path / "runs.csv")
    X, Y = awkward.result.runs()
    assert list(table) == ["run_", "run", "'=a,b", "métal", "n", "Y", "Y_", "status"]
    np.testing.assert_allclose(table[["run", "n", "Y_"]], np.column_stack([X[:, [0, 3]], Y]))
    assert table["n"].dtype.kind == "i"
    assert table["métal"].tolist() == np.where(X[:, 2], "'-cast, iron", "steel").tolist()
    failed = table[table["status"] != "ok"]
    assert failed["run_"].tolist() == list(awkward.result.failures) != []
    assert all(text.startswith("failed: ") and CAUSE in text for text in failed["status"])


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".npy"])
def test_it_goes_back_in_as_initial_runs(awkward, tmp_path, suffix):
    awkward.result.to_json(source := tmp_path / "result.json")
    command("export", source, "-o", path := tmp_path / f"runs{suffix}")
    initial = check_initial(check_problem(awkward.problem), path)
    for found, expected in zip((initial.X, initial.Y[:, 0]), awkward.result.runs(), strict=True):
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("source", ["old.rpf", "runs.csv"])
def test_a_change_of_mind_in_the_shell(old, counts, tmp_path, monkeypatch, capsys, source):
    monkeypatch.chdir(tmp_path)
    shutil.copy(old.path, "old.rpf")
    command("export", "old.rpf", "-o", "runs.csv")
    (tmp_path / "new.txt").write_text("a 0 0.5\n" + "".join(f"{n} 0 1\n" for n in "bcdefgh"))
    for _ in range(2):
        command("ask", "new.rpf", "-p", "new.txt", "--initial", source, "-o", "X.csv")
    assert sum(counts(read_result("new.rpf"))[1:]) >= (old.X[:, 0] > 0.5).sum() > 50
    command("export", "new.rpf", "-o", "again.csv")
    assert "200 runs to again.csv, of which 200 are initial" in capsys.readouterr().out
    assert pd.read_csv("again.csv")["run"].tolist() == list(range(-200, 0))


def test_the_study_may_follow_two_files_of_initial_runs(old, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("X.npy", old.X), np.save("Y.npy", old.Y)
    (tmp_path / "p.txt").write_text("".join(f"{name} 0 1\n" for name in "abcdefgh"))
    command("ask", "-p", "p.txt", "-o", "next.csv", "--initial", "X.npy", "Y.npy", "new.rpf")
    assert read_result("new.rpf").settings["n_initial"] == 200


def test_it_goes_back_in_as_a_given_sample(old, tmp_path):
    command("export", old.path, "-o", tmp_path / "runs.csv")
    table = pd.read_csv(tmp_path / "runs.csv")
    result = analyze(old.problem, table[old.problem["names"]], table["Y"], method="given")
    np.testing.assert_allclose(result["ST"], old.result["ST"], atol=1e-6)


def test_columns_that_may_be_removed_inputs_are_named(old, tmp_path):
    command("export", old.path, "-o", tmp_path / "runs.csv")
    problem = {"names": list("bcdefgh"), "bounds": [[0, 1]] * 7}
    with pytest.warns(RPFWarning, match="such as 'a', are neither"):
        check_initial(check_problem(problem), tmp_path / "runs.csv")


def test_the_rows_are_streamed(path, tmp_path, monkeypatch):
    problem = {"names": [f"x{i}" for i in range(4000)], "bounds": [[0, 1]] * 4000}
    with Study(problem, checkpoint=path, round_size=1000) as study:
        study.tell(range(999), np.arange(999))
    monkeypatch.setattr(log, "_BLOCK_VALUES", 40_000)
    tracemalloc.start()
    try:
        command("export", path, "-o", tmp_path / "runs.npy")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    table = np.load(tmp_path / "runs.npy", mmap_mode="r")
    assert table.shape == (999, 4002)
    assert peak < table.nbytes / 4


def test_a_full_disk_is_refused_at_once(old, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=2000))
    with pytest.raises(SystemExit):
        command("export", old.path, "-o", tmp_path / "runs.npy")
    assert "about 16 kB, and its disk has 2 kB free" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
