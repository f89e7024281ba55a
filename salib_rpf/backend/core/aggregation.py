"""Indices of several outputs taken together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .estimate import Estimate, PairIndices


def aggregate(estimates: Sequence[Estimate]) -> Estimate:
    """Weigh each output by its variance.

    Half-widths are averaged too, which holds however the outputs' errors are correlated.
    """
    if len(estimates) == 1:
        return estimates[0]
    weights = np.array([estimate.variance for estimate in estimates])
    weights = weights / weights.sum() if weights.any() else np.full(len(weights), 1 / len(weights))

    def mean(values: ArrayLike) -> Floats:
        return np.asarray(weights @ np.asarray(values))

    def field(name: str) -> Floats:
        return mean([getattr(estimate, name) for estimate in estimates])

    has_total = estimates[0].total is not None
    size = field("total" if has_total else "first")
    active = np.unique(np.concatenate([estimate.active for estimate in estimates]))
    low, high = field("rest_interval")
    return replace(
        estimates[0],
        first=field("first"),
        first_conf=field("first_conf"),
        total=size if has_total else None,
        total_conf=field("total_conf") if has_total else None,
        active=active[np.argsort(-size[active], kind="stable")],
        rest=float(field("rest")),
        rest_interval=(float(low), float(high)),
        interaction=float(field("interaction")),
        variance=sum(estimate.variance for estimate in estimates),
        n_failed=max(estimate.n_failed for estimate in estimates),
        pairs=PairIndices(),
        path=None,
        caveats=tuple(caveat for estimate in estimates for caveat in estimate.caveats),
    )
