from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import special

from salib_rpf.backend.surrogates.average import Average
from salib_rpf.backend.surrogates.heads import fit_maximum, fit_ridges
from salib_rpf.backend.surrogates.kriging import fit_kriging
from salib_rpf.backend.surrogates.langevin import fit_mean_ridges
from salib_rpf.backend.surrogates.links import fit_logarithm
from salib_rpf.backend.surrogates.polynomial import fit_polynomial
from salib_rpf.backend.surrogates.protocol import swapped
from salib_rpf.backend.surrogates.whitening import Kinship, Whitening

fit_product = partial(fit_logarithm, fit_polynomial, like=None)


def jump(X):
    return 0.3 * X[:, 4] + (X[:, [7, 20, 11]] @ [0.8, 0.5, 0.33] > 0.5)


def test_the_polynomial_finds_exactly_its_terms(fitted):
    m, error = fitted(
        fit_polynomial, lambda X: X[:, 9] + X[:, 3] * (X[:, 17] ** 2 - 1), 100, special.ndtri
    )
    assert set(m.terms) == {(), ((9, 0),), ((3, 0), (17, 1))}
    assert error < 1e-9


def test_the_polynomial_fits_next_to_nothing_to_noise(fitted):
    m, _ = fitted(fit_polynomial, lambda X: np.sin(1e6 * X.sum(axis=1)), 400)
    assert m.coefficients[1:] @ m.coefficients[1:] < 0.05


def test_ridges_fit_a_jump_that_the_polynomial_cannot(fitted):
    errors = [fitted(fit, jump, 800, special.ndtri)[1] for fit in (fit_ridges, fit_polynomial)]
    assert errors[0] < 0.05 < 0.15 < errors[1]


def test_ridges_find_a_kink_within_a_group_from_fewer_runs(fitted):
    def kinked(X):
        return np.abs(X[:, 20:].sum(axis=1)) + 0.3 * X[:, :20].sum(axis=1)

    def errors(groups):
        def fit(data):
            return fit_ridges(replace(data, n_known=30, groups=groups))

        return np.array([fitted(fit, kinked, 160, special.ndtri, seed)[1] for seed in range(8)])

    assert errors(tuple(np.arange(30).reshape(3, 10))).mean() < errors(()).mean() / 2


def hinge(X):
    return np.maximum(X @ np.random.default_rng(0).permutation(1 / np.arange(1, 31)) - 0.5, 0)


def test_averaging_beats_selection_on_a_hinge_in_many_weak_inputs(fitted):
    fits = fit_mean_ridges, fit_ridges, fit_polynomial
    errors = [[fitted(fit, hinge, 100, special.ndtri, k)[1] for k in range(5)] for fit in fits]
    averaged, *selected = np.median(errors, axis=1)
    assert averaged < 0.7 * min(selected)


def test_averaging_fits_next_to_nothing_to_noise(fitted):
    assert fitted(fit_mean_ridges, lambda X: np.sin(1e6 * X.sum(axis=1)), 200)[1] < 1.1


@pytest.mark.parametrize("fit", [fit_ridges, fit_maximum, fit_mean_ridges])
@pytest.mark.parametrize("side", [1, -1])
def test_a_network_does_not_pass_a_plateau(fitted, fit, side):
    m, _ = fitted(fit, lambda X: side * hinge(X), 150, special.ndtri)
    values = side * m.predict(np.random.default_rng(1).standard_normal((2000, len(m.columns))))
    assert np.mean(values == values.min()) > 0.1


@pytest.mark.parametrize("extreme", [np.max, np.min])
def test_the_maximum_fits_the_extreme_of_planes(fitted, extreme):
    def function(X):
        return extreme([X[:, 2] + X[:, 8], X[:, 13] + X[:, 21], 2 * X[:, 5]], axis=0)

    assert np.median([fitted(fit_maximum, function, 600, seed=k)[1] for k in range(7)]) < 0.005


def test_kriging_fits_a_peak_that_the_polynomial_cannot(fitted):
    def peak(X):
        return np.exp(-60 * (X[:, 4] + X[:, 1] / 2 - 0.7) ** 2) + 0.3 * X[:, 7]

    errors = [fitted(fit, peak, 300)[1] for fit in (fit_kriging, fit_polynomial)]
    assert errors[0] < 0.01 < 0.03 < errors[1]


@pytest.mark.parametrize(("origin", "sign"), [(0, 1), (-40, 1), (7, -1)])
def test_the_link_finds_a_product_from_any_origin(fitted, origin, sign):
    def function(X):
        return origin + sign * np.exp(X[:, [3, 12, 25]] @ [0.6, 0.5, 0.3])

    assert fitted(fit_product, function, 150, special.ndtri)[1] < 1e-6


def both(data):
    return Average((fit_polynomial(data), fit_ridges(data)))


@pytest.mark.parametrize(
    "fit",
    [fit_polynomial, fit_ridges, fit_maximum, fit_mean_ridges, fit_kriging, fit_product, both],
)
def test_a_shortcut_for_pick_freeze_agrees_with_predicting(fitted, fit):
    m, _ = fitted(fit, jump, 300, special.ndtri)
    A, B = np.random.default_rng(1).standard_normal((2, 50, len(m.columns)))
    sets = [np.array([0]), np.array([1, 3])]
    mixed = [np.where(np.isin(np.arange(len(m.columns)), places), B, A) for places in sets]
    assert swapped(m, A, B, sets) == pytest.approx(np.array([*map(m.predict, mixed)]), abs=1e-4)


def test_whitening_decorrelates_a_move_from_its_start():
    start, fresh = np.random.default_rng(2).standard_normal((2, 4000))
    residual = np.append(start, 0.9 * start + np.sqrt(0.19) * fresh)
    kinship = Kinship(
        np.append(np.full(4000, -1), np.arange(4000)), np.zeros(8000, int), np.full(8000, -1)
    )
    assert np.cov(Whitening(kinship, residual)(residual).reshape(2, -1)) == pytest.approx(
        np.eye(2), abs=0.06
    )


def test_the_transposed_whitening_is_its_adjoint():
    runs = np.arange(60)
    kinship = Kinship(
        np.where(runs % 2, runs - 1, -1), runs // 30, np.where(runs < 48, runs // 12, -1)
    )
    residual, a, b = np.random.default_rng(3).standard_normal((3, 60))
    whiten = Whitening(kinship, residual)
    assert whiten(a) @ b == pytest.approx(a @ whiten.transposed(b))
