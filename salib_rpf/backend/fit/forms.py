"""The part of each partial variance that needs no pick-freeze runs.

A partial variance is a quadratic form ``|P Y|**2``, where ``P`` weighs the effects in ``Y``. With
``Y = m + r``,

    |P Y|**2 = |P m|**2 + 2 <P m, P r> + |P r|**2.

The first term is the surrogate's own. The second is a covariance, which every fair run measures
without bias, because ``m`` has not seen that run. The third lies between 0 and ``Var r``.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..anova.parts import Parts
from ..core.arrays import Floats, Ints, Singles
from ..sample.sample import Sample
from ..screening.selection import FALSE_ALARM
from ..surrogates.polynomial import EXACT
from .basis import Basis, Blend, contrast
from .measured import Measured

_LEAST_VARIANCE = (
    0.2  # of a standardised output; a fit that leaves much cannot show that it is less
)
# Unless a fit is all but exact, an effect that rests on a few runs may have been lucky in them.
_FEW_RUNS_DOUBT, _ROUGH = 0.25, 1e-4
_FEW_FITS, _COMPARED_RUNS = 4, 500
_STEP_PLACES = 100  # among which a fit picks the place of a step, in effect
_UNRELATED_RUNS = 1.0  # that each kind of move is taken to have as well
_LEAST_DOUBT = 1e-6  # in the test of an effect: far below it, a fit follows its own rounding


@dataclass(frozen=True, eq=False)
class Forms:
    """The first two terms, for the ``factors`` of the surrogate.

    Attributes
    ----------
    whole, left
        ``Var Y`` and ``Var r``.
    gap
        The squared gap between two folds' surrogates, where they differ most.
    own_total
        For each factor, the surrogate's total variance.
    shown
        The factors whose effect in the surrogate the held-out runs confirm.
    pairs, of_pairs
        Pairs of factors as rows, and the surrogate's second-order variance for each.
    runs, residual, prediction
        The fair runs that did not fail, with ``r`` and ``m`` there, each less its mean.
    effects
        By factor, the sum there of all the surrogate's effects that hold it.
    noise
        The variance that has been taken out of ``whole`` and ``left``, if these are the mean's.
    """

    blend: Blend
    whole: Measured
    first: Measured
    total: Measured
    shapley: Measured
    left: Measured
    own_total: Floats
    gap: float
    shown: Ints
    pairs: Ints
    of_pairs: Floats
    residual: Floats
    prediction: Floats
    effects: Singles
    noise: float = 0.0

    def less_noise(self, share: float) -> "Forms":
        """Those of the mean response, if this ``share`` of the residual is noise."""
        whole, left = (each.plus(self.left, -share) for each in (self.whole, self.left))
        return replace(self, whole=whole, left=left, noise=share * self.level)

    @property
    def sample(self) -> Sample:
        return self.blend.basis.sample

    @property
    def factors(self) -> Ints:
        return self.blend.basis.factors

    @cached_property
    def unsteady(self) -> Floats:
        """For each factor, the variance of its main effect from fold to fold.

        That is part of its first-order variance in the residual, which the folds' mean hides. It
        is worth its time only for staircases.
        """
        basis = self.blend.basis
        if "steps" not in self.blend.name:
            return np.zeros(len(self.factors))
        runs = self.runs[:_COMPARED_RUNS]
        mains = np.zeros((basis.n_folds, len(self.factors), len(runs)))
        for main, anova, places in zip(mains, basis.anovas, basis.places, strict=True):
            main[places] = anova.at(basis.sample.values(anova.columns, runs)).first[:, 0]
        return np.asarray(mains.var(axis=0).mean(axis=1))

    def places(self, factors: Ints) -> Ints:
        """Where these are among the surrogate's factors; -1 for one that it does not use."""
        found = np.searchsorted(self.factors, factors)
        return np.where(np.append(self.factors, -1)[found] == factors, found, -1)

    @property
    def runs(self) -> Ints:
        return np.asarray(self.blend.basis.ends[0])

    @cached_property
    def apart(self) -> Ints:
        """The places in ``runs`` of one from each cluster, which are independent."""
        cluster = self.sample.cluster[self.runs]
        return np.sort(np.unique(cluster, return_index=True)[1])

    @property
    def variance(self) -> float:
        """``Var Y``."""
        if self.noise:  # no run can tell a smaller variance from it
            return max(float(self.whole.value[0]), self.level, 2 * self.noise / len(self.runs))
        return max(float(self.whole.value[0]), min(_LEAST_VARIANCE, 5 * self.level), 1e-300)

    @property
    def level(self) -> float:
        """``Var r``."""
        return float(self.left.value[0])

    def unseen(self, conf_level: float) -> float:
        """What a region could add to a variance, if the runs may well have missed it."""
        n_points = np.sqrt(len(self.residual) * self.blend.basis.n_clusters)
        return float(-np.log1p(-conf_level) * self.gap / n_points)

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

    sums = Parts.zeros(k, int(unit_of.max()) + 1)
    squares, cross, spread, fourths = np.zeros((4, k))
    prediction, effects = np.zeros(n), np.zeros((k, n), dtype=np.float32)
    whitened, weights = _whitened(r, basis)
    for chunk in basis.chunks():
        places, mine, parts = basis.places[chunk.fold], r[chunk.at], blend.parts(chunk)
        products = parts.stacked * (2 * mine).astype(parts.stacked.dtype)
        if basis.twins:
            gain = 2 * parts.first * (whitened[chunk.at] / weights[places, None] - mine)
            products += Parts.of(gain.sum(axis=0), gain, gain, gain).stacked
        sums.add(Parts(np.add.reduceat(products, chunk.starts, axis=1)), places, chunk.units)
        effect, prediction[chunk.at] = parts.total.astype(np.float64), parts.variance
        square, effects[places[:, None], chunk.at] = effect**2, effect
        squares[places] += basis.anovas[chunk.fold].purity * square.sum(axis=1)
        cross[places] += effect @ mine
        spread[places] += square @ mine**2
        fourths[places] += (square**2).sum(axis=1)

    def measured(own: Floats, error: Floats, by_unit: Floats) -> Measured:
        means = by_unit.sum(axis=1) / n
        influence = (by_unit - means[:, None] * np.bincount(unit_of)) / n
        return Measured(own.sum(axis=1) + means, means, influence, error)

    nothing = np.zeros((1, basis.n_folds))
    level = float(np.mean(r[basis.unpicked] ** 2))
    by_unit = np.bincount(unit_of, (r * r - level) * basis.unpicked) / basis.unpicked.sum()
    left = Measured(np.array([level]), np.zeros(1), by_unit[None], nothing)
    spread = np.maximum(spread, (sums.total**2).sum(axis=1) / 4)  # related runs may agree
    spread += _FEW_RUNS_DOUBT * fourths * (level > _ROUGH)
    n_tests = int(sample.varied[sample.space.factor_of].sum() * max(n_fits / _FEW_FITS, 1))
    n_tests *= _STEP_PLACES if "steps" in blend.name else 1
    return Forms(
        blend=blend,
        whole=measured(own.variance[None], error.variance[None], sums.variance[None]).plus(left),
        first=measured(own.first, error.first, sums.first),
        total=measured(own.total, error.total, sums.total),
        shapley=measured(own.shapley, error.shapley, sums.shapley),
        left=left,
        own_total=own.total.sum(axis=1),
        gap=_disagreement(blend) if level > 100 * EXACT else 0.0,
        shown=basis.factors[_confirmed(squares, cross, spread, n, level, n_tests)],
        pairs=basis.pairs[0],
        of_pairs=of_pairs,
        residual=r,
        prediction=prediction,
        effects=effects,
    )


