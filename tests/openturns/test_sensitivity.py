import copy
import pickle
import subprocess
import sys

import numpy as np
import openturns as ot
import pytest

import salib_rpf
from openturns_rpf import RandomizedPickFreezeExperiment as Experiment
from openturns_rpf import RandomizedPickFreezeSensitivityAlgorithm as Algorithm
from openturns_rpf import RPFWarning

SIZE = 128


@pytest.fixture(scope="module")
def runs(case):
    experiment = Experiment(case.distribution, SIZE)
    experiment.setSeed(0)
    X = experiment.generate()
    return X, case.model(X)


@pytest.fixture
def algorithm(runs):
    return Algorithm(*runs, SIZE)


def upper(interval):
    return np.array(interval.getUpperBound())


def test_every_method_of_the_real_class(algorithm, runs, walk):
    real = ot.SaltelliSensitivityAlgorithm(
        ot.Normal(3), 20, ot.SymbolicFunction(list("abc"), ["a"]), True
    )
    labels = (
        ("title", "axis") if "yLabel" in real.DrawCorrelationCoefficients.__doc__ else ("title",)
    )
    arguments = {
        "DrawCorrelationCoefficients": ([0.5], ["a"], *labels),
        "DrawImportanceFactors": ([0.5], ["a"], "title"),
        "DrawSobolIndices": (["a"], [0.5], [0.6]),
        "setDesign": (*runs, SIZE),
    }
    assert walk(real, algorithm, arguments) == set()


def test_indices_of_a_known_model(algorithm, case):
    _, b, c = case.active
    np.testing.assert_allclose(algorithm.getFirstOrderIndices(), case.S1, atol=0.05)
    np.testing.assert_allclose(algorithm.getTotalOrderIndices(), case.ST, atol=0.05)
    assert list(algorithm.getActiveInputs()) == case.active
    second = np.array(algorithm.getSecondOrderIndices())
    assert second[b, c] == second[c, b] == pytest.approx(case.S2, abs=0.05)
    assert np.count_nonzero(second) == 2
    assert algorithm.getInteractionShare() == pytest.approx(case.S2, abs=0.05)
    assert algorithm.getRestIndex() <= upper(algorithm.getRestIndexInterval())[0] < 0.01


def test_the_constructors_agree(case):
    def from_samples():
        X = Experiment(case.distribution, 32).generate()
        algorithm = Algorithm()
        algorithm.setDesign(X, case.model(X), 32)
        return algorithm

    results = []
    for build in (
        from_samples,
        lambda: Algorithm(case.distribution, 32, case.model),
        lambda: Algorithm(case.distribution, np.int64(32), case.model, True),
        lambda: Algorithm(Experiment(case.distribution, 32), case.model),
        lambda: Algorithm(ot.MonteCarloExperiment(case.distribution, 32), case.model, False),
    ):
        ot.RandomGenerator.SetSeed(0)
        results.append(list(build().getTotalOrderIndices()))
    assert all(result == results[0] for result in results)


