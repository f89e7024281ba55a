"""The pickles that release 9d709b5 made of the OpenTURNS classes open whole, and go on."""

import numpy as np
import pytest

pytest.importorskip("openturns")
pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")


def assert_whole(indices, expected, cases):
    assert cases.figures(indices.getSALibResult()) == expected
    assert [list(block) for block in indices.getDependentBlocks()] == [[0, 1]]


def assert_right(indices, cases):
    for output, expected in enumerate(cases.ST):
        np.testing.assert_allclose(indices.getTotalOrderIndices(output), expected, atol=0.05)


def test_an_experiment_gives_the_same_rows(unpickled, figures):
    X = np.array(unpickled("openturns/experiment").generate())
    np.testing.assert_allclose(X[::20], figures["experiment"], atol=1e-9)


@pytest.mark.parametrize("name", ["algorithm", "given_algorithm"])
def test_an_algorithm_opens_whole_and_analyses_again(name, unpickled, cases, figures):
    algorithm = unpickled(f"openturns/{name}")
    assert_whole(algorithm, figures[name], cases)
    algorithm.setConfidenceLevel(0.9)
    assert algorithm.getSALibResult().conf_level == 0.9
    assert_right(algorithm, cases)


def test_a_simulation_result_opens_whole(unpickled, cases, figures):
    result = unpickled("openturns/simulation_result")
    assert_whole(result, figures["simulation_finished"], cases)
    assert list(result.getReducedModel()([1.0, 1.0, 1.0])) == [9.0, 3.0]


@pytest.mark.parametrize("name", ["simulation_new", "simulation_unfinished", "simulation_finished"])
def test_a_simulation_opens_whole_goes_on_and_repeats_no_run(name, unpickled, cases, figures):
    simulation = unpickled(f"openturns/{name}")
    if name in figures:
        assert_whole(simulation.getResult(), figures[name], cases)
    before, calls = figures.get(f"{name} calls", 0), simulation._model.getEvaluationCallsNumber()
    assert (simulation.getCallsNumber(), simulation.getInitialSize()) == (before, 80)
    assert (simulation.getSeed(), simulation.getAim()) == (4, "aggregate")
    simulation.run()
    assert simulation._model.getEvaluationCallsNumber() - calls == 200 - before
    assert_right(simulation.getResult(), cases)


@pytest.mark.parametrize("name", ["algorithm", "simulation_finished"])
def test_the_advice_on_a_missing_surrogate_works(name, unpickled, cases):
    algorithm = unpickled(f"openturns/{name}")
    with pytest.raises(ValueError, match=r"An earlier salib-rpf saved .*run\(\).*setConfidence"):
        algorithm.getMetaModel()
    algorithm.setConfidenceLevel(0.95) if name == "algorithm" else algorithm.run()
    X = np.full((1, cases.P), 0.5)
    np.testing.assert_allclose(algorithm.getMetaModel()(X), cases.several(X), atol=1e-3)
