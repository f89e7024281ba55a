"""Runs that exist before a study begins, checked once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..backend import RowMaker, as_outputs, refuse_failures, require_memory
from ..backend.core.arrays import Floats
from ..backend.core.outputs import as_numbers
from ..backend.designs.rounds import Probe
from ..backend.screening.conformity import doubts_about, refuse_missing
from ..inputs.problem import Problem, check_column_order
from .settings import Settings

# So many leading rows do not agree with a study's by chance, even if the inputs are binary.
_ROWS_COMPARED = 16


@dataclass(frozen=True, eq=False)
class InitialRuns:
    """``Y`` has a column for each output, and NaN for a failure. ``outputs`` are its headings."""

    X: Floats
    Y: Floats
    outputs: tuple[str, ...] | None = None

    def __len__(self) -> int:
        return len(self.X)

    def equals(self, other: "InitialRuns") -> bool:
        return np.array_equal(self.X, other.X) and np.array_equal(self.Y, other.Y, equal_nan=True)


def check_initial(problem: Problem, initial: Any) -> InitialRuns:
    """A private copy of the user's ``(X, Y)``, if its shapes and headings fit the problem."""
    if not isinstance(initial, tuple | list) or len(initial) != 2:
        raise ValueError("initial must be a pair (X, Y): the runs' inputs, and their outputs.")
    given_x, given_y = initial
    try:
        check_column_order("X", given_x, problem.names, "names")
        check_column_order("Y", given_y, problem.outputs or (), "outputs")
        X = _rows(given_x, problem.space.n_columns)
        Y = as_outputs(given_y, len(X))
        if problem.outputs is not None and len(problem.outputs) != Y.shape[1]:
            raise ValueError(
                f"Y has {Y.shape[1]} outputs, but the problem has {len(problem.outputs)}."
            )
        if not np.isfinite(Y).any():
            raise ValueError("Every value of Y is NaN or infinite.")
    except ValueError as error:
        raise _refusal(error) from None
    labels = tuple(getattr(given_y, "columns", ()))
    named = labels and all(isinstance(label, str) and label for label in labels)
    return InitialRuns(X, np.where(np.isfinite(Y), Y, np.nan), labels if named else None)


def admit(initial: InitialRuns, problem: Problem, settings: Settings) -> None:
    """Refuse runs on which a new study must not build. `analyze` only warns: it spends no runs."""
    try:
        if settings.on_failure == "raise":
            refuse_failures(initial.Y)
    except ValueError as error:
        raise _refusal(error) from None
    if doubts := doubts_about(initial.X, problem.space, problem.factor_names):
        raise _refusal(" ".join(doubt.message for doubt in doubts))
    if len(initial) >= _ROWS_COMPARED:
        first = Probe(number=0, first_star=0, n_stars=_ROWS_COMPARED)
        rows = RowMaker(problem.space, settings.seed).rows(first, 0, _ROWS_COMPARED)
        if np.allclose(initial.X[:_ROWS_COMPARED], rows, rtol=1e-4, atol=0):
            raise _refusal(
                f"They are those of a study with seed {settings.seed}, so this one would make "
                "them again. Choose another seed, or extend that study from its checkpoint."
            )


def require_initial_memory(n_values: int) -> None:
    require_memory(8 * n_values, "Holding the initial runs", "Begin with fewer of them.")


def _rows(given: Any, n_columns: int) -> Floats:
    X = as_numbers("X", given)
    if X.ndim == 1 and n_columns == 1:
        X = X[:, None]
    if X.ndim != 2 or X.shape[1] != n_columns or len(X) == 0:
        raise ValueError(
            f"X must have one row for each run and {n_columns} columns, one for each input, but "
            f"its shape is {X.shape}."
        )
    require_initial_memory(X.size)
    refuse_missing(X)
    return np.array(X, order="C")


def _refusal(cause: object) -> ValueError:
    return ValueError(f"The initial runs cannot be used. {cause}")
