"""What the backend needs to know about a model's inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Bools, Floats, Ints
from .couplings import Coupled, Coupling, Transform
from .seeds import NO_SEEDS, Seeds


@dataclass(frozen=True, eq=False)
class InputSpace:
    """The columns of ``X``, gathered into factors that each get an index.

    The factors are independent, unless the space is `split`.

    Attributes
    ----------
    transform
        ``transform(u, columns)`` maps an ``(m, len(columns))`` array of uniforms on (0, 1) to
        input values, and may overwrite ``u``. ``columns`` is ``None`` for all columns in order.
        Otherwise it lists columns in any order, and holds a dependent factor of `merged` whole.
        A value must not depend on which other rows or factors are transformed with it.
    factor_of
        Shape ``(columns,)``: each column's factor, numbered from 0 in order of first appearance.
    fixed
        Shape ``(factors,)``: true where a factor is known never to vary.
    dependent
        Shape ``(factors,)``: true where a factor's columns depend on any others.
    coupled
        The dependence, where it is known well enough to tell its inputs apart.
    seeds
        The columns that seed the model. Each is a fixed factor by itself.
    """

    transform: Transform
    factor_of: Ints
    fixed: Bools
    dependent: Bools
    coupled: Coupled | None = None
    seeds: Seeds = NO_SEEDS

    @property
    def n_columns(self) -> int:
        return len(self.factor_of)

    @property
    def n_factors(self) -> int:
        return len(self.fixed)

    @cached_property
    def sizes(self) -> Ints:
        """Each factor's count of columns."""
        return np.bincount(self.factor_of)

    @property
    def seed_factors(self) -> Ints:
        return self.factor_of[self.seeds.columns]

    @property
    def couplings(self) -> Sequence[Coupling]:
        return () if self.coupled is None else self.coupled.couplings

    @property
    def marginals(self) -> Transform:
        """As ``transform``, but each coupled column follows its own law alone."""
        return self.transform if self.coupled is None else self.coupled.marginals

    @cached_property
    def split(self) -> bool:
        """Whether some factors depend on each other."""
        return any(np.ptp(self.factor_of[each.columns]) > 0 for each in self.couplings)

    @cached_property
    def block_of(self) -> Ints:
        """For each factor, its factor in `merged`."""
        if not self.split:
            return np.arange(self.n_factors)
        members = [self.factor_of[each.columns] for each in self.couplings]
        heads = np.repeat([each[0] for each in members], [len(each) for each in members])
        return linked_sets(self.n_factors, heads, np.concatenate(members))

    @cached_property
    def merged(self) -> "InputSpace":
        """With the factors that depend on each other as one *block*. Blocks are independent."""
        if not self.split:
            return self
        varied, dependent = (
            np.bincount(self.block_of, x) > 0 for x in (~self.fixed, self.dependent)
        )
        factor_of = self.block_of[self.factor_of]
        return replace(self, factor_of=factor_of, fixed=~varied, dependent=dependent)

    def with_couplings(self, couplings: Sequence[Coupling]) -> "InputSpace":
        """This space of independent columns, with some of them coupled."""
        if not couplings:
            return self
        coupled = Coupled(self.transform, tuple(couplings), self.n_columns)
        dependent = np.bincount(self.factor_of, coupled.coupling_of >= 0) > 0
        return replace(self, transform=coupled, dependent=dependent, coupled=coupled)

    def columns_of(self, factors: Ints) -> Ints:
        """The columns of these factors, factor by factor."""
        if self.n_columns == self.n_factors:
            return factors
        order, starts = self._by_factor
        return np.concatenate([order[:0], *(order[starts[i] : starts[i + 1]] for i in factors)])

    @cached_property
    def _by_factor(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.factor_of, kind="stable")
        return order, np.searchsorted(self.factor_of[order], np.arange(self.n_factors + 1))


def linked_sets(count: int, one: Ints, other: Ints) -> Ints:
    """Number the sets that these links join, from 0 in order of first appearance."""
    from scipy.sparse import coo_matrix, csgraph  # slow to import, and seldom needed

    links = coo_matrix((np.ones(len(one)), (one, other)), shape=(count, count))
    labels = csgraph.connected_components(links, directed=False)[1]
    firsts = np.unique(labels, return_index=True)[1]
    return np.asarray(np.argsort(np.argsort(firsts))[labels])


def members_of(labels: Ints) -> list[Ints]:
    """The places of each label that occurs more than once."""
    shared = np.flatnonzero(np.bincount(labels)[labels] > 1)
    order = shared[np.argsort(labels[shared], kind="stable")]
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []


def unit_cube(n_inputs: int) -> InputSpace:
    """Independent inputs, each uniform on (0, 1)."""
    no = np.zeros(n_inputs, dtype=bool)
    return InputSpace(_unchanged, np.arange(n_inputs), no, no)


def _unchanged(u: Floats, columns: Ints | None) -> Floats:
    return u
