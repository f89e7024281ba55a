"""Make an estimate's indices agree with one another, and give it Shapley effects.

For any model, the selected factors' S1 add up to at most ``1 - rest``, and their ST to at least
that. Where estimates break either rule, the least certain ones give way.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .arrays import Floats
from .estimate import RESOLUTION, Estimate


def with_shapley(estimate: Estimate, measured: tuple[Floats, Floats] | None = None) -> Estimate:
    """With Shapley effects that lie between S1 and ST, and add up to ``1 - rest``.

    ``measured`` are values and half-widths for all factors. Without them, each effect is only known
    to lie between S1 and the mean of S1 and ST.
    """
    estimate = _consistent(estimate)
    assert estimate.total is not None
    assert estimate.total_conf is not None
    active = estimate.active
    first, total = estimate.first[active], estimate.total[active]
    first_conf, total_conf = estimate.first_conf[active], estimate.total_conf[active]
    start, conf = (first, np.inf) if measured is None else (part[active] for part in measured)
    value = np.clip(start, first, total)
    # Interactions are what is in doubt, and a factor's part in one is at most a half.
    doubt = (total - first) * np.minimum(conf, 1)
    for top in ((first + total) / 2, total):
        lack = 1 - estimate.rest - value.sum()
        room = np.maximum(top - value, 0) if lack > 0 else value - first
        value = value + np.sign(lack) * _shared_out(abs(lack), doubt, room)
    implied = np.maximum(
        value - first + first_conf, (first + first_conf + total + total_conf) / 2 - value
    )
    shapley, shapley_conf = np.zeros(len(estimate.first)), estimate.total_conf.copy()
    shapley[active] = np.clip(value, first, total)
    shapley_conf[active] = np.minimum(conf + np.abs(value - start), implied)
    return replace(estimate, shapley=shapley, shapley_conf=shapley_conf)


def shapley_of(estimate: Estimate) -> tuple[Floats, Floats]:
    """The effects and their half-widths, also of an estimate that was made without them."""
    if estimate.total is None:
        raise ValueError(
            f"The method {estimate.method!r} yields no total indices, and so no Shapley effects. "
            "The method 'joint' does, and so does a study."
        )
    if estimate.shapley is None:
        first, total = estimate.first, estimate.total
        estimate = with_shapley(estimate)
        assert estimate.shapley is not None
        estimate = replace(estimate, shapley=np.clip(estimate.shapley, first, total))
    assert estimate.shapley is not None
    assert estimate.shapley_conf is not None
    return estimate.shapley, estimate.shapley_conf


def _consistent(estimate: Estimate) -> Estimate:
    """Each half-width grows by as much as its index is moved, so no interval loses ground."""
    assert estimate.total is not None
    assert estimate.total_conf is not None
    active, rest, (low, high) = estimate.active, estimate.rest, estimate.rest_interval
    if (excess := estimate.first[active].sum() + rest - 1) > 0:
        name, index, conf, side = "first", estimate.first, estimate.first_conf, -1
        room, doubt = np.append(index[active], rest), np.append(conf[active], rest - low)
    elif (excess := 1 - rest - estimate.total[active].sum()) > 0:
        name, index, conf, side = "total", estimate.total, estimate.total_conf, 1
        room, doubt = 1 - np.append(index[active], rest), np.append(conf[active], high - rest)
    else:
        return estimate
    *shifts, of_rest = _shared_out(excess, (doubt + 1e-3 * RESOLUTION) ** 2, room)
    index, conf, rest = index.copy(), conf.copy(), float(rest + side * of_rest)
    index[active] += side * np.array(shifts)
    conf[active] = np.minimum(conf[active] + shifts, 1)
    changes: dict[str, Any] = {name: index, f"{name}_conf": conf}
    estimate = replace(
        estimate, rest=rest, rest_interval=(min(low, rest), max(high, rest)), **changes
    )
    assert estimate.total is not None
    return replace(estimate, active=active[np.argsort(-estimate.total[active], kind="stable")])


def _shared_out(amount: float, weights: Floats, room: Floats) -> Floats:
    """Parts of ``amount`` in proportion to the weights, but each within its room."""
    full_at = room / (weights + 1e-300) * (weights > 0)
    order = np.argsort(full_at, kind="stable")
    later = np.append(np.cumsum(weights[order][::-1])[::-1][1:], 0)[: len(order)]
    sums = np.cumsum((room * (weights > 0))[order]) + full_at[order] * later
    scale = np.interp(amount, np.append(0, sums), np.append(0, full_at[order]))
    return np.asarray(np.minimum(scale * weights, room))
