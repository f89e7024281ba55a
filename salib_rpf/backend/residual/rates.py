"""Limits on single factors' shares of the residual, from moves that hold many.

If the other factors of a subset leave the part ``a`` of the residual as it is, one with the share
``t`` brings that down to ``a (1 - t)``. This is exact if its part overlaps theirs as by chance. So
each factor has a *rate*, ``-log(1 - t)``, and the rates of a subset add up.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from ..core.ranges import Range
from ..designs.moves import Subsets
from ..sample.moves import Moves
from .shares import fitted_rates

_MOSTLY = 0.55  # a factor with a larger chance cannot be told from the others of its subsets

_SEARCHED_VALUES = 2 * 10**7  # random moves times factors, up to which every factor gets limits
_PRIOR_MOVES = 4.0  # that the usual scatter counts as
_SCATTERS = 0.3, 0.5, 1.0  # the least, the usual and the most
_QUIET = 0.5  # of a usual move: none that starts from a small residual is trusted for less scatter
_CONTINUITY = 0.5  # of a usual move's `w`
_LISTED_POWER = 0.6  # the first part x of the ranked factors holds about x**0.6 of their rate
_RATES = np.exp(np.linspace(-7, 1.5, 60))
# Heredity: the log of a rate is Student's about its guess. A narrower law loses coverage.
_SPREAD, _FREEDOM = 0.7, 6.0


@dataclass(frozen=True, eq=False)
class Seen:
    """The ``moves`` that ``ran``, each with its ``w`` and a weight ``u`` that is usually 1."""

    moves: Moves
    ran: Ints
    w: Floats
    u: Floats

    @property
    def subsets(self) -> Subsets:
        return self.moves.subsets


@dataclass(frozen=True, eq=False)
class Evidence:
    """For each of some shares ``t``, sums over moves whose ``1 - w`` has the mean ``a (1 - t)``.

    ``left / size`` estimates ``1 - t``. Its variance is ``scatter`` times
    ``(wide - near (1 - t)**2) / size**2``, since that of ``w`` is at most ``mean (2 - mean)``.
    """

    left: Floats
    size: Floats
    wide: Floats
    near: Floats
    scatter: float

    @classmethod
    def of_mean(cls, seen: Sequence[Seen]) -> "Evidence":
        """On the share that these moves change, taken as one."""
        u, w = _joined(seen)
        scatter = _scatter(u, w, np.full(len(u), min(u @ w / (u.sum() + 1e-300), 1)))
        left, size, wide = np.array([[u @ (1 - w)], [u.sum()], [u @ u]])
        return cls(left, size, wide, wide, max(scatter, _SCATTERS[1]))

    def discounted(self) -> "Evidence":
        """With a continuity correction, for lower limits.

        Among hundreds of small factors, some are held by the one move that changed much. Its ``w``
        is too skewed for Wilson's limits, which would take it for proof.
        """
        return replace(self, left=self.left + _CONTINUITY)

    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """``1 - t``, and the two terms of its variance."""
        size, unit = np.maximum(self.size, 1e-9), np.maximum(self.near, 1e-30)
        scale = self.scatter * np.maximum(_QUIET * size / unit, 1) / size**2
        return self.left / size, scale * np.maximum(self.wide, unit), scale * unit

    def limits(self, z: float) -> Range:
        """Wilson's, which hold also where no move has met anything."""
        left, wide, near = self._terms()
        left, wide, near, known = np.clip(left, 0, 1), z * z * wide, z * z * near, self.size > 0.05
        root = np.sqrt(np.maximum(wide * (1 + near) - near * left**2, 0))
        low, high = (np.clip(1 - (left + side * root) / (1 + near), 0, 1) for side in (1, -1))
        return Range(low * known, (1 - left) * known, np.where(known, high, 1))

    def believed(self, factors: Ints, guess: Floats, exceptions: Floats, z: float) -> Range:
        """Posterior quantiles for these factors, if their rates follow the ``guess``.

        With the odds ``exceptions`` one does not, and any share is then as likely as any other.
        """
        left, wide, near = (each[factors, None] for each in self._terms())
        grid, off = np.exp(-_RATES), np.log(_RATES / guess[:, None]) / _SPREAD
        prior = (1 + off**2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2)
        prior /= prior.sum(axis=1, keepdims=True)
        prior += exceptions[:, None] * _RATES * grid / (_RATES @ grid)
        logs = (left - grid) ** 2 / (wide - near * grid**2 + 1e-4) / 2
        logs *= self.size[factors, None] > 0.05
        below = np.cumsum(prior * np.exp(logs.min(axis=1, keepdims=True) - logs), axis=1)
        places = (below < special.ndtr([-z, 0, z])[:, None, None] * below[:, -1:]).sum(axis=2)
        shares = np.concatenate([[0], 1 - grid, [1]])
        return Range(shares[places[0]], shares[places[1] + 1], shares[places[2] + 1])


