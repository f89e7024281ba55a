"""Measure what the surrogate leaves: its size, each factor's part in it, noise, and the rest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.arrays import Bools, Floats
from ..screening.evidence import NOISE_FLOOR
from ..surrogates.polynomial import smoothed_residuals
from .crossfit import Fold
from .ledger import Ledger, Variants
from .tally import Tally

_LARGE_FACTOR = 0.05  # a total index from which a factor's changes may be as large as any
_MAX_BINS = 48
_RUNS_PER_BIN = 16


@dataclass(frozen=True, eq=False)
class Residual:
    """The residual ``r`` of one output. Arrays have an entry for each factor, unless noted."""

    base: Floats  # by star, centred; 0 where the run failed
    n_runs: int  # base runs that did not fail
    level: float  # its variance
    jump: float  # its square where that matters: far above `level` for a rare event
    noise: float  # the variance between repeats of one run
    noise_error: float
    n_moves: Floats
    moved: Floats  # the output's own total variance, by Jansen's estimator
    total: Tally  # the residual's, less the noise
    smooth: Floats  # the same with the noise, and steadied by the other factors'
    unseen: Floats  # a change so large that the factor's moves may not have met one yet

    @property
    def guard(self) -> Floats:
        """What one such change would add to a total variance."""
        return np.where(self.n_moves > 0, self.unseen / np.maximum(self.n_moves, 1), 1.0)

    @property
    def limit(self) -> Floats:
        """The total variances, which no first-order one can exceed."""
        return np.maximum(self.total.value, 0)


@dataclass(frozen=True, eq=False)
class MainEffects:
    """The residual's first-order variances: by bins, which are precise, and by keeps.

    Bins miss effects finer than themselves, and interactions within a group. ``by_keeps`` says
    where the keeps' estimate is the one to use.
    """

    binned: Floats
    n_bins: int
    kept: Tally
    kept_error: Floats
    n_keeps: Floats
    by_keeps: Bools


def measure_residual(ledger: Ledger, y: Floats, folds: Sequence[Fold]) -> Residual:
    k, n = len(ledger.factors), sum(len(fold.stars) for fold in folds)
    base = np.zeros(ledger.n_stars)
    for fold in folds:
        base[fold.stars] = fold.residual - fold.residual.mean()
    level = float(base @ base) / max(n - len(folds), 1) + 1e-30
    jump = float((base**4).sum()) / (n * level)
    repeats = half_squares(ledger, y, ledger.repeats)
    noise = float(repeats.mean()) if len(repeats) and repeats.mean() > NOISE_FLOOR else 0.0

    moves = _joined([fold.moves for fold in folds])
    counts = np.bincount(moves.factor, minlength=k).astype(np.float64)
    changes = half_squares(ledger, y, moves)
    moved = np.bincount(moves.factor, changes, k) / np.maximum(counts, 1)
    z = np.concatenate([fold.residual_change**2 / 2 for fold in folds])
    size = np.maximum(moved, np.mean([fold.exact.total for fold in folds], axis=0))
    total = Tally(k, ledger.n_stars)
    total.add_runs(moves, z - noise, 1.0)
    return Residual(
        base=base,
        n_runs=n,
        level=level,
        jump=jump,
        noise=noise,
        noise_error=_mean_error(repeats) if noise else 0.0,
        n_moves=counts,
        moved=moved,
        total=total,
        smooth=smoothed_residuals(np.bincount(moves.factor, z, k).astype(np.float64), counts, size),
        unseen=_unseen(moves, z, changes, size, jump),
    )


def measure_main_effects(ledger: Ledger, folds: Sequence[Fold], r: Residual) -> MainEffects:
    keeps = _joined([fold.keeps for fold in folds])
    kept = Tally(len(ledger.factors), ledger.n_stars)
    kept.add_runs(keeps, np.concatenate([fold.keep_product for fold in folds]), 1.0)
    n_keeps = np.bincount(keeps.factor, minlength=len(ledger.factors)).astype(np.float64)
    error = np.hypot(kept.error, r.unseen / np.maximum(n_keeps, 1) / 2)
    binned, n_bins = _binned(ledger, folds, r.base)
    binned = np.clip(binned, 0, r.limit)
    by_keeps = (n_keeps > 1) & (ledger.grouped | (kept.value - binned > 3 * error))
    return MainEffects(binned, n_bins, kept, error, n_keeps, by_keeps)


def _unseen(moves: Variants, z: Floats, changes: Floats, size: Floats, jump: float) -> Floats:
    """For each factor, a residual change so large that its moves may not have met one yet.

    ``z`` and ``changes`` are half the squared changes of the residual and of the output. A small
    factor may be a large one that acts rarely, so it inherits part of all factors' large changes;
    all of them on an output with plateaus, such as yes/no. One that never changed the output could
    be behind the residual's own large values.
    """
    k = len(size)
    moved = np.bincount(moves.factor, changes > NOISE_FLOOR, k) > 0
    flat = np.mean(changes[moved[moves.factor]] == 0) if moved.any() else 0.0
    inherited = np.clip(np.sqrt(size / _LARGE_FACTOR), flat**2, 1) * (z @ z) / (z.sum() + 1e-300)
    own = np.bincount(moves.factor, z**2, k) / (np.bincount(moves.factor, z, k) + 1e-300)
    return np.where(moved, np.maximum(own, inherited), jump)


def _joined(parts: Sequence[Variants]) -> Variants:
    names = ("star", "row", "factor")
    return Variants(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def half_squares(ledger: Ledger, y: Floats, runs: Variants) -> Floats:
    """Jansen's terms: half the squared change from the base run, where neither failed."""
    values = (y[runs.row] - y[ledger.base[runs.star]]) ** 2 / 2
    return values[np.isfinite(values)]


