"""Choose runs near an event, with weights that are exact whatever the surrogate's faults.

A mixture around the event's `regions` gives many candidates, each with the ratio ``w`` of the
densities. If one meets the event with the chance ``p``, the estimate varies least when it is picked
in proportion to ``w sqrt(p)``.
"""

import numpy as np
from scipy import special

from ..core.arrays import Floats
from ..designs.aimed import Aimed
from ..designs.draws import Stream
from ..designs.stars import StudyPoints
from .fixing import worth_keeping
from .margin import Margin
from .regions import BOLD, mixture_for

_CANDIDATES, _CANDIDATES_PER_RUN = 16_000, 20
# The picks are shared between two beliefs in the surrogate's error, and some take no heed of it.
_BOLD_SHARE = 0.68
_WARY, _WARY_SHARE, _MOST_WARINESS = 2.5, 0.24, 0.15
_TWINS, _ROUGH = 36, 0.08  # in the last round, if the surrogate's error is so large
_LEAST_ERROR = 0.02  # of the output's deviation, so that runs lie on both sides of the threshold


def aimed_round(
    margin: Margin, points: StudyPoints, number: int, n_runs: int, seed: int, *, last: bool
) -> Aimed:
    n_twins = min(_TWINS, n_runs // 4) * (last and margin.error > _ROUGH)
    kept = worth_keeping(margin) if n_twins else margin.columns[:0]
    n_twins *= 0 < len(kept) < margin.sample.varied[margin.sample.space.factor_of].sum()
    n_runs -= n_twins
    stream, count = (
        Stream(seed).child("aim", number),
        max(_CANDIDATES, _CANDIDATES_PER_RUN * n_runs),
    )
    mixture, columns = mixture_for(margin, count, stream, number), margin.columns
    candidates = np.arange(sum(mixture.counts))
    u = points.candidates(number, mixture, candidates, columns)
    weights = mixture.weights(u, columns)
    predicted = margin.at(margin.draw(u, stream), number + 1)
    chances = np.full(len(u), (1 - _BOLD_SHARE - _WARY_SHARE) / len(u))
    # If no candidate is expected to meet the event, the nearest will teach the most.
    gaps = predicted - max(np.quantile(predicted, 0.1), 0)
    usual = max(margin.error, _LEAST_ERROR)
    wary = min(_WARY * usual, usual + _MOST_WARINESS)
    for error, share in ((BOLD * usual, _BOLD_SHARE), (wary, _WARY_SHARE)):
        chances += share * special.softmax(
            np.log(weights + 1e-300) + special.log_ndtr(-gaps / error) / 2
        )
    chances = _at_most_one(n_runs * chances)
    # Evenly along the predictions, which takes most of the chance out of the count of hits.
    order = np.argsort(predicted, kind="stable")
    marks = np.arange(n_runs) + stream.child("picks").uniforms([0])
    picks = np.sort(order[np.searchsorted(np.cumsum(chances[order])[:-1], marks, "right")])
    picks = picks[np.argsort(stream.child("order").words(picks))]
    return Aimed(
        number=number,
        event=margin.event,
        mixture=mixture,
        kept=tuple(kept.tolist()),
        n_twins=int(n_twins),
        picks=tuple(picks.tolist()),
        weights=tuple(float(f"{w:.6g}") for w in weights[picks] / chances[picks] / len(u)),
    )


def _at_most_one(chances: Floats) -> Floats:
    """With the same sum."""
    total = chances.sum()
    while (chances > 1).any():
        full = chances >= 1
        chances = np.where(full, 1, chances * (total - full.sum()) / chances[~full].sum())
    return chances
