"""Runs that redraw some factors of an earlier run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Moves:
    """The moves of one round, by the runs at which they start and end.

    Attributes
    ----------
    odds
        How much likelier than by chance each start was picked; 0 where it was left to chance.
    variant
        Each move's set of factors: 0 for none, 1 for all but the first ``n_held`` of ``factors``,
        then each of the ``n_parts`` parts, then each of ``factors`` alone, then all but each one,
        and last a nudge of all ``factors``.
    part_of
        Each factor's part, or -1; ``None`` if there are no parts.
    """

    start: Ints
    end: Ints
    odds: Floats
    variant: Ints
    factors: Ints
    n_held: int
    n_parts: int = 0
    part_of: Ints | None = None

    @property
    def held(self) -> Ints:
        return self.factors[: self.n_held]

    @cached_property
    def alone(self) -> Ints:
        """The factor that each move redraws alone, or -1."""
        place = self.variant - 2 - self.n_parts
        return np.append(self.factors, -1)[
            np.where((place >= 0) & (place < len(self.factors)), place, -1)
        ]
