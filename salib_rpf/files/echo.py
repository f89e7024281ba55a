"""Recognise the inputs that a program has printed beside its outputs."""

from collections.abc import Callable

import numpy as np

from ..backend.core.arrays import Floats, Ints

# They may have been printed to three digits or so.
_ERROR = 1e-2
# Fixed decimals spoil the relative error of values near 0, so most must agree, not all.
_MOST = 0.75
_ROWS = 50  # About as many are compared, to learn the size of each input.


def repeats_inputs(given: Floats, inputs_at: Callable[[Ints], Floats]) -> bool:
    """Whether ``given`` holds the inputs, of which ``inputs_at(rows)`` gives some rows.

    It does if most values of its first, middle and last row are right to a few digits, or if all
    values of rows spread through it are right for the size of their column.
    """
    n_rows = len(given)
    few = np.array([0, n_rows // 2, n_rows - 1])
    if np.isclose(given[few], inputs_at(few), rtol=_ERROR, atol=0).mean() > _MOST:
        return True
    spread = np.arange(0, n_rows, max(1, n_rows // _ROWS))
    X = inputs_at(spread)
    return bool((abs(given[spread] - X) <= _ERROR * abs(X).max(axis=0)).all())
