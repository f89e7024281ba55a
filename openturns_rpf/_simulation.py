"""The counterpart of ``ot.SobolSimulationAlgorithm``: the study of `salib_rpf.run`."""

import os
import time
from collections.abc import Callable
from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np
import openturns as ot

from salib_rpf.backend import Caveat, aggregate, resolve_seed
from salib_rpf.backend.core.checks import fraction, whole_number
from salib_rpf.backend.core.ranges import Range
from salib_rpf.inputs.problem import Problem
from salib_rpf.results import wording
from salib_rpf.study.hosted import HostedStudy, replay
from salib_rpf.study.initial import InitialRuns, check_initial
from salib_rpf.study.settings import Settings, likely_factors
from salib_rpf.study.store import RunStore

from . import _checks as checks
from . import _graphs as graphs
from ._defaults import draw_seed
from ._indices import Findings, SobolIndices, with_limits
from ._inputs import Inputs, names_of
from ._messages import glossed_refusals, glossed_study_refusals, warn, with_glossed_caveats
from ._named import Named
from ._options import InertOptions, StudyOptions
from ._problem import problem_of
from ._simulation_result import RandomizedPickFreezeSimulationResult

# A default batch is small enough for the callbacks to be heard and for an error to lose little.
_BATCH_RUNS = 128


