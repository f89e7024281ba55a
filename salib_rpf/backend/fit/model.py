"""The fitted model that is stored and handed to the user: it predicts, with an interval.

Its prediction is the mean of the folds' fits, whose squared error is at most the mean of theirs.
So the errors on held-out runs, which each come from one fold, are a cautious measure of it.

The interval is a conformal one. With ``r`` the held-out errors of ``n`` independent runs, and ``s``
their typical size at each predicted value, its half-width is ``s`` times the quantile of
``|r| / s`` at the level ``conf_level * (n + 1) / n``. At a jump, though, the mean is a little
wrong wherever any one fold is. So the half-width is at least twice the deviation among the folds.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints, Singles
from ..core.estimate import RESOLUTION, Estimate, Model
from ..sample.sample import Sample
from ..surrogates.average import Average
from .basis import Blend
from .crossfit import CrossFit
from .domain import Domain
from .packing import DAMAGE, SURROGATES, Classes, MissingClassError, is_whole, pack, revived, unpack
from .threads import one_thread

_JUDGED_RUNS = 20_000
_SHOWN_RUNS, _SHOWN_VALUES = (60, 300), 100_000  # for each output, and over all outputs
_RUNS_PER_BIN, _MOST_BINS = 60, 8  # for the errors' size at each predicted value
_POOLED = 0.25  # the weight of their overall size there: a bin may have been quiet by luck
_TAIL_RUNS = 10  # whose errors show how the largest would grow with more runs
_FOLD_DEVIATIONS = 2.0
_CHUNK = 4096  # rows predicted at a time


@dataclass(frozen=True, eq=False)
class Member:
    """The mean of one cross-fit's folds, which many outputs may share."""

    name: str
    fit: Average

    def ready(self, plugins: Classes) -> Average:
        """The fit in double precision, in which its differences are slopes and not rounding."""
        if "_ready" not in vars(self):
            vars(self)["_ready"] = revived(self.fit, plugins, double=True)
        fit: Average = vars(self)["_ready"]
        return fit

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle then names no surrogate's class, which may move, or be a plugin's.
        return unpack_models, (pack(self, _CLASSES, text=False),)

    def __deepcopy__(self, memo: object) -> "Member":
        return self


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedModel:
    """One output as ``origin + scale * (offset + weights @ members)``.

    On the scale of that bracket, the interval has the half-widths ``widths`` at the predictions
    ``knots``, and ``held_out`` has a row of some runs' outputs above one of their predictions.
    """

    members: tuple[Member, ...]
    weights: Floats
    offset: float
    knots: Floats
    widths: Floats
    held_out: Singles
    origin: float = 0.0
    scale: float = 1.0
    domain: Domain | None = None

    def __post_init__(self) -> None:
        whole = (
            all(isinstance(member, Member) for member in self.members)
            and self.weights.shape == (len(self.members),)
            and self.knots.shape == self.widths.shape == (max(self.knots.size, 1),)
            and self.held_out.shape[:-1] == (2,)
            and all(isinstance(x, int | float) for x in (self.offset, self.origin, self.scale))
            and isinstance(self.domain, Domain | None)
        )
        if not whole:
            raise ValueError("a model is not whole")

    def in_units(self, origin: float, deviation: float) -> "FittedModel":
        return replace(self, origin=origin + deviation * self.origin, scale=deviation * self.scale)

    def half_widths(self, predicted: Floats) -> Floats:
        """Those around these predictions where the folds agree, in the output's units."""
        inner = (predicted - self.origin) / self.scale
        return np.asarray(self.scale * np.interp(inner, self.knots, self.widths))

    @property
    def shown(self) -> Floats:
        """`held_out` in the output's units."""
        return self.origin + self.scale * self.held_out.astype(np.float64)


@dataclass(frozen=True)
class Unreadable:
    """Stands for a model that a file held."""

    cause: str

    def in_units(self, origin: float, deviation: float) -> "Unreadable":
        return self


