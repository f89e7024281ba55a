import math

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import Lasso

from salib_rpf.backend import guarantees as g


def test_the_illustrations_classical_cost():
    cost = g.classical_cost(30_000, 0.03)
    assert cost.error_rate == pytest.approx(1.71e-6, abs=0.005e-6)
    assert (1 - math.erfc(cost.width_factor / 8**0.5)) ** 30_000 == pytest.approx(0.95, abs=1e-9)
    # The paper's quantile is 4.784, where the exact one, checked above, is 4.785.
    assert cost.width_factor == pytest.approx(9.568, abs=2 * 0.0011)
    assert cost.n_pairs * (9.568 / cost.width_factor) ** 2 == pytest.approx(101_720, abs=3)
    assert cost.n_runs == pytest.approx(6.1e9, abs=0.05e9)
    assert cost.n_runs_shared == 30_001 * cost.n_pairs


def test_sidak_intervals_hold_together_at_the_level_asked():
    cost = g.classical_cost(40, 0.1, conf_level=0.8, noise=2.0)
    errors = np.random.default_rng(0).normal(0, 2 / math.sqrt(cost.n_pairs), (20_000, 40))
    assert (np.abs(errors) < 0.05).all(axis=1).mean() == pytest.approx(0.8, abs=0.01)


def test_the_illustration_holds_as_printed_but_not_as_proved():
    both = g.rademacher_bound(30_000, 3, 100, noise=1e-3)
    assert both.printed.bound <= 0.03
    assert both.printed.probability >= 0.95
    assert not both.printed.vacuous
    assert both.proved.vacuous
    assert ["vacuous" in line for line in str(both).splitlines()] == [False, True]
    assert g.rademacher_bound(30_000, 3, 100, noise=1e-3, margin=1.001).proved.vacuous


def test_the_proved_form_takes_49_s_squared_times_the_subsets():
    printed = g.rademacher_bound(30_000, 3, 100, noise=1e-3).printed
    proved = g.rademacher_bound(30_000, 3, 100 * 49 * 9, noise=1e-3).proved
    assert proved.probability == pytest.approx(printed.probability)


def test_theorem_2_by_hand():
    # With p = 100, A = 4 and delta = 1/35: p**(1 - A**2/8) = 0.01 and t = 2.7 r.
    proved = g.rademacher_bound(100, 1, 2450 * 12, noise=0.5, margin=5, scale=4).proved
    assert proved.penalty == pytest.approx(2 * math.sqrt(math.log(100) / 29_400))
    assert proved.bound == pytest.approx(2.7 * proved.penalty)
    assert proved.probability == pytest.approx(0.99 * (1 - 1e4 * math.exp(-12)))


def test_theorem_1_by_hand():
    # The bracket is 3/2 + 24 * 0.51 / (0.25 - 0.16) = 137.5, and 2 n delta**2 mu**2 = 15.
    found = g.bernoulli_bound(100, 2, 300_000, noise=0.1, deviation=0.01, scale=4)
    assert found.penalty == pytest.approx(0.4 * math.sqrt(0.505 * math.log(100) / 300_000))
    assert found.bound == pytest.approx(275 * found.penalty)
    stray = math.exp(-15)
    assert found.probability == pytest.approx(0.99 * (1 - 200 * stray) - 1e4 * stray)


@pytest.mark.parametrize("design", ["rademacher", "bernoulli"])
def test_the_lasso_stays_within_the_bound(design):
    p, n, noise, rng = 20, 40_000, 0.05, np.random.default_rng(1)
    truth = np.zeros(p)
    truth[rng.integers(p)] = 1
    phi = (rng.random((n, p)) < 0.5).astype(float)
    if design == "rademacher":
        phi, found = 2 * phi - 1, g.rademacher_bound(p, 1, n, noise=noise, margin=5).proved
    else:
        found = g.bernoulli_bound(p, 1, n, noise=noise, deviation=0.022)
    assert not found.vacuous
    lasso = Lasso(found.penalty, fit_intercept=False).fit(
        phi, phi @ truth + rng.normal(0, noise, n)
    )
    assert np.abs(lasso.coef_ - truth).max() <= found.bound
    assert (g.classify(lasso.coef_, found.bound) == "active").tolist() == (truth > 0).tolist()


