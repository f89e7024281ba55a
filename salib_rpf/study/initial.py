"""What ``initial=`` takes, as runs in the columns of the new problem."""

import math
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..backend import RPFWarning
from ..backend.core.arrays import Floats
from ..backend.screening.conformity import refuse_missing
from ..backend.screening.odd_values import odd_rows
from ..inputs.problem import Problem
from ..labelled import RunTable, read_runs
from ..results.result import Result
from ..runs.admission import refusal, with_standing
from ..runs.initial import InitialRuns, require_initial_memory
from ..runs.log import SampleLog
from ..runs.reuse import EarlierRuns, carried_over
from ..runs.table import read_one_table
from .sources import Source, kind_of, source_of, stored_source

__all__ = ["InitialRuns", "check_initial"]  # Older pickles look for the class here.


def check_initial(problem: Problem, initial: Any, encoding: str | None = None) -> InitialRuns:
    """A private copy of the runs of a file, a result or ``(X, Y)``, if they fit the problem."""
    try:
        if isinstance(initial, str | os.PathLike):
            path = Path(initial).expanduser()
            if kind_of(path) != "other":
                return _reused(problem, stored_source(path))
            return _of_table(problem, read_one_table(path, problem, encoding))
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


def _pair(problem: Problem, X: Any, Y: Any) -> InitialRuns:
    require_initial_memory(math.prod(getattr(X, "shape", ())))  # before any copy
    return _of_table(problem, read_runs(X, Y, problem, for_study=True))


def _of_table(problem: Problem, table: RunTable) -> InitialRuns:
    X, Y = table.X, table.outputs.values
    require_initial_memory(X.size)
    refuse_missing(X)
    _check_outputs(problem, Y)
    if odd := next(filter(None, (odd_rows(y, " of the initial runs") for y in Y.T)), None):
        warnings.warn(odd[0].message, RPFWarning, stacklevel=2)
    Y = np.ascontiguousarray(np.where(np.isfinite(Y), Y, np.nan))
    return InitialRuns(np.array(X, order="C"), Y, table.outputs.names)
