"""A single design as a `Sample`.

Its inputs' laws are taken from ``X`` itself, so the numbers are the same whether or not an adapter
knows them. Each input has ``2 N`` values, which a supercube spreads so evenly that they show the
law well.
"""

from functools import cached_property, partial

import numpy as np

from ..core.arrays import Ints, Singles
from ..core.space import InputSpace
from ..designs.runs import Runs, base_points
from ..designs.signs import unpack
from ..surrogates.protocol import scanned_functions
from ..surrogates.whitening import Kinship
from .observed import StratifiedLaws
from .sample import Sample, largest_square

_SCANNED_VALUES = 2**22  # pairs times columns, at most


def design_sample(runs: Runs) -> Sample:
    """The design must have complements."""
    layout, (n_pairs, per_pair, _) = runs.layout, runs.sample.shape
    X, bases = runs.sample.reshape(n_pairs * per_pair, -1), _BasePoints(runs)
    place = np.tile(np.arange(per_pair), n_pairs)
    cluster, number = np.repeat(np.arange(n_pairs), per_pair), np.arange(len(X))
    parent = np.where((place > 0) & (place % 2 == 0), number - 1, -1)
    dependent = runs.column_of < 0 if runs.dependent is None else runs.dependent
    factor_of = np.arange(X.shape[1]) if runs.factor_of is None else runs.factor_of
    space = InputSpace(lambda u, columns: u, factor_of, ~layout.varied, dependent)
    return Sample(
        laws=StratifiedLaws(space, partial(base_points, runs)),
        varied=layout.varied,
        values=lambda columns, rows: X[rows[:, None], columns],
        cluster=cluster,
        kinship=Kinship(parent, np.zeros(len(X), dtype=np.intp), cluster),
        fair=number[place % 2 == 1],
        opposite=number[parent >= 0],
        scan=lambda pulls: bases.scan(pulls, factor_of),
    )


class _BasePoints:
    def __init__(self, runs: Runs) -> None:
        self._runs = runs

    @cached_property
    def _table(self) -> Singles:
        n_pairs = max(_SCANNED_VALUES // self._runs.sample.shape[2], 2)
        points = base_points(self._runs, slice(None), n_pairs)
        return scanned_functions(np.ascontiguousarray(points.T))

    def scan(self, pulls: Singles, factor_of: Ints) -> Singles:
        """A column has two values in a pair, so only the pulls' sums on each of them matter."""
        layout, n_pairs = self._runs.layout, self._table.shape[2] // 2
        at_a, at_b = self._table[:, :, :n_pairs], self._table[:, :, n_pairs:]
        pulls = pulls.reshape(len(pulls), layout.n_pairs, -1)[:, :n_pairs]
        products = (
            at_b @ (pulls[:, :, 1::2].sum(axis=2)).T + at_a @ (pulls[:, :, ::2].sum(axis=2)).T
        )
        odd = pulls[:, :, 1::2] - pulls[:, :, 2::2]
        for block in range(layout.block_of[n_pairs - 1] + 1):
            mine = np.flatnonzero(layout.block_of[:n_pairs] == block)
            frozen = unpack(layout.packed[block], 0, layout.n_factors)[:, factor_of].astype(
                np.float32
            )
            on_a = (frozen.T @ odd[:, mine].reshape(-1, layout.n_subsets).T).reshape(
                len(factor_of), len(pulls), -1
            )
            change = (at_a[:, :, mine] - at_b[:, :, mine]).transpose(1, 2, 0)
            products += (on_a @ change).transpose(2, 0, 1)
        return largest_square(products).T
