"""Inputs that only seed a model's own random numbers."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints

LARGEST_SEED = 2**31 - 1


@dataclass(frozen=True, eq=False)
class Seeds:
    """Columns of whole numbers from ``low`` to ``high``.

    To the statistics each is an input that is fixed at ``low``. Only the rows that a model gets
    hold other values, and those are blanked as they come back.
    """

    columns: Ints
    low: Floats
    high: Floats

    def drawn(self, u: Floats) -> Floats:
        """From a column of uniforms for each."""
        return np.minimum(self.low + np.floor(u * (self.high - self.low + 1)), self.high)

    def blanked(self, X: Floats) -> Floats:
        if (X[:, self.columns] != self.low).any():
            X = X.copy()
            X[:, self.columns] = self.low
        return X


NO_SEEDS = Seeds(np.empty(0, dtype=np.intp), np.empty(0), np.empty(0))
