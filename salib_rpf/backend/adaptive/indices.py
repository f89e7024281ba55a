"""Sobol' indices from the confirming runs, unbiased whatever the surrogate.

With ``Y = m + r``, each partial variance is a quadratic form, so it is the sum of three parts:

- that of the surrogate ``m``, which is exact;
- twice the covariance of ``r`` with the matching terms of ``m``, seen in all base runs and also
  in the changes that the factor's moves cause;
- that of the residual ``r``, which is small, and which pick-freeze measures.

Stars are independent, so intervals come from each star's influence on the sum.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Bools, Floats, Ints
from ..evidence import NOISE_FLOOR
from ..intervals import normal_quantile
from ..surrogate import smoothed_residuals
from .crossfit import Fold
from .ledger import Ledger, Variants

# A residual total index above this may hide a main effect too rough for the bins to see.
NEEDS_KEEPS = 0.004

_LARGE_FACTOR = 0.05
_LEAST_FREEDOM = 4
_MAX_BINS = 48
_RUNS_PER_BIN = 16


@dataclass(frozen=True, eq=False)
class Confirmed:
    """One output's indices on the ledger's factors, as shares of ``variance``."""

    variance: float
    first: Floats
    first_conf: Floats
    total: Floats
    total_conf: Floats
    matters: Bools
    residual: float  # what the surrogate leaves
    residual_total: Floats  # each factor's total index in that
    move_variance: Floats  # of the total index, from one move
    wants_keeps: Bools  # the first-order index rests on keeps
    noise: float  # between repeats of one run
    rest: float
    rest_interval: tuple[float, float]
    rest_variance: float  # from one run
    pairs: dict[tuple[int, int], tuple[float, float]]
    base_residual: Floats  # by star; 0 where the run failed


class _Sum:
    """Estimates for each factor, with each star's influence on them."""

    def __init__(self, n_factors: int, n_stars: int) -> None:
        self.value, self.influence = np.zeros(n_factors), np.zeros((n_factors, n_stars))

    def add_means(self, stars: Ints, values: Floats, weight: Floats | float, used: Bools) -> None:
        """Add ``weight`` times the mean of the ``used`` entries in each row of ``values``."""
        scale = np.reshape(weight, (-1, 1)) * used / np.maximum(used.sum(axis=1, keepdims=True), 1)
        mean = (values * used).sum(axis=1) / np.maximum(used.sum(axis=1), 1)
        self.value += weight * mean
        self.influence[:, stars] += scale * (values - mean[:, None])

    def add_runs(self, runs: Variants, values: Floats, weight: Floats | float) -> None:
        """Add ``weight`` times each factor's mean of ``values``."""
        counts = np.maximum(np.bincount(runs.factor, minlength=len(self.value)), 1)
        mean = np.bincount(runs.factor, values, len(self.value)) / counts
        self.value += weight * mean
        scale = weight / np.sqrt(counts * np.maximum(counts - 1, 1))
        self.influence[runs.factor, runs.star] += scale[runs.factor] * (values - mean[runs.factor])

    def add(self, other: "_Sum", weight: Floats | float = 1.0) -> None:
        self.value += weight * other.value
        self.influence += np.reshape(weight, (-1, 1)) * other.influence

    @property
    def freedom(self) -> Floats:
        """Satterthwaite's degrees of freedom: few where a few stars carry the error."""
        squares = self.influence**2
        return np.asarray(2 * squares.sum(axis=1) ** 2 / ((squares**2).sum(axis=1) + 1e-300))

    @property
    def error(self) -> Floats:
        """The standard error, with the largest star counted twice as a guard against skewness."""
        squares = self.influence**2
        return np.asarray(np.sqrt(squares.sum(axis=1) + squares.max(axis=1)))


