"""Every sampled value lies on its law's support, or the law is refused."""

import numpy as np
import pytest
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

import salib_rpf
from salib_rpf.inputs.problem import check_problem

U = np.random.default_rng(0).random((40, 1))


def draws(law, u=U):
    return check_problem({"dists": [law]}).space.transform(u.copy(), None).ravel()


def test_scipys_discrete_families():
    laws = [getattr(stats, n)(*shapes, loc=2) for n, shapes in distdiscrete if isinstance(n, str)]
    laws.append(stats.rv_discrete(values=([0.5, 2.25], [0.1, 0.9])))
    assert len(laws) > 15
    assert [law for law in laws if not (law.pmf(draws(law)) > 0).all()] == []


def test_scipys_continuous_families():
    # Those with a quantile function of their own; a numerical one takes seconds.
    families = [(getattr(stats, name), shapes) for name, shapes in distcont]
    slow = ("ksone", "kstwo", "levy_stable", "norminvgauss")
    quick = [f(*shapes) for f, shapes in families if "_ppf" in vars(type(f)) and f.name not in slow]
    assert len(quick) > 60
    for law in quick:
        x, (lower, upper) = draws(law), law.support()
        assert ((lower <= x) & (x <= upper)).all(), law.dist.name


def test_quantiles_that_disagree_with_the_cdf_are_refused():
    class Smeared:
        cdf = stats.bernoulli(0.5).cdf
        ppf = stats.uniform(-0.5, 2).ppf

    with pytest.raises(ValueError, match="disagree with its own cdf"):
        draws(Smeared())


def test_chaospys_discrete_laws():
    chaospy = pytest.importorskip("chaospy")
    even = (np.arange(1000)[:, None] + 0.5) / 1000
    counts = np.bincount(draws(chaospy.Binomial(5, 0.3), even).astype(int))
    np.testing.assert_allclose(counts / 1000, stats.binom.pmf(range(6), 5, 0.3), atol=0.002)
    with pytest.raises(ValueError, match="computed from a discrete one"):
        draws(chaospy.DiscreteUniform(0, 1) * 0.5 + 3)
    seen = set()

    def model(X):
        seen.update(X[:, 0])
        return X.sum(axis=1)

    problem = {"dists": [chaospy.DiscreteUniform(0, 1), chaospy.Uniform(0, 3**0.5)]}
    Si = salib_rpf.run(problem, model, max_runs=600, seed=0)
    assert seen == {0, 1}
    np.testing.assert_allclose(Si["S1"], 0.5, atol=0.01)
