"""The public face of studies: `run`, `Study` and `Batch`."""

import os
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, TypeVar

from numpy.typing import ArrayLike

from ..backend import Estimate, issue_warnings
from ..backend.core.arrays import Floats, Ints
from ..inputs.problem import Problem, check_problem
from ..results.result import Result
from .driver import drive
from .engines.evaluation import Model
from .engines.execution import Execution
from .engines.pacing import batch_rows, require_batch_memory
from .failures import failure_refusal
from .initial import check_initial
from .progress import showing
from .state import State
from .telling import note_names, read_told

Initial: TypeAlias = str | os.PathLike[str] | Result | tuple[ArrayLike, ArrayLike]

_AnyStudy = TypeVar("_AnyStudy", bound="Study")


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows for the model, from `Study.ask`.

    Attributes
    ----------
    X
        Shape ``(runs, inputs)``. It is the caller's to change or discard.
    runs
        The number of each row in the study, counted from 0.
    """

    X: Floats = field(repr=False)
    runs: Ints
    _origin: tuple[int, int] = field(repr=False)

    def __len__(self) -> int:
        return len(self.runs)


class Study:
    """An adaptive study whose runs the caller makes, through `ask` and `tell`, or `run`.

    The parameters are those of `salib_rpf.run`. A study with a checkpoint is that file's only
    writer until it is finished, closed or dropped; ``with`` closes it.

    Examples
    --------
    >>> with Study(problem, seed=1, checkpoint="study.rpf") as study:  # doctest: +SKIP
    ...     while (batch := study.ask()) is not None:
    ...         study.tell(batch, model(batch.X))
    ...     Si = study.result()
    """

    def __init__(
        self,
        problem: Mapping[str, Any] | Problem,
        *,
        max_runs: int | None = None,
        tolerance: float | None = None,
        seed: Any = None,
        conf_level: float | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        on_failure: str | None = None,
        initial: Initial | None = None,
        round_size: int | None = None,
        aim: str | None = None,
        likely: Iterable[str] | None = None,
        event: tuple[str, float] | None = None,
        coordinate: Any = None,
    ) -> None:
        checked = problem if isinstance(problem, Problem) else check_problem(problem)
        self._hold(
            State.start(
                checked,
                checkpoint,
                seed=seed,
                initial=None if initial is None else check_initial(checked, initial),
                max_runs=max_runs,
                tolerance=tolerance,
                conf_level=conf_level,
                on_failure=on_failure,
                round_size=round_size,
                aim=aim,
                likely=likely,
                event=event,
                coordinate=coordinate,
            )
        )

    @classmethod
    def open(
        cls,
        path: str | os.PathLike[str],
        *,
        max_runs: int | None = None,
        tolerance: float | None = None,
        on_failure: str | None = None,
        event: tuple[str, float] | None = None,
    ) -> "Study":
        """Go on with the study in a checkpoint, under its own settings but for those given."""
        study = cls.__new__(cls)
        study._hold(
            State.load(
                path,
                read_only=False,
                max_runs=max_runs,
                tolerance=tolerance,
                on_failure=on_failure,
                event=event,
            )
        )
        return study

    def _hold(self, state: State) -> None:
        self._state = state
        self._mutex = threading.RLock()  # Replies may be told from callbacks in other threads.

    def ask(self, size: int | None = None) -> Batch | None:
        """The next batch of at most ``size`` runs, or ``None`` once the study is finished.

        Runs come in rounds, and a round is planned from the outputs of all before it. When the
        whole round has been handed out, the runs still untold are handed out again. By default
        a batch has at most 1,024 rows and 16 MiB.
        """
        state = self._state
        n_columns = state.problem.space.n_columns
        size = batch_rows(size, n_columns, "size")
        with self._mutex:
            state.require_open()
            if not state.advance():
                return None
            runs = state.next_runs(size)
            require_batch_memory(len(runs), n_columns)
            X = state.rows(runs)
            state.note(cursor=int(runs[-1]) + 1)
        runs = runs.copy()
        runs.flags.writeable = False
        return Batch(X, runs, self._origin)

    def tell(self, batch: Batch | ArrayLike, Y: Any, *, replace: bool = False) -> None:
        """Store outputs. They may come in parts, in any order, and more than once.

        Parameters
        ----------
        batch
            A batch from `ask`, or any run numbers.
        Y
            Shape ``(runs,)`` or ``(runs, outputs)``, in the order of ``batch``. NaN or infinity
            marks a failed run. A frame or a dict names its outputs, and may give the runs' numbers
            as its index or in a column ``run``.
        replace
            Correct runs that were told before, even in a finished study. Every later result uses
            the new values; the rounds that were planned from the old ones stay.

        Raises
        ------
        ValueError
            If a run was told before with another value, unless ``replace``; nothing is then stored.
            Or if runs failed and ``on_failure="raise"``; the others are then stored.
        """
        if isinstance(batch, Batch) and batch._origin != self._origin:
            raise ValueError("This batch was handed out by another study.")
        state = self._state
        with self._mutex:
            whole = isinstance(batch, Batch)
            runs, outputs = read_told(
                state, Y, batch.runs if isinstance(batch, Batch) else batch, in_a_batch=whole
            )
            if len(runs) == 0:
                return
            refused = state.record(runs, outputs.values, correcting=replace)
            note_names(state, outputs.names)
            if len(refused):
                raise failure_refusal(refused)
            state.advance()

    def run(
        self,
        model: Model,
        *,
        vectorized: bool | Literal["always"] = True,
        n_jobs: int | None = 1,
        executor: Any = None,
        batch_size: int | None = None,
        timeout: float | None = None,
        retries: int = 0,
        progress: bool | Literal["auto"] = "auto",
        stop: Callable[[], bool] | None = None,
    ) -> None:
        """Make the study's remaining runs with ``model``, as `salib_rpf.run` does.

        ``stop`` is called after each batch. If it returns true the study pauses, and can go on.
        """
        how = Execution(model, vectorized, n_jobs, executor, batch_size, progress, timeout, retries)
        with self._mutex:
            drive(self._state, how, stop)

    def extend(
        self,
        max_runs: int | None = None,
        *,
        tolerance: float | None = None,
        event: tuple[str, float] | None = None,
    ) -> None:
        """Go on to a new total budget, tolerance or event, keeping every run."""
        with self._mutex:
            self._state.change(max_runs=max_runs, tolerance=tolerance, event=event)

    def result(self) -> Result:
        """The indices from the complete rounds, with an `RPFWarning` for each doubt.

        Raises ``ValueError`` until the first round is complete, unless some initial runs are fair
        draws.
        """
        return self._result()

    def _result(self) -> Result:
        with self._mutex:
            result = self._state.result()
        issue_warnings(result.estimates, result.outputs, stacklevel=3)
        return result

    def estimates(self) -> tuple[Estimate, ...]:
        """The backend's estimate for each output, for adapters. It does not warn."""
        with self._mutex:
            return self._state.estimates()

    def close(self) -> None:
        """Release the checkpoint. `result` still works afterwards."""
        with self._mutex:
            self._state.close()

    @property
    def status(self) -> str:
        """``"unfinished"``, ``"converged"`` or ``"budget spent"``."""
        with self._mutex:
            return self._state.status

    @property
    def finished(self) -> bool:
        """Whether the study wants no more runs."""
        return self.status != "unfinished"

    @property
    def n_runs(self) -> int:
        """The runs told so far: failed ones count, and initial ones do not."""
        return self._state.store.n_told

    @property
    def max_runs(self) -> int:
        """The budget."""
        return self._state.settings.max_runs

    @property
    def seed(self) -> int:
        """The seed that repeats this study, also if none was given."""
        return self._state.settings.seed

    @property
    def missing(self) -> Ints:
        """The runs of the open round that have not been told."""
        with self._mutex:
            return self._state.store.missing()

    @property
    def failures(self) -> dict[int, str]:
        """The cause of each failed run, by its number."""
        with self._mutex:
            return self._state.store.failures

    @property
    def found(self) -> tuple[str, ...]:
        """The names of the inputs or groups found so far."""
        with self._mutex:
            return self._state.found

    @property
    def _origin(self) -> tuple[int, int]:
        return self._state.row_seed, self._state.problem.space.n_columns

    def __enter__(self: _AnyStudy) -> _AnyStudy:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Study: {self.status}, {self.n_runs:,} of at most {self.max_runs:,} runs>"


