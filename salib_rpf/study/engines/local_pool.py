"""The workers of ``n_jobs``."""

import os
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from typing import Any

from .evaluation import Evaluator, Task
from .pools import Parcel, Pool
from .worker import ignore_interrupts

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)


def count_cpus() -> int:
    import joblib

    return int(joblib.cpu_count())


def thread_shares(n_workers: int) -> dict[str, str]:
    """The environment in which workers share out the CPUs, unless the user's says otherwise."""
    threads = str(max(1, count_cpus() // n_workers))
    return {name: os.environ.get(name, threads) for name in _THREAD_VARIABLES}


class LocalPool(Pool):
    """joblib's process pool, or threads where each run is in a process of its own anyway.

    The pool is used directly: ``Parallel`` would send the model with every task, and abandon the
    running batches when one fails. If it breaks, threads with sandboxes take its place.
    """

    def __init__(self, evaluator: Evaluator, n_workers: int, *, threads: bool) -> None:
        self._joblib: Any = None
        self._threads = ThreadPoolExecutor(n_workers)
        if threads:
            super().__init__(self._threads, n_workers, evaluator, None)
            self.depth = 1  # A worker's run is then stored before its next one begins.
            return
        from joblib.externals.loky import ProcessPoolExecutor

        parcel = Parcel.of(evaluator)
        self._joblib = ProcessPoolExecutor(
            n_workers, initializer=ignore_interrupts, env=evaluator.supervisor.variables()
        )
        super().__init__(self._joblib, n_workers, evaluator, parcel)

    def withdraw(self) -> None:
        # Older joblib fails on a cancelled task, when the pool breaks or is shut down.
        if self._executor is self._threads:
            super().withdraw()

    def close(self, *, has_processes: bool) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        try:
            if self._joblib is not None:
                self._joblib.shutdown(kill_workers=bool(self._pending))
        finally:
            self._evaluator.close()
        self._threads.shutdown()

    def _recover(self, task: Task, error: BaseException) -> None:
        if not isinstance(error, BrokenExecutor) or task.isolated:
            raise error
        self._executor, self._parcel, self._isolating = self._threads, None, True
        self._send(task, with_parcel=False)