def test_a_wide_model_gets_bounded_batches(as_function):
    p, sizes = 27_005, []
    active = int(np.random.default_rng(0).integers(p))

    def record(X):
        sizes.append(X.nbytes)
        return X[:, active]

    experiment = Experiment(ot.JointDistribution([ot.Uniform()] * p), 8)
    experiment.setSubsetNumber(26)
    algorithm = Algorithm(experiment, as_function(record, p))
    assert list(algorithm.getActiveInputs()) == [active]
    assert max(sizes) <= 2**24 < sum(sizes) == 8 * p * experiment.getSize()


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
@pytest.mark.parametrize(
    ("design", "method"),
    [
        ("rademacher", "auto"),
        ("rademacher", "lasso"),
        ("bernoulli", "auto"),
        ("expander", "auto"),
        ("classical", "auto"),
    ],
)
def test_same_numbers_as_the_salib_adapter(case, design, method):
    experiment = Experiment(case.distribution, SIZE)
    experiment.setDesignType(design)
    X = experiment.generate()
    Y = case.model(X)
    algorithm = Algorithm(X, Y, SIZE)
    algorithm.setMethod(method)
    algorithm.setConfidenceLevel(0.9)
    Si = salib_rpf.analyze(case.problem, np.array(X), np.array(Y), method=method, conf_level=0.9)
    for key, order in (("S1", "First"), ("ST", "Total")):
        getter = getattr(algorithm, f"get{order}OrderIndices")
        if key not in Si:
            for refused in (getter, algorithm.getSecondOrderIndices):
                with pytest.raises(ValueError, match="yields no"):
                    refused()
            continue
        np.testing.assert_array_equal(getter(), Si[key])
        interval = getattr(algorithm, f"get{order}OrderIndicesInterval")()
        np.testing.assert_array_equal(upper(interval), Si.interval(key)[1])
    assert list(algorithm.getActiveInputs()) == list(Si.active)
    ours = [algorithm.getRestIndex(), algorithm.getInteractionShare()]
    np.testing.assert_array_equal(ours, [Si.rest, Si.interaction])
    assert algorithm.draw().getDrawables().getSize() > 0


def test_distributions_match_the_intervals(algorithm, case):
    distribution = algorithm.getTotalOrderIndicesDistribution()
    np.testing.assert_allclose(distribution.getMean(), algorithm.getTotalOrderIndices())
    ends = [distribution.getMarginal(i).computeQuantile(0.975)[0] for i in range(case.p)]
    np.testing.assert_allclose(ends, upper(algorithm.getTotalOrderIndicesInterval()), atol=1e-9)


def test_the_bootstrap_is_a_choice_and_follows_the_generator(runs):
    X, Y = runs[0], np.array(runs[1])  # an exact fit would leave nothing to resample
    runs = X, ot.Sample(Y + np.random.default_rng(0).normal(0, 0.01 * Y.std(), Y.shape))
    closed, ends = upper(Algorithm(*runs, SIZE).getFirstOrderIndicesInterval()), []
    for seed in (0, 0, 1):
        ot.RandomGenerator.SetSeed(seed)
        other = Algorithm(*runs, SIZE)
        other.setBootstrapSize(50)
        ends.append(upper(other.getFirstOrderIndicesInterval()).tolist())
    assert ends[0] == ends[1] != ends[2] != closed.tolist()
    other.setUseAsymptoticDistribution(True)
    other.setBootstrapSize(60)
    np.testing.assert_array_equal(upper(other.getFirstOrderIndicesInterval()), closed)


def test_defaults_come_from_the_resource_map():
    assert Algorithm().getUseAsymptoticDistribution()
    ot.ResourceMap.SetAsScalar("SobolIndicesAlgorithm-DefaultBootstrapConfidenceLevel", 0.8)
    ot.ResourceMap.SetAsUnsignedInteger("SobolIndicesAlgorithm-DefaultBootstrapSize", 33)
    ot.ResourceMap.SetAsString("RandomizedPickFreezeSensitivityAlgorithm-DefaultMethod", "lasso")
    changed = Algorithm()
    assert changed.getConfidenceLevel() == 0.8
    assert (changed.getBootstrapSize(), changed.getMethod()) == (33, "lasso")


def test_a_threshold_takes_effect_after_a_first_answer(algorithm, case):
    assert len(algorithm.getActiveInputs()) == 3
    algorithm.setThreshold(0.3)
    with pytest.warns(RPFWarning):
        assert list(algorithm.getActiveInputs()) == case.active[:2]


