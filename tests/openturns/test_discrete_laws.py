"""Laws whose quantiles miss their atoms."""

import numpy as np
import openturns as ot
import pytest

from openturns_rpf import (
    RandomizedPickFreezeExperiment,
    RandomizedPickFreezeSensitivityAlgorithm,
)
from openturns_rpf._inputs import Inputs

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")

U = (np.arange(200)[:, None] + 0.5) / 200
COIN = ot.Mixture([ot.Dirac(0.0), ot.Dirac(1.0)], [0.1, 0.9])


def draws(law):
    return Inputs(law).space.transform(U.copy(), None)


def test_every_family_is_sampled_on_its_support():
    laws = [factory.build() for factory in ot.DistributionFactory.GetUniVariateFactories()]
    laws += [
        COIN,
        ot.Mixture([ot.Poisson(2.0), ot.Dirac(0.5)]),
        ot.TruncatedDistribution(ot.Poisson(3.0), ot.Interval(1.0, 5.0)),
        ot.Poisson(3.0) * 0.5 + 1.0,
        ot.Bernoulli(0.3) + ot.Bernoulli(0.6),
        ot.Hypergeometric(10, 4, 5),
        ot.ZipfMandelbrot(6, 1.0, 2.0),
    ]
    assert len(laws) > 30
    for law in laws:
        x = draws(law)
        if law.isDiscrete():
            values, counts = np.unique(x, return_counts=True)
            assert np.isin(values, law.getSupport()).all(), law
            chances = np.ravel(law.computePDF(values[:, None]))
            np.testing.assert_allclose(counts / len(x), chances, atol=0.011, err_msg=str(law))
        else:
            assert all(map(law.getRange().contains, x)), law


def test_the_atom_of_a_partly_discrete_law():
    x = draws(ot.Mixture([ot.Dirac(0.0), ot.Uniform(1.0, 2.0)], [0.3, 0.7]))
    assert ((x == 0).mean(), (x >= 1).mean()) == (0.3, 0.7)


def test_an_atom_beside_a_heavy_tail_takes_only_its_share():
    x = draws(ot.Mixture([ot.Dirac(0.0), ot.LogNormal(0.0, 3.0)], [0.3, 0.7]))
    assert (x == 0).mean() == 0.3


def test_a_function_of_a_discrete_law():
    square = ot.CompositeDistribution(ot.SymbolicFunction("x", "(x - 1)^2"), ot.Binomial(3, 0.5))
    values, counts = np.unique(draws(square), return_counts=True)
    assert (values.tolist(), counts.tolist()) == ([0, 1, 4], [75, 100, 25])


def test_indices_of_a_mixture_of_atoms():
    law = ot.JointDistribution([COIN, ot.Uniform(0.0, 1.0)])
    model = ot.SymbolicFunction(["a", "b"], ["(a == 1) + b"])
    experiment = RandomizedPickFreezeExperiment(law, 256)
    indices = RandomizedPickFreezeSensitivityAlgorithm(experiment, model).getTotalOrderIndices()
    np.testing.assert_allclose(indices, [0.519, 0.481], atol=0.02)
