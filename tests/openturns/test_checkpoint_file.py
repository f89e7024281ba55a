import subprocess
import sys

import numpy as np
import openturns as ot
import pytest

import salib_rpf
from openturns_rpf import RandomizedPickFreezeSimulationAlgorithm as Simulation
from openturns_rpf._inputs import Inputs
from openturns_rpf._problem import IN_SALIB, IN_SCIPY, problem_of
from salib_rpf.cli.main import main
from salib_rpf.inputs.problem import problem_from_description
from salib_rpf.study import read_result

SCRIPT = """
import os, sys
import numpy as np
import openturns as ot
import openturns_rpf as otrpf

path, last_call = sys.argv[1], int(sys.argv[2])
calls = 0

def rows(X):
    global calls
    calls += len(X)
    if calls > last_call:
        os._exit(9)
    X = np.asarray(X)
    return X[:, [3]] + X[:, [4]] * X[:, [50]] + X[:, [7]] ** 2

parts = [ot.IndependentCopula(3), ot.ClaytonCopula(2.0), ot.IndependentCopula(55)]
inputs = ot.JointDistribution([ot.Normal()] * 60, ot.BlockIndependentCopula(parts))
ot.RandomGenerator.SetSeed(int(sys.argv[3]))
model = ot.PythonFunction(60, 1, func_sample=rows)
study = otrpf.RandomizedPickFreezeSimulationAlgorithm(inputs, model)
study.setMaximumCallsNumber(1200)
study.setIndexQuantileEpsilon(0.0)
study.setBlockSize(20)
study.setCheckpointFile(path)
study.run()
print(calls, study.getResult().getSALibResult().to_json())
"""

