"""First-order indices from the runs alone, which need no law of the inputs.

The output is regressed on an input's value, its normal score, the square of that, and cosines of
its rank. Bands of cosines are added while they stand out. The upper limit takes in one more.
"""

import numpy as np
from scipy import linalg, special

from ..core.arrays import Floats
from ..core.copulas import scores_of
from ..core.ranges import Range
from ..surrogates.protocol import mid_ranks

_BANDS = 2, 8, 32  # where each ends
_RUNS_PER_TERM = 8
_CLEAR = 3.0  # standard errors by which a band must stand out
_FAR = 5.0  # deviations, beyond which a value would be fitted by itself alone


def smooth_first(X: Floats, y: Floats, z: float) -> Range:
    """For each column of ``X``, with limits at ``z`` standard errors. Runs are independent."""
    y = (y - y.mean()) / y.std()
    ranks = mid_ranks(np.ascontiguousarray(X.T)).astype(np.float64)
    found = [_of_column(x, u, y, z) for x, u in zip(X.T, ranks, strict=True)]
    return Range(*np.clip(np.reshape(found, (-1, 3)).T, 0, 1))


def _of_column(x: Floats, ranks: Floats, y: Floats, z: float) -> tuple[float, float, float]:
    n = len(y)
    bands = [band for band in _BANDS if band * _RUNS_PER_TERM <= n] or [1]
    value = np.clip((x - x.mean()) / (x.std() + 1e-300), -_FAR, _FAR)
    waves = np.cos(np.pi * np.outer(np.arange(1, bands[-1] + 1), ranks))
    table = np.vstack([np.ones(n), value, scores := scores_of(ranks), scores**2, waves]).T
    fits = []
    for band in bands:
        span = linalg.orth(table[:, : 4 + band], 1e-7)
        fits.append((span @ (y @ span), span.shape[1] - 1))
    left = [float(np.sum((y - curve) ** 2)) / max(n - 1 - size, 1) for curve, size in fits]
    last = 0
    for k in range(1, len(fits)):
        added, gain = fits[k][1] - fits[last][1], np.sum((fits[k][0] - fits[last][0]) ** 2)
        if gain > left[k] * (added + _CLEAR * np.sqrt(2 * added) + _CLEAR**2 / 2):
            last = k

    def limits(k: int) -> tuple[float, float, float]:
        """The root of an index has about the same error whatever its size."""
        (curve, size), index = fits[k], max(1 - left[k] * (n - 1) / n, 0)
        terms = (y - curve) ** 2 - (1 - index) * y**2
        # A sample that lacks the tail of these terms also understates their spread.
        spread = terms.var() + np.max((terms - terms.mean()) ** 2) / n
        slope = max(spread / (index + size / n + 1e-300), 4 * (1 - index) ** 2) / n
        # What chance gives has a long tail, and the bands are chosen among a few.
        tail = special.fdtri(max(size, 1), n - 1 - size, 1 - special.ndtr(-z) / len(fits)) - 1
        centre, chance = index + z * z * slope / 2, (1 - index) * size * tail / n
        reach = np.sqrt(centre**2 - index**2 + chance**2)
        return centre - reach, index, centre + reach

    low, index, high = limits(last)
    return low, index, max(high, limits(min(last + 1, len(fits) - 1))[2])