def test_theorem_3_gives_ratios():
    assert g.recovery_rate(10**6, 6) / g.recovery_rate(10**3, 3) == pytest.approx(4)


@pytest.mark.parametrize("stretch", [1, 3])
def test_theorem_4_agrees_with_the_form_that_its_proof_reaches(stretch):
    p, s, n, d, e, noise, scale = 5000, 4, 3000, 24, 0.1, 0.002, 2.5
    r0 = scale * noise * d * math.sqrt(math.log(p)) / n**1.5
    r = stretch * 2 * r0 * (1 - 2 * e) / (1 - 6 * e)
    options = {"noise": noise, "degree": d, "expansion": e, "scale": scale}
    found = g.expander_bound(p, s, n, penalty=r if stretch > 1 else None, **options)
    bracket = 1 + (1 - 6 * e) / (2 - 4 * e) + 8 * e * s / ((1 - 2 * e) * (1 - 6 * e))
    assert (found.penalty, found.bound) == pytest.approx((r, n / d * bracket * r))
    tail = p * 2 * stats.norm.sf(scale * math.sqrt(math.log(p)))
    assert tail < 1 - found.probability < 10 * tail


def test_theorem_5_is_just_above_the_form_that_its_proof_reaches():
    p, s, n, noise = 10**7, 1, 10**6, 1e-4
    found = g.sparse_bernoulli_bound(p, s, n, noise=noise)
    ratio = 6 * noise * math.sqrt(46 * 2 * 3) * math.log(p) / n / found.penalty
    reached = n / (759 * 3 * math.log(p)) * (1 + ratio + 5.338 / (0.0942 - ratio)) * found.penalty
    assert reached <= found.bound <= 1.02 * reached
    assert found.mu * n == pytest.approx(799 * 3 * math.log(p))
    assert 1 - found.probability == pytest.approx(3e-7)
    assert "between 0 and 1" in str(g.sparse_bernoulli_bound(p, s, n, noise=0.01))


def test_corollary_1():
    estimates = [0.2, 0.1, 0.06, 0.04, -0.3, np.nan]
    verdicts = ["active", "undecided", "undecided", "inert", "inert", "undecided"]
    assert g.classify(estimates, 0.1, smallest=0.15).tolist() == verdicts
    assert "inert" not in g.classify(estimates, 0.1)
    assert g.classify([0.2], 0.1, smallest=0.5).tolist() == ["undecided"]


@pytest.mark.parametrize(
    ("theorem", "sizes", "options", "cause"),
    [
        (g.bernoulli_bound, (100, 2, 50), {"deviation": 1 / 64}, "deviation"),
        (g.bernoulli_bound, (100, 2, 50), {"deviation": 0.01, "scale": 2.8}, "scale"),
        (g.rademacher_bound, (100, 2, 50), {"margin": 1}, "margin"),
        (g.rademacher_bound, (100, 101, 50), {}, "sparsity"),
        (g.rademacher_bound, (100, 2, 50), {"noise": np.nan}, "noise"),
        (g.expander_bound, (100, 2, 500), {"degree": 12, "expansion": 1 / 6}, "expansion"),
        (g.expander_bound, (100, 2, 40), {"degree": 12}, "No expander"),
        (g.expander_bound, (100, 2, 499), {"degree": 5}, "No expander"),
        (g.expander_bound, (100, 2, 500), {"degree": 12, "penalty": 1e-9}, "penalty"),
        (g.sparse_bernoulli_bound, (100, 2, 1000), {}, "n_subsets .* 358,706"),
        (g.sparse_bernoulli_bound, (7, 2, 10**6), {}, "n_inputs"),
    ],
)
def test_conditions_are_checked(theorem, sizes, options, cause):
    with pytest.raises(ValueError, match=cause):
        theorem(*sizes, **{"noise": 0.01} | options)