_STORED = FittedModel | Unreadable | None
_CLASSES: Classes = SURROGATES | {
    "unreadable": Unreadable,
    "model": FittedModel,
    "member": Member,
    "domain": Domain,
}


def pack_models(models: Sequence[Any]) -> dict[str, Any]:
    return pack(tuple(models), _CLASSES)


def unpack_models(packed: Mapping[str, Any]) -> Any:
    """Pickles name this function."""
    return unpack(packed, _CLASSES)


def all_predict(packed: Mapping[str, Any], plugins: Classes) -> bool:
    """Whether no plugin's surrogate was lost from these models."""
    return is_whole(packed, {**_CLASSES, **plugins})


def read_models(packed: Mapping[str, Any], count: int) -> Sequence[Model | None]:
    """The inverse of `pack_models`, for data from a file. The indices open whatever this holds."""
    try:
        models = tuple(unpack_models(packed))
        if len(models) != count or not all(isinstance(m, _STORED) for m in models):
            raise ValueError("its models do not belong to the outputs")
    except DAMAGE as error:
        return [Unreadable(str(error) if type(error) is ValueError else repr(error))] * count
    return models


@one_thread
def with_models(
    sample: Sample, Y: Sequence[Floats], blends: Sequence[Blend], estimates: Sequence[Estimate]
) -> list[Estimate]:
    """Each output's estimate with its `FittedModel`, on the scale of its entry in ``Y``."""
    judged = sample.drawn[:: len(sample.drawn) // _JUDGED_RUNS + 1]
    n_shown = int(np.clip(_SHOWN_VALUES // max(len(Y), 1), *_SHOWN_RUNS))

    @cache
    def member(fit: CrossFit) -> Member:
        return Member(fit.name, Average(tuple({id(m): m for m in fit.surrogates}.values())))

    out = []
    for y, blend, estimate in zip(Y, blends, estimates, strict=True):
        runs = judged[np.isfinite(y[judged])]
        errors = blend.residual(sample, y)[runs]
        predicted = y[runs] - errors
        knots, widths = _calibrated(predicted, errors, estimate.conf_level)
        shown = np.linspace(0, len(runs) - 1, min(len(runs), n_shown)).astype(np.intp)
        model = FittedModel(
            members=tuple(map(member, blend.basis.fits)),
            weights=blend.weights.mean(axis=0),
            offset=float(blend.offsets.mean()),
            knots=knots,
            widths=np.maximum(widths, RESOLUTION),
            held_out=np.array([y[runs[shown]], predicted[shown]], dtype=np.float32),
        )
        out.append(replace(estimate, model=model))
    return out


def with_domain(
    estimates: Sequence[Estimate], Y: Floats, domain: Callable[[], Domain]
) -> tuple[Estimate, ...]:
    """The models with their ranges. An output that could not be analysed gets its usual value."""
    if all(estimate.model is None for estimate in estimates):
        return tuple(estimates)
    shared = domain()
    return tuple(
        replace(e, model=replace(model_of(e) or _constant(y, e.conf_level), domain=shared))
        for e, y in zip(estimates, Y.T, strict=True)
    )


def model_of(estimate: Estimate) -> FittedModel | None:
    return estimate.model if isinstance(estimate.model, FittedModel) else None


def _constant(y: Floats, level: float) -> FittedModel:
    y = y[np.isfinite(y)]
    usual = float(np.median(y)) if len(y) > 1 else np.nan
    return FittedModel(
        members=(),
        weights=np.empty(0),
        offset=0.0,
        knots=np.zeros(1),
        widths=np.array([_quantile(np.abs(y - usual), level) if len(y) > 1 else np.nan]),
        held_out=np.empty((2, 0), dtype=np.float32),
        origin=usual,
    )


def _calibrated(predicted: Floats, errors: Floats, level: float) -> tuple[Floats, Floats]:
    """Rising predictions, and the interval's half-width at each."""
    sizes, n_bins = np.abs(errors), int(np.clip(len(errors) // _RUNS_PER_BIN, 1, _MOST_BINS))
    edges = np.quantile(predicted, np.arange(1, n_bins) / n_bins)
    bins = np.unique(np.searchsorted(edges, predicted), return_inverse=True)[1]
    knots, local = (np.bincount(bins, x) / np.bincount(bins) for x in (predicted, sizes))
    typical = (1 - _POOLED) * local + _POOLED * sizes.mean() + RESOLUTION
    return knots, typical * _quantile(sizes / np.interp(predicted, knots, typical), level)


def _quantile(scores: Floats, level: float) -> float:
    """What a new score stays below. Past the largest, the tail is taken to be exponential."""
    scores, n = np.sort(scores), len(scores)
    if (rank := int(np.ceil(level * (n + 1)))) <= n:
        return float(scores[rank - 1])
    tail = scores[-_TAIL_RUNS - 1 :]
    return float(scores[-1] - (tail[1:] - tail[0]).mean() * np.log((1 - level) * (n + 1)))


class Predictor:
    """Some outputs' models, each member of which is worked out once for all that share it.

    ``plugins`` has the classes of plugins' surrogates; `MissingClassError` says that one lacks.
    """

    def __init__(self, models: Sequence[FittedModel], plugins: Classes) -> None:
        self.models = tuple(models)
        sharing: dict[tuple[Member, ...], list[int]] = {}
        for k, model in enumerate(models):
            sharing.setdefault(model.members, []).append(k)
        members = list(dict.fromkeys(member for team in sharing for member in team))
        self._teams = [
            ([*map(members.index, team)], outputs, np.array([models[k].weights for k in outputs]))
            for team, outputs in sharing.items()
            if team
        ]
        self._offsets, self._origins, self._scales = np.array(
            [(model.offset, model.origin, model.scale) for model in models]
        ).T
        try:
            assert models[0].domain is not None
            self.domain = models[0].domain
            fits = [member.ready(plugins) for member in members]
            read = [np.empty(0, dtype=np.intp), *(fit.columns for fit in fits)]
            self.columns: Ints = np.unique(np.concatenate(read))
            self._fits = [(fit, np.searchsorted(self.columns, fit.columns)) for fit in fits]
            self(np.nan_to_num(self.domain.of_columns(self.columns)[1:3]))
        except MissingClassError:
            raise
        except (AssertionError, *DAMAGE) as error:
            raise ValueError(f"The stored surrogate is damaged: {error!r}.") from error

    @one_thread
    def __call__(self, X: Floats) -> Floats:
        """Shape ``(rows, outputs)``, from the values of `columns` alone."""
        out = np.tile(self._offsets, (len(X), 1))
        for at in self._chunks(X):
            each = np.array([fit.predict(X[at][:, own]) for fit, own in self._fits])
            for places, outputs, weights in self._teams:
                out[at, outputs] += (weights @ each[places]).T
        out *= self._scales
        out += self._origins
        return out

    @one_thread
    def half_widths(self, X: Floats, predicted: Floats) -> Floats:
        variances = np.zeros(predicted.shape)
        for at in self._chunks(X):
            each = np.array([fit.each(X[at][:, own]).var(axis=0) for fit, own in self._fits])
            for places, outputs, weights in self._teams:
                variances[at, outputs] = (weights**2 @ each[places]).T
        pairs = zip(self.models, predicted.T, strict=True)
        widths = np.column_stack([model.half_widths(y) for model, y in pairs])
        return np.asarray(np.maximum(widths, _FOLD_DEVIATIONS * self._scales * np.sqrt(variances)))

    def _chunks(self, X: Floats) -> list[slice]:
        return [slice(k, k + _CHUNK) for k in range(0, len(X) if self._teams else 0, _CHUNK)]
