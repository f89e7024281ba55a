"""Outputs that look like marks of failure, such as -9999."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.caveats import Caveats
from ..core.estimate import Caveat

_ROWS_SHOWN = 5
# A value stands apart if it is this many times as far from the median as all others. That
# happens in one sample of 20 from a law as heavy as Cauchy's, where the warning is due anyway.
_APART = 20.0
# A customary code need only be twice as far.
_CODES = [sign * (10.0**digits - 1) for sign in (-1, 1) for digits in range(2, 10)]
_CODE_APART = 2.0
# More than so many odd values must all be the same one, and at most this share of the runs.
_FEW, _MOST_SHARE = 3, 0.1
_LEAST_RUNS = 30


def odd_values(y: Floats, name: Callable[[Ints], str], remedy: str) -> Caveats:
    """A warning if a few values lie far from all the others; ``name`` says in which runs."""
    if len(odd := _far_apart(y)) == 0:
        return ()
    others = np.delete(y, odd)
    others = others[np.isfinite(others)]
    message = (
        f"The output is {y[odd[0]]:.6g}{' or the like' * (len(set(y[odd])) > 1)} in "
        f"{name(odd)}, while all others lie between {others.min():.6g} and "
        f"{others.max():.6g}. If that is an error code or a slip, the indices are wrong: {remedy}."
    )
    return (Caveat("odd-values", message),)


def odd_rows(y: Floats, of: str = "") -> Caveats:
    """The same for a table of runs, which a message calls by ``of``."""

    def name(rows: Ints) -> str:
        shown = ", ".join(map(str, rows[:_ROWS_SHOWN])) + ", ..." * (len(rows) > _ROWS_SHOWN)
        return f"row{'s' * (len(rows) > 1)} {shown}{of} (counted from 0)"

    return odd_values(y, name, "write the right value there, or NaN with on_failure='drop'")


def are_codes(y: Floats) -> bool:
    """Whether there are odd values, and all are one number or customary codes: no heavy tail."""
    odd = y[_far_apart(y)]
    return len(odd) > 0 and bool(np.isin(odd, _CODES).all() or (len(odd) > 1 and np.ptp(odd) == 0))


def _far_apart(y: Floats) -> Ints:
    runs = np.flatnonzero(np.isfinite(y))
    if len(runs) < _LEAST_RUNS:
        return runs[:0]
    distance = np.abs(y[runs] / 2 - np.median(y[runs] / 2))  # Halved, so that it cannot overflow.
    order = np.argsort(-distance, kind="stable")[: int(_MOST_SHARE * len(runs)) + 1]
    runs, distance = runs[order], distance[order]
    values = y[runs[:-1]]
    coded = np.logical_and.accumulate(np.isin(values, _CODES))
    alike = np.logical_and.accumulate(values == values[0])
    apart = distance[:-1] / np.where(coded, _CODE_APART, _APART) > distance[1:]
    # If the others are all equal, these are a rare event and not a fault.
    apart &= (distance[1:] > 0) & (coded | alike | (np.arange(len(values)) < _FEW))
    if not apart.any():
        return runs[:0]
    return np.sort(runs[: np.flatnonzero(apart)[-1] + 1])
