"""Upper limits on the total index of the inputs that one might fix."""

import numpy as np

from .arrays import Floats, Ints
from .estimate import Estimate


def limits_without(estimate: Estimate, order: Ints) -> Floats:
    """For ``j`` from 0 up, a limit on the total index of all factors but the first ``j`` of these.

    A set's total index is at most the sum of its parts', and lower than a larger set's by at least
    the first-order indices of the factors that it lacks.
    """
    active = estimate.active
    place = np.full(len(estimate.first), len(order))
    place[order] = np.arange(len(order))
    kept = place[active] < np.arange(len(order) + 1)[:, None]
    least = np.maximum(estimate.first - estimate.first_conf, 0)[active]
    limits = 1 - kept @ least
    if estimate.total is not None and estimate.total_conf is not None:
        most = (estimate.total + estimate.total_conf)[active]
        limits = np.minimum(limits, estimate.rest_interval[1] + ~kept @ most)
    if estimate.rest_limits is not None:
        leading = np.cumprod(kept, axis=1, dtype=bool)
        nested = estimate.rest_limits[leading.sum(axis=1)]
        limits = np.minimum(limits, nested - (kept & ~leading) @ least)
    limits[kept.all(axis=1)] = estimate.rest_interval[1]
    return np.asarray(np.clip(limits, estimate.rest_interval[1], 1))


def fewest_to_keep(estimate: Estimate, rest: float) -> tuple[Ints, float]:
    """The fewest leading factors that leave a total index of at most ``rest``, and its limit.

    If none do, these are all the selected factors, and the limit is above ``rest``.
    """
    limits = limits_without(estimate, estimate.active)
    count = min(int(np.count_nonzero(np.minimum.accumulate(limits) > rest)), len(limits) - 1)
    return estimate.active[:count], float(limits[count])
