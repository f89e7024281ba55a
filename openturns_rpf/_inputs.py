"""An OpenTURNS distribution as the backend's `InputSpace`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import openturns as ot

from salib_rpf.backend import InputSpace
from salib_rpf.backend.core.arrays import Floats, Ints

from ._dependence import split
from ._marginals import MarginalQuantiles

# Values in one call of the model, 16 MB. An ot.PythonFunction needs several times that to run.
_BATCH_VALUES = 2**21


def names_of(description: Sequence[str], count: int, prefix: str) -> list[str]:
    """A name for each component, with OpenTURNS' default where the description has none."""
    names = [description[i] for i in range(len(description))] or [""] * count
    return [name or f"{prefix}{i}" for i, name in enumerate(names)]


def factor_names(names: Sequence[str], factor_of: Ints) -> list[str]:
    """A block is called by all its inputs, as in ``Q+Ks``."""
    members: dict[int, list[str]] = {}
    for name, factor in zip(names, factor_of.tolist(), strict=True):
        members.setdefault(factor, []).append(name)
    return ["+".join(block) for block in members.values()]


class Inputs:
    """A private copy of a distribution, read once."""

    def __init__(self, distribution: Any) -> None:
        try:
            self.distribution = ot.Distribution(distribution)
        except (TypeError, AttributeError, RuntimeError):
            kind = type(distribution).__name__
            raise ValueError(f"Expected an OpenTURNS distribution, not a {kind}.") from None
        self._blocks = split(self.distribution)
        sizes = np.array([len(block.marginals) for block in self._blocks])
        self._starts = np.cumsum(sizes) - sizes
        self._dependent = np.flatnonzero(sizes > 1)
        self._marginals = MarginalQuantiles([m for block in self._blocks for m in block.marginals])
        self.names = names_of(self.distribution.getDescription(), int(sizes.sum()), "X")
        self.description = ot.Description(self.names)
        self.batch_size = max(1, _BATCH_VALUES // len(self.names))
        self.space = InputSpace(
            transform=self._transform,
            factor_of=np.repeat(np.arange(len(sizes)), sizes),
            fixed=np.logical_and.reduceat(self._marginals.fixed, self._starts),
            dependent=sizes > 1,
        )
        for factor in self._dependent:
            if not self._blocks[factor].can_be_sampled():
                raise ValueError(
                    f"The block {factor_names(self.names, self.space.factor_of)[factor]} cannot "
                    "be sampled: OpenTURNS has no sound conditional quantiles for it, as happens "
                    "for a law that is singular or only partly discrete. Give it as marginals and "
                    "a continuous copula, or compute it in the model from independent inputs."
                )

    def __reduce__(self) -> tuple[Any, ...]:
        # OpenTURNS pickles each object through a file, so one is far quicker than thousands.
        return Inputs, (self.distribution,)

    def lone_marginals(self) -> list[Any]:
        """Each input's marginal, or ``None`` for an input of a dependent block."""
        return [m if b.law is None else None for b in self._blocks for m in b.marginals]

    def of_dimension(self, dimension: int) -> "Inputs":
        if len(self.names) != dimension:
            raise ValueError(
                f"The distribution has {len(self.names)} inputs, but there are {dimension}."
            )
        return self

    def sample(self, rows: Floats) -> Any:
        sample = ot.Sample(rows)
        sample.setDescription(self.description)
        return sample

    def medians(self) -> Floats:
        """Each input's median; within a block, given the inputs before it."""
        return self._transform(np.full((1, len(self.names)), 0.5), None).ravel()

    def marginal(self, columns: Ints) -> Any:
        """The distribution of these columns, which list each block whole and in order."""
        factors = np.array(list(dict.fromkeys(self.space.factor_of[columns].tolist())))
        if not np.array_equal(self.space.columns_of(factors), columns):
            raise ValueError(
                "The distribution has a dependent block that the design did not treat as one, "
                "so it is not the distribution that the design was made from."
            )
        parts = [self._blocks[factor].distribution() for factor in factors]
        independent = len(factors) == len(columns)
        joint = (ot.JointDistribution if independent else ot.BlockIndependentDistribution)(parts)
        joint.setDescription([self.names[column] for column in columns])
        return ot.Distribution(joint)

    def _transform(self, u: Floats, columns: Ints | None) -> Floats:
        if u.size == 0:
            return u
        if len(self._dependent):
            place = np.arange(len(self.names))
            if columns is not None:
                place[:] = -1
                place[columns] = np.arange(len(columns))
            for factor in self._dependent[place[self._starts[self._dependent]] >= 0]:
                block, start = self._blocks[factor], self._starts[factor]
                where = place[start : start + len(block.marginals)]
                u[:, where] = block.couple(u[:, where])
        return self._marginals.apply(u, columns)
