"""The loop that feeds a study's runs to a model and stores what comes back."""

import math
import re
import time
import warnings
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

import numpy as np

from ..backend import RowMaker, RPFWarning
from ..backend.designs.aimed import Aimed, Spread
from ..backend.designs.rounds import Probe, Redraw, Screen
from ..labelled import Outputs, in_order
from ..processes.errors import summary
from ..processes.supervisor import Supervisor
from ..simulator.runner import Runner, other_count
from .engines.engine import Engine, count_jobs, open_engine
from .engines.evaluation import Evaluator, Reply, Task
from .engines.execution import Execution
from .engines.local_pool import thread_shares
from .engines.pacing import Pacer, require_batch_memory
from .engines.watch import Watch
from .failures import as_cause, failure_error, failure_refusal
from .progress import progress_bar, showing
from .provenance import remember_command
from .state import State
from .store import spans
from .telling import note_names

# A model is taken to be broken when this many runs of a round fail in a row.
_PATIENCE = 200
# Or when all runs of a round fail, if it has this many. A shorter last round can do so by chance.
_TELLING_ROUND = 24
# An error that must wait longer than this for other workers is shown meanwhile.
_SILENT_SECONDS = 5.0


def drive(state: State, how: Execution, stop: Callable[[], bool] | None = None) -> None:
    """Run the model until the study is finished or ``stop()`` is true."""
    with showing(how.progress):
        _drive(state, how, stop)


def _drive(state: State, how: Execution, stop: Callable[[], bool] | None) -> None:
    state.require_open()
    how = how.bound(state.problem)
    runner = how.model if isinstance(how.model, Runner) else None
    if runner is not None:
        remember_command(state, runner)
    if not state.advance():
        return
    space, n_jobs = state.problem.space, count_jobs(how.n_jobs)
    rules = how.rules(state.settings.on_failure)
    isolated = how.isolates(rules)
    supervisor = Supervisor(thread_shares(n_jobs) if how.executor is None and n_jobs > 1 else None)
    evaluator = Evaluator(
        RowMaker(space, state.row_seed), how.model, rules, supervisor, state.problem.names
    )
    # Each run of a command is stored as it ends.
    batch_size = how.batch_size or (None if runner is None else 1)
    pacer = Pacer(space.n_columns, batch_size, quick=state.notes.quick, singly=rules.singly)
    with ExitStack() as stack:
        if runner is not None:
            stack.enter_context(closing(runner))
        engine = stack.enter_context(
            open_engine(evaluator, n_jobs, how.executor, has_processes=isolated or bool(runner))
        )
        show_progress = stack.enter_context(progress_bar(state, how.progress))
        watch = Watch(engine, evaluator.current)
        if how.timeout in (None, math.inf):
            stack.enter_context(watch.naming_slow_runs())

        def after_batch() -> bool:
            show_progress()
            return stop is not None and stop()

        while (
            _RoundDriver(state, engine, pacer, watch, runner, isolated).run(after_batch)
            and state.advance()
        ):
            pass


