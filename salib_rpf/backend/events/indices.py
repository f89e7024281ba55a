"""An event's indices, from the real runs that met it.

With ``x`` such a run and ``x'`` a new draw,

    ST_i = P(no event at x with x'_i) / (1 - P),     S1_i = (P(event at x' with x_i) - P) / (1 - P).

The surrogate gives the margin at those points. Its residual ``r`` at ``x`` is known. If the factor
has the share ``t`` of the residual, a redraw keeps ``(1 - t) r`` and adds a normal error for the
rest. The limits take ``t`` from 0 to 1, and the factor's fitted effect within its own error.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from ..core.ranges import Range
from ..designs.draws import Stream
from ..designs.runs import Options
from ..sample.errors import half_widths, normal_quantile
from ..screening.selection import FALSE_ALARM
from .fixing import Twins
from .margin import Margin
from .probability import Count

_VALUES = 1_200_000  # predictions for the total indices, and as many for the first-order ones
_MOST_HITS, _REDRAWS = 2000, (4, 400)
# The guess at the shares: they add up to so much, and follow this power of the fitted variances.
# A sparse fit underrates the small factors, as a beam with random fields shows.
_ALL_SHARES, _EVENNESS = 1.4, 0.25
_RUNS_PER_FIT = 4.0  # a fitted effect errs as if measured on this many times fewer runs
_TESTED_RUNS, _TEST_REDRAWS = 600, 6


@dataclass(frozen=True, eq=False)
class Indices:
    """Those of some blocks, then of all that are not active as one, then of any other alone."""

    first: Range
    total: Range


def indices_of(
    margin: Margin,
    count: Count,
    blocks: Ints,
    active: Ints,
    twins: Twins | None,
    options: Options,
    *,
    rough: bool,
) -> Indices:
    sample, error = margin.sample, margin.error
    runs = np.flatnonzero((count.weights > 0) & (margin.hits > 0))
    runs = runs[:: len(runs) // _MOST_HITS + 1]
    weights = (count.weights * margin.hits)[runs]
    sets = [*blocks[:, None], np.setdiff1d(blocks, active), blocks[:0]]
    n_values = _VALUES / margin.effort / (10 if rough else 1)
    redraws = int(np.clip(n_values / len(sets) / len(runs), *_REDRAWS))

    # By set, run and redraw: the change when the set alone is drawn anew, and when it alone is not.
    moved, kept, others = np.zeros((3, len(sets), len(runs), redraws), dtype=np.float32)
    for fold in np.unique(folds := sample.cluster[runs] % margin.n_folds).tolist():
        mine = np.flatnonzero(folds == fold)
        A = sample.values(margin.columns, runs[mine]).repeat(redraws, axis=0)
        B, shape = margin.fresh(len(A), Stream(fold).child("redraws")), (-1, len(mine), redraws)
        moved[:, mine] = (margin.swapped(A, B, sets, fold) - margin.at(A, fold)).reshape(shape)
        others[:, mine] = margin.at(B, fold).reshape(shape)
        kept[:, mine] = margin.swapped(B, A, sets, fold).reshape(shape) - others[:, mine]

    z, weights = normal_quantile(options.conf_level), weights / weights.sum()
    sizes = (moved**2).mean(axis=2) @ weights / 2
    evened = sizes**_EVENNESS
    shares = np.minimum(_ALL_SHARES * evened / (evened[: len(blocks)].sum() + 1), 1)
    shares[-2] = max(1 - shares[: len(blocks)][np.isin(blocks, active)].sum(), 0) / 2
    doubt = z * error * np.sqrt(_RUNS_PER_FIT / len(margin.near) / (sizes + 1e-300))
    doubt = np.minimum(doubt, 1)[:, None, None]
    start, r = margin.values[runs, None], (margin.values - margin.predicted)[runs, None]

    def escapes(size: Floats | float, share: Floats | float) -> Floats:
        spread = error * np.sqrt(share * (2 - share)) + 1e-12
        return np.asarray(
            special.ndtr((start + size * moved - share * r) / spread - 1e-3).mean(axis=2)
        )

    def stays(size: Floats | float, share: Floats | float) -> Floats:
        spread = error * np.sqrt(1 - share**2) + 1e-12
        hit = special.ndtr(-(others + size * kept + share * r) / spread).mean(axis=2)
        # Less the same for a set that changes nothing, whose mean is the probability.
        return np.asarray(hit - special.ndtr(-others[:1] / error).mean(axis=2))

    clusters, n_hits = sample.cluster[runs], 1 / float(weights @ weights)
    unit = np.unique(clusters, return_inverse=True)[1]
    crashed = 1 - count.if_open[0] / count.if_open[1]

    def measured(low: Floats, value: Floats, high: Floats) -> Range:
        ends = []
        for each, side in ((low, -1), (value, 0), (high, 1)):
            mean, influence = each @ weights, np.zeros((unit.max() + 1, len(sets)))
            np.add.at(influence, unit, ((each.T - mean) * weights[:, None]))
            reach = half_widths(influence, np.arange(len(influence)), options)
            # One more hit, or those that crashed, could be of quite another kind.
            room = np.clip(1 - mean if side > 0 else mean, 0, 1)
            ends.append(mean + side * (np.hypot(reach, room * z / (n_hits + z)) + room * crashed))
        low, value, high = np.clip(np.array(ends) / max(1 - count.value, 0.5), 0, 1)
        return Range(low, value, high).at(value)

    share = shares[:, None, None]
    least, usual, most = (escapes(*at) for at in ((1 - doubt, 0.0), (1.0, share), (1 + doubt, 1.0)))
    if twins is not None and twins.scatter < error:
        held = np.append(~np.isin(blocks, twins.blocks), [False, True])
        most[held] = escapes(0.0, (twins.scatter / error) ** 2)[held]
    total = measured(least, usual, most)
    first = measured(*(stays(*at) for at in ((1 - doubt, 0.0), (1.0, share), (1 + doubt, 1.0))))
    value = np.minimum(first.value, total.value)
    return Indices(Range(first.low, value, np.minimum(first.high, total.high)).at(value), total)


def confirmed(margin: Margin, blocks: Ints) -> Ints:
    """Those whose fitted effect ``e`` the aimed runs follow, by the test of `forms`."""
    sample = margin.sample
    runs = sample.aimed[np.isfinite(margin.y[sample.aimed])][-_TESTED_RUNS:]
    if len(runs) < 20 or not len(blocks):
        return blocks[:0]
    effects = np.zeros((len(blocks), len(runs)))
    for fold in np.unique(folds := sample.cluster[runs] % margin.n_folds).tolist():
        mine = np.flatnonzero(folds == fold)
        A = sample.values(margin.columns, runs[mine]).repeat(_TEST_REDRAWS, axis=0)
        B = margin.fresh(len(A), Stream(fold).child("effects"))
        changes = margin.at(A, fold) - margin.swapped(A, B, [*blocks[:, None]], fold)
        effects[:, mine] = changes.reshape(len(blocks), len(mine), -1).mean(axis=2)
    r = (margin.values - margin.predicted)[runs]
    effects, r = effects - effects.mean(axis=1, keepdims=True), r - r.mean()
    # The redraws leave some noise in an effect, which the output does not follow.
    own = effects * (1 - 2 / (_TEST_REDRAWS + 1))
    spread = np.maximum(effects**2 @ r**2, (effects**2).sum(axis=1) * (r.var() + 1e-6))
    needed = -special.stdtrit(len(runs) - 1, FALSE_ALARM / sample.varied.sum())
    return np.compress((effects * (own + r)).sum(axis=1) > needed * np.sqrt(spread), blocks)
