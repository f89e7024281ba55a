import numpy as np
import openturns as ot
import pytest
from scipy import stats

from openturns_rpf import RandomizedPickFreezeExperiment as Experiment
from openturns_rpf import RandomizedPickFreezeSensitivityAlgorithm as Algorithm
from openturns_rpf import RandomizedPickFreezeSimulationAlgorithm as Simulation
from openturns_rpf import RPFWarning
from openturns_rpf._inputs import Inputs
from openturns_rpf._marginals import CLOSED_FORMS


class Ramp(ot.PythonDistribution):
    def computeCDF(self, x):
        return min(max(x[0], 0.0), 1.0) ** 2

    def getRange(self):
        return ot.Interval(0.0, 1.0)


def marginals():
    return [
        ot.Uniform(-2.0, 5.0),
        ot.Normal(3.0, 0.5),
        ot.LogNormal(0.3, 0.7, -4.0),
        ot.LogUniform(-1.0, 2.0),
        ot.Exponential(2.5, 1.0),
        ot.Gumbel(3.0, 7.0),
        ot.WeibullMin(2.0, 1.5, -1.0),
        ot.Triangular(1.0, 2.0, 6.0),
        ot.Triangular(1.0, 1.0, 6.0),
        ot.Uniform(0.0, 1.0),
        ot.Beta(2.0, 3.0, 0.0, 1.0),
        ot.Beta(3.0, 2.0, 0.0, 1.0),
        ot.Beta(2.0, 3.0, 0.0, 1.0),
        ot.Poisson(3.0),
        ot.Bernoulli(0.3),
        ot.Dirac(2.0),
        ot.TruncatedDistribution(ot.Gumbel(1.0, 2.0), ot.Interval(0.0, 4.0)),
        ot.TruncatedDistribution(ot.Normal(1.0, 2.0), ot.Interval(0.0, 4.0)),
        ot.KernelSmoothing().build(ot.Normal().getSample(30)),
        ot.Distribution(Ramp(1)),
        ot.Distribution(ot.SciPyDistribution(stats.gamma(2.0))),
    ]


def correlation(rho):
    return ot.CorrelationMatrix([[1.0, rho], [rho, 1.0]])


def with_block(block, before, after):
    uniforms = [[ot.Uniform(-1.0, 1.0)] * count for count in (before, after)]
    return ot.BlockIndependentDistribution([*uniforms[0], block, *uniforms[1]])


def test_every_marginal_has_openturns_own_quantiles():
    laws, rng = marginals(), np.random.default_rng(0)
    assert set(CLOSED_FORMS) <= {law.getClassName() for law in laws}
    space = Inputs(ot.JointDistribution(laws)).space
    u = rng.random((20, len(laws)))
    expected = np.array(
        [[law.computeQuantile(q)[0] for law, q in zip(laws, r, strict=True)] for r in u]
    )
    np.testing.assert_allclose(space.transform(u.copy(), None), expected, rtol=1e-9, atol=1e-9)
    for count in (1, 9):
        some = rng.permutation(len(laws))[:count]
        values = space.transform(u[:, some], some)
        np.testing.assert_allclose(values, expected[:, some], rtol=1e-9, atol=1e-9)
    assert [laws[i].getClassName() for i in np.flatnonzero(space.fixed)] == ["Dirac"]


THREE = ot.CorrelationMatrix([[1.0, -0.5, 0.3], [-0.5, 1.0, 0.4], [0.3, 0.4, 1.0]])
BLOCKS = {
    "normal": lambda: ot.Normal([1.0, 2.0], [2.0, 3.0], correlation(0.7)),
    "normal of three": lambda: ot.Normal([1.0, 2.0, 0.0], [2.0, 3.0, 0.5], THREE),
    "student": lambda: ot.Student(9.0, [0.0, 4.0, 1.0], [2.0, 3.0, 0.5], THREE),
    "normal copula": lambda: ot.NormalCopula(THREE),
    "dirichlet": lambda: ot.Dirichlet([1.0, 2.0, 3.0, 4.0]),
    "multinomial": lambda: ot.Multinomial(5, [0.3, 0.4]),
    "mixture": lambda: ot.Mixture(
        [ot.Normal([m, m], [0.5, 2.0], correlation(0.6)) for m in (0.0, 4.0)]
    ),
    "discrete marginal": lambda: ot.JointDistribution(
        [ot.Poisson(3.0), ot.Normal()], ot.ClaytonCopula(3.0)
    ),
}


@pytest.mark.parametrize("name", BLOCKS)
def test_a_dependent_block_has_its_law(name):
    block, n = BLOCKS[name](), 2000
    try:
        space = Inputs(with_block(block, 1, 1)).space
    except ValueError:
        if name == "mixture" and ot.__version__ < "1.28":
            pytest.skip("Refused, since this OpenTURNS has wrong conditional quantiles for it.")
        raise
    assert space.dependent.tolist() == [False, True, False]
    u = np.random.default_rng(0).random((n, space.n_columns))
    x = space.transform(u.copy(), None)
    reference = np.array(block.getSample(10 * n))
    ours = x[:, 1:-1]
    assert np.all(np.abs(ours.mean(0) - reference.mean(0)) < 5 * reference.std(0) / n**0.5)
    np.testing.assert_allclose(ours.std(0), reference.std(0), rtol=5 / n**0.5)
    np.testing.assert_allclose(np.corrcoef(ours.T), np.corrcoef(reference.T), atol=5 / n**0.5)
    backwards = np.arange(space.n_columns)[:0:-1]
    np.testing.assert_array_equal(space.transform(u[:9, backwards], backwards), x[:9, backwards])


