import pickle

import openturns as ot
import pytest

import openturns_rpf as otrpf

LAW = ot.JointDistribution([ot.Normal()] * 8)
MODEL = ot.SymbolicFunction(LAW.getDescription(), ["(X1 + X5) / sqrt(2)"])
OUTPUT = ot.CompositeRandomVector(MODEL, ot.RandomVector(LAW))
CHANCE = ot.Normal().computeCDF(-3.0)


def test_a_threshold_event():
    algorithm = otrpf.RandomizedPickFreezeSimulationAlgorithm(
        ot.ThresholdEvent(OUTPUT, ot.Greater(), 3.0)
    )
    algorithm.setMaximumCallsNumber(300)
    algorithm.setSeed(0)
    algorithm.run()
    result = pickle.loads(pickle.dumps(algorithm)).getResult()
    assert result.getProbabilityEstimate() == pytest.approx(CHANCE, rel=0.1)
    assert result.getProbabilityInterval().contains([CHANCE])
    assert result.getTotalOrderIndices()[5] == pytest.approx(0.9406, abs=0.03)
    assert sorted(result.getReducedModel().getInputDescription()) == ["X1", "X5"]
    assert result.getActiveDistribution(factor=1.1).getDimension() == 2
    assert result.draw().getDrawables()
    assert algorithm.drawTotalOrderIndexConvergence(5).getDrawables()


def test_a_study_of_the_output_goes_on_as_one_of_an_event():
    algorithm = otrpf.RandomizedPickFreezeSimulationAlgorithm(LAW, MODEL)
    algorithm.setMaximumCallsNumber(100)
    algorithm.setSeed(0)
    algorithm.run()
    algorithm.setThreshold(ot.Less(), -3.0)
    algorithm.setMaximumCallsNumber(350)
    algorithm.run()
    assert algorithm.getResult().getProbabilityEstimate() == pytest.approx(CHANCE, rel=0.1)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (LAW, "Give a distribution and a model"),
        (ot.ThresholdEvent(OUTPUT, ot.Equal(), 0.0), "operator must be one of"),
        (ot.UnionEvent([ot.ThresholdEvent(OUTPUT, ot.Less(), 0.0)] * 2), "least of their margins"),
    ],
)
def test_other_events_are_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        otrpf.RandomizedPickFreezeSimulationAlgorithm(given)
