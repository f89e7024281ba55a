"""First-order shares of the residual, from runs that are next to each other in one input.

The mean product of their residuals is the variance of the input's main effect, less the part that
changes from one neighbour to the next. That part is *unresolved*: to them it looks like noise. So
the product is a lower limit for any model, and an upper limit only once that part is added.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import ndimage

from ..core.arrays import Floats, Ints, Singles
from ..fit.forms import Forms
from ..sample.errors import normal_quantile
from ..surrogates.protocol import scanned_functions
from .shares import Range

_MOST_RUNS = 20_000
_LEAST_COUPLES = 12  # at the finest scale; each scale has the closest third of the one before
_LOCAL_GAPS = 25  # by whose mean a gap is measured, since the runs may be denser in some places
_CLEAR = 3.3  # standard errors by which a scale must pass the coarser ones


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The ``resolved`` part of each share. The other part is at most ``untied``.

    That is how much the residual differs between neighbours whose values are not the very same. It
    is next to nothing for a discrete input, and all that is not resolved for a continuous one.
    """

    resolved: Range
    untied: Floats

    def shares(self, unresolved: Range | None = None) -> Range:
        """The whole shares. Any measure of the ``unresolved`` part has an error of its own."""
        seen = self.resolved
        high = np.minimum(seen.high + self.untied, 1)
        if unresolved is not None:
            margin = np.hypot(seen.high - seen.value, unresolved.high - unresolved.value)
            high = np.minimum(high, seen.value + unresolved.value + margin)
        return replace(seen, high=high)


def measure_neighbours(forms: Forms, active: Ints, conf_level: float) -> Neighbours:
    """Groups stay unknown.

    Products are noisy, so the value is that of a slope and a bend. As in Lepski's method, the
    products at each finer scale replace it only if they stand out clearly.
    """
    found, basis = Neighbours(Range.unknown(len(active)), np.ones(len(active))), forms.blend.basis
    space, runs, r = basis.sample.space, forms.runs[:_MOST_RUNS], forms.residual[:_MOST_RUNS]
    r = r / np.sqrt(np.mean(r * r) + 1e-300)
    alone = np.flatnonzero(np.bincount(space.factor_of)[active] == 1)
    if len(alone) == 0:
        return found

    def table(column: int) -> tuple[Ints, Floats, Singles]:
        x = basis.sample.values(np.array([column]), runs).T
        return *_couples(x[0]), scanned_functions(x, 2)[:, 0]

    columns = space.columns_of(active[alone]).tolist()
    tables = [basis.keep(("neighbours", column), partial(table, column)) for column in columns]
    couples, gaps, functions = map(np.array, zip(*tables, strict=True))
    lower, upper = r[couples[:, 0]], r[couples[:, 1]]
    products = lower * upper
    smooth = np.maximum((functions @ r) ** 2 - functions**2 @ r**2, 0).sum(axis=1) / len(r) ** 2

    value, count = smooth, products.shape[1]
    while count >= _LEAST_COUPLES:
        mean, error = _mean(products[:, :count])
        value = np.where(mean > value + _CLEAR * error, np.minimum(mean, 1), value)
        count //= 3
    mean, error = _mean(products)
    margin = normal_quantile(conf_level) * error
    found.resolved.value[alone] = value
    found.resolved.low[alone] = (value > smooth) * np.clip(mean - margin, 0, value)
    found.resolved.high[alone] = np.maximum(mean + margin, value + margin / 2)
    found.untied[alone] = ((upper - lower) ** 2 * (gaps > 0)).mean(axis=1) / 2
    return found


def _couples(x: Floats) -> tuple[Ints, Floats]:
    """Two rows with the runs of each couple of neighbours, and their gaps; the closest first."""
    order = np.argsort(x, kind="stable")
    gaps = np.diff(x[order])
    usual = np.maximum(ndimage.uniform_filter1d(gaps, _LOCAL_GAPS), gaps / _LOCAL_GAPS)
    closest = np.lexsort((order[1:], gaps / (usual + 1e-300)))
    return np.array([order[:-1], order[1:]])[:, closest], gaps[closest]


def _mean(products: Floats) -> tuple[Floats, Floats]:
    """Each row's mean and its standard error, which is at least that of unrelated runs."""
    return products.mean(axis=1), np.sqrt(np.maximum(products.var(axis=1), 1) / products.shape[1])