def confirm(ledger: Ledger, y: Floats, folds: Sequence[Fold], conf_level: float) -> Confirmed:
    """Combine the folds of one standardised output."""
    k, n_stars = len(ledger.factors), ledger.n_stars
    folds = [fold for fold in folds if len(fold.stars)]
    n = sum(len(fold.stars) for fold in folds)
    share = 1 / len(folds)
    moves, keeps = (_joined([getattr(f, kind) for f in folds]) for kind in ("moves", "keeps"))
    base_residual = np.zeros(n_stars)
    for fold in folds:
        base_residual[fold.stars] = fold.residual - fold.residual.mean()
    level = float(base_residual @ base_residual) / max(n - len(folds), 1) + 1e-30
    # The size of the residual's square where it matters: far above `level` for a rare event.
    jump = float((base_residual**4).sum()) / (n * level)

    repeats = _half_squares(ledger, y, ledger.repeats)
    noise = float(repeats.mean()) if len(repeats) and repeats.mean() > NOISE_FLOOR else 0.0
    noise_error = _mean_error(repeats) if noise else 0.0
    counts = np.bincount(moves.factor, minlength=k).astype(np.float64)
    runs = np.maximum(counts, 1)
    seen = np.bincount(moves.factor, _half_squares(ledger, y, moves), k) / runs
    z = np.concatenate([fold.residual_change**2 / 2 for fold in folds])
    size = np.maximum(seen, share * sum(fold.exact.total for fold in folds))
    smooth = smoothed_residuals(np.bincount(moves.factor, z, k).astype(np.float64), counts, size)
    later = 1 - ledger.since / n_stars
    by_moves = counts * level / (counts * level + 3 * n * later * smooth + 1e-300)

    first, total, residual_total = _Sum(k, n_stars), _Sum(k, n_stars), _Sum(k, n_stars)
    whole = _Sum(1, n_stars)
    for fold in folds:
        r = base_residual[fold.stars]
        # Earlier stars may be why a factor was found, which would flatter it.
        fresh = fold.stars >= ledger.since[:, None]
        weight = by_moves * (np.bincount(fold.moves.factor, minlength=k) > 0)
        for target, terms, change in (
            (first, fold.main, fold.main_change),
            (total, fold.total, fold.total_change),
        ):
            target.add_means(fold.stars, 2 * terms * r, share * (1 - weight), fresh)
            target.add_runs(fold.moves, change * fold.residual_change, share * weight)
        stale = fold.main * ~fresh
        mixed, lumped = fold.centred - fold.main.sum(axis=0), r + stale.sum(axis=0)
        terms = (2 * mixed * r + lumped**2 - np.einsum("ij,ij->j", stale, stale))[None]
        whole.add_means(fold.stars, terms, share, np.ones(terms.shape, dtype=bool))
    # The variance shares its main effects' cross terms, so that their errors cancel in the ratio.
    whole.value += later @ first.value + share * sum(fold.exact.variance for fold in folds)
    whole.influence += later @ first.influence
    first.value += share * sum(fold.exact.first for fold in folds)
    total.value += share * sum(fold.exact.total for fold in folds)
    residual_total.add_runs(moves, z - noise, 1.0)
    # Under noise, a residual total that does not stand out goes into the interval, not the index.
    drowned = (noise > 0) & (residual_total.value < 2 * np.hypot(residual_total.error, noise_error))
    total.add(residual_total)
    total.value -= drowned * residual_total.value
    variance = max(float(whole.value[0]), 0.05)

    unseen = _unseen(moves, z, _half_squares(ledger, y, moves), size, jump)
    guard = np.where(counts > 0, unseen / runs, 1.0)

    limit = np.maximum(residual_total.value, 0)
    rough = _Sum(k, n_stars)
    rough.add_runs(keeps, np.concatenate([fold.keep_product for fold in folds]), 1.0)
    n_keeps = np.bincount(keeps.factor, minlength=k)
    rough_error = np.hypot(rough.error, unseen / np.maximum(n_keeps, 1) / 2)
    binned, n_bins = _binned(ledger, folds, base_residual)
    binned = np.clip(binned, 0, limit)
    excess = rough.value - binned
    by_keeps = (n_keeps > 1) & (ledger.grouped | (excess > 3 * rough_error))
    first.add(rough, by_keeps.astype(np.float64))
    first.value += np.where(by_keeps, 0, binned)
    # The bins stand only where the keeps rule out that the residual is all main effect.
    possible = (n_keeps < 2) | (rough.value + 2 * rough_error > limit)
    untested = possible & (ledger.grouped | (limit - binned > NEEDS_KEEPS * variance))
    slack = np.minimum(n_bins * level / n, limit) + np.maximum(excess - rough_error, 0)
    slack = np.where(by_keeps, 0, np.where(untested, limit - binned + guard, slack))

    shares, confs = [], []
    for part, extra in (
        (first, np.hypot(by_keeps * rough_error / 2, np.sqrt(4 * binned * level / n))),
        (total, np.hypot(guard, noise_error)),
    ):
        shares.append(part.value / variance)
        part.influence -= shares[-1][:, None] * whole.influence
        freedom = np.maximum(np.minimum(part.freedom, counts - 1), _LEAST_FREEDOM)
        quantile = special.stdtrit(freedom, 0.5 + conf_level / 2)
        confs.append((quantile * np.hypot(part.error, extra) + _extrapolated(folds)) / variance)
    # Without noise, any change at all proves an effect.
    matters = (seen > NOISE_FLOOR) & (noise == 0) | (shares[1] > 1.7 * confs[1] + NOISE_FLOOR)
    matters |= shares[0] > 1.7 * confs[0] + slack / variance + NOISE_FLOOR

    rests = _half_squares(ledger, y, ledger.rest)
    recent = np.concatenate([f.residual[f.stars >= ledger.since.max(initial=0)] for f in folds])
    rest, low, high = _rest(rests, recent**2, jump, conf_level)
    spread = normal_quantile(conf_level) * 2 * np.sqrt(level / n) / variance
    pairs = {}
    for i, j in {pair for fold in folds for pair in fold.exact.pairs}:
        value = share * sum(fold.exact.pairs.get((i, j), 0.0) for fold in folds)
        pairs[i, j] = value / variance, spread * np.sqrt(value) + min(limit[[i, j]]) / variance
    return Confirmed(
        variance=variance,
        first=shares[0],
        first_conf=confs[0] + slack / variance,
        total=shares[1],
        total_conf=confs[1] + drowned * limit / variance,
        matters=matters,
        residual=level / variance,
        residual_total=smooth / variance,
        move_variance=(smooth + guard / 2) * unseen / variance**2,
        wants_keeps=ledger.grouped | by_keeps | (untested & (limit > 4 * NEEDS_KEEPS * variance)),
        noise=noise / variance,
        rest=rest / variance,
        rest_interval=(low / variance, high / variance),
        rest_variance=float(np.mean(rests**2)) / variance**2 if len(rests) else 0.0,
        pairs=pairs,
        base_residual=base_residual,
    )


def _extrapolated(folds: Sequence[Fold]) -> Floats:
    """How much of the surrogate's exact total variances lies where no base run has checked it."""
    squares = np.concatenate([fold.total**2 for fold in folds], axis=1)
    exact = np.mean([fold.exact.total for fold in folds], axis=0)
    seen = squares.mean(axis=1) + 4 * squares.std(axis=1) / np.sqrt(squares.shape[1])
    return np.asarray(np.maximum(exact - seen, 0))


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


def _half_squares(ledger: Ledger, y: Floats, runs: Variants) -> Floats:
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


def _rest(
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
