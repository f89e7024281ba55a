"""Indices of several outputs taken together."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from .arrays import Floats, Ints
from .estimate import KINDS, Dependence, Estimate, Forecast, Noise, PairIndices, significant_pairs
from .fixing import limits_without
from .ranges import Range


def variance_weights(estimates: Sequence[Estimate]) -> Floats:
    """Each output's share of the summed variance."""
    weights = np.nan_to_num([estimate.variance for estimate in estimates])
    weights = weights / weights.max() if weights.any() else np.ones(len(weights))
    return np.asarray(weights / weights.sum())


def aggregate(estimates: Sequence[Estimate], weights: Floats | None = None) -> Estimate:
    """Weigh each output by its variance, unless other ``weights`` that add up to 1 are given.

    Limits are averaged too, which holds however the outputs' errors are correlated. To that comes
    the error of the weights, wherever an output's index differs from the mean.
    """
    if len(estimates) == 1:
        return estimates[0]
    shares = variance_weights(estimates) if weights is None else weights
    weighed = [(w, estimate) for w, estimate in zip(shares, estimates, strict=True) if w > 0]
    w, counted = np.array([w for w, _ in weighed]), [estimate for _, estimate in weighed]
    doubts = w * [estimate.variance_error for estimate in counted]

    def mean(parts: Sequence[Range]) -> Range:
        """One output at a time, since a table of them all may not fit in memory."""
        low, value, high, doubt = np.zeros((4, len(parts[0].value)))
        for share, part in zip(w, parts, strict=True):
            low += share * part.low
            value += share * part.value
            high += share * part.high
        for share, part in zip(doubts, parts, strict=True):
            doubt += share * np.abs(part.value - value)
        return Range(np.clip(low - doubt, 0, 1), np.minimum(value, 1), np.clip(high + doubt, 0, 1))

    kinds = [kind for kind in KINDS if all(getattr(e, kind) is not None for e in counted)]
    ranges = {kind: mean([estimate.range(kind) for estimate in counted]) for kind in kinds}
    dependence = _dependence(counted, w)
    if "total" in ranges and dependence is None:
        first, total = ranges["first"], ranges["total"]
        ranges["first"] = replace(first, high=np.minimum(first.high, total.high)).at(first.value)
        ranges["total"] = replace(total, low=np.maximum(first.low, total.low)).at(total.value)
    size = ranges.get("total" if dependence is None else "shapley", ranges["first"]).value
    active = np.unique(np.concatenate([estimate.active for estimate in counted]))
    active = active[np.argsort(-size[active], kind="stable")]
    rest = mean([_rest_without(estimate, active) for estimate in counted])
    limits = (limits_without(estimate, active) for estimate in counted)
    unexplained = np.array([estimate.unexplained for estimate in counted], dtype=float)
    surrogates = {estimate.surrogate for estimate in counted}
    lacking: dict[str, Any] = {
        kind + end: None for kind in KINDS if kind not in kinds for end in ("", "_conf", "_limits")
    }
    whole = replace(counted[0], **lacking).with_ranges(**ranges)
    return replace(
        whole,
        active=active,
        rest=float(rest.value[0]),
        rest_interval=(float(rest.low[0]), float(rest.high[0])),
        rest_limits=None if dependence else mean([Range(x, x, x) for x in limits]).high,
        dependence=dependence,
        interaction=float(w @ [estimate.interaction for estimate in counted]),
        variance=sum(estimate.variance for estimate in estimates),
        variance_error=float(doubts.sum()),
        n_failed=max(estimate.n_failed for estimate in estimates),
        pairs=_pairs(counted, w, whole.total_conf),
        path=None,
        effects=None,
        model=None,
        caveats=tuple(caveat for estimate in estimates for caveat in estimate.caveats),
        surrogate=surrogates.pop() if len(surrogates) == 1 else "several",
        unexplained=None if np.isnan(unexplained).any() else float(w @ unexplained),
        budget=_budget(counted, w),
        forecast=_forecast(counted, w),
        noise=_noise(counted, w),
        mean=_mean(estimates, weights),
    )


