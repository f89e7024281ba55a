"""The result for one output, whichever method made it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from .arrays import Bools, Floats, Ints
from .couplings import Coupling
from .events import Risk
from .ranges import Range

KINDS = ("first", "total", "shapley")

# To an output and its mean.
_COMMON = ("n_runs", "n_failed", "caveats", "design", "effects", "model", "forecast", "members")

SOME_NOISE = 1e-3  # of the variance: with less, an output is its own mean
_SMALLEST_PAIR = 1e-6  # second-order indices below this are not listed
RESOLUTION = 1e-10  # rounding in the fits; no selected index or half-width is given as less


class RPFWarning(UserWarning):
    """A result is doubtful. The message gives the figure behind the doubt, and the remedy."""


@dataclass(frozen=True)
class Caveat:
    """A doubt about a result. ``code`` is its stable name in the docs."""

    code: str
    message: str


@dataclass(frozen=True, eq=False)
class LassoPath:
    """The LARS path: ``coefficients[k, j]`` belongs to ``factors[k]`` at ``penalties[j]``.

    Only factors that enter the path are listed. ``penalty`` and ``threshold`` are those used.
    """

    penalties: Floats
    factors: Ints
    coefficients: Floats
    penalty: float
    threshold: float


@dataclass(frozen=True, eq=False)
class PairIndices:
    """Second-order indices, largest first; ``factors`` has shape ``(pairs, 2)``."""

    factors: Ints = field(default_factory=lambda: np.empty((0, 2), dtype=np.intp))
    index: Floats = field(default_factory=lambda: np.empty(0))
    conf: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Axis:
    """One input, which all outputs share: its ``values`` in the runs shown, and a rising grid.

    The grid of a ``discrete`` input lists all its values.
    """

    factor: int
    column: int
    values: Floats
    grid: Floats
    discrete: bool

    @property
    def coarse(self) -> Floats:
        """The grid of a map."""
        return self.grid if self.discrete or len(self.grid) < 4 else self.grid[::2]


@dataclass(frozen=True, eq=False)
class Effects:
    """One output against its leading inputs, largest index first.

    ``y`` is the output in the runs shown, with NaN for failures. For each of ``axes``, ``means``
    has the output's mean given that input on its grid, and ``confs`` the half-widths. ``surface``
    is its mean on the coarse grids of the two axes at the places ``pair``, if there are two.
    """

    axes: tuple[Axis, ...]
    y: Floats
    means: tuple[Floats, ...]
    confs: tuple[Floats, ...]
    pair: tuple[int, int] | None
    surface: Floats | None


@dataclass(frozen=True)
class Forecast:
    """About how many more runs a study would need; infinity where no number is in sight.

    ``to_tolerance`` is NaN without a tolerance. ``to_fix`` is until all but some of the factors can
    be shown to have a total index of at most 0.05 together. Each is 0 once it is reached.
    """

    to_tolerance: float
    to_fix: float


@dataclass(frozen=True, eq=False)
class Dependence:
    """What an estimate needs besides, if some factors depend on each other.

    Attributes
    ----------
    law
        Where the dependence came from: it was ``"stated"``, or ``"fitted"`` to rows that agree
        with the fit, or ``"unfit"`` if some do not.
    order, costs
        A small total index no longer allows fixing. For ``j`` from 0 up, ``costs`` has a limit on
        the squared error, over the variance, of holding all factors constant but the first ``j``
        of ``order``. It need not fall. The outputs of one analysis have the same ``order``.
    """

    law: str
    order: Ints
    costs: Floats


@dataclass(frozen=True)
class Noise:
    """The share of a single run's variance that the inputs do not decide, and its limits.

    It is ``measured`` if some runs were repeated. Its size follows the factors ``drivers``.
    ``removed`` says that the estimate which holds it is of the mean response.
    """

    share: float
    low: float
    high: float
    measured: bool
    drivers: tuple[int, ...] = ()
    removed: bool = False

    def of_single_runs(self, count: float) -> "Noise":
        """If this is that of averages of so many runs."""
        share, low, high = (count * x / (1 + (count - 1) * x) for x in astuple(self)[:3])
        return replace(self, share=share, low=low, high=high)


class Model(Protocol):
    """An output's `FittedModel`, as far as an estimate needs to know it."""

    def in_units(self, origin: float, deviation: float) -> "Model": ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """Sobol' indices of one output. Arrays have one entry for each factor.

    Attributes
    ----------
    method
        The solver's name, or ``"study"``.
    first, total
        The indices; exactly 0 for factors of whose effect there is no evidence. ``total`` is
        ``None`` for a method that yields no total indices.
    first_conf, total_conf
        Half-widths: the distance from each index to its farther limit.
    first_limits, total_limits, shapley_limits
        A row of lower and one of upper limits. ``None`` means a half-width to either side.
    active
        The selected factors, largest index first.
    rest, rest_interval
        The total index of all other factors as one group, and its interval.
    interaction
        The share of the variance that is due to interactions.
    variance
        The output's variance in its own units; 0 for a constant output.
    n_runs, n_failed
        The runs spent, and how many of them failed and were dropped.
    design
        For a single design, its ``N``, ``n_subsets`` and ``block_size`` as read from ``X``.
    surrogate, unexplained
        The surrogate that was used, and the share of the variance that it leaves on runs that it
        has not seen; ``None`` for a method that has none.
    shapley, shapley_conf
        Shapley effects as shares of the variance, where they were measured.
    variance_error
        The half-width of ``variance``, as a share of it.
    rest_limits
        For ``j`` from 0 up, the upper limit on the total index of all factors but the first ``j``
        of ``active``, where it was measured.
    budget
        The width of the widest interval, by its sources: ``"residual"`` (not knowing whose the
        unexplained variance is), ``"sampling"``, ``"unseen"`` (regions that no run has entered),
        ``"laws"`` (taken from the runs) and ``"integration"`` (of the surrogate).
    dependence
        ``None`` if the factors are independent. Otherwise ``first`` may exceed ``total``,
        ``active`` is in the order of the Shapley effects, and ``interaction`` is NaN.
    members
        The columns whose dependence was taken from a given sample, with its rows of them.
    noise, mean
        The noise, and if there is any, the estimate of the mean response. That lacks what the two
        have in common, such as the model and the caveats: see `of_mean`.
    risk
        For an event. The indices, ``rest`` and ``variance`` are then the event's.
    """

    method: str
    first: Floats
    first_conf: Floats
    total: Floats | None
    total_conf: Floats | None
    active: Ints
    rest: float
    rest_interval: tuple[float, float]
    interaction: float
    variance: float
    conf_level: float
    n_runs: int
    n_failed: int = 0
    pairs: PairIndices = field(default_factory=PairIndices)
    path: LassoPath | None = None
    caveats: tuple[Caveat, ...] = ()
    design: Mapping[str, int] = field(default_factory=dict)
    surrogate: str | None = None
    unexplained: float | None = None
    shapley: Floats | None = None
    shapley_conf: Floats | None = None
    variance_error: float = 0.0
    rest_limits: Floats | None = None
    effects: Effects | None = None
    model: Model | None = field(default=None, repr=False)
    first_limits: Floats | None = None
    total_limits: Floats | None = None
    shapley_limits: Floats | None = None
    budget: Mapping[str, float] | None = None
    forecast: Forecast | None = None
    dependence: Dependence | None = None
    members: Coupling | None = field(default=None, repr=False)
    noise: Noise | None = None
    mean: "Estimate | None" = None
    risk: Risk | None = None

    def of_mean(self) -> "Estimate":
        """The estimate of the mean response. Without noise, that is this one."""
        if self.mean is None:
            return self
        noise = self.noise and replace(self.noise, removed=True)
        return replace(self.mean, noise=noise, **{name: getattr(self, name) for name in _COMMON})

    @property
    def missed(self) -> float:
        """The largest index (total where there is one) that a factor not selected could have."""
        high = self.range("first" if self.total is None else "total").high
        if self.dependence is not None:
            high = np.maximum(high, self.range("first").high)
        return float(np.delete(high, self.active).max(initial=0.0))

    def range(self, kind: str) -> Range:
        """The ``"first"``, ``"total"`` or ``"shapley"`` indices, with their limits."""
        value, conf, limits = (getattr(self, kind + end) for end in ("", "_conf", "_limits"))
        return Range.around(value, conf) if limits is None else Range(limits[0], value, limits[1])

    def with_ranges(self, **ranges: Range) -> "Estimate":
        """With other indices and limits, by their kind."""
        changes: dict[str, Any] = {}
        for kind, each in ranges.items():
            limits = np.array([each.low, each.high])
            changes |= {kind: each.value, f"{kind}_conf": each.conf, f"{kind}_limits": limits}
        return replace(self, **changes)

    @property
    def widest(self) -> float:
        """The largest half-width, of any factor, selected or not."""
        confs = (self.first_conf, self.total_conf)
        return max(float(conf.max()) for conf in confs if conf is not None)

    def with_fixed(self, fixed: Bools) -> "Estimate":
        """This estimate, with no doubt left about factors that never vary."""
        if not fixed.any():
            return self
        names = (kind + end for kind in KINDS for end in ("_conf", "_limits"))
        doubts = {name: getattr(self, name) for name in names}
        changes = {name: x * ~fixed for name, x in doubts.items() if x is not None}
        return replace(self, mean=self.mean and self.mean.with_fixed(fixed), **changes)

    def in_units(self, origin: float, deviation: float) -> "Estimate":
        """This estimate of ``y``, as one of ``origin + deviation * y``."""
        effects = self.effects
        if effects is not None:
            effects = replace(
                effects,
                y=origin + deviation * effects.y,
                means=tuple(origin + deviation * mean for mean in effects.means),
                confs=tuple(deviation * conf for conf in effects.confs),
                surface=None if effects.surface is None else origin + deviation * effects.surface,
            )
        model = self.model and self.model.in_units(origin, deviation)
        variance = self.variance if self.risk else self.variance * deviation * deviation
        mean = self.mean and self.mean.in_units(origin, deviation)
        return replace(self, variance=variance, effects=effects, model=model, mean=mean)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A study after a round. Arrays have the outputs along their first axis.

    ``total_limits`` has, for each output, a row of lower and one of upper limits. ``None`` means a
    half-width to either side. ``mean`` is that of the mean response, if there is noise.
    """

    n_runs: int
    factors: Ints
    first: Floats
    total: Floats
    total_conf: Floats
    rest: Floats
    missed: Floats
    total_limits: Floats | None = None
    mean: "Snapshot | None" = None

    @classmethod
    def of(cls, estimates: Sequence[Estimate], factors: Ints, n_runs: int) -> "Snapshot":
        totals = [estimate.range("total")[factors] for estimate in estimates]
        noisy = any(estimate.mean for estimate in estimates)
        return cls(
            mean=cls.of([e.mean or e for e in estimates], factors, n_runs) if noisy else None,
            n_runs=n_runs,
            factors=factors,
            first=np.array([estimate.first[factors] for estimate in estimates]),
            total=np.array([total.value for total in totals]),
            total_conf=np.array([total.conf for total in totals]),
            rest=np.array([estimate.rest for estimate in estimates]),
            missed=np.array([estimate.missed for estimate in estimates]),
            total_limits=np.array([[total.low, total.high] for total in totals]),
        )

    @property
    def total_range(self) -> Range:
        if self.total_limits is None:
            return Range.around(self.total, self.total_conf)
        return Range(self.total_limits[:, 0], self.total, self.total_limits[:, 1])

    def mapped(self, change: Callable[[Floats], Floats]) -> "Snapshot":
        """With ``change`` applied to each array that has the outputs along its first axis."""
        names = ("first", "total", "total_conf", "rest", "missed", "total_limits")
        parts: dict[str, Any] = {name: getattr(self, name) for name in names}
        changes: dict[str, Any] = {name: change(x) for name, x in parts.items() if x is not None}
        return replace(self, mean=self.mean and self.mean.mapped(change), **changes)


def significant_pairs(factors: Ints, index: Floats, conf: Floats) -> PairIndices:
    """The pairs whose interval excludes 0, largest first."""
    order = np.argsort(-index, kind="stable")
    order = order[index[order] > np.maximum(conf[order], _SMALLEST_PAIR)]
    return PairIndices(np.sort(factors[order], axis=1), np.minimum(index[order], 1), conf[order])
