"""An event's probability from real runs and their weights. The surrogate only widens its limits."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from .margin import Margin

# A round counts by its hits, times this power of the aimed runs before it, from which it has
# learnt. Were it to count by its own variance, one that missed a region would look the best.
_LEARNING, _HEAD_START = 0.75, 10
_ENOUGH_HITS = 5  # among the fair runs, for those to count beside aimed ones
_DOUBT = 1.25  # times the surrogate's error, for the chance that a run could have been a hit
_FAR, _FORESEEN = 0.75, 0.1  # deviations of the output, and the share of hits that may lie beyond
_NEAR = 3.0  # errors of the surrogate, within which a crashed run may have been a hit


@dataclass(frozen=True, eq=False)
class Weighted:
    """Some runs, whose weighted sum of any function estimates its mean.

    The runs ``twins`` repeat the first of them, with all columns but those ``kept`` at the median.
    """

    runs: Ints
    weights: Floats
    twins: Ints = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    kept: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Count:
    """The probability, and the ``weights`` of all runs in it.

    ``n_effective`` is the number of equal hits that would measure it as well. If the ``n_open``
    runs that crashed near the threshold were all misses or all hits, it would be ``if_open``.
    ``n_unforeseen`` runs met the event where no run is aimed.
    """

    value: float
    low: float
    high: float
    weights: Floats
    n_effective: float
    n_open: int
    if_open: tuple[float, float]
    n_unforeseen: int = 0


def count_hits(margin: Margin, aimed: Sequence[Weighted], conf_level: float) -> Count:
    fair = margin.sample.drawn
    plain = _count(margin, [Weighted(fair, np.full(len(fair), 1 / len(fair)))], conf_level)
    if not aimed:
        return plain
    sizes = np.array([len(each.runs) for each in aimed])
    shares = np.array([np.nansum(margin.hits[each.runs]) + 0.01 for each in aimed])
    shares *= (np.cumsum(sizes) - sizes + _HEAD_START) ** _LEARNING
    found = _count(margin, _shared(aimed, shares), conf_level)
    if found.n_effective == 0:
        return plain
    # The fair runs count by the hits that they are expected to have.
    expected = len(np.unique(margin.sample.cluster[fair])) * found.value / max(1 - found.value, 0.5)
    if expected > _ENOUGH_HITS:
        shares = np.append(shares / shares.sum() * found.n_effective, expected)
        found = _count(
            margin, _shared([*aimed, Weighted(fair, plain.weights[fair])], shares), conf_level
        )
    # If they show more, the aimed runs have missed a region.
    if plain.low > found.high:
        return plain
    if n_unforeseen := _unforeseen(margin, aimed):
        return replace(found, high=max(found.high, plain.high), n_unforeseen=n_unforeseen)
    return found


def _unforeseen(margin: Margin, aimed: Sequence[Weighted]) -> int:
    """The hits that the surrogate takes for safe: any gross ones, or many that it did not pick."""
    picked = np.concatenate([runs for each in aimed for runs in (each.runs, each.twins)])
    hits = np.setdiff1d(np.flatnonzero(margin.hits > 0), picked)
    # Those hits must not themselves raise the error against which they are judged.
    errors = np.abs(margin.values - margin.predicted)
    far_flung = np.setdiff1d(margin.sample.aimed, picked)
    kinds = (errors[runs][np.isfinite(errors[runs])] for runs in (margin.near, far_flung))
    usual = 1.5 * max(float(np.median(each)) for each in kinds if len(each))
    gaps = margin.predicted / max(_NEAR * usual, _FAR)
    count = int(np.count_nonzero(gaps[hits] > 1))
    return max(count * (count > _FORESEEN * len(hits)), int(np.sum((gaps > 2) & (margin.hits > 0))))


def _shared(sets: Sequence[Weighted], shares: Floats) -> list[Weighted]:
    shares = shares / shares.sum()
    return [Weighted(each.runs, a * each.weights) for each, a in zip(sets, shares, strict=True)]


def _count(margin: Margin, sets: Sequence[Weighted], conf_level: float) -> Count:
    """The limits are Fay and Feuer's: a gamma law's, the upper one with one more hit."""
    weights, cluster = np.zeros(len(margin.y)), margin.sample.cluster
    for each in sets:
        weights[each.runs] = each.weights
    crashed, hits = np.isnan(margin.hits) & (weights > 0), np.nan_to_num(margin.hits)
    gaps = margin.predicted / margin.error
    open_ = crashed & (gaps < _NEAR)

    def moments(hits: Floats) -> tuple[float, float]:
        variance = 0.0
        for each in sets:
            unit = np.unique(cluster[each.runs], return_inverse=True)[1]
            sums = np.bincount(unit, (weights * hits)[each.runs])
            variance += len(sums) * float(sums.var(ddof=min(len(sums) - 1, 1)))
        return float(weights @ hits), variance

    (least, below), (most, above) = moments(hits), moments(hits + open_)
    value = least + float(weights[open_] @ special.ndtr(-gaps[open_]))
    # That hit weighs as the heaviest did, or as those near the threshold usually do.
    near = np.bincount(cluster, weights * special.ndtr(-gaps / _DOUBT))
    whole = np.bincount(cluster, weights)
    usual = near @ whole / near.sum() if near.sum() > 0 else whole.max()
    one = max(np.bincount(cluster, weights * hits).max(), usual)
    tail = (1 - conf_level) / 2
    return Count(
        value=min(value, 1.0),
        low=min(_gamma_quantile(least, below, tail), value),
        high=min(_gamma_quantile(most + one, above + one**2, 1 - tail), 1.0),
        weights=weights,
        n_effective=least**2 / float((np.bincount(cluster, weights * hits) ** 2).sum() + 1e-300),
        n_open=int(open_.sum()),
        if_open=(least, min(most, 1.0)),
    )


def _gamma_quantile(mean: float, variance: float, chance: float) -> float:
    if mean <= 0 or variance <= 0:
        return mean
    return float(special.gammaincinv(mean**2 / variance, chance) * variance / mean)
