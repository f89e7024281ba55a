"""Runs as the estimation core sees them, whether from a design, a study or the user."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats, Ints, Singles
from ..core.copulas import drawn, ranks_of, scores_of
from ..core.couplings import Coupled
from ..core.space import InputSpace
from ..designs.draws import Stream
from ..surrogates.laws import NODES, Law, empirical_law, law_of
from ..surrogates.protocol import SCANNED
from ..surrogates.whitening import Kinship
from .levels import rare_levels, unmet_columns
from .moves import Moves

_CHUNK_VALUES = 2**18  # scanned at a time, to stay in the cache
_KEPT_VALUES = 12_000_000  # runs times inputs up to which a scan keeps its table
_JOINT_DRAWS = 2048  # from which a dependent column's own law is taken
_SLOW_DRAW = 100  # A slower copula repeats its draws. They only guide a study and its pictures.


class Laws:
    """The inputs' laws, from a space that can draw them. Each is tabulated when first needed."""

    def __init__(self, space: InputSpace) -> None:
        self.space = space
        self._of_column: dict[int, Law] = {}
        self._of_table: dict[bytes, Law] = {}

    def __call__(self, column: int) -> Law:
        if column not in self._of_column:
            self._of_column[column] = self.tabulate(column)
        return self._of_column[column]

    def tabulate(self, column: int) -> Law:
        factor = int(self.space.factor_of[column])
        if self.space.dependent[factor] and self.space.coupled is None:
            place = np.flatnonzero(self.space.columns_of(np.array([factor])) == column)[0]
            return empirical_law(self.jointly(factor, Stream(0), _JOINT_DRAWS)[:, place])

        def quantile(u: Floats) -> Floats:
            return self.space.marginals(u[:, None].copy(), np.array([column]))[:, 0]

        with np.errstate(all="ignore"):  # many columns share one law
            key = quantile(NODES[::20]).tobytes()
        if key not in self._of_table or self._of_table[key].discrete:
            self._of_table[key] = law_of(quantile)
        return self._of_table[key]

    @cached_property
    def levels(self) -> dict[int, Floats]:
        return rare_levels(self.space)

    def jointly(self, factor: int, stream: Stream, count: int) -> Floats:
        """Random values of all the columns of a dependent factor."""
        columns = self.space.columns_of(np.array([factor]))
        u = stream.uniforms(np.arange(count * len(columns))).reshape(count, -1)
        return self.space.transform(u, columns)

    def draw(self, columns: Ints, u: Floats, stream: Stream) -> Floats:
        """These columns at the uniforms ``u``; dependent ones are drawn from ``stream``."""
        if self.space.coupled is not None:
            return self._coupled(columns, u, self.space.coupled)
        X = np.empty(u.shape, order="F")
        factors = self.space.factor_of[columns]
        together = self.space.dependent[factors]
        for k in np.flatnonzero(~together):
            X[:, k] = self(int(columns[k])).quantile(u[:, k])
        for factor in np.unique(factors[together]).tolist():
            places = np.searchsorted(
                self.space.columns_of(np.array([factor])), columns[factors == factor]
            )
            X[:, factors == factor] = self.jointly(factor, stream.child(factor), len(u))[:, places]
        return X

    def _coupled(self, columns: Ints, u: Floats, coupled: Coupled) -> Floats:
        """Their partners need not be drawn, so the points stay quasi-random."""
        X, u, numbers = np.empty(u.shape, order="F"), u.copy(), coupled.coupling_of[columns]
        by_rank = np.ones(len(columns), dtype=bool)
        for number in np.setdiff1d(numbers, [-1]).tolist():
            coupling, at = coupled.couplings[number], np.flatnonzero(numbers == number)
            places = np.searchsorted(coupling.columns, columns[at])
            if coupling.copula is None:
                X[:, at], by_rank[at] = coupling.picked(u[:, at[0]])[:, places], False
            elif len(at) > 1:
                copula = coupling.copula.marginal(places)
                some = u[: None if copula.effort < _SLOW_DRAW else _JOINT_DRAWS // 2, at]
                u[:, at] = np.resize(ranks_of(drawn(copula, scores_of(some))), (len(u), len(at)))
        for k in np.flatnonzero(by_rank):
            X[:, k] = self(int(columns[k])).quantile(u[:, k])
        return X


@dataclass(frozen=True, eq=False)
class Strays:
    """Some ``runs`` beyond the inputs' ranges, and ``laws`` that are wide enough for them."""

    runs: Ints
    laws: Laws


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """The inputs of some runs.

    Attributes
    ----------
    values
        ``values(columns, runs)`` is that part of ``X``.
    cluster
        Each run's cluster, numbered from 0. Different clusters are independent.
    fair
        The base runs, which are draws from the inputs' law.
    opposite
        For each of those, a run of its cluster that shares no input with it; or ``None``.
    moves
        A study's pick-freeze runs.
    aimed
        A study's runs in search of an event. They help to choose among the fits.
    planned
        Whether a study made the rows, from the uniforms that ``space.transform`` takes.
    scan
        ``scan(pulls)`` takes rows of weights on the runs, each of length 1, and gives for each
        row and column about the largest squared product with a simple function of that column.
    vast
        Whether a scan is so costly that it must be sparing.
    interim
        Whether more runs are to come, so that a quicker fit will do.
    """

    laws: Laws
    varied: Bools
    values: Callable[[Ints, Ints], Floats]
    cluster: Ints
    kinship: Kinship
    fair: Ints
    opposite: Ints | None = None
    moves: Sequence[Moves] = ()
    aimed: Ints = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    planned: bool = False
    scan: Callable[[Singles], Singles]
    vast: bool = False
    interim: bool = False
    strays: Strays | None = None

    @property
    def space(self) -> InputSpace:
        return self.laws.space

    @cached_property
    def unmet(self) -> Ints:
        """The factors with a declared level that no run has met."""
        if not (levels := self.laws.levels):
            return np.empty(0, dtype=np.intp)
        columns = unmet_columns(levels, lambda at: self.values(at, np.arange(len(self.cluster))))
        return np.unique(self.space.factor_of[columns])

    @cached_property
    def drawn(self) -> Ints:
        """Every run that is a draw from the inputs' law. Any other only trains the surrogate."""
        ends = [each.end for each in self.moves if each.subsets.fair]
        return np.concatenate([self.fair, *ends, *[self.opposite] * (self.opposite is not None)])


class Scanner:
    """`Sample.scan` over some ``runs``; ``functions(columns, count)`` tabulates a slice of them."""

    def __init__(
        self, runs: Ints, n_columns: int, functions: Callable[[slice, int], Singles]
    ) -> None:
        self._runs, self._n_columns, self._functions = runs, n_columns, functions
        self.vast = len(runs) * n_columns > _KEPT_VALUES

    def __call__(self, pulls: Singles) -> Singles:
        pulls = np.ascontiguousarray(pulls[:, self._runs])
        tables = self._tables(2) if self.vast else self._kept
        return np.concatenate([largest_square(table @ pulls.T) for table in tables]).T

    @cached_property
    def _kept(self) -> list[Singles]:
        return list(self._tables(SCANNED))

    def _tables(self, count: int) -> Iterator[Singles]:
        step = max(_CHUNK_VALUES // max(len(self._runs), 1), 1)
        for start in range(0, self._n_columns, step):
            yield self._functions(slice(start, start + step), count)


def largest_square(products: Singles) -> Singles:
    """Over the functions, along the first axis; higher degrees are less likely, so count less."""
    squares = products * products
    squares[1:] -= 4
    return np.asarray(squares.max(axis=0))
