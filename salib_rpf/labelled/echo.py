"""Recognise the inputs that a program has printed beside its outputs."""

from collections.abc import Callable

import numpy as np

from ..backend.core.arrays import Floats, Ints

# They may have been printed to three digits or so.
_ERROR = 1e-2
# Fixed decimals spoil the relative error of values near 0, so most must agree, not all.
_MOST = 0.75
_ROWS = 50  # About as many are compared, to learn the size of each input.
_TELLING_ROWS = 12  # In fewer, a column may well follow some input by chance.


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


def echoed_block(values: Floats, n_inputs: int, inputs_at: Callable[[Ints], Floats]) -> range:
    """The columns that repeat all inputs in their order: at the start, after one, or at the end."""
    width = values.shape[1]
    for start in dict.fromkeys((0, 1, width - n_inputs)):
        fits = 0 <= start <= width - n_inputs
        if fits and repeats_inputs(values[:, start : start + n_inputs], inputs_at):
            # Where most inputs are alike, a block that is one column off passes too.
            ends = (start, start + n_inputs - 1)
            if all(_may_be(values[:, at], at - start, inputs_at) for at in ends):
                return range(start, start + n_inputs)
    return range(0)


def _may_be(column: Floats, k: int, inputs_at: Callable[[Ints], Floats]) -> bool:
    rows = spread_rows(len(column))
    x = inputs_at(rows)[:, k]
    return repeats_inputs(column[rows], x.take) or is_copy(column[rows], x, any_units=True)


def spread_rows(n_rows: int) -> Ints:
    return np.arange(0, n_rows, max(1, n_rows // _ROWS))


def is_copy(given: Floats, x: Floats, *, any_units: bool = False) -> bool:
    """Whether ``given`` is ``x`` but for rounding, which never turns two values round."""
    known = np.isfinite(given) & np.isfinite(x)
    given, x = given[known], x[known]
    if len(x) == 0:
        return False
    if any_units and len(np.unique(given)) > 2 and np.ptp(x) > 0:
        given = x.min() + (given - given.min()) * (np.ptp(x) / np.ptp(given))
    rises = (np.diff(given[np.lexsort((given, x))]) >= 0).all()
    return bool(rises and (abs(given - x) <= _ERROR * abs(x).max()).all())


def copied_inputs(values: Floats, X: Floats) -> dict[int, int]:
    """For each column that is a copy of an input in these same rows, which input that is."""
    values = np.where(np.isnan(values).all(axis=0), 0, values)  # An empty column hides no row.
    rows = np.flatnonzero(np.isfinite(values).all(axis=1) & np.isfinite(X).all(axis=1))
    if len(rows) < _TELLING_ROWS:
        return {}
    from scipy.spatial import KDTree

    few = rows[:_TELLING_ROWS]
    nearest = KDTree(X[few].T).query(values[few].T, p=np.inf)[1]
    pairs = enumerate(np.minimum(nearest, X.shape[1] - 1).tolist())
    return {i: k for i, k in pairs if is_copy(values[rows, i], X[rows, k])}
