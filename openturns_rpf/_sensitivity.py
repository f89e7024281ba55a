"""The counterpart of ``ot.SaltelliSensitivityAlgorithm``."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import openturns as ot

from salib_rpf.backend import (
    MINIMUM_RUNS,
    Design,
    InputSpace,
    Stream,
    analyze,
    as_outputs,
    design_rows,
    read_groups,
)
from salib_rpf.backend.core.arrays import Floats
from salib_rpf.backend.core.checks import fraction, non_negative, one_of, whole_number
from salib_rpf.backend.core.limits import MAX_RESAMPLES, require_outputs
from salib_rpf.backend.designs.readback import refuse_other_size
from salib_rpf.backend.solving import methods
from salib_rpf.labelled import Labelled, input_columns, read_runs
from salib_rpf.runs.log import SampleLog

from . import _checks as checks
from . import _graphs as graphs
from ._defaults import default, draw_seed
from ._experiment import RandomizedPickFreezeExperiment
from ._indices import Findings, SobolIndices
from ._inputs import Inputs, factor_names, names_of
from ._messages import glossed_refusals, warn, with_glossed_caveats

_KEY = "RandomizedPickFreezeSensitivityAlgorithm-Default"


@dataclass(frozen=True, eq=False)
class _Samples:
    X: Floats
    Y: Floats
    size: int | None
    names: list[str]
    outputs: list[str]
    inputs: Inputs | None = None
    model: Any = None
    categories: dict[int, tuple[str, ...]] | None = None


class RandomizedPickFreezeSensitivityAlgorithm(SobolIndices):
    """Sobol' indices of a model with many inputs, of which few matter.

    Available constructors::

        RandomizedPickFreezeSensitivityAlgorithm(inputDesign, outputDesign, size)
        RandomizedPickFreezeSensitivityAlgorithm(inputDesign, outputDesign)  # a plain sample
        RandomizedPickFreezeSensitivityAlgorithm(distribution, size, model, computeSecondOrder)
        RandomizedPickFreezeSensitivityAlgorithm(experiment, model, computeSecondOrder)
        RandomizedPickFreezeSensitivityAlgorithm()  # followed by setDesign

    A constructor that takes a model runs it at once, in batches of up to 16 MB. The analysis waits
    for the first question, so options can be set in between, and changing one later costs no runs.

    Parameters
    ----------
    inputDesign, outputDesign : ot.Sample
        A sample of `RandomizedPickFreezeExperiment`, and the model's outputs in the same order.
        With ``setMethod("given")``, any independent sample of the inputs.
    size : int
        The number of base pairs. A plain sample has none.
    distribution : ot.Distribution
        If its inputs depend on each other outside declared blocks, the model is run on a plain
        sample of at most ``size * (dimension + 2)`` points, and the method is ``"given"``.
    experiment : RandomizedPickFreezeExperiment or ot.WeightedExperiment
        Of the latter, only the distribution and the size are used.
    model : ot.Function
    computeSecondOrder : bool, optional
        Has no effect: second-order indices need no further runs.
    """

    DrawCorrelationCoefficients = staticmethod(ot.SobolIndicesAlgorithm.DrawCorrelationCoefficients)
    DrawImportanceFactors = staticmethod(ot.SobolIndicesAlgorithm.DrawImportanceFactors)
    DrawSobolIndices = staticmethod(ot.SobolIndicesAlgorithm.DrawSobolIndices)

    def __init__(self, *args: Any) -> None:
        self._runs: _Samples | None = None
        self._found: Findings | None = None
        self._options: dict[str, Any] = {"penalty": None, "threshold": None}
        self._asymptotic = bool(default(f"{_KEY}UseAsymptoticDistribution"))
        self._asymptotic_chosen = False
        self._bootstrap_seed: int | None = None
        theirs = "SobolIndicesAlgorithm-DefaultBootstrap"
        self._bootstrap_size = int(ot.ResourceMap.GetAsUnsignedInteger(f"{theirs}Size"))
        self.setConfidenceLevel(ot.ResourceMap.GetAsScalar(f"{theirs}ConfidenceLevel"))
        self.setMethod(default(f"{_KEY}Method"))
        self.setFailurePolicy(default("RandomizedPickFreeze-DefaultFailurePolicy"))

        if len(args) in (2, 3) and hasattr(args[0], "generate"):
            ours = isinstance(args[0], RandomizedPickFreezeExperiment)
            self._run(args[0] if ours else RandomizedPickFreezeExperiment(args[0]), args[1])
        elif len(args) in (3, 4) and isinstance(args[1], int | float | np.number):
            self._run(RandomizedPickFreezeExperiment(*args[:2]), args[2])
        elif len(args) == 3 or (len(args) == 2 and not callable(args[1])):
            self.setDesign(*args)
        elif args:
            raise ValueError(
                "Expected (inputDesign, outputDesign, size), (inputDesign, outputDesign), "
                "(distribution, size, model) or (experiment, model), "
                f"not ({', '.join(type(arg).__name__ for arg in args)})."
            )

    def setDesign(self, inputDesign: Any, outputDesign: Any, size: int | None = None) -> None:
        """Analyse these runs, and forget any earlier ones with their distribution and model.

        Without a size they are a plain sample, which only the method ``"given"`` analyses.
        """
        size = None if size is None else whole_number("The size", size, least=2)
        # The caller may change their values before the analysis. OpenTURNS copies on write.
        shared = isinstance(inputDesign, ot.Sample)
        table = read_runs(ot.Sample(inputDesign) if shared else inputDesign, outputDesign, None)
        X, Y = table.X if shared else np.array(table.X), np.array(table.outputs.values)
        if size is not None and len(X) % size and self.getMethod() != "given":
            refuse_other_size(X, size)
            raise ValueError(
                f"{len(X):,} runs do not make {size:,} base pairs, so this is not a pick-freeze "
                "design of that size. Pass every row that RandomizedPickFreezeExperiment made, and "
                "the size that it was given. For any other independent sample of the inputs, leave "
                "the size out and call setMethod('given')."
            )
        names = names_of(table.headings or (), X.shape[1], "X")
        outputs = names_of(table.outputs.headings or (), Y.shape[1], "Y")
        self._runs = _Samples(X, Y, size, names, outputs, categories=table.categories)
        self._found = None

    def setDistribution(self, distribution: Any) -> None:
        """State the distribution that the design was made from, after `setDesign`.

        Its dependent blocks then need not be read from the design, and the hand-on methods use it.
        The method ``"given"`` checks the sample against it; without it, that method takes the
        laws and any dependence from the sample. The design's columns are matched
        by name, and the indices then follow the distribution's order.
        """
        runs = self._require_runs()
        inputs = Inputs(distribution)
        self._runs, self._found = replace(_in_order_of(inputs, runs), inputs=inputs), None

    def getSecondOrderIndices(self, marginalIndex: int = 0) -> ot.SymmetricMatrix:
        """The second-order indices of one output; exactly 0 for pairs not selected."""
        return self._second_order(marginalIndex)

    def drawLassoPath(self, marginalIndex: int = 0) -> ot.Graph:
        """The Lasso path of one output, with the penalty and the threshold that were used."""
        estimate = self._estimate(marginalIndex)
        if estimate.path is None:
            raise ValueError(
                f"The method {estimate.method!r} has no Lasso path. Call setMethod('lasso') first."
            )
        top = default("RandomizedPickFreeze-MaximumDrawnInputs")
        return graphs.lasso_path(estimate.path, estimate, self._findings().factor_names, top)

    def getMethod(self) -> str:
        """The method as it was set."""
        return str(self._options["method"])

    def setMethod(self, method: str) -> None:
        """Choose ``"auto"``, ``"joint"``, ``"lasso"``, ``"classical"`` or a plugin's method.

        ``"given"`` analyses any independent sample of the inputs, and ignores the size.
        """
        self._set(method=one_of("The method", method, methods()))

    def getPenalty(self) -> float | None:
        """The Lasso penalty as it was set."""
        return self._options["penalty"]  # type: ignore[no-any-return]

    def setPenalty(self, penalty: float | None) -> None:
        """Set the Lasso penalty; ``None`` takes it from the data."""
        self._set(penalty=None if penalty is None else non_negative("The penalty", penalty))

    def getThreshold(self) -> float | None:
        """The threshold as it was set."""
        return self._options["threshold"]  # type: ignore[no-any-return]

    def setThreshold(self, threshold: float | None) -> None:
        """Set the index below which an input is not selected; ``None`` takes it from the data."""
        if threshold is not None:
            threshold = non_negative("The threshold", threshold)
        self._set(threshold=threshold)

    def getFailurePolicy(self) -> str:
        """What is done about outputs that are NaN or infinite."""
        return str(self._options["on_failure"])

    def setFailurePolicy(self, policy: str) -> None:
        """Refuse failed runs (``"raise"``), or analyse the others and warn (``"drop"``)."""
        self._set(on_failure=checks.failure_policy(policy))

    def getConfidenceLevel(self) -> float:
        """The level of every interval."""
        return float(self._options["conf_level"])

    def setConfidenceLevel(self, confidenceLevel: float) -> None:
        """Set the level of every interval."""
        self._set(conf_level=fraction("The confidence level", confidenceLevel))

    def getBootstrapSize(self) -> int:
        """The number of resamples, if the bootstrap is used."""
        return self._bootstrap_size

    def setBootstrapSize(self, bootstrapSize: int) -> None:
        """Bootstrap with this many resamples, unless closed-form intervals were asked for."""
        self._bootstrap_size = whole_number("The bootstrap size", bootstrapSize, 2, MAX_RESAMPLES)
        self._asymptotic &= self._asymptotic_chosen
        self._set()

    def getUseAsymptoticDistribution(self) -> bool:
        """Whether intervals are in closed form."""
        return self._asymptotic

    def setUseAsymptoticDistribution(self, useAsymptoticDistribution: bool) -> None:
        """Choose closed-form intervals, or a bootstrap that follows ``ot.RandomGenerator``."""
        self._asymptotic, self._asymptotic_chosen = bool(useAsymptoticDistribution), True
        self._set()

    def __str__(self, offset: str = "") -> str:
        return repr(self) if self._runs is None else super().__str__()

    def _repr_html_(self) -> str | None:
        return None if self._runs is None else super()._repr_html_()

    def _settings(self) -> dict[str, object]:
        runs, dimension = (0, 0) if self._runs is None else self._runs.X.shape
        return {"dimension": dimension, "runs": runs, "method": self.getMethod()}

    def _set(self, **options: Any) -> None:
        self._options = {**self._options, **options}
        self._found = None

    def _run(self, experiment: RandomizedPickFreezeExperiment, model: Any) -> None:
        inputs = experiment._inputs
        checks.model_of(model, inputs.names)
        design = experiment._next_design()
        require_outputs(model.getOutputDimension(), design.n_runs, design.n_factors)
        with glossed_refusals():
            if inputs.space.split:
                X = _plain_rows(design, inputs.space)
                self.setMethod("given")
            else:
                X = design_rows(design, inputs.space)
        Y, step = np.empty((len(X), model.getOutputDimension())), inputs.batch_size
        for start in range(0, len(X), step):
            rows = X[start : start + step]
            Y[start : start + step] = as_outputs(model(inputs.sample(rows)), len(rows))
        outputs = names_of(model.getOutputDescription(), Y.shape[1], "Y")
        self._runs = _Samples(X, Y, design.n_pairs, inputs.names, outputs, inputs, model)

    def _require_runs(self) -> _Samples:
        if self._runs is None:
            raise ValueError("There are no runs to analyse. Call setDesign first.")
        return self._runs

    def _log(self) -> SampleLog:
        runs = self._require_runs()
        return SampleLog(None, runs.X, runs.Y, tuple(runs.outputs))

    def _findings(self) -> Findings:
        if self._found is None:
            self._found = self._analyze(self._require_runs())
            warn(self._found.estimates, self._found.outputs)
        return self._found

    def _analyze(self, runs: _Samples) -> Findings:
        options, given = dict(self._options), self.getMethod() == "given"
        if runs.size is None and not given:
            raise ValueError(
                "These runs came without a size. For an independent sample of the inputs, call "
                "setMethod('given'); for one of RandomizedPickFreezeExperiment, pass its size."
            )
        space = None if runs.inputs is None else runs.inputs.space
        if not self._asymptotic:
            if self._bootstrap_seed is None:
                self._bootstrap_seed = draw_seed()
            options.update(n_resamples=self._bootstrap_size, seed=self._bootstrap_seed)
        with glossed_refusals():
            if space is not None:
                factor_of = space.factor_of
            elif given or runs.size is None:
                factor_of = np.arange(len(runs.names))
            else:
                factor_of = read_groups(runs.X, runs.size)
            estimates = analyze(
                runs.X,
                runs.Y,
                names=factor_names(runs.names, factor_of),
                factor_of=factor_of,
                space=space,
                n_pairs=runs.size,
                labels=runs.categories,
                **options,
            )
        return Findings(
            estimates=with_glossed_caveats(estimates),
            names=runs.names,
            factor_of=factor_of,
            outputs=runs.outputs,
            inputs=runs.inputs,
            model=runs.model,
            settings=options,
        )


def _plain_rows(design: Design, space: InputSpace) -> Floats:
    """In place of a design that would break the dependence, and no more than Saltelli's has."""
    count = min(design.n_runs, max(design.n_pairs * (space.n_columns + 2), MINIMUM_RUNS))
    u = Stream(design.seed).child("plain").uniforms(np.arange(count * space.n_columns))
    return space.transform(u.reshape(count, -1), None)


def _in_order_of(inputs: Inputs, runs: _Samples) -> _Samples:
    if len(runs.names) < len(inputs.names):
        inputs.of_dimension(len(runs.names))
    table = Labelled(runs.X, tuple(runs.names), source="The input design")
    columns = input_columns(table, inputs.names)
    if columns == list(range(len(runs.names))):
        return runs
    words = runs.categories or {}
    categories = {k: words[column] for k, column in enumerate(columns) if column in words}
    return replace(runs, X=runs.X.take(columns, axis=1), names=inputs.names, categories=categories)
