"""The estimate of an event, from that of its output."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import caveats
from ..core.arrays import Floats, Ints
from ..core.estimate import RESOLUTION, Estimate, PairIndices
from ..core.events import Histogram, Risk
from ..core.ranges import Range
from ..core.space import InputSpace
from ..designs.runs import Options
from ..fit.threads import one_thread
from ..sample.errors import normal_quantile
from .fixing import Twins, changes_by_count
from .indices import confirmed, indices_of
from .margin import Margin
from .probability import Count, Weighted, count_hits

# Warnings of the output that are not the event's.
_OF_VARIANCE = (
    "not-sparse",
    "poor-fit",
    "unexplained",
    "heavy-tails",
    "nothing-found",
    "unfit-law",
)
_SHOWN, _BINS, _TAIL = 6, 16, 1e-3


@one_thread
def event_estimate(
    of_output: Estimate,
    margin: Margin,
    aimed: Sequence[Weighted],
    space: InputSpace,
    options: Options,
    *,
    rough: bool = False,
) -> Estimate:
    """``of_output`` is by the factors of ``space``. A ``rough`` one only shows a study's progress.

    An event and its opposite have the same indices, and the rarer one is measured.
    """
    event, rare = margin.event, margin.rarer()
    count = count_hits(rare, aimed, options.conf_level)
    ends = np.array([count.low, count.value, count.high])
    low, value, high = (ends if rare is margin else 1 - ends[::-1]).tolist()
    nothing = np.empty(0, dtype=np.intp)
    risk = Risk(
        event=event,
        probability=value,
        low=low,
        high=high,
        n_hits=int(np.count_nonzero((count.weights > 0) & (margin.hits > 0))),
        order=nothing,
        counts=nothing,
        changes=np.empty(0),
    )
    doubts = (
        *(each for each in of_output.caveats if each.code not in _OF_VARIANCE),
        *caveats.few_hits(count.n_effective, count.high, opposite=rare is not margin),
        *caveats.open_crashes(count.n_open, count.if_open, opposite=rare is not margin),
        *caveats.unforeseen(count.n_unforeseen),
        *caveats.by_blocks(space.split),
    )
    unknown = Range.unknown(space.n_factors)
    found = replace(
        of_output.with_ranges(first=unknown, total=unknown),
        active=nothing,
        rest=1.0,
        rest_interval=(0.0, 1.0),
        interaction=np.nan,
        variance=value * (1 - value),
        variance_error=0.0,
        pairs=PairIndices(),
        caveats=doubts,
        **dict.fromkeys(("shapley", "shapley_conf", "shapley_limits", "rest_limits", "budget")),  # type: ignore[arg-type]
        forecast=None,
        dependence=None,
        mean=None,
        risk=risk,
    )
    if count.n_effective > 0 and len(rare.columns):
        twins = Twins.of(rare, aimed, normal_quantile(options.conf_level))
        found = _with_indices(
            found, of_output.active, rare, count, twins, space, options, rough=rough
        )
    return found.with_fixed(space.fixed)


def _with_indices(
    found: Estimate,
    known: Ints,
    margin: Margin,
    count: Count,
    twins: Twins | None,
    space: InputSpace,
    options: Options,
    *,
    rough: bool,
) -> Estimate:
    """A factor that depends on others has its block's index, and no lower limit."""
    block_of, shown = space.block_of, space.block_of[known]
    blocks = np.union1d(margin.block_of, np.append(shown, twins.blocks if twins else shown))
    active = np.union1d(shown, confirmed(margin, np.setdiff1d(blocks, shown)))
    each = indices_of(margin, count, blocks, active, twins, options, rough=rough)
    places = np.full(space.merged.n_factors, -1)
    places[blocks] = np.arange(len(blocks))
    first, total = each.first[places[block_of]], each.total[places[block_of]]
    selected = np.isin(block_of, active) & ~space.fixed
    sure, listed = selected & (np.bincount(block_of)[block_of] == 1), places[block_of] >= 0
    first, total = (
        Range(r.low * sure, r.value * listed * ~space.fixed, r.high) for r in (first, total)
    )
    total = total.at(np.maximum(total.value, RESOLUTION * selected))
    order = np.flatnonzero(listed)[np.argsort(-total.value[listed], kind="stable")]
    rest, others = each.total[np.array([-2])], float((~selected & ~space.fixed).any())
    found = replace(
        found.with_ranges(first=first, total=total),
        active=order[selected[order]],
        rest=others * float(rest.value[0]),
        rest_interval=(others * float(rest.low[0]), others * float(rest.high[0])),
        interaction=float(np.clip(1 - each.first.value[:-2].sum(), 0, 1)),
    )
    if count.n_unforeseen:  # That way to fail may be most of the probability, and any factor's.
        unknown = {
            kind: Range.unknown(len(listed)).at(r.value)
            for kind, r in (("first", first), ("total", total))
        }
        return replace(found.with_ranges(**unknown), rest_interval=(0.0, others))
    if rough or found.risk is None:
        return found
    ranked = np.array([*dict.fromkeys(block_of[order].tolist())], dtype=np.intp)
    if twins is not None:
        ranked = ranked[np.argsort(~np.isin(ranked, twins.blocks), kind="stable")]
    counts, changes = changes_by_count(margin, ranked, twins, normal_quantile(options.conf_level))
    risk = replace(
        found.risk,
        order=np.concatenate([np.flatnonzero(block_of == block) for block in ranked]),
        counts=np.cumsum(np.bincount(block_of)[ranked])[counts - 1],
        changes=changes,
        histograms=_histograms(margin, count, space, found.active),
    )
    return replace(found, risk=risk)


def _histograms(
    margin: Margin, count: Count, space: InputSpace, active: Ints
) -> tuple[Histogram, ...]:
    weights: Floats = count.weights * np.nan_to_num(margin.hits)
    runs, found = np.flatnonzero(weights), []
    weights = weights[runs] / weights.sum()
    columns = space.columns_of(active[:_SHOWN])
    columns = columns[np.isin(columns, margin.columns)][:_SHOWN]
    for column, x in zip(columns.tolist(), margin.sample.values(columns, runs).T, strict=True):
        law = margin.sample.laws(column)
        if law.discrete and len(law.values) <= _BINS:
            nearest = np.abs(x[:, None] - law.values).argmin(axis=1)
            places, own, given = (
                law.values,
                law.weights,
                np.bincount(nearest, weights, len(law.values)),
            )
        else:
            ends = np.append(law.quantile(np.array([_TAIL, 1 - _TAIL])), x)
            places = np.linspace(ends.min(), ends.max(), _BINS + 1)
            own = np.diff(np.interp(places, law.values, law.ranks))
            given = np.histogram(x, places, weights=weights)[0]
        found.append(
            Histogram(
                int(space.factor_of[column]), column, places, own, np.asarray(given, dtype=float)
            )
        )
    return tuple(found)
