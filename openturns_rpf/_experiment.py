"""The counterpart of ``ot.SobolIndicesExperiment``."""

from typing import Any

import numpy as np
import openturns as ot

from salib_rpf.backend import (
    Caveat,
    Design,
    make_design,
    pair_rows,
    read_groups,
    require_memory,
    resolve_seed,
)
from salib_rpf.backend.core.checks import fraction, whole_number

from ._defaults import default, draw_seed
from ._inputs import Inputs
from ._messages import glossed_refusals, warn_of
from ._named import Named

_KEY = "RandomizedPickFreezeExperiment-Default"
_HIDDEN_BLOCKS = Caveat(
    "hidden-blocks",
    "The dependent blocks cannot be read back from this sample, which is too small or too often "
    "tied. Call setDistribution on the algorithm, or give it this experiment and the model.",
)


class RandomizedPickFreezeExperiment(Named):
    """The runs that `RandomizedPickFreezeSensitivityAlgorithm` needs.

    Available constructors::

        RandomizedPickFreezeExperiment(distribution, size, computeSecondOrder)
        RandomizedPickFreezeExperiment(experiment, computeSecondOrder)

    Parameters
    ----------
    distribution : ot.Distribution
        Independent inputs, or independent blocks of inputs.
    size : int
        The number of base pairs. `getSize` gives the number of runs.
    experiment : ot.WeightedExperiment
        Gives the distribution and the size. `setPointType` chooses the points.
    computeSecondOrder : bool, optional
        Has no effect: second-order indices need no further runs.
    """

    def __init__(
        self, distribution: Any, size: int | None = None, computeSecondOrder: bool = False
    ) -> None:
        if hasattr(distribution, "generate") and (size is None or isinstance(size, bool)):
            distribution, size = _unpack(distribution)
        self._size = whole_number("The size", size, least=2)
        self._inputs = Inputs(distribution)
        self._seed: int | None = None
        self._seed_chosen = False
        self._options: dict[str, Any] = {
            "design": default(f"{_KEY}DesignType"),
            "points": default(f"{_KEY}PointType"),
            "sparsity": default(f"{_KEY}Sparsity"),
        }
        self._design()

    def generate(self) -> ot.Sample:
        """Draw a design, with one row a run and the distribution's description."""
        design, space = self._next_design(), self._inputs.space
        if space.split:
            raise ValueError(
                "The inputs are dependent, and a fixed design would break that by swapping them "
                "between runs. Use RandomizedPickFreezeSimulationAlgorithm, which ranks each. Or "
                "state blocks with ot.BlockIndependentCopula or ot.BlockIndependentDistribution, "
                "and each is ranked as a whole."
            )
        warn_of(design.caveats)
        # Filled pair by pair, so that the design is never held twice.
        sample, start = ot.Sample(design.n_runs, space.n_columns), 0
        for rows in pair_rows(design, space):
            sample[start : start + len(rows)] = ot.Sample(rows)
            start += len(rows)
        sample.setDescription(self._inputs.description)
        if space.dependent.any():
            seen = read_groups(np.asarray(sample), self._size)
            if not np.array_equal(seen, space.factor_of):
                warn_of([_HIDDEN_BLOCKS])
        return sample

    def generateWithWeights(self, weights: Any = None) -> Any:
        """Return a design and its equal weights; or, given a point, put the weights in that."""
        sample = self.generate()
        equal = ot.Point(sample.getSize(), 1 / sample.getSize())
        if weights is None:
            return sample, equal
        weights.resize(0)
        weights.add(equal)
        return sample

    def getSize(self) -> int:
        """The number of runs, known before any is made."""
        return int(self._design().n_runs)

    def setSize(self, size: int) -> None:
        """Set the number of base pairs, like the constructor's ``size``."""
        self._size = whole_number("The size", size, least=2)

    def getPairNumber(self) -> int:
        """The number of base pairs: the ``size`` that the algorithm's constructor takes."""
        return self._size

    def getDistribution(self) -> ot.Distribution:
        """The distribution of the inputs."""
        return ot.Distribution(self._inputs.distribution)

    def setDistribution(self, distribution: Any) -> None:
        """Replace the distribution of the inputs."""
        self._inputs = Inputs(distribution)

    def getWeightedExperiment(self) -> ot.WeightedExperiment:
        """A Monte Carlo experiment with this distribution and one point for each base pair."""
        return ot.WeightedExperiment(ot.MonteCarloExperiment(self.getDistribution(), self._size))

    def hasUniformWeights(self) -> bool:
        """Always true."""
        return True

    def isRandom(self) -> bool:
        """Always true."""
        return True

    def setLevels(self, levels: Any) -> None:
        """Does not apply."""
        raise NotImplementedError(
            "Levels belong to nested quadrature rules. Use setSize for the number of base pairs."
        )

    def getDesignType(self) -> str:
        """The law of the subsets."""
        return str(self._options["design"])

    def setDesignType(self, designType: str) -> None:
        """Choose ``"rademacher"``, ``"bernoulli"``, ``"expander"``, ``"classical"`` or a plugin."""
        self._set(design=designType)

    def getPointType(self) -> str:
        """How the base points are drawn."""
        return str(self._options["points"])

    def setPointType(self, pointType: str) -> None:
        """Choose ``"supercube"`` (Latin supercube) or ``"random"`` (plain Monte Carlo)."""
        self._set(points=pointType)

    def getSubsetNumber(self) -> int:
        """The number of subsets that each base pair is run with."""
        return int(self._design().n_subsets)

    def setSubsetNumber(self, subsetNumber: int | None) -> None:
        """Set the number of subsets; ``None`` takes it from the dimension and the sparsity."""
        self._set(n_subsets=subsetNumber)

    def getSparsity(self) -> int:
        """The number of inputs expected to matter."""
        return int(self._options["sparsity"])

    def setSparsity(self, sparsity: int) -> None:
        """Set the number of inputs expected to matter."""
        self._set(sparsity=sparsity)

    def getMu(self) -> float:
        """The chance that a subset of the Bernoulli design holds an input."""
        return float(self._design().mu)

    def setMu(self, mu: float) -> None:
        """Set the chance that a subset of the Bernoulli design holds an input."""
        self._options = {**self._options, "mu": fraction("mu", mu)}

    def getDegree(self) -> int | None:
        """The number of subsets of the expander design that hold each input."""
        return self._design().degree

    def setDegree(self, degree: int | None) -> None:
        """Set the number of subsets of the expander design that hold each input."""
        degree = None if degree is None else whole_number("The degree", degree)
        self._options = {**self._options, "degree": degree}

    def getBlockSize(self) -> int:
        """The number of base pairs that share their subsets."""
        return int(self._design().block_size)

    def setBlockSize(self, blockSize: int | None) -> None:
        """Set the number of base pairs that share their subsets; ``None`` for the default."""
        self._set(block_size=blockSize)

    def getSeed(self) -> int | None:
        """The seed that was set, or else the last one drawn, as `salib_rpf.sample` takes it."""
        return self._seed

    def setSeed(self, seed: int | None) -> None:
        """Make every design from this seed; with ``None``, follow ``ot.RandomGenerator`` again."""
        self._seed = None if seed is None else resolve_seed(seed)
        self._seed_chosen = seed is not None

    def _settings(self) -> dict[str, object]:
        return {"dimension": len(self._inputs.names), "pairs": self._size, **self._options}

    def _next_design(self) -> Design:
        """A newly drawn design, if its runs fit in memory."""
        n_runs, n_columns = self.getSize(), self._inputs.space.n_columns
        require_memory(
            8 * n_runs * n_columns,
            f"A design of {n_runs:,} runs of {n_columns:,} inputs",
            "RandomizedPickFreezeSimulationAlgorithm makes its runs batch by batch.",
        )
        if not self._seed_chosen:
            self._seed = draw_seed()
        return self._design()

    def _set(self, **option: Any) -> None:
        # Checked alone, so that setters can come in any order; `_design` checks them together.
        with glossed_refusals():
            make_design(self._inputs.space.n_factors, self._size, seed=0, **option)
        self._options = {**self._options, **option}

    def _design(self) -> Design:
        n_factors = self._inputs.space.n_factors
        with glossed_refusals():
            return make_design(n_factors, self._size, seed=self._seed or 0, **self._options)


def _unpack(experiment: Any) -> tuple[Any, int]:
    """The distribution and the number of base pairs that a weighted experiment stands for."""
    if isinstance(experiment, RandomizedPickFreezeExperiment):
        raise ValueError("This is a RandomizedPickFreezeExperiment already; copy.copy copies it.")
    if isinstance(experiment, ot.SobolIndicesExperiment):
        raise ValueError(
            "A SobolIndicesExperiment makes Saltelli's design. Put RandomizedPickFreezeExperiment "
            "in its place."
        )
    if not (hasattr(experiment, "hasUniformWeights") and experiment.hasUniformWeights()):
        raise ValueError(
            "Only an experiment that samples a distribution with equal weights can be used. "
            "Pass the distribution and a size instead."
        )
    return experiment.getDistribution(), experiment.getSize()