class Rates:
    """The rates of the factors ``own``, and last of all others together, that fit some moves.

    ``scale`` is about their ratio to the ``guess``.
    """

    def __init__(self, seen: Sequence[Seen], own: Ints, guess: Floats, noise: float) -> None:
        self._seen, self._own, (self._u, w) = seen, own, _joined(seen)
        self._w = (w - noise) / max(1 - noise, 0.05)
        rows = [
            np.column_stack([e.subsets.moved(own, e.ran), np.full(len(e.u), _beyond(e, own))])
            for e in seen
        ]
        moved = np.vstack([np.empty((0, len(own) + 1)), *rows])
        self.rates = fitted_rates(np.append(guess, 1.0), moved, self._w, self._u, loose=1)
        self.scale = float(np.median(self.rates[:-1] / guess)) if len(own) else 1.0
        self._left = np.exp(-moved @ self.rates)

    def evidence(self, listed: Ints, n_factors: int) -> Evidence:
        """On each factor's share.

        Among very many factors, only the ``listed`` ones get any from random subsets.
        """
        sums, start = np.zeros((4, n_factors)), 0
        n_random = sum(len(e.u) for e in self._seen if e.subsets.is_random)
        everyone = n_random * n_factors <= _SEARCHED_VALUES
        factors = np.arange(n_factors) if everyone else np.sort(listed)
        for e in self._seen:
            at = slice(start, start := start + len(e.u))
            u, a, w = self._u[at], self._left[at], self._w[at]
            terms = np.array([u * a * (1 - w), u * a**2, (u * a) ** 2, (u * a**2) ** 2])
            if e.subsets.alone >= 0:
                sums[:, e.subsets.alone] += terms.sum(axis=1)
            elif e.subsets.is_random:
                moved = e.moves.moved[e.ran] if everyone else e.subsets.moved(factors, e.ran)
                chance = e.subsets.chance(factors)
                found = terms.astype(np.float32) @ moved * (chance < _MOSTLY)
                # The rates were fitted to these moves too, and took this part of any surprise.
                found[0] -= chance * found[1]
                found[1:] *= 1 - chance
                sums[:, factors] += found
        # Take each factor's own rate out of `a`.
        sums[:, self._own] *= np.exp(np.outer([1, 2, 2, 4], self.rates[:-1]))
        left, size, wide, near = sums
        scatter = _scatter(self._u, self._w, 1 - self._left)
        return Evidence(left, size, wide, near, scatter)


def _joined(seen: Sequence[Seen]) -> tuple[Floats, Floats]:
    return np.concatenate([[], *(e.u for e in seen)]), np.concatenate([[], *(e.w for e in seen)])


def _beyond(seen: Seen, own: Ints) -> float:
    """The part of the other factors' rate that these moves change. Those listed are the larger."""
    subsets = seen.subsets
    listed = subsets.chances[~np.isin(subsets.factors, own)]
    if len(listed) == 0:
        return subsets.others
    part = (len(listed) / (seen.moves.n_factors - len(own))) ** _LISTED_POWER
    return float(part * listed.mean() + (1 - part) * subsets.others)


def _scatter(u: Floats, w: Floats, mean: Floats) -> float:
    """The variance of ``w``, as a part of the most that it can be."""
    least, usual, most = _SCATTERS
    squares, room = u**2 @ (w - mean) ** 2, u**2 @ (mean * (2 - mean))
    return float(np.clip((squares + usual * _PRIOR_MOVES) / (room + _PRIOR_MOVES), least, most))
