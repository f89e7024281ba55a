"""Check that a sample which the user brings is an independent one of the stated inputs."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..core import caveats
from ..core.arrays import Floats, Ints
from ..core.space import InputSpace
from ..designs.draws import Stream
from ..designs.structure import structure_of
from ..surrogates.protocol import mid_ranks, scanned_functions

_FALSE_ALARM = 1e-3  # the chance that a sound sample draws a doubt from one of the two tests
_TESTED_VALUES = 2**20  # at a time
_LEVELS = 31  # of probability, at which a column is compared with its law
_OUTSIDE = 1e-12  # the chance of a tail in which no value should lie
_PRINTED = 1e-4  # relative rounding that a value may have met in a text file
_PAIRED_PRODUCTS = 2 * 10**10  # runs times pairs of columns, which take about a second
_MOST_RUNS = 4000  # enough to show any fault that could bias an index


def refuse_missing(X: Floats) -> None:
    for test, what in ((np.isnan, "NaN"), (np.isinf, "infinity")):
        if len(rows := np.flatnonzero(test(X).any(axis=1))):
            raise ValueError(f"X has {what} in {len(rows)} rows, first in row {rows[0]}.") from None


def clusters_of(X: Floats, space: InputSpace | None = None) -> Ints:
    """Number the runs alike that repeat or vary each other, in whatever order they stand.

    A design's runs do, and a fit must not be judged on the relatives of its own runs.
    """
    return structure_of(X, space).cluster


def doubts_about(
    X: Floats, space: InputSpace, names: Sequence[str], *, laws_known: bool = True
) -> caveats.Caveats:
    """``names`` has an entry for each factor."""
    rows = X[structure_of(X, space if laws_known else None).independent_rows[:_MOST_RUNS]]
    strays = np.unique(space.factor_of[_off_their_laws(rows, space)]) if laws_known else ()
    pairs = space.factor_of[_dependent_columns(rows, space.factor_of)].tolist()
    named = [f"{names[i]} and {names[j]}" for i, j in dict.fromkeys(map(tuple, pairs))]
    return caveats.dependent_inputs(named) + caveats.other_laws([names[k] for k in strays])


def _off_their_laws(X: Floats, space: InputSpace) -> Ints:
    """Columns with too many values below or above one of their law's quantiles, or outside it."""
    n, levels = (
        len(X),
        np.concatenate([[_OUTSIDE], (np.arange(_LEVELS) + 0.5) / _LEVELS, [1 - _OUTSIDE]]),
    )
    alone = np.flatnonzero(~space.dependent[space.factor_of])
    chance, found = _FALSE_ALARM / (2 * _LEVELS * space.n_columns), []
    step = max(_TESTED_VALUES // n, 1)
    for columns in (alone[start : start + step] for start in range(0, len(alone), step)):
        with np.errstate(all="ignore"):
            quantiles = space.transform(np.tile(levels[:, None], len(columns)), columns)
        found.append(columns[_strays(X[:, columns], quantiles, levels, chance)])
    for factor in np.flatnonzero(space.dependent):  # their marginal quantiles, from many draws
        columns = space.columns_of(np.array([factor]))
        u = Stream(0).uniforms(np.arange(20 * n * len(columns))).reshape(-1, len(columns))
        quantiles = np.quantile(space.transform(u, columns), levels, axis=0, method="inverted_cdf")
        quantiles[0], quantiles[-1] = -np.inf, np.inf
        found.append(columns[_strays(X[:, columns], quantiles, levels, chance)])
    return np.concatenate([alone[:0], *found])


def _strays(X: Floats, quantiles: Floats, levels: Floats, chance: float) -> Ints:
    n, off = len(X), np.zeros(X.shape[1], dtype=bool)
    spread = quantiles[-2] - quantiles[1]
    for level, quantile in zip(levels, quantiles, strict=True):
        slack = (
            _PRINTED * np.minimum(np.abs(quantile), np.where(spread > 0, 50 * spread, np.inf))
            + _PRINTED * spread
        )
        below, above = (quantile - slack > X).sum(axis=0), (quantile + slack < X).sum(axis=0)
        off |= (special.bdtrc(below - 1, n, level) < chance) | (
            special.bdtrc(above - 1, n, 1 - level) < chance
        )
    return np.flatnonzero(off)


def _dependent_columns(X: Floats, factor_of: Ints) -> Ints:
    """Pairs of columns of different factors whose ranks, or their squares, go together.

    Among very many columns, only those near each other are compared.
    """
    n, p = X.shape
    width = int(np.clip(_PAIRED_PRODUCTS // (4 * n * p), 64, 2000))
    level = _FALSE_ALARM / (4 * p * min(p, 2 * width))
    found: list[tuple[float, int, int]] = []
    for start in range(0, max(p - width, 1), width):
        at = slice(start, start + 2 * width)
        ranks = mid_ranks(np.ascontiguousarray(X[:, at].T))
        table = scanned_functions(ranks, 2).reshape(-1, n)
        products = table @ table.T / n
        t = -special.stdtrit(max(n - 2, 1), level)
        one, other = np.nonzero(np.triu(np.abs(products) > t / np.sqrt(n - 2 + t * t), 1))
        i, j = start + one % len(ranks), start + other % len(ranks)
        for k in np.flatnonzero(factor_of[i] != factor_of[j])[: 20 * width]:
            # Rare levels of two inputs can meet by chance, and give a large correlation.
            terms = table[one[k]] * table[other[k]]
            if abs(terms.sum()) > 0.6 * -special.ndtri(level) * np.sqrt(terms @ terms):
                found.append((-abs(float(terms.mean())), min(i[k], j[k]), max(i[k], j[k])))
    return np.array([pair for _, *pair in sorted(found)], dtype=np.intp).reshape(-1, 2)
