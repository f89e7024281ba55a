"""Each part of the core against a closed form."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

import salib_rpf
from salib_rpf import backend
from salib_rpf.backend.anova.exact import decompose
from salib_rpf.backend.anova.sampled import sampled_anova
from salib_rpf.backend.core.ranges import Range
from salib_rpf.backend.core.space import unit_cube
from salib_rpf.backend.core.tuning import TUNED
from salib_rpf.backend.designs.draws import Stream
from salib_rpf.backend.designs.moves import Subsets
from salib_rpf.backend.designs.readback import read_layout
from salib_rpf.backend.fit.basis import Blend
from salib_rpf.backend.fit.crossfit import CrossFit, cross_fit
from salib_rpf.backend.fit.forms import measure_forms
from salib_rpf.backend.inference.estimate import estimate
from salib_rpf.backend.residual.moves import MoveShares
from salib_rpf.backend.residual.rates import Rates
from salib_rpf.backend.residual.shares import Shares
from salib_rpf.backend.residual.signs import sign_shares
from salib_rpf.backend.residual.spectrum import measure_spectrum
from salib_rpf.backend.sample.design import design_sample
from salib_rpf.backend.sample.moves import Moves
from salib_rpf.backend.sample.sample import Laws
from salib_rpf.backend.sample.table import given_sample
from salib_rpf.backend.surrogates.builtins import BUILT_IN_SURROGATES
from salib_rpf.backend.surrogates.links import Exponential
from salib_rpf.backend.surrogates.polynomial import Polynomial
from salib_rpf.inputs.problem import check_problem

NONE = np.empty(0, dtype=np.intp)
LAWS = Laws(unit_cube(8))


@dataclass
class Function:
    columns: np.ndarray
    predict: object


def polynomial(terms):
    columns = np.array(sorted({c for term in terms for c, _ in term}), dtype=np.intp)
    return Polynomial(
        ((), *terms), np.array([0.0, *terms.values()]), columns, tuple(map(LAWS, columns.tolist()))
    )


def plain(n_runs, seed, p=8):
    X = np.random.default_rng(seed).random((n_runs, p))
    return X, given_sample(X, unit_cube(p), trust_laws=True)


def combine(forms, shares, active):
    options, n = backend.Options(), len(forms.runs)
    return estimate("test", forms, active, lambda _: shares, options, TUNED, n_points=n).estimate


def forms_of(sample, y, m):
    return measure_forms(y, Blend.of_own(sample, y, CrossFit("fixed", (m,) * 5, {})))


MIXED = polynomial({((1, 0),): 3.0, ((4, 1),): 2.0, ((1, 0), (6, 0)): 1.0})


@pytest.mark.parametrize(
    "m", [MIXED, Function(MIXED.columns, MIXED.predict)], ids=["exact", "sampled"]
)
def test_the_variances_of_a_polynomial(m):
    anova = decompose([m], LAWS, 2**13, backend.Stream(0))
    assert anova.grams.stacked[:7].ravel() == pytest.approx([14, 9, 4, 0, 10, 4, 1], abs=0.02)
    assert anova.grams.shapley.ravel() == pytest.approx([9.5, 4, 0.5], abs=0.05)
    assert anova.pair_grams[anova.pairs.tolist().index([1, 6])] == pytest.approx(1, abs=0.05)
    X = np.random.default_rng(0).random((4000, 3))
    main, total, shapley = anova.at(X).stacked[1:].reshape(3, 3, -1)
    assert shapley @ (MIXED.predict(X)) / 4000 == pytest.approx([9.5, 4, 0.5], abs=0.4)
    assert main[0] == pytest.approx(3 * np.sqrt(12) * (X[:, 0] - 0.5), abs=0.03)
    assert total @ (MIXED.predict(X)) / 4000 == pytest.approx([10, 4, 1], abs=0.4)


def test_the_variances_of_a_product():
    m = Exponential(polynomial({((1, 0),): 0.5, ((4, 0),): 0.2}), 0.0, 1.0, 1.0, np.inf)
    means, squares = (
        np.sinh(k * np.sqrt(3) * np.array([0.5, 0.2])) / (k * np.sqrt(3) * np.array([0.5, 0.2]))
        for k in (1, 2)
    )
    grams = decompose([m], LAWS, 0, backend.Stream(0)).grams.stacked.ravel()
    first, total, shapley = grams[1:].reshape(3, 2)
    assert grams[0] == pytest.approx(squares.prod() - means.prod() ** 2)
    assert first == pytest.approx((squares - means**2) * means[::-1] ** 2)
    assert total == pytest.approx((squares - means**2) * squares[::-1])
    assert shapley == pytest.approx((first + total) / 2)


def test_held_out_residuals_do_not_flatter_a_fit_to_noise():
    levels = []
    for seed in range(4):
        _, sample = plain(100, seed, 2000)
        y = np.random.default_rng([seed, 1]).standard_normal(100)
        fit = cross_fit(sample, y, NONE, BUILT_IN_SURROGATES)
        levels.append((y - fit.held_out(sample)).var() / y.var())
    assert np.mean(levels) > 0.95


def test_the_cross_term_mends_a_wrong_surrogate_up_to_the_residuals_own_part():
    X, sample = plain(40_000, 0)
    forms = forms_of(
        sample, MIXED.predict(X[:, MIXED.columns]), polynomial({((1, 0),): 2.0, ((3, 0),): 1.0})
    )
    # The residual has 1 in each of inputs 1 and 3 alone, 4 in input 4, and 1 in a pair.
    first, total, shapley = [9 - 1, 0 - 1], [10 - 2, 0 - 1], [9.5 - 1.5, 0 - 1]
    found = forms.whole, forms.first, forms.total, forms.shapley, forms.left
    assert np.concatenate([each.value for each in found]) == pytest.approx(
        [14, *first, *total, *shapley, 7], abs=0.15
    )
    assert forms.factors.tolist() == [1, 3]
    assert forms.shown.tolist() == [1]


def test_intervals_hold_with_a_wrong_surrogate_and_no_moves():
    inside, active = [], np.array([1, 4, 6])
    for seed in range(40):
        X, sample = plain(300, seed)
        forms = forms_of(
            sample, MIXED.predict(X[:, MIXED.columns]), polynomial({((1, 0),): 3.4, ((4, 1),): 1.7})
        )
        shares = Shares(Range.unknown(8), Range.unknown(8), Range.unknown(1))
        e = combine(forms, shares, active)
        inside += [*(abs(e.first[active] - np.array([9, 4, 0]) / 14) <= e.first_conf[active])]
        inside += [*(abs(e.total[active] - np.array([10, 4, 1]) / 14) <= e.total_conf[active])]
        assert e.total_conf.max() < 0.2
    assert np.mean(inside) >= 0.95


@pytest.mark.parametrize(("slope", "most"), [(3.0, 0.85), (2.0, 1.1)], ids=["right", "wrong"])
def test_a_cross_term_counts_as_far_as_it_stands_out(slope, most):
    """The error, over that with the cross term at full weight, where the residual is noise.

    A third of its square comes from the residual's variance, and stays. With a right surrogate the
    weight leaves about 0.36 of the other two thirds, so the ratio is about 0.76.
    """
    errors, active = [], np.array([1])
    for seed in range(60):
        X, sample = plain(400, seed)
        y = polynomial({((1, 0),): 3.0}).predict(X[:, active])
        y += 3 * np.random.default_rng([seed, 1]).standard_normal(400)
        forms = forms_of(sample, y, polynomial({((1, 0),): slope}))
        share = np.full(8, (3 - slope) ** 2 / ((3 - slope) ** 2 + 9))
        known = Range(share, share, share)
        shares = Shares(known, known, Range.unknown(1))
        e = combine(forms, shares, active)
        whole = (forms.first.value[0] + share[0] * forms.level) / forms.variance
        errors.append([e.first[1] - 0.5, whole - 0.5, e.first_conf[1]])
        assert abs(whole - e.first[1]) < e.first_conf[1]
    weighed, whole, conf = np.transpose(errors)
    assert np.linalg.norm(weighed) < most * np.linalg.norm(whole)
    assert np.mean(abs(weighed) < conf) >= 0.93


def waves(X, periods):
    """Half of the variance is input 2's alone, and half is shared by inputs 3 and 5."""
    return np.sin(2 * np.pi * periods * X[:, 2]) + 72**0.5 * (X[:, 3] - 0.5) * (X[:, 5] - 0.5)


