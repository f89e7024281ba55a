"""Splitting a distribution into independent blocks, and sampling a dependent one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import openturns as ot
from scipy.special import ndtr, ndtri

from salib_rpf.backend.core.arrays import Floats

from ._quantiles import class_name, quantiles

_PROBES = np.array([0.17, 0.31, 0.43, 0.62, 0.71, 0.84])  # Away from the tails and round fractions.
_STEP = 1e-3  # Well above the error of a numerical inversion.
_DENSITY_TOLERANCE = 0.02  # Well above the error of the differences; a broken law is far off.


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive inputs that are independent of all others.

    ``law`` is ``None`` for a single input. Otherwise it is the copula of ``marginals`` or, where
    those are ``None``, the block's whole distribution.
    """

    marginals: tuple[Any, ...]
    law: Any = None

    def distribution(self) -> Any:
        if self.law is None:
            return self.marginals[0]
        if self.marginals[0] is None:
            return self.law
        return ot.JointDistribution(list(self.marginals), self.law)

    def couple(self, u: Floats) -> Floats:
        """Points of ``law`` from independent uniforms: the inverse Rosenblatt transform."""
        if self._atoms is not None:
            support, cumulated = self._atoms
            return np.asarray(support[np.searchsorted(cumulated, u[:, 0] * cumulated[-1])])
        if self._cholesky is not None:
            # Not BLAS, whose rounding depends on how many rows it is given.
            return np.asarray(ndtr(np.einsum("ij,kj->ik", ndtri(u, order="C"), self._cholesky)))
        x = np.empty(u.shape)
        for k in range(u.shape[1]):
            x[:, k] = self.next_input(u[:, k], x[:, :k])
        return x

    def can_be_sampled(self) -> bool:
        """Whether `couple` is right; OpenTURNS' conditional quantiles can be wrong in silence.

        The transform is triangular, so the product of its diagonal slopes must undo the density.
        """
        if self._atoms is not None or self._cholesky is not None:
            return True
        if not self.law.isContinuous():
            return False
        size = len(self.marginals)
        u = np.column_stack([np.roll(_PROBES, k) for k in range(size)])
        try:
            x = self.couple(u)
            product = np.ravel(self.law.computePDF(ot.Sample(x)))
            for k in range(size):
                low, high = (self.next_input(u[:, k] + step, x[:, :k]) for step in (-_STEP, _STEP))
                product = product * (high - low) / (2 * _STEP)
        except (RuntimeError, TypeError):
            return False
        # One probe may straddle a jump of the density.
        return bool(np.isclose(product, 1.0, atol=_DENSITY_TOLERANCE).sum() >= len(u) - 1)

    def next_input(self, u: Floats, before: Floats) -> Floats:
        """Quantiles of the next input, given the values of those before it."""
        if before.shape[1] == 0:
            return quantiles(self.law.getMarginal(0), u)
        return np.asarray(self.law.computeConditionalQuantile(ot.Point(u), ot.Sample(before)))

    @cached_property
    def _cholesky(self) -> Floats | None:
        """A normal copula's factor; OpenTURNS would work it out again for every value."""
        if class_name(self.law) != "NormalCopula":
            return None
        return np.linalg.cholesky(np.array(self.law.getShapeMatrix(), dtype=np.float64))

    @cached_property
    def _atoms(self) -> tuple[Floats, Floats] | None:
        """A discrete law as a table, since its conditional quantiles can miss its support."""
        if not self.law.isDiscrete():
            return None
        support = self.law.getSupport()
        return np.array(support), np.cumsum(self.law.computePDF(support))


def split(distribution: Any) -> tuple[list[Block], bool]:
    """The independent blocks of an ``ot.Distribution``, and whether it declares them as such."""
    return list(_blocks(distribution)), _declares_blocks(distribution)


def _declares_blocks(distribution: Any) -> bool:
    if class_name(distribution) == "JointDistribution":
        distribution = distribution.getCopula()
    return class_name(distribution) in ("BlockIndependentCopula", "BlockIndependentDistribution")


def _blocks(distribution: Any) -> Iterator[Block]:
    kind, dimension = class_name(distribution), distribution.getDimension()
    concrete = distribution.getImplementation()
    if kind == "JointDistribution" and concrete.getCore().isCopula():
        # The collection, since each getMarginal takes time in proportion to the dimension.
        yield from _coupled(list(concrete.getDistributionCollection()), concrete.getCore())
    elif kind == "BlockIndependentDistribution":
        for part in concrete.getDistributionCollection():
            yield from _blocks(part)
    elif kind == "BlockIndependentCopula":
        yield from _coupled([ot.Distribution(ot.Uniform(0.0, 1.0))] * dimension, distribution)
    elif dimension == 1:
        yield Block((distribution,))
    elif distribution.hasIndependentCopula():
        yield from (Block((distribution.getMarginal(i),)) for i in range(dimension))
    elif kind in ("Normal", "Student"):
        # By way of the copula: in OpenTURNS 1.24 their conditional quantiles mishandle the scale.
        R = concrete.getR()
        copula = ot.NormalCopula(R) if kind == "Normal" else ot.StudentCopula(concrete.getNu(), R)
        marginals = tuple(distribution.getMarginal(i) for i in range(dimension))
        yield Block(marginals, ot.Distribution(copula))
    else:
        yield Block((None,) * dimension, distribution)


def _coupled(marginals: list[Any], copula: Any) -> Iterator[Block]:
    if class_name(copula) == "BlockIndependentCopula":
        start = 0
        for part in copula.getImplementation().getCopulaCollection():
            yield from _coupled(marginals[start : start + part.getDimension()], part)
            start += part.getDimension()
    elif len(marginals) == 1 or copula.hasIndependentCopula():
        yield from (Block((marginal,)) for marginal in marginals)
    else:
        yield Block(tuple(marginals), copula)
