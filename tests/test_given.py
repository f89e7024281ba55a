"""Plain samples, through SALib's functions, its `ProblemSpec` and its command."""

import sys

import numpy as np
import pytest
from SALib import ProblemSpec
from SALib.scripts import salib

from salib_rpf import RPFWarning, analyze

X = np.random.default_rng(0).random((200, 40))


@pytest.fixture(scope="module")
def given(case):
    return analyze(case.problem, X, case.model(X), method="given")


def test_a_plain_sample_is_refused_until_it_is_declared(case, given):
    with pytest.raises(ValueError, match="method='given'"):
        analyze(case.problem, X, case.model(X))
    case.assert_right(given)
    assert (given.method, given.n_runs, given.warnings) == ("given", 200, ())


def test_problem_spec(case, given):
    spec = ProblemSpec(case.problem).set_samples(X).set_results(case.model(X))
    case.assert_same(spec.analyze_rpf(method="given").analysis, given)


def test_the_command(case, given, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.txt").write_text("".join(f"{x} 0 1\n" for x in case.problem["names"]))
    np.save("X.npy", X)
    np.savetxt("Y.txt", case.model(X))
    words = "salib analyze rpf -p p.txt -X X.npy -Y Y.txt --method given"
    monkeypatch.setattr(sys, "argv", words.split())
    salib.main()
    assert capsys.readouterr().out == f"{given}\n"


def test_a_doubtful_sample_gets_a_warning_that_names_the_inputs(case):
    narrow = X * np.where(np.arange(40) == 5, 0.5, 1)
    with pytest.warns(RPFWarning, match="values of x5 in X"):
        analyze(case.problem, narrow, case.model(narrow), method="given")
