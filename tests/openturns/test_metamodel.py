"""The surrogate serves as any ``ot.Function`` does."""

import pickle

import numpy as np
import pytest
from scipy import stats

ot = pytest.importorskip("openturns")
otrpf = pytest.importorskip("openturns_rpf")

NAMES = ["E", "gap", *(f"idle{i}" for i in range(8))]
LAWS = ot.JointDistribution([ot.Normal(2e11, 1e10), ot.Normal(3e-9, 1e-10)] + [ot.Uniform()] * 8)
LAWS.setDescription(NAMES)
U, V = "((E - 2e11) / 1e10)", "((gap - 3e-9) / 1e-10)"
MODEL = ot.SymbolicFunction(NAMES, [f"3 * {U} + 4 * {V}", f"{U} * {V} + {U}^2"])


def studied(model, n_runs):
    algorithm = otrpf.RandomizedPickFreezeSimulationAlgorithm(LAWS, model)
    algorithm.setSeed(1)
    algorithm.setMaximumCallsNumber(n_runs)
    algorithm.run()
    return algorithm


@pytest.fixture(scope="module")
def simulation():
    return studied(MODEL, 150)


def form(function, threshold):
    output = ot.CompositeRandomVector(function, ot.RandomVector(LAWS))
    solver, event = ot.AbdoRackwitz(), ot.ThresholdEvent(output, ot.Greater(), threshold)
    solver.setStartingPoint(LAWS.getMean())
    newer = tuple(map(int, ot.__version__.split(".")[:2])) >= (1, 25)
    algorithm = ot.FORM(solver, event, *[LAWS.getMean()] * (not newer))
    algorithm.run()
    return algorithm.getResult()


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
def test_every_algorithm_hands_on_the_same_kind_of_function(simulation):
    ot.RandomGenerator.SetSeed(0)
    X, new = LAWS.getSample(120), LAWS.getSample(30)
    given = otrpf.RandomizedPickFreezeSensitivityAlgorithm(X, MODEL(X))
    given.setMethod("given")
    designed = otrpf.RandomizedPickFreezeSensitivityAlgorithm(LAWS, 64, MODEL)
    for source in (simulation, simulation.getResult(), given, designed):
        function = source.getMetaModel()
        assert type(function) is ot.Function
        assert list(function.getInputDescription()) == NAMES
        assert function.getOutputDescription() == MODEL.getOutputDescription()
        np.testing.assert_allclose(function(new), MODEL(new), atol=1e-4)
        np.testing.assert_allclose(function(new[0]), source.getMetaModel()(new)[0], atol=1e-12)
    np.testing.assert_array_equal(designed.getSALibResult().predict(new), function(new))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(function))(new), function(new))


def test_its_derivatives_suit_inputs_of_any_size(simulation):
    function, point = simulation.getMetaModel(), [2.1e11, 2.8e-9, *[0.0] * 8]
    units = np.array([1e10, 1e-10, *[1] * 8])
    found, expected = (np.array(f.gradient(point)) * units[:, None] for f in (function, MODEL))
    np.testing.assert_allclose(found, expected, atol=1e-4)
    bends = np.array(function.hessian(point))[:, :, 1] * np.outer(units, units)
    np.testing.assert_allclose(bends, np.pad([[2, 1], [1, 0]], (0, 8)), atol=1e-3)


@pytest.mark.filterwarnings("error::salib_rpf.RPFWarning")
def test_it_runs_in_monte_carlo_and_in_form(simulation):
    function = simulation.getMetaModel().getMarginal(0)
    output = ot.CompositeRandomVector(function, ot.RandomVector(LAWS))
    ot.RandomGenerator.SetSeed(0)
    event = ot.ThresholdEvent(output, ot.Greater(), 10.0)
    sampler = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    sampler.setBlockSize(1000)
    sampler.setMaximumOuterSampling(40)
    sampler.setMaximumCoefficientOfVariation(0)
    sampler.run()
    assert sampler.getResult().getProbabilityEstimate() == pytest.approx(stats.norm.sf(2), rel=0.15)
    assert form(function, 12.5).getHasoferReliabilityIndex() == pytest.approx(2.5, abs=1e-4)


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
def test_form_converges_on_the_surrogate_of_a_rough_model():
    model = ot.SymbolicFunction(NAMES, [f"max(3 * {U} + 4 * {V}, -2 * {U} + idle0 - 1)"])
    algorithm = studied(model, 200)
    assert algorithm.getResult().getSurrogateName() != "polynomial"
    found = form(algorithm.getMetaModel(), 9.0).getHasoferReliabilityIndex()
    assert found == pytest.approx(1.8, abs=0.1)


def test_it_warns_once_outside_the_ranges(simulation):
    function, point = simulation.getMetaModel(), [2e11, 3e-9, 1.5, *[0.0] * 7]
    with pytest.warns(otrpf.RPFWarning, match="'idle0' is outside -1 to 1") as caught:
        function([point] * 2), function(point)
    assert len(caught) == 1


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
def test_a_pickled_algorithm_repeats_no_fit(simulation, monkeypatch):
    monkeypatch.setattr("salib_rpf.backend.adaptive.knowledge.fit_with_strays", pytest.fail)
    again, point = pickle.loads(pickle.dumps(simulation)), LAWS.getMean()
    again.run()
    assert again.getMetaModel()(point) == simulation.getMetaModel()(point)
