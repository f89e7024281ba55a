"""Plain samples, and studies that begin with one."""

import pickle

import numpy as np
import openturns as ot
import pytest

import salib_rpf
from openturns_rpf import RandomizedPickFreezeSensitivityAlgorithm as Algorithm
from openturns_rpf import RandomizedPickFreezeSimulationAlgorithm as Simulation
from openturns_rpf import RPFWarning


@pytest.fixture
def X(case):
    return case.distribution.getSample(200)


def study_of(case, *initial):
    study = Simulation(case.distribution, case.model)
    study.setMaximumCallsNumber(60)
    study.setIndexQuantileEpsilon(0.0)
    study.setSeed(0)
    if initial:
        study.setInitialDesign(*initial)
    return study


@pytest.mark.parametrize("size", [(), (200,)])
def test_a_plain_sample_is_refused_until_it_is_declared(case, X, size):
    algorithm = Algorithm(X, case.model(X), *size)
    with pytest.raises(ValueError, match=r"setMethod\('given'\)"):
        algorithm.getTotalOrderIndices()
    algorithm.setMethod("given")
    np.testing.assert_allclose(algorithm.getTotalOrderIndices(), case.ST, atol=0.08)


def test_a_size_that_fits_no_design_points_to_the_method(case, X):
    with pytest.raises(ValueError, match=r"setMethod\('given'\)"):
        Algorithm(X, case.model(X), 64)


def test_with_the_distribution_the_numbers_are_those_of_analyze(case, X):
    algorithm = Algorithm()
    algorithm.setMethod("given")
    algorithm.setDesign(X, case.model(X))
    algorithm.setDistribution(case.distribution)
    Si = salib_rpf.analyze(case.problem, np.array(X), case.model(X), method="given")
    np.testing.assert_allclose(algorithm.getTotalOrderIndices(), Si["ST"], atol=1e-9)
    assert algorithm.getSurrogateName() == Si.surrogate
    assert algorithm.getUnexplainedShare() == pytest.approx(Si.unexplained, abs=1e-9)
    assert f"Surrogate: {Si.surrogate}" in str(algorithm)

    algorithm.setDistribution(ot.JointDistribution([ot.Uniform(-1.0, 3.0)] * case.p))
    with pytest.warns(RPFWarning, match="in0, .* do not follow"):
        algorithm.getTotalOrderIndices()


def test_a_study_begins_with_them_as_run_does(case, X, path):
    study = study_of(case, X, case.model(X))
    study.setCheckpointFile(path)
    study.run()
    assert (study.getInitialSize(), study.getCallsNumber()) == (200, 60)
    options = {"max_runs": 60, "tolerance": 0, "seed": 0}
    Si = salib_rpf.run(case.problem, case.evaluate, initial=(X, case.model(X)), **options)
    resumed = study_of(case)
    resumed.setCheckpointFile(path)
    resumed.run()
    for result in (study.getResult(), resumed.getResult()):
        np.testing.assert_allclose(result.getTotalOrderIndices(), Si["ST"], atol=1e-9)
        assert "200 initial and 60 new runs" in str(result)
    graph = resumed.drawTotalOrderIndexConvergence(case.active[0])
    assert np.array(graph.getDrawable(0).getData())[:, 0].tolist() == [200, 260]
    with pytest.raises(ValueError, match="has begun"):
        study.setInitialDesign(X, case.model(X))


def test_a_pickle_keeps_them(case, X):
    model = ot.SymbolicFunction(case.names, ["in3 + in4"])
    study = Simulation(case.distribution, model)
    study.setInitialDesign(X, model(X))
    assert pickle.loads(pickle.dumps(study)).getInitialSize() == 200


def test_faulty_initial_runs_are_refused(case, X):
    Y = np.array(case.model(X))
    with pytest.raises(ValueError, match="2 outputs"):
        study_of(case, X, np.hstack([Y, Y]))
    with pytest.raises(ValueError, match="no column is headed in0"):
        study_of(case, X.getMarginal(case.names[:0:-1]), Y)
    with pytest.raises(ValueError, match=r"outside the range of in0, "):
        study_of(case, X * 3.0, Y).run()
    Y[3] = np.nan
    with pytest.raises(ValueError, match=r"initial runs.*setFailurePolicy"):
        study_of(case, X, Y).run()


def test_a_change_of_mind_keeps_the_runs(path):
    def study(upper, *initial):
        inputs = ot.JointDistribution([ot.Uniform(0.0, upper), ot.Gumbel(), ot.Normal()])
        made = Simulation(inputs, model)
        made.setMaximumCallsNumber(60)
        made.setSeed(1)
        if initial:
            made.setInitialDesign(*initial)
        else:
            made.setCheckpointFile(path)
        made.run()
        return made.getResult()

    model = ot.SymbolicFunction(["X0", "X1", "X2"], ["4 * X0 + X2"])
    first = pickle.loads(pickle.dumps(study(2.0)))
    X = first.getInputSample()
    assert (X.getSize(), first.getOutputSample()) == (60, model(X))
    outside = int((np.array(X)[:, 0] > 1).sum())
    for initial in (first, first.getSALibResult(), path):
        result = study(1.0, initial)
        assert result.getSALibResult().settings["n_initial_training"] >= outside > 0
        np.testing.assert_allclose(result.getTotalOrderIndices(), [4 / 7, 0, 3 / 7], atol=1e-6)
        rows = result.getInputSample()
        np.testing.assert_allclose(rows[:60], X)
        np.testing.assert_allclose(result.getOutputSample(), model(rows))


def test_the_runs_of_a_sensitivity_algorithm(case, X):
    algorithm = Algorithm(X, case.model(X))
    algorithm.setMethod("given")
    assert (algorithm.getInputSample(), algorithm.getOutputSample()) == (X, case.model(X))
    assert study_of(case, algorithm).getInitialSize() == 200