def _mean(estimates: Sequence[Estimate], weights: Floats | None) -> Estimate | None:
    if not any(estimate.mean for estimate in estimates):
        return None
    if weights is not None:
        weights = weights * [e.mean.variance / e.variance if e.mean else 1 for e in estimates]
        weights = weights / weights.sum()
    return replace(aggregate([e.mean or e for e in estimates], weights), noise=None)


def _noise(estimates: Sequence[Estimate], w: Floats) -> Noise | None:
    each = [estimate.noise for estimate in estimates if estimate.noise]
    if len(each) < len(estimates):
        return None
    if removed := any(noise.removed for noise in each):  # The weights are those of the means.
        w = w / [max(1 - noise.share, 1e-9) for noise in each]
    share, low, high = np.average([astuple(noise)[:3] for noise in each], 0, w).tolist()
    drivers = tuple(dict.fromkeys(k for i in np.argsort(-w).tolist() for k in each[i].drivers))
    return Noise(share, low, high, all(noise.measured for noise in each), drivers, removed)


def _dependence(estimates: Sequence[Estimate], w: Floats) -> Dependence | None:
    """An output that could not be analysed has none."""
    weighed = [(share, e.dependence) for share, e in zip(w, estimates, strict=True) if e.dependence]
    if not weighed:
        return None
    laws = {each.law for _, each in weighed}
    costs = np.minimum(np.sum([share * each.costs for share, each in weighed], axis=0), 1)
    return replace(weighed[0][1], law="unfit" if "unfit" in laws else laws.pop(), costs=costs)


def _rest_without(estimate: Estimate, active: Ints) -> Range:
    """An output's rest, less the factors that only other outputs select.

    These take at most their total indices with them.
    """
    others = np.setdiff1d(active, estimate.active)
    if estimate.dependence is not None:  # Fewer factors have a smaller total index, and no more.
        return Range(*np.array([[0], [estimate.rest], [estimate.rest_interval[1]]]))
    own = estimate.first if estimate.shapley is None else estimate.shapley
    most = np.ones(len(own)) if estimate.total is None else estimate.range("total").high
    low, high = estimate.rest_interval
    ends = [low - most[others].sum(), estimate.rest - own[others].sum(), high]
    return Range(*np.maximum(ends, 0)[:, None])


def _budget(estimates: Sequence[Estimate], w: Floats) -> dict[str, float] | None:
    whole: dict[str, float] = {}
    for share, estimate in zip(w.tolist(), estimates, strict=True):
        if estimate.budget is None:
            return None
        for source, width in estimate.budget.items():
            whole[source] = whole.get(source, 0.0) + share * width
    return whole


def _forecast(estimates: Sequence[Estimate], w: Floats) -> Forecast | None:
    """The weighted medians: a mean of widths passes a mark about when half of them have."""
    each = [astuple(e.forecast) for e in estimates if e.forecast is not None]
    if len(each) < len(estimates):
        return None
    medians = []
    for runs in np.transpose(each):
        order = np.argsort(runs)
        medians.append(float(runs[order[np.searchsorted(np.cumsum(w[order]), 0.5, "right")]]))
    return Forecast(*medians)


def _pairs(estimates: Sequence[Estimate], w: Floats, total_conf: Floats | None) -> PairIndices:
    """An output that does not list a pair has it within either factor's half-width of 0."""
    listed = [estimate.pairs for estimate in estimates]
    if total_conf is None or not any(len(pairs.index) for pairs in listed):
        return PairIndices()
    factors, which = np.unique(
        np.concatenate([pairs.factors for pairs in listed]), axis=0, return_inverse=True
    )
    parts = np.concatenate([share * pairs.index for share, pairs in zip(w, listed, strict=True)])
    index = np.asarray(np.bincount(which.ravel(), parts), dtype=np.float64)
    return significant_pairs(factors, index, total_conf[factors].min(axis=1))
