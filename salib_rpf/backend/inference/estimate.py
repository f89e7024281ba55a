"""Indices and intervals: the one place where the three terms of `forms` are added up.

An index's limits are its values at the two limits on the factor's share of the residual, each
widened by its sampling error. A poor surrogate sets them further apart, and biases neither. The
half-width reaches from the estimate to the farther limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.estimate import KINDS, RESOLUTION, Estimate, PairIndices, assemble, significant_pairs
from ..core.ranges import Range as Range2
from ..core.shapley import coherent
from ..core.tuning import Tuning
from ..designs.runs import Options
from ..fit.basis import Blend
from ..fit.forms import Forms
from ..fit.measured import Measured
from ..fit.model import with_models
from ..residual.shares import Bounds, Range, Shares, settled_shares
from ..sample.errors import normal_quantile
from ..sample.sample import Sample
from .budget import budget_of
from .effects import with_effects
from .law_errors import law_errors


@dataclass(frozen=True, eq=False)
class Finding:
    """An estimate, with what a planner needs to know about its errors.

    ``sampling`` is the widest half-width that sampling alone makes, and ``shares`` are the active
    factors' total shares of the residual, in the order of ``estimate.active``.
    """

    estimate: Estimate
    sampling: float
    shares: Floats
    bounded: Shares


def estimate(
    method: str,
    forms: Forms,
    active: Ints,
    bounds: Bounds,
    options: Options,
    tuning: Tuning,
    *,
    n_points: int,
) -> Finding:
    """The indices of a design, a study or a given sample. ``active`` is in rising order."""
    terms = _Terms(forms, options, tuning)
    found = _combine(method, terms, bounds(active), active, n_points)
    if options.threshold is None:
        return found
    assert found.estimate.total is not None
    active = np.flatnonzero(found.estimate.total > options.threshold)
    return _combine(method, terms, bounds(active), active, n_points)


def completed(
    sample: Sample, Y: Sequence[Floats], blends: Sequence[Blend], estimates: Sequence[Estimate]
) -> list[Estimate]:
    """The estimates with all that only a user needs, on the scale of their entries in ``Y``."""
    return with_models(sample, Y, blends, with_effects(sample, Y, blends, estimates))


def _combine(method: str, terms: "_Terms", shares: Shares, active: Ints, n_points: int) -> Finding:
    forms, level = terms.forms, terms.options.conf_level
    third, places = settled_shares(forms, shares, active), forms.places(active)
    kinds = [
        (forms.first.take(places), third.first),
        (forms.total.take(places), third.total),
        (forms.shapley.take(places), third.shapley),
    ]
    first, total, _ = indices = _damped([terms.index(m, s.value) for m, s in kinds])
    laws = law_errors(forms, active, first, total)
    limits = [
        terms.limits(*kind, errors)
        for kind, errors in zip(kinds, (laws.first, laws.total, laws.shapley), strict=True)
    ]
    confs = [np.maximum(r.high - x, x - r.low) for r, x in zip(limits, indices, strict=True)]

    idle = np.flatnonzero(~np.isin(forms.factors, active))
    of_idle = terms.index(forms.total.take(idle), 0.0)
    missed = terms.upper(forms.total.take(np.array([-1])), 1.0) * shares.total.high
    missed[forms.factors[idle]] += np.maximum(terms.upper(forms.total.take(idle), 0.0), 0)
    # A factor is idle partly because its cross term came out low, so that earns no credit.
    credit = float(np.maximum(forms.own_total[idle] / forms.variance - of_idle.value, 0).sum())
    outside = forms.total.take(idle).map(lambda x: x.sum(axis=0, keepdims=True))
    rest = float(terms.index(outside, third.rest.value).value[0])
    of_rest = terms.limits(outside, third.rest)

    alone = np.clip(first, 0, 1)
    found = assemble(
        method,
        len(missed),
        active,
        first=(first, confs[0]),
        total=(total, confs[1]),
        missed=(missed, missed),
        rest=(rest, float(of_rest.low[0]), float(of_rest.high[0]) + credit),
        interaction=min(1 - alone.sum() - max(rest, 0), np.maximum(total - alone, 0).sum() / 2),
        variance=forms.variance,
        conf_level=level,
        n_points=n_points,
    )
    ranges = {kind: Range2(0 * missed, 0 * missed, found.range("total").high) for kind in KINDS}
    ranges = {kind: each[np.arange(len(missed))] for kind, each in ranges.items()}
    for each, value, ends in zip(ranges.values(), indices, limits, strict=True):
        value = np.clip(value, RESOLUTION, 1)
        each.put(active, Range2(ends.low, value, ends.high).within(0, 1).at(value))
    found = coherent(found.with_ranges(**ranges))

    ranks, z = np.searchsorted(active, found.active), normal_quantile(level)
    tails = _rest_limits(terms, found.active, outside, third.total[ranks], third.rest)
    tails += credit + z * _tail_sums(laws.total[ranks])
    whole = replace(forms.whole.map(lambda x: x / forms.variance), value=np.zeros(1))
    found = replace(
        found,
        pairs=_pairs(forms, found),
        surrogate=forms.blend.name,
        unexplained=min(forms.level / forms.variance, 1.0),
        variance_error=float(np.hypot(terms.margin(whole)[0], z * laws.variance)),
        rest_limits=np.clip(tails, found.rest_interval[1], 1),
    )
    sampling = max(float(each.margin.max(initial=0.0)) for each in limits[:2])
    return Finding(found, sampling, third.total.value[ranks], shares)


@dataclass(frozen=True, eq=False)
class _Limits:
    low: Floats
    high: Floats
    margin: Floats


@dataclass(frozen=True, eq=False)
class _Terms:
    """Adds a share of the residual to the first two terms of some partial variances."""

    forms: Forms
    options: Options
    tuning: Tuning

    def index(self, two: Measured, share: Floats | float) -> Measured:
        return two.plus(self.forms.left, share).over(self.forms.whole, self.forms.variance)

    def margin(self, index: Measured, laws: Floats | None = None) -> Floats:
        return budget_of(index, self.forms, self.options, self.tuning, laws).margin()

    def upper(self, two: Measured, share: Floats | float) -> Floats:
        index = self.index(two, share)
        return index.value + self.margin(index)

    def limits(self, two: Measured, shares: Range, laws: Floats | None = None) -> _Limits:
        low, high = self.index(two, shares.low), self.index(two, shares.high)
        below, above = self.margin(low, laws), self.margin(high, laws)
        return _Limits(low.value - below, high.value + above, (below + above) / 2)


def _damped(indices: Sequence[Measured]) -> list[Floats]:
    """The indices, less the part of their cross terms that is put down to sampling.

    A correction ``d`` with the standard error ``s`` has the least squared error at the weight
    ``d**2 / (d**2 + s**2)``. One weight serves all indices, since each alone is too noisy.
    """
    noise = sum((each.influence**2).sum() for each in indices)
    signal = sum(each.cross @ each.cross for each in indices)
    return [each.value - each.cross * noise / (noise + signal + 1e-300) for each in indices]


def _rest_limits(
    terms: _Terms, ranked: Ints, outside: Measured, totals: Range, rest: Range
) -> Floats:
    """`Estimate.rest_limits`: ``outside`` and the totals of the lower ranks, less their pairs.

    However many factors there are, together they hold no more than the whole residual.
    """
    forms = terms.forms
    high = np.minimum(rest.high + _tail_sums(totals.high), 1)
    two = forms.total.take(forms.places(ranked)).map(_tail_sums).plus(outside)
    rank = np.full(forms.blend.basis.sample.space.n_factors, -1)
    rank[ranked] = np.arange(len(ranked))
    of_pair = rank[forms.pairs].min(axis=1)
    twice = np.bincount(of_pair[of_pair >= 0], forms.of_pairs[of_pair >= 0], len(ranked))
    return terms.upper(two, high) - _tail_sums(np.maximum(twice, 0)) / forms.variance


def _tail_sums(values: Floats) -> Floats:
    """Along the first axis, the sums from each entry on, and then 0."""
    sums = np.cumsum(values[::-1], axis=0)[::-1]
    return np.concatenate([sums, np.zeros((1, *values.shape[1:]))])


def _pairs(forms: Forms, estimate: Estimate) -> PairIndices:
    """A pair's own part in the residual is at most either factor's."""
    assert estimate.total is not None
    assert estimate.total_conf is not None
    both = (estimate.total[forms.pairs] > 0).all(axis=1)
    pairs, second = forms.pairs[both], np.maximum(forms.of_pairs[both], 0) / forms.variance
    return significant_pairs(pairs, second, estimate.total_conf[pairs].min(axis=1))
