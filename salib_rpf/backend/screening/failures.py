"""Find the inputs that failed runs depend on."""

import numpy as np
from scipy import special

from ..core.arrays import Bools, Floats, Ints
from ..designs.runs import Layout, split_runs
from .evidence import stacks_of
from .selection import FALSE_ALARM, select


def causes_in_design(X: Floats, failed: Bools, layout: Layout, factor_of: Ints) -> Ints:
    """The factors on which failure depends; ``failed`` has shape ``(pairs, runs_per_pair)``."""
    if not failed.any():
        return np.empty(0, dtype=np.intp)
    if layout.complements:  # failure is one more output to decode
        odd = split_runs(failed.astype(np.float64))[0]
        return select(stacks_of(layout, odd), layout.varied).members
    from scipy.stats import rankdata

    base = X[:: layout.runs_per_pair]
    low, high = (rankdata(base, method, axis=0)[failed[:, 0]] for method in ("min", "max"))
    columns = uneven_columns((low - 1) / len(base), high / len(base), X.shape[1])
    return np.unique(factor_of[columns])


def uneven_columns(low: Floats, high: Floats, n_tests: int) -> Ints:
    """The columns in which independent failed runs are not uniform (Kolmogorov and Smirnov).

    ``low`` and ``high`` give, by run and column, the probability below the value and up to it.
    """
    n = len(low)
    if n == 0:
        return np.empty(0, dtype=np.intp)
    steps = np.arange(n + 1)[:, None] / n
    above = (np.sort(low, axis=0) - steps[:-1]).max(axis=0)
    below = (steps[1:] - np.sort(high, axis=0)).max(axis=0)
    return np.flatnonzero(np.maximum(above, below) > special.smirnovi(n, FALSE_ALARM / n_tests / 2))
