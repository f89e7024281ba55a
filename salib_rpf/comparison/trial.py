"""What the methods of a comparison have in common: a contest, and a model that counts its runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from ..backend import refuse_failures, require_memory
from ..backend.core.arrays import Floats
from ..inputs.problem import Problem
from ..labelled import in_order, returned_outputs
from ..results.reduction import BATCH_VALUES


@dataclass(frozen=True)
class Contest:
    """``source`` is the SALib problem as the user gave it, and ``problem`` its checked form."""

    source: Mapping[str, Any]
    problem: Problem
    max_runs: int
    seed: int


@dataclass(frozen=True, eq=False)
class MethodIndices:
    """A method's arrays under SALib's keys, its doubts, and limits that are not symmetric."""

    indices: dict[str, Floats]
    warnings: tuple[str, ...] = ()
    limits: dict[str, tuple[Floats, Floats]] | None = None


Runner = Callable[[Callable[[Floats], Floats]], MethodIndices]


@dataclass(frozen=True)
class Trial:
    """A method that is ready to ``run`` on a model, and will spend at most ``n_runs``."""

    n_runs: int
    run: Runner


class CannotRun(ValueError):
    """A method does not suit the contest. ``runs_needed`` is its least budget in any case."""

    def __init__(self, reason: str, runs_needed: int | None) -> None:
        super().__init__(reason)
        self.runs_needed = runs_needed


def affordable(contest: Contest, runs_each: int, least: int) -> int:
    """How many units of ``runs_each`` runs the budget buys, if that is at least ``least``."""
    if contest.max_runs < runs_each * least:
        raise CannotRun("The budget is too small.", runs_each * least)
    return contest.max_runs // runs_each


def require_values(n_values: int, runs_needed: int) -> None:
    """Rule out a method that holds more floats at once than fit in memory."""
    try:
        require_memory(8 * n_values, "Its design", "Lower max_runs, or use a study.")
    except ValueError as error:
        raise CannotRun(str(error), runs_needed) from None


@dataclass
class Meter:
    """One output of a model, on a budget: it counts and times the runs, and checks each batch.

    ``ambiguity`` is set when it is unclear which output is meant, which no method can get past.
    ``inputs`` and ``outputs`` are the problem's names, for a model that labels its result.
    """

    model: Callable[..., Any]
    max_runs: int
    output: int | None = None
    vectorized: bool = True
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] | None = None
    n_runs: int = field(default=0, init=False)
    seconds: float = field(default=0.0, init=False)
    ambiguity: str = field(default="", init=False)

    def __call__(self, X: Floats) -> Floats:
        if self.n_runs + len(X) > self.max_runs:
            raise ValueError(f"It asked for more than the {self.max_runs:,} runs that it stated.")
        step = max(1, BATCH_VALUES // X.shape[1])
        return np.concatenate([self._batch(X[i : i + step]) for i in range(0, len(X), step)])

    def _batch(self, X: Floats) -> Floats:
        rows = X.copy()  # The analysis reads X again, and a model may write to its argument.
        self.n_runs += len(rows)
        start = perf_counter()
        try:
            values = self.model(rows) if self.vectorized else [self.model(row) for row in rows]
        finally:
            self.seconds += perf_counter() - start
        first = self.n_runs - len(rows)
        given = returned_outputs(values, X, self.inputs, self.outputs, first_run=first)
        Y = in_order(given, self.outputs, "The model").values
        self.outputs = self.outputs or given.names
        n_outputs, column = Y.shape[1], self.output or 0
        if column >= n_outputs or (self.output is None and n_outputs > 1):
            self.ambiguity = choose_output(n_outputs)
            raise ValueError(self.ambiguity)
        refuse_failures(Y[:, [column]], first)
        return np.array(Y[:, column])


def choose_output(n_outputs: int) -> str:
    return (
        f"A comparison takes one output, and the model has {n_outputs}. Set output to its name "
        f"in the problem, or to its position from 0 to {n_outputs - 1} (--column)."
    )
