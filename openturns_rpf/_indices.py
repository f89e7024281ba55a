"""The backend's estimates in OpenTURNS' types, for a single design and a study alike."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import openturns as ot

from salib_rpf.backend import (
    Estimate,
    RPFWarning,
    Snapshot,
    aggregate,
    require_memory,
    standard_errors,
)
from salib_rpf.backend.core.arrays import Floats, Ints
from salib_rpf.backend.core.fixing import loss_at
from salib_rpf.backend.core.ranges import Range
from salib_rpf.backend.core.shapley import shapley_of
from salib_rpf.results import wording
from salib_rpf.results.noise import mean_of, noise_of
from salib_rpf.results.risk import risk_of
from salib_rpf.runs.log import NOT_KEPT, RunLog

from . import _checks as checks
from . import _graphs as graphs
from ._defaults import default
from ._inputs import Inputs, factor_names
from ._named import Named

if TYPE_CHECKING:
    from salib_rpf.results.result import Result


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """The estimates, one for each output, and what they are about."""

    estimates: tuple[Estimate, ...]
    names: list[str]
    factor_of: Ints
    outputs: list[str]
    inputs: Inputs | None
    model: Any
    settings: dict[str, Any] = field(default_factory=dict)
    status: str | None = None
    history: tuple[Snapshot, ...] = ()
    runs: RunLog | None = None

    @cached_property
    def aggregated(self) -> Estimate:
        return aggregate(self.estimates)

    @cached_property
    def factor_names(self) -> list[str]:
        return factor_names(self.names, self.factor_of)

    @cached_property
    def members(self) -> list[Ints]:
        """The columns of each factor."""
        order = np.argsort(self.factor_of, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.factor_of[order])) + 1)


def with_limits(estimate: Estimate, order: str) -> Range:
    """The ``"first"``, ``"total"`` or ``"shapley"`` indices of each factor."""
    if order == "shapley":
        return shapley_of(estimate)
    if order == "total" and estimate.total is None:
        raise ValueError(_unavailable(estimate, "total"))
    return estimate.range(order)


def _unavailable(estimate: Estimate, order: str) -> str:
    return (
        f"The method {estimate.method!r} yields no {order} indices. The method 'joint' does, "
        "on the default design 'rademacher'."
    )


class SobolIndices(Named, ABC):
    """What can be asked of a finished analysis.

    Points, intervals and matrices have one entry for each input, so a position always means the
    same input as in the distribution. Every input of a declared block carries the block's index.
    ``marginalIndex`` picks an output; where it defaults to ``None``, that means all outputs,
    weighted by their variances.
    """

    @abstractmethod
    def _findings(self) -> Findings: ...

    def getFirstOrderIndices(self, marginalIndex: int = 0) -> ot.Point:
        """The first-order indices of one output; 0 without any evidence of an effect."""
        return ot.Point(self._indices("first", marginalIndex).value)

    def getTotalOrderIndices(self, marginalIndex: int = 0) -> ot.Point:
        """The total indices of one output; 0 without any evidence of an effect."""
        return ot.Point(self._indices("total", marginalIndex).value)

    def getAggregatedFirstOrderIndices(self) -> ot.Point:
        """The first-order indices over all outputs."""
        return ot.Point(self._indices("first", None).value)

    def getAggregatedTotalOrderIndices(self) -> ot.Point:
        """The total indices over all outputs."""
        return ot.Point(self._indices("total", None).value)

    def getFirstOrderIndicesInterval(self, marginalIndex: int | None = None) -> ot.Interval:
        """Both limits, seldom equally far from the index; from 0 for an input not selected."""
        return self._interval("first", marginalIndex)

    def getTotalOrderIndicesInterval(self, marginalIndex: int | None = None) -> ot.Interval:
        """As `getFirstOrderIndicesInterval`, for the total indices."""
        return self._interval("total", marginalIndex)

    def getShapleyEffects(self, marginalIndex: int | None = None) -> ot.Point:
        """Each input's fair share of the variance. Dependent inputs are best ranked by these."""
        return ot.Point(self._indices("shapley", marginalIndex).value)

    def getShapleyEffectsInterval(self, marginalIndex: int | None = None) -> ot.Interval:
        """As `getFirstOrderIndicesInterval`, for the Shapley effects."""
        return self._interval("shapley", marginalIndex)

    def getFirstOrderIndicesDistribution(self) -> ot.Distribution:
        """Independent normal laws about the aggregated indices, with their half-widths."""
        return self._distribution("first")

    def getTotalOrderIndicesDistribution(self) -> ot.Distribution:
        """As `getFirstOrderIndicesDistribution`, for the total indices."""
        return self._distribution("total")

    def getActiveInputs(self, marginalIndex: int | None = None) -> ot.Indices:
        """The positions of the selected inputs, largest index first; a block's stay together."""
        members = self._findings().members
        active = self._estimate(marginalIndex).active
        return ot.Indices([int(column) for factor in active for column in members[factor]])

    def getDependentBlocks(self) -> list[ot.Indices]:
        """The positions of each set of inputs that is ranked as one."""
        return [ot.Indices(block.tolist()) for block in self._findings().members if len(block) > 1]

    def getRestIndex(self, marginalIndex: int | None = None) -> float:
        """The total index of all inputs not selected, as one group: the cost of fixing them."""
        return float(self._estimate(marginalIndex).rest)

    def getRestIndexInterval(self, marginalIndex: int | None = None) -> ot.Interval:
        """The confidence interval of `getRestIndex`."""
        return ot.Interval(*map(float, self._estimate(marginalIndex).rest_interval))

    def getProbabilityEstimate(self) -> float:
        """The probability of the event."""
        return risk_of(self._findings().estimates).probability

    def getProbabilityInterval(self) -> ot.Interval:
        """The confidence interval of `getProbabilityEstimate`."""
        risk = risk_of(self._findings().estimates)
        return ot.Interval(risk.low, risk.high)

    def getNoiseShare(self, marginalIndex: int | None = None) -> float:
        """The share of a single run's variance that the inputs do not decide."""
        return noise_of(self._estimate(marginalIndex)).share

    def getNoiseShareInterval(self, marginalIndex: int | None = None) -> ot.Interval:
        """The confidence interval of `getNoiseShare`."""
        noise = noise_of(self._estimate(marginalIndex))
        return ot.Interval(noise.low, noise.high)

    def getMeanResult(self) -> "SobolIndices":
        """The same accessors, for the mean response: the output, averaged over its noise."""
        found = self._findings()
        means = tuple(map(mean_of, found.estimates))
        history = tuple(snapshot.mean or snapshot for snapshot in found.history)
        return MeanResult(replace(found, estimates=means, history=history, runs=self._log()))

    def getInteractionShare(self, marginalIndex: int | None = None) -> float:
        """The share of the variance that is due to interactions."""
        return float(self._estimate(marginalIndex).interaction)

    def getSurrogateName(self, marginalIndex: int = 0) -> str:
        """The surrogate that was used for one output; empty where there was none."""
        return self._estimate(marginalIndex).surrogate or ""

    def getUnexplainedShare(self, marginalIndex: int = 0) -> float | None:
        """The share of one output's variance that the surrogate, if any, leaves on unseen runs."""
        return self._estimate(marginalIndex).unexplained

    def getFailedRunNumber(self, marginalIndex: int = 0) -> int:
        """The number of failed runs that were dropped."""
        return int(self._estimate(marginalIndex).n_failed)

    def getActiveDistribution(
        self, distribution: Any = None, *, rest: float | None = None, factor: float | None = None
    ) -> ot.Distribution:
        """The distribution of the inputs of `getActiveInputs`, in that order.

        ``distribution`` is that of all inputs, needed only where the analysis began from samples.
        With ``rest``, or for an event, these are the inputs of `getReducedModel` under the same
        options. Partners of theirs that cannot safely be fixed come last, and keep their
        dependence. Where only a given sample shows that, the distribution takes the sample's own
        rows.
        """
        kept, found = self._kept(rest, factor), self._findings()
        members = next((each.members for each in found.estimates if each.members), None)
        if members is not None and np.isin(kept, members.columns).sum() > 1:
            return ot.Distribution(ot.UserDefined(self.getInputSample().getMarginal(kept)))
        return self._inputs(distribution).marginal(np.array(kept))

    def getReducedModel(
        self,
        model: Any = None,
        distribution: Any = None,
        referencePoint: Any = None,
        *,
        rest: float | None = None,
        factor: float | None = None,
    ) -> ot.ParametricFunction:
        """The model as a function of the inputs of `getActiveInputs`, in that order.

        Parameters
        ----------
        model, distribution
            Those of all inputs, needed only where the analysis began from samples.
        referencePoint : sequence of float, optional
            A value for every input, at which the others are fixed. By default their medians.
        rest : float, optional
            Keep only the fewest leading inputs that leave the others a total index of at most
            this, for every output. ``ValueError`` if the runs cannot show that.
        factor : float, optional
            For an event, keep the inputs without which its probability could change by more than
            this factor; by default 1.5.
        """
        findings, active = self._findings(), self._kept(rest, factor)
        dimension = len(findings.names)
        model = findings.model if model is None else checks.model_of(model, findings.names)
        if model is None:
            raise ValueError("Samples do not hold their model: pass it as model=.")
        if referencePoint is None:
            referencePoint = self._inputs(distribution).medians()
        point = np.asarray(referencePoint, dtype=float)
        if point.shape != (dimension,) or not np.isfinite(point).all():
            raise ValueError(f"referencePoint must hold {dimension} finite values, one an input.")
        if rest is not None and findings.aggregated.risk is None:
            self._warn_of_shift(point, active, rest)
        reduced = ot.ParametricFunction(ot.Function(model), active, np.delete(point, active), False)
        reduced.setInputDescription([findings.names[column] for column in active])
        return reduced

    def getMetaModel(self) -> ot.Function:
        """The surrogate, as a function of all the inputs, with all the outputs.

        It has a gradient and a Hessian, and warns once if it is used outside the studied ranges.
        """
        from ._metamodel import metamodel  # pandas is slow to import.

        found = self._findings()
        return metamodel(found.estimates, found.names, found.outputs)

    def getInputSample(self) -> ot.Sample:
        """The inputs of all runs in their order, a study's initial ones first."""
        return self._sample(0, self._findings().names)

    def getOutputSample(self) -> ot.Sample:
        """The outputs of those runs; NaN where one failed."""
        return self._sample(1, self._findings().outputs)

    def _log(self) -> RunLog | None:
        return self._findings().runs

    def _sample(self, side: int, names: list[str]) -> ot.Sample:
        if (log := self._log()) is None:
            raise ValueError(NOT_KEPT)
        sample = ot.Sample(log.outputs_in_order() if side else log.arrays()[0])
        sample.setDescription(names)
        return sample

    def getSALibResult(self, distribution: Any = None) -> "Result":
        """The same figures as a `salib_rpf.Result`, for data frames, exports and the report.

        It has one entry for each block, not for each of the block's inputs. Its
        ``reduced_problem`` needs ``distribution`` only where the analysis began from samples.
        """
        from ._problem import standalone_problem

        found, result = self._findings(), self._result()
        if distribution is not None or found.inputs is not None:
            inputs = self._inputs(distribution)
            if np.array_equal(inputs.space.factor_of, found.factor_of):
                problem = standalone_problem(inputs, found.outputs)
                names = tuple(found.names), tuple(found.factor_names)
                if len(set(found.names)) == len(found.names):
                    problem = replace(problem, names=names[0], factor_names=names[1])
                result.problem = problem
            elif distribution is not None:
                raise ValueError("The distribution's dependent blocks are not the design's.")
        if (log := self._log()) is not None:
            result._runs = replace(log, problem=result.problem)
        return result

    def _result(self) -> "Result":
        """Without the problem, which takes time to make."""
        from salib_rpf.results.result import Result  # SALib and pandas are slow to import.

        found = self._findings()
        return Result(
            found.estimates,
            found.factor_names,
            found.outputs,
            settings=found.settings,
            status=found.status,
            history=found.history,
        )

    def draw(self, marginalIndex: int | None = None) -> ot.Graph:
        """The largest indices by name, with their intervals and the rest.

        The key ``RandomizedPickFreeze-MaximumDrawnInputs`` sets how many.
        """
        return self._draw(marginalIndex, None)

    def _draw(self, marginalIndex: int | None, level: float | None) -> ot.Graph:
        found, estimate = self._findings(), self._estimate(marginalIndex)
        if level is not None:
            estimate = graphs.at_level(estimate, level)
        title = "Aggregated Sobol' indices"
        if marginalIndex is not None or len(found.outputs) == 1:
            [output] = wording.short_names(found.outputs, [marginalIndex or 0], graphs.LEGEND_WIDTH)
            title = f"Sobol' indices of {output}"
        top = default("RandomizedPickFreeze-MaximumDrawnInputs")
        return graphs.ranking(estimate, found.factor_names, title, top)

    def __str__(self, offset: str = "") -> str:
        return f"{self.getClassName()}\n{self._result()!r}"

    def _repr_html_(self) -> str | None:
        return self._result()._repr_html_()

    def _estimate(self, output: int | None) -> Estimate:
        found = self._findings()
        if output is None:
            return found.aggregated
        return found.estimates[checks.position(output, len(found.estimates), "output")]

    def _indices(self, order: str, output: int | None) -> Range:
        return with_limits(self._estimate(output), order)[self._findings().factor_of]

    def _interval(self, order: str, output: int | None) -> ot.Interval:
        return ot.Interval(*map(ot.Point, graphs.limits(self._indices(order, output))))

    def _distribution(self, order: str) -> ot.Distribution:
        each = self._indices(order, None)
        values, conf = each.value, each.conf
        errors = standard_errors(np.fmin(conf, 1.0), self._estimate(None).conf_level)
        moments = list(zip(values.tolist(), errors.tolist(), strict=True))
        laws = {(m, s): ot.Normal(m, s) if s > 0 else ot.Dirac(m) for m, s in set(moments)}
        # A multivariate ot.Normal would factorise a dense matrix: most of a minute at 5,000 inputs.
        joint = ot.JointDistribution([laws[key] for key in moments])
        if len(set(names := self._findings().names)) == len(names):
            joint.setDescription(names)
        return ot.Distribution(joint)

    def _second_order(self, output: int) -> ot.SymmetricMatrix:
        found, estimate = self._findings(), self._estimate(output)
        if estimate.total is None:
            raise ValueError(_unavailable(estimate, "second-order"))
        dimension = len(found.names)
        require_memory(
            8 * dimension**2,
            f"A matrix of the second-order indices of {dimension:,} inputs",
            "getSALibResult().pairs lists the interacting pairs alone.",
        )
        matrix = ot.SymmetricMatrix(dimension)
        for (one, other), index in zip(estimate.pairs.factors, estimate.pairs.index, strict=True):
            for i in found.members[one].tolist():
                for j in found.members[other].tolist():
                    matrix[max(i, j), min(i, j)] = float(index)
        return matrix

    def _kept(self, rest: float | None, factor: float | None) -> list[int]:
        from salib_rpf.results.reduction import kept_factors

        found = self._findings()
        factors = found.aggregated.active.tolist()
        if (rest, factor) != (None, None) or found.aggregated.dependence or found.aggregated.risk:
            needed = set(kept_factors(self._result(), rest, factor).tolist())
            factors = [f for f in factors if f in needed] + sorted(needed.difference(factors))
        if not factors:
            raise ValueError("No input was selected, so there is nothing to hand on.")
        seeds = found.inputs.space.seed_factors.tolist() if found.inputs else []
        factors += [seed for seed in seeds if seed not in factors]
        return [int(column) for factor in factors for column in found.members[factor]]

    def _warn_of_shift(self, point: Floats, kept: list[int], rest: float) -> None:
        from salib_rpf.results.reduction import NOTABLE_LOSS

        loss = max(loss_at(e, point, np.array(kept)) for e in self._findings().estimates)
        if loss > NOTABLE_LOSS * rest:
            warnings.warn(
                f"The fixed values shift the mean, so the reduced model's squared error is about "
                f"{loss:.2f} of the variance or more, although rest is {rest:g}. Keep more inputs, "
                "or give a referencePoint at which their effects are nearer the average.",
                RPFWarning,
                stacklevel=3,
            )

    def _inputs(self, distribution: Any) -> Inputs:
        found = self._findings()
        options = (found.inputs.within, found.inputs.seed) if found.inputs else (False, None)
        inputs = found.inputs if distribution is None else Inputs(distribution, *options)
        if inputs is None:
            raise ValueError("Samples do not hold their distribution: pass it as distribution=.")
        return inputs.of_dimension(len(found.names))


class MeanResult(SobolIndices):
    """What ``getMeanResult`` returns."""

    def __init__(self, findings: Findings) -> None:
        self._found = findings

    def _findings(self) -> Findings:
        return self._found

    def _settings(self) -> dict[str, object]:
        return {"dimension": len(self._found.names)}
