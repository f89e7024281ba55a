"""Indices and intervals: the one place where the three terms of `forms` are added up.

An index's limits are its values at the two limits on the factor's share of the residual, each
widened by its sampling error. A poor surrogate sets them further apart, and biases neither. The
half-width reaches from the estimate to the farther limit.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.estimate import KINDS, RESOLUTION, Estimate, PairIndices, significant_pairs
from ..core.ranges import Range
from ..core.shapley import coherent
from ..core.tuning import Tuning
from ..designs.repeats import Replicates
from ..designs.runs import Options
from ..fit.basis import Blend
from ..fit.forms import Forms
from ..fit.measured import Measured
from ..fit.model import with_models
from ..residual.shares import Bounds, Shares
from ..sample.errors import normal_quantile
from ..sample.sample import Sample
from .budget import ErrorBudget
from .effects import with_effects
from .law_errors import law_errors
from .noise import with_noise, without_noise
from .terms import Terms, damped

_WEAK = 3.0  # times an index that chance gives: from here on, a factor that is unproven gets one
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class Finding:
    """An estimate, with what a planner needs to know about its errors.

    ``sampling`` is the widest half-width that sampling alone makes.
    """

    estimate: Estimate
    sampling: float
    shares: Shares
    forms: Forms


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
    terms = Terms(forms, options, tuning)
    shares = bounds(active)
    found = _combine(method, terms, shares, active, n_points)
    if options.threshold is not None:
        active = active[found.estimate.range("total").value[active] > options.threshold]
        found = _combine(method, terms, shares := bounds(active), active, n_points)
    means = [
        _combine(method, Terms(own, options, tuning), part, active, n_points).estimate
        for own, part in without_noise(forms, shares)
    ]
    return replace(found, estimate=with_noise(found.estimate, terms, shares, means))


# `completed`, or something that does more.
Finish: TypeAlias = Callable[
    [Sample, Sequence[Floats], Sequence[Blend], Sequence[Estimate], Sequence[Replicates]],
    list[Estimate],
]


def completed(
    sample: Sample,
    Y: Sequence[Floats],
    blends: Sequence[Blend],
    estimates: Sequence[Estimate],
    replicates: Sequence[Replicates] = (),
) -> list[Estimate]:
    """The estimates with all that only a user needs, on the scale of their entries in ``Y``."""
    singles = [each.single for each in replicates] or Y
    return with_models(sample, singles, blends, with_effects(sample, Y, blends, estimates))


def _combine(method: str, terms: Terms, shares: Shares, active: Ints, n_points: int) -> Finding:
    forms, level, n_factors = terms.forms, terms.options.conf_level, len(shares.total.high)
    listed = np.union1d(active, forms.factors)
    places, proven = forms.places(listed), np.isin(listed, active)
    thirds = _settled(shares, listed, proven)
    twos = [each.take(places) for each in (forms.first, forms.total, forms.shapley)]
    values = damped(
        [terms.index(two, t.value) for two, t in zip(twos, thirds, strict=True)], proven
    )
    laws = law_errors(forms, listed, values[0], values[1])
    # An effect of one standard deviation could lie between two independent values of a factor.
    floor, most = 1 / n_points, terms.upper(forms.left.map(np.zeros_like), 1.0)
    values = _with_evidence(values, proven, forms, terms.options.threshold is None)

    ranges, budgets, unmet = {}, [], forms.sample.unmet
    doubts = shares.first_doubt, shares.total_doubt, 0.0
    for kind, two, third, doubt, value in zip(KINDS, twos, thirds, doubts, values, strict=True):
        doubt = np.broadcast_to(doubt, n_factors)[listed]
        ends, budget = terms.limits(two, third, doubt, getattr(laws, kind))
        top = np.minimum(shares.first.high if kind == "first" else 1, shares.total.high)
        ranges[kind] = Range(
            np.zeros(n_factors), np.zeros(n_factors), np.maximum(most * top, floor)
        )
        ends = Range(ends.low * proven, value, np.maximum(ends.high, floor * ~proven))
        ranges[kind].put(listed, ends.within(0, 1).at(value))
        if len(unmet):  # its variance is unknown, and with it every share of the whole
            ranges[kind].high[unmet], ranges[kind].low[:] = 1, 0
        budgets.append(budget)

    # A factor is idle partly because its cross term came out low, so that earns no credit.
    idle = forms.total.take(places[~proven])
    whole_idle = idle.map(lambda x: x.sum(axis=0, keepdims=True))
    credit = idle.cross.clip(max=0).sum()
    outside = replace(whole_idle, value=whole_idle.value - credit, cross=whole_idle.cross - credit)
    rest, z = terms.limits(outside, shares.rest)[0], normal_quantile(level)
    low = float(terms.limits(whole_idle, shares.rest)[0].low[0])
    own = (outside.value - idle.cross.clip(0).sum())[0] + shares.rest.value[0] * forms.level
    of_rest = float(np.clip(max(own / forms.variance, values[1][~proven].max(initial=0)), 0, 1))
    others = len(active) < forms.sample.varied.sum()
    high = min(max(float(rest.high[0]), of_rest, floor * others), 1)
    if empty := not others and shares.rest.high[0] == 0:  # of factors, and of noise
        of_rest = high = 0.0
    high = high if np.isin(unmet, active).all() else 1.0
    first, total = (value[proven] for value in values[:2])
    interaction = min(1 - first.sum() - of_rest, np.maximum(total - first, 0).sum() / 2)
    whole = replace(forms.whole.map(lambda x: x / forms.variance), value=np.zeros(1))
    blank = np.zeros(n_factors)
    found = coherent(
        Estimate(
            method=method,
            first=blank,
            first_conf=blank,
            total=blank,
            total_conf=blank,
            active=active,
            rest=of_rest,
            rest_interval=(float(np.clip(low, 0, of_rest)), high),
            interaction=float(np.clip(interaction, 0, 1)),
            variance=forms.variance,
            conf_level=level,
            n_runs=0,
            surrogate=forms.blend.name,
            unexplained=min(forms.level / forms.variance, 1.0),
            variance_error=float(terms.budget(whole, laws=laws.variance).margin()[0]),
        ).with_ranges(**ranges),
        floor,
    )
    ranks = np.searchsorted(listed, found.active)
    tails = _rest_limits(terms, found.active, outside, thirds[1][ranks], shares.rest)
    tails += z * _tail_sums(laws.total[ranks])
    tails[-1] *= not empty
    found = replace(
        found,
        pairs=_pairs(forms, found),
        rest_limits=np.clip(tails, found.rest_interval[1], 1),
        budget=error_sources(found, listed, budgets[1], floor),
    )
    sampling = np.hypot(budgets[1].sampling, budgets[1].unseen).max(initial=0.0)
    return Finding(found, float(sampling), shares, forms)


def _settled(shares: Shares, listed: Ints, proven: Bools) -> tuple[Range, Range, Range]:
    """These factors' first-order, total and Shapley shares, made to agree.

    A Shapley share is the first-order one, plus at most half of what the total share has beyond.
    Every factor gets the same fraction of that, which makes all shares and the rest add up to 1.
    """
    first, total = shares.first[listed], shares.total[listed]
    first = replace(first, value=first.value * proven)  # an unproven one was picked for being large
    # A first-order share is part of the total one. If their limits deny that, either has failed.
    denied = first.low > total.high
    low, high = np.where(denied, [total.low, first.high], [first.low, total.high])
    total = replace(total, high=high).within(low, 1)
    first = replace(first, low=low).within(0, high)
    own = np.minimum(first.value, np.maximum(total.value, first.low))
    first, total = replace(first, value=own), replace(total, value=np.maximum(total.value, own))
    joint = total.value - own
    left = 1 - shares.rest.value[0] - own.sum()
    fraction = np.clip(left / (joint[proven].sum() + 1e-300), 0, 0.5)
    return first, total, Range(first.low, own + fraction * joint, (first.high + total.high) / 2)


def _with_evidence(
    values: Sequence[Floats], proven: Bools, forms: Forms, weak: bool
) -> list[Floats]:
    """No selected factor reads 0. Any other does, unless it rises above what chance would give."""
    chance = _WEAK * (forms.level + forms.noise) / forms.variance / len(forms.runs) + _NEGLIGIBLE
    shown = proven | (weak & (values[1] > chance))
    least = 0.0, RESOLUTION, 0.0
    return [np.where(shown, np.clip(x, low, 1), 0.0) for x, low in zip(values, least, strict=True)]


def error_sources(
    found: Estimate, listed: Ints, budget: ErrorBudget, floor: float
) -> dict[str, float]:
    """`Estimate.budget`. All that its margins do not account for is the residual's."""
    total = found.range("total")
    widest = int(np.argmax(total.high - total.low))
    width, place = float(total.high[widest] - total.low[widest]), listed == widest
    parts = {name: float(part[place].sum()) for name, part in budget.parts.items()}
    if total.high[widest] <= floor:
        return dict.fromkeys(parts, 0.0) | {"unseen": width}
    size = np.linalg.norm([part for name, part in parts.items() if name != "residual"]) + 1e-300
    margins = min(2 * float(size), width)
    parts = {name: margins * float(part / size) ** 2 for name, part in parts.items()}
    return parts | {"residual": width - margins}


def _rest_limits(
    terms: Terms, ranked: Ints, outside: Measured, totals: Range, rest: Range
) -> Floats:
    """`Estimate.rest_limits`: ``outside`` and the totals of the lower ranks, less their pairs.

    However many factors there are, together they hold no more than the whole residual.
    """
    forms = terms.forms
    high = np.minimum(rest.high + _tail_sums(totals.high), 1)
    two = forms.total.take(forms.places(ranked)).map(_tail_sums).plus(outside)
    rank = np.full(forms.sample.space.n_factors, -1)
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
    assert estimate.total_conf is not None
    both = np.isin(forms.pairs, estimate.active).all(axis=1)
    pairs, second = forms.pairs[both], np.maximum(forms.of_pairs[both], 0) / forms.variance
    return significant_pairs(pairs, second, estimate.total_conf[pairs].min(axis=1))
