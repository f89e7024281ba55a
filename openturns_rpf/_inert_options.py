"""Options of ``ot.SobolSimulationAlgorithm`` that have no effect on an adaptive study."""

import warnings
from typing import Any

import openturns as ot

from salib_rpf.backend import RPFWarning

_STOPPING = "the study stops by setIndexQuantileEpsilon, as SobolSimulationAlgorithm does"


class InertOptions:
    """Keeps these options, so that a script written for OpenTURNS' class still runs."""

    def __init__(self, estimator: Any) -> None:
        key = "SimulationAlgorithm-DefaultMaximum"
        self._variation = float(ot.ResourceMap.GetAsScalar(f"{key}CoefficientOfVariation"))
        self._deviation = float(ot.ResourceMap.GetAsScalar(f"{key}StandardDeviation"))
        self._strategy = ot.HistoryStrategy(ot.Full())
        self._estimator = estimator

    def getEstimator(self) -> Any:
        """The estimator that was given, or else Saltelli's."""
        if self._estimator is None:
            return ot.SobolIndicesAlgorithm(ot.SaltelliSensitivityAlgorithm())
        return self._estimator

    def setEstimator(self, estimator: Any) -> None:
        """Has no effect, and warns."""
        _no_effect("setEstimator", "the study chooses its own estimators")
        self._estimator = estimator

    def getMaximumCoefficientOfVariation(self) -> float:
        """The value that was set."""
        return self._variation

    def setMaximumCoefficientOfVariation(self, maximumCoefficientOfVariation: float) -> None:
        """Has no effect, and warns."""
        _no_effect("setMaximumCoefficientOfVariation", _STOPPING)
        self._variation = float(maximumCoefficientOfVariation)

    def getMaximumStandardDeviation(self) -> float:
        """The value that was set."""
        return self._deviation

    def setMaximumStandardDeviation(self, maximumStandardDeviation: float) -> None:
        """Has no effect, and warns."""
        _no_effect("setMaximumStandardDeviation", _STOPPING)
        self._deviation = float(maximumStandardDeviation)

    def getConvergenceStrategy(self) -> ot.HistoryStrategy:
        """The strategy that was set. Nothing is stored in it."""
        return self._strategy

    def setConvergenceStrategy(self, convergenceStrategy: Any) -> None:
        """Has no effect, and warns."""
        _no_effect("setConvergenceStrategy", "every round is kept for the convergence graphs")
        self._strategy = ot.HistoryStrategy(convergenceStrategy)


def _no_effect(setter: str, reason: str) -> None:
    warnings.warn(f"{setter} has no effect: {reason}.", RPFWarning, stacklevel=3)
