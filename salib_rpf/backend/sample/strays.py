"""Initial runs beyond the inputs' ranges, which a study of wider ranges has left."""

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.space import InputSpace
from ..surrogates.laws import Law, law_of
from .sample import Laws, Strays

_FAR, _MARGIN = 1e-4, 0.02  # a range ends at these tails, and so much of its width beyond
_KNOTS = np.linspace(0, 1, 17)


class _Widened(Laws):
    def __init__(self, laws: Laws, X: Floats, widened: Bools) -> None:
        super().__init__(laws.space)
        self._laws, self._X, self._widened = laws, X, widened

    def tabulate(self, column: int) -> Law:
        if not self._widened[column]:
            return self._laws(column)
        own = self._laws(column).quantile(np.clip(_KNOTS, _FAR, 1 - _FAR))
        knots = np.quantile(np.append(self._X[:, column], own), _KNOTS)
        return law_of(lambda u: np.interp(u, _KNOTS, knots))


def strays_of(laws: Laws, X: Floats, fair: Bools) -> Strays | None:
    """A fair run is none, wherever it lies."""
    if fair.all():
        return None
    low, high = _ends(laws.space)
    beyond = [(row < low) | (row > high) for row in (X[run] for run in np.flatnonzero(~fair))]
    runs = np.flatnonzero(~fair)[[row.any() for row in beyond]]
    return Strays(runs, _Widened(laws, X, np.any(beyond, axis=0))) if len(runs) else None


def _ends(space: InputSpace) -> tuple[Floats, Floats]:
    """Dependent columns have none."""
    low, high = space.transform(np.repeat([[_FAR], [1 - _FAR]], space.n_columns, axis=1), None)
    margin = np.where(space.dependent[space.factor_of], np.inf, _MARGIN * (high - low))
    return low - margin, high + margin
