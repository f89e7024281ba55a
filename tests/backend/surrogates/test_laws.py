import numpy as np
import pytest
from scipy import stats

from salib_rpf.backend.surrogates.laws import empirical_law, law_of

U = (np.arange(2**18) + 0.5) / 2**18


@pytest.mark.parametrize(
    "dist",
    [stats.uniform(2, 3), stats.norm(5, 2), stats.triang(0.2), stats.randint(0, 4), stats.cauchy()],
    ids=lambda dist: dist.dist.name,
)
def test_a_basis_is_orthonormal(dist):
    table = np.vstack([np.ones_like(U), law_of(dist.ppf).basis(dist.ppf(U), 3)])
    assert table @ table.T / len(U) == pytest.approx(np.eye(4), abs=5e-3)


def test_a_discrete_law_has_its_levels_and_chances():
    law = law_of(stats.binom(3, 0.2).ppf)
    assert law.values.tolist() == [0, 1, 2, 3]
    assert law.weights == pytest.approx([0.512, 0.384, 0.096, 0.008], abs=1e-9)
    assert (law.size, np.mean(law.quantile(U) == 1)) == (3, pytest.approx(0.384, abs=1e-5))


def test_only_a_skew_that_the_logarithm_mends_gets_the_link():
    x = np.array([0.5, 1.0, 4.0])
    assert law_of(stats.lognorm(0.7).ppf).linked.standard(x) == pytest.approx(
        np.log(x) / 0.7, abs=1e-6
    )
    for law in (law_of(stats.uniform(1, 1).ppf), law_of(stats.norm.ppf), empirical_law(x - 1)):
        assert law.linked is law