def _whitened(r: Floats, basis: Basis) -> tuple[Floats, Floats]:
    """``r`` times its inverse correlation matrix, and what that scales each main effect's term by.

    A move shares the part ``rho`` of its start's residual. Taking that away leaves a far less noisy
    measure of the factors that it changed, and biases no cross term, whatever ``rho`` is.
    """
    whitened, weights = r.copy(), np.full(len(basis.factors), float(len(r)))
    for start, end, chance in basis.twins:
        prior = _UNRELATED_RUNS * np.mean(r * r) + 1e-300
        rho = max(2 * r[start] @ r[end] / (r[start] @ r[start] + r[end] @ r[end] + 2 * prior), 0)
        news = (r[end] - rho * r[start]) / (1 - rho**2)
        whitened[end] = news
        whitened -= rho * np.bincount(start, news, len(r))
        weights += len(end) * ((1 + rho**2 - 2 * rho * (1 - chance)) / (1 - rho**2) - 1)
    return whitened, weights / len(r)


def _own_parts(blend: Blend, shares: Floats) -> tuple[Parts, Parts, Floats]:
    """By fold, its share of the surrogate's variances and of their error; and the pairs'."""
    basis, (pairs, of_fold) = blend.basis, blend.basis.pairs
    own, error = (Parts.zeros(len(basis.factors), basis.n_folds) for _ in range(2))
    of_pairs = np.zeros(len(pairs))
    for fold, (anova, places, a) in enumerate(
        zip(basis.anovas, basis.places, blend.weights, strict=True)
    ):
        outer = shares[fold] * np.outer(a, a).ravel()
        own.add(Parts(anova.grams.stacked.reshape(-1, len(outer)) @ outer), places, fold)
        of_pairs[of_fold[fold]] += anova.pair_grams.reshape(-1, len(outer)) @ outer
        if anova.error is not None and anova.peak is not None:
            # Halves that both lack a heavy tail would agree, so the largest point counts as well.
            drawn = anova.error.stacked.reshape(-1, len(outer)) @ outer
            peak = shares[fold] * np.dot(anova.peak.stacked, a * a)
            error.add(Parts(np.copysign(np.hypot(drawn, peak), drawn)), places, fold)
    return own, error, of_pairs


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
