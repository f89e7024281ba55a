"""Fit normal copulas to a sample of the inputs, and check them against it.

A whole matrix of correlations would be mostly noise: among 200 inputs and 500 rows, the others
would seem to explain 40% of each. So pairs that pass a test link the inputs into blocks, and within
a block each input is regressed on the few earlier ones that it needs.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..core.arrays import Bools, Floats, Ints
from ..core.copulas import NormalCopula, scores_of
from ..core.space import InputSpace, linked_sets, members_of
from ..fit.threads import one_thread
from ..screening.conformity import dependent_columns
from ..surrogates.protocol import mid_ranks
from .law import Block, JointLaw, Rows

_FALSE_ALARM = 1e-3  # the chance that a normal copula fails each kind of check
_TESTED_ROWS = 4000
_PAIRED_COLUMNS = 2000  # among more, faint links are sought only from the blocks
_LEAST_NOISE = 1e-8  # of an input given those before it, so that copies still have a copula
_MISFIT = 0.02  # a bend that explains less of an input's own part changes no index notably
_NEAREST = 4  # partners, on whose bends and products an input is tested
_TIED = 0.1  # of the rows: with so many on one value, ranks do not show the scores


@one_thread
def law_of(space: InputSpace) -> JointLaw:
    """That of a problem. Only an ensemble needs a fit."""
    blocks = [Block(each.columns, each.copula) for each in space.couplings if each.copula]
    for each in space.couplings:
        if each.rows is not None:
            fitted, rows = fit_rows(each.columns, each.rows)
            return JointLaw(space, [*blocks, *fitted], rows)
    return JointLaw(space, blocks, None)


def fit_rows(columns: Ints, X: Floats, *known: Ints) -> tuple[list[Block], Rows]:
    """``X`` has these columns, between which some links may be ``known``."""
    scores = scores_of(mid_ranks(np.ascontiguousarray(X.T)).astype(np.float64))
    tested = _tested_rows(X)
    z = _standardized(scores[:, tested])
    links = np.vstack([dependent_columns(X[tested]), _correlated(z), *known])
    noise, blocks, unfit = z.copy(), [], np.zeros(len(columns), dtype=bool)
    for at in (members := members_of(linked_sets(len(columns), *links.T))):
        correlation, noise[at] = _sparse_fit(_standardized(scores[at]), z[at])
        blocks.append(Block(columns[at], NormalCopula(correlation)))
        tied = any(np.unique(x, return_counts=True)[1].max() > _TIED * len(X) for x in X.T[at])
        unfit[at] = tied or _bends(z[at], blocks[-1].precision, len(columns))
    unfit |= _still_linked(noise, members)
    for at in members:
        unfit[at] = unfit[at].any()
    return blocks, Rows(columns, scores, unfit, _threshold(*z.shape) ** 2)


def _tested_rows(X: Floats) -> Ints:
    """Each row once, since a Markov chain repeats those at which it stays."""
    rows = np.sort(np.unique(X[:, :64], axis=0, return_index=True)[1])
    rows = rows if 4 * len(rows) > min(len(X), _TESTED_ROWS) else np.arange(len(X))  # on levels
    return np.asarray(rows[:: (len(rows) - 1) // _TESTED_ROWS + 1])


def _standardized(z: Floats) -> Floats:
    centred = z - z.mean(axis=-1, keepdims=True)
    return np.asarray(centred / np.maximum(centred.std(axis=-1, keepdims=True), 1e-12))


def _threshold(n_columns: int, n_rows: int) -> float:
    """The correlation that no pair of independent columns is likely to reach."""
    t = -special.stdtrit(n_rows - 2, _FALSE_ALARM / n_columns**2)
    return float(t / np.sqrt(n_rows - 2 + t * t))


def _correlated(z: Floats) -> Ints:
    """Scores show a normal copula a little sooner than ranks do. Ties could mislead them."""
    z = z[: _PAIRED_COLUMNS * (len(z) <= _PAIRED_COLUMNS)]
    smooth = np.abs(np.mean(z**4, axis=1) - 3) < 1
    found = np.abs(z @ z.T) > z.shape[1] * _threshold(max(len(z), 1), z.shape[1])
    return np.argwhere(np.triu(found & smooth & smooth[:, None], 1))


def _sparse_fit(z: Floats, tested: Floats) -> tuple[Floats, Floats]:
    """The correlation matrix, and each input's own noise in the ``tested`` rows.

    The inputs enter as in Prim's tree, so that a chain or a tree needs one parent for each.
    """
    (size, n), sample = z.shape, z @ z.T / z.shape[1]
    price = 0.0 if 50 * size <= tested.shape[1] else 2 * np.log(size) + 2
    price *= n / min(n, 10 * _TESTED_ROWS)
    fitted, noise, order, nearest = np.eye(size), tested.copy(), [0], np.abs(sample[0])
    while len(order) < size:
        nearest[order[-1]] = -np.inf
        new = int(np.argmax(nearest))
        parents = _parents(sample, new, order, price / n, n // 10)
        slopes = np.linalg.lstsq(sample[np.ix_(parents, parents)], sample[parents, new], 1e-10)[0]
        own = max(1 - slopes @ sample[parents, new], _LEAST_NOISE)
        fitted[new, order] = fitted[order, new] = slopes @ fitted[parents][:, order]
        fitted[new, new] = slopes @ fitted[parents, new] + own
        noise[new] -= slopes @ tested[parents]
        order.append(new)
        nearest = np.where(np.isinf(nearest), nearest, np.maximum(nearest, np.abs(sample[new])))
    sizes = np.sqrt(np.diag(fitted))
    return fitted / np.outer(sizes, sizes), _standardized(noise)


def _parents(sample: Floats, new: int, earlier: Sequence[int], least: float, most: int) -> Ints:
    """Forward selection, while a parent explains at ``least`` that share of what is left."""
    at = np.array([*earlier, new])
    cross, left, steps = sample[new, at].copy(), np.ones(len(at)), np.empty((0, len(at)))
    chosen: list[int] = []
    while len(chosen) < most and cross[-1] > _LEAST_NOISE:
        gains = np.where(left > _LEAST_NOISE, cross**2 / np.maximum(left, _LEAST_NOISE), 0)[:-1]
        if gains[best := int(gains.argmax())] <= max(least * cross[-1], 1e-12):
            break
        step = (sample[at[best], at] - steps[:, best] @ steps) / np.sqrt(left[best])
        cross, left, steps = cross - step * step[-1], left - step**2, np.vstack([steps, step])
        chosen.append(int(at[best]))
    return np.array(chosen, dtype=np.intp)


def _bends(z: Floats, precision: Floats, n_columns: int) -> bool:
    """Whether any input's mean or spread, given the others, is not as a normal copula has it."""
    n, sizes = z.shape[1], np.sqrt(np.diag(precision))
    needed = -special.ndtri(_FALSE_ALARM / (2 * n_columns * _NEAREST * (_NEAREST + 3)))
    for k, own in enumerate(_standardized(precision @ z)):
        if sizes[k] ** -2 < _MISFIT**2:  # a copy, whose own part is rounding
            continue
        ties = np.abs(precision[k]) / sizes
        ties[k] = -1
        near = z[np.argsort(-ties, kind="stable")[: min(_NEAREST, len(z) - 1)]]
        near = np.clip(np.vstack([near, _standardized(z[k] - own / sizes[k])]), -2.5, 2.5)
        one, other = np.triu_indices(len(near))
        bends, spread = _standardized(near[one] * near[other]), _standardized(np.abs(own))
        terms = np.vstack([bends * own, bends[one == other] * spread, near * spread])
        means = terms.mean(axis=1)
        if ((means**2 > _MISFIT) & (n * means**2 > needed**2 * np.mean(terms**2, axis=1))).any():
            return True
    return False


def _still_linked(noise: Floats, members: Sequence[Ints]) -> Bools:
    """The inputs whose own noise follows the others' after all, if only faintly each."""
    (count, n), found = noise.shape, np.zeros(len(noise), dtype=bool)
    at = np.arange(count) if count <= _PAIRED_COLUMNS else np.concatenate([[], *members])
    at = at.astype(np.intp)
    squares = (noise[at] @ noise.T / n) ** 2
    squares[np.arange(len(at)), at] = 0
    sums, freedom = (n - 1) * squares.sum(axis=1), max(count - 1, 1)
    clear = special.chdtrc(freedom, sums) < _FALSE_ALARM / count
    found[at] = clear & (sums - freedom > n * _threshold(count, n) ** 2)
    return found
