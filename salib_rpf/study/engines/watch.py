"""Notice runs that take far longer than the others."""

import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from ...backend import RPFWarning
from ..failures import name_range
from .engine import Engine
from .evaluation import Reply

# A batch is slow after this many times the longest so far, and never before the least time.
_SLOW = 5.0
_LEAST_SECONDS = 15.0
# With no run to compare it with, and on a cluster whose jobs may still be in the queue.
_FIRST_SECONDS = 600.0
_LOOK_SECONDS = 0.5


class Watch:
    """``current`` gives the run that a task in this process has reached, by the task's start."""

    def __init__(self, engine: Engine, current: Mapping[int, int]) -> None:
        self._engine, self._current = engine, current
        self._longest = 0.0
        self._has_good_run = False

    def observe(self, reply: Reply) -> None:
        if np.isfinite(reply.Y).any():
            self._has_good_run = True
        elif self._has_good_run:  # A time-out says nothing of the time that a run needs.
            return
        self._longest = max(self._longest, reply.seconds)

    @property
    def patience(self) -> float:
        """The seconds within which a sound batch returns."""
        return max(_SLOW * self._longest, _LEAST_SECONDS)

    @contextmanager
    def naming_slow_runs(self) -> Iterator[None]:
        """Warn from a thread, since the driver's own may be the one that hangs."""
        done = threading.Event()
        threading.Thread(target=self._look, args=(done,), daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def _look(self, done: threading.Event) -> None:
        began: dict[tuple[int, int], float] = {}
        named = set()
        while not done.wait(_LOOK_SECONDS):
            now, engine = time.monotonic(), self._engine
            running = (
                (task.start, task.stop) if run is None else (run, run + 1)
                for task in engine.pending[: engine.n_workers]
                for run in [self._current.get(task.start)]
            )
            began = {runs: began.get(runs, now) for runs in running}
            limit = self.patience if self._has_good_run else max(self.patience, _FIRST_SECONDS)
            for runs, since in began.items():
                if now - since > limit and runs not in named:
                    named.add(runs)
                    self._warn(name_range(*runs), now - since)

    def _warn(self, runs: str, seconds: float) -> None:
        others = f", and no other took over {self._longest:.2g} s" * self._has_good_run
        warnings.warn(
            f"The study has waited {seconds:.0f} s for {runs}{others}. If the model can hang, stop "
            "the study and go on from its checkpoint with a timeout (--timeout).",
            RPFWarning,
            stacklevel=1,
        )
