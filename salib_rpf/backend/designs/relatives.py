"""Which rows of a sample are related, from the values that they share and not from their order.

Inputs that are discrete, rounded or mostly 0 share values by chance. So each test here asks whether
rows share more than independent columns with these same values would.
"""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..core.arrays import Bools, Floats, Ints
from .draws import Stream

Links = tuple[Ints, Ints]  # pairs of rows

_DIGITS = 12  # of a column's range. Levels that were reached by different sums differ beyond them.
_FALSE_LINKS = 1e-3  # their expected share among the links of `Ties.variants`, at most
_COPIED_SHARES = (0.15, 0.5, 0.9)  # of its inputs, that a row may have from a relative
_SORTINGS = 12  # in which relatives may come to stand side by side
_NEARLY_ALL = 0.95  # Some rows may have been taken out, as failed runs are.
_MOST_LEVELS = 32  # of a grid for Morris' method, for which 4 to 10 are usual
_WALK_BY_CHANCE = 1e-6
_FEWER_LONE = 8  # times as many rows have no neighbour once the columns are shuffled apart
_CHANCE_TIES = 0.1  # expected in a whole sample, at most, among the values that count as copied
_COMMON = 0.2  # A value in a larger share of the rows is an input's usual one, and no copy.
_VALUES_AT_A_TIME = 2**20


