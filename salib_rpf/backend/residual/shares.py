"""What is known of each factor's part in the residual, as shares of the residual's variance.

Without pick-freeze runs a share is only known to lie between 0 and 1. The limits come from runs
alone. Within them, the value leans on a guess wherever the runs say little.
"""

from collections.abc import Callable
from dataclasses import astuple, dataclass, field, replace
from typing import TypeAlias

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.ranges import Range
from ..fit.forms import Forms
from ..surrogates.protocol import SCANNED, scanned_functions

# In `guessed_rates`. Errors and interval scores move by 1% if either is doubled or halved.
_LEAST_PART, _FOLLOWING_PART = 0.08, 1.4
_UNSEEN = 0.05  # of the residual: the size taken for a factor that no surrogate uses
_OWN_SPREAD, _COMMON_SPREAD = 0.6, 0.7  # of the guess's logarithm: each factor's, and of them all
_LOOSE_SPREAD = 1.5
_FREEDOM = 4.0  # of that Student law, so that runs can refute a guess
_MOST_RATE = 4.0  # a share of 98%
_STEPS = 12
_LIGHT_TAILS = 2.5  # a kurtosis; normal values may fall below it, but 2.2 lets products of signs in


@dataclass(frozen=True, eq=False)
class Shares:
    """``first`` and ``total`` cover all factors, and ``rest`` is that of those not selected.

    ``first_doubt`` and ``total_doubt`` are the part of each upper limit that is sampling error.
    ``unresolved`` is as much as nudges have shown. ``noise`` is no factor's share, and part of
    ``rest``. It is measured only if runs were ``repeated``. ``quiet_rest`` limits the rest without
    it.
    """

    first: Range
    total: Range
    rest: Range
    first_doubt: Floats | float = 0.0
    total_doubt: Floats | float = 0.0
    unresolved: float = 0.0
    noise: Range = field(default_factory=lambda: Range.unknown(1))
    repeated: bool = False
    quiet_rest: float = 1.0

    def with_noise(self, noise: Range, *, repeated: bool) -> "Shares":
        """For shares that took no heed of it."""
        first, total, rest = self.first, self.total, self.rest
        if noise.value[0] > 0:
            most, clean = 1 - noise.low[0], 1 - noise.value[0]
            scale = min(clean / (1 - rest.value[0] + 1e-300), 1)
            first, total = (
                replace(each, value=scale * each.value).within(0, most) for each in (first, total)
            )
            rest = replace(rest, value=np.maximum(rest.value, noise.value)).within(noise.low, 1)
        return replace(self, first=first, total=total, rest=rest, noise=noise, repeated=repeated)

    def less_noise(self, noise: float) -> "Shares":
        """As shares of the residual's other part, if this one is noise."""

        def part(share: Floats | float) -> Floats:
            return np.asarray(np.clip(share / (1 - noise), 0, 1))

        first, total = (Range(*map(part, astuple(each))) for each in (self.first, self.total))
        rest = Range(*(part(np.minimum(x - noise, self.quiet_rest)) for x in astuple(self.rest)))
        # An upper limit that was cut off has lost as much of its doubt.
        first_doubt, total_doubt = (
            np.maximum(new.high - part(old.high - doubt), 0)
            for new, old, doubt in (
                (first, self.first, self.first_doubt),
                (total, self.total, self.total_doubt),
            )
        )
        return Shares(first, total, rest, first_doubt, total_doubt)


# What each kind of run offers: the shares, given the factors that are selected.
Bounds: TypeAlias = Callable[[Ints], Shares]


def has_light_tails(r: Floats) -> bool:
    """Products of signs and waves have them, and leave no trace in any one factor."""
    return bool(np.mean(r**4) <= _LIGHT_TAILS * np.mean(r**2) ** 2)


def has_surely_light_tails(r: Floats) -> bool:
    """Whether independent runs' kurtosis lies three standard errors below a normal sample's."""
    return bool(np.mean(r**4) < (3 - 3 * np.sqrt(24 / len(r))) * np.mean(r**2) ** 2)


def mostly(noise: Range) -> Range:
    """A residual with noise is usually little else, so the other part counts as it stands out."""
    other, error = 1 - noise.value, (noise.value - noise.low) / 2
    return noise.at(np.minimum(1 - other**3 / (other**2 + 2 * error**2 + 1e-300), noise.high))


def fitted_rates(
    guess: Floats, moved: Floats, seen: Floats, weights: Floats, loose: int = 0
) -> Floats:
    """The likeliest rates under the ``guess``, where a share is ``1 - exp(-moved @ rates)``.

    ``seen`` are measured shares, each worth ``weights`` moves. The guess may be wrong by a common
    ratio, and by one for each factor; the last ``loose`` by far more.
    """
    centre = np.log(guess)
    logs, spreads = np.minimum(centre, np.log(_MOST_RATE)), np.full(len(guess), _OWN_SPREAD)
    spreads[len(guess) - loose :] = _LOOSE_SPREAD
    for _ in range(_STEPS if len(seen) else 0):
        rates = np.exp(logs)
        left = np.exp(-moved @ rates)
        slopes = moved * rates * left[:, None]
        precision = weights / (0.02 + 0.5 * (1 - left**2))
        off = (logs - centre - np.median(logs - centre)) / spreads
        own = (_FREEDOM + 1) / (_FREEDOM + off**2) / spreads**2
        prior = np.diag(own) - np.outer(own, own) / (own.sum() + _COMMON_SPREAD**-2)
        pull = (precision * (seen - 1 + left)) @ slopes - prior @ (logs - centre)
        step = np.linalg.solve(slopes.T * precision @ slopes + prior, pull)
        logs = np.minimum(logs + np.clip(step, -1, 1), np.log(_MOST_RATE))
        if np.abs(step).max() < 0.02:
            break
    return np.asarray(np.exp(logs))


def guessed_rates(forms: Forms, factors: Ints, unseen: float | None = None) -> Floats:
    """About ``-log(1 - share)``: what a fit leaves of a factor follows what it has found of it.

    The guess is the root of the factor's interactions in the surrogate, plus a part of the root of
    its size. That part is large if the residual's size follows the prediction, as a misfit's does.
    Each factor is taken to have the variance ``unseen`` as well, or else to be known to matter.
    """
    size, n = np.abs(forms.residual), len(forms.residual)
    size = (size - size.mean()) / (size.std() + 1e-300)
    followed = ((scanned_functions(forms.prediction[None])[:, 0] @ size / n) ** 2).sum()
    part = _LEAST_PART + _FOLLOWING_PART * max(followed - SCANNED / n, 0) ** 0.75
    own = forms.own_total / forms.variance
    joint = np.maximum(own - (forms.first.value - forms.first.cross) / forms.variance, 0)
    usual, extra = joint.sum() / (own.sum() + 1e-9), unseen or 0.0
    unused = _UNSEEN * forms.level * (unseen is None)
    sizes = np.append(np.maximum(forms.total.value / forms.variance, own / 4), unused) + extra
    joint = np.append(joint, usual * unused) + usual * extra
    return np.asarray((np.sqrt(joint) + part * np.sqrt(sizes + 1e-6))[forms.places(factors)])
