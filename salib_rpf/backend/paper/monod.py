"""Monod's pick-freeze estimator of the closed index of each subset."""

import numpy as np

from ..core.arrays import Floats


def monod_terms(base: Floats, frozen: Floats) -> Floats:
    """Values, one for each pair and subset, whose mean over the pairs is Monod's estimate.

    With ``m`` the mean of both samples, the estimate is the mean of ``(Y - m)(Y^F - m)`` over the
    mean of ``((Y - m)**2 + (Y^F - m)**2) / 2``. A pair's value is that ratio plus the pair's
    first-order influence on it, so their spread gives its error. It is NaN where a run failed.

    Parameters
    ----------
    base
        ``Y``, of shape ``(pairs,)``.
    frozen
        ``Y^F``, of shape ``(pairs, subsets)``.
    """
    both = base[:, None] + frozen
    mean = mean_over_pairs(both) / 2
    a, b = base[:, None] - mean, frozen - mean
    product, square = a * b, (a**2 + b**2) / 2
    variance = np.maximum(mean_over_pairs(square), 1e-300)
    index = mean_over_pairs(product) / variance
    terms: Floats = index + (product - index * square) / variance
    return terms


def mean_over_pairs(values: Floats) -> Floats:
    """The mean along the first axis of what did not fail; 0 where all did."""
    mean: Floats = np.nansum(values, axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), 1)
    return mean
