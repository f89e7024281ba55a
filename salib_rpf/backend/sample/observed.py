"""Inputs' laws that are taken from ``X`` itself."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from ..core.space import InputSpace
from ..designs.draws import Stream
from ..surrogates.laws import Law, empirical_law, law_of
from .sample import Laws

# Quantile functions up to a place and a scale, for an input itself or for its logarithm. They are
# the uniform, the normal, and Gumbel's two, of which the first gives Weibull's law in a logarithm.
_SHAPES: tuple[Callable[[Floats], Floats], ...] = (
    np.positive,
    special.ndtri,
    lambda u: np.log(-np.log1p(-u)),
    lambda u: -np.log(-np.log(u)),
)
_LOG_ODDS = (0.0, 0.0, -1.5, -3.0)  # of each, before the values are seen
_ZOOMS = 4
_LEAST_PAIRS = 8  # with fewer, any shape fits
_POOLED_VALUES, _LEAST_ALIKE = 2**14, 8  # searched for columns of one law, and how many it takes


class ObservedLaws(Laws):
    """Laws taken from independent rows of ``X``, where none is stated or the stated ones fail."""

    def __init__(self, space: InputSpace, observed: Callable[[Ints], Floats]) -> None:
        super().__init__(space)
        self.observed, self.levels = observed, {}

    def tabulate(self, column: int) -> Law:
        return empirical_law(self.observed(np.array([column]))[:, 0])

    def jointly(self, factor: int, stream: Stream, count: int) -> Floats:
        rows = self.observed(self.space.columns_of(np.array([factor])))
        return rows[(stream.uniforms(np.arange(count)) * len(rows)).astype(np.intp)]

    def n_alike(self, column: int) -> int:
        """How many columns' values have shown this one's law."""
        return 1


class StratifiedLaws(ObservedLaws):
    """Those of a design. Its observed rows are ``A`` above ``B``, each with a value by stratum."""

    def tabulate(self, column: int) -> Law:
        """A common shape if one puts each value in its stratum: it then supplies the tails."""
        if self.space.dependent[self.space.factor_of[column]]:
            return super().tabulate(column)
        pool = self._pool(column)
        if (key := pool.tobytes()) not in self._of_table:
            fitted = _shape(pool)
            self._of_table[key] = empirical_law(pool.ravel()) if fitted is None else law_of(fitted)
        return self._of_table[key]

    def n_alike(self, column: int) -> int:
        return (
            1
            if self.space.dependent[self.space.factor_of[column]]
            else len(self._pool(column)) // 2
        )

    @cached_property
    def _others(self) -> Floats:
        """Some columns' values: by column, side and stratum."""
        count, n_values = self.space.n_columns, len(self.observed(np.arange(1)))
        most = min(count, _POOLED_VALUES // n_values)
        x = self.observed(np.unique(np.linspace(0, count - 1, most).astype(np.intp)))
        return np.sort(x.T.reshape(-1, 2, n_values // 2))

    def _pool(self, column: int) -> Floats:
        """Sorted rows of values: its own two, or those of all columns with the very same strata."""
        own = np.sort(self.observed(np.array([column]))[:, 0].reshape(2, -1))
        low, high = (
            np.minimum(self._others.min(1), own.min(0)),
            np.maximum(self._others.max(1), own.max(0)),
        )
        pool = self._others[(high[:, :-1] < low[:, 1:]).all(axis=1)].reshape(-1, own.shape[1])
        enough = len(pool) >= 2 * _LEAST_ALIKE and own.shape[1] >= _LEAST_PAIRS
        return pool if enough and (pool.max(0)[:-1] < pool.min(0)[1:]).all() else own


def _shape(x: Floats) -> Callable[[Floats], Floats] | None:
    """The likeliest law that puts every value in its own stratum. Each row has one for each."""
    if x.shape[1] < _LEAST_PAIRS or len(np.unique(x)) < 0.75 * x.size or not np.isfinite(x).all():
        return None
    fits = []
    for link, unlink in [(np.positive, np.positive), *[(np.log, np.exp)] * bool(x.min() > 0)]:
        for score, odds in zip(_SHAPES, _LOG_ODDS, strict=True):
            if (fit := _within_strata(link(x), score)) is not None:
                stretch = np.log(x).sum() if link is np.log else 0.0
                fits.append((fit[2] + odds - stretch, unlink, score, *fit[:2]))
    if not fits:
        return None
    _, unlink, score, place, scale = max(fits, key=lambda fit: fit[0])
    return lambda u: unlink(place + scale * score(u))


def _within_strata(
    x: Floats, score: Callable[[Floats], Floats]
) -> tuple[float, float, float] | None:
    """The mean of all places and scales that do so, if any do, and about their log-likelihood."""
    n, origin = x.shape[1], x.min()
    x, middles = x - origin, (np.arange(n) + 0.5) / n
    steps = score(middles + 0.4 / n) - score(middles - 0.4 / n)
    scale = np.polyfit(score(middles), x.mean(axis=0), 1, w=1 / steps)[0]
    with np.errstate(divide="ignore"):
        edges, reach = score(np.arange(n + 1) / n), 3 / n
    for _ in range(_ZOOMS):  # many values leave room for only a sliver of scales
        scales = scale * np.exp(np.linspace(-reach, reach, 201))[:, None]
        low = (x.max(axis=0) - scales * edges[1:]).max(axis=1)
        high = (x.min(axis=0) - scales * edges[:-1]).min(axis=1)
        weights = np.maximum(high - low, 0) * reach / scale
        if np.count_nonzero(weights) > 10:
            break
        scale, reach = scales[(high - low).argmax(), 0], reach / 8
    if not weights.any():
        return None
    likelihood = np.log(weights.sum()) - len(x) * np.log(scale * steps).sum()
    weights *= np.exp(-x.size * np.log(scales[:, 0] / scale))
    place, scale = (np.average(each, weights=weights) for each in ((low + high) / 2, scales[:, 0]))
    return float(origin + place), float(scale), float(likelihood)
