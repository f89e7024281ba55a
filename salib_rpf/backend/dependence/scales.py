"""An input's values along its normal scores."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..core.arrays import Floats
from ..core.copulas import ranks_of, scores_of

_REACH, _STEPS = 6.5, 4096
_GRID = np.linspace(-_REACH, _REACH, _STEPS + 1)
_EDGES = np.concatenate([[0], special.ndtr((_GRID[1:] + _GRID[:-1]) / 2), [1]])
_ATOM = 0.03  # a value with less chance tells its score nearly as well as a continuous one


@dataclass(frozen=True, eq=False)
class Scale:
    """The value at each score of a fine grid. Rounding to it adds a millionth to a variance."""

    table: Floats

    @classmethod
    def of(cls, quantile: Callable[[Floats], Floats]) -> "Scale":
        with np.errstate(all="ignore"):
            x = quantile(ranks_of(_GRID))
        finite = np.flatnonzero(np.isfinite(x))
        x = x[np.clip(np.arange(len(x)), finite[0], finite[-1])]
        return cls(np.fmax.accumulate(x))

    def values(self, scores: Floats) -> Floats:
        places = (scores + _REACH) * (_STEPS / (2 * _REACH)) + 0.5
        return self.table.take(places.astype(np.intp), mode="clip")

    def cells(self, x: Floats) -> tuple[Floats, Floats]:
        """The ranks between which each value lies."""
        low, high = (np.searchsorted(self.table, x, side) for side in ("left", "right"))
        return _EDGES[low], _EDGES[high]

    def scores(self, x: Floats) -> Floats:
        low, high = self.cells(x)
        return np.clip(scores_of((low + high) / 2), -_REACH, _REACH)

    @cached_property
    def has_atoms(self) -> bool:
        low, high = self.cells(self.table)
        return bool((high - low).max() > _ATOM)
