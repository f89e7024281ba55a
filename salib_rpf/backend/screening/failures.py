"""Find the inputs that failed runs depend on."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..core.arrays import Bools, Floats, Ints
from ..designs.runs import Layout, split_runs
from .evidence import stacks_of
from .selection import FALSE_ALARM, select

_TESTED_VALUES = 2**20  # at a time


def causes_in_design(X: Floats, failed: Bools, layout: Layout, factor_of: Ints) -> Ints:
    """The factors on which failure depends; ``failed`` has shape ``(pairs, runs_per_pair)``."""
    if not failed.any():
        return np.empty(0, dtype=np.intp)
    if layout.complements:  # failure is one more output to decode
        odd = split_runs(failed.astype(np.float64))[0]
        return select(stacks_of(layout, odd), layout.varied).members
    return causes_in_sample(X[:: layout.runs_per_pair], failed[:, 0], factor_of)


def causes_in_sample(X: Floats, failed: Bools, factor_of: Ints) -> Ints:
    """The same for independent runs, by the ranks of those that failed."""
    if not failed.any():
        return np.empty(0, dtype=np.intp)
    from scipy.stats import rankdata

    low, high = (rankdata(X, method, axis=0)[failed] for method in ("min", "max"))
    return np.unique(factor_of[uneven_columns((low - 1) / len(X), high / len(X), X.shape[1])])


def causes_in_points(points: Callable[[Ints], Floats], n_failed: int, factor_of: Ints) -> Ints:
    """The same, where ``points(columns)`` gives the runs that failed in the unit cube."""
    found, step = [np.empty(0, dtype=np.intp)], _TESTED_VALUES // max(n_failed, 1)
    for start in range(0, len(factor_of) if n_failed else 0, step):
        u = points(np.arange(start, min(start + step, len(factor_of))))
        found.append(start + uneven_columns(u, u, len(factor_of)))
    return np.unique(factor_of[np.concatenate(found)])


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
