"""The core's `Basis`, with the projections of dependent inputs."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..anova.parts import Anova, Parts
from ..core.arrays import Floats, Ints
from ..designs.draws import Stream
from ..fit.basis import Basis, Blend
from ..sample.sample import Sample
from .integrals import Integrals
from .law import JointLaw
from .redraws import Redraws

_ROUGH_RUNS = 128
_LEAST_ERROR = 5e-4  # of an index, that is worth more points
_MOST_ROWS = 20_000
_EXACT = 1e-6


class SplitBasis(Basis):
    """The fits of ``basis``, measured for each factor of ``sample``; quickly, if ``rough``."""

    def __init__(self, basis: Basis, sample: Sample, law: JointLaw, *, rough: bool) -> None:
        ran = basis._ran.copy()
        if rough:
            ran[sample.fair[ran[sample.fair]][_ROUGH_RUNS:]] = False
        super().__init__(sample, basis.fits, ran, basis._level, shared=basis.shared)
        self.law, self._rough = law, rough

    @cached_property
    def redraws(self) -> list[Redraws]:
        return [Redraws(self.law, self.team(fold)) for fold in range(self.n_folds)]

    @cached_property
    def factors(self) -> Ints:
        """Those that a fit reads, and their partners."""
        return np.unique(np.concatenate([each.factors for each in self.redraws]))

    @cached_property
    def anovas(self) -> tuple[Anova, ...]:
        return tuple(anova for anova, _ in self._integrated)

    @cached_property
    def _integrated(self) -> list[tuple[Anova, Floats | None]]:
        integrals = [
            Integrals(each, Stream(fold), 1 / self.n_folds, rough=self._rough)
            for fold, each in enumerate(self.redraws)
        ]
        known, noisy = self.law.rows, self._level > _EXACT
        if known is None or not self.law.observed[self.columns].any():
            error = max(np.sqrt(self._level / self.ends.shape[1]) / 2, _LEAST_ERROR)
            error *= np.sqrt(2 * self.n_folds)
            return [(each.from_law(error, noisy), None) for each in integrals]
        words = Stream(0).child("rows").words(np.arange(known.scores.shape[1]))
        rows = np.argsort(words)[:_MOST_ROWS]
        return [each.from_rows(rows[k :: self.n_folds], noisy) for k, each in enumerate(integrals)]

    def row_errors(self, blend: Blend) -> tuple[float, Parts]:
        """Errors that come from knowing the law by rows, from the spread between their batches.

        They are the number of batches, and the standard errors of the indices. The variance's is
        a relative one.
        """
        count, found = len(self.factors), []
        for (_, batches), places, a in zip(
            self._integrated, self.places, blend.weights, strict=True
        ):
            if batches is not None:
                found.append(parts := Parts.zeros(count, len(batches)))
                parts.add(Parts((batches @ a @ a).T), places, np.arange(len(batches)))
        if not found:
            return np.inf, Parts.zeros(count)
        table = np.hstack([parts.stacked for parts in found])
        variance = table[0].mean() + self._level
        errors = table - np.outer(table.mean(axis=1) / variance, table[0])
        errors[0] = table[0]
        # As for the runs, a sample that lacks the tail of squares also understates their spread.
        squares, n = (errors - errors.mean(axis=1, keepdims=True)) ** 2, table.shape[1]
        return n, Parts(
            np.sqrt((squares.sum(axis=1) + 2 * squares.max(axis=1)) / n / (n - 1)) / variance
        )


def split_blends(
    blends: dict[int, Blend], sample: Sample, law: JointLaw, *, rough: bool = False
) -> dict[int, Blend]:
    """Outputs that share a basis still do."""
    bases = {blend.basis for blend in blends.values()}
    split = {basis: SplitBasis(basis, sample, law, rough=rough) for basis in bases}
    return {k: replace(blend, basis=split[blend.basis]) for k, blend in blends.items()}
