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

from ..core.arrays import Bools, Floats
from ..screening.evidence import NOISE_FLOOR
from .crossfit import Fold
from .intervals import normal_quantile
from .ledger import Ledger
from .residual import (
    MainEffects,
    Residual,
    half_squares,
    measure_main_effects,
    measure_residual,
    measure_rest,
)
from .tally import Tally

# A residual total index above this may hide a main effect too rough for the bins to see.
NEEDS_KEEPS = 0.004

_LEAST_FREEDOM = 4  # with fewer, Student's quantile would count the guards against tails twice
_LEAST_VARIANCE = 0.05  # of a standardised output; only a failed fit could estimate less
_PROOF = 1.7  # half-widths by which an index must clear 0, where changes alone prove nothing
_MOVE_DISCOUNT = 3  # moves have heavier tails than base runs, and fewer of them are quasi-random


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


def confirm(ledger: Ledger, y: Floats, folds: Sequence[Fold], conf_level: float) -> Confirmed:
    """Combine the folds of one standardised output."""
    folds = [fold for fold in folds if len(fold.stars)]
    r = measure_residual(ledger, y, folds)
    main = measure_main_effects(ledger, folds, r)
    first, total, whole = _surrogate_parts(ledger, folds, r)
    variance = max(float(whole.value[0]), _LEAST_VARIANCE)

    first.add(main.kept, main.by_keeps.astype(np.float64))
    first.value += np.where(main.by_keeps, 0, main.binned)
    slack, unchecked = _slack(ledger, r, main, variance)
    total.add(r.total)
    # Under noise, a residual total that does not stand out goes into the interval, not the index.
    drowned = (r.noise > 0) & (r.total.value < 2 * np.hypot(r.total.error, r.noise_error))
    total.value -= drowned * r.total.value
    extrapolated = _extrapolated(folds)

    def share(part: Tally, other_error: Floats) -> tuple[Floats, Floats]:
        index = part.value / variance
        part.influence -= index[:, None] * whole.influence
        freedom = np.maximum(np.minimum(part.freedom, r.n_moves - 1), _LEAST_FREEDOM)
        quantile = special.stdtrit(freedom, 0.5 + conf_level / 2)
        return index, (quantile * np.hypot(part.error, other_error) + extrapolated) / variance

    binned_error = np.sqrt(4 * main.binned * r.level / r.n_runs)
    s1, s1_conf = share(first, np.hypot(main.by_keeps * main.kept_error / 2, binned_error))
    st, st_conf = share(total, np.hypot(r.guard, r.noise_error))
    # Without noise, any change at all proves an effect.
    matters = (r.moved > NOISE_FLOOR) & (r.noise == 0)
    matters |= st > _PROOF * st_conf + NOISE_FLOOR
    matters |= s1 > _PROOF * s1_conf + slack / variance + NOISE_FLOOR

    rests = half_squares(ledger, y, ledger.rest)
    recent = np.concatenate([f.residual[f.stars >= ledger.since.max(initial=0)] for f in folds])
    rest, low, high = measure_rest(rests, recent**2, r.jump, conf_level)
    doubtful = unchecked & (r.limit > 4 * NEEDS_KEEPS * variance)
    return Confirmed(
        variance=variance,
        first=s1,
        first_conf=s1_conf + slack / variance,
        total=st,
        total_conf=st_conf + drowned * r.limit / variance,
        matters=matters,
        residual=r.level / variance,
        residual_total=r.smooth / variance,
        move_variance=(r.smooth + r.guard / 2) * r.unseen / variance**2,
        wants_keeps=ledger.grouped | main.by_keeps | doubtful,
        noise=r.noise / variance,
        rest=rest / variance,
        rest_interval=(low / variance, high / variance),
        rest_variance=float(np.mean(rests**2)) / variance**2 if len(rests) else 0.0,
        pairs=_pairs(folds, r, variance, conf_level),
        base_residual=r.base,
    )


def _surrogate_parts(
    ledger: Ledger, folds: Sequence[Fold], residual: Residual
) -> tuple[Tally, Tally, Tally]:
    """The first two parts of the first-order and the total variances, and the whole variance."""
    k, n_stars, share = len(ledger.factors), ledger.n_stars, 1 / len(folds)
    later = 1 - ledger.since / n_stars
    of_moves = residual.n_moves * residual.level
    of_base = _MOVE_DISCOUNT * residual.n_runs * later * residual.smooth
    by_moves = of_moves / (of_moves + of_base + 1e-300)  # weights by inverse variance

    first, total, whole = Tally(k, n_stars), Tally(k, n_stars), Tally(1, n_stars)
    for fold in folds:
        r = residual.base[fold.stars]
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
    return first, total, whole


def _slack(ledger: Ledger, r: Residual, main: MainEffects, variance: float) -> tuple[Floats, Bools]:
    """How far a binned main effect may be off, and where no keeps have checked it yet."""
    # The bins stand only where the keeps rule out that the residual is all main effect.
    possible = (main.n_keeps < 2) | (main.kept.value + 2 * main.kept_error > r.limit)
    room = r.limit - main.binned
    unchecked = possible & (ledger.grouped | (room > NEEDS_KEEPS * variance))
    # Quasi-random points fill the bins more evenly than the estimate assumes.
    bias = np.minimum(main.n_bins * r.level / r.n_runs, r.limit)
    checked = bias + np.maximum(main.kept.value - main.binned - main.kept_error, 0)
    return np.where(main.by_keeps, 0, np.where(unchecked, room + r.guard, checked)), unchecked


def _pairs(
    folds: Sequence[Fold], r: Residual, variance: float, conf_level: float
) -> dict[tuple[int, int], tuple[float, float]]:
    """The surrogate's second-order indices; the residual can add no more than it has in either."""
    spread = normal_quantile(conf_level) * 2 * np.sqrt(r.level / r.n_runs)
    pairs = {}
    for i, j in {pair for fold in folds for pair in fold.exact.pairs}:
        value = float(np.mean([fold.exact.pairs.get((i, j), 0.0) for fold in folds]))
        pairs[i, j] = value / variance, (spread * np.sqrt(value) + min(r.limit[[i, j]])) / variance
    return pairs


def _extrapolated(folds: Sequence[Fold]) -> Floats:
    """How much of the surrogate's exact total variances lies where no base run has checked it."""
    squares = np.concatenate([fold.total**2 for fold in folds], axis=1)
    exact = np.mean([fold.exact.total for fold in folds], axis=0)
    seen = squares.mean(axis=1) + 4 * squares.std(axis=1) / np.sqrt(squares.shape[1])
    return np.asarray(np.maximum(exact - seen, 0))