MARGINALS = [
    ot.Uniform(-1.0, 3.0),
    ot.Dirac(2.5),
    ot.Normal(1.0, 2.0),
    ot.Bernoulli(0.3),
    ot.Beta(2.0, 3.0, -1.0, 4.0),
    ot.Binomial(7, 0.3),
    ot.ChiSquare(3.0),
    ot.Exponential(2.0, 1.0),
    ot.Gamma(2.0, 3.0, 1.0),
    ot.Gumbel(2.0, 1.0),
    ot.Laplace(1.0, 2.0),
    ot.Logistic(1.0, 2.0),
    ot.LogNormal(0.3, 0.5, 1.0),
    ot.LogUniform(-1.0, 2.0),
    ot.Poisson(3.0),
    ot.Rayleigh(2.0, 1.0),
    ot.Student(5.0, 1.0, 2.0),
    ot.Triangular(1.0, 2.0, 5.0),
    ot.TruncatedNormal(1.0, 2.0, 0.0, 4.0),
    ot.WeibullMax(2.0, 3.0, 1.0),
    ot.WeibullMin(2.0, 3.0, 1.0),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.rpf"


def study_of(distribution, model, path, stop_after=np.inf):
    study = Simulation(distribution, model)
    study.setMaximumCallsNumber(1200)
    study.setIndexQuantileEpsilon(0.0)
    study.setCheckpointFile(path)
    study.setStopCallback(lambda: study.getCallsNumber() > stop_after)
    return study


@pytest.mark.slow
def test_a_killed_study_gives_the_result_of_an_undisturbed_one(path):
    def script(*arguments):
        words = [sys.executable, "-c", SCRIPT, *map(str, arguments)]
        return subprocess.run(words, capture_output=True, text=True)

    all_calls, expected = script("", 10_000, 1).stdout.split(" ", 1)
    assert script(path, 700, 1).returncode == 9
    calls, found = script(path, 10_000, 2).stdout.split(" ", 1)  # The file has the seed.
    assert found == expected
    assert 680 < int(all_calls) - int(calls) <= 700


def test_python_and_the_commands_open_the_file(path, capsys):
    distribution = ot.JointDistribution(MARGINALS * 2)
    model = ot.SymbolicFunction(distribution.getDescription(), ["X4 * X0 + X12", "X17"])
    study = study_of(distribution, model, path)
    study.run()
    ours, read = study.getResult().getSALibResult(), read_result(path)
    assert (read["names"], read.outputs, read.status) == (ours["names"], ours.outputs, ours.status)
    np.testing.assert_allclose(read["ST"], ours["ST"], atol=1e-6)
    assert main(["status", str(path)]) == main(["report", str(path)]) == 0
    assert "budget spent" in capsys.readouterr().out
    assert "X12" in path.with_suffix(".html").read_text(encoding="utf-8")


def test_each_family_is_rebuilt_as_the_same_law():
    assert {marginal.getClassName() for marginal in MARGINALS} == {*IN_SALIB, *IN_SCIPY}
    problem = problem_of(Inputs(ot.JointDistribution(MARGINALS)), ["y", "y"])
    rebuilt = problem_from_description(problem.describe())
    assert rebuilt.fingerprint() == problem.fingerprint()
    assert rebuilt.outputs == ("y[0]", "y[1]")
    u = np.random.default_rng(0).random((50, len(MARGINALS)))
    X, expected = (each.space.transform(u.copy(), None) for each in (rebuilt, problem))
    np.testing.assert_allclose(X, expected, rtol=1e-7, atol=1e-9)


def test_either_adapter_goes_on_with_the_others_file(case, path):
    first = study_of(case.distribution, case.model, path, stop_after=400)
    first.run()
    options = {"max_runs": 1200, "tolerance": 0}
    with salib_rpf.Study(case.problem, checkpoint=path, **options) as study:
        assert study.n_runs == first.getCallsNumber()
        study.run(case.evaluate, stop=lambda: study.n_runs > 800)
    first.setStopCallback(lambda: False)
    first.run()
    expected = salib_rpf.run(case.problem, case.evaluate, seed=first.getSeed(), **options)
    np.testing.assert_allclose(first.getResult().getTotalOrderIndices(), expected["ST"], atol=1e-9)


def test_a_file_set_late_gets_the_earlier_runs_and_a_shorter_one_is_refused(case, path, tmp_path):
    study = study_of(case.distribution, case.model, "", stop_after=400)
    study.run()
    study.setCheckpointFile(path)
    study.run()
    with salib_rpf.Study.open(path) as stored:
        assert stored.n_runs == study.getCallsNumber() > 400
    study.setCheckpointFile(tmp_path / "other.rpf")
    study.run()
    study.setCheckpointFile(path)
    assert study.getCheckpointFile() == str(path)
    with pytest.raises(ValueError, match="has already made"):
        study.run()
    with pytest.raises(ValueError, match="must be a path"):
        study.setCheckpointFile(3)


def test_a_law_that_the_file_cannot_rebuild_must_be_passed_again(path):
    def study(theta, seed=1):
        parts = [ot.ClaytonCopula(theta), ot.IndependentCopula(8)]
        inputs = ot.JointDistribution([ot.Normal()] * 10, ot.BlockIndependentCopula(parts))
        made = study_of(inputs, ot.SymbolicFunction(inputs.getDescription(), ["X0"]), path, 0)
        made.setSeed(seed)
        return made

    study(2.0).run()
    before = path.read_bytes()
    with pytest.raises(ValueError, match="cannot be rebuilt"):
        read_result(path)
    with pytest.raises(ValueError, match="another problem"):
        study(3.0).run()
    with pytest.raises(ValueError, match="with seed 1, not 2"):
        study(2.0, seed=2).run()
    assert path.read_bytes() == before


def test_options_that_were_not_set_are_those_of_the_file(case, path):
    stored = {"seed": 3, "max_runs": 70, "tolerance": 0.0, "conf_level": 0.9, "on_failure": "drop"}
    stored |= {"aim": "aggregate", "round_size": 60, "likely": ["in5"]}
    salib_rpf.Study(case.problem, checkpoint=path, **stored).close()
    study = Simulation(case.distribution, case.model)
    study.setCheckpointFile(path)
    study.run()
    assert study.getResult().getSALibResult().settings == stored
    assert (study.getCallsNumber(), study.getMaximumCallsNumber()) == (70, 70)
    assert (study.getIndexQuantileLevel(), study.getRoundSize()) == (pytest.approx(0.1), 60)
    assert (list(study.getLikelyInputs()), study.getFailurePolicy()) == ([5], "drop")

    study.setExperimentSize(8)
    study.setRoundSize(5)
    study.setLikelyInputs([2, "in9"])
    study.run()
    changed = {"max_runs": 80, "round_size": 5, "likely": ["in2", "in9"]}
    assert read_result(path).settings == stored | changed
    for faulty, cause in (([120], "input index"), (["in"], "no input")):
        with pytest.raises(ValueError, match=cause):
            study.setLikelyInputs(faulty)
