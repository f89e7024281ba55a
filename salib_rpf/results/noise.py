"""A result's noise, and the estimates of its mean response."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..backend.core.estimate import KINDS, Estimate, Noise
from ..backend.core.ranges import Range
from . import wording

_NAMED, _NAME_WIDTH = 4, 24


def noise_of(estimate: Estimate) -> Noise:
    """An estimate of an earlier release has none, and counts any noise in its rest."""
    return estimate.noise or Noise(0.0, 0.0, estimate.rest_interval[1], measured=False)


def mean_of(estimate: Estimate) -> Estimate:
    """Where no run was repeated, the upper limits allow for all the noise that there could be."""
    noise = noise_of(estimate)
    if estimate.risk is not None:
        raise ValueError(
            "An event is that of a single run, with its noise. For the mean, omit event=."
        )
    if estimate.mean is not None or noise.removed:
        return estimate.of_mean()
    if estimate.total is None:
        raise ValueError(
            f"The method {estimate.method!r} cannot tell the mean response from the noise. The "
            "methods 'joint' and 'given' can, and so can a study."
        )
    if noise.measured or noise.high == 0:
        return estimate
    most = 1 / max(1 - noise.high, 1e-9)
    ranges = {k: estimate.range(k) for k in KINDS if getattr(estimate, k) is not None}
    wider = {k: Range(r.low, r.value, np.minimum(most * r.high, 1)) for k, r in ranges.items()}
    return replace(
        estimate.with_ranges(**wider),
        rest_interval=(0.0, estimate.rest_interval[1]),
        rest_limits=None,
        noise=replace(noise, removed=True),
    )


def is_mean(estimates: Sequence[Estimate]) -> bool:
    return any(each.noise is not None and each.noise.removed for each in estimates)


def noise_words(estimate: Estimate, names: Sequence[str]) -> list[str]:
    """For an estimate of the mean response."""
    if (noise := estimate.noise) is None or not noise.removed:
        return []
    share = wording.with_limits(noise.low, noise.share, noise.high)
    lines = [f"Noise: {share} of a single run's variance. The indices share out the remainder."]
    if not noise.measured:
        lines.append("No run was repeated, so the noise is not told from the surrogate's error.")
    if noise.drivers:
        labels = wording.short_names(names, noise.drivers[:_NAMED], _NAME_WIDTH)
        lines.append(f"The noise's size depends on {wording.listed(labels, len(noise.drivers))}.")
    return lines
