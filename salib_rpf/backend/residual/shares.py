"""What is known of each factor's part in the residual, as shares of the residual's variance.

Without pick-freeze runs a share is only known to lie between 0 and 1. The limits come from runs
alone. Within them, the value leans on a guess wherever the runs say little.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from ..core.arrays import Floats, Ints
from ..fit.forms import Forms
from ..surrogates.protocol import SCANNED, scanned_functions

_GUESS_WEIGHT = 12.0  # the guess counts as so many moves
_SCALES = np.exp(np.linspace(-5, 2.5, 46))  # by which the measured shares may correct the guess
_SCALE_SPREAD = 1.0  # of the logarithm of that correction, before any is measured
# Weights of the signs in `_guess`, by least squares on the true shares in the tuning models.
_ROUGHNESS = (0.08, 1.8, 1.5, 0.3)
_UNSEEN = 0.05  # of the residual: the size taken for an active factor that no surrogate uses


@dataclass(frozen=True, eq=False)
class Range:
    """Values with their limits, and the count of moves that each value is worth."""

    low: Floats
    value: Floats
    high: Floats
    weight: Floats

    @classmethod
    def unknown(cls, size: int) -> "Range":
        return cls(np.zeros(size), np.zeros(size), np.ones(size), np.zeros(size))

    def __getitem__(self, which: Ints) -> "Range":
        return Range(self.low[which], self.value[which], self.high[which], self.weight[which])


@dataclass(frozen=True, eq=False)
class Shares:
    """``total`` covers all factors, ``first`` the active ones, and ``rest`` all others as one."""

    total: Range
    first: Range
    rest: Range = field(default_factory=lambda: Range.unknown(1))
    noise: float = 0.0
    unresolved: float = 0.0  # as much as nudges have shown


# What each kind of run offers: the shares, given the factors that are selected.
Bounds: TypeAlias = Callable[[Ints], Shares]


@dataclass(frozen=True, eq=False)
class Settled:
    """The active factors' shares, and the rest's, with values that agree with one another."""

    first: Range
    total: Range
    shapley: Range
    rest: Range


def settled_shares(forms: Forms, shares: Shares, active: Ints) -> Settled:
    """Give each share a value within its limits.

    A Shapley share is the first-order one, plus at most half of what the total share has beyond.
    Every factor gets the same fraction of that, which makes all shares and the rest add up to 1.
    """
    first, total, rest = shares.first, shares.total[active], shares.rest
    # A first-order share is part of the total one. If their limits deny that, one has failed.
    total = replace(total, high=np.where(first.low > total.high, first.high, total.high))
    of_total = total_shares(forms, active, total, first.value, shares.noise)
    # What no other factor can have a part in is this one's alone, even if no curve shows it.
    implied = 1 - rest.high - (total.high.sum() - total.high)
    hidden = implied > first.value
    low, high = np.maximum(first.low, implied), np.minimum(first.high + hidden, total.high)
    of_first = np.minimum(first.value + hidden, of_total)
    of_rest = rest.value if rest.weight[0] > 0 else max(1 - of_total.sum(), shares.noise)
    of_rest = np.clip(of_rest, rest.low, rest.high)
    joint = of_total - of_first
    fraction = np.clip((1 - of_rest[0] - of_first.sum()) / (joint.sum() + 1e-300), 0, 0.5)
    return Settled(
        Range(low, of_first, high, first.weight),
        replace(total, value=of_total),
        Range(low, of_first + fraction * joint, (high + total.high) / 2, first.weight),
        replace(rest, value=of_rest),
    )


def total_shares(
    forms: Forms, active: Ints, measured: Range, first: Floats | float, noise: float
) -> Floats:
    """Blend the active factors' measured shares with the guess, scaled to fit them.

    ``first`` are their first-order shares, from which the guess starts. ``noise`` is no factor's.
    """
    guesses = first + np.maximum(1 - noise - first, 0) * -np.expm1(
        -_SCALES[:, None] * _guess(forms, active)
    )
    weight = 1 / (1 / np.maximum(measured.weight, 1e-9) + 1 / _GUESS_WEIGHT / 3)
    scatter = 0.02 + 0.5 * np.maximum(guesses, np.clip(measured.value, 0, 1))
    fit = (
        -((guesses - measured.value) ** 2 / scatter) @ weight
        - (np.log(_SCALES) / _SCALE_SPREAD) ** 2
    )
    odds = np.exp((fit - fit.max()) / 2)
    guess = odds @ guesses / odds.sum()
    # A guess that the moves refute, by over two standard errors, counts for less.
    surprise = (guess - measured.value) ** 2 * weight / (odds @ scatter / odds.sum())
    trust = _GUESS_WEIGHT / np.maximum(surprise / 4, 1)
    blend = (measured.weight * measured.value + trust * guess) / (measured.weight + trust)
    return np.asarray(np.clip(blend, measured.low, measured.high))


def _guess(forms: Forms, active: Ints) -> Floats:
    """About ``-log(1 - share)``. A large factor has a large share if the residual is roughness.

    Signs of that are interactions in the surrogate, and a residual whose size follows the
    prediction or has heavy tails. Without them it is more likely a crowd of small factors.
    """
    first, total = forms.first.value / forms.variance, forms.total.value / forms.variance
    r, n = forms.residual / np.sqrt(forms.level + 1e-300), len(forms.residual)
    size = (np.abs(r) - np.abs(r).mean()) / (np.abs(r).std() + 1e-300)
    followed = (
        float(((scanned_functions(forms.prediction[None])[:, 0] @ size / n) ** 2).sum())
        - SCANNED / n
    )
    signs = (
        1,
        np.maximum(total - first, 0).sum(),
        max(followed, 0) ** 0.75,
        np.log(max(np.mean(r**4) / 3.5, 1)),
    )
    guess = np.full(len(active), _UNSEEN * forms.level)
    _, mine, theirs = np.intersect1d(active, forms.factors, return_indices=True)
    guess[mine] = np.maximum(total[theirs], forms.own_total[theirs] / 4)
    return np.asarray(np.sqrt(np.maximum(guess, 1e-6)) * np.dot(_ROUGHNESS, signs))
