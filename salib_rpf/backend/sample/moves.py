"""Runs that change some factors of an earlier run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Ints
from ..designs.moves import Subsets


@dataclass(frozen=True, eq=False)
class Moves:
    """Like moves, by the runs at which they start and end."""

    subsets: Subsets
    start: Ints
    end: Ints
    n_factors: int
    round: int = 0

    @cached_property
    def moved(self) -> Bools:
        """By move and factor."""
        return self.subsets.moved(np.arange(self.n_factors))
