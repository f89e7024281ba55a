"""Let runs beyond the inputs' ranges help a fit, where they can.

They show the same model, but would mislead a surrogate whose functions end at the ranges. So one
fit is made without them, and one with them under wider laws. The fair runs choose.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..sample.sample import Sample
from ..surrogates.average import mean_of
from ..surrogates.protocol import SurrogateKind
from .crossfit import GOOD_ENOUGH, CrossFit, cross_fit

_WIDE = "wider ranges: "
_WILD = 10.0  # deviations of the fair runs: an output beyond is of another regime


def fit_with_strays(
    sample: Sample,
    y: Floats,
    known: Ints,
    kinds: Sequence[SurrogateKind],
    previous: CrossFit | None = None,
) -> CrossFit:
    """As `cross_fit`."""
    if sample.strays is None:
        return cross_fit(sample, y, known, kinds, previous)
    stray = np.isin(np.arange(len(y)), sample.strays.runs)

    def start(*, wide: bool) -> CrossFit | None:
        if previous is None:
            return None
        tried = {
            k.removeprefix(_WIDE): v for k, v in previous.tried.items() if (_WIDE in k) == wide
        }
        return CrossFit(previous.name, previous.surrogates, tried)

    def error(fit: CrossFit) -> float:
        return float(np.nanmean((y - fit.held_out(sample))[sample.drawn] ** 2))

    near = cross_fit(sample, np.where(stray, np.nan, y), known, kinds, start(wide=False))
    if error(near) < GOOD_ENOUGH / 10:
        return near
    tame = np.where(stray & (np.abs(y) > _WILD), np.nan, y)
    wide = cross_fit(replace(sample, laws=sample.strays.laws), tame, known, kinds, start(wide=True))
    tried = near.tried | {_WIDE + name: fits for name, fits in wide.tried.items()}
    both = tuple(map(mean_of, zip(near.surrogates, wide.surrogates, strict=True)))
    choices = [
        CrossFit(near.name, near.surrogates, tried),
        CrossFit(_WIDE + wide.name, wide.surrogates, tried),
        CrossFit(f"{near.name} + {_WIDE}{wide.name}", both, tried),
    ]
    return min(choices, key=error)