def test_vector_outputs_of_a_memoized_symbolic_function(case):
    a, b, _ = case.active
    model = ot.MemoizeFunction(ot.SymbolicFunction(case.names, [f"in{a}", f"2*in{b}", "192.53"]))
    algorithm = Algorithm(case.distribution, 64, model)
    with pytest.warns(RPFWarning, match="y2.*constant") as caught:
        assert list(algorithm.getActiveInputs()) == [b, a]
    assert caught[0].filename == __file__
    assert list(algorithm.getActiveInputs(0)) == [a]
    assert algorithm.getFirstOrderIndices(1)[b] == pytest.approx(1)
    assert algorithm.getAggregatedTotalOrderIndices()[b] == pytest.approx(0.8, abs=0.02)
    assert algorithm.getTotalOrderIndicesInterval().contains(
        algorithm.getAggregatedTotalOrderIndices()
    )
    for output in (3, -1):
        with pytest.raises(ValueError, match="output index"):
            algorithm.getFirstOrderIndices(output)


def test_hand_on_keeps_one_order_for_model_and_distribution(as_function):
    p = 80
    positions = np.random.default_rng(0).choice(p, 3, replace=False)
    small, middle, large = np.sort(positions).tolist()
    distribution = ot.JointDistribution([ot.Normal(float(i), 1.0) for i in range(p)])
    model = as_function(lambda X: X[:, [small, middle, large]] @ [1.0, 2.0, 4.0], p)
    algorithm = Algorithm(distribution, 32, model)
    active, reduced = algorithm.getActiveDistribution(), algorithm.getReducedModel()
    assert list(algorithm.getActiveInputs()) == list(active.getMean()) == [large, middle, small]
    assert reduced.getInputDescription() == active.getDescription()
    assert reduced([1.0, 10.0, 100.0])[0] == 124.0
    np.testing.assert_allclose(reduced.getParameter(), np.delete(np.arange(p), positions))
    assert set(algorithm.getReducedModel(referencePoint=[7.0] * p).getParameter()) == {7.0}


def test_hand_on_from_samples_asks_for_what_it_lacks(algorithm, case):
    with pytest.raises(ValueError, match="distribution="):
        algorithm.getActiveDistribution()
    with pytest.raises(ValueError, match="model="):
        algorithm.getReducedModel()
    assert algorithm.getReducedModel(case.model, case.distribution)([1.0, 1.0, 1.0])[0] == 9.0


def test_pickles_and_copies(algorithm, case):
    model = ot.SymbolicFunction(case.names, [f"in{case.active[0]}"])
    for original in (algorithm, Algorithm(case.distribution, 16, model)):
        original.setName("screen")
        for twin in (pickle.loads(pickle.dumps(original)), copy.deepcopy(original)):
            assert twin.getName() == "screen"
            assert twin.getTotalOrderIndices() == original.getTotalOrderIndices()
    assert twin.getReducedModel()([0.25])[0] == 0.25


def test_wrapping_and_saving_fail_loudly(algorithm, case):
    experiment = Experiment(case.distribution, 8)
    for attempt in (
        lambda: ot.SobolIndicesAlgorithm(algorithm),
        lambda: ot.SobolSimulationAlgorithm(case.distribution, case.model, algorithm),
        lambda: ot.WeightedExperiment(experiment),
        lambda: ot.Study().add("algorithm", algorithm),
        lambda: ot.Study().add("experiment", experiment),
    ):
        with pytest.raises(TypeError):
            attempt()


def test_mistaken_arguments(case, runs):
    for args, message in [
        ((case.distribution, 8, case.evaluate), "PythonFunction"),
        ((case.distribution, 8, ot.SymbolicFunction("x", "x")), f"1 inputs.*{case.p}"),
        (runs[:1], "Expected"),
        ((case.distribution, case.model), "Expected"),
        ((*runs, SIZE + 1), "base pairs"),
    ]:
        with pytest.raises(ValueError, match=message):
            Algorithm(*args)
    empty = Algorithm()
    assert "RandomizedPickFreezeSensitivityAlgorithm" in str(empty)
    with pytest.raises(ValueError, match="setDesign"):
        empty.draw()
    with pytest.raises(ValueError, match="joint"):
        empty.setMethod("join")


def test_importing_without_openturns_says_how_to_install_it():
    code = "import sys; sys.modules['openturns'] = None; import salib_rpf, openturns_rpf"
    process = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install "salib-rpf[openturns]"' in process.stderr
