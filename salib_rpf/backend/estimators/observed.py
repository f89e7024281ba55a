"""Inputs' laws that are taken from ``X`` itself, and the error that this adds."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from ..core.space import InputSpace
from ..designs.draws import Stream
from ..surrogates.laws import Law, empirical_law, law_of
from ..surrogates.protocol import scanned_functions
from .forms import Forms
from .sample import Laws

_SHAPES: tuple[tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]], ...] = (
    (np.positive, np.positive),  # a quantile function and its inverse: uniform, then normal
    (special.ndtri, special.ndtr),
)
_LEAST_PAIRS = 8  # with fewer, any shape fits
_STRAY = 0.15  # the mean squared distance, in strata, of values from their stratum's middle is 1/12
_STRATIFIED = 0.1  # A and B are this much closer to each other than random samples are
_CURVED = 2.0  # how much more an effect's variance may hang on the values than the input's does


class ObservedLaws(Laws):
    """Laws taken from independent rows of ``X``, where none is stated or the stated ones fail."""

    def __init__(self, space: InputSpace, observed: Callable[[Ints], Floats]) -> None:
        super().__init__(space)
        self.observed = observed

    def tabulate(self, column: int) -> Law:
        return empirical_law(self.observed(np.array([column]))[:, 0])

    def jointly(self, factor: int, stream: Stream, count: int) -> Floats:
        rows = self.observed(self.space.columns_of(np.array([factor])))
        return rows[(stream.uniforms(np.arange(count)) * len(rows)).astype(np.intp)]


class StratifiedLaws(ObservedLaws):
    """Those of a design, whose observed rows are ``A`` above ``B``."""

    def tabulate(self, column: int) -> Law:
        """A common shape if one puts each value in its stratum: it then supplies the tails."""
        x = self.observed(np.array([column]))[:, 0]
        fitted = None if self.space.dependent[self.space.factor_of[column]] else _shape(x)
        return empirical_law(x) if fitted is None else law_of(fitted)


def _shape(x: Floats) -> Callable[[Floats], Floats] | None:
    n = len(x) // 2
    ordered, middles = np.sort(x.reshape(2, n)).ravel(), np.tile((np.arange(n) + 0.5) / n, 2)
    if n < _LEAST_PAIRS or len(np.unique(x)) < 1.5 * n or not np.isfinite(x).all():
        return None
    best, quantile = _STRAY, None
    for link, unlink in [(np.positive, np.positive), *[(np.log, np.exp)] * bool(x.min() > 0)]:
        for score, rank in _SHAPES:
            density = 1 / (score(middles + 0.4 / n) - score(middles - 0.4 / n))
            scale, place = np.polyfit(
                score(middles), link(ordered) - link(ordered[0]), 1, w=density
            )
            place += link(ordered[0])
            stray = np.mean((rank((link(ordered) - place) / scale) - middles) ** 2) * n * n
            if stray < best * (1 if quantile is None else 0.8):
                place, scale = _within_strata(link(ordered), score, place, scale)
                best, quantile = stray, (unlink, score, place, scale)
    if quantile is None:
        return None
    unlink, score, place, scale = quantile
    return lambda u: unlink(place + scale * score(u))


def _within_strata(
    ordered: Floats, score: Callable[[Floats], Floats], place: float, scale: float
) -> tuple[float, float]:
    """The mean of all places and scales that put every value in its own stratum, if any do."""
    n = len(ordered) // 2
    edges = score(np.arange(n + 1) / n)
    scales = scale * np.exp(np.linspace(-3, 3, 601) / n)[:, None]
    low = (ordered - scales * np.tile(edges[1:], 2)).max(axis=1)
    high = (ordered - scales * np.tile(edges[:-1], 2)).min(axis=1)
    weights = np.maximum(high - low, 0)
    if not weights.any():
        return place, scale
    weights = weights / weights.sum() * np.exp(-2 * n * np.log(scales[:, 0] / scale))
    return float(np.average((low + high) / 2, weights=weights)), float(
        np.average(scales[:, 0], weights=weights)
    )


def law_errors(forms: Forms, active: Ints, first: Floats, total: Floats) -> tuple[Floats, float]:
    """The standard errors that come from taking the laws from the values in ``X``, if they were.

    They are those of S1, ST and the Shapley effects end to end, and the variance's relative one.
    The values get each factor's variance wrong by some ratio, which scales its indices and the
    output's variance. They also get its mean wrong, which moves interactions into main effects.
    """
    basis, a = forms.blend.basis, forms.blend.weights[0]
    laws, anova, space = basis.sample.laws, basis.anovas[0], basis.sample.space
    if not isinstance(laws, ObservedLaws):
        return np.zeros(3 * len(active)), 0.0

    def tables() -> tuple[Floats, bool, Floats]:
        x = laws.observed(anova.columns)
        return x, _evenness(x.T) < _STRATIFIED, anova.at(x)[:, 1 : 1 + 2 * len(anova.factors)]

    def of_column(place: int, even: bool) -> tuple[Floats, Ints, float]:
        law = laws(int(anova.columns[place]))
        z = law.standard(x[:, place])
        order = np.argsort(z, kind="stable")
        return z, order, _mean_error(z[order], even, law.discrete)

    x, stratified, parts = basis.keep("observed", tables)
    main, whole = np.split(np.tensordot(a, parts, 1), 2)
    own_first, own_total, _ = (anova.grams[1:] @ a @ a).reshape(3, -1)
    of_variance, of_mean = np.zeros((2, len(active)))
    for i, factor in enumerate(active.tolist()):
        columns = np.flatnonzero(space.factor_of[anova.columns] == factor)
        for place in columns[:8].tolist():
            law, k = laws(int(anova.columns[place])), int(np.searchsorted(anova.factors, factor))
            even = (stratified or not law.discrete) and not space.dependent[factor]
            z, order, of_z = basis.keep(("observed", place), partial(of_column, place, even))
            if len(columns) == 1 and own_first[k] > own_total[k] / 2:
                squares = main[k] ** 2 * (len(z) / (main[k] @ main[k] + 1e-300))
            elif even:
                squares = _CURVED * z * z
            else:  # the smooth part of how all its effects' variance follows its value
                functions = scanned_functions(z[None])[:, 0]
                squares = functions @ whole[k] ** 2 / (whole[k] @ whole[k] + 1e-300) @ functions
            of_variance[i] = max(of_variance[i], _mean_error(squares[order], even, law.discrete))
            of_mean[i] = max(of_mean[i], of_z)
    first, total = np.clip(first, 0, 1), np.clip(total, 0, 1)
    moved, joint = (of_variance * total) ** 2, np.maximum(total - first, 0)
    shifted = 4 * joint * of_mean.max(initial=0.0) ** 2
    variances = [
        index**2 * (moved.sum() - moved + (of_variance * (1 - total)) ** 2)
        + index * (1 - index) * shifted
        for index in (first, total, first + joint / 2)
    ]
    return np.asarray(np.sqrt(np.concatenate(variances))), float(np.sqrt(moved.sum()))


def _mean_error(ordered: Floats, stratified: bool, cut_off: bool) -> float:
    """The error of a mean over values in their input's order.

    Within strata it shows in the steps between neighbours. A law that is ``cut_off`` at the
    outermost values also lacks its tails, which hold about twice the rise over the last four.
    """
    steps = np.diff(ordered if cut_off else ordered[2:-2])  # a fitted shape leans on inner values
    variance = (steps**2).sum() if stratified else len(ordered) * ordered.var()
    if cut_off and len(ordered) > 8:
        variance += 4 * ((ordered[[0, -1]] - ordered[[4, -5]]) ** 2).sum()
    return float(np.sqrt(variance) / len(ordered))


def _evenness(sampled: Floats) -> float:
    """The squared gap between the distributions of ``A`` and ``B``, over that of random samples."""
    n = sampled.shape[1] // 2
    gap = expected = 0.0
    for values in sampled:
        below_a, below_b = (
            np.searchsorted(np.sort(v), values, "right") for v in (values[:n], values[n:])
        )
        share = (below_a + below_b) / (2 * n)
        gap += float(((below_a - below_b) ** 2).sum()) + n / 4  # equal counts may be luck
        expected += float((2 * n * share * (1 - share)).sum())
    return gap / max(expected, 1e-300)
