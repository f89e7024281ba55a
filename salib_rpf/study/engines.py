"""Where tasks run: in this process, in joblib's workers, or on the user's executor."""

import os
import uuid
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Protocol

import cloudpickle

from .evaluation import Evaluator, Reply, Task
from .worker import WorkerTraceback, follow_driver, work

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)

# How often a waiting driver looks for new workers. Windows also needs it to notice Ctrl-C.
_POLL_SECONDS = 1.0


class Engine(Protocol):
    """Takes tasks, and gives their replies in any order."""

    @property
    def n_workers(self) -> int: ...

    @property
    def n_pending(self) -> int: ...

    @property
    def has_room(self) -> bool: ...

    def submit(self, task: Task) -> None: ...

    def collect(self) -> Reply | None:
        """The next reply, or ``None`` if there is none yet."""


class Serial:
    """Runs one task at a time in this thread."""

    n_workers = 1

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._tasks: list[Task] = []

    @property
    def n_pending(self) -> int:
        return len(self._tasks)

    @property
    def has_room(self) -> bool:
        return not self._tasks

    def submit(self, task: Task) -> None:
        self._tasks.append(task)

    def collect(self) -> Reply | None:
        return self._evaluator(self._tasks.pop())


@dataclass(frozen=True)
class _Parcel:
    """A pickled evaluator, and the name under which workers keep it."""

    key: str
    data: bytes


class Pool:
    """Runs tasks on an executor. Without a ``parcel``, each task carries the evaluator itself."""

    def __init__(
        self,
        executor: Executor,
        count_workers: Callable[[], int],
        evaluator: Evaluator,
        parcel: _Parcel | None,
    ) -> None:
        self._executor = executor
        self._count_workers = count_workers
        self._evaluator = evaluator
        self._parcel = parcel
        self._pending: dict[Future[Any], Task] = {}
        self._n_parcels = 0
        self.n_workers = count_workers()

    @property
    def n_pending(self) -> int:
        return len(self._pending)

    @property
    def has_room(self) -> bool:
        # One task running and one waiting for each worker, so that none waits for the driver.
        return len(self._pending) < 2 * self.n_workers

    def submit(self, task: Task) -> None:
        self._send(task, with_parcel=self._n_parcels < self.n_workers)

    def collect(self) -> Reply | None:
        done, _ = wait(self._pending, _POLL_SECONDS, FIRST_COMPLETED)
        if not done:
            self._forget([future for future in self._pending if future.cancelled()])
            self.n_workers = self._count_workers()
            return None
        # When a pool breaks, the replies that did arrive are handed over before its error.
        future = min(done, key=lambda f: f.cancelled() or f.exception() is not None)
        task = self._pending.pop(future)
        answer = future.result()
        if isinstance(answer, Reply):
            return answer
        if answer is None:
            self.n_workers = self._count_workers()
            self._send(task, with_parcel=True)
            return None
        reply: Reply = answer[0]
        if reply.error is not None:
            reply.error.__cause__ = WorkerTraceback(f"\n{answer[1]}")
        return reply

    def cancel(self) -> None:
        for future in self._pending:
            future.cancel()

    def _forget(self, cancelled: list[Future[Any]]) -> None:
        """``wait`` never reports tasks that an executor cancelled by shutting down."""
        for future in cancelled:
            del self._pending[future]
        if cancelled:
            raise RuntimeError("The executor cancelled the study's tasks. Was it shut down?")

    def _send(self, task: Task, *, with_parcel: bool) -> None:
        future: Future[Any]
        if self._parcel is None:
            future = self._executor.submit(self._evaluator, task)
        else:
            data = self._parcel.data if with_parcel else None
            future = self._executor.submit(work, task, self._parcel.key, data)
            self._n_parcels += with_parcel
        self._pending[future] = task


def check_engine(n_jobs: int | None, executor: Any) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all CPUs, not {n_jobs!r}.")
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise ValueError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}."
        )


@contextmanager
def open_engine(evaluator: Evaluator, n_jobs: int | None, executor: Any) -> Iterator[Engine]:
    """The engine for these options. A user's executor is left running, with no tasks of ours."""
    n_workers = _count_jobs(n_jobs)
    if executor is not None:
        with _borrowed_pool(evaluator, n_workers, executor) as pool:
            yield pool
    elif n_workers == 1:
        yield Serial(evaluator)
    else:
        with _joblib_pool(evaluator, n_workers) as pool:
            yield pool


def _count_jobs(n_jobs: int | None) -> int:
    if n_jobs is None or n_jobs > 0:
        return int(n_jobs or 1)
    return max(1, _count_cpus() + 1 + int(n_jobs))


def _count_cpus() -> int:
    import joblib

    return int(joblib.cpu_count())


def _pack(evaluator: Evaluator) -> _Parcel:
    # Even the fastest compression shrinks the bounds of a million like inputs to almost nothing.
    return _Parcel(uuid.uuid4().hex, zlib.compress(cloudpickle.dumps(evaluator), 1))


@contextmanager
def _borrowed_pool(evaluator: Evaluator, n_jobs: int, executor: Any) -> Iterator[Pool]:
    is_dask = hasattr(executor, "get_executor") and hasattr(executor, "nthreads")

    def count_workers() -> int:
        if n_jobs > 1:
            return n_jobs
        if is_dask:
            return max(1, int(sum(executor.nthreads().values())))
        return int(getattr(executor, "_max_workers", None) or _count_cpus())

    parcel = None
    if not isinstance(executor, ThreadPoolExecutor):
        try:
            parcel = _pack(evaluator)
        except Exception as error:  # An executor that shares memory may still cope.
            if is_dask or hasattr(executor, "_mp_context"):
                raise _unpicklable() from error
    submitter = executor.get_executor(pure=False) if is_dask else executor
    pool = Pool(submitter, count_workers, evaluator, parcel)
    try:
        yield pool
    finally:
        if is_dask and pool.n_pending:
            submitter.shutdown(wait=False)  # Cancels our tasks; the client goes on.
        else:
            pool.cancel()


@contextmanager
def _joblib_pool(evaluator: Evaluator, n_workers: int) -> Iterator[Pool]:
    """joblib's process pool, used directly: ``Parallel`` would send the model with every task,
    and abandon the running batches when one fails."""
    from joblib.externals.loky import ProcessPoolExecutor

    try:
        parcel = _pack(evaluator)
    except Exception as error:
        raise _unpicklable() from error
    threads = str(max(1, _count_cpus() // n_workers))
    executor = ProcessPoolExecutor(
        n_workers,
        initializer=follow_driver,
        initargs=(os.getpid(),),
        env={name: os.environ.get(name, threads) for name in _THREAD_VARIABLES},
    )
    pool = Pool(executor, lambda: n_workers, evaluator, parcel)
    try:
        yield pool
    finally:
        executor.shutdown(kill_workers=pool.n_pending > 0)


def _unpicklable() -> ValueError:
    return ValueError(
        "The model or a distribution cannot be pickled, so it cannot reach worker processes. "
        "Define the model in an importable module, or pass a ThreadPoolExecutor."
    )
