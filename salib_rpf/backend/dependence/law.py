"""The inputs' joint law, in the form in which any input can be redrawn given any others."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.copulas import Copula, NormalCopula
from ..core.space import InputSpace
from .scales import Scale

# A partner whose correlation with the inputs read is less, both plain and partial, shares at most
# a ten-thousandth of their variance.
_FAINT = 0.01


@dataclass(frozen=True, eq=False)
class Block:
    """Rising ``columns`` that depend on each other, and on no others."""

    columns: Ints
    copula: Copula

    @cached_property
    def precision(self) -> Floats:
        assert isinstance(self.copula, NormalCopula)
        return np.asarray(np.linalg.inv(self.copula.correlation), dtype=np.float64)

    def partners(self, places: Ints) -> Ints:
        """The other places that tell anything of these."""
        others = np.setdiff1d(np.arange(len(self.columns)), places)
        if not isinstance(self.copula, NormalCopula):
            return others
        matrix, sizes = self.copula.correlation, np.sqrt(np.diag(self.precision))
        cross = matrix[np.ix_(places, others)]
        plain = (cross * np.linalg.solve(matrix[np.ix_(places, places)], cross)).sum(axis=0)
        partial = self.precision[np.ix_(places, others)] / np.outer(sizes[places], sizes[others])
        return np.asarray(others[np.maximum(plain, (partial**2).sum(axis=0)) > _FAINT**2])


@dataclass(frozen=True, eq=False)
class Rows:
    """All that is known of the law of some rising ``columns``: the ``scores`` of a sample.

    ``unfit`` marks the columns that the fitted copulas do not describe. ``slack`` is the squared
    correlation that could have gone unseen.
    """

    columns: Ints
    scores: Floats
    unfit: Bools
    slack: float


class JointLaw:
    """``space`` has the marginals. The ``blocks`` among the columns of ``rows`` were fitted."""

    def __init__(self, space: InputSpace, blocks: Sequence[Block], rows: Rows | None) -> None:
        self.space, self.blocks, self.rows = space, tuple(blocks), rows
        self.block_of = np.full(space.n_columns, -1)
        for number, block in enumerate(blocks):
            self.block_of[block.columns] = number
        self.observed, self.unfit = np.zeros((2, space.n_columns), dtype=bool)
        if rows is not None:
            self.observed[rows.columns], self.unfit[rows.columns] = True, rows.unfit
        self._scales: dict[int, Scale] = {}

    def scale(self, column: int) -> Scale:
        if column not in self._scales:
            at = np.array([column])
            self._scales[column] = Scale.of(lambda u: self.space.marginals(u[:, None], at)[:, 0])
        return self._scales[column]

    def factors_with(self, columns: Bools) -> Bools:
        """Whether each factor has any of these."""
        return np.bincount(self.space.factor_of, columns) > 0
