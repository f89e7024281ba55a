"""A dependent block as couplings, in which any input can be redrawn given any others.

OpenTURNS conditions each input only on those before it. Other orders come from its marginal laws,
or for two inputs from a table of the density, which is far quicker.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import openturns as ot
from scipy import ndimage

from salib_rpf.backend.core.arrays import Floats, Ints
from salib_rpf.backend.core.copulas import Copula, NormalCopula, StudentCopula, ranks_of, scores_of
from salib_rpf.backend.core.couplings import Coupling
from salib_rpf.backend.core.limits import MAX_BLOCK
from salib_rpf.backend.core.space import linked_sets, members_of

from ._dependence import Block
from ._quantiles import class_name, quantiles

_REACH, _CELLS = 5.2, 400
_EDGES = np.linspace(-_REACH, _REACH, _CELLS + 1)
_GRID = (_EDGES[1:] + _EDGES[:-1]) / 2
_TABLE_ERROR = 0.005  # the most probability that a table may misplace
_MOST_INPUTS = 8  # in a block of another kind; the time grows with their square


def marginals_of(block: Block) -> list[Any]:
    if block.marginals[0] is not None:
        return list(block.marginals)
    return [block.law.getMarginal(i) for i in range(len(block.marginals))]


def couplings_of(block: Block, start: int) -> list[Coupling]:
    """Its first input is the column ``start``. A ``ValueError`` says why it cannot be split."""
    kind, size = class_name(block.law), len(block.marginals)
    if kind == "NormalCopula":
        matrix = np.array(block.law.getShapeMatrix(), dtype=np.float64)
        found = members_of(linked_sets(size, *np.nonzero(np.triu(matrix, 1))))
        _require_at_most(MAX_BLOCK, max(map(len, found), default=0))
        return [Coupling(start + at, NormalCopula(matrix).marginal(at)) for at in found]
    copula: Copula
    if kind == "StudentCopula":
        _require_at_most(MAX_BLOCK, size)
        concrete = block.law.getImplementation()
        copula = StudentCopula(NormalCopula(np.array(concrete.getR())), concrete.getNu())
    else:
        _require_at_most(_MOST_INPUTS, size)
        if not block.law.isContinuous():
            raise ValueError("its joint law is discrete, and so has no one copula")
        copula = _checked(HostCopula(block.law))
    return [Coupling(start + np.arange(size), copula)]


def _require_at_most(limit: int, size: int) -> None:
    if size > limit:
        raise ValueError(f"it links {size:,} inputs, and the limit for its kind is {limit:,}")


def _checked(copula: "HostCopula") -> "HostCopula":
    size = copula.law.getDimension()
    if size == 2 and copula.table is not None:
        return copula
    for shift in range(size):
        law = copula.law.getMarginal(np.roll(np.arange(size)[::-1], shift).tolist())
        # OpenTURNS' last resort takes a hundredth of a second for each value.
        if class_name(law) == "MarginalDistribution" or not _block(law).can_be_sampled():
            raise ValueError("OpenTURNS has no sound conditional quantiles for it in other orders")
    return copula


def _block(law: Any) -> Block:
    return Block((None,) * law.getDimension(), law)


@dataclass(frozen=True, eq=False)
class HostCopula:
    """That of a continuous law of OpenTURNS."""

    effort: ClassVar[float] = 1000

    law: Any
    _made: dict[bytes, Copula] = field(default_factory=dict)

    def marginal(self, places: Ints) -> Copula:
        if self.law.getDimension() == 2 and self.table is not None:
            return self.table.marginal(places)
        if (key := places.tobytes()) not in self._made:
            self._made[key] = HostCopula(self.law.getMarginal(places.tolist()))
        return self._made[key]

    def extend(self, known: Floats, noise: Floats) -> Floats:
        x, block = self._values(known), _block(self.law)
        for u in ranks_of(noise).T:
            x = np.column_stack([x, block.next_input(u, x)])
        at = range(known.shape[1], x.shape[1])
        if not self.law.isCopula():
            for k in at:
                x[:, k] = np.ravel(self._marginals[k].computeCDF(ot.Sample(x[:, [k]])))
        return scores_of(x[:, at])

    def log_density(self, scores: Floats) -> Floats:
        return self._log_density(self._values(scores))

    def _log_density(self, x: Floats) -> Floats:
        density = np.ravel(self.law.computePDF(ot.Sample(x)))
        for k, law in enumerate(() if self.law.isCopula() else self._marginals):
            density = density / np.maximum(np.ravel(law.computePDF(ot.Sample(x[:, [k]]))), 1e-300)
        return np.asarray(np.log(np.clip(np.nan_to_num(density), 1e-300, 1e300)))

    def _values(self, scores: Floats) -> Floats:
        x = ranks_of(scores)
        for k in range(0 if self.law.isCopula() else x.shape[1]):
            x[:, k] = quantiles(self._marginals[k], x[:, k])
        return x

    @cached_property
    def _marginals(self) -> list[Any]:
        return marginals_of(_block(self.law))

    @cached_property
    def table(self) -> "TabulatedPair | None":
        """Of a law of two inputs, unless its density is too sharp to give back its marginals."""
        one, other = self._values(np.column_stack([_GRID, _GRID])).T
        points = np.column_stack([np.repeat(one, _CELLS), np.tile(other, _CELLS)])
        logs, chances = self._log_density(points).reshape(_CELLS, -1), np.diff(ranks_of(_EDGES))
        sums = np.array([np.exp(logs) @ chances, chances @ np.exp(logs)])
        if (np.abs(sums - 1) @ chances).max() > _TABLE_ERROR:
            return None
        return TabulatedPair(logs, (_conditional(logs), _conditional(logs.T)))


def _conditional(logs: Floats) -> Floats:
    """The second score, by the first and by its noise."""
    masses = np.exp(logs - logs.max(axis=1, keepdims=True)) * np.diff(ranks_of(_EDGES))
    below = np.cumsum(np.pad(masses, ((0, 0), (1, 0))), axis=1)
    return np.array([np.interp(_GRID, row, _EDGES) for row in scores_of(below / below[:, -1:])])


@dataclass(frozen=True, eq=False)
class TabulatedPair:
    """On a grid of scores: the density's logarithm, and each input's score given the other."""

    effort: ClassVar[float] = 15

    logs: Floats
    conditionals: tuple[Floats, Floats]

    def marginal(self, places: Ints) -> Copula:
        if len(places) < 2:
            return NormalCopula(np.eye(len(places)))
        return self if places[0] == 0 else TabulatedPair(self.logs.T, self.conditionals[::-1])

    def extend(self, known: Floats, noise: Floats) -> Floats:
        scores = np.hstack([known, noise])
        scores[:, 1] = _looked_up(self.conditionals[0], scores)
        return scores[:, known.shape[1] :]

    def log_density(self, scores: Floats) -> Floats:
        return _looked_up(self.logs, scores)


def _looked_up(table: Floats, scores: Floats) -> Floats:
    places = (scores.T - _GRID[0]) / (_GRID[1] - _GRID[0])
    return np.asarray(ndimage.map_coordinates(table, places, order=1, mode="nearest"))
