"""Find the inputs that failed runs depend on."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..core.arrays import Bools, Floats, Ints
from ..designs.draws import Stream
from ..designs.runs import Layout, split_runs
from .evidence import stacks_of
from .selection import FALSE_ALARM, select

_TESTED_VALUES = 2**20  # at a time
_TESTED_ALONE = 256  # runs of a study: enough to show any dependence that could bias an index
_TESTED_JOINTLY = 2048  # runs
_PAIRED_COLUMNS = 256
_NEIGHBOUR_COLUMNS = 8  # in more dimensions, a run's nearest neighbour is not near
# The tests of joint causes are repeated in every round, and a false alarm costs a study its budget.
_JOINT_ALARM = 1e-5

_NONE = np.empty(0, dtype=np.intp)


def causes_in_design(
    X: Floats, failed: Bools, layout: Layout, factor_of: Ints, leading: Ints
) -> Ints:
    """The factors on which failure depends; ``failed`` has shape ``(pairs, runs_per_pair)``.

    Joint causes are sought first among the ``leading`` factors, where they would bias an index.
    """
    if not failed.any():
        return _NONE
    if not layout.complements:
        return causes_in_sample(X[:: layout.runs_per_pair], failed[:, 0], factor_of, leading)
    odd = split_runs(failed.astype(np.float64))[0]  # failure is one more output to decode
    alone = select(stacks_of(layout, odd), layout.varied).members
    # A subset's row and its complement's share no value, so they are independent.
    rows = np.arange(len(X)).reshape(failed.shape)[:, 1:3].ravel()
    jointly = _joint_causes(
        lambda at, runs: X[rows[runs, None], at], failed.ravel()[rows], factor_of, leading, alone
    )
    return np.concatenate([alone, np.setdiff1d(jointly, alone)])


def causes_in_sample(X: Floats, failed: Bools, factor_of: Ints, leading: Ints) -> Ints:
    """The same for independent runs, by their ranks."""
    if not len(rare := _rarer(failed)):
        return _NONE
    from scipy.stats import rankdata

    low, high = (rankdata(X, method, axis=0)[rare] for method in ("min", "max"))
    alone = factor_of[uneven_columns((low - 1) / len(X), high / len(X), X.shape[1])]
    jointly = _joint_causes(
        lambda at, runs: X[runs[:, None], at], failed, factor_of, leading, alone
    )
    return np.union1d(alone, jointly)


def causes_in_points(
    points: Callable[[Ints, Ints], Floats], failed: Bools, factor_of: Ints, leading: Ints
) -> Ints:
    """The same, where ``points(columns, runs)`` gives runs in the unit cube."""
    if not len(rare := _rarer(failed)[-_TESTED_ALONE:]):
        return _NONE
    found, step = [], _TESTED_VALUES // len(rare)
    for start in range(0, len(factor_of), step):
        u = points(np.arange(start, min(start + step, len(factor_of))), rare)
        found.append(start + uneven_columns(u, u, len(factor_of)))
    alone = factor_of[np.concatenate(found)]
    return np.union1d(alone, _joint_causes(points, failed, factor_of, leading, alone))


def _rarer(failed: Bools) -> Ints:
    """The runs that failed or, if most did, the others: a majority looks like the whole."""
    return np.flatnonzero(failed if 2 * failed.sum() <= len(failed) else ~failed)


def _joint_causes(
    values: Callable[[Ints, Ints], Floats],
    failed: Bools,
    factor_of: Ints,
    leading: Ints,
    alone: Ints,
) -> Ints:
    """Factors that decide failure together, though each may look innocent by itself."""
    from scipy.stats import rankdata

    rare = _rarer(failed)[-_TESTED_JOINTLY // 2 :]
    if not len(rare):
        return _NONE
    usual = np.flatnonzero(failed != failed[rare[0]])[len(rare) - _TESTED_JOINTLY :]
    runs = np.union1d(rare, usual)
    first = np.concatenate([alone, leading])[:_PAIRED_COLUMNS]
    suspects = [np.flatnonzero(factor_of == factor) for factor in first]
    order = np.concatenate([*suspects, np.arange(min(len(factor_of), _PAIRED_COLUMNS))])
    columns = np.array(list(dict.fromkeys(order.tolist()))[:_PAIRED_COLUMNS])
    ranks = (rankdata(values(columns, runs), axis=0) - 0.5) / len(runs)
    signal = failed[runs] - failed[runs].mean()
    found = _paired_columns(ranks, signal)
    if not len(found) and not len(alone):
        n_suspects = sum(map(len, suspects))
        for count in sorted({min(n, _NEIGHBOUR_COLUMNS) for n in (n_suspects, len(columns))} - {0}):
            if len(found := _clustering_columns(ranks[:, :count], signal)):
                break
    return np.unique(factor_of[columns[found]])


def _paired_columns(ranks: Floats, signal: Floats) -> Ints:
    """Columns whose ranks, or their squares, have a product that goes with ``signal``."""
    centred = ranks - 0.5
    terms = np.hstack([centred, centred**2 - (centred**2).mean(axis=0)])
    weighted = terms * signal[:, None]
    sums, squares = terms.T @ weighted, (terms**2).T @ weighted**2
    strong = sums**2 > special.ndtri(_JOINT_ALARM / sums.size) ** 2 * squares + 1e-12
    one, other = (at % ranks.shape[1] for at in np.nonzero(strong))
    return np.unique(one[one != other])


def _clustering_columns(ranks: Floats, signal: Floats) -> Ints:
    """The fewest columns in which ``signal`` is most alike between nearest neighbours, if it is."""
    from scipy.spatial import KDTree

    n = len(signal)
    # Ties are broken at random, lest runs that failed in one stretch of time become neighbours.
    points = ranks + Stream(0).uniforms(np.arange(ranks.size)).reshape(ranks.shape) / (2 * n)

    def score(columns: list[int]) -> float:
        nearest = KDTree(points[:, columns]).query(points[:, columns], k=2)[1][:, 1]
        one, other = np.unique(np.sort([np.arange(n), nearest], axis=0), axis=1)
        products = signal[one] * signal[other]
        return float(products.sum() / np.sqrt(max(products @ products, n * signal.var() ** 2 / 2)))

    kept = list(range(ranks.shape[1]))
    best = score(kept)
    if best < -special.ndtri(_JOINT_ALARM):
        return _NONE
    for column in reversed(kept.copy()):
        fewer = [k for k in kept if k != column]
        if fewer and (without := score(fewer)) >= best:
            kept, best = fewer, without
    return np.array(kept)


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