class Ties:
    """Some varied columns of a sample, with each value as its rank among the distinct ones."""

    def __init__(self, values: Floats) -> None:
        self.n_rows, self.n_columns = values.shape
        self.levels: list[Floats] = []
        self.codes = np.empty(values.shape, dtype=np.int64, order="F")
        self.counts = np.empty(values.shape, dtype=np.int32, order="F")
        for j, column in enumerate(values.T):
            place = np.round((column / 2 - column.min() / 2) / np.ptp(column / 2), _DIGITS)
            _, first, codes, counts = np.unique(
                place, return_index=True, return_inverse=True, return_counts=True
            )
            self.levels.append(column[first])
            self.codes[:, j], self.counts[:, j] = codes, counts[codes]
        self.n_levels = np.array([len(levels) for levels in self.levels], dtype=np.intp)

    @cached_property
    def recurring(self) -> Bools:
        """The columns in which nearly every row shares its value with another."""
        return np.asarray((self.counts > 1).mean(axis=0) >= _NEARLY_ALL)

    def clusters(self, links: Iterable[Links]) -> Ints:
        return joined(self.n_rows, links)

    def sharing(self, column: int) -> Links:
        return alike(self.codes[:, column])

    def variants(self) -> Links:
        """Pairs of rows that share too many values, and too rare ones, for chance.

        If a row copies each value from another with probability ``q``, the likelihood ratio against
        independence is the product of ``1 - q + q / f`` over shared values of frequency ``f``, and
        of ``1 - q`` over the others. Its mean under independence is 1. So the ``k`` largest of
        ``M`` ratios are links if they exceed ``M / (k alpha)``: Benjamini and Hochberg's rule for
        e-values, which holds however the pairs depend on each other.
        """
        n, tied = self.n_rows, np.flatnonzero(self.n_levels < self.n_rows)
        codes = np.ascontiguousarray(self.codes[:, tied], dtype=np.int32)
        rarity = np.ascontiguousarray((n - 1) / np.maximum(self.counts[:, tied] - 1, 1), np.float32)
        gains = [(q, np.log1p(rarity * (q / (1 - q)))) for q in _COPIED_SHARES]
        pairs, scores, many = [], [], len(tied) > _SORTINGS
        for number in range(_SORTINGS):
            # Among few columns each comes last once, since a relative may differ in that alone.
            turn, shift = divmod(number, len(tied))
            order = self._sorted_by(np.roll(tied[shuffled(len(tied), turn + number * many)], shift))
            one, other = order[:-1], order[1:]
            shared = codes[one] == codes[other]
            logs = [
                (gain[one] * shared).sum(axis=1) + len(tied) * np.log1p(-q) for q, gain in gains
            ]
            score = np.max(logs, axis=0) - np.log(len(logs))
            pairs.append((np.minimum(one, other) * n + np.maximum(one, other))[score > 0])
            scores.append(score[score > 0])
        pair, first = np.unique(np.concatenate(pairs), return_index=True)
        score = np.concatenate(scores)[first]
        ranked = -np.sort(-score)
        needed = np.log(n * (n - 1) / (2 * _FALSE_LINKS * np.arange(1, len(ranked) + 1)))
        pair = pair[score >= ranked[ranked >= needed].min(initial=np.inf)]
        return pair // n, pair % n

    def _sorted_by(self, columns: Ints) -> Ints:
        """The rows in the order of as many of these columns as one integer holds."""
        key, room = np.zeros(self.n_rows, dtype=np.int64), 2**62
        for j in columns:
            if (room := room // int(self.n_levels[j])) == 0:
                break
            key = key * self.n_levels[j] + self.codes[:, j]
        return np.argsort(key, kind="stable")

    def families(self) -> Ints | None:
        """Clusters that keep their values to themselves, which shows relatives among few columns.

        Where two independent columns both repeat their values, those join most rows in one cluster.
        """
        finest = self.n_levels[self.recurring].max(initial=0)
        columns = np.flatnonzero(self.recurring & (2 * self.n_levels >= finest))
        if len(columns) < 2:
            return None
        cluster = self.clusters(map(self.sharing, columns.tolist()))
        return cluster if 3 * np.bincount(cluster).max() <= self.n_rows else None

    def repeats(self, same: Ints) -> Links:
        """Rows that are the ``same``, in values that no other row has."""
        own = self.counts == np.bincount(same)[same][:, None]
        fine = own[:, 2 * self.n_levels > self.n_rows].sum(axis=1) >= 2
        one, other = alike(same)
        return one[fine], other[fine]

    def walks(self) -> list[Links] | None:
        """The steps of Morris' trajectories, if the rows lie on such.

        Nearly every row is then one input's step from another, and most are from two. A step spans
        half the levels, which tells it from chance where the grid is crowded.
        """
        most = int(self.n_levels.max())
        if most > _MOST_LEVELS or self.n_columns < 3:
            return None
        mixed = np.column_stack([c[shuffled(self.n_rows, j)] for j, c in enumerate(self.codes.T)])
        for step in dict.fromkeys((1, max(most // 2, 1))):
            degrees, links = _steps(self.codes, step)
            crowded = np.log(2 * len(degrees)) > np.log(self.n_levels).sum()
            if crowded or np.mean(degrees > 0) < _NEARLY_ALL or np.mean(degrees > 1) < 0.4:
                continue
            chance = float(np.mean(_steps(mixed, step)[0] > 0))
            lone = np.mean(degrees == 0) + 1 / len(degrees)
            if 1 - chance > _FEWER_LONE * lone and chance ** len(degrees) < _WALK_BY_CHANCE:
                return links
        return None


def joined(n_rows: int, links: Iterable[Links]) -> Ints:
    """Each row's cluster."""
    rows = np.arange(n_rows)
    one, other = map(np.concatenate, zip((rows, rows), *links, strict=True))
    graph = sparse.coo_matrix((np.ones(len(one), dtype=bool), (one, other)))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], dtype=np.intp)


def with_copies(
    cluster: Ints, X: Floats, columns: Ints, continuous: Callable[[Ints], Bools], *, design: bool
) -> Ints:
    """The clusters, joined wherever rows share one value that has too many digits for chance.

    A study's run may keep only the one input that matters, among thousands. A column in which
    nearly all values recur holds levels, unless the rows are known to be a ``design`` of variants.
    """
    n, digits = len(X), np.ceil(np.log10(len(X) * X.size / _CHANCE_TIES))
    links = [alike(cluster)]
    for at in _in_chunks(columns, n):
        order = np.argsort(X[:, at].T, axis=1)
        x = np.take_along_axis(X[:, at].T, order, axis=1)
        tied = x[:, 1:] == x[:, :-1]
        if not tied.any():
            continue
        counts = _run_lengths(tied)
        drawn = design | ((counts > 1).mean(axis=1) < _NEARLY_ALL)
        tied &= (drawn & continuous(at))[:, None]
        column, place = np.nonzero(tied & (counts[:, 1:] <= _COMMON * n) & (x[:, 1:] != 0))
        values = np.abs(x[column, place])
        scaled = 10 ** (np.log10(values) % 1 + digits - 1)
        with np.errstate(over="ignore"):
            short = np.isclose(scaled, scaled.round(), rtol=1e-13) | (values.astype("f4") == values)
        one, other = order[column, place], order[column, place + 1]
        news = ~short & (cluster[one] != cluster[other])
        links.append((one[news], other[news]))
    found = joined(n, links)
    # Points on one lattice, as of an unscrambled Sobol' sequence, share values with most others.
    return cluster if 2 * np.bincount(found).max() > n else found


def shared_values(X: Floats, cluster: Ints) -> Ints:
    """For each row, how many of its values the others of its cluster have, in all."""
    rows = np.flatnonzero(np.bincount(cluster)[cluster] > 1)
    shared = np.zeros(len(X), dtype=np.intp)
    for at in _in_chunks(np.arange(X.shape[1]), len(rows)):
        x = X[rows[:, None], at].T
        order = np.lexsort((x, np.broadcast_to(cluster[rows], x.shape)))
        x, sorted_rows = np.take_along_axis(x, order, axis=1), rows[order]
        tied = (x[:, 1:] == x[:, :-1]) & (np.diff(cluster[sorted_rows]) == 0)
        others = _run_lengths(tied) - 1
        shared += np.bincount(sorted_rows.ravel(), others.ravel(), len(X)).astype(np.intp)
    return shared


def _in_chunks(columns: Ints, n_rows: int) -> list[Ints]:
    step = max(_VALUES_AT_A_TIME // max(n_rows, 1), 1)
    return [columns[start : start + step] for start in range(0, len(columns), step)]


def _run_lengths(tied: Bools) -> Ints:
    """How often each sorted value occurs in its row, given which ones equal the one before."""
    run = np.cumsum(np.pad(~tied, ((0, 0), (1, 0)), constant_values=True))
    return np.asarray(np.bincount(run)[run].reshape(len(tied), -1))


def _steps(codes: Ints, step: int) -> tuple[Ints, list[Links]]:
    """In how many columns each distinct row is a multiple of ``step`` from another; those pairs."""
    weights = (Stream(0).uniforms(np.arange(codes.shape[1])) * 2.0**52).astype(np.int64)
    whole = codes @ weights  # a hash of the row
    distinct = np.unique(whole, return_index=True)[1]
    degrees, links = np.zeros(len(distinct), dtype=np.intp), []
    for column, weight in zip(codes.T, weights, strict=True):
        without = whole - (column - column % step) * weight
        _, group, sizes = np.unique(without[distinct], return_inverse=True, return_counts=True)
        degrees += sizes[group] > 1
        links.append(alike(without))
    return degrees, links


def alike(keys: Ints) -> Links:
    """Each row, with the first one that has its key."""
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return np.arange(len(keys)), first[group]


def shuffled(count: int, number: int = 0) -> Ints:
    """A permutation that depends on these two numbers alone."""
    return np.argsort(Stream(0).child(number).uniforms(np.arange(count)), kind="stable")
