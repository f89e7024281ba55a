"""What ``initial=`` takes, as runs in the columns of the new problem."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..backend import as_outputs
from ..backend.core.arrays import Floats
from ..backend.core.outputs import as_numbers
from ..backend.screening.conformity import refuse_missing
from ..inputs.problem import Problem, check_column_order
from ..results.result import Result
from ..runs.admission import refusal, with_standing
from ..runs.initial import InitialRuns, require_initial_memory
from ..runs.log import SampleLog
from ..runs.reuse import EarlierRuns, carried_over
from ..runs.table import read_runs
from .sources import Source, kind_of, source_of, stored_source

__all__ = ["InitialRuns", "check_initial"]  # Older pickles look for the class here.


def check_initial(problem: Problem, initial: Any, encoding: str | None = None) -> InitialRuns:
    """A private copy of the runs of a file, a result or ``(X, Y)``, if they fit the problem."""
    try:
        if isinstance(initial, str | os.PathLike):
            path = Path(initial).expanduser()
            if kind_of(path) != "other":
                return _reused(problem, stored_source(path))
            X, Y, outputs = read_runs(path, problem, encoding)
            return replace(_pair(problem, X, Y), outputs=outputs)
        if isinstance(initial, Result):
            return _reused(problem, source_of(initial))
        if isinstance(initial, tuple | list) and len(initial) == 2:
            return _pair(problem, *initial)
    except ValueError as error:
        raise refusal(error) from None
    raise ValueError(
        "initial must be a checkpoint's path, a Result, or a pair (X, Y): the runs' inputs, and "
        "their outputs."
    )


def _reused(problem: Problem, source: Source) -> InitialRuns:
    log = source.log
    if isinstance(log, SampleLog) and log.problem is None:
        return _pair(problem, *log.arrays())
    earlier = EarlierRuns.of(log, source.estimates)
    Y, names, wanted = earlier.Y, log.outputs, problem.outputs
    if names and wanted:
        if lacking := [name for name in wanted if name not in names]:
            raise ValueError(
                f"They lack the output {lacking[0]!r}; the first of theirs is {names[0]!r}. To "
                "match outputs by position, pass X and Y."
            )
        place = {name: k for k, name in enumerate(names)}
        Y, names = Y[:, [place[name] for name in wanted]], wanted
    _check_outputs(problem, Y)
    X, standing = carried_over(earlier, problem)
    return with_standing(InitialRuns(X, np.ascontiguousarray(Y), names), standing)


def _check_outputs(problem: Problem, Y: Floats) -> None:
    if problem.outputs is not None and len(problem.outputs) != Y.shape[1]:
        raise ValueError(f"Y has {Y.shape[1]} outputs, but the problem has {len(problem.outputs)}.")
    if not np.isfinite(Y).any():
        raise ValueError("Every value of Y is NaN or infinite.")


def _pair(problem: Problem, given_x: Any, given_y: Any) -> InitialRuns:
    check_column_order("X", given_x, problem.names, "names")
    check_column_order("Y", given_y, problem.outputs or (), "outputs")
    X = _rows(given_x, problem.space.n_columns)
    Y = as_outputs(given_y, len(X))
    _check_outputs(problem, Y)
    labels = tuple(getattr(given_y, "columns", ()))
    named = labels and all(isinstance(label, str) and label for label in labels)
    return InitialRuns(X, np.where(np.isfinite(Y), Y, np.nan), labels if named else None)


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
