"""Making a batch's rows and calling the model on them, in the driver or in a worker."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ..backend import Round, RowMaker, as_outputs
from ..backend.core.arrays import Floats

Model: TypeAlias = Callable[[Any], Any]


@dataclass(frozen=True)
class Task:
    """The runs from ``start`` to ``stop``, of the round that begins with run ``first``."""

    round: Round
    first: int
    start: int
    stop: int


@dataclass(frozen=True)
class Reply:
    """What came of a task.

    Attributes
    ----------
    start
        The run of the first row of ``Y``.
    Y
        NaN where a run failed. It has no columns if no run showed how many outputs there are,
        and it ends early if there is an ``error``.
    seconds
        The time spent in the model.
    error
        What must stop the study, once ``Y`` has been stored.
    failure
        The first exception that was counted as a failed run, as text.
    """

    start: int
    Y: Floats
    seconds: float
    error: BaseException | None = None
    failure: str | None = None


@dataclass(frozen=True)
class Evaluator:
    """All that a worker needs to turn tasks into replies.

    With ``singly`` the model gets one run a call, and with ``forgiving`` an exception fails the
    runs of its call. A batch that raised could not be searched for its bad row without handing
    rows over twice, which would break the budget.
    """

    maker: RowMaker
    model: Model
    vectorized: bool
    singly: bool
    forgiving: bool

    def __call__(self, task: Task) -> Reply:
        X = self.maker.rows(task.round, task.start - task.first, task.stop - task.first)
        began = time.perf_counter()
        reply = self._each_row(X, task.start) if self.singly else self._all_rows(X, task.start)
        return replace(reply, seconds=time.perf_counter() - began)

    def _all_rows(self, X: Floats, start: int) -> Reply:
        n_rows = len(X)
        try:
            try:
                value = self.model(X)
            except Exception as error:
                if not self.forgiving:
                    raise
                return Reply(start, np.empty((n_rows, 0)), 0.0, failure=_as_text(error))
            return Reply(start, _batch_outputs(value, n_rows), 0.0)
        except Exception as error:
            return Reply(start, np.empty((0, 0)), 0.0, error)

    def _each_row(self, X: Floats, start: int) -> Reply:
        rows: list[Floats | None] = []
        failure, n_outputs = None, 0
        stopper: BaseException | None = None
        try:
            for i in range(len(X)):
                try:
                    value = self.model(X[i : i + 1] if self.vectorized else X[i])
                except Exception as error:
                    if not self.forgiving:
                        raise
                    value, failure = None, failure or _as_text(error)
                row = self._row_outputs(value)
                if row is not None:
                    if n_outputs not in (0, len(row)):
                        raise ValueError(
                            f"The model gave {len(row)} outputs for run {start + i}, but "
                            f"{n_outputs} for an earlier one."
                        )
                    n_outputs = len(row)
                rows.append(row)
        except (Exception, KeyboardInterrupt) as error:
            stopper = error
        Y = np.full((len(rows), n_outputs), np.nan)
        for i, row in enumerate(rows):
            if row is not None:
                Y[i] = row
        return Reply(start, Y, 0.0, stopper, failure)

    def _row_outputs(self, value: Any) -> Floats | None:
        """One run's outputs, or ``None`` for a bare NaN or ``None``, which fails them all."""
        if value is None:
            return None
        if self.vectorized:
            row = _batch_outputs(value, 1)[0]
        elif np.ndim(value) == 1:
            row = _batch_outputs(np.asanyarray(value)[np.newaxis], 1)[0]
        else:
            row = _batch_outputs(value, 1)[0]
        return row if len(row) > 1 or np.isfinite(row[0]) else None


def _as_text(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def _batch_outputs(value: Any, n_rows: int) -> Floats:
    if value is None:
        raise ValueError("The model returned None. It must return one result for each row of X.")
    if n_rows == 1 and np.ndim(value) == 0:  # Models that squeeze their result do this.
        value = np.asanyarray(value).reshape(1)
    try:
        # A copy, since the model may have returned a view of X or a buffer that it reuses.
        return np.array(as_outputs(value, n_rows))
    except ValueError as error:
        raise ValueError(
            f"The model's result for {n_rows} row{'s' * (n_rows != 1)} cannot be used: {error} "
            "A model maps an (m, inputs) array to shape (m,) or (m, outputs); one that takes a "
            "single row needs vectorized=False."
        ) from None
