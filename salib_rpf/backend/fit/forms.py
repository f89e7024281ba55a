"""The part of each partial variance that needs no pick-freeze runs.

A partial variance is a quadratic form ``|P Y|**2``, where ``P`` weighs the effects in ``Y``. With
``Y = m + r``,

    |P Y|**2 = |P m|**2 + 2 <P m, P r> + |P r|**2.

The first term is the surrogate's own. The second is a covariance, which every fair run measures
without bias, because ``m`` has not seen that run. The third lies between 0 and ``Var r``.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from ..screening.selection import FALSE_ALARM
from ..surrogates.polynomial import EXACT
from .basis import Blend, contrast

_LEAST_VARIANCE = 0.2  # of a standardised output; only a failed fit could estimate less
# Unless a fit is all but exact, an effect that rests on a few runs may have been lucky in them.
_FEW_RUNS_DOUBT, _ROUGH = 0.25, 1e-4
_FEW_FITS = 4
_LEAST_DOUBT = 1e-6  # in the test of an effect: far below it, a fit follows its own rounding
_MISSED_RUNS = 3.0  # a region that so many runs should have met is missed 1 time in 20


@dataclass(frozen=True, eq=False)
class Forms:
    """The first two terms. Columns are the rows of `Anova` over ``factors``, and last ``Var r``.

    Attributes
    ----------
    cross
        The cross terms' part in ``values``.
    influence
        Rows are independent, and their sum is about the error of ``values``.
    error
        The standard error that comes from sampling the surrogate: rows whose squares add up.
    unseen
        What a region that no run has entered could add to any of them.
    own_total
        For each factor, the surrogate's total variance.
    shown
        The factors whose effect in the surrogate the held-out runs confirm.
    pairs, of_pairs
        Pairs of factors as rows, and the surrogate's second-order variance for each.
    runs, residual, prediction
        The fair runs that did not fail, with ``r`` and ``m`` there, each less its mean.
    """

    blend: Blend
    values: Floats
    cross: Floats
    influence: Floats
    error: Floats
    own_total: Floats
    unseen: float
    shown: Ints
    pairs: Ints
    of_pairs: Floats
    residual: Floats
    prediction: Floats

    @property
    def factors(self) -> Ints:
        return self.blend.basis.factors

    @property
    def runs(self) -> Ints:
        return np.asarray(self.blend.basis.ends[0])

    @property
    def variance(self) -> float:
        """``Var Y``."""
        return max(float(self.values[0]), _LEAST_VARIANCE)

    @property
    def level(self) -> float:
        """``Var r``."""
        return float(self.values[-1])

    @property
    def n_events(self) -> float:
        """How many runs the residual rests on, in effect."""
        squares = self.residual**2
        return max(float(squares.sum() ** 2 / (squares @ squares + 1e-300)), 1.0)


def measure_forms(y: Floats, blend: Blend, n_fits: int = 1) -> Forms:
    """Evaluate each fold's surrogate on that fold's runs. Later runs in ``y`` are left out.

    Among more than a few fits, ``n_fits``, an effect needs more evidence to be shown.
    """
    basis, sample = blend.basis, blend.basis.sample
    fold_of, unit_of, k = basis.fold_of, basis.unit_of, len(basis.factors)
    n, counts = len(fold_of), np.bincount(fold_of, minlength=basis.n_folds)
    r = contrast(blend.residual(sample, y[: len(sample.cluster)])[basis.ends])
    if sample.opposite is None:  # each fold's surrogate has its own error in the mean
        size = counts[fold_of]
        centred = r - np.bincount(fold_of, r)[fold_of] / size
        r = np.where(size > 1, centred * np.sqrt(size / np.maximum(size - 1, 1)), r)
    own, error, of_pairs = _own_parts(blend, counts / n)

    sums = np.zeros((3 * k + 2, int(unit_of.max()) + 1))
    seen, prediction = np.zeros((4, k)), np.zeros(n)
    for chunk in basis.chunks():
        rows, mine, parts = basis.rows[chunk.fold], r[chunk.at], blend.parts(chunk)
        products = np.add.reduceat(parts * (2 * mine).astype(parts.dtype), chunk.starts, axis=1)
        sums[rows[:, None], chunk.units] += products
        totals = slice(1 + len(rows) // 3, 1 + 2 * (len(rows) // 3))
        effect, prediction[chunk.at] = parts[totals].astype(np.float64), parts[0]
        squares = effect**2
        seen[:, rows[totals] - 1 - k] += [
            basis.anovas[chunk.fold].purity * squares.sum(axis=1),
            effect @ mine,
            squares @ mine**2,
            (squares**2).sum(axis=1),
        ]
    sums[-1] = np.bincount(unit_of, r * r)
    sums[0] += sums[-1]
    means, totals = sums.sum(axis=1) / n, slice(1 + k, 1 + 2 * k)
    level = float(means[-1])
    squares, cross, spread, fourths = seen
    spread = np.maximum(spread, (sums[totals] ** 2).sum(axis=1) / 4)  # related runs may agree
    spread += _FEW_RUNS_DOUBT * fourths * (level > _ROUGH)
    n_tests = int(sample.varied.sum() * max(n_fits / _FEW_FITS, 1))
    unseen = _disagreement(blend) if level > 100 * EXACT else 0.0
    return Forms(
        blend=blend,
        values=own + means,
        cross=np.concatenate([[means[0] - level], means[1:-1], [0]]),
        influence=(sums - means[:, None] * np.bincount(unit_of)).T / n,
        error=error,
        own_total=own[totals],
        unseen=_MISSED_RUNS * unseen / np.sqrt(n * basis.n_clusters),
        shown=basis.factors[_confirmed(squares, cross, spread, n, level, n_tests)],
        pairs=basis.pairs[0],
        of_pairs=of_pairs,
        residual=r,
        prediction=prediction,
    )


def _own_parts(blend: Blend, shares: Floats) -> tuple[Floats, Floats, Floats]:
    """The surrogate's variances as a mean over the folds, each fold's error, and the pairs'."""
    basis, (pairs, places) = blend.basis, blend.basis.pairs
    own, error = np.zeros((2, basis.n_folds, 3 * len(basis.factors) + 2))
    of_pairs = np.zeros(len(pairs))
    for fold, (anova, rows, a) in enumerate(
        zip(basis.anovas, basis.rows, blend.weights, strict=True)
    ):
        outer = shares[fold] * np.outer(a, a).ravel()
        own[fold, rows] = anova.grams.reshape(-1, len(outer)) @ outer
        of_pairs[places[fold]] += anova.pair_grams.reshape(-1, len(outer)) @ outer
        if isinstance(anova.error, np.ndarray):
            # Halves that both lack a heavy tail would agree, so the largest point counts as well.
            drawn = anova.error.reshape(-1, len(outer)) @ outer
            peak = shares[fold] * np.dot(anova.peak, a * a)
            error[fold, rows] = np.copysign(np.hypot(drawn, peak), drawn)
    return own.sum(axis=0), error, of_pairs


def _disagreement(blend: Blend) -> float:
    """The squared gap between two folds' surrogates, where they differ most.

    That is how large the residual may be in a sliver that no run has entered: as high as a jump
    whose place is uncertain, and nothing for a smooth model that every fold fits.
    """
    values = (blend.weights[:, None] @ blend.basis.compared)[:, 0] + blend.offsets[:, None]
    squares = np.diff(values, axis=0).ravel() ** 2
    return float(squares @ squares / (squares.sum() + 1e-300))


def _confirmed(
    squares: Floats, cross: Floats, spread: Floats, n_runs: int, level: float, n_tests: int
) -> Ints:
    """Test whether the output follows each factor's effect ``e``, from sums over the runs.

    For an inert factor ``e`` is independent of the output, so ``e (e + r)`` has mean 0. A fit is
    the best of several shapes, which the level allows for.
    """
    variance = np.maximum(spread, squares * max(level, _LEAST_DOUBT))
    needed = -special.stdtrit(n_runs - 1, FALSE_ALARM / n_tests)
    return np.flatnonzero(squares + cross > needed * np.sqrt(variance))
