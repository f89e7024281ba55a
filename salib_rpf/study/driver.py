"""The loop that feeds a study's runs to a model and stores what comes back."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..backend import RowMaker
from ..backend.core.checks import whole_number
from ..backend.designs.rounds import Probe, Screen
from .engines import Engine, check_engine, open_engine
from .evaluation import Evaluator, Model, Reply, Task
from .pacing import Pacer, require_batch_memory
from .progress import progress_bar
from .state import State, failure_refusal
from .store import spans

# A model is taken to be broken when this many runs of a round fail in a row.
_PATIENCE = 200
# Or when all runs of a round fail, if it has this many. A shorter last round can do so by chance.
_TELLING_ROUND = 24


@dataclass(frozen=True)
class Execution:
    """How a model is run. None of this changes which runs are made.

    Under ``on_failure="drop"`` the model gets one run a call, so that an exception costs one run.
    With ``whole_batches`` it gets batches, and an exception fails all the runs of one.
    """

    model: Model
    vectorized: bool | str
    n_jobs: int | None
    executor: Any
    batch_size: int | None
    progress: bool | str
    whole_batches: bool = False

    def __post_init__(self) -> None:
        if not callable(self.model):
            raise ValueError(f"The model must be callable, not {type(self.model).__name__}.")
        if self.vectorized not in (True, False, "always"):
            raise ValueError(
                f"vectorized must be True, False or 'always', not {self.vectorized!r}."
            )
        if self.progress not in (True, False, None, "auto"):
            raise ValueError(f"progress must be True, False or 'auto', not {self.progress!r}.")
        if self.batch_size is not None:
            whole_number("batch_size", self.batch_size)
        check_engine(self.n_jobs, self.executor)


def drive(state: State, how: Execution, stop: Callable[[], bool] | None = None) -> None:
    """Run the model until the study is finished or ``stop()`` is true."""
    state.require_open()
    if not state.advance():
        return
    space = state.problem.space
    forgiving = state.settings.on_failure == "drop" and how.vectorized != "always"
    singly = (forgiving and not how.whole_batches) or not how.vectorized
    maker = RowMaker(space, state.settings.seed)
    evaluator = Evaluator(maker, how.model, bool(how.vectorized), singly, forgiving)
    pacer = Pacer(space.n_columns, how.batch_size, quick=state.notes.quick, singly=singly)
    with (
        open_engine(evaluator, how.n_jobs, how.executor) as engine,
        progress_bar(state, how.progress) as show_progress,
    ):

        def after_batch() -> bool:
            show_progress()
            return stop is not None and stop()

        while _RoundDriver(state, engine, pacer).run(after_batch) and state.advance():
            pass


class _RoundDriver:
    """Drives the missing runs of a study's open round."""

    def __init__(self, state: State, engine: Engine, pacer: Pacer) -> None:
        self._state, self._engine, self._pacer = state, engine, pacer
        state.require_room()
        store = state.store
        self._round, self._first = store.rounds[-1], store.starts[-2]
        missing = store.missing(self._first)
        self._queue, self._n_queued = deque(spans(missing)), len(missing)
        # Failures are held back until a later run succeeds, so that a model that is
        # broken for now (a wrong path, a lapsed licence) leaves none in the checkpoint.
        self._held: list[Reply] = []
        self._works = bool(np.isfinite(store.values[self._first :]).any())
        # Until a new study's model has worked once, it gets no more runs than show it broken.
        self._on_trial = self._first == 0 and state.settings.on_failure == "drop"
        self._n_sent = 0

    def run(self, after_batch: Callable[[], bool]) -> bool:
        """Return whether to go on to the next round."""
        try:
            while self._queue or self._engine.n_pending:
                while self._queue and self._engine.has_room and not self._awaits_proof:
                    self._engine.submit(self._next_task())
                if (reply := self._engine.collect()) is not None:
                    self._take(reply)
                    if after_batch():
                        self._drain()
                        if self._works:
                            self._store_held()
                        return False
        except Exception:
            self._drain()
            raise
        if self._held:
            # The runs of a base pair fail together, and a screen has so few that all can.
            telling = not isinstance(self._round, Screen) and self._round.n_runs >= _TELLING_ROUND
            if not self._works and (self._first == 0 or telling):
                raise self._broken_model()
            self._store_held()
        return True

    @property
    def _awaits_proof(self) -> bool:
        waiting = self._on_trial and not self._works and self._engine.n_pending > 0
        return waiting and self._n_sent >= _PATIENCE

    def _next_task(self) -> Task:
        start, end = self._queue.popleft()
        stop = min(end, start + self._pacer.size(start, self._n_queued, self._engine.n_workers))
        if self._on_trial and start < _PATIENCE:
            stop = min(stop, _PATIENCE)
        require_batch_memory(stop - start, self._state.problem.space.n_columns)
        if stop < end:
            self._queue.appendleft((stop, end))
        self._n_queued -= stop - start
        self._n_sent += stop - start
        return Task(self._round, self._first, start, stop)

    def _take(self, reply: Reply) -> None:
        # Runs that fail at once say nothing of the time that good ones take.
        n_good = int(np.isfinite(reply.Y).any(axis=1).sum())
        self._pacer.observe(n_good, reply.seconds)
        if self._pacer.quick != self._state.notes.quick:
            self._state.note(quick=self._pacer.quick)
        self._works = self._works or n_good > 0
        self._held.append(reply)
        interrupted = self._works and reply.error is not None
        if n_good or interrupted or self._state.settings.on_failure == "raise":
            self._store_held()
        if reply.error is not None:
            raise reply.error
        if self._first == 0 or isinstance(self._round, Probe):  # Their runs fail independently.
            if sum(len(held.Y) for held in self._held) >= _PATIENCE:
                raise self._broken_model()
        elif self._works:
            self._store_held()

    def _store_held(self) -> None:
        state = self._state
        state.first_exception = state.first_exception or self._first_exception()
        while self._held:
            reply = self._held.pop()  # The latest first: it shows the number of outputs.
            runs, Y = np.arange(reply.start, reply.start + len(reply.Y)), reply.Y
            if not np.isfinite(Y).any():
                if state.settings.on_failure == "raise" and len(runs) and reply.error is None:
                    raise failure_refusal(runs)
                Y = np.full((len(runs), state.store.n_outputs), np.nan)
            if Y.size and len(refused := state.record(runs, Y)) and reply.error is None:
                raise failure_refusal(refused)

    def _drain(self) -> None:
        """Keep the batches that workers already have. Their errors will come up again.

        None is cancelled, since Dask's futures do not tell whether they have started.
        """
        while self._engine.n_pending:
            try:
                if (reply := self._engine.collect()) is not None:
                    self._take(reply)
            except Exception:
                continue

    def _first_exception(self) -> str | None:
        return next((reply.failure for reply in self._held if reply.failure), None)

    def _broken_model(self) -> ValueError:
        count = sum(len(reply.Y) for reply in self._held)
        first = self._first_exception()
        cause = f"The first exception was {first}" if first else "Each gave None, NaN or infinity"
        return ValueError(
            f"The model failed in all of its last {count} runs, so the study stops. {cause}. "
            "These runs were not stored: mend the model and repeat the call."
        )
