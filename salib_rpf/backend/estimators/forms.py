"""The part of each partial variance that needs no pick-freeze runs.

A partial variance is a quadratic form ``|P Y|**2``, with ``P`` a projection. With ``Y = m + r``,

    |P Y|**2 = |P m|**2 + 2 <P m, r> + |P r|**2.

The first term is the surrogate's own. The second is a covariance, which every fair run measures
without bias, because ``m`` has not seen that run. The third lies between 0 and ``Var r``.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from ..designs.draws import Stream
from ..screening.selection import FALSE_ALARM
from ..surrogates.average import Average
from ..surrogates.polynomial import EXACT
from .anova import Anova, decompose
from .crossfit import CrossFit
from .sample import Sample

_LEAST_VARIANCE = 0.2  # of a standardised output; only a failed fit could estimate less
_MAX_UNITS = 1000  # into which clusters are gathered; a multiple of every count of folds
_CHUNK = 4096  # runs at a time
_SAMPLED_VALUES = (
    2**20
)  # points times columns over all folds, at most, for a surrogate with no closed form
# Unless a fit is all but exact, an effect that rests on a few runs may have been lucky in them.
_FEW_RUNS_DOUBT, _ROUGH = 0.25, 1e-4
_COMPARED_POINTS = 1024
_MISSED_RUNS = 3.0  # a region that so many runs should have met is missed 1 time in 20
_LEAST_POINTS = 2**9


@dataclass(frozen=True, eq=False)
class Forms:
    """The first two terms. Columns list the variance, then each of ``factors``' first-order
    variance, then each one's total variance, and last ``Var r``.

    Attributes
    ----------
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
    runs, residual, prediction
        The fair runs that did not fail, with ``r`` and ``m`` there, each less its mean.
    """

    fit: CrossFit
    anovas: tuple[Anova, ...]
    factors: Ints
    values: Floats
    influence: Floats
    error: Floats
    own_total: Floats
    unseen: float
    shown: Ints
    pairs: dict[tuple[int, int], float]
    runs: Ints
    residual: Floats
    prediction: Floats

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


def measure_forms(sample: Sample, y: Floats, fit: CrossFit) -> Forms:
    """Evaluate each fold's surrogate on that fold's runs."""
    ends = np.array([sample.fair] if sample.opposite is None else [sample.fair, sample.opposite])
    ends = ends[:, np.isfinite(y[ends]).all(axis=0)]
    n, n_folds = ends.shape[1], len(fit.surrogates)
    if n < 2:
        raise ValueError("Too many runs failed: too few are left to analyse.")
    fold_of = sample.cluster[ends[0]] % n_folds
    unit_of = np.unique(sample.cluster[ends[0]] % _MAX_UNITS, return_inverse=True)[1]
    residual = fit.residual(sample, y, ends.ravel()).reshape(ends.shape)
    r = _contrast(residual)
    if sample.opposite is None:  # each fold's surrogate has its own error in the mean
        counts = np.bincount(fold_of)[fold_of]
        means = np.bincount(fold_of, r)[fold_of] / counts
        r = np.where(counts > 1, (r - means) * np.sqrt(counts / np.maximum(counts - 1, 1)), r)
    anovas = tuple(
        decompose(
            m, sample.laws, _effort(len(m.columns), n, float(np.mean(r * r)), n_folds), Stream(fold)
        )
        for fold, m in enumerate(fit.surrogates)
    )
    factors = np.unique(np.concatenate([anova.factors for anova in anovas]))
    k = len(factors)

    own, error = np.zeros(2 * k + 2), np.zeros((n_folds, 2 * k + 2))
    sums = np.zeros((2 * k + 2, int(unit_of.max()) + 1))
    seen, prediction = np.zeros((4, k)), np.zeros(n)
    pairs: dict[tuple[int, int], float] = {}
    for fold, (m, anova) in enumerate(zip(fit.surrogates, anovas, strict=True)):
        mine, places = np.flatnonzero(fold_of == fold), np.searchsorted(factors, anova.factors)
        columns, share = np.concatenate([[0], 1 + places, 1 + k + places]), len(mine) / n
        own[columns] += share * np.concatenate([[anova.variance], anova.first, anova.total])
        error[fold, columns] = share * anova.error
        for pair, value in anova.pairs.items():
            pairs[pair] = pairs.get(pair, 0.0) + share * value
        for at in (mine[start : start + _CHUNK] for start in range(0, len(mine), _CHUNK)):
            parts = np.vstack(anova.at(sample.values(m.columns, ends[:, at].ravel())))
            parts = _contrast(parts.reshape(len(parts), len(ends), -1).swapaxes(0, 1))
            order = np.argsort(unit_of[at], kind="stable")
            units, starts = np.unique(unit_of[at][order], return_index=True)
            products = (2 * parts * r[at])[:, order]
            sums[columns[:, None], units] += np.add.reduceat(products, starts, axis=1)
            effect, prediction[at] = parts[1 + len(places) :], parts[0]
            squares = effect**2
            seen[:, places] += [
                anova.purity * squares.sum(axis=1),
                effect @ r[at],
                squares @ r[at] ** 2,
                (squares**2).sum(axis=1),
            ]
    sums[-1] = np.bincount(unit_of, r * r)
    sums[0] += sums[-1]
    means = sums.sum(axis=1) / n
    squares, cross, spread, fourths = seen
    spread = np.maximum(spread, (sums[1 + k : -1] ** 2).sum(axis=1) / 4)  # related runs may agree
    spread += _FEW_RUNS_DOUBT * fourths * (means[-1] > _ROUGH)
    return Forms(
        fit=fit,
        anovas=anovas,
        factors=factors,
        values=own + means,
        influence=(sums - means[:, None] * np.bincount(unit_of)).T / n,
        error=error,
        own_total=own[1 + k : -1],
        unseen=_MISSED_RUNS
        * _disagreement(sample, fit)
        / np.sqrt(n * len(np.unique(sample.cluster[ends[0]])))
        if means[-1] > 100 * EXACT
        else 0.0,
        shown=factors[
            _confirmed(squares, cross, spread, n, float(means[-1]), int(sample.varied.sum()))
        ],
        pairs=pairs,
        runs=ends[0],
        residual=r,
        prediction=prediction,
    )


def _contrast(ends: Floats) -> Floats:
    """Values whose mean product is a covariance: as they are, or between opposite runs.

    The difference of opposite runs is free of all that the runs of a pair have in common.
    """
    return np.asarray(ends[0] if len(ends) == 1 else (ends[0] - ends[1]) / np.sqrt(2))


def _disagreement(sample: Sample, fit: CrossFit) -> float:
    """The squared gap between two folds' surrogates, where they differ most.

    That is how large the residual may be in a sliver that no run has entered: as high as a jump
    whose place is uncertain, and nothing for a smooth model that every fold fits.
    """
    folds = Average(fit.surrogates)
    columns = folds.columns
    u = Stream(0).uniforms(np.arange(_COMPARED_POINTS * len(columns))).reshape(_COMPARED_POINTS, -1)
    values = folds.each(sample.laws.draw(columns, u, Stream(1)))
    squares = np.diff(values, axis=0).ravel() ** 2
    return float(squares @ squares / (squares.sum() + 1e-300))


def _effort(n_columns: int, n_runs: int, level: float, n_folds: int) -> int:
    """Points enough that sampling the surrogate adds little to the runs' own error."""
    wanted = min(n_runs / max(level, 1e-9), _SAMPLED_VALUES / max(n_columns, 8)) / n_folds
    return 1 << int(np.log2(max(wanted, _LEAST_POINTS)))


def _confirmed(
    squares: Floats, cross: Floats, spread: Floats, n_runs: int, level: float, n_factors: int
) -> Ints:
    """Test whether the output follows each factor's effect ``e``, from sums over the runs.

    For an inert factor ``e`` is independent of the output, so ``e (e + r)`` has mean 0. A fit is
    the best of several shapes, which the level allows for.
    """
    variance = np.maximum(spread, squares * max(level, 10 * EXACT))
    needed = -special.stdtrit(n_runs - 1, FALSE_ALARM / n_factors)
    return np.flatnonzero(squares + cross > needed * np.sqrt(variance))
