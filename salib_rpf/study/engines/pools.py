"""Hand tasks to an executor and take their replies, whatever becomes of its workers."""

import uuid
import zlib
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle

from ..failures import name_range
from .evaluation import Evaluator, Reply, Task
from .worker import Answer, forget, work

# How often a waiting driver looks for new workers. Windows also needs it to notice Ctrl-C.
POLL_SECONDS = 1.0


class EngineError(RuntimeError):
    """The workers are gone, through no fault of one run."""


def engine_error(cause: str) -> EngineError:
    return EngineError(f"{cause} The runs that came back are kept: repeat the call to go on.")


@dataclass(frozen=True)
class Parcel:
    """A pickled evaluator, and the name under which workers keep it."""

    key: str
    data: bytes

    @classmethod
    def of(cls, evaluator: Evaluator) -> "Parcel":
        try:
            data = cloudpickle.dumps(evaluator)
        except Exception as error:
            raise ValueError(
                "The model or a distribution cannot be pickled, so it cannot reach worker "
                "processes. Define the model in an importable module, or pass a ThreadPoolExecutor."
            ) from error
        # Even the fastest compression shrinks the bounds of a million like inputs to very little.
        return cls(uuid.uuid4().hex, zlib.compress(data, 1))


class Pool:
    """Runs tasks on an executor. Without a ``parcel``, each task carries the evaluator itself."""

    # One task running and one waiting for each worker, so that none waits for the driver.
    depth = 2
    _work: Callable[[Task, str, bytes | None], Answer] = staticmethod(work)

    def __init__(
        self, executor: Executor, n_workers: int, evaluator: Evaluator, parcel: Parcel | None
    ) -> None:
        self.n_workers = n_workers
        self._executor, self._evaluator, self._parcel = executor, evaluator, parcel
        self._pending: dict[Future[Any], Task] = {}
        self._n_parcels = 0
        self._isolating = False  # From the first time that a worker dies.

    @property
    def pending(self) -> list[Task]:
        return list(self._pending.values())

    @property
    def has_room(self) -> bool:
        return len(self._pending) < self.depth * self.n_workers

    def submit(self, task: Task) -> None:
        self._send(task, with_parcel=self._n_parcels < self.n_workers)

    def collect(self) -> Reply | None:
        done, _ = wait(self._pending, POLL_SECONDS, FIRST_COMPLETED)
        # When a pool breaks, the replies that did arrive are handed over before its error.
        future = min(done, key=lambda f: f.cancelled() or f.exception() is not None, default=None)
        if future is None or future.cancelled():
            self._look_around()
            return None
        task = self._pending.pop(future)
        if (error := future.exception()) is not None:
            self._recover(task, error)
            return None
        answer = future.result()
        if answer is None:
            self._send(task, with_parcel=True)
            return None
        if isinstance(answer, Reply):
            return answer
        reply: Reply = replace(answer[0], error=answer[1] and answer[1].unpack())
        return reply

    def withdraw(self) -> None:
        """Take back the tasks that have not started."""
        self._pending = {f: task for f, task in self._pending.items() if not f.cancel()}

    def close(self, *, has_processes: bool) -> None:
        """Leave the executor running, with no tasks of ours and, as far as can be, no processes."""
        self.withdraw()
        if self._parcel is not None and has_processes:
            with suppress(RuntimeError):  # No executor promises that each worker gets one.
                key = self._parcel.key
                wait([self._executor.submit(forget, key) for _ in range(2 * self.n_workers)], 1)

    def _look_around(self) -> None:
        """``wait`` never reports tasks that an executor cancelled by shutting down."""
        if cancelled := [future for future in self._pending if future.cancelled()]:
            for future in cancelled:
                del self._pending[future]
            raise engine_error("The executor cancelled the study's tasks. Was it shut down?")

    def _recover(self, task: Task, error: BaseException) -> None:
        """Send a task again that was lost with its worker, or raise."""
        if not isinstance(error, BrokenExecutor):
            raise error
        starts, stops = zip(*((t.start, t.stop) for t in (task, *self.pending)), strict=True)
        raise type(error)(
            f"A worker of the executor died in {name_range(min(starts), max(stops))}, and the "
            "executor cannot be used again. The runs that came back are kept. For a crash to fail "
            "its own run alone, pass a timeout, or n_jobs in place of the executor."
        ) from error

    def _send(self, task: Task, *, with_parcel: bool) -> None:
        future: Future[Any]
        task = replace(task, isolated=True) if self._isolating else task
        try:
            if self._parcel is None:
                future = self._executor.submit(self._evaluator, task)
            else:
                data = self._parcel.data if with_parcel else None
                future = self._executor.submit(self._work, task, self._parcel.key, data)
                self._n_parcels += with_parcel
        except Exception as error:
            future = Future()
            future.set_exception(error)
        self._pending[future] = task