def test_nested_blocks_and_independent_copulas_are_split():
    inner = ot.BlockIndependentCopula([ot.FrankCopula(2.0), ot.NormalCopula(2)])
    joint = ot.JointDistribution([ot.Normal()] * 4, inner)
    whole = ot.BlockIndependentDistribution([ot.Normal(2), joint, ot.IndependentCopula(2)])
    assert Inputs(whole).space.factor_of.tolist() == [0, 1, 2, 2, 3, 4, 5, 6]


def test_a_fixed_design_refuses_other_dependence():
    with pytest.raises(ValueError, match=r"dependent.*SimulationAlgorithm.*BlockIndependentCopula"):
        Experiment(BLOCKS["normal"](), 8).generate()


def test_a_discrete_joint_law_must_be_declared_as_a_block(as_function):
    with pytest.raises(ValueError, match=r"X0\+X1 cannot be ranked one by one.*BlockIndependent"):
        Simulation(BLOCKS["multinomial"](), as_function(lambda X: X[:, 0], 2))


def test_a_block_that_openturns_cannot_invert_is_refused_by_name():
    distribution = with_block(ot.MinCopula(2), 1, 0)
    distribution.setDescription(["free", "left", "right"])
    with pytest.raises(ValueError, match=r"left\+right cannot be sampled"):
        Experiment(distribution, 8)


@pytest.mark.parametrize("way", ["samples", "distribution", "experiment", "study"])
def test_a_block_is_ranked_as_one_at_every_way_in(way, as_function):
    p = 80
    i, j = sorted(
        np.random.default_rng(0).choice(np.arange(2, p - 4, 2), 2, replace=False).tolist()
    )
    parts = [ot.IndependentCopula(i), ot.NormalCopula(correlation(0.5))]
    copula = ot.BlockIndependentCopula([*parts, ot.IndependentCopula(p - i - 2)])
    distribution = ot.JointDistribution([ot.Normal()] * p, copula)
    model = as_function(lambda X: X[:, i] + X[:, i + 1] + X[:, j], p)
    if way == "samples":
        X = Experiment(distribution, 256).generate()
        result = Algorithm(X, model(X), 256)
    elif way == "study":
        study = Simulation(distribution, model)
        study.run()
        result = study.getResult()
    else:
        design = (distribution, 256) if way == "distribution" else (Experiment(distribution, 256),)
        result = Algorithm(*design, model)
    expected = np.zeros(p)
    expected[[i, i + 1, j]] = 0.75, 0.75, 0.25
    np.testing.assert_allclose(result.getTotalOrderIndices(), expected, atol=0.04)
    assert list(result.getActiveInputs()) == [i, i + 1, j]
    assert [list(block) for block in result.getDependentBlocks()] == [[i, i + 1]]
    assert f"X{i}+X{i + 1}" in str(result)
    reduced = result.getActiveDistribution(distribution)
    assert reduced.getCovariance()[0, 1] == pytest.approx(0.5, abs=1e-3)
    assert list(reduced.getDescription()) == [f"X{k}" for k in (i, i + 1, j)]


@pytest.mark.filterwarnings("ignore:.*(subsets|base pairs)")
def test_blocks_that_the_sample_hides_are_announced_and_can_be_stated(as_function):
    distribution = with_block(BLOCKS["normal"](), 30, 30)
    experiment = Experiment(distribution, 8)
    experiment.setSubsetNumber(18)
    with pytest.warns(RPFWarning, match="setDistribution"):
        X = experiment.generate()
    algorithm = Algorithm(X, X[:, 30], 8)
    algorithm.setDistribution(distribution)
    assert list(algorithm.getActiveInputs()) == [30, 31]


def test_a_distribution_that_the_design_was_not_made_from_is_refused(case):
    X = Experiment(case.distribution, 32).generate()
    algorithm = Algorithm(X, case.model(X), 32)
    start = min(case.active[0], case.p - 2)
    other = with_block(BLOCKS["normal"](), start, case.p - start - 2)
    with pytest.raises(ValueError, match="dependent block"):
        algorithm.getActiveDistribution(other)
    with pytest.raises(ValueError, match=f"2 inputs, but there are {case.p}"):
        algorithm.getActiveDistribution(ot.Normal(2))


def test_discrete_and_fixed_inputs(as_function):
    laws = [ot.Uniform(0.0, 1.0)] * 80
    flag, level, still, twin = np.random.default_rng(0).choice(80, 4, replace=False).tolist()
    laws[flag], laws[level] = ot.Bernoulli(0.5), ot.Binomial(2, 0.5)
    laws[still], laws[twin] = ot.Dirac(7.0), ot.Dirac(7.0)
    X = Experiment(ot.JointDistribution(laws), 256).generate()
    assert np.all(np.asarray(X)[:, still] == 7.0)
    model = as_function(lambda X: X[:, flag] + X[:, level] + X[:, still], 80)
    algorithm = Algorithm(X, model(X), 256)
    assert list(algorithm.getActiveInputs()) == [level, flag]
    assert algorithm.getFirstOrderIndices()[level] == pytest.approx(2 / 3, abs=0.04)
    assert algorithm.getDependentBlocks() == []
