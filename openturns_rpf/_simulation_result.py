"""The counterpart of ``ot.SobolSimulationResult``."""

import math
from numbers import Integral, Real
from typing import Any

import openturns as ot

from salib_rpf.backend.core.checks import fraction, non_negative, whole_number

from ._indices import Findings, SobolIndices

_MEASURED = (
    "The distributions follow from the study's indices and intervals, and cannot be replaced. "
    "ot.SobolSimulationResult can hold others."
)


class RandomizedPickFreezeSimulationResult(SobolIndices):
    """What `RandomizedPickFreezeSimulationAlgorithm.getResult` returns.

    Beside the methods of ``ot.SobolSimulationResult``, it has the accessors and the hand-on methods
    of `RandomizedPickFreezeSensitivityAlgorithm`.
    """

    def __init__(
        self, findings: Findings, *, experiment_size: int, block_size: int, seconds: float
    ) -> None:
        self._found = findings
        self._experiment_size = experiment_size
        self._block_size = block_size
        self._seconds = seconds
        self._outer_sampling = math.ceil(self.getCallsNumber() / experiment_size)

    def getFirstOrderIndicesEstimate(self) -> ot.Point:
        """The first-order indices, aggregated over the outputs."""
        return self.getAggregatedFirstOrderIndices()

    def getTotalOrderIndicesEstimate(self) -> ot.Point:
        """The total indices, aggregated over the outputs."""
        return self.getAggregatedTotalOrderIndices()

    def draw(
        self, marginalIndex: float | None = None, confidenceLevel: float | None = None
    ) -> ot.Graph:
        """The largest indices by name, with their intervals and the rest.

        ``draw(0.9)`` shows 90% intervals, as in OpenTURNS, and ``draw(1)`` the second output.
        """
        output: Any = marginalIndex
        if isinstance(output, Real) and not isinstance(output, Integral) and 0 < float(output) < 1:
            if confidenceLevel is not None:
                raise ValueError("draw got two confidence levels.")
            output, confidenceLevel = None, float(output)
        if confidenceLevel is not None:
            confidenceLevel = fraction("The confidence level", confidenceLevel)
        return self._draw(output, confidenceLevel)

    def getStatus(self) -> str:
        """``"converged"``, ``"budget spent"``, or ``"unfinished"`` if it was stopped."""
        return str(self._found.status)

    def getCallsNumber(self) -> int:
        """The number of model runs behind these indices, without the initial ones."""
        return int(max(estimate.n_runs for estimate in self._found.estimates))

    def getOuterSampling(self) -> int:
        """The runs in units of the experiment size, rounded up."""
        return self._outer_sampling

    def setOuterSampling(self, outerSampling: int) -> None:
        """Change the record; the indices stay as they are."""
        self._outer_sampling = whole_number("The outer sampling", outerSampling, least=0)

    def getExperimentSize(self) -> int:
        """The number of runs that count as one outer iteration."""
        return self._experiment_size

    def setExperimentSize(self, experimentSize: int) -> None:
        """Change the record; the indices stay as they are."""
        self._experiment_size = whole_number("The experiment size", experimentSize)

    def getBlockSize(self) -> int:
        """The most runs that the model got in one call."""
        return self._block_size

    def setBlockSize(self, blockSize: int) -> None:
        """Change the record; the indices stay as they are."""
        self._block_size = whole_number("The block size", blockSize)

    def getTimeDuration(self) -> float:
        """The seconds that the last call of ``run`` took."""
        return self._seconds

    def setTimeDuration(self, time: float) -> None:
        """Change the record; the indices stay as they are."""
        self._seconds = non_negative("The time", time)

    def setFirstOrderIndicesDistribution(self, firstOrderIndicesDistribution: Any) -> None:
        """Does not apply."""
        raise NotImplementedError(_MEASURED)

    def setTotalOrderIndicesDistribution(self, totalOrderIndicesDistribution: Any) -> None:
        """Does not apply."""
        raise NotImplementedError(_MEASURED)

    def _findings(self) -> Findings:
        return self._found

    def _settings(self) -> dict[str, object]:
        dimension = len(self._found.names)
        return {"dimension": dimension, "runs": self.getCallsNumber(), "status": self.getStatus()}
