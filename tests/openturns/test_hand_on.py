"""What a finished analysis gives to the next step."""

import pickle

import numpy as np
import openturns as ot
import pytest
from scipy import stats

from openturns_rpf import RandomizedPickFreezeExperiment as Experiment
from openturns_rpf import RandomizedPickFreezeSensitivityAlgorithm as Algorithm
from openturns_rpf import RandomizedPickFreezeSimulationAlgorithm as Simulation
from salib_rpf import RPFWarning
from salib_rpf.inputs.problem import check_problem

pytestmark = pytest.mark.filterwarnings("ignore:.*Saltelli's design is cheaper")

NAMES = ["a", "b", "c", "d", "e"]
MODEL = ot.SymbolicFunction(NAMES, ["0.2 * a + 2 * b + 4 * d"])


def joint(*first):
    distribution = ot.JointDistribution([*first, *[ot.Uniform(0.0, 1.0)] * (5 - len(first))])
    distribution.setDescription(NAMES)
    return distribution


@pytest.fixture(scope="module")
def result():
    study = Simulation(joint(), MODEL)
    study.setMaximumCallsNumber(200)
    study.setIndexQuantileEpsilon(0.0)
    study.setSeed(0)
    study.run()
    return study.getResult()


def test_a_fraction_is_the_level_of_the_intervals_drawn(result):
    def first_bar(graph):
        return np.ptp(np.asarray(graph.getDrawable(1).getData())[:, 0])

    for graph in (result.draw(0.9), result.draw(confidenceLevel=0.9), result.draw(0, 0.9)):
        assert "90% interval" in graph.getXTitle()
        ratio = first_bar(graph) / first_bar(result.draw())
        assert ratio == pytest.approx(stats.norm.ppf(0.95) / stats.norm.ppf(0.975), rel=1e-4)
    assert "95% interval" in result.draw(0).getXTitle()
    with pytest.raises(ValueError, match="confidence level"):
        result.draw(confidenceLevel=90)


def test_rest_keeps_the_fewest_inputs_in_one_order(result):
    assert list(result.getReducedModel().getInputDescription()) == ["d", "b", "a"]
    reduced = result.getReducedModel(rest=0.1)
    assert list(reduced.getInputDescription()) == ["d", "b"]
    assert result.getActiveDistribution(rest=0.1).getDescription() == reduced.getInputDescription()
    assert reduced([1.0, 0.0])[0] == pytest.approx(4.1)
    assert result.getSALibResult().reduced_problem(rest=0.1)["names"] == ["b", "d"]
    with pytest.raises(ValueError, match="cannot show a rest"):
        result.getReducedModel(rest=1e-9)
    with pytest.warns(RPFWarning, match="referencePoint"):
        result.getReducedModel(referencePoint=[1.0] * 5, rest=0.3)


def test_the_salib_result_is_pickled_without_openturns(result):
    assert b"openturns" not in pickle.dumps(result.getSALibResult())


def test_the_reduced_problem_has_the_inputs_laws():
    laws = [ot.Gamma(2.0, 1.0), ot.Trapezoidal(0.0, 1.0, 2.0, 4.0), ot.Normal(), ot.Normal(1, 0.5)]
    Si = Algorithm(joint(*laws), 64, MODEL).getSALibResult()
    problem = check_problem(Si.reduced_problem())
    assert problem.names == ("a", "b", "d")
    expected = [laws[i].computeQuantile(0.3)[0] for i in (0, 1, 3)]
    np.testing.assert_allclose(problem.space.transform(np.full((1, 3), 0.3), None), [expected])
    assert pickle.loads(pickle.dumps(Si)).to_json() == Si.to_json()


def test_what_cannot_be_reduced_says_why():
    X = Experiment(joint(), 32).generate()
    algorithm = Algorithm(X, MODEL(X), 32)
    with pytest.raises(ValueError, match="pass the distribution"):
        algorithm.getSALibResult().reduced_problem()
    assert algorithm.getSALibResult(joint()).reduced_problem()["names"] == ["a", "b", "d"]

    pair = ot.Normal([0.0] * 2, [1.0] * 2, ot.CorrelationMatrix(2, [1.0, 0.5, 0.5, 1.0]))
    blocks = ot.BlockIndependentDistribution([pair, ot.Normal(3)])
    with pytest.raises(ValueError, match=r"dependent block.*getActiveDistribution"):
        Algorithm(blocks, 64, MODEL).getSALibResult().reduced_problem()