def run(
    problem: Mapping[str, Any] | Problem,
    model: Model,
    *,
    max_runs: int | None = None,
    tolerance: float | None = None,
    seed: Any = None,
    conf_level: float | None = None,
    vectorized: bool | Literal["always"] = True,
    n_jobs: int | None = 1,
    executor: Any = None,
    batch_size: int | None = None,
    timeout: float | None = None,
    retries: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    on_failure: str | None = None,
    initial: Initial | None = None,
    round_size: int | None = None,
    aim: str | None = None,
    likely: Iterable[str] | None = None,
    event: tuple[str, float] | None = None,
    coordinate: Any = None,
    progress: bool | Literal["auto"] = "auto",
) -> Result:
    """Find the inputs that matter, and their Sobol' indices, within a budget of runs.

    A setting that is left out, or ``None``, keeps the value in the checkpoint. The defaults below
    are those of a new study.

    Parameters
    ----------
    problem
        A SALib problem, which may also have ``rank_correlation`` or ``ensemble``.
    model
        Maps an ``(m, inputs)`` array to shape ``(m,)`` or ``(m, outputs)``, or to a frame or a
        dict of named outputs. Or a `Command`.
    max_runs
        The most rows that the model is given, from 50 up; by default 10,000. Initial runs do not
        count.
    tolerance
        The size of index that matters. The study may stop once the half-width of every confidence
        interval, and the bound on each input left out, is below it. The default is 0.01, and 0
        spends the budget.
    seed
        An int, ``Generator`` or ``SeedSequence``. By default a new one, which the result
        keeps as ``settings["seed"]``.
    conf_level
        The level of the intervals; by default 0.95.
    vectorized
        ``False`` if the model maps one row to one result. ``"always"`` keeps batches whole
        under ``on_failure="drop"``; only NaN then marks a failed run, and exceptions stop.
    n_jobs
        Worker processes, as in joblib: -1 is one for each CPU. With ``executor``, a value above
        1 says how many workers that has.
    executor
        A ``concurrent.futures.Executor`` or a Dask ``Client``. It is left running.
    batch_size
        The most rows in a batch. By default batches are at most 16 MiB, and about a second long.
    timeout
        The seconds after which a run fails, and is ended with every process that it started. A
        Python model then gets one row a call, in a process of its own, so that a crash too costs
        one run. ``math.inf`` gives it that process and no limit.
    retries
        How often a failed run is tried again. The tries count as one run of the budget.
    checkpoint
        A file that keeps every finished batch. If it exists, the study in it goes on.
    on_failure
        ``"raise"``, the default, stops at a NaN, an infinity, an exception, a crash or a time-out.
        ``"drop"`` counts them as failed runs, and calls the model with one row at a time so that
        each costs one run.
    initial
        Runs of the same model that exist already: a checkpoint's path, a `Result`, or ``(X, Y)``
        from any design. They may be for other ranges, laws or groups. Those that are fair draws of
        this problem count in full, and others only train the surrogate; the result says how many
        were which. A checkpoint keeps them, so resuming does not need them again.
    round_size
        The fewest runs in any round but the last. All runs of a round must end before the next is
        planned, so four times the number of workers keeps them busy. The default is 0.
    aim
        With several outputs, whose indices the runs are spent on, and must meet the tolerance:
        ``"each"`` output's, which is the default, or those of their ``"aggregate"``.
    likely
        The names of inputs or groups that probably matter. A right hint may save runs, a wrong one
        costs a few, and neither biases the indices.
    event
        Such as ``("<", 0.0)``: study the event that the output is below 0. The later runs are aimed
        at it, and the result has its probability and its indices. ``"<="``, ``">"`` and ``">="``
        work too. The model must have one output, best a margin and not a yes or no.
    coordinate
        Where each output lies along a curve: numbers, or ``{"time": numbers}`` to name them.
    progress
        Whether to show a bar with the runs, the time left and the inputs found. ``"auto"`` shows it
        on a terminal or in a notebook.

    Returns
    -------
    Result
        SALib's keys ``S1``, ``S1_conf``, ``ST``, ``ST_conf`` and ``names``. Its ``status`` is
        ``"converged"`` or ``"budget spent"``.
    """
    how = Execution(model, vectorized, n_jobs, executor, batch_size, progress, timeout, retries)
    checked = problem if isinstance(problem, Problem) else check_problem(problem)
    how = how.bound(checked)  # Before a checkpoint is made.
    with (
        showing(progress),
        Study(
            checked,
            max_runs=max_runs,
            tolerance=tolerance,
            seed=seed,
            conf_level=conf_level,
            checkpoint=checkpoint,
            on_failure=on_failure,
            initial=initial,
            round_size=round_size,
            aim=aim,
            likely=likely,
            event=event,
            coordinate=coordinate,
        ) as study,
    ):
        drive(study._state, how)
        return study._result()


def read_result(path: str | os.PathLike[str]) -> Result:
    """The result so far of the study in a checkpoint, which may be running. It does not warn."""
    return State.load(path, read_only=True).result()