def _mean_error(values: Floats) -> float:
    return float(np.sqrt(values.var() * len(values) + values.max() ** 2) / len(values))


def _binned(ledger: Ledger, folds: Sequence[Fold], residual: Floats) -> tuple[Floats, int]:
    """The residual's main effects: its mean product between runs in the same bin of an input."""
    effects = np.zeros(len(ledger.factors))
    n_bins = int(np.clip(min(len(fold.stars) for fold in folds) // _RUNS_PER_BIN, 2, _MAX_BINS))
    for fold in folds:
        r = residual[fold.stars]
        for column in np.flatnonzero(~ledger.grouped[ledger.owner]):
            bins = (ledger.a[column, fold.stars] * n_bins).astype(np.intp)
            counts = np.bincount(bins)
            products = (np.bincount(bins, r) ** 2).sum() - r @ r
            effects[ledger.owner[column]] += products / max(counts @ (counts - 1), 1) / len(folds)
    return effects, n_bins


def measure_rest(
    terms: Floats, residuals: Floats, jump: float, conf_level: float
) -> tuple[float, float, float]:
    """The total variance of the other factors, from Jansen's terms, with its interval."""
    tail = (1 - conf_level) / 2
    # The surrogate does not see the other factors, so all that they do is in its residual.
    high = min(_gamma_limit(values, jump / 2, 1 - tail) for values in (terms, residuals))
    if len(terms) == 0:
        return 0.0, 0.0, high
    value = float(min(terms.mean(), residuals.mean() if len(residuals) else np.inf))
    return value, min(_gamma_limit(terms, None, tail), value), high


def _gamma_limit(terms: Floats, unseen: float | None, level: float) -> float:
    """A quantile for the mean of skewed terms; an upper one allows for one more large term."""
    if len(terms) == 0:
        return np.inf
    extra = 0.0 if unseen is None else max(float(terms.max()), unseen)
    total, squares = terms.sum() + extra, terms @ terms + extra**2
    if squares == 0:
        return 0.0
    return float(special.gammaincinv(total**2 / squares, level) * squares / total / len(terms))
