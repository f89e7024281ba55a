"""The files of runs that the commands read."""

import numpy as np
import pytest
from SALib.sample.rpf import sample

from salib_rpf.files import read_table, write_table
from tests.adapter.ways import MODEL, NAMES, PROBLEM, listed, salib, write_problem


def test_text_files_with_salibs_flags(command_line):
    flags = ["-n", "16", "-o", "X.txt", "-s", "1", "--delimiter", ",", "--precision", "5"]
    command_line.call("sample", PROBLEM, *flags)
    X = read_table("X.txt").values
    write_table("X.csv", X[:, ::-1], header=PROBLEM["names"][::-1])
    write_table("Y.csv", np.column_stack([range(len(X)), MODEL.evaluate(X)]), header=["run", "y"])
    for design in ("X.txt", "X.csv"):
        printed, _ = command_line.call("analyze", PROBLEM, "-X", design, "-Y", "Y.csv", "-c", 1)
        assert set(listed(printed)) == set(NAMES)
    for column, cause in ((0, "numbers the runs"), (2, "no column 2")):
        with pytest.raises(ValueError, match=cause):
            command_line.call("analyze", PROBLEM, "-X", "X.txt", "-Y", "Y.csv", "-c", column)


def test_commands_keep_inputs_and_outputs_apart(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_problem(PROBLEM)
    before = (tmp_path / "p.txt").read_text()
    assert salib("sample", "rpf", "-p", "p.txt", "-n", 16, "-o", "p.txt") == 1
    assert (tmp_path / "p.txt").read_text() == before
    X = sample(PROBLEM, 16, seed=0)
    write_table("X.npy", X)
    write_table("Y.txt", np.column_stack([X, MODEL.evaluate(X)]), precision=3)
    words = ("analyze", "rpf", "-p", "p.txt", "-X", "X.npy", "-Y", "Y.txt")
    assert salib(*words) == 1
    assert "repeat the inputs" in capsys.readouterr().err
    assert salib(*words, "-c", X.shape[1]) == 0


def test_an_output_before_nearly_equal_inputs_is_no_echo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    narrow = {**PROBLEM, "bounds": [[0.999, 1.001]] * len(PROBLEM["names"])}
    write_problem(narrow)
    X = sample(narrow, 16, seed=0)
    write_table("X.npy", X)
    write_table("Y.npy", np.column_stack([5 * X[:, 3], X]))
    assert salib("analyze", "rpf", "-p", "p.txt", "-X", "X.npy", "-Y", "Y.npy") == 0
