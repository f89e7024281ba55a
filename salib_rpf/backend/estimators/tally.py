"""Sums of means over a study's runs, which keep track of their own error."""

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from .ledger import Variants


class Tally:
    """Estimates for each factor, with each star's influence on them."""

    def __init__(self, n_factors: int, n_stars: int) -> None:
        self.value, self.influence = np.zeros(n_factors), np.zeros((n_factors, n_stars))

    def add_means(self, stars: Ints, values: Floats, weight: Floats | float, used: Bools) -> None:
        """Add ``weight`` times the mean of the ``used`` entries in each row of ``values``."""
        scale = np.reshape(weight, (-1, 1)) * used / np.maximum(used.sum(axis=1, keepdims=True), 1)
        mean = (values * used).sum(axis=1) / np.maximum(used.sum(axis=1), 1)
        self.value += weight * mean
        self.influence[:, stars] += scale * (values - mean[:, None])

    def add_runs(self, runs: Variants, values: Floats, weight: Floats | float) -> None:
        """Add ``weight`` times each factor's mean of ``values``."""
        counts = np.maximum(np.bincount(runs.factor, minlength=len(self.value)), 1)
        mean = np.bincount(runs.factor, values, len(self.value)) / counts
        self.value += weight * mean
        scale = weight / np.sqrt(counts * np.maximum(counts - 1, 1))
        self.influence[runs.factor, runs.star] += scale[runs.factor] * (values - mean[runs.factor])

    def add(self, other: "Tally", weight: Floats | float = 1.0) -> None:
        self.value += weight * other.value
        self.influence += np.reshape(weight, (-1, 1)) * other.influence

    @property
    def freedom(self) -> Floats:
        """Satterthwaite's degrees of freedom: few where a few stars carry the error."""
        squares = self.influence**2
        return np.asarray(2 * squares.sum(axis=1) ** 2 / ((squares**2).sum(axis=1) + 1e-300))

    @property
    def error(self) -> Floats:
        """The standard error, with the largest star counted twice as a guard against skewness."""
        squares = self.influence**2
        return np.asarray(np.sqrt(squares.sum(axis=1) + squares.max(axis=1)))
