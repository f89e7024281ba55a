"""Which factors are shown, and in what order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..backend.core.arrays import Ints
from ..backend.core.estimate import Estimate
from ..backend.core.ranges import Range

# A factor that is not selected gets a row only if its index would round to 0.01.
WEAK_INDEX = 0.005
WEAK = "weak evidence"
# A factor surely matters if its lower limit is at least this.
SURE_INDEX = 0.01
_LOCAL_INDEX = 0.2  # an input that surely has so much at some output is worth a word


class Measure(NamedTuple):
    """A kind of index, with its heading and its names."""

    kind: str
    key: str
    one: str
    many: str


def measure(estimate: Estimate) -> Measure:
    """What factors are ranked by: any total indices, or if they are dependent, Shapley effects."""
    if estimate.dependence is not None:
        return Measure("shapley", "Shapley", "Shapley effect", "Shapley effects")
    if estimate.total is None:
        return Measure("first", "S1", "first-order index", "first-order indices")
    return Measure("total", "ST", "total index", "total indices")


def sizes(estimate: Estimate) -> Range:
    return estimate.range(measure(estimate).kind)


def weak(estimate: Estimate) -> Ints:
    """The factors that have a notable estimate, but are not shown to matter."""
    return np.setdiff1d(np.flatnonzero(sizes(estimate).value >= WEAK_INDEX), estimate.active)


def ranked(estimate: Estimate) -> Ints:
    """The selected and the `weak` factors, largest first."""
    factors = np.concatenate([estimate.active, weak(estimate)])
    return factors[np.argsort(-sizes(estimate).value[factors], kind="stable")]


def sure(estimate: Estimate) -> Ints:
    """The factors that surely matter, by their lower limits."""
    low = sizes(estimate).low
    factors = estimate.active[low[estimate.active] >= SURE_INDEX]
    return factors[np.argsort(-low[factors], kind="stable")]


def local_leaders(estimates: Sequence[Estimate], besides: Ints) -> list[tuple[int, int]]:
    """Other factors that are surely large at some output, largest first, each with that output."""
    peaks: dict[int, tuple[float, int]] = {}
    for output, estimate in enumerate(estimates):
        low = sizes(estimate).low
        for k in estimate.active[low[estimate.active] > _LOCAL_INDEX].tolist():
            peaks[k] = max(peaks.get(k, (0.0, 0)), (low[k], output))
    order = sorted(peaks, key=peaks.__getitem__, reverse=True)
    return [(k, peaks[k][1]) for k in order if k not in besides]
