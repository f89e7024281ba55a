"""A problem and its model, cut down to the inputs that matter."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..backend.core.arrays import Floats, Ints
from ..backend.core.checks import fraction
from ..backend.core.estimate import RPFWarning
from ..backend.core.fixing import common_costs, fewest_to_keep, loss_at, neutral_values, shortest
from ..inputs.correlation import CORRELATION
from ..inputs.ensemble import ENSEMBLE, LEAST_ROWS
from ..inputs.problem import Problem
from ..inputs.scipy_laws import DescribedLaw
from . import wording
from .records import members_in
from .risk import kept_for
from .tabulation import factor_noun
from .view import ResultView

# A small design on a few inputs widens to every input, which at a million inputs would not fit
# in memory at once. This many values are 64 MB.
BATCH_VALUES = 8_000_000
# Times `rest`: a smaller loss may be the sampling error of an effect's mean, and no true shift.
NOTABLE_LOSS = 1.5
_SLIGHT_COST = 0.01
_OF_MEAN = "That includes the noise. Reduce Si.of_mean()"


@dataclass(frozen=True, eq=False)
class ReducedModel:
    """``model`` as a function of ``columns``, with every other input at its ``nominal`` value."""

    model: Callable[..., Any]
    nominal: Floats
    columns: Ints

    def __call__(self, X: ArrayLike, *args: Any, **kwargs: Any) -> Any:
        rows = np.asarray(X, dtype=float)
        if rows.ndim not in (1, 2) or rows.shape[-1] != len(self.columns):
            raise ValueError(
                f"The reduced model has {len(self.columns)} inputs, but X has shape {rows.shape}."
            )
        step = max(1, BATCH_VALUES // len(self.nominal))
        if rows.ndim == 1 or len(rows) <= step:
            return self.model(self._widened(rows), *args, **kwargs)
        batches = (self._widened(rows[i : i + step]) for i in range(0, len(rows), step))
        # Copied, since an output that is a view of its batch would keep the batch in memory.
        return np.concatenate([np.array(self.model(batch, *args, **kwargs)) for batch in batches])

    def _widened(self, rows: Floats) -> Floats:
        full = np.tile(self.nominal, (*rows.shape[:-1], 1))
        full[..., self.columns] = rows
        return full


def reduced_problem(result: ResultView, rest: float | None, factor: float | None) -> dict[str, Any]:
    problem, columns = _kept(result, rest, factor)
    observed = _observed(result, problem, columns)
    for column in columns:
        if problem.names[column] not in observed and isinstance(
            problem.laws[problem.law_of[column]], DescribedLaw
        ):
            raise ValueError(
                f"The input {problem.names[column]!r} is in a dependent block of OpenTURNS, which "
                "a problem's dict cannot state. Take the block from getActiveDistribution()."
            )
    reduced = problem.subset(columns)
    if observed:
        reduced.pop(CORRELATION, None)
        reduced[ENSEMBLE] = observed
    # SALib samples a lone group as separate inputs, and then analyses them as one. It refuses
    # distribution objects, so a problem with those keeps its group, as a dependent block must.
    named = all(isinstance(dist, str) for dist in reduced.get("dists", ()))
    named &= CORRELATION not in reduced and ENSEMBLE not in reduced
    if named and len(set(reduced.get("groups", ()))) == 1:
        reduced.pop("groups", None)
    for dist, bounds in zip(reduced.get("dists", ()), reduced["bounds"], strict=False):
        if isinstance(dist, str) and dist == "triang":
            bounds[:0] = [0.0] * (3 - len(bounds))  # SALib deprecates the short form,
            bounds[2] = min(bounds[2], float(np.nextafter(1, 0)))  # and refuses a peak of 1
    return reduced


def _observed(result: ResultView, problem: Problem, columns: Ints) -> dict[str, Floats]:
    """A given sample's dependence is handed on by its rows: a fitted copula may stray from them."""
    if (members := members_in(result.estimates)) is None or members.rows is None:
        return {}
    kept, places, _ = np.intersect1d(members.columns, columns, return_indices=True)
    if len(kept) < 2 and not problem.space.dependent[problem.space.factor_of[kept]].any():
        return {}
    rows = np.tile(members.rows[:, places], (-(-LEAST_ROWS // len(members.rows)), 1))
    return {problem.names[column]: x for column, x in zip(kept.tolist(), rows.T, strict=True)}


def reduced_model(
    result: ResultView,
    model: Callable[..., Any],
    rest: float | None,
    factor: float | None,
    at: Mapping[str, float | str] | None,
) -> ReducedModel:
    problem, columns = _kept(result, rest, factor)
    reduced = ReducedModel(model, _fixed_values(problem, at), columns)
    if result.estimates[0].risk is not None:
        if np.delete(reduced.nominal != problem.nominal(), columns).any():
            message = (
                "The limit on the probability is for inputs at their medians, and not for at=."
            )
            warnings.warn(message, RPFWarning, stacklevel=3)
    elif rest is not None:
        _warn_of_shift(result, problem, reduced, rest)
    return reduced


def _fixed_values(problem: Problem, at: Mapping[str, float | str] | None) -> Floats:
    values = problem.nominal()
    if at is None:
        return values
    if not hasattr(at, "items"):
        raise ValueError(f"at must map inputs' names to values, but is a {type(at).__name__}.")
    column_of = {name: column for column, name in enumerate(problem.names)}
    for name, value in at.items():
        if name not in column_of:
            raise ValueError(f"at names {name!r}, which is no input of the problem.")
        column = column_of[name]
        if problem.takes_words(column):
            values[column] = problem.number_of(column, value)
        elif isinstance(value, Real) and np.isfinite(float(value)):
            values[column] = value
        else:
            raise ValueError(f"at gives {name!r} the value {value!r}, which is no finite number.")
    return values


def _warn_of_shift(
    result: ResultView, problem: Problem, reduced: ReducedModel, rest: float
) -> None:
    losses = [loss_at(e, reduced.nominal, reduced.columns) for e in result.estimates]
    if losses[worst := int(np.argmax(losses))] <= NOTABLE_LOSS * rest:
        return
    neutral = neutral_values(result.estimates[worst], reduced.nominal, reduced.columns)
    better = {
        str(problem.names[column]): _as_given(problem, column, x) for column, x in neutral.items()
    }
    whose = f"output {wording.printable(result.outputs[worst])}" if losses[1:] else "the output"
    warnings.warn(
        f"The fixed values shift the mean of {whose}, so the reduced model's squared error is "
        f"about {losses[worst]:.2f} of the variance or more, although rest is {rest:g}. Keep more "
        f"inputs, or fix these where their effects are nearest the average: at={better}.",
        RPFWarning,
        stacklevel=4,
    )


def _as_given(problem: Problem, column: int, x: float) -> float | str:
    """A value as ``at`` takes it."""
    if levels := problem.levels.get(column):
        nearest = min(levels.values, key=lambda value: abs(value - x))
        return nearest if levels.numeric else levels.name_of(nearest)
    return round(x) if problem.whole[column] else float(f"{x:.6g}")


def _kept(result: ResultView, rest: float | None, factor: float | None) -> tuple[Problem, Ints]:
    if (problem := result.problem) is None:
        raise ValueError(
            "This result does not hold its inputs' distributions, so the problem cannot be "
            "reduced. Either its file could not hold them, or it comes from OpenTURNS' samples "
            "alone: then pass the distribution to getSALibResult."
        )
    factors = kept_factors(result, rest, factor)
    if not len(factors):
        raise ValueError("No input was selected, so there is no reduced problem.")
    columns = np.sort(problem.space.columns_of(factors))
    # SALib refuses equal bounds, which a member of an active group may have.
    named = columns[[isinstance(problem.laws[k], str) for k in problem.law_of[columns]]]
    # Far tails, since a rare yes leaves the quartiles equal.
    low, high = problem.space.marginals(np.tile([[1e-15], [1 - 1e-15]], len(named)), named)
    return problem, np.union1d(
        np.setdiff1d(columns, named[low == high]), problem.space.seeds.columns
    )


def kept_factors(result: ResultView, rest: float | None, factor: float | None) -> Ints:
    """In rising order, the factors selected for any output, or the fewest that leave ``rest``."""
    if result.estimates[0].risk is not None or factor is not None:
        kept = kept_for(result.estimates[0], factor)
        return np.unique(np.concatenate([kept, *(() if rest is None else _fewest(result, rest))]))
    if any(estimate.dependence for estimate in result.estimates):
        return np.sort(_kept_of_dependent(result, rest))
    each = [e.active for e in result.estimates] if rest is None else _fewest(result, rest)
    return np.unique(np.concatenate(each))


def _kept_of_dependent(result: ResultView, rest: float | None) -> Ints:
    """Without ``rest``: all that are selected, and any whose fixing would cost notably more."""
    order, costs = common_costs(result.estimates)
    if rest is None:
        selected = np.isin(order, np.concatenate([e.active for e in result.estimates]))
        costs[: np.flatnonzero(selected).max(initial=-1) + 1] = np.inf
        return shortest(order, costs, costs[-1] + _SLIGHT_COST)[0] if costs[-1] < 1 else order
    kept, limit = shortest(order, costs, rest := fraction("rest", rest))
    if limit <= rest:
        return kept
    limit = wording.rounded_up(limit, 3)
    raise ValueError(
        f"These runs cannot show a rest of at most {rest:g}. The inputs depend on each other, so "
        "that is the cost of holding the others constant. With "
        f"{wording.count(len(kept), factor_noun(result))} kept, it is at most {limit:g}. "
        f"{_OF_MEAN if any(e.mean for e in result.estimates) else 'Spend more runs'}"
        f"{f', or pass rest={limit:g}' * (limit < 1)}."
    )


def _fewest(result: ResultView, rest: float) -> tuple[Ints, ...]:
    """For each output, the factors that it needs."""
    rest = fraction("rest", rest)
    kept, limits = zip(*(fewest_to_keep(e, rest) for e in result.estimates), strict=True)
    if limits[worst := int(np.argmax(limits))] <= rest:
        return kept
    estimate, limit = result.estimates[worst], wording.rounded_up(limits[worst], 3)
    several = len(kept) > 1
    which = f" for output {wording.printable(result.outputs[worst])}" * several
    if (n_others := sum(each > rest for each in limits) - 1) > 0:
        which += f" (and {n_others:,} more)"
    remedies = [f"pass rest={limit:g}"] * (limit < 1)
    remedies += ["reduce Si.aggregated(), which weighs the outputs by variance"] * several
    more = "Spend more runs" if estimate.total is not None else "Use a method with total indices"
    more = _OF_MEAN if estimate.mean else more
    raise ValueError(
        f"These runs cannot show a rest of at most {rest:g}{which}. They show that with the "
        f"{wording.count(len(kept[worst]), factor_noun(result))} selected, all others together "
        f"have a total index of about {estimate.rest:.3f}, and at most {limit:g}. "
        f"{', or '.join([more, *remedies])}."
    )
