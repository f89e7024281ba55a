import copy
import pickle

import numpy as np
import openturns as ot
import pytest

import salib_rpf
from openturns_rpf import RandomizedPickFreezeExperiment as Experiment


def test_every_method_of_the_real_class(case, walk):
    real = ot.SobolIndicesExperiment(case.distribution, 4)
    arguments = {"generateWithWeights": (ot.Point(),), "setLevels": ([1],), "setSize": (8,)}
    assert walk(real, Experiment(case.distribution, 8), arguments) <= {"setLevels"}


def test_size_weights_and_description(case):
    experiment = Experiment(case.distribution, 12, True)
    X, weights = experiment.generateWithWeights()
    assert X.getSize() == experiment.getSize() == 12 * (2 * experiment.getSubsetNumber() + 1)
    assert list(X.getDescription()) == case.names
    np.testing.assert_allclose(weights, np.full(X.getSize(), 1 / X.getSize()))
    filled = ot.Point(3)
    assert experiment.generateWithWeights(filled).getSize() == X.getSize()
    assert filled == weights


def test_the_generator_decides_the_draws(case):
    experiment, samples = Experiment(case.distribution, 8), []
    for seed in (0, 0, 1):
        ot.RandomGenerator.SetSeed(seed)
        experiment.getSize()
        samples.append(experiment.generate())
    assert samples[0] == samples[1] != samples[2] != experiment.generate()


def test_a_longer_design_starts_with_the_shorter(case):
    short = Experiment(case.distribution, 16).generate()
    ot.RandomGenerator.SetSeed(0)
    assert Experiment(case.distribution, 32).generate()[: len(short)] == short


@pytest.mark.parametrize(
    ("setters", "options"),
    [
        ({}, {}),
        ({"Sparsity": 3, "BlockSize": 5}, {"sparsity": 3, "block_size": 5}),
        ({"SubsetNumber": 24, "PointType": "random"}, {"n_subsets": 24, "points": "random"}),
        ({"Mu": 0.2, "DesignType": "bernoulli"}, {"mu": 0.2, "design": "bernoulli"}),
        ({"Degree": 4, "DesignType": "expander"}, {"degree": 4, "design": "expander"}),
        ({"DesignType": "classical"}, {"design": "classical"}),
    ],
)
def test_same_rows_as_the_salib_adapter(case, setters, options):
    experiment = Experiment(case.distribution, 12)
    for name, value in setters.items():
        getattr(experiment, f"set{name}")(value)
    assert {name: getattr(experiment, f"get{name}")() for name in setters} == setters
    X = experiment.generate()
    expected = salib_rpf.sample(case.problem, 12, seed=experiment.getSeed(), **options)
    np.testing.assert_allclose(X, expected, rtol=0, atol=1e-15)


def test_a_set_seed_outranks_the_generator_and_survives_copies(case):
    experiment = Experiment(case.distribution, 8)
    experiment.setSeed(5)
    X = experiment.generate()
    for other in (experiment, copy.deepcopy(experiment), pickle.loads(pickle.dumps(experiment))):
        assert other.generate() == X


def test_weighted_experiments(case):
    experiment = Experiment(ot.LHSExperiment(case.distribution, 24), True)
    assert experiment.getPairNumber() == 24
    assert experiment.getDistribution() == ot.Distribution(case.distribution)
    with pytest.raises(ValueError, match="equal weights"):
        Experiment(ot.GaussProductExperiment(ot.Normal(2), [3, 3]))
    with pytest.raises(ValueError, match="Saltelli's design"):
        Experiment(ot.SobolIndicesExperiment(case.distribution, 8))


def test_defaults_come_from_the_resource_map(case):
    Experiment(case.distribution, 8)
    ot.ResourceMap.SetAsString("RandomizedPickFreezeExperiment-DefaultDesignType", "classical")
    assert Experiment(case.distribution, 8).getSize() == 8 * (case.p + 1)


def test_later_changes_to_the_distribution_do_not_reach_it(case):
    distribution = ot.Distribution(case.distribution)
    experiment = Experiment(distribution, 8)
    distribution.setParameter([5.0, 6.0] * case.p)
    assert max(experiment.generate().getMax()) < 1


def test_bad_options(case):
    for size in (0, -1, 2.5, None, "8"):
        with pytest.raises(ValueError, match="size"):
            Experiment(case.distribution, size)
    with pytest.raises(ValueError, match="distribution"):
        Experiment(case.problem, 8)
    experiment = Experiment(case.distribution, 8)
    with pytest.raises(ValueError, match="rademacher"):
        experiment.setDesignType("radmacher")
    experiment.setMu(0.2)
    with pytest.raises(ValueError, match="setDesignType"):
        experiment.generate()


def test_a_design_larger_than_memory_is_refused(case):
    with pytest.raises(ValueError, match=r"TB of memory.*RandomizedPickFreezeSimulationAlgorithm"):
        Experiment(case.distribution, 10**9).generate()
