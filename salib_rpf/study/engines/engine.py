"""Where tasks run: in this process, in joblib's workers, or on the user's executor."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from numbers import Integral
from typing import Any, Protocol

from .evaluation import Evaluator, Reply, Task
from .local_pool import LocalPool, count_cpus
from .pools import Parcel, Pool


class Engine(Protocol):
    """Takes tasks, and gives their replies in any order."""

    @property
    def n_workers(self) -> int: ...

    @property
    def pending(self) -> list[Task]:
        """The tasks without a reply, the oldest first. Any thread may ask."""

    @property
    def has_room(self) -> bool: ...

    def submit(self, task: Task) -> None: ...

    def collect(self) -> Reply | None:
        """The next reply, or ``None`` if there is none yet."""

    def withdraw(self) -> None:
        """Take back the tasks that have not started."""


class Serial:
    """Runs one task at a time in this thread."""

    n_workers = 1

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self.pending: list[Task] = []

    @property
    def has_room(self) -> bool:
        return not self.pending

    def submit(self, task: Task) -> None:
        self.pending = [task]

    def collect(self) -> Reply | None:
        try:
            return self._evaluator(self.pending[0])
        finally:
            self.pending = []

    def withdraw(self) -> None:
        self.pending = []


def check_engine(n_jobs: int | None, executor: Any) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all CPUs, not {n_jobs!r}.")
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise ValueError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}."
        )


def count_jobs(n_jobs: int | None) -> int:
    if n_jobs is None or n_jobs > 0:
        return int(n_jobs or 1)
    return max(1, count_cpus() + 1 + int(n_jobs))


@contextmanager
def open_engine(
    evaluator: Evaluator, n_jobs: int, executor: Any, *, has_processes: bool
) -> Iterator[Engine]:
    """The engine for these options. ``has_processes`` says that no run is in a worker itself."""
    with closing(evaluator):
        if executor is None and n_jobs == 1:
            yield Serial(evaluator)
            return
        if executor is None:
            pool: Pool = LocalPool(evaluator, n_jobs, threads=has_processes)
        else:
            pool = _borrowed_pool(evaluator, n_jobs, executor)
        try:
            yield pool
        finally:
            pool.close(has_processes=has_processes)


def _borrowed_pool(evaluator: Evaluator, n_jobs: int, executor: Any) -> Pool:
    if hasattr(executor, "get_executor") and hasattr(executor, "nthreads"):
        from .dask_pool import DaskPool

        return DaskPool(executor, n_jobs, evaluator)
    parcel = None
    if not isinstance(executor, ThreadPoolExecutor):
        try:
            parcel = Parcel.of(evaluator)
        except ValueError:  # An executor that shares memory may still cope.
            if hasattr(executor, "_mp_context"):
                raise
    if n_jobs == 1:
        n_jobs = int(getattr(executor, "_max_workers", None) or count_cpus())
    return Pool(executor, n_jobs, evaluator, parcel)
