"""What fixing inputs costs: limits on their total index, and the shift of the mean."""

from collections.abc import Iterator, Sequence

import numpy as np

from .arrays import Floats, Ints
from .estimate import Axis, Estimate

# Fixing inputs is called safe only if that provably loses less of the variance than this: the
# usual cut-off for an unimportant index.
SAFE_TO_FIX = 0.05


def limits_without(estimate: Estimate, order: Ints) -> Floats:
    """For ``j`` from 0 up, a limit on the total index of all factors but the first ``j`` of these.

    A set's total index is at most the sum of its parts', and lower than a larger set's by at least
    the first-order indices of the factors that it lacks.
    """
    active = estimate.active
    place = np.full(len(estimate.first), len(order))
    place[order] = np.arange(len(order))
    kept = place[active] < np.arange(len(order) + 1)[:, None]
    least = estimate.range("first").low[active]
    limits = 1 - kept @ least
    if estimate.total is not None:
        most = estimate.range("total").high[active]
        limits = np.minimum(limits, estimate.rest_interval[1] + ~kept @ most)
    if estimate.rest_limits is not None:
        leading = np.cumprod(kept, axis=1, dtype=bool)
        nested = estimate.rest_limits[leading.sum(axis=1)]
        limits = np.minimum(limits, nested - (kept & ~leading) @ least)
    limits[kept.all(axis=1)] = estimate.rest_interval[1]
    return np.asarray(np.clip(limits, estimate.rest_interval[1], 1))


def fewest_to_keep(estimate: Estimate, rest: float) -> tuple[Ints, float]:
    """The fewest leading factors that leave a total index of at most ``rest``, and its limit.

    If none do, these are all the selected factors, and the limit is above ``rest``. For dependent
    factors, the limit is on the cost of holding the others constant.
    """
    if (dependence := estimate.dependence) is not None:
        return shortest(dependence.order, dependence.costs, rest)
    limits = limits_without(estimate, estimate.active)
    count = min(int(np.count_nonzero(np.minimum.accumulate(limits) > rest)), len(limits) - 1)
    return estimate.active[:count], float(limits[count])


def shortest(order: Ints, costs: Floats, rest: float) -> tuple[Ints, float]:
    """As `fewest_to_keep` for dependent factors; if none will do, the cheapest."""
    count = int(np.argmax(costs <= max(rest, costs.min())))
    return order[:count], float(costs[count])


def common_costs(estimates: Sequence[Estimate]) -> tuple[Ints, Floats]:
    """The order of dependent factors, with the largest cost that any output has at each step.

    Keeping what each output needs would not do: one more factor may part two that cancel.
    """
    each = [estimate.dependence for estimate in estimates if estimate.dependence]
    return each[0].order, np.max([dependence.costs for dependence in each], axis=0)


def cost_of_rest(estimate: Estimate) -> float:
    """The least ``rest`` for which some factors can be kept."""
    dependence = estimate.dependence
    return estimate.rest_interval[1] if dependence is None else float(dependence.costs.min())


def loss_at(estimate: Estimate, values: Floats, kept: Ints) -> float:
    """The squared error, over the variance, of fixing all columns but ``kept`` at ``values``.

    It counts main effects only, of the inputs that have one stored. It is 0 unless these show a
    shift of the mean, which no total index bounds.
    """
    shift, doubt, spread = 0.0, 0.0, 0.0
    for axis, effect, conf in _fixed_effects(estimate, kept):
        shift += np.interp(values[axis.column], axis.grid, effect)
        doubt = np.hypot(doubt, np.interp(values[axis.column], axis.grid, conf))
        spread += estimate.first[axis.factor]
    if not (abs(shift) > doubt and estimate.variance > 0):
        return 0.0
    return float(((abs(shift) - doubt) / np.sqrt(estimate.variance)) ** 2 + spread)


def neutral_values(estimate: Estimate, values: Floats, kept: Ints) -> dict[int, float]:
    """By column not ``kept``, the value nearest to ``values`` at which its main effect is 0."""
    neutral = {}
    for axis, effect, _ in _fixed_effects(estimate, kept):
        k = np.flatnonzero(np.diff(effect > 0))
        if axis.discrete or not len(k):
            zeros = axis.grid[[np.argmin(np.abs(effect))]]
        else:
            zeros = axis.grid[k] - effect[k] * np.diff(axis.grid)[k] / np.diff(effect)[k]
        neutral[axis.column] = float(zeros[np.argmin(np.abs(zeros - values[axis.column]))])
    return neutral


def _fixed_effects(estimate: Estimate, kept: Ints) -> Iterator[tuple[Axis, Floats, Floats]]:
    """The stored main effects of columns not ``kept``, less their means, with their half-widths."""
    if (effects := estimate.effects) is not None:
        for axis, mean, conf in zip(effects.axes, effects.means, effects.confs, strict=True):
            # A main effect beyond the total one is that of a partner, which may well stay.
            shared = estimate.dependence is not None and (
                estimate.first[axis.factor] > estimate.range("total").high[axis.factor]
            )
            if axis.column not in kept and not shared:
                yield axis, mean - np.interp(axis.values, axis.grid, mean).mean(), conf
