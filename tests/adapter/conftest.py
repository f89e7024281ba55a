"""A scratch folder, and both ways in."""

import pytest
from SALib.sample.rpf import sample

from tests.adapter.ways import MODEL, PROBLEM, CommandLine, Functions


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command_line(capsys):
    return CommandLine(capsys)


@pytest.fixture(params=["functions", "command line"])
def way(request, command_line):
    return Functions() if request.param == "functions" else command_line


@pytest.fixture
def runs():
    X = sample(PROBLEM, 64, n_subsets=24, seed=0)
    return X, MODEL.evaluate(X)
