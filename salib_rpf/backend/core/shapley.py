"""Make an estimate's indices and limits agree with what holds for any model.

    S1 <= Shapley effect <= (S1 + ST) / 2 <= ST <= 1 - (the other factors' S1)

The selected factors' Shapley effects add up to ``1 - rest``. So their S1 add up to at most that,
and the means of their S1 and ST to at least that. Where values break a rule, the least certain
give way.
"""

from dataclasses import replace

import numpy as np

from .arrays import Floats
from .checks import one_of
from .estimate import RESOLUTION, Estimate
from .ranges import Range


def coherent(estimate: Estimate, floor: float = 0.0) -> Estimate:
    """Without Shapley effects, it is given some that lie anywhere within their bounds.

    The rest's upper limit is not lowered below ``floor``.
    """
    first, total, active = estimate.range("first"), estimate.range("total"), estimate.active
    low, high = estimate.rest_interval
    rest = Range(*np.array([[low], [estimate.rest], [high]]))
    rest = rest.within(0, max(1 - first.low[active].sum(), floor))
    most = np.full(len(first.low), rest.high[0])
    most[active] = 1 - first.low.sum() + first.low[active]
    total = total.within(first.low, most)
    first = first.within(0, total.high)
    # Of a first-order index above the total one, the less certain gives way.
    doubt = (total.conf**2 + 1e-300) / (total.conf**2 + first.conf**2 + 2e-300)
    total = total.at(total.value + doubt * np.maximum(first.value - total.value, 0))
    first = first.at(np.minimum(first.value, total.value))

    s, t, r = first.value.copy(), total.value.copy(), rest.value
    if (excess := s[active].sum() + r[0] - 1) > 0:
        doubts = np.append((s - first.low)[active], r - rest.low)
        shifts = _shared_out(excess, (doubts + RESOLUTION) ** 2, np.append(s[active], r))
        s[active], r = s[active] - shifts[:-1], r - shifts[-1]
    elif (lack := 1 - r[0] - (s + t)[active].sum() / 2) > 0:
        # S1 is seldom the one: its upper limit allows for waves that few models have.
        # Nor is a rest that runs have shown to be about 0.
        of_rest = np.sqrt(r * (rest.high - r))
        doubts = np.concatenate([(s - first.low)[active] / 4, (total.high - t)[active], of_rest])
        room = np.concatenate([(t - s)[active] / 2, (1 - t[active]) / 2, 1 - r])
        shifts = _shared_out(lack, (doubts + RESOLUTION) ** 2, room)
        s[active] += 2 * shifts[: len(active)]
        t[active] += 2 * shifts[len(active) : -1]
        r = r + shifts[-1]
    first, total, rest = first.at(s), total.at(t), rest.at(r)
    total = total.within(first.low, 1)
    total = Range(total.low, t, np.maximum(total.high, first.high))

    bounds = Range(first.low, s, (first.high + total.high) / 2)
    shapley = bounds if estimate.shapley is None else estimate.range("shapley")
    shapley = shapley.within(bounds.low, bounds.high)
    value = np.clip(shapley.value, s, (s + t) / 2)
    lack = 1 - r[0] - value[active].sum()
    room = ((s + t) / 2 - value if lack > 0 else value - s)[active]
    value[active] += np.sign(lack) * _shared_out(abs(lack), ((t - s) * shapley.conf)[active], room)
    shapley = shapley.at(value)
    total = Range(np.maximum(total.low, shapley.low), t, total.high)
    return replace(
        estimate.with_ranges(first=first, total=total, shapley=shapley),
        active=active[np.argsort(-t[active], kind="stable")],
        rest=float(r[0]),
        rest_interval=(float(rest.low[0]), float(rest.high[0])),
    )


def shapley_of(estimate: Estimate) -> Range:
    """The Shapley effects, also of an estimate that was made without them."""
    if estimate.total is None:
        raise ValueError(
            f"The method {estimate.method!r} yields no total indices, and so no Shapley effects. "
            "The method 'joint' does, and so does a study."
        )
    if estimate.shapley is not None:
        return estimate.range("shapley")
    shapley = coherent(estimate).range("shapley")
    return shapley.at(np.clip(shapley.value, estimate.first, estimate.total))


def index_range(estimate: Estimate, kind: str) -> Range:
    """By the name that users know."""
    if one_of("kind", kind, ["S1", "ST", "shapley"]) == "shapley":
        return shapley_of(estimate)
    if kind == "ST" and estimate.total is None:
        raise ValueError(f"The method {estimate.method!r} yields no total indices.")
    return estimate.range("first" if kind == "S1" else "total")


def _shared_out(amount: float, weights: Floats, room: Floats) -> Floats:
    """Parts of ``amount`` in proportion to the weights, but each within its room."""
    full_at = room / (weights + 1e-300) * (weights > 0)
    order = np.argsort(full_at, kind="stable")
    later = np.append(np.cumsum(weights[order][::-1])[::-1][1:], 0)[: len(order)]
    sums = np.cumsum((room * (weights > 0))[order]) + full_at[order] * later
    scale = np.interp(amount, np.append(0, sums), np.append(0, full_at[order]))
    return np.asarray(np.minimum(scale * weights, room))
