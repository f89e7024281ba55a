"""Where the inputs were studied, and which rows lie elsewhere."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from ..core.seeds import Seeds
from ..core.space import InputSpace
from ..sample.sample import Sample

# The chance of a far tail, where a study has hardly a run. For a normal law it begins at 3.7.
TAIL = 1e-4
_CHANCES = np.array([1e-10, 1e-6, TAIL, 0.5])
_BOUNDED = 0.02  # an end is a bound if the first two lie so much closer than the last three
_FALSE_ALARM = 1e-3  # for each input, on rows that are drawn from its law
# Where the runs alone show the law, the margins are multiples of the width of their outer tenth.
_TAIL_MARGIN, _LIMIT_MARGIN = 1, 3
_ROUNDING = 1e-12
_DECILE_RUNS = 500


@dataclass(frozen=True, eq=False)
class Domain:
    """The ranges of all columns, stored once for each stretch of columns that ``starts``.

    ``edges`` has four rising rows: the lower limit, the two values at which the far tails begin,
    and the upper limit. ``labels`` lists, for a column of words, those that 0, 1, ... stand for.
    """

    n_columns: int
    starts: Ints
    edges: Floats
    labels: dict[int, tuple[str, ...]]

    def __post_init__(self) -> None:
        if self.edges.shape != (4, len(self.starts)) or self.starts[0] != 0:
            raise ValueError("its ranges are not whole")

    @classmethod
    def of(cls, edges: Floats, labels: Mapping[int, tuple[str, ...]] | None = None) -> "Domain":
        starts = np.flatnonzero(np.append(True, (edges[:, 1:] != edges[:, :-1]).any(axis=0)))
        return cls(edges.shape[1], starts, edges[:, starts], dict(labels or {}))

    def of_columns(self, columns: Ints) -> Floats:
        return self.edges[:, np.searchsorted(self.starts, columns, side="right") - 1]


class RangeWatch:
    """Counts, over all rows that it is shown, the values that lie outside a domain.

    Any value beyond a limit counts, since an input that did not matter within its range may do so
    there. The far tails count only for the columns ``read``, and only if they hold more rows than
    a sample of the law would put there.
    """

    def __init__(self, domain: Domain, read: Ints) -> None:
        self.edges, self._read = domain.of_columns(np.arange(domain.n_columns)), read
        self.n_rows = 0
        self._beyond = np.zeros(domain.n_columns, dtype=np.intp)
        self._in_tails = np.zeros(len(read), dtype=np.intp)

    def see(self, X: Floats) -> None:
        self.n_rows += len(X)
        self._beyond += ((self.edges[0] > X) | (self.edges[3] < X)).sum(axis=0)
        x, (low, high) = X[:, self._read], self.edges[1:3, self._read]
        self._in_tails += ((x < low) | (x > high)).sum(axis=0)

    def strays(self) -> Ints:
        """For each column, the number of rows outside."""
        counts, tails = self._beyond.copy(), self._in_tails
        if tails.any():
            odd = special.bdtrc(tails - 1, self.n_rows, 2 * TAIL) < _FALSE_ALARM
            counts[self._read[odd]] = tails[odd]
        return counts


def domain_of(
    laws: InputSpace | None, X: Floats, seeds: Seeds, labels: Mapping[int, tuple[str, ...]]
) -> Domain:
    """That of a table of runs: by the ``laws`` that it follows, if they are known."""
    edges = _edges_of_runs(X) if laws is None else _edges_of_laws(laws, lambda at: X[:, at])
    return _domain(edges, seeds, labels)


def _domain(edges: Floats, seeds: Seeds, labels: Mapping[int, tuple[str, ...]]) -> Domain:
    edges[:, seeds.columns] = np.array([[-1], [-1], [1], [1]]) * np.inf
    return Domain.of(edges, labels)


def domain_of_sample(sample: Sample) -> Domain:
    runs = sample.fair[: 10 * _DECILE_RUNS]
    return _domain(
        _edges_of_laws(sample.space, lambda at: sample.values(at, runs)), sample.space.seeds, {}
    )


def _edges_of_laws(space: InputSpace, values: Callable[[Ints], Floats]) -> Floats:
    """`Domain.edges` from stated laws. ``values(columns)`` gives runs, for dependent columns."""
    together = space.dependent[space.factor_of]
    edges, alone = np.empty((4, space.n_columns)), np.flatnonzero(~together)
    if together.any():
        edges[:, together] = _edges_of_runs(values(np.flatnonzero(together)))
    for chances, rows, side in ((_CHANCES, [0, 1], -1), (1 - _CHANCES, [3, 2], 1)):
        with np.errstate(all="ignore"):
            u = np.repeat(chances[:, None], len(alone), axis=1)
            end, far, tail, middle = space.transform(u, alone if together.any() else None)
            limit = end + (end - far) + side * _ROUNDING * np.abs(end)
            bounded = np.abs(end - far) <= _BOUNDED * np.abs(far - middle)
        pair = np.array([limit, np.where(bounded, limit, tail)])
        edges[np.array(rows)[:, None], alone] = np.where(np.isnan(pair), side * np.inf, pair)
    return edges


def _edges_of_runs(X: Floats) -> Floats:
    """`Domain.edges` from the runs alone. A new draw of their law may lie a little beyond them."""
    some = X[:: len(X) // _DECILE_RUNS + 1]
    low, high = X.min(axis=0), X.max(axis=0)
    step = max(2**20 // len(some), 1)  # a quantile copies what it sorts
    deciles = np.hstack(
        [np.quantile(some[:, k : k + step], [0.1, 0.9], axis=0) for k in range(0, len(low), step)]
    )
    below, above = (
        np.abs(end - decile) + _ROUNDING * np.abs(end)
        for end, decile in zip((low, high), deciles, strict=True)
    )
    margins = np.array([[_LIMIT_MARGIN], [_TAIL_MARGIN]])
    return np.vstack([low - margins * below, high + margins[::-1] * above])