@pytest.mark.parametrize(("periods", "error"), [(1, 0.03), (30, 0.03), (200, 0.12)])
def test_the_spectrum_sees_a_fine_wave_in_the_residual(periods, error):
    X, sample = plain(5000, 0)
    forms = forms_of(sample, waves(X, periods), polynomial({}))
    shares = measure_spectrum(forms, np.array([2, 3]), 1.96).resolved
    assert shares.value == pytest.approx([0.5, 0], abs=error)
    assert 0.3 < shares.low[0] < 0.5 < shares.high[0]
    assert shares.high[1] < 0.02


def shares_from(function, X, sample, moves, active, tuning=TUNED, m=None):
    """``function`` is what ``m`` leaves. Each move is ``(subsets, the rows where they end)``."""
    m = m or polynomial({})
    y, made = [function(X)], []
    for subsets, rows in moves:
        ends = sum(map(len, y)) + np.arange(len(rows))
        made.append(Moves(subsets, subsets.anchors, ends, X.shape[1]))
        y.append(function(rows))
    forms = forms_of(sample, y[0] + m.predict(X[:, m.columns]), m)
    return MoveShares(forms, made, np.concatenate(y), 1.96, tuning, noisy=False)(active)


def redrawn(X, starts, seed, factors=(), others=0.0, odds=None, step=0.0):
    subsets = Subsets(
        runs=np.arange(len(starts)),
        anchors=starts,
        odds=np.zeros(len(starts)) if odds is None else odds[starts],
        factors=np.array(factors, dtype=np.intp),
        chances=np.ones(len(factors)),
        others=others,
        step=step,
        stream=backend.Stream(seed),
    )
    u = np.random.default_rng([seed, 1]).random(X[starts].shape)
    new = X[starts] + step * (2 * u - 1) if step else u
    return subsets, np.where(subsets.moved(np.arange(X.shape[1])), new, X[starts])


