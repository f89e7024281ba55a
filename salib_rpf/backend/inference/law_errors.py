"""The error that comes from taking the inputs' laws from ``X`` itself."""

from functools import partial

import numpy as np

from ..anova.parts import Parts
from ..core.arrays import Floats, Ints
from ..designs.points import SHUFFLE
from ..fit.forms import Forms
from ..sample.observed import ObservedLaws
from ..surrogates.protocol import scanned_functions

_STRATIFIED = 0.1  # A and B are this much closer to each other than random samples are
_CURVED = 2.0  # how much more an effect's variance may hang on the values than the input's does


def law_errors(forms: Forms, active: Ints, first: Floats, total: Floats) -> Parts:
    """The standard errors that come from taking the laws from the values in ``X``, if they were.

    The variance's is a relative one.
    The values get each factor's variance wrong by some ratio, which scales its indices and the
    output's variance. They also get its mean wrong, which moves interactions into main effects.
    """
    basis, a = forms.blend.basis, forms.blend.weights[0]
    laws, anova, space = basis.sample.laws, basis.anovas[0], basis.sample.space
    if not isinstance(laws, ObservedLaws):
        return Parts.zeros(len(active))

    def tables() -> tuple[Floats, bool, Parts]:
        x = laws.observed(anova.columns)
        return x, _evenness(x.T) < _STRATIFIED, anova.at(x)

    def of_column(place: int, even: bool) -> tuple[Floats, Ints, float, float]:
        law = laws(column := int(anova.columns[place]))
        z = law.standard(x[:, place])
        order = np.argsort(z, kind="stable")
        return z, order, _mean_error(z[order], even, law.discrete), laws.n_alike(column) ** -0.5

    x, stratified, parts = basis.keep("observed", tables)
    main, whole = a @ parts.first, a @ parts.total
    own_first, own_total = anova.grams.first @ a @ a, anova.grams.total @ a @ a
    of_variance, of_mean = np.zeros((2, len(active)))
    for i, factor in enumerate(active.tolist()):
        columns = np.flatnonzero(space.factor_of[anova.columns] == factor)
        for place in columns[:8].tolist():
            law, k = laws(int(anova.columns[place])), int(np.searchsorted(anova.factors, factor))
            even = (stratified or not law.discrete) and not space.dependent[factor]
            z, order, of_z, scale = basis.keep(("observed", place), partial(of_column, place, even))
            if len(columns) == 1 and own_first[k] > own_total[k] / 2:
                squares = main[k] ** 2 * (len(z) / (main[k] @ main[k] + 1e-300))
            elif even:
                squares = _CURVED * z * z
            else:  # the smooth part of how all its effects' variance follows its value
                functions = scanned_functions(z[None])[:, 0]
                squares = functions @ whole[k] ** 2 / (whole[k] @ whole[k] + 1e-300) @ functions
            of_variance[i] = max(
                of_variance[i], scale * _mean_error(squares[order], even, law.discrete)
            )
            of_mean[i] = max(of_mean[i], scale * of_z)
    first, total = np.clip(first, 0, 1), np.clip(total, 0, 1)
    moved, joint = (of_variance * total) ** 2, np.maximum(total - first, 0)
    shifted = 4 * joint * of_mean.max(initial=0.0) ** 2
    variances = [
        index**2 * (moved.sum() - moved + (of_variance * (1 - total)) ** 2)
        + index * (1 - index) * shifted
        for index in (first, total, first + joint / 2)
    ]
    return Parts.of(moved.sum(), *variances).map(np.sqrt)


def _mean_error(ordered: Floats, stratified: bool, cut_off: bool) -> float:
    """The error of a mean over values in their input's order.

    Within strata it shows in the steps between neighbours. A law that is ``cut_off`` at the
    outermost values also lacks its tails, which hold about twice the rise over the last four.
    """
    steps = np.diff(ordered if cut_off else ordered[2:-2])  # a fitted shape leans on inner values
    variance = len(ordered) * ordered.var()
    if stratified:
        variance = min(variance, (steps**2).sum() * _coarseness(len(ordered) // 2))
    if cut_off and len(ordered) > 8:
        variance += 4 * ((ordered[[0, -1]] - ordered[[4, -5]]) ** 2).sum()
    return float(np.sqrt(variance) / len(ordered))


def _coarseness(n_pairs: int) -> float:
    """How much more a mean varies than if the pairs were a power of two.

    They are one net for each binary digit of their count, and one of ``m`` points adds as much as
    ``1 / m``. The last few are shuffled, and so stand alone.
    """
    nets = [m for k in range(n_pairs.bit_length()) if (m := n_pairs & 1 << k) >= SHUFFLE]
    return max(n_pairs * (sum(1 / m for m in nets) + n_pairs % SHUFFLE) / 2, 1)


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
