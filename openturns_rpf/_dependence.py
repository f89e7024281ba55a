"""Splitting a distribution into independent blocks, and sampling a dependent one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import openturns as ot

from salib_rpf.backend.arrays import Floats

from ._marginals import class_name, quantiles

# Numerical inversion is far more accurate than this; a broken one is far less.
_INVERSION_TOLERANCE = 1e-3
_PROBES = np.array([0.21, 0.43, 0.62, 0.84])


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
            return np.take(support, np.searchsorted(cumulated, u[:, 0] * cumulated[-1]), axis=0)
        x = np.empty(u.shape)
        x[:, 0] = quantiles(self.law.getMarginal(0), u[:, 0])
        for k in range(1, u.shape[1]):
            x[:, k] = self.law.computeConditionalQuantile(ot.Point(u[:, k]), ot.Sample(x[:, :k]))
        return x

    def can_be_sampled(self) -> bool:
        """Whether `couple` is right. For singular laws OpenTURNS returns wrong values silently."""
        if self._atoms is not None:
            return True
        if not self.law.isContinuous():
            return False
        u = np.column_stack([np.roll(_PROBES, k) for k in range(len(self.marginals))])
        try:
            x = self.couple(u)
            back = [
                self.law.computeConditionalCDF(ot.Point(x[:, k]), ot.Sample(x[:, :k]))
                for k in range(1, u.shape[1])
            ]
        except (RuntimeError, TypeError):
            return False
        return bool(np.allclose(np.transpose(back), u[:, 1:], rtol=0, atol=_INVERSION_TOLERANCE))

    @cached_property
    def _atoms(self) -> tuple[Floats, Floats] | None:
        """A discrete law as a table, since its conditional quantiles can miss its support."""
        if not self.law.isDiscrete():
            return None
        support = self.law.getSupport()
        return np.array(support), np.cumsum(self.law.computePDF(support))


def split(distribution: Any) -> list[Block]:
    """The independent blocks of an ``ot.Distribution``, which must declare any dependence so."""
    blocks = list(_blocks(distribution))
    if len(blocks) == 1 and blocks[0].law is not None and not _declares_blocks(distribution):
        raise ValueError(
            f"The inputs are dependent ({class_name(blocks[0].law) or 'a Python distribution'}), "
            "and Sobol' indices are defined only between independent inputs or blocks of inputs. "
            "State the blocks with ot.BlockIndependentCopula or ot.BlockIndependentDistribution, "
            "and each is ranked as a whole."
        )
    return blocks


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