@pytest.mark.parametrize("periods", [3, 300, 10**6])
def test_nudges_bound_what_the_spectrum_cannot_resolve(periods):
    highs, without, active = [], [], np.array([2, 3, 5])
    for seed in range(20):
        (X, sample), function = plain(1000, seed), lambda X: waves(X, periods)
        assert (shares_from(function, X, sample, [], active).first.high > 0.95).all()
        nudges = [redrawn(X, np.arange(60), seed, others=1.0, step=0.004)]
        highs.append(shares_from(function, X, sample, nudges, active).first.high[active])
        tuning = replace(TUNED, unresolved=0)
        without.append(shares_from(function, X, sample, nudges, active, tuning).first.high[2])
    assert (np.array(highs)[:, 0] >= 0.5).sum() >= 18
    assert (np.median(highs, axis=0)[1] < 0.15) == (periods == 3)
    assert (np.median(without) < 0.5) == (periods > 3)


def test_tied_values_leave_nothing_unresolved():
    X = np.random.default_rng(0).integers(0, 10, (2000, 8)) / 10 + 0.05
    sample = given_sample(X, unit_cube(8), trust_laws=False)
    forms = forms_of(sample, waves(X, 5), polynomial({}))  # the wave is 1 or -1
    spectrum = measure_spectrum(forms, np.array([2, 3]), 1.96)
    assert spectrum.whole.all()
    assert spectrum.resolved.value == pytest.approx([1 / 1.49, 0], abs=0.05)
    assert (spectrum.resolved.conf < 0.1).all()


def test_limits_that_contradict_each_other_give_an_interval_over_both():
    X, sample = plain(5000, 0)
    forms, active = forms_of(sample, waves(X, 30), polynomial({})), np.array([2])
    first, total = (Range(*np.outer([v - 0.01, v, v + 0.01], np.ones(8))) for v in (0.5, 0.4))
    e = combine(forms, Shares(first, total, Range.unknown(1)), active)
    assert abs(e.first[2] - 0.5) < e.first_conf[2]
    assert abs(e.total[2] - 0.5) < e.total_conf[2]


