"""Check a model's outputs, and put each on a common scale."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .limits import require_outputs

# A spread of a few units in the last place is rounding, not variation.
_ROUNDING = 16 * np.finfo(np.float64).eps
# Cancellation leaves a larger spread, in few binary digits. Below this size, and within this many
# units of each value's own last digit, no model means it.
_CANCELLED_SPREAD = 2.0**-20
_CANCELLED_UNITS = 32


def as_numbers(name: str, values: ArrayLike) -> Floats:
    """``values`` as floats, without a copy where none is needed; masked entries become NaN."""
    try:
        array: Any = np.asanyarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"they are of type {array.dtype}")
        if isinstance(array, np.ma.MaskedArray):
            return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
        if array.dtype == object and hasattr(values, "to_numpy"):  # pandas, with its own NA
            array = values.to_numpy(dtype=np.float64, na_value=np.nan)
        return np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a table of real numbers: {error}.") from None


def as_inputs(X: ArrayLike, n_columns: int | None) -> Floats:
    """``X`` with shape ``(runs, n_columns)``; None takes any number of columns."""
    sample = as_numbers("X", X)
    if sample.ndim == 1 and n_columns == 1:  # as np.loadtxt reads a single column
        sample = sample[:, None]
    if sample.ndim != 2 or n_columns not in (None, sample.shape[1]) or sample.size == 0:
        columns = "" if n_columns is None else f" and {n_columns} columns, one for each input"
        raise ValueError(
            f"X must have one row for each run{columns}, but its shape is {sample.shape}."
        )
    return sample


def as_outputs(Y: ArrayLike, n_rows: int) -> Floats:
    """``Y`` with shape ``(n_rows, outputs)``."""
    shape: tuple[int, ...] = getattr(Y, "shape", ())
    if len(shape) == 2 and shape[0] == n_rows:  # before any copy
        require_outputs(shape[1], n_rows)
    values = as_numbers("Y", Y)
    if values.ndim not in (1, 2) or values.shape[1:] == (0,):
        raise ValueError(f"Y must have shape (runs,) or (runs, outputs), not {values.shape}.")
    if len(values) != n_rows:
        hint = " It may need transposing." if values.shape[1:] == (n_rows,) else ""
        raise ValueError(
            f"Y has {len(values)} rows, but X has {n_rows}: there must be one for each run, with "
            f"NaN for a run that failed.{hint}"
        )
    values = values.reshape(n_rows, -1)
    require_outputs(values.shape[1], n_rows)
    return values


def refuse_failures(Y: Floats, first_run: int = 0) -> None:
    """Refuse outputs that are NaN or infinite, giving their count and first rows."""
    failed = np.flatnonzero(~np.isfinite(Y).all(axis=1)) + first_run
    if len(failed):
        rows = ", ".join(map(str, failed[:5])) + (", ..." if len(failed) > 5 else "")
        raise ValueError(
            f"{len(failed)} of {len(Y)} runs gave NaN or infinity (rows {rows}, counted from 0). "
            'Mend the model, or pass on_failure="drop" to analyse the other runs.'
        )


def standardize(y: Floats) -> tuple[Floats, float]:
    """``y`` with mean 0, variance 1 and NaN for failures; and its standard deviation.

    The deviation is 0 for an output that is constant but for rounding, or has no finite value.
    """
    finite = np.isfinite(y)
    scaled = np.where(finite, y, np.nan)
    size = float(np.abs(y[finite]).max(initial=0.0))
    if size == 0:
        return scaled, 0.0
    size = 2.0 ** int(np.frexp(size)[1] - 1)  # exact, and keeps squares from overflowing
    scaled /= size
    spread = float(np.ptp(scaled[finite]))
    if spread <= _ROUNDING or (spread <= _CANCELLED_SPREAD / size and _one_number(y[finite])):
        return scaled * 0.0, 0.0
    scaled -= scaled[finite].mean()
    deviation = float(scaled[finite].std())
    return scaled / deviation, deviation * float(size)


def origin_of(y: Floats, scaled: Floats, deviation: float) -> float:
    """The value of ``y`` that `standardize` took to 0."""
    nearest = int(np.nanargmin(np.abs(scaled)))
    return float(y[nearest] - scaled[nearest] * deviation)


def _one_number(y: Floats) -> bool:
    """Whether all values could be one number, each rounded near its last nonzero binary digit."""
    values = np.unique(y)
    fraction, exponent = np.frexp(values)
    digits = np.ldexp(fraction, 53).astype(np.int64)
    unit = np.where(digits == 0, np.inf, np.ldexp((digits & -digits).astype(float), exponent - 53))
    if len(values) == 2:  # a round number is a rounding of anything near it
        unit[:] = unit.min()
    reach = _CANCELLED_UNITS * unit
    return bool((values - reach).max() <= (values + reach).min())
