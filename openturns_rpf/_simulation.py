"""The counterpart of ``ot.SobolSimulationAlgorithm``: the study of `salib_rpf.run`."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import openturns as ot

from salib_rpf.backend import AIMS, Caveat, aggregate, resolve_seed
from salib_rpf.backend.core.checks import fraction, non_negative, one_of, whole_number
from salib_rpf.inputs.problem import Problem
from salib_rpf.results import wording
from salib_rpf.study.hosted import HostedStudy, replay
from salib_rpf.study.initial import InitialRuns, check_initial
from salib_rpf.study.settings import Settings
from salib_rpf.study.store import RunStore

from . import _checks as checks
from . import _graphs as graphs
from ._defaults import default, draw_seed
from ._indices import Findings, with_half_widths
from ._inert_options import InertOptions
from ._inputs import Inputs, names_of
from ._messages import glossed_refusals, glossed_study_refusals, warn, with_glossed_caveats
from ._named import Named
from ._problem import problem_of
from ._simulation_result import RandomizedPickFreezeSimulationResult

_KEY = "RandomizedPickFreezeSimulationAlgorithm-Default"
# A default batch is small enough for the callbacks to be heard and for an error to lose little.
_BATCH_RUNS = 128
# OpenTURNS takes any length of interval, and a study only a tolerance below 1.
_LARGEST_TOLERANCE = math.nextafter(1.0, 0.0)


class RandomizedPickFreezeSimulationAlgorithm(Named, InertOptions):
    """Run the model in rounds, until the intervals are short enough or the budget is spent.

    Every run is kept. After a stop, an error or a larger budget, `run` goes on from there.
    With `setCheckpointFile` it does so in another process too.

    Parameters
    ----------
    distribution : ot.Distribution
        Independent inputs, or independent blocks of inputs.
    model : ot.Function
    estimator : optional
        Accepted as by ``ot.SobolSimulationAlgorithm``, but the study chooses its own estimators.
    """

    _aim = "each"  # Older pickles lack it.

    def __init__(self, distribution: Any, model: Any, estimator: Any = None) -> None:
        super().__init__(estimator)
        self._inputs = Inputs(distribution)
        self._model = checks.model_of(model, len(self._inputs.names))
        self._store: RunStore | None = None
        self._initial: InitialRuns | None = None
        self._checkpoint = ""
        self._first_exception: str | None = None  # Of an older pickle, whose store has no causes.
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
        with self._open() as study:
            self._seed, self._store, self._result = study.seed, study.store, None
            with glossed_study_refusals():
                study.run_in_batches(
                    self._evaluate, self.getBlockSize(), lambda: self._after_batch(began)
                )
                finished = study.finished
            if not (finished or study.history):
                return
            findings = self._findings(study)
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
        """The number of model runs made so far, without the initial ones."""
        return 0 if self._store is None else self._store.n_told

    def getMaximumCallsNumber(self) -> int:
        """The budget: as it was set, or else the outer sampling times the experiment size."""
        return self._max_runs or self._outer_sampling * self._experiment_size

    def setMaximumCallsNumber(self, maximumCallsNumber: int) -> None:
        """Set the most new runs over all calls of `run`, from 50 up, over the outer sampling."""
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

    def getAim(self) -> str:
        """Whose indices the runs are spent on."""
        return self._aim

    def setAim(self, aim: str) -> None:
        """Aim at the indices of ``"each"`` output, or at those of their ``"aggregate"``."""
        one_of("The aim", aim, AIMS)
        self._aim = aim

    def getSeed(self) -> int | None:
        """The seed, as `salib_rpf.run` takes it. Unless set, `run` reads or draws it."""
        return self._seed

    def setSeed(self, seed: int) -> None:
        """Use this seed in place of one from ``ot.RandomGenerator``."""
        seed = resolve_seed(seed)
        if self._store is not None and seed != self._seed:
            raise ValueError("The study has begun, so its seed cannot change. Make a new one.")
        self._seed = seed

    def getCheckpointFile(self) -> str:
        """The file that keeps every run; empty if there is none."""
        return self._checkpoint

    def setCheckpointFile(self, fileName: str | os.PathLike[str]) -> None:
        """Keep every run in this file, as the ``checkpoint`` of `salib_rpf.run` does.

        If the file holds a study, `run` goes on with it, and takes its seed unless one was set.
        A new file also gets the runs made so far. An empty name means no file.
        """
        if not isinstance(fileName, str | os.PathLike):
            raise ValueError(f"The checkpoint file must be a path, not {fileName!r}.")
        self._checkpoint = os.fspath(fileName)

    def getInitialSize(self) -> int:
        """The number of initial runs: those that were set, or that the checkpoint file held."""
        if self._store is not None:
            return self._store.n_initial
        return 0 if self._initial is None else len(self._initial)

    def setInitialDesign(self, inputDesign: Any, outputDesign: Any) -> None:
        """Begin with runs that exist, as the ``initial`` of `salib_rpf.run` does.

        They are any independent sample of the distribution, and do not count against the budget.
        `run` refuses them, before it calls the model, if the sample is plainly not such a one.
        """
        if self._store is not None:
            raise ValueError("The study has begun, so it takes no initial runs. Make a new one.")
        checks.same_order(inputDesign, self._inputs.names, "input")
        checks.same_order(outputDesign, self._output_names(), "output")
        with glossed_refusals():
            self._initial = check_initial(self._problem(), (inputDesign, outputDesign))

    def setProgressCallback(self, callback: Callable[[float], Any]) -> None:
        """Call ``callback(percent)`` after each batch, with the share of the budget spent."""
        self._progress = checks.callback(callback)

    def setStopCallback(self, callback: Callable[[], Any]) -> None:
        """Call ``callback()`` after each batch, and return from `run` if it gives true."""
        self._stop = checks.callback(callback)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_progress": None, "_stop": None}  # Callbacks are often lambdas.

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_store=None, _initial=None, _checkpoint="", _first_exception=None)
        if runs := state.pop("_runs", None):  # The first release had a store of its own.
            self._store, self._first_exception = RunStore(), runs.first_error
            for round_ in runs.rounds:
                self._store.add_round(round_)
            if runs.n_done:
                Y = np.concatenate(runs.Y)[: runs.n_done]
                Y[~np.isfinite(Y)] = np.nan
                # It also kept the failed runs that "raise" refused, which a study makes again.
                refused = np.isnan(Y).any(axis=1) & (state["_policy"] == "raise")
                refused[: self._store.starts[-2]] = False
                self._store.enter(np.flatnonzero(~refused), Y[~refused])
        vars(self).update(state)

    def _settings(self) -> dict[str, object]:
        return {
            "dimension": len(self._inputs.names),
            "runs": self.getCallsNumber(),
            "maximumCallsNumber": self.getMaximumCallsNumber(),
            "indexQuantileEpsilon": self._epsilon,
        }

    def _output_names(self) -> list[str]:
        return names_of(self._model.getOutputDescription(), self._model.getOutputDimension(), "Y")

    def _problem(self) -> Problem:
        return problem_of(self._inputs, self._output_names())

    def _open(self) -> HostedStudy:
        with glossed_refusals():
            return HostedStudy(
                self._problem(),
                self._checkpoint or None,
                earlier=self._store,
                initial=self._initial,
                seed=self._seed,
                # Drawn even if the file has a seed, so that a resumed script draws the same later.
                default_seed=draw_seed() if self._seed is None else None,
                max_runs=self.getMaximumCallsNumber(),
                tolerance=min(self._epsilon / 2, _LARGEST_TOLERANCE),
                conf_level=1 - self._level,
                on_failure=self._policy,
                aim=self._aim,
            )

    def _evaluate(self, rows: Any) -> Any:
        return np.asarray(self._model(self._inputs.sample(rows)))

    def _after_batch(self, began: float) -> bool:
        """Call the callbacks, and say whether to stop."""
        if self._progress is not None:
            self._progress(100 * self.getCallsNumber() / self.getMaximumCallsNumber())
        late = 0 < self._max_seconds < time.perf_counter() - began
        return late or bool(self._stop is not None and self._stop())

    def _findings(self, study: HostedStudy) -> Findings:
        first = self._first_exception or next(iter(study.store.known_causes.values()), None)
        raised = f"The model's first exception was {first}" if first else ""
        try:
            with glossed_refusals():
                estimates = with_glossed_caveats(study.estimates())
        except ValueError as error:
            raise ValueError(f"{error} {raised}".rstrip()) from None
        if raised:
            caveat = Caveat("model-raised", raised)
            estimates = tuple(replace(e, caveats=(*e.caveats, caveat)) for e in estimates)
        return Findings(
            estimates=estimates,
            names=self._inputs.names,
            factor_of=self._inputs.space.factor_of,
            outputs=self._output_names(),
            inputs=self._inputs,
            model=self._model,
            settings=study.settings,
            status=study.status,
            history=study.history,
        )

    def _draw_convergence(self, order: str, column: int, level: float | None) -> ot.Graph:
        names = self.getResult()._findings().factor_names
        column = checks.position(column, len(self._inputs.names), "input")
        factor = int(self._inputs.space.factor_of[column])
        level = 1 - self._level if level is None else fraction("The level", level)
        assert self._store is not None
        assert self._seed is not None
        # The rounds are replayed, because the history has no intervals at another level.
        spent, points = [], []
        settings = Settings(self._seed, conf_level=level, aim=self._aim)
        for n_runs, estimates in replay(self._problem(), settings, self._store):
            spent.append(n_runs)
            points.append(
                [array[factor] for array in with_half_widths(aggregate(estimates), order)]
            )
        [name] = wording.short_names(names, [factor], graphs.LEGEND_WIDTH)
        values, conf = np.transpose(points)
        title = f"{order.capitalize()} order index of {name}"
        return graphs.convergence(spent, values, conf, title, level)
