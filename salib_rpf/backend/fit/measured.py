"""Estimates that carry their own errors through sums and ratios."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Measured:
    """Some estimates, along the first axis of each array.

    Attributes
    ----------
    cross
        The cross terms' part in ``value``.
    influence
        Columns are independent groups of runs, and their sum is about the error of ``value``.
    integration
        The standard error from sampling the surrogate: columns whose squares add up.
    """

    value: Floats
    cross: Floats
    influence: Floats
    integration: Floats

    def map(self, linear: Callable[[Floats], Floats]) -> "Measured":
        return Measured(*map(linear, (self.value, self.cross, self.influence, self.integration)))

    def take(self, places: Ints) -> "Measured":
        """The place -1 stands for an estimate that is exactly 0."""
        return self.map(lambda x: np.concatenate([x, np.zeros((1, *x.shape[1:]))])[places])

    def plus(self, other: "Measured", times: Floats | float = 1.0) -> "Measured":
        """``other`` has as many estimates, or a single one."""
        column = np.reshape(times, (-1, 1))
        return Measured(
            self.value + times * other.value,
            self.cross + times * other.cross,
            self.influence + column * other.influence,
            self.integration + column * other.integration,
        )

    def over(self, whole: "Measured", size: float) -> "Measured":
        """The ratios to a single estimate of this ``size``, with their errors to first order."""
        ratios = self.value / size
        errors = self.plus(whole, -ratios).map(lambda x: x / size)
        return Measured(ratios, errors.cross, errors.influence, errors.integration)
