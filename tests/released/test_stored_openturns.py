"""The release's pickles of the OpenTURNS classes open whole, and go on."""

import numpy as np
import pytest

pytest.importorskip("openturns")


def assert_whole(indices, expected, cases):
    found = cases.figures(indices.getSALibResult())
    assert {key: found[key] for key in expected} == expected
    assert list(indices.getTotalOrderIndices()) == expected["ST"]
    assert indices.getReducedModel()([1.0, 1.0, 1.0])[0] == 9.0


def test_an_experiment_gives_the_same_rows(unpickled, figures):
    X = np.array(unpickled("experiment").generate())
    assert X[::40].tolist() == figures["experiment"]


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
def test_an_algorithm_opens_whole_and_analyses_again(unpickled, cases, figures):
    algorithm = unpickled("algorithm")
    assert_whole(algorithm, figures["algorithm"], cases)
    algorithm.setConfidenceLevel(0.9)
    assert algorithm.getSALibResult().conf_level == 0.9
    assert set(algorithm.getActiveInputs()) == set(cases.ACTIVE)


def test_a_simulation_result_opens_whole(unpickled, cases, figures):
    result = unpickled("simulation_result")
    assert_whole(result, figures["simulation_finished"], cases)
    assert (result.getStatus(), result.getBlockSize()) == ("budget spent", 7)


@pytest.mark.parametrize("name", ["simulation_unfinished", "simulation_finished"])
def test_a_simulation_opens_whole(name, unpickled, cases, figures):
    simulation = unpickled(name)
    assert_whole(simulation.getResult(), figures[name], cases)
    curve = np.array(simulation.drawTotalOrderIndexConvergence(cases.A).getDrawable(0).getData())
    assert curve[-1, 1] == pytest.approx(cases.ST[cases.A], abs=0.02)


@pytest.mark.parametrize("name", ["simulation_new", "simulation_unfinished", "simulation_finished"])
def test_a_simulation_goes_on_and_repeats_no_run(name, unpickled, cases, figures):
    simulation = unpickled(name)
    before, calls = figures.get(f"{name} calls", 0), simulation._model.getEvaluationCallsNumber()
    assert (simulation.getCallsNumber(), simulation.getSeed()) == (before, 4)
    simulation.run()
    result = simulation.getResult()
    assert result.getStatus() == "budget spent"
    assert simulation._model.getEvaluationCallsNumber() - calls == result.getCallsNumber() - before
    np.testing.assert_allclose(result.getFirstOrderIndicesEstimate(), cases.S1, atol=0.01)
    np.testing.assert_allclose(result.getTotalOrderIndicesEstimate(), cases.ST, atol=0.01)