class RandomizedPickFreezeSimulationAlgorithm(Named, StudyOptions, InertOptions):
    """Run the model in rounds, until the intervals are short enough or the budget is spent.

    Every run is kept. After a stop, an error or a larger budget, `run` goes on from there.
    With `setCheckpointFile` it does so in another process too.

    Parameters
    ----------
    distribution : ot.Distribution or ot.ThresholdEvent
        Its inputs may depend on each other. A block that it declares is ranked as one, unless
        `setRankWithinBlocks` says otherwise. An event holds its model, and is given alone.
    model : ot.Function
    estimator : optional
        Accepted as by ``ot.SobolSimulationAlgorithm``, but the study chooses its own estimators.
    """

    def __init__(self, distribution: Any, model: Any = None, estimator: Any = None) -> None:
        StudyOptions.__init__(self)
        if model is None:
            distribution, model, *event = checks.parts_of_event(distribution)
            self.setThreshold(*event)
        InertOptions.__init__(self, estimator)
        self._inputs = Inputs(distribution)
        self._model = checks.model_of(model, self._inputs.names)
        self._store: RunStore | None = None
        self._initial: InitialRuns | None = None
        self._checkpoint = ""
        self._first_exception: str | None = None  # Of an older pickle, whose store has no causes.
        self._result: RandomizedPickFreezeSimulationResult | None = None
        self._seed: int | None = None
        self._block_size: int | None = None
        self._progress: Callable[[float], Any] | None = None
        self._stop: Callable[[], Any] | None = None
        self.setMaximumTimeDuration(
            ot.ResourceMap.GetAsScalar("SimulationAlgorithm-DefaultMaximumTimeDuration")
        )

    def run(self) -> None:
        """Make the runs that are still wanted."""
        began = time.perf_counter()
        with self._open() as study:
            self._seed, self._store, self._result = study.seed, study.store, None
            self._adopt(study.own_settings)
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

    def getMetaModel(self) -> ot.Function:
        """The surrogate of `getResult`, as a function of all the inputs."""
        return self.getResult().getMetaModel()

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

    def getMaximumTimeDuration(self) -> float:
        """The seconds after which `run` returns; not positive for no limit."""
        return self._max_seconds

    def setMaximumTimeDuration(self, maximumTimeDuration: float) -> None:
        """Set the seconds after which `run` returns, once the current batch is done."""
        self._max_seconds = float(maximumTimeDuration)

    def getLikelyInputs(self) -> ot.Indices:
        """The positions of the inputs that were said to matter. A block's are all listed."""
        factors = likely_factors(self._problem(), self._likely) if self._likely else ()
        return ot.Indices(self._inputs.space.columns_of(np.array(factors, np.intp)).tolist())

    def setLikelyInputs(self, inputs: Any) -> None:
        """Say which inputs probably matter, by position or name: the ``likely`` of `salib_rpf.run`.

        The hint may save runs, and never biases the indices.
        """
        problem, count = self._problem(), len(self._inputs.names)
        likely = tuple(
            each if isinstance(each, str) else problem.names[checks.position(each, count, "input")]
            for each in ([inputs] if isinstance(inputs, str | Number) else inputs)
        )
        likely_factors(problem, likely)
        self._likely = likely
        self._choose("likely")

    def getRankWithinBlocks(self) -> bool:
        """Whether each input of a declared block gets its own indices."""
        return self._inputs.within

    def setRankWithinBlocks(self, rankWithinBlocks: bool) -> None:
        """Give each input of a declared block its own indices, in place of the block's."""
        self._reread("setRankWithinBlocks", bool(rankWithinBlocks), self._inputs.seed)

    def getSeedInput(self) -> int | None:
        """The position of the input that seeds the model, if one does."""
        return self._inputs.seed

    def setSeedInput(self, input: int | str) -> None:
        """Name the input that seeds a noisy model, or give its position.

        It gets whole numbers from 0 to ``2**31 - 1``, whatever its marginal, and is not ranked.
        """
        names = self._inputs.names
        if isinstance(input, str) and input not in names:
            raise ValueError(f"The distribution has no input {input!r}.")
        column = names.index(input) if isinstance(input, str) else input
        self._reread(
            "setSeedInput", self._inputs.within, checks.position(column, len(names), "input")
        )

    def _reread(self, setter: str, within: bool, seed: int | None) -> None:
        if (within, seed) != (self._inputs.within, self._inputs.seed):
            if self._store is not None or self._initial is not None or self._likely:
                raise ValueError(f"Call {setter} before run, setInitialDesign and setLikelyInputs.")
            self._inputs = Inputs(self._inputs.distribution, within, seed)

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

        If the file holds a study, `run` goes on with it, and takes from it the seed and each
        option that was not set. A new file also gets the runs made so far. An empty name means
        no file.
        """
        if not isinstance(fileName, str | os.PathLike):
            raise ValueError(f"The checkpoint file must be a path, not {fileName!r}.")
        self._checkpoint = os.fspath(fileName)

    def getInitialSize(self) -> int:
        """The number of initial runs: those that were set, or that the checkpoint file held."""
        if self._store is not None:
            return self._store.n_initial
        return 0 if self._initial is None else len(self._initial)

    def setInitialDesign(self, inputDesign: Any, outputDesign: Any = None) -> None:
        """Begin with runs that exist, as the ``initial`` of `salib_rpf.run` does.

        They are two samples, from any design. Or one argument holds both: the path of a
        checkpoint, or an earlier result or sensitivity algorithm, which may be for another
        distribution. The runs do not count against the budget.
        """
        if self._store is not None:
            raise ValueError("The study has begun, so it takes no initial runs. Make a new one.")
        if outputDesign is not None:
            initial = inputDesign, outputDesign
        else:
            ours = isinstance(inputDesign, SobolIndices)
            initial = inputDesign.getSALibResult() if ours else inputDesign
        with glossed_refusals():
            self._initial = check_initial(self._problem(), initial)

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
        values = self._values()
        with glossed_refusals():
            return HostedStudy(
                self._problem(),
                self._checkpoint or None,
                earlier=self._store,
                initial=self._initial,
                seed=self._seed,
                # Drawn even if the file has a seed, so that a resumed script draws the same later.
                defaults=values | {"seed": draw_seed() if self._seed is None else None},
                **{name: value for name, value in values.items() if name not in self._unchosen},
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
            runs=study.log(),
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
        settings = Settings(
            self._seed, conf_level=level, aim=self._aim, likely=self._likely, event=self._event
        )
        for n_runs, estimates in replay(self._problem(), settings, self._store):
            spent.append(n_runs)
            each = with_limits(aggregate(estimates), order)
            points.append((each.low[factor], each.value[factor], each.high[factor]))
        [name] = wording.short_names(names, [factor], graphs.LEGEND_WIDTH)
        title = f"{order.capitalize()} order index of {name}"
        return graphs.convergence(spent, Range(*np.transpose(points)), title, level)
