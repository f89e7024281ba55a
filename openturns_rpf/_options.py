"""The simulation algorithm's options: those that define its study, and those without effect."""

import math
import warnings
from typing import Any

import openturns as ot

from salib_rpf.backend import AIMS, RPFWarning
from salib_rpf.backend.core.checks import fraction, non_negative, one_of, whole_number
from salib_rpf.study.settings import Settings

from . import _checks as checks
from ._defaults import default

_KEY = "RandomizedPickFreezeSimulationAlgorithm-Default"
# OpenTURNS takes any length of interval, and a study only a tolerance below 1.
_LARGEST_TOLERANCE = math.nextafter(1.0, 0.0)
_STOPPING = "the study stops by setIndexQuantileEpsilon, as SobolSimulationAlgorithm does"


class StudyOptions:
    """A study's `Settings` in OpenTURNS' terms. A checkpoint decides those that were never set."""

    # Older pickles lack these.
    _aim = "each"
    _round_size = 0
    _likely: tuple[str, ...] = ()
    _event: tuple[str, float] | None = None
    _unchosen = frozenset({"round_size", "likely"})
    _stored_budget: int | None = None

    def __init__(self) -> None:
        keys, theirs = ot.ResourceMap, "SobolSimulationAlgorithm-Default"
        self._max_runs: int | None = None
        self.setExperimentSize(keys.GetAsUnsignedInteger(f"{theirs}ExperimentSize"))
        self.setIndexQuantileLevel(keys.GetAsScalar(f"{theirs}IndexQuantileLevel"))
        self.setMaximumOuterSampling(default(f"{_KEY}MaximumOuterSampling"))
        self.setIndexQuantileEpsilon(default(f"{_KEY}IndexQuantileEpsilon"))
        self.setFailurePolicy(default("RandomizedPickFreeze-DefaultFailurePolicy"))
        self._unchosen = frozenset(self._values())

    def getMaximumCallsNumber(self) -> int:
        """The budget: as it was set, or else the outer sampling times the experiment size."""
        if self._stored_budget is not None and "max_runs" in self._unchosen:
            return self._stored_budget
        return self._max_runs or self._outer_sampling * self._experiment_size

    def setMaximumCallsNumber(self, maximumCallsNumber: int) -> None:
        """Set the most new runs over all calls of `run`, from 50 up, over the outer sampling."""
        self._max_runs = whole_number("The maximum calls number", maximumCallsNumber)
        self._choose("max_runs")

    def getMaximumOuterSampling(self) -> int:
        """The budget in units of the experiment size."""
        return self._outer_sampling

    def setMaximumOuterSampling(self, maximumOuterSampling: int) -> None:
        """Set the budget in units of the experiment size."""
        self._outer_sampling = whole_number("The maximum outer sampling", maximumOuterSampling)
        self._choose("max_runs")

    def getExperimentSize(self) -> int:
        """The number of runs that count as one outer iteration."""
        return self._experiment_size

    def setExperimentSize(self, experimentSize: int) -> None:
        """Set the number of runs that count as one outer iteration."""
        self._experiment_size = whole_number("The experiment size", experimentSize)
        self._choose("max_runs")

    def getIndexQuantileEpsilon(self) -> float:
        """The length of interval at which the study may stop."""
        return self._epsilon

    def setIndexQuantileEpsilon(self, indexQuantileEpsilon: float) -> None:
        """Set twice the ``tolerance`` of `salib_rpf.run`; 0 spends the whole budget."""
        self._epsilon = non_negative("The index quantile epsilon", indexQuantileEpsilon)
        self._choose("tolerance")

    def getIndexQuantileLevel(self) -> float:
        """One minus the confidence level."""
        return self._level

    def setIndexQuantileLevel(self, indexQuantileLevel: float) -> None:
        """Set one minus the confidence level: 0.05 for 95% intervals."""
        self._level = fraction("The index quantile level", indexQuantileLevel)
        self._choose("conf_level")

    def getFailurePolicy(self) -> str:
        """What is done about failed runs."""
        return self._policy

    def setFailurePolicy(self, policy: str) -> None:
        """Stop at a failed run (``"raise"``), or go on without it and warn (``"drop"``).

        With ``"drop"``, an exception in the model fails every run of that call, so the model gets
        one run a call unless `setBlockSize` says otherwise.
        """
        self._policy = checks.failure_policy(policy)
        self._choose("on_failure")

    def getAim(self) -> str:
        """Whose indices the runs are spent on."""
        return self._aim

    def setAim(self, aim: str) -> None:
        """Aim at the indices of ``"each"`` output, or at those of their ``"aggregate"``."""
        one_of("The aim", aim, AIMS)
        self._aim = aim
        self._choose("aim")

    def getRoundSize(self) -> int:
        """The fewest runs in any round but the last."""
        return self._round_size

    def setRoundSize(self, roundSize: int) -> None:
        """Set the ``round_size`` of `salib_rpf.run`, to keep a parallel model's workers busy."""
        self._round_size = whole_number("The round size", roundSize, least=0)
        self._choose("round_size")

    def setThreshold(self, operator: Any, threshold: float) -> None:
        """Study the event that the output passes this threshold, as by ``ot.Less()``.

        The runs that were made so far are kept.
        """
        self._event = checks.event_of(operator, threshold)
        self._choose("event")

    def _choose(self, name: str) -> None:
        self._unchosen -= {name}

    def _values(self) -> dict[str, Any]:
        return {
            "max_runs": self.getMaximumCallsNumber(),
            "tolerance": min(self._epsilon / 2, _LARGEST_TOLERANCE),
            "conf_level": 1 - self._level,
            "on_failure": self._policy,
            "aim": self._aim,
            "round_size": self._round_size,
            "likely": self._likely,
            "event": self._event,
        }

    def _adopt(self, settings: Settings) -> None:
        """Let the getters show the settings that are in force."""
        values = self._values()
        if settings.tolerance != values["tolerance"]:
            self._epsilon = 2 * settings.tolerance
        if settings.conf_level != values["conf_level"]:
            self._level = 1 - settings.conf_level
        self._stored_budget, self._policy = settings.max_runs, settings.on_failure
        self._aim, self._round_size = settings.aim, settings.round_size
        self._likely, self._event = settings.likely, settings.event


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
