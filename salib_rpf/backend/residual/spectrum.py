"""First-order shares of the residual, from its cosine series along each input's ranks.

The squares of the first ``d`` coefficients, less what chance gives, estimate the part of a main
effect that has at most ``d / 2`` periods. That is a lower limit for any model. The upper limit
takes in one band of frequencies more than stand out, and whatever may be finer still: the
*unresolved* part, which to these runs looks like noise.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft

from ..core.arrays import Bools, Floats, Ints
from ..core.ranges import Range
from ..fit.forms import Forms

_MOST_RUNS = 20_000
_BANDS = 2 * 4 ** np.arange(8)  # where each ends
_CLEAR = 3.0  # standard errors by which a band must stand out
_RUNS_PER_LEVEL = 4  # with so many, an input's levels are resolved one by one


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The ``resolved`` part of each share, and whether that is the ``whole`` of it."""

    resolved: Range
    whole: Bools


def measure_spectrum(forms: Forms, factors: Ints, z: float) -> Spectrum:
    """Groups stay unknown."""
    found = Spectrum(Range.unknown(len(factors)), np.zeros(len(factors), dtype=bool))
    basis, sample = forms.blend.basis, forms.sample
    alone = np.flatnonzero(sample.space.sizes[factors] == 1)
    apart = forms.apart[:_MOST_RUNS]
    runs, r, n = forms.runs[apart], forms.residual[apart] - forms.residual[apart].mean(), len(apart)
    if len(alone) == 0 or n < 2 * _BANDS[1]:
        return found

    def ordered(columns: Ints) -> dict[int, tuple[Ints, Ints]]:
        """By column, the order of the runs, and where each of its values begins in that."""
        x = sample.values(columns, runs).T
        order = np.argsort(x, axis=1, kind="stable")
        news = np.diff(np.take_along_axis(x, order, axis=1), prepend=-np.inf) > 0
        each = zip(columns.tolist(), order, map(np.flatnonzero, news), strict=True)
        return {column: (row, starts) for column, row, starts in each}

    columns = sample.space.columns_of(factors[alone])
    tables = basis.keep("orders", partial(dict[int, tuple[Ints, Ints]]))
    tables |= ordered(np.setdiff1d(columns, list(tables)).astype(np.intp))
    rows = (r / np.sqrt(r @ r + 1e-300))[np.array([tables[c][0] for c in columns.tolist()])]
    ends = _BANDS[: max(np.count_nonzero(n // 2 >= _BANDS), 2)]
    sums = np.cumsum(fft.dct(rows, norm="ortho")[:, 1:] ** 2, axis=1)[:, ends - 1]
    widths = np.diff(ends, prepend=0)
    clear = np.diff(sums, prepend=0) * n > widths + _CLEAR * np.sqrt(2 * widths) + _CLEAR**2 / 2
    last = (clear * np.arange(len(ends))).max(axis=1)
    beyond, each = np.minimum(last + 1, len(ends) - 1), np.arange(len(rows))
    seen, most = (np.array([sums[each, band], ends[band]]) for band in (last, beyond))
    for k, column in enumerate(columns.tolist()):
        if len(starts := tables[column][1]) * _RUNS_PER_LEVEL <= n:
            between = np.add.reduceat(rows[k], starts) ** 2 @ (1 / np.diff(starts, append=n))
            seen[:, k] = most[:, k] = between, len(starts) - 1
            found.whole[alone[k]] = True
    low, value, _ = _limits(seen[0], seen[1], n, z)
    value *= value**2 / (value**2 + 8 * seen[1] / n**2 + 1e-300)  # as far as it stands out
    low, value, high = (1 + forms.noise / (forms.level + 1e-300)) * np.array(
        [low, value, _limits(most[0], most[1], n, z)[2]]
    )
    hidden = np.append(forms.unsteady, 0)[forms.places(factors[alone])] / (forms.level + 1e-300)
    value, high = np.minimum(np.array([value, high]) + hidden, 1)
    found.resolved.put(alone, Range(low, value, high).at(value))
    return found


def _limits(sums: Floats, count: Floats, n: int, z: float) -> Floats:
    """The share ``s`` in so many coefficients, between its limits.

    Its estimate has the variance ``2 count / n**2 + 4 s / n``.
    """
    value = np.maximum((sums - count / n) / (1 - count / n), 0)
    centre = value + 2 * z**2 / n
    reach = np.sqrt(centre**2 - value**2 + 2 * count * (z / n) ** 2)
    return np.asarray(np.clip([centre - reach, value, centre + reach], 0, 1))
