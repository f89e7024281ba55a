"""Select factors by a trend of the output's ranks in their own.

An inert input is independent of the output and of all other inputs. So its products with whatever
the known inputs leave of the output are as likely to be negative as positive. That test holds for
any model, and loses nothing to heavy tails or to a surrogate that fits badly.
"""

import numpy as np
from scipy import special, stats

from ..core.arrays import Bools, Floats, Ints
from ..designs.runs import Runs, base_points, split_runs
from ..designs.signs import signs_of
from .evidence import scan
from .selection import Selection

_FALSE_ALARM = 0.001  # below that of the other tests, since this one is close to exact
_CANDIDATES, _MOST_PAIRS = 200, 256  # of a design; these limit the time and the memory
_LEAST_SIZE = 0.3  # of the mean residual: no pair's is taken to be smaller, or it would rule
_SPENT = 1e-9  # a sum of squared ranks that is left by rounding alone


def trends_in_sample(X: Floats, y: Floats, known: Bools, n_tests: int) -> Bools:
    """The ``known`` columns and those with a trend. The rows of ``X`` are independent."""
    x, y = (ranks - ranks.mean(axis=0) for ranks in (_ranks(X), _ranks(y)))
    return _stepwise(x[None], y[None], np.zeros(1, dtype=np.intp), known, n_tests)


def trends_in_design(runs: Runs, selection: Selection, n_tests: int) -> Ints:
    """The selection's members, and then the factors with a trend.

    The test of the signs lets a factor act differently in every pair. This one asks that it act
    the way that its values go, and so needs far less evidence.
    """
    layout, members = runs.layout, selection.members
    open_ = np.setdiff1d(np.flatnonzero(layout.varied & (runs.column_of >= 0)), members)
    if len(open_) == 0 or layout.n_pairs > _MOST_PAIRS:
        return members
    if len(open_) > _CANDIDATES:
        evidence = scan(selection.fits, layout.n_factors)[0][open_]
        open_ = open_[np.argsort(-evidence, kind="stable")[:_CANDIDATES]]
    at_a, at_b = np.split(_ranks(base_points(runs, runs.column_of[open_])), 2)
    steps = np.hstack([np.ones((layout.n_pairs, len(members))), at_a - at_b])
    factors, ran = np.append(members, open_), np.isfinite(runs.values)
    y = np.full(ran.shape, np.nan)
    y[ran] = _ranks(runs.values[ran])
    odd = split_runs(y)[0]
    x = signs_of(layout.packed, factors)[layout.block_of] * steps[:, None]
    x[np.isnan(odd)] = 0
    known = np.arange(len(factors)) < len(members)
    return factors[_stepwise(x, np.nan_to_num(odd), layout.block_of, known, n_tests)]


def _ranks(values: Floats) -> Floats:
    return np.asarray(stats.rankdata(values, axis=0) / len(values))


def _stepwise(x: Floats, y: Floats, block_of: Ints, known: Bools, n_tests: int) -> Bools:
    """Take each column that is found out of ``y``, pair by pair, and test the others again.

    ``x`` has the shape ``(pairs, rows, columns)``; a plain sample is a single pair. The pairs of a
    block share their signs, so only the sums over a block are independent.
    """
    starts = np.flatnonzero(np.diff(block_of, prepend=-1))
    found, left, n = np.zeros_like(known), np.dstack([x, y]), len(starts) * x.shape[1]
    needed = special.stdtrit(n - 1, _FALSE_ALARM / 2 / n_tests) ** 2
    new = np.flatnonzero(known)
    while True:
        for column in new.tolist():
            q = left[:, :, column, None]
            length = (q * q).sum(axis=1, keepdims=True)
            left = left - q * (q.transpose(0, 2, 1) @ left) / np.where(
                length > _SPENT, length, np.inf
            )
        found[new] = True
        size = np.linalg.norm(left[:, :, -1:], axis=1, keepdims=True)
        if found.all() or size.max() ** 2 < _SPENT:
            return found
        terms = np.add.reduceat(x * (left[:, :, -1:] / (size + _LEAST_SIZE * size.mean())), starts)
        share = ~found * terms.sum(axis=(0, 1)) ** 2 / ((terms**2).sum(axis=(0, 1)) + _SPENT) / n
        if share.max() <= needed / (needed + n - 1):
            return found
        new = share.argmax(keepdims=True)
