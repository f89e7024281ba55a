"""What the backend needs to know about a model's inputs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class InputSpace:
    """The columns of ``X``, gathered into independent factors that each get an index.

    Attributes
    ----------
    transform
        ``transform(u, columns)`` maps an ``(m, len(columns))`` array of uniforms on (0, 1) to
        input values, and may overwrite ``u``. ``columns`` is ``None`` for all columns in order.
        Otherwise it lists columns in any order, and holds a dependent factor whole. A value
        must not depend on which other rows or factors are transformed with it.
    factor_of
        Shape ``(columns,)``: each column's factor, numbered from 0 in order of first appearance.
    fixed
        Shape ``(factors,)``: true where a factor is known never to vary.
    dependent
        Shape ``(factors,)``: true where a factor's columns depend on one another.
    """

    transform: Callable[[Floats, Ints | None], Floats]
    factor_of: Ints
    fixed: Bools
    dependent: Bools

    @property
    def n_columns(self) -> int:
        return len(self.factor_of)

    @property
    def n_factors(self) -> int:
        return len(self.fixed)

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


def unit_cube(n_inputs: int) -> InputSpace:
    """Independent inputs, each uniform on (0, 1)."""
    no = np.zeros(n_inputs, dtype=bool)
    return InputSpace(_unchanged, np.arange(n_inputs), no, no)


def _unchanged(u: Floats, columns: Ints | None) -> Floats:
    return u
