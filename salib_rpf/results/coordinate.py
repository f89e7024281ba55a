"""Where the outputs lie along a curve, such as in time."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..backend.core.outputs import as_numbers

ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d.*)?)?")


@dataclass(frozen=True)
class Coordinate:
    """A number for each output, or a date as ISO 8601 writes it. ``name`` may be empty."""

    name: str
    values: tuple[float, ...] | tuple[str, ...]

    @classmethod
    def of(cls, given: Any, n_outputs: int = 0) -> "Coordinate":
        """From numbers or dates, a named pandas series or index, or ``{name: numbers}``."""
        if isinstance(given, Coordinate):
            given = {given.name: given.values}
        name = getattr(given, "name", None)
        if isinstance(given, Mapping):
            if len(given) != 1:
                raise ValueError(
                    f"coordinate has {len(given)} entries, but takes one, as in {{'time': t}}."
                )
            [(name, given)] = given.items()
        values = _dates(given) if _are_dates(given) else as_numbers("coordinate", given)
        if values.ndim == 2 and 1 in values.shape:
            values = values.ravel()
        if values.ndim != 1 or len(values) == 0:
            raise ValueError(
                f"coordinate must be one number for each output, but its shape is {values.shape}."
            )
        if values.dtype.kind == "f" and not np.isfinite(values).all():
            raise ValueError("coordinate holds NaN or infinity.")
        if n_outputs not in (0, len(values)):
            raise ValueError(
                f"coordinate has {len(values):,} values, but the outputs number {n_outputs:,}."
            )
        return cls("" if name is None else str(name), tuple(values.tolist()))

    @property
    def dated(self) -> bool:
        return isinstance(self.values[0], str)

    def axis(self) -> NDArray[Any]:
        """The values as numbers, or as NumPy's dates."""
        return np.array(self.values, dtype="datetime64[us]" if self.dated else np.float64)

    def label(self, k: int, digits: int) -> str:
        return str(self.values[k]) if self.dated else f"{self.values[k]:.{digits}g}"

    def labels(self) -> list[str] | None:
        """Names for the outputs, such as ``time=0.5``, if they say enough and none repeats."""
        lead = f"{self.name}=" if self.name else ""
        for digits in (6, 17):
            labels = [lead + self.label(k, digits) for k in range(len(self.values))]
            if (self.name or self.dated) and len(set(labels)) == len(labels):
                return labels
        return None


def _are_dates(given: Any) -> bool:
    first = next(iter(np.asarray(given).ravel()), None)
    written = isinstance(first, str) and ISO_DATE.fullmatch(first) is not None
    return written or isinstance(first, datetime.date | np.datetime64 | pd.Period)


def _dates(given: Any) -> NDArray[np.str_]:
    """As text, to the day or the second where that loses nothing. Each keeps its local time."""
    cells = np.asarray(given)
    try:
        moments = [
            (
                cell.start_time if isinstance(cell, pd.Period) else pd.Timestamp(_iso(cell))
            ).tz_localize(None)
            for cell in cells.ravel()
        ]
    except (TypeError, ValueError) as error:
        raise ValueError(f"coordinate must be all numbers or all dates: {error}.") from None
    dates = pd.DatetimeIndex(moments).to_numpy()
    if np.isnat(dates).any():
        raise ValueError("coordinate lacks a date.")
    exact = (
        rounded for unit in ("D", "s") if ((rounded := dates.astype(f"M8[{unit}]")) == dates).all()
    )
    written = np.datetime_as_string(next(exact, dates.astype("M8[us]")))
    return np.asarray(written).reshape(cells.shape)


def _iso(cell: Any) -> Any:
    """Another spelling, such as 01/02/2024, could be either of two days."""
    if isinstance(cell, str) and ISO_DATE.fullmatch(cell):
        return str(cell)
    if not isinstance(cell, datetime.date | np.datetime64):
        raise ValueError(f"{str(cell)[:40]!r} is not a date such as 2024-01-31")
    return cell


def output_names(
    given: Sequence[str] | None, coordinate: Coordinate | None, count: int
) -> Sequence[str]:
    """Outputs without names are called by their coordinate, or else as in SALib."""
    if given is not None:
        return given
    if coordinate is not None and (labels := Coordinate.of(coordinate, count).labels()):
        return labels
    return ["Y"] if count == 1 else [f"Y{k + 1}" for k in range(count)]
