"""Fit a surrogate on each half of the stars, and evaluate it on the other half."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..designs.stars import N_FOLDS
from ..surrogates.basis import Basis
from ..surrogates.polynomial import (
    Features,
    Parts,
    Surrogate,
    Term,
    Training,
    fit_surrogate,
    partial_variances,
)
from .ledger import Ledger, Variants

_TRAINING_RUNS = 6000  # of each kind; more would cost time, and hardly better the fit
_CHUNK = 4096  # runs evaluated at a time


@dataclass(frozen=True, eq=False)
class Fold:
    """One half's runs that did not fail, seen through the other half's surrogate ``m``.

    ``r`` is the residual ``Y - m``. Arrays of shape ``(factors, stars)`` hold, at the base runs,
    the sum of the terms of ``m`` that involve a factor alone (``main``) or at all (``total``).
    Those named ``*_change`` hold, for each move, what it changes.
    """

    stars: Ints
    exact: Parts
    centred: Floats
    residual: Floats
    main: Floats
    total: Floats
    moves: Variants
    main_change: Floats
    total_change: Floats
    residual_change: Floats
    keeps: Variants
    keep_product: Floats  # half the product of a move's residual changes at A and at B


def cross_fit(
    ledger: Ledger, y: Floats, bases: Sequence[Basis], previous: Sequence[Sequence[Term]]
) -> tuple[list[Fold], list[Surrogate]]:
    """``y`` is one standardised output of the ledger; each fit starts from ``previous`` terms."""
    ran = np.isfinite(y[ledger.base])
    moves = ledger.moves.where(ran[ledger.moves.star] & np.isfinite(y[ledger.moves.row]))
    halves = [
        (
            np.flatnonzero(ran & (np.arange(len(ran)) % N_FOLDS == k)),
            moves.where(moves.star % N_FOLDS == k),
        )
        for k in range(N_FOLDS)
    ]
    surrogates = [
        fit_surrogate(_training(ledger, y, *half), bases, terms)
        for half, terms in zip(halves, previous, strict=True)
    ]
    folds = [_fold(ledger, y, bases, surrogates[k - 1], *half) for k, half in enumerate(halves)]
    return folds, surrogates


def _training(ledger: Ledger, y: Floats, stars: Ints, moves: Variants) -> Training:
    stars = stars[:_TRAINING_RUNS]
    moves = moves.where(np.flatnonzero(moves.star <= stars.max(initial=-1))[:_TRAINING_RUNS])
    return Training(
        np.concatenate([ledger.a[:, stars], ledger.points(moves)], axis=1),
        np.append(y[ledger.base[stars]], y[moves.row] - y[ledger.base[moves.star]]),
        np.searchsorted(stars, moves.star),
        moves.factor,
        ledger.owner,
        len(ledger.factors),
    )


def _fold(
    ledger: Ledger, y: Floats, bases: Sequence[Basis], m: Surrogate, stars: Ints, moves: Variants
) -> Fold:
    n_factors = len(ledger.factors)
    exact = partial_variances(m, ledger.owner, n_factors)
    holds = exact.holds
    order = holds.sum(axis=0)
    alone = holds * (order == 1)

    def sums(points: Floats, weights: Floats) -> Floats:
        chunks = (points[:, at : at + _CHUNK] for at in range(0, max(points.shape[1], 1), _CHUNK))
        weights = np.atleast_2d(weights * m.coefficients)
        return np.hstack([weights @ Features(bases, chunk).of(m.terms) for chunk in chunks])

    def residual(points: Floats, rows: Ints) -> Floats:
        return np.asarray(y[rows] - sums(points, np.ones(1))[0])

    at_base = sums(ledger.a[:, stars], np.vstack([order > 0, alone, holds]))
    centred, main, total = at_base[0], at_base[1 : n_factors + 1], at_base[n_factors + 1 :]
    base_residual = y[ledger.base[stars]] - centred - m.coefficients[0]
    source = np.searchsorted(stars, moves.star)
    moved, moved_main = sums(ledger.points(moves), np.vstack([order > 0, order == 1]))
    total_change = moved - centred[source]
    residual_change = y[moves.row] - y[ledger.base[moves.star]] - total_change

    # A keep counts where its move and the run at B did not fail either.
    keeps = ledger.keeps
    codes = moves.star * n_factors + moves.factor  # rising, as runs are in order of star
    usable = np.isin(keeps.star * n_factors + keeps.factor, codes)
    keeps = keeps.where(usable & np.isfinite(y[keeps.row] + y[ledger.other[keeps.star]]))
    change_at_b = residual(ledger.b[:, keeps.star], ledger.other[keeps.star])
    change_at_b -= residual(ledger.points(keeps, keep=True), keeps.row)
    change_at_a = residual_change[np.searchsorted(codes, keeps.star * n_factors + keeps.factor)]

    return Fold(
        stars,
        exact,
        centred,
        base_residual,
        main,
        total,
        moves,
        moved_main - main.sum(axis=0)[source],
        total_change,
        residual_change,
        keeps,
        change_at_a * change_at_b / 2,
    )