class _RoundDriver:
    """Drives the missing runs of a study's open round."""

    def __init__(
        self,
        state: State,
        engine: Engine,
        pacer: Pacer,
        watch: Watch,
        runner: Runner | None,
        isolated: bool,
    ) -> None:
        self._state, self._engine, self._pacer, self._watch = state, engine, pacer, watch
        self._runner, self._isolated = runner, isolated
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
            while self._queue or self._engine.pending:
                while self._queue and self._engine.has_room and not self._awaits_proof:
                    self._engine.submit(self._next_task())
                if (reply := self._engine.collect()) is not None:
                    self._take(reply)
                    if after_batch():
                        self._drain()
                        if self._works:
                            self._store_held()
                        return False
        except Exception as error:
            self._drain(error)
            raise
        if self._held:
            # The runs of a base pair fail together, and a screen has so few that all can.
            # Aimed runs may all lie where the model crashes.
            apart = not isinstance(self._round, Screen | Spread | Aimed)
            telling = apart and self._round.n_runs >= _TELLING_ROUND
            if not self._works and (self._first == 0 or telling):
                raise self._broken_model()
            self._store_held()
        return True

    @property
    def _awaits_proof(self) -> bool:
        waiting = self._on_trial and not self._works and bool(self._engine.pending)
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
        n_outputs = self._state.store.n_outputs
        return Task(
            self._round,
            self._first,
            start,
            stop,
            n_outputs,
            self._isolated,
            self._state.output_names,
        )

    def _take(self, reply: Reply) -> None:
        if self._runner is not None and reply.Y.size:
            reply = self._checked(reply, self._runner)
        self._watch.observe(reply)
        # Runs that fail at once say nothing of the time that good ones take.
        n_good = int(np.isfinite(reply.Y).any(axis=1).sum())
        self._pacer.observe(n_good, reply.seconds)
        if self._runner is None and self._pacer.quick != self._state.notes.quick:
            self._state.note(quick=self._pacer.quick)
        self._works = self._works or n_good > 0
        self._held.append(reply)
        interrupted = self._works and reply.error is not None
        if n_good or interrupted or self._state.settings.on_failure == "raise":
            self._store_held()
        if reply.error is not None:
            if self._state.settings.on_failure == "raise":
                self._state.explain(reply.causes)
            raise reply.error
        if self._first == 0 or isinstance(self._round, Probe | Redraw):  # They fail one by one.
            if sum(len(held.Y) for held in self._held) >= _PATIENCE:
                raise self._broken_model()
        elif self._works:
            self._store_held()

    def _checked(self, reply: Reply, runner: Runner) -> Reply:
        """A command's first runs went out before the number of outputs was known."""
        state, (n_runs, n_outputs) = self._state, reply.Y.shape
        if state.store.n_outputs in (0, n_outputs) or not state.store.n_told:
            if state.output_names is None and len(runner.reader.names) == n_outputs:
                state.note(outputs=list(runner.reader.names))
            return reply
        start, cause = reply.start, as_cause(other_count(n_outputs, state.store.n_outputs))
        causes = dict.fromkeys(range(start, start + n_runs), cause) | reply.causes
        if state.settings.on_failure == "drop":
            return replace(reply, Y=np.empty((n_runs, 0)), causes=causes)
        error = failure_error(start, start + n_runs, cause)
        return replace(reply, Y=np.empty((0, 0)), error=error, causes=causes)

    def _store_held(self) -> None:
        state = self._state
        while self._held:
            reply = self._held.pop()  # The latest first: it shows the number of outputs.
            runs, Y = np.arange(reply.start, reply.start + len(reply.Y)), reply.Y
            if not np.isfinite(Y).any():
                if state.settings.on_failure == "raise" and len(runs) and reply.error is None:
                    raise failure_refusal(runs)
                Y = np.full((len(runs), state.store.n_outputs), np.nan)
            else:  # Several batches may have gone out before the first one named the outputs.
                Y = in_order(Outputs(Y, reply.headings), state.output_names, "The model").values
            refused = state.record(runs, Y, reply.causes) if Y.size else runs[:0]
            note_names(state, reply.headings)
            if len(refused) and reply.error is None:
                raise failure_refusal(refused)

    def _drain(self, error: Exception | None = None) -> None:
        """Keep the batches that workers have begun, unless they hang. Their errors will recur."""
        self._engine.withdraw()
        began = last = time.monotonic()
        while self._engine.pending and time.monotonic() < last + self._watch.patience:
            with suppress(Exception):
                if (reply := self._engine.collect()) is not None:
                    last = time.monotonic()
                    self._take(reply)
            if error and self._engine.pending and time.monotonic() > began + _SILENT_SECONDS:
                message = f"The study stops once the runs in progress end. {summary(error)}"
                warnings.warn(message, RPFWarning, stacklevel=1)
                error = None

    def _broken_model(self) -> ValueError:
        count = sum(len(reply.Y) for reply in self._held)
        causes = {run: cause for reply in self._held for run, cause in reply.causes.items()}
        cause = "Each gave None, NaN or infinity."
        if causes:
            run = min(causes)
            is_exception = re.match(r"\w+:", causes[run])
            lead = "The first exception was" if is_exception else f"The first was run {run}."
            cause = f"{lead} {causes[run]}"
        return ValueError(
            f"The model failed in all of its last {count} runs, so the study stops. These runs "
            f"were not stored: mend the model and repeat the call. {cause}"
        )