def test_a_share_that_no_run_has_measured_is_not_taken_to_be_whole():
    X, sample = plain(300, 0)
    first = shares_from(lambda X: waves(X, 10**6), X, sample, [], np.array([2, 3])).first
    assert (first.value < 0.05).all()
    assert (first.high == 1).all()


def rare_jump(x):
    """Input 0 decides half of an event of chance 1%; input 2 does nothing."""
    return 1.0 * (x[..., 0] < 0.1) * (x[..., 1] < 0.1) - 0.01


@pytest.mark.parametrize("weighted", [True, False])
def test_limits_from_a_few_moves_hold_on_a_rare_jump(weighted):
    held, widths, truth = [], [], np.array([0.009 / 0.0099, 0.009 / 0.0099, 0])
    for seed in range(60):
        (X, sample), rng = plain(5000, seed, 3), np.random.default_rng([seed, 2])
        odds = 0.15 + 0.85 * rare_jump(X) ** 2 / np.mean(rare_jump(X) ** 2) if weighted else None
        starts = rng.choice(5000, (3, 30), p=odds / odds.sum() if weighted else None)
        moves = [redrawn(X, starts[k], 3 * seed + k, [k], odds=odds) for k in range(3)]
        total = shares_from(rare_jump, X, sample, moves, np.arange(3)).total
        held += [*((total.low <= truth + 1e-9) & (truth <= total.high))]
        widths.append((total.high - total.low).max())
    assert np.mean(held) >= 0.95
    assert (np.median(widths) < 0.45) == weighted


def test_random_subsets_give_each_of_many_factors_its_share():
    """A slope, a pair and a triple of signs hold 0.2, 0.3 and 0.5 of the residual."""
    held, widths = [], []
    for seed in range(12):
        X, sample = plain(1000, seed, 200)
        active, truth = np.random.default_rng(seed).permutation(200)[:6], np.zeros(200)
        truth[active] = 0.2, 0.3, 0.3, 0.5, 0.5, 0.5

        def function(X, active=active):
            s = np.sign(X[:, active] - 0.5).T
            return np.sqrt([0.2, 0.3, 0.5]) @ [s[0], s[1] * s[2], s[3] * s[4] * s[5]]

        moves = [redrawn(X, np.arange(1000), seed, others=1 / 7)]
        total = shares_from(function, X, sample, moves, np.sort(active)).total
        held.append((total.low <= truth) & (truth <= total.high))
        widths.append(np.median(total.high))
        assert np.mean(held[-1][active]) >= 0.5
    assert np.mean(held) >= 0.95
    assert np.mean(widths) < 0.3


def test_a_few_large_moves_do_not_lift_the_lower_limits_of_a_crowd():
    overstated = 0
    for seed in range(60):
        X, sample = plain(200, seed, 60)
        moves = [redrawn(X, np.arange(80), seed, others=0.1)]
        total = shares_from(lambda X: (X - 0.5).sum(axis=1), X, sample, moves, np.arange(60)).total
        overstated += (total.low > 2 / 60).any()
    assert overstated <= 3


def test_heredity_spares_an_input_whose_main_effect_is_in_the_residual():
    """Input 7 is selected, but the surrogate lacks it. It holds 0.8 of the residual."""

    def left(X):
        return 6 * (X[:, 1] - 0.5) * (X[:, 3] - 0.5) + special.ndtri(X[:, 7].clip(1e-9, 1 - 1e-9))

    highs, m = [], polynomial({((1, 0),): 10.0, ((1, 0), (2, 0)): 5.0})
    for seed in range(20):
        X, sample = plain(200, seed, 60)
        moves = [
            redrawn(X, np.arange(20), seed, others=2 / 7),
            redrawn(X, np.arange(8), seed + 20, others=1.0, step=0.004),
        ]
        highs.append(shares_from(left, X, sample, moves, np.array([1, 2, 7]), m=m).total.high[7])
    assert np.mean(np.array(highs) >= 0.8) >= 0.95


