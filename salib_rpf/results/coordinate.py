"""Where the outputs lie along a curve, such as in time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..backend.core.outputs import as_numbers


@dataclass(frozen=True)
class Coordinate:
    """A number for each output. ``name`` may be empty."""

    name: str
    values: tuple[float, ...]

    @classmethod
    def of(cls, given: Any, n_outputs: int = 0) -> "Coordinate":
        """From numbers, a named pandas series or index, or ``{name: numbers}``."""
        if isinstance(given, Coordinate):
            given = {given.name: given.values}
        name = getattr(given, "name", None)
        if isinstance(given, Mapping):
            if len(given) != 1:
                raise ValueError(
                    f"coordinate has {len(given)} entries, but takes one, as in {{'time': t}}."
                )
            [(name, given)] = given.items()
        values = as_numbers("coordinate", given)
        if values.ndim == 2 and 1 in values.shape:
            values = values.ravel()
        if values.ndim != 1 or len(values) == 0:
            raise ValueError(
                f"coordinate must be one number for each output, but its shape is {values.shape}."
            )
        if not np.isfinite(values).all():
            raise ValueError("coordinate holds NaN or infinity.")
        if n_outputs not in (0, len(values)):
            raise ValueError(
                f"coordinate has {len(values):,} values, but the outputs number {n_outputs:,}."
            )
        return cls("" if name is None else str(name), tuple(values.tolist()))

    def labels(self) -> list[str] | None:
        """Names for the outputs, such as ``time=0.5``, if there is a name and no value repeats."""
        for digits in (6, 17):
            labels = [f"{self.name}={value:.{digits}g}" for value in self.values]
            if self.name and len(set(labels)) == len(labels):
                return labels
        return None
