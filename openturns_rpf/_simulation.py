"""The counterpart of ``ot.SobolSimulationAlgorithm``: the study of `salib_rpf.run`."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import openturns as ot

from salib_rpf.backend import Caveat, Planner, RowMaker, aggregate, minimum_runs, resolve_seed
from salib_rpf.backend.core.checks import fraction, non_negative, whole_number
from salib_rpf.results import wording
from salib_rpf.study.pacing import require_study_memory

from . import _checks as checks
from . import _graphs as graphs
from ._defaults import default, draw_seed
from ._indices import Findings, with_half_widths
from ._inert_options import InertOptions
from ._inputs import Inputs, names_of
from ._messages import glossed_refusals, warn, with_glossed_caveats
from ._named import Named
from ._runs import Runs
from ._simulation_result import RandomizedPickFreezeSimulationResult

_KEY = "RandomizedPickFreezeSimulationAlgorithm-Default"
# A default batch is small enough for the callbacks to be heard and for an error to lose little.
_BATCH_RUNS = 128


class RandomizedPickFreezeSimulationAlgorithm(Named, InertOptions):
    """Screen, confirm and repeat, until the intervals are short enough or the budget is spent.

    Every run is kept. After a stop, an error or a larger budget, `run` goes on from there.

    Parameters
    ----------
    distribution : ot.Distribution
        Independent inputs, or independent blocks of inputs.
    model : ot.Function
    estimator : optional
        Accepted as by ``ot.SobolSimulationAlgorithm``, but the study chooses its own estimators.
    """

    def __init__(self, distribution: Any, model: Any, estimator: Any = None) -> None:
        super().__init__(estimator)
        self._inputs = Inputs(distribution)
        self._model = checks.model_of(model, len(self._inputs.names))
        self._runs: Runs | None = None
        self._result: RandomizedPickFreezeSimulationResult | None = None
        self._seed: int | None = None
        self._max_runs: int | None = None
        self._block_size: int | None = None
        self._progress: Callable[[float], Any] | None = None
        self._stop: Callable[[], Any] | None = None
        keys, theirs = ot.ResourceMap, "SobolSimulationAlgorithm-Default"
        self.setExperimentSize(keys.GetAsUnsignedInteger(f"{theirs}ExperimentSize"))
        self.setIndexQuantileLevel(keys.GetAsScalar(f"{theirs}IndexQuantileLevel"))
        self.setMaximumTimeDuration(
            keys.GetAsScalar("SimulationAlgorithm-DefaultMaximumTimeDuration")
        )
        self.setMaximumOuterSampling(default(f"{_KEY}MaximumOuterSampling"))
        self.setIndexQuantileEpsilon(default(f"{_KEY}IndexQuantileEpsilon"))
        self.setFailurePolicy(default("RandomizedPickFreeze-DefaultFailurePolicy"))

    def run(self) -> None:
        """Make the runs that are still wanted."""
        began = time.perf_counter()
        runs = self._ready_runs()
        self._result = None
        planner = runs.planner(1 - self._level)
        finished = self._drive(runs, planner, began)
        if not (finished or planner.history):
            return
        findings = self._findings(runs, planner, finished)
        self._result = RandomizedPickFreezeSimulationResult(
            findings,
            experiment_size=self._experiment_size,
            block_size=self.getBlockSize(),
            seconds=time.perf_counter() - began,
        )
        warn(findings.estimates, findings.outputs)

    def getResult(self) -> RandomizedPickFreezeSimulationResult:
        """The result of the last call of `run`."""
        if self._result is None:
            raise ValueError(
                f"There is no result after {self.getCallsNumber():,} runs: run() has not been "
                "called, or it stopped before it had indices. Call run() to go on."
            )
        return self._result

    def drawFirstOrderIndexConvergence(
        self, marginalIndex: int = 0, level: float | None = None
    ) -> ot.Graph:
        """The aggregated first-order index of input ``marginalIndex`` after each round."""
        return self._draw_convergence("first", marginalIndex, level)

    def drawTotalOrderIndexConvergence(
        self, marginalIndex: int = 0, level: float | None = None
    ) -> ot.Graph:
        """The aggregated total index of input ``marginalIndex`` after each round."""
        return self._draw_convergence("total", marginalIndex, level)

    def getDistribution(self) -> ot.Distribution:
        """The distribution of the inputs."""
        return ot.Distribution(self._inputs.distribution)

    def getCallsNumber(self) -> int:
        """The number of model runs made so far."""
        return 0 if self._runs is None else self._runs.n_done

    def getMaximumCallsNumber(self) -> int:
        """The budget: as it was set, or else the outer sampling times the experiment size."""
        return self._max_runs or self._outer_sampling * self._experiment_size

    def setMaximumCallsNumber(self, maximumCallsNumber: int) -> None:
        """Set the most model runs over all calls of `run`. It overrides the outer sampling."""
        self._max_runs = whole_number("The maximum calls number", maximumCallsNumber)

    def getMaximumOuterSampling(self) -> int:
        """The budget in units of the experiment size."""
        return self._outer_sampling

    def setMaximumOuterSampling(self, maximumOuterSampling: int) -> None:
        """Set the budget in units of the experiment size."""
        self._outer_sampling = whole_number("The maximum outer sampling", maximumOuterSampling)

    def getExperimentSize(self) -> int:
        """The number of runs that count as one outer iteration."""
        return self._experiment_size

    def setExperimentSize(self, experimentSize: int) -> None:
        """Set the number of runs that count as one outer iteration."""
        self._experiment_size = whole_number("The experiment size", experimentSize)

    def getBlockSize(self) -> int:
        """The most runs that the model gets in one call. The result does not depend on it."""
        if self._block_size is not None:
            return self._block_size
        if self._policy == "drop":  # Finding the run that raised in a batch would repeat others.
            return 1
        return min(_BATCH_RUNS, self._inputs.batch_size)

    def setBlockSize(self, blockSize: int) -> None:
        """Set the most runs that the model gets in one call."""
        self._block_size = whole_number("The block size", blockSize)

    # The same option under its name in older versions of OpenTURNS.
    getBatchSize = getBlockSize
    setBatchSize = setBlockSize

    def getIndexQuantileEpsilon(self) -> float:
        """The length of interval at which the study may stop."""
        return self._epsilon

    def setIndexQuantileEpsilon(self, indexQuantileEpsilon: float) -> None:
        """Set twice the ``tolerance`` of `salib_rpf.run`; 0 spends the whole budget."""
        self._epsilon = non_negative("The index quantile epsilon", indexQuantileEpsilon)

    def getIndexQuantileLevel(self) -> float:
        """One minus the confidence level."""
        return self._level

    def setIndexQuantileLevel(self, indexQuantileLevel: float) -> None:
        """Set one minus the confidence level: 0.05 for 95% intervals."""
        self._level = fraction("The index quantile level", indexQuantileLevel)

    def getMaximumTimeDuration(self) -> float:
        """The seconds after which `run` returns; not positive for no limit."""
        return self._max_seconds

    def setMaximumTimeDuration(self, maximumTimeDuration: float) -> None:
        """Set the seconds after which `run` returns, once the current batch is done."""
        self._max_seconds = float(maximumTimeDuration)

    def getFailurePolicy(self) -> str:
        """What is done about failed runs."""
        return self._policy

    def setFailurePolicy(self, policy: str) -> None:
        """Stop at a failed run (``"raise"``), or go on without it and warn (``"drop"``).

        With ``"drop"``, an exception in the model fails every run of that call, so the model gets
        one run a call unless `setBlockSize` says otherwise.
        """
        self._policy = checks.failure_policy(policy)

    def getSeed(self) -> int | None:
        """The seed, as `salib_rpf.run` takes it. Unless it is set, the first `run` draws it."""
        return self._seed

    def setSeed(self, seed: int) -> None:
        """Use this seed in place of one from ``ot.RandomGenerator``."""
        seed = resolve_seed(seed)
        if self._runs is not None and seed != self._seed:
            raise ValueError("The study has begun, so its seed cannot change. Make a new one.")
        self._seed = seed

    def setProgressCallback(self, callback: Callable[[float], Any]) -> None:
        """Call ``callback(percent)`` after each batch, with the share of the budget spent."""
        self._progress = checks.callback(callback)

    def setStopCallback(self, callback: Callable[[], Any]) -> None:
        """Call ``callback()`` after each batch, and return from `run` if it gives true."""
        self._stop = checks.callback(callback)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_progress": None, "_stop": None}  # Callbacks are often lambdas.

    def _settings(self) -> dict[str, object]:
        return {
            "dimension": len(self._inputs.names),
            "runs": self.getCallsNumber(),
            "maximumCallsNumber": self.getMaximumCallsNumber(),
            "indexQuantileEpsilon": self._epsilon,
        }

    def _ready_runs(self) -> Runs:
        budget = self.getMaximumCallsNumber()
        least, cause = minimum_runs(self._inputs.space.n_factors), "this many inputs need"
        if self._runs is not None and self._runs.n_planned > least:
            least, cause = self._runs.n_planned, "the study has already planned or made"
        if budget < least:
            raise ValueError(
                f"A budget of {budget:,} runs is too small: {cause} {least:,}. "
                "Raise it with setMaximumCallsNumber."
            )
        if self._epsilon == 0:
            require_study_memory(budget)
        if self._runs is None:
            self._seed = draw_seed() if self._seed is None else self._seed
            self._runs = Runs(self._inputs, self._model, self._seed)
        if self._policy == "raise":
            self._runs.refuse_failures()
        return self._runs

    def _drive(self, runs: Runs, planner: Planner, began: float) -> bool:
        """Run rounds until the planner wants no more, and say whether that point was reached."""
        budget, maker = self.getMaximumCallsNumber(), RowMaker(runs.inputs.space, runs.seed)
        for round_, Y in runs.complete():
            planner.absorb(round_, Y)
        stopped = False
        while True:
            if runs.n_done == runs.n_planned:
                with glossed_refusals():
                    proposed = planner.propose(budget, self._epsilon / 2)
                if proposed is None or stopped:
                    return proposed is None
                require_study_memory(runs.n_planned + proposed.n_runs, proposed)
                runs.open(proposed)
            for _ in runs.fill(maker, self.getBlockSize(), drop=self._policy == "drop"):
                if self._progress is not None:
                    self._progress(100 * runs.n_done / budget)
                late = 0 < self._max_seconds < time.perf_counter() - began
                stopped = late or bool(self._stop is not None and self._stop())
                if stopped and runs.n_done < runs.n_planned:
                    return False
            planner.absorb(runs.rounds[-1], runs.Y[-1])

    def _findings(self, runs: Runs, planner: Planner, finished: bool) -> Findings:
        raised = f"The model's first exception was {runs.first_error}" if runs.first_error else ""
        try:
            with glossed_refusals():
                estimates = with_glossed_caveats(planner.estimates())
        except ValueError as error:
            raise ValueError(f"{error} {raised}".rstrip()) from None
        if raised:
            caveat = Caveat("model-raised", raised)
            estimates = tuple(replace(e, caveats=(*e.caveats, caveat)) for e in estimates)
        tolerance = self._epsilon / 2
        status = "converged" if planner.meets(tolerance) else "budget spent"
        return Findings(
            estimates=estimates,
            names=self._inputs.names,
            factor_of=self._inputs.space.factor_of,
            outputs=names_of(self._model.getOutputDescription(), len(estimates), "Y"),
            inputs=self._inputs,
            model=self._model,
            settings={
                "seed": runs.seed,
                "max_runs": self.getMaximumCallsNumber(),
                "tolerance": tolerance,
                "conf_level": 1 - self._level,
                "on_failure": self._policy,
            },
            status=status if finished else "unfinished",
            history=planner.history,
        )

    def _draw_convergence(self, order: str, column: int, level: float | None) -> ot.Graph:
        names = self.getResult()._findings().factor_names
        column = checks.position(column, len(self._inputs.names), "input")
        factor = int(self._inputs.space.factor_of[column])
        level = 1 - self._level if level is None else fraction("The level", level)
        assert self._runs is not None
        # The rounds are replayed, because the history has no intervals at another level.
        planner, spent, points = self._runs.planner(level), [], []
        for round_, Y in self._runs.complete():
            planner.absorb(round_, Y)
            if round_.kind == "confirm":
                try:
                    estimate = aggregate(planner.estimates())
                except ValueError:  # No output had varied yet.
                    continue
                spent.append(planner.n_runs)
                points.append([array[factor] for array in with_half_widths(estimate, order)])
        [name] = wording.short_names(names, [factor], graphs.LEGEND_WIDTH)
        values, conf = np.transpose(points)
        title = f"{order.capitalize()} order index of {name}"
        return graphs.convergence(spent, values, conf, title, level)
