"""A problem's ``ensemble``: rows of values, of which a run takes one whole."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..backend.core.arrays import Floats

ENSEMBLE = "ensemble"
LEAST_ROWS = 50  # as many as the smallest study has runs


@dataclass(frozen=True, eq=False)
class EnsembleColumn:
    """One input's values in the rows' order. As a law, it takes each with equal chance."""

    values: Floats

    def ppf(self, u: Floats) -> Floats:
        count = len(self.values)
        return self._sorted[np.minimum(u * count, count - 1).astype(np.intp)]

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self.values)

    @property
    def digest(self) -> str:
        return hashlib.sha256((self.values + 0.0).astype("<f8").tobytes()).hexdigest()


def ensemble_from(given: Any) -> dict[str, EnsembleColumn]:
    """By name, from a data frame or a dict of columns."""
    if given is None:
        return {}
    if not hasattr(given, "items"):
        raise ValueError(
            f"the problem's {ENSEMBLE!r} must be a data frame or a dict whose columns name "
            f"inputs, not a {type(given).__name__}"
        )
    columns: dict[str, EnsembleColumn] = {}
    for name, values in given.items():
        if str(name) in columns:
            raise ValueError(f"the ensemble has the column {str(name)!r} twice")
        columns[str(name)] = EnsembleColumn(_numbers(str(name), values))
    counts = sorted({len(column.values) for column in columns.values()})
    if len(counts) != 1:
        raise ValueError(
            f"the ensemble's columns have from {counts[0]:,} to {counts[-1]:,} rows"
            if counts
            else "the ensemble has no columns"
        )
    if counts[0] < LEAST_ROWS:
        raise ValueError(
            f"the ensemble has {counts[0]} rows, and it takes {LEAST_ROWS} to tell its inputs "
            "apart. To rank a few members as one input, list them as its levels"
        )
    return columns


def _numbers(name: str, values: Any) -> Floats:
    try:
        numbers = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        numbers = np.empty(())
    if numbers.ndim != 1:
        raise ValueError(f"the ensemble's column {name!r} must hold one number for each row")
    if len(bad := np.flatnonzero(~np.isfinite(numbers))):
        raise ValueError(
            f"the ensemble's column {name!r} has {numbers[bad[0]]} in row {bad[0]}; drop such rows"
        )
    return numbers


def with_ensemble(
    entries: Mapping[str, Any], ensemble: Mapping[str, EnsembleColumn]
) -> dict[str, Any]:
    """The problem's lists, with the ensemble's columns as the laws of their inputs."""
    names = entries["names"]
    if names is None and (entries["bounds"] is not None or entries["dists"] is not None):
        raise ValueError("an ensemble's columns are matched by name, so the problem needs 'names'")
    names = [*ensemble] if names is None else list(map(str, names))
    if unknown := [*ensemble.keys() - set(names)]:
        raise ValueError(
            f"the ensemble's column {min(unknown)!r} is not among the problem's 'names'; add it "
            "there, or leave it out of the ensemble"
        )
    dists = ["unif"] * len(names) if entries["dists"] is None else list(entries["dists"])
    if len(dists) == len(names):  # Any other count is refused with the rest of the lists.
        dists = [ensemble.get(name, dist) for name, dist in zip(names, dists, strict=True)]
    return {**entries, "names": names, "dists": dists}
