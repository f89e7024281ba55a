"""Noise, and the indices of the mean response.

With ``Y = m(X) + e``, the noise ``e`` is the share ``v`` of any surrogate's residual, and is no
input's. So the mean has the same three terms as ``Y``, over the variance ``Var Y - v Var r``. Its
limits are the widest that either limit of ``v`` gives.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from ..core.estimate import KINDS, SOME_NOISE, Estimate, Noise
from ..core.fixing import limits_without
from ..core.ranges import Range
from ..designs.repeats import Replicates
from ..designs.runs import Options
from ..fit.forms import Forms
from ..residual.shares import Shares, mostly
from ..sample.errors import half_widths
from ..screening.selection import FALSE_ALARM
from ..surrogates.protocol import SCANNED, mid_ranks
from .terms import Terms

_LEAST_MISFIT = 1e-3  # of the residual
_MOSTLY = 0.5  # of the residual: with so much noise, its size is the noise's
_LEAST_RUNS = 30  # for a test of that size
_BATCHES = 16  # of a design's consecutive runs, which are all but independent
_QUIET_REPEATS = 4.0  # about z**2: so many repeats that agree leave half of the residual open


def without_noise(forms: Forms, shares: Shares) -> list[tuple[Forms, Shares]]:
    """Those of the mean, at the noise's estimate and at its two limits; none without noise."""
    noise = shares.noise
    if noise.value[0] * forms.level < SOME_NOISE * forms.variance:
        return []
    ends = np.minimum([noise.value[0], noise.low[0], noise.high[0]], 1 - _LEAST_MISFIT)
    return [(forms.less_noise(v), shares.less_noise(v)) for v in ends.tolist()]


def with_noise(
    found: Estimate, terms: Terms, shares: Shares, means: Sequence[Estimate]
) -> Estimate:
    """``means`` are the estimates of `without_noise`."""
    forms, noise = terms.forms, shares.noise
    ends = terms.limits(forms.left.map(np.zeros_like), noise)[0]
    ends = ends.within(0, float(noise.high[0] > 0)).at(ends.value.clip(0, 1))
    share = Noise(
        share=float(ends.value[0]),
        low=float(ends.low[0]),
        high=float(ends.high[0]),
        measured=shares.repeated,
        drivers=tuple(_drivers(forms).tolist()) if means and noise.low[0] >= _MOSTLY else (),
    )
    return replace(found, noise=share, mean=_widest(means) if means else None)


def _widest(means: Sequence[Estimate]) -> Estimate:
    mean = means[0]
    # A ratio's error is skewed where its denominator is unsure, as that of a faint mean is.
    skew = 1 / max(1 - mean.variance_error**2, 1e-3)
    ranges = {}
    for kind in KINDS:
        each = [one.range(kind) for one in means]
        low, high = np.min([r.low for r in each], 0), np.max([r.high for r in each], 0)
        ranges[kind] = Range(low, each[0].value, np.minimum(skew * high, 1))
    low, high = np.transpose([one.rest_interval for one in means])
    limits = mean.rest_limits
    if limits is not None:
        limits = np.max([limits_without(one, mean.active) for one in means], axis=0)
    return replace(
        mean.with_ranges(**ranges),
        rest_interval=(float(low.min()), min(skew * float(high.max()), 1.0)),
        rest_limits=None if limits is None else np.minimum(skew * limits, 1),
        variance_error=max(
            abs(one.variance / mean.variance - 1) + mean.variance_error for one in means
        ),
    )


def _drivers(forms: Forms) -> Ints:
    """The factors whose values the residual's size follows, the clearest first.

    Ranks keep the test's level under any tails.
    """
    sample, apart = forms.sample, forms.apart
    if len(apart) < _LEAST_RUNS:
        return np.empty(0, dtype=np.intp)
    ranks = mid_ranks(np.abs(forms.residual[apart])[None])[0] - 0.5
    pulls = np.zeros((1, len(sample.cluster)), dtype=np.float32)
    pulls[0, forms.runs[apart]] = ranks / (np.linalg.norm(ranks) + 1e-300)
    factor_of, scores = sample.space.factor_of, np.zeros(len(sample.varied))
    np.maximum.at(scores, factor_of, sample.scan(pulls)[0] * sample.varied[factor_of])
    needed = special.chdtri(1, FALSE_ALARM / SCANNED * 2 / sample.varied[factor_of].sum())
    return np.argsort(-scores, kind="stable")[: np.count_nonzero(scores > needed)]


def with_replicates(
    shares: Shares, forms: Forms, y: Floats, replicates: Replicates, options: Options
) -> Shares:
    """The shares of a table of runs, with the noise that its repeated rows show."""
    if np.isfinite(replicates.scatter).any():
        sample = forms.sample
        squares = forms.blend.residual(sample, y) ** 2
        if (noise := _share(replicates.scatter, squares, sample.cluster, options)) is not None:
            return shares.with_noise(mostly(noise), repeated=True)
    high = shares.rest.high  # A seed says that there is noise, and a good fit leaves little else.
    return shares.with_noise(Range(0 * high, high * replicates.seeded, high), repeated=False)


def plain_noise(y: Floats, replicates: Replicates, options: Options) -> Noise:
    """For a method without a surrogate. ``y`` is a design's, with the mean 0."""
    n_batches = min(len(y), _BATCHES)
    found = _share(replicates.scatter, y**2, np.arange(len(y)) * n_batches // len(y), options)
    if found is None:
        return Noise(0.0, 0.0, 1.0, measured=False)
    return Noise(float(found.value[0]), float(found.low[0]), float(found.high[0]), measured=True)


def _share(scatter: Floats, squares: Floats, cluster: Ints, options: Options) -> Range | None:
    """The ratio of two sums over the rows that were repeated, with limits on its logarithm."""
    if not len(at := np.flatnonzero(np.isfinite(scatter + squares))):
        return None
    clusters = np.unique(cluster[at], return_inverse=True)[1]
    noise, whole = (np.bincount(clusters, x[at]) for x in (scatter, squares))
    n, value = len(noise), noise.sum() / (whole.sum() + 1e-300)
    influence = (noise - value * whole) / (noise.sum() + 1e-300)
    reach = np.exp(np.minimum(half_widths(influence[:, None], np.arange(n), options), 30))
    # A few repeats may all have been quiet, or alike by chance.
    doubt = _QUIET_REPEATS / max(n, len(at) / 2)
    reach = np.maximum(reach, 1 + doubt)
    high = np.maximum(value * reach, doubt / (1 + doubt))
    value = np.array([min(value, 1.0)])
    return Range(value / reach, value, np.minimum(high, 1))
