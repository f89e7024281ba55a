"""Rare levels of an input that no run has met."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from ..core.space import InputSpace

_FEW_LEVELS = 6  # an input with more is a count, whose extremes are like any law's tails
_TAILS = special.expit(np.linspace(-20, 20, 41))
_MIDDLE = np.linspace(0, 1, 2001)[1:-1]
_FINE_COLUMNS, _MOST_COLUMNS = 100, 5000  # that are searched in the middle too, and at all


def rare_levels(space: InputSpace) -> dict[int, Floats]:
    """By column, the levels of those inputs that have few, of which one may be rare."""
    unknown = space.dependent & (space.coupled is None)
    alone = np.flatnonzero(~(unknown | space.fixed)[space.factor_of])

    def quantiles(u: Floats, columns: Ints) -> Floats:
        with np.errstate(all="ignore"):
            return space.marginals(np.repeat(u[:, None], len(columns), axis=1), columns)

    if len(alone):
        near = quantiles(np.array([0.5, 0.5 + 1e-6, 0.5 + 2e-6]), alone)
        alone = alone[(np.diff(near, axis=0) == 0).any(axis=0)][:_MOST_COLUMNS]
    if len(alone) == 0:
        return {}
    table = quantiles(np.union1d(_TAILS, _MIDDLE if len(alone) <= _FINE_COLUMNS else 0.5), alone)
    levels = zip(alone.tolist(), map(np.unique, table.T), strict=True)
    return {column: values for column, values in levels if len(values) <= _FEW_LEVELS}


def unmet_columns(levels: dict[int, Floats], values: Callable[[Ints], Floats]) -> Ints:
    """Those whose ``values`` in the runs lack one of their ``levels``."""
    columns = np.array([*levels], dtype=np.intp)
    counts = (np.diff(np.sort(values(columns), axis=0), axis=0) > 0).sum(axis=0) + 1
    return np.asarray(columns[counts < [len(each) for each in levels.values()]])
