"""An OpenTURNS distribution as the backend's `InputSpace`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import openturns as ot

from salib_rpf.backend import InputSpace
from salib_rpf.backend.core.arrays import Floats, Ints
from salib_rpf.backend.core.copulas import NormalCopula
from salib_rpf.backend.core.seeds import LARGEST_SEED, Seeds

from ._copulas import couplings_of, marginals_of
from ._dependence import split
from ._marginals import MarginalQuantiles
from ._quantiles import class_name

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
    """A private copy of a distribution, read once.

    A block that it declares is one factor, unless each input ``within`` is to be ranked. The
    input at the position ``seed`` gets whole numbers, whatever its marginal.
    """

    def __init__(self, distribution: Any, within: bool = False, seed: int | None = None) -> None:
        try:
            self.distribution = ot.Distribution(distribution)
        except (TypeError, AttributeError, RuntimeError):
            kind = type(distribution).__name__
            raise ValueError(f"Expected an OpenTURNS distribution, not a {kind}.") from None
        (self._blocks, declared), self.within = split(self.distribution), within
        sizes = np.array([len(block.marginals) for block in self._blocks])
        self._starts = np.cumsum(sizes) - sizes
        self._dependent = np.flatnonzero(sizes > 1)
        self.seed = seed
        if seed is not None and np.repeat(sizes, sizes)[seed] > 1:
            raise ValueError("The seed cannot depend on other inputs.")
        marginals = [m for block in self._blocks for m in block.marginals]
        self._marginals = MarginalQuantiles(self._unseeded(marginals))
        self.names = names_of(self.distribution.getDescription(), int(sizes.sum()), "X")
        self.description = ot.Description(self.names)
        self.batch_size = max(1, _BATCH_VALUES // len(self.names))
        self.space = InputSpace(
            transform=self._transform,
            factor_of=np.repeat(np.arange(len(sizes)), sizes),
            fixed=np.logical_and.reduceat(self._marginals.fixed, self._starts),
            dependent=sizes > 1,
        )
        apart = len(self._dependent) and (within or not declared)
        for factor in self._dependent:
            ours = apart and class_name(self._blocks[factor].law) == "StudentCopula"
            if not (ours or self._blocks[factor].can_be_sampled()):
                raise ValueError(
                    f"The block {factor_names(self.names, self.space.factor_of)[factor]} cannot "
                    "be sampled: OpenTURNS has no sound conditional quantiles for it, as happens "
                    "for a law that is singular or only partly discrete. Give it as marginals and "
                    "a continuous copula, or compute it in the model from independent inputs."
                )
        if apart:
            self.space = self._split_space()
        if seed is not None:
            seeds = Seeds(np.array([seed]), np.zeros(1), np.full(1, float(LARGEST_SEED)))
            self.space = replace(self.space, seeds=seeds)

    def _unseeded(self, marginals: list[Any]) -> list[Any]:
        zero = ot.Distribution(ot.Dirac(0.0))
        return [zero if k == self.seed else each for k, each in enumerate(marginals)]

    def _split_space(self) -> InputSpace:
        couplings = []
        for factor in self._dependent:
            try:
                couplings += couplings_of(self._blocks[factor], self._starts[factor])
            except ValueError as error:
                name = factor_names(self.names, self.space.factor_of)[factor]
                raise ValueError(
                    f"The dependent inputs {name:.200} cannot be ranked one by one: {error}. State "
                    "them as a block, with ot.BlockIndependentCopula or "
                    "ot.BlockIndependentDistribution, to rank them as a whole."
                ) from None
        marginals = MarginalQuantiles(self._unseeded(self._each_marginal()))
        count = len(self.names)
        alone = InputSpace(
            marginals.apply, np.arange(count), marginals.fixed, np.zeros(count, bool)
        )
        return alone.with_couplings(couplings)

    def _each_marginal(self) -> list[Any]:
        return [marginal for block in self._blocks for marginal in marginals_of(block)]

    def normal_couplings(self) -> list[tuple[Ints, Floats]]:
        """The columns of each normal copula whose inputs are ranked apart, and its matrix."""
        each = ((coupling.columns, coupling.copula) for coupling in self.space.couplings)
        return [(at, copula.correlation) for at, copula in each if isinstance(copula, NormalCopula)]

    def __reduce__(self) -> tuple[Any, ...]:
        # OpenTURNS pickles each object through a file, so one is far quicker than thousands.
        return Inputs, (self.distribution, self.within, self.seed)

    def lone_marginals(self) -> list[Any]:
        """Each input's marginal; ``None`` if that and `normal_couplings` do not give its law."""
        if self.space.coupled is None:
            return [m if b.law is None else None for b in self._blocks for m in b.marginals]
        known = self.space.coupled.coupling_of < 0
        for columns, _ in self.normal_couplings():
            known[columns] = True
        return [m if k else None for m, k in zip(self._each_marginal(), known, strict=True)]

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
        """Each input's median; within a block that is ranked whole, given those before it."""
        return self.space.marginals(np.full((1, len(self.names)), 0.5), None).ravel()

    def marginal(self, columns: Ints) -> Any:
        """The distribution of these columns, which list each block whole and in order."""
        if self.space.coupled is not None:
            return self._split_marginal(columns)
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

    def _split_marginal(self, columns: Ints) -> Any:
        known = self.lone_marginals()
        marginals, matrix = [known[column] for column in columns], np.eye(len(columns))
        if any(marginal is None for marginal in marginals):
            return self.distribution.getMarginal(columns.tolist())
        for members, correlation in self.normal_couplings():
            _, ours, theirs = np.intersect1d(columns, members, return_indices=True)
            matrix[np.ix_(ours, ours)] = correlation[np.ix_(theirs, theirs)]
        copula = ot.NormalCopula(ot.CorrelationMatrix(len(columns), matrix.ravel().tolist()))
        joint = ot.JointDistribution(marginals, copula)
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
