"""Check that a sample which the user brings is an independent one of the stated inputs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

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
_CELLS = 8  # along each of two columns
_COMPARED = 250  # columns of a coupling at a time
_RANKED = 1.25  # allows for the error of the ranks themselves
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


@dataclass(frozen=True, eq=False)
class Faults:
    """How the independent ``rows`` of a sample differ from what was stated.

    The columns ``strays`` are off their laws. Each row of ``pairs`` has two columns that depend on
    each other and were not said to, the clearest first. The stated dependence of the columns
    ``miscoupled`` is not theirs. The pairs of a ``net`` go together only by its construction.
    """

    rows: Ints
    strays: Ints
    pairs: Ints
    miscoupled: Ints
    net: bool


def faults_of(X: Floats, space: InputSpace, *, laws_known: bool = True) -> Faults:
    rows = structure_of(X, space if laws_known else None).independent_rows
    X, none = X[rows[:_MOST_RUNS]], np.empty(0, dtype=np.intp)
    pairs = dependent_columns(X, _stated_blocks(space))
    miscoupled = [_off_their_coupling(X, space, each.columns) for each in space.couplings]
    strays = _off_their_laws(X, space) if laws_known else none
    chequered = [_is_chequered(X[:, pair]) for pair in pairs[: 4 * _CELLS]]
    net = 2 * sum(chequered) > len(chequered)
    return Faults(rows, strays, pairs, np.concatenate([none, *miscoupled]), net)


def links_among(X: Floats, space: InputSpace, columns: Ints) -> Ints:
    """As `Faults.pairs`, among a few columns of independent rows, where weaker links can show."""
    if not 2 <= len(columns) <= space.n_columns // 2:
        return np.empty((0, 2), dtype=np.intp)
    X = X[:_MOST_RUNS, columns]
    pairs = dependent_columns(X, _stated_blocks(space)[columns])
    return columns[pairs[[not _is_chequered(X[:, pair]) for pair in pairs]]]


def _stated_blocks(space: InputSpace) -> Ints:
    """A label for each column, which it shares with those that it is said to depend on."""
    if space.coupled is None:
        stated = np.where(space.dependent[space.factor_of], space.factor_of, -1)
    else:
        stated = space.coupled.coupling_of
    return np.where(stated < 0, -1 - np.arange(len(stated)), stated)


def _is_chequered(pair: Floats) -> bool:
    """Two columns of a short Sobol' sequence share digits. They then fill some cells evenly."""
    one, other = (mid_ranks(np.ascontiguousarray(pair.T)) * _CELLS).astype(np.intp)
    counts = np.bincount(one * _CELLS + other, minlength=_CELLS**2)
    full = counts[counts > np.sort(counts)[-_CELLS] / 3]
    even = full.sum() > 0.85 * len(pair) and full.var() < 0.3 * full.mean()
    return bool(even and 2 * _CELLS <= len(full) <= 0.55 * _CELLS**2)


def pair_names(pairs: Ints, names: Sequence[str]) -> list[str]:
    return [f"{names[i]} and {names[j]}" for i, j in dict.fromkeys(map(tuple, pairs.tolist()))]


def _off_their_coupling(X: Floats, space: InputSpace, columns: Ints) -> Ints:
    """Columns whose ranks, or their squares, go together otherwise than in draws from the law."""
    n, count = len(X), min(10 * len(X), 2 * _MOST_RUNS)
    u = Stream(0).uniforms(np.arange(count * len(columns))).reshape(count, -1)
    draws, found = space.transform(u, columns), np.zeros(len(columns), dtype=bool)
    needed = -special.ndtri(_FALSE_ALARM / (8 * space.n_columns * min(len(columns), _COMPARED)))
    for at in (slice(k, k + _COMPARED) for k in range(0, len(columns), _COMPARED)):
        seen, law = (_rank_functions(x[:, at]) for x in (X[:, columns], draws))
        mean, sample = law @ law.T / count, seen @ seen.T / n
        variance = np.zeros(())  # that of a correlation, by the delta method
        for table, products in ((law, mean), (seen, sample)):
            cubes, squares = table**3 @ table.T / table.shape[1], table**2
            fourths = squares @ squares.T / table.shape[1]
            both = np.add.outer(np.diag(fourths), np.diag(fourths)) + 2 * fourths
            spread = fourths - products * (cubes + cubes.T) + products**2 * both / 4
            variance = np.maximum(variance, spread)
        margin = _RANKED * needed * np.sqrt(variance * (1 / n + 1 / count)) + 1 / n
        found[at] = (np.abs(sample - mean) > margin).any(axis=1).reshape(2, -1).any(axis=0)
    return columns[found]


def _rank_functions(X: Floats) -> Floats:
    ranks = mid_ranks(np.ascontiguousarray(X.T))
    return scanned_functions(ranks, 2).reshape(-1, len(X)).astype(np.float64)


def _off_their_laws(X: Floats, space: InputSpace) -> Ints:
    """Columns with too many values below or above one of their law's quantiles, or outside it."""
    n, levels = (
        len(X),
        np.concatenate([[_OUTSIDE], (np.arange(_LEVELS) + 0.5) / _LEVELS, [1 - _OUTSIDE]]),
    )
    joint = space.dependent & (space.coupled is None)
    alone = np.flatnonzero(~joint[space.factor_of])
    chance, found = _FALSE_ALARM / (2 * _LEVELS * space.n_columns), []
    step = max(_TESTED_VALUES // n, 1)
    for columns in (alone[start : start + step] for start in range(0, len(alone), step)):
        with np.errstate(all="ignore"):
            quantiles = space.marginals(np.tile(levels[:, None], len(columns)), columns)
        found.append(columns[_strays(X[:, columns], quantiles, levels, chance)])
    for factor in np.flatnonzero(joint):  # their marginal quantiles, from many draws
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


def dependent_columns(X: Floats, labels: Ints | None = None) -> Ints:
    """Pairs of columns with different ``labels`` whose ranks, or their squares, go together.

    Among very many columns, only those near each other are compared.
    """
    n, p = X.shape
    labels = np.arange(p) if labels is None else labels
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
        for k in np.flatnonzero(labels[i] != labels[j])[: 20 * width]:
            # Rare levels of two inputs can meet by chance, and give a large correlation.
            terms = table[one[k]] * table[other[k]]
            if abs(terms.sum()) > 0.6 * -special.ndtri(level) * np.sqrt(terms @ terms):
                found.append((-abs(float(terms.mean())), min(i[k], j[k]), max(i[k], j[k])))
    return np.array([pair for _, *pair in sorted(found)], dtype=np.intp).reshape(-1, 2)
