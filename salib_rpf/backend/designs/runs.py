"""What a solver is given: the design as read from ``X``, one output, and the user's options."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from .signs import Packed, unpack


@dataclass(frozen=True, eq=False)
class Layout:
    """The subsets behind a sample.

    Attributes
    ----------
    packed
        Shape ``(blocks, n_subsets, bytes)``; `subsets` gives a block as Booleans.
    block_of
        Shape ``(pairs,)``: each pair's block, in rising order.
    complements
        Whether each subset's row is followed by its complement's.
    varied
        Shape ``(factors,)``: false for a factor whose ``A`` and ``B`` never differ.
    """

    packed: Packed
    block_of: Ints
    complements: bool
    varied: Bools

    @property
    def n_factors(self) -> int:
        return len(self.varied)

    @property
    def n_pairs(self) -> int:
        return len(self.block_of)

    @property
    def n_blocks(self) -> int:
        return len(self.packed)

    @property
    def n_subsets(self) -> int:
        return int(self.packed.shape[1])

    @property
    def runs_per_pair(self) -> int:
        return 1 + self.n_subsets * (2 if self.complements else 1)

    @property
    def one_at_a_time(self) -> bool:
        """Whether this is the classical design, with its factors in any order."""
        if self.complements or self.n_blocks > 1 or self.n_subsets != self.n_factors:
            return False
        subsets = self.subsets(0)[:, self.varied]
        return bool((subsets.sum(axis=0) == 1).all() and (subsets.sum(axis=1) <= 1).all())

    def subsets(self, block: int) -> Bools:
        """A block's subsets, of shape ``(n_subsets, n_factors)``."""
        return unpack(self.packed[block], 0, self.n_factors).view(bool)


@dataclass(frozen=True, eq=False)
class Runs:
    """One output on a design.

    ``values`` has shape ``(pairs, runs_per_pair)``, mean 0 and variance 1; a failed run is NaN.
    ``sample`` is ``X`` with shape ``(pairs, runs_per_pair, columns)``, and must not be changed.
    ``column_of`` gives each factor's column, or -1 for a group of several, and ``factor_of`` each
    column's factor. ``dependent`` says which groups' columns may depend on one another.
    """

    layout: Layout
    values: Floats
    sample: Floats
    column_of: Ints
    factor_of: Ints | None = None
    dependent: Bools | None = None


@dataclass(frozen=True)
class Options:
    """The options of `salib_rpf.analyze` that concern a solver, already checked."""

    penalty: float | None = None
    threshold: float | None = None
    conf_level: float = 0.95
    n_resamples: int | None = None
    seed: int = 0


def base_points(runs: Runs, columns: Ints | slice, n_pairs: int | None = None) -> Floats:
    """``A`` above ``B``, in a design with complements."""
    a, frozen, complement = (runs.sample[:n_pairs, row][:, columns] for row in range(3))
    return np.vstack([a, np.where(frozen == a, complement, frozen)])


def split_runs(values: Floats) -> tuple[Floats, Floats]:
    """The odd and the even part, each of shape ``(pairs, subsets)``."""
    frozen, complement = values[:, 1::2], values[:, 2::2]
    return (frozen - complement) / 2, (frozen + complement) / 2
