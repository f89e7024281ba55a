"""Shares of the residual from moves: runs that redraw some factors of an earlier run.

With ``r`` and ``s`` the residuals before and after, the moved factors' total variance is
``E[(r - s)**2] / 2``. The two runs are exchangeable, so that is ``Var r`` times the mean of

    w = (r - s)**2 / (r**2 + s**2)

over starting points drawn in proportion to ``r**2``. This ``w`` lies between 0 and 2 whatever the
model's tails, and a jump that no move has met would make it about 1. So limits on its mean hold
even for a factor that acts rarely, and a move of many factors bounds each of them.

A *nudge* shifts many factors by about the gap between neighbouring runs. By Jensen's inequality, it
changes the residual at least as much as it does any one main effect. So its share bounds what
`neighbours` leave unresolved, for all of those factors at once.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..core.arrays import Bools, Floats, Ints
from ..sample.moves import Moves
from .neighbours import Neighbours
from .shares import Range, Shares

_N_SUMS = 5
_LEAST_KEEPS = 3  # fewer narrow no limits, and their mean could be anything


def move_shares(
    rounds: Sequence[tuple[Moves, Floats, Floats]],
    active: Ints,
    varied: Bools,
    level: float,
    neighbours: Neighbours,
    conf_level: float,
    *,
    noisy: bool,
    n_events: float = np.inf,
) -> Shares:
    """``rounds`` gives the residuals at each move's start and end, and ``level`` their variance.

    The base runs hold their residual in effect in ``n_events`` of them. One more like those could
    be any factor's.
    """
    n_factors, tail = len(varied), (1 - conf_level) / 2
    moved = np.unique(np.concatenate([active, *(moves.factors for moves, _, _ in rounds)]))
    own, kept, nudged = np.zeros((3, _N_SUMS, len(moved)))
    noise, rest, wider, others = np.zeros((4, _N_SUMS, 1))
    high = np.ones(n_factors)
    # Held for the sake of another output, say. They are part of the rest, but no move of it.
    spared = np.setdiff1d(np.concatenate([active, *(m.held for m, _, _ in rounds)]), active)
    for moves, before, after in rounds:
        sums, k = _sums(moves, before, after, level), len(moves.factors)
        places = np.searchsorted(moved, moves.factors)
        own[:, places] += sums[:, 2 + moves.n_parts : 2 + moves.n_parts + k]
        kept[:, places] += sums[:, 2 + moves.n_parts + k : -1]
        nudged[:, places] += sums[:, -1:]
        noise += sums[:, :1]
        held = moves.held
        others += sums[:, 1:2]
        if np.isin(held, active).all():  # all that is left out now was moved then
            wider += sums[:, 1:2]
            rest += sums[:, 1:2] * (len(held) >= 0.6 * len(active))
        limits = _limits(sums[:, 1 : 2 + moves.n_parts], tail).high
        outside = np.full(n_factors, limits[0])
        outside[held] = 1
        np.minimum(high, outside, out=high)
        if moves.part_of is not None:
            np.minimum(high, np.append(limits[1:], 1)[moves.part_of], out=high)

    # Every move holds the noise, and no factor owns it.
    floor = _limits(noise, tail) if noisy else Range(*np.zeros((4, 1)))
    measured, total = _limits(own, tail), Range.unknown(n_factors)
    total.high[:] = high
    total.high[moved] = np.minimum(high[moved], measured.high)
    measured = measured[places := np.searchsorted(moved, active)]
    total.high[:] = np.maximum(total.high - floor.low, 0) * varied
    total.low[active] = np.clip(measured.low - floor.high, 0, total.high[active])
    total.value[active], total.weight[active] = measured.value - floor.value, measured.weight

    of_rest = _limits(rest, tail)
    of_rest.high[:] = np.minimum(of_rest.high, _limits(wider, tail).high)
    if len(spared):
        of_all = _limits(others, tail).high + total.high[spared].sum()
        of_rest.high[:] = np.minimum(of_rest.high, of_all)
    if len(active) == varied.sum():
        of_rest = Range(floor.low, floor.value, floor.high, np.ones(1))
    # By Efron and Stein, the total shares add up to 1 at least. If not, the moves missed something.
    unaccounted = max(1 - total.high[active].sum() - of_rest.high[0], 0)
    unaccounted += 1 / n_events
    total.high[:] = np.minimum(total.high + unaccounted * varied, 1)
    of_rest.high[:] = np.minimum(of_rest.high + unaccounted * (len(active) < varied.sum()), 1)

    # Most nudges meet a fine curve, unlike a rare jump, so a less cautious limit serves.
    nudges = _less(_limits(nudged[:, places], tail**0.5), floor)
    first = _narrower(neighbours.shares(nudges), _limits(kept[:, places], tail))
    return Shares(total, first, of_rest, float(floor.value[0]), float(nudges.low.max(initial=0)))


def _less(shares: Range, noise: Range) -> Range:
    high = np.maximum(shares.high - noise.low, 0)
    low, value = np.clip([shares.low - noise.high, shares.value - noise.value], 0, high)
    return Range(low, value, high, shares.weight)


def _narrower(first: Range, keeps: Range) -> Range:
    """``keeps`` move all factors but one. What they leave unchanged is that one's alone."""
    better = (keeps.weight > _LEAST_KEEPS) & (keeps.high - keeps.low < first.high - first.low)
    return Range(
        np.where(better, 1 - keeps.high, first.low),
        np.where(better, np.maximum(1 - keeps.value, 0), first.value),
        np.where(better, 1 - keeps.low, first.high),
        first.weight,
    )


def _sums(moves: Moves, before: Floats, after: Floats, level: float) -> Floats:
    """For each variant, with ``u`` a move's weight: the sums of u, uw, uu, uuw and uuww.

    A round's weights are scaled so that a usual one is 1. Those of a round that an earlier
    surrogate planned are then mostly small, and do not drown the others.
    """
    ran = np.isfinite(before + after)
    r, s, odds = before[ran], after[ran], moves.odds[ran]
    w = (r - s) ** 2 / (r * r + s * s + 1e-300)
    u = np.where(odds > 0, r * r / np.maximum(odds, 1e-300), (r * r + s * s) / 2)
    u /= max((u @ u) / (u.sum() + 1e-300), level, 1e-300)
    terms = (u, u * w, u * u, u * u * w, u * u * w * w)
    size = 3 + moves.n_parts + 2 * len(moves.factors)
    return np.array([np.bincount(moves.variant[ran], term, size) for term in terms])


def _limits(sums: Floats, tail: float) -> Range:
    """Gamma limits on a weighted mean of ``w``, with one more move that goes the other way."""
    u, uw, uu, uuw, uuww = sums
    value = uw / np.maximum(u, 1e-300)
    squares = np.maximum(uuww - 2 * value * uuw + value**2 * uu, 0)

    def quantile(last: Floats | float, level: float) -> Floats:
        mean = (uw + last) / (u + 1) + 1e-12
        variance = (squares + np.maximum((last - value) ** 2, mean**2)) / (u + 1) ** 2
        shape = np.clip(mean**2 / variance, 1e-3, 1e8)
        return np.asarray(special.gammaincinv(shape, level) / shape * mean)

    high = np.where(u > 1, np.minimum(quantile(1.0, 1 - tail), 1), 1.0)
    return Range(np.minimum(quantile(0.0, tail), high), value, high, u)