def design(n_pairs, function, transform=lambda u: u):
    X = transform(
        backend.design_rows(backend.make_design(8, n_pairs, n_subsets=30, seed=0), unit_cube(8))
    )
    layout, y = read_layout(X, np.arange(8)), function(X)
    runs = backend.Runs(layout, y.reshape(n_pairs, -1), X.reshape(n_pairs, -1, 8), np.arange(8))
    return runs, design_sample(runs)


def test_signs_give_each_factors_share_of_a_residual():
    runs, sample = design(512, lambda X: MIXED.predict(X[:, MIXED.columns]))
    forms = forms_of(sample, runs.values.ravel(), polynomial({}))
    shares = sign_shares(runs.layout, forms, runs.values, MIXED.columns, 0.95)
    total, truth = shares.total[MIXED.columns], np.array([10, 4, 1]) / 14
    assert total.value == pytest.approx(truth, abs=0.02)
    assert ((total.low < truth) & (truth < total.high) & (total.high - total.low < 0.2)).all()
    assert shares.first.value[MIXED.columns] == pytest.approx(np.array([9, 4, 0]) / 14, abs=0.03)
    assert shares.rest.high < 0.01


def test_a_designs_values_show_a_lognormal_law_with_its_tails():
    _, sample = design(64, lambda X: X[:, 0], lambda u: np.exp(special.ndtri(u)))
    assert np.log(sample.laws(3).quantile(special.ndtr(np.array([-4.0, 0, 4])))) == pytest.approx(
        [-4, 0, 4], abs=0.06
    )


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
@pytest.mark.parametrize("periods", [100, 10_000])
def test_a_wave_finer_than_the_runs_keeps_its_first_order_index(periods):
    def model(X):
        return np.sqrt(6) * X[:, 1] + np.sin(2 * np.pi * periods * X[:, 4])

    problem = {"names": list("abcdef"), "bounds": [[0, 1]] * 6}
    Si = salib_rpf.run(problem, model, max_runs=600, tolerance=0, seed=0)
    assert abs(Si["S1"][4] - 0.5) < min(Si["S1_conf"][4], 0.15)


@pytest.mark.parametrize("law", [stats.uniform(-3, 6), stats.weibull_min(1.5), stats.beta(2, 5)])
def test_inputs_of_one_law_pool_their_values(law):
    problem = {"names": [f"x{i}" for i in range(150)], "dists": [law] * 150}
    for seed in range(3):
        X = salib_rpf.sample(problem, 16, seed=seed)
        Si = salib_rpf.analyze(problem, X, X[:, 9] + 2 * X[:, 77])
        assert Si["ST"][[9, 77]] == pytest.approx([0.2, 0.8], abs=1e-3)


def test_a_designs_values_show_an_exponential_law_with_its_tail():
    _, sample = design(32, lambda X: X[:, 0], lambda u: -np.log(u) * np.arange(1, 9))
    assert sample.laws(3).quantile(np.array([0.5, 0.9999])) == pytest.approx(
        -4 * np.log([0.5, 1e-4]), rel=0.05
    )


def test_a_huge_guess_without_moves_leaves_the_limits_finite():
    own = np.array([1])
    evidence = Rates([], own, np.array([1e4]), noise=0).evidence(own, 3)
    limits = evidence.limits(1.96)
    assert (limits.low.tolist(), limits.high.tolist()) == ([0, 0, 0], [1, 1, 1])


def test_the_members_of_a_group_add_no_noise_to_its_sampled_variance():
    problem = {"bounds": [[0, 1]] * 12, "groups": ["a"] * 12, "dists": ["norm"] * 12}
    problem["names"], columns = [f"x{i}" for i in range(12)], np.arange(12)
    laws = Laws(check_problem(problem).space)
    size = SimpleNamespace(columns=columns, predict=lambda X: np.abs(X.sum(axis=1)) / 12**0.5)
    found = [sampled_anova([size], laws, columns, 1024, Stream(k)) for k in range(40)]
    assert np.mean([each.grams.variance for each in found]) == pytest.approx(
        1 - 2 / np.pi, rel=0.02
    )
