"""The unit-cube points and the subsets of a study, as functions of its seed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints, Words
from ..core.space import InputSpace
from .draws import Stream
from .points import lattice_points, sobol_points
from .rounds import Screen
from .signs import Packed

# Stars alternate between two independent Sobol' sequences, so that a surrogate fitted on either
# half can be judged on the other.
N_FOLDS = 2

# Among many coordinates the leading digits depend on each other, whatever the scrambling. A model
# with steps at the medians then has errors that its intervals cannot see.
_SOBOL_COLUMNS = 16


class StudyPoints:
    """Any part of a study's points, made on demand."""

    def __init__(self, space: InputSpace, seed: int) -> None:
        self.space = space
        self._stream = Stream(seed).child("study")

    @cached_property
    def _keys(self) -> Words:
        return self._stream.child("columns").words(np.arange(self.space.n_columns))

    def lattice(self, label: str, rows: Ints, columns: Ints | slice = slice(None)) -> Floats:
        """Random points; those of the stars have the labels ``"A"`` and ``"B"``."""
        return lattice_points(self._stream.child(label), rows, self._keys[columns])

    def sobol(self, stars: Ints, factors: Sequence[int]) -> tuple[Ints, Floats]:
        """The columns in which the stars' ``A`` is quasi-random, and its values there."""
        columns = self.space.columns_of(np.array(factors, dtype=np.intp))[:_SOBOL_COLUMNS]
        values = np.empty((len(stars), len(columns)))
        for fold in range(N_FOLDS if len(columns) else 0):
            mine = stars % N_FOLDS == fold
            if mine.any():
                index = stars[mine] // N_FOLDS
                span = range(int(index.min()), int(index.max()) + 1)
                points = sobol_points(self._stream.child("sobol", fold), span, len(columns))
                values[mine] = points[index - span.start]
        return columns, values

    def subsets(self, screen: Screen, block: int) -> Packed:
        """A block's subsets as bits; those of held factors have no meaning."""
        stream = self._stream.child("subsets", screen.number, block)
        return stream.packed_bits(screen.n_subsets, self.space.n_factors)
