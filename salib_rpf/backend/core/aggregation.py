"""Indices of several outputs taken together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .arrays import Floats
from .estimate import Estimate, PairIndices, significant_pairs
from .fixing import limits_without

_INDICES = ("first", "total", "shapley")


def variance_weights(estimates: Sequence[Estimate]) -> Floats:
    """Each output's share of the summed variance."""
    weights = np.nan_to_num([estimate.variance for estimate in estimates])
    weights = weights / weights.max() if weights.any() else np.ones(len(weights))
    return np.asarray(weights / weights.sum())


def aggregate(estimates: Sequence[Estimate], weights: Floats | None = None) -> Estimate:
    """Weigh each output by its variance, unless other ``weights`` that add up to 1 are given.

    Half-widths are averaged too, which holds however the outputs' errors are correlated. To that
    comes the error of the weights, wherever an output's index differs from the mean.
    """
    if len(estimates) == 1:
        return estimates[0]
    shares = variance_weights(estimates) if weights is None else weights
    weighed = [(w, estimate) for w, estimate in zip(shares, estimates, strict=True) if w > 0]
    w, counted = np.array([w for w, _ in weighed]), [estimate for _, estimate in weighed]
    doubts = w * [estimate.variance_error for estimate in counted]

    def field(name: str) -> Floats:
        return np.array([getattr(estimate, name) for estimate in counted], dtype=float)

    def mean_and_doubt(values: Floats) -> tuple[Floats, Floats]:
        mean = w @ values
        return mean, doubts @ np.abs(values - mean)

    arrays: dict[str, Floats | None] = {}
    for name in _INDICES:
        arrays[name] = arrays[f"{name}_conf"] = None
        if all(getattr(estimate, name) is not None for estimate in counted):
            arrays[name], doubt = mean_and_doubt(field(name))
            arrays[f"{name}_conf"] = np.minimum(w @ field(f"{name}_conf") + doubt, 1)
    size = w @ field("first" if arrays["total"] is None else "total")
    active = np.unique(np.concatenate([estimate.active for estimate in counted]))
    active = active[np.argsort(-size[active], kind="stable")]
    rest, doubt = mean_and_doubt(field("rest"))
    low, high = np.clip(w @ field("rest_interval") + [-doubt, doubt], 0, 1)
    limits = np.add(*mean_and_doubt(np.array([limits_without(e, active) for e in counted])))
    unexplained = field("unexplained")
    surrogates = {estimate.surrogate for estimate in counted}
    return replace(
        counted[0],
        **arrays,  # type: ignore[arg-type]
        first_limits=None,
        total_limits=None,
        shapley_limits=None,
        active=active,
        rest=float(rest),
        rest_interval=(float(low), float(high)),
        rest_limits=np.minimum(limits, 1),
        interaction=float(w @ field("interaction")),
        variance=sum(estimate.variance for estimate in estimates),
        variance_error=float(doubts.sum()),
        n_failed=max(estimate.n_failed for estimate in estimates),
        pairs=_pairs(counted, w, arrays["total_conf"]),
        path=None,
        effects=None,
        model=None,
        caveats=tuple(caveat for estimate in estimates for caveat in estimate.caveats),
        surrogate=surrogates.pop() if len(surrogates) == 1 else "several",
        unexplained=None if np.isnan(unexplained).any() else float(w @ unexplained),
    )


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
