"""Making a batch's rows and calling the model on them, in the driver or in a worker."""

import signal
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from ...backend import Round, RowMaker
from ...backend.core.arrays import Floats
from ...labelled import Outputs, in_order, returned_outputs
from ...processes.errors import Crash, RunFailure, SetupError, summary
from ...processes.sandbox import Sandboxes
from ...processes.supervisor import Supervisor
from ...simulator.runner import Runner
from ..failures import as_cause, failure_error, name_range

Model: TypeAlias = Callable[[Any], Any]


@dataclass(frozen=True)
class Task:
    """The runs from ``start`` to ``stop``, of the round that begins with run ``first``.

    ``n_outputs`` is 0 until a run has shown it. An ``isolated`` task calls a Python model in a
    sandbox, so that a crash or a time-out costs one run. ``outputs`` are their names, if known.
    """

    round: Round
    first: int
    start: int
    stop: int
    n_outputs: int = 0
    isolated: bool = False
    outputs: tuple[str, ...] | None = None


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
    causes
        Why runs failed, by their numbers. One that just gave NaN has no entry.
    headings
        What the model called the columns of ``Y``, if anything.
    """

    start: int
    Y: Floats
    seconds: float = 0.0
    error: BaseException | None = None
    causes: dict[int, str] = field(default_factory=dict)
    headings: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Rules:
    """How the model is called.

    With ``singly`` it gets one run a call, and with ``forgiving`` an exception fails the runs of
    its call. A batch that raised could not be searched for its bad row without handing rows over
    twice, which would break the budget. With ``dropping`` a crash fails its run.
    """

    vectorized: bool
    singly: bool
    forgiving: bool
    dropping: bool
    timeout: float | None = None
    retries: int = 0


class Evaluator:
    """All that a worker needs to turn tasks into replies. `close` ends what it has started."""

    def __init__(
        self,
        maker: RowMaker,
        model: Model,
        rules: Rules,
        supervisor: Supervisor,
        inputs: tuple[str, ...] = (),
    ) -> None:
        self.maker, self.model, self.rules, self.supervisor = maker, model, rules, supervisor
        self.inputs = inputs  # Their names, by which they are told from outputs in a frame.
        self._sandboxes = Sandboxes(model, supervisor)
        self.current: dict[int, int] = {}  # For a task's start, the run that it has reached.

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluator, (self.maker, self.model, self.rules, self.supervisor, self.inputs)

    def __call__(self, task: Task) -> Reply:
        X = self.maker.rows(task.round, task.start - task.first, task.stop - task.first)
        began = time.perf_counter()
        reply = self._each_row(X, task) if self.rules.singly else self._all_rows(X, task)
        return replace(reply, seconds=time.perf_counter() - began)

    def close(self) -> None:
        try:
            self._sandboxes.close()
        finally:
            self.supervisor.close()

    def _all_rows(self, X: Floats, task: Task) -> Reply:
        n_rows = len(X)
        try:
            try:
                value = self._call(X, task)
            except Crash:  # Only single rows can show which one did it.
                return self._each_row(X, task)
            except (Exception, SystemExit) as error:
                if _stops_the_study(error, self.model):
                    raise
                cause = _cause(error)
                if not self._forgives(error):
                    raise _naming(error, cause, task.start, task.stop)  # noqa: B904
                causes = dict.fromkeys(range(task.start, task.stop), cause)
                return Reply(task.start, np.empty((n_rows, 0)), causes=causes)
            outputs = self._outputs(value, X, task.start, task.outputs)
            return Reply(task.start, outputs.values, headings=outputs.names)
        except Exception as error:
            return Reply(task.start, np.empty((0, 0)), error=error)

    def _each_row(self, X: Floats, task: Task) -> Reply:
        rows: list[Floats | None] = []
        causes, n_outputs = {}, 0
        names: tuple[str, ...] | None = None
        stopper: BaseException | None = None
        try:
            for run, x in enumerate(X, task.start):
                self.current[task.start] = run
                known = replace(task, outputs=names) if names else task
                given, error = self._try(x, run, known, n_outputs or task.n_outputs)
                row = None
                if error is not None:
                    causes[run] = _cause(error)
                    if not self._forgives(error):
                        raise _naming(error, causes[run], run, run + 1)
                if given is not None:
                    row = in_order(given, names, f"Run {run}", strictly=True).values[0]
                    names = names or given.names
                    if n_outputs not in (0, len(row)):
                        raise ValueError(
                            f"The model gave {len(row)} outputs for run {run}, but "
                            f"{n_outputs} for an earlier one."
                        )
                    n_outputs = len(row)
                rows.append(row)
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            stopper = error
        finally:
            self.current.pop(task.start, None)
        Y = np.full((len(rows), n_outputs), np.nan)
        for i, row in enumerate(rows):
            if row is not None:
                Y[i] = row
        return Reply(task.start, Y, error=stopper, causes=causes, headings=names)

    def _try(
        self, x: Floats, run: int, task: Task, n_outputs: int
    ) -> tuple[Outputs | None, BaseException | None]:
        """One run's outputs, or else what it raised, from the first try that works or the last."""
        rules, row, failure = self.rules, None, None
        for tries_left in range(rules.retries, -1, -1):
            try:
                if isinstance(self.model, Runner):
                    values = self.model.run(
                        x,
                        f"run-{run}",
                        self.supervisor,
                        timeout=rules.timeout,
                        n_outputs=n_outputs,
                        last_try=not tries_left,
                    )
                    return Outputs(np.array([values])), None
                given = x.copy() if tries_left else x  # The model may write into it.
                value = self._call(given[np.newaxis] if rules.vectorized else given, task)
            except (Exception, SystemExit) as error:
                if _stops_the_study(error, self.model):
                    raise
                row, failure = None, error
                continue
            row, failure = self._row_outputs(value, x, run, task), None
            if row is not None and np.isfinite(row.values).all():
                break
        return row, failure

    def _call(self, X: Floats, task: Task) -> Any:
        return self._sandboxes.call(X, self.rules.timeout) if task.isolated else self.model(X)

    def _forgives(self, error: BaseException) -> bool:
        return self.rules.dropping if isinstance(error, Crash) else self.rules.forgiving

    def _row_outputs(self, value: Any, x: Floats, run: int, task: Task) -> Outputs | None:
        """One run's outputs, or ``None`` for a bare NaN or ``None``, which fails them all."""
        if value is None:
            return None
        row = self._outputs(value, x[np.newaxis], run, task.outputs)
        return row if row.values.size > 1 or np.isfinite(row.values).all() else None

    def _outputs(self, value: Any, X: Floats, start: int, known: tuple[str, ...] | None) -> Outputs:
        if value is None:
            raise ValueError(
                "The model returned None. It must return one result for each row of X."
            )
        try:
            outputs = returned_outputs(
                value, X, self.inputs, known, first_run=start, one_run=not self.rules.vectorized
            )
        except ValueError as error:
            raise ValueError(
                f"The model's result for {len(X)} row{'s' * (len(X) != 1)} cannot be used: {error} "
                "A model maps an (m, inputs) array to shape (m,) or (m, outputs); one that takes a "
                "single row needs vectorized=False."
            ) from None
        # A copy, since the model may have returned a view of X or a buffer that it reuses.
        return replace(outputs, values=np.array(outputs.values))


def _stops_the_study(error: BaseException, model: Model) -> bool:
    """Whether the fault is not the run's: a full disk, say, or the user's handler of SIGTERM."""
    if isinstance(error, SystemExit):
        handlers = (signal.getsignal(kind) for kind in signal.valid_signals())
        codes = {getattr(handler, "__code__", None) for handler in handlers}
        return any(frame.f_code in codes for frame, _ in traceback.walk_tb(error.__traceback__))
    if isinstance(model, Runner):
        return not isinstance(error, RunFailure)
    return isinstance(error, SetupError)


def _cause(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return as_cause(f"The model called sys.exit({error.code!r}).")
    return as_cause(str(error) if isinstance(error, RunFailure) else summary(error))


def _naming(error: BaseException, cause: str, start: int, stop: int) -> BaseException:
    """What to raise for a failure in these runs. The model's own exception keeps its type."""
    if isinstance(error, RunFailure | SystemExit):
        named = failure_error(start, stop, cause)
        named.__cause__ = error.__cause__ if isinstance(error, RunFailure) else error
        return named
    note = f"The model raised this in {name_range(start, stop)} of the study."
    vars(error)["__notes__"] = [*getattr(error, "__notes__", ()), note]  # Python 3.11's add_note
    return error
