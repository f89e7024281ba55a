"""A Dask client as the engine. Only a study that is given one imports this."""

import math
import threading
import time
import warnings
from collections import Counter
from contextlib import suppress
from typing import Any

import dask.config
import dask.utils
import distributed

from ...backend import RPFWarning
from ..failures import name_range
from .evaluation import Evaluator, Reply, Task
from .pools import POLL_SECONDS, EngineError, Parcel, Pool, engine_error
from .worker import Answer, forget, work

# An adaptive cluster grows to the work in its queue over its target duration. A queue of this
# many targets for each worker lets it double.
_GROWTH = 2.0
_DEEPEST = 64
# A model in a sandbox does not kill its worker by crashing, so then the cause lies elsewhere.
_MOST_LOSSES = 3


def _watched_work(task: Task, key: str, parcel: bytes | None) -> Answer:
    """As `work`. Dask cannot stop a task whose client has gone, so this ends its processes."""
    worker, done = distributed.get_worker(), threading.Event()
    own = worker.state.tasks.get(worker.get_current_task())

    def watch() -> None:
        while not done.wait(POLL_SECONDS):
            if getattr(own, "state", None) == "cancelled":
                forget(key)

    threading.Thread(target=watch, daemon=True).start()
    try:
        return work(task, key, parcel)
    finally:
        done.set()


def _warn_of_grouped_jobs(cluster: Any) -> None:
    """Dask adapts by workers, and cancels a whole job if it has one worker too many."""
    adaptive = getattr(cluster, "_adaptive", None)
    size = len((getattr(cluster, "new_spec", None) or {}).get("group", ()))
    if adaptive is not None and size > 1 and adaptive.minimum < adaptive.maximum:
        warnings.warn(
            f"This cluster adapts, and has {size} worker processes in each job. Dask then cancels "
            "jobs while they wait in the queue, and the study may never start. Give the cluster "
            "processes=1, or a fixed size with scale(jobs=...).",
            RPFWarning,
            stacklevel=2,
        )


class DaskPool(Pool):
    """``n_jobs``, if above 1, stands for the count of the cluster's threads."""

    _work = staticmethod(_watched_work)

    def __init__(self, client: Any, n_jobs: int, evaluator: Evaluator) -> None:
        self._client, self._n_jobs = client, n_jobs
        _warn_of_grouped_jobs(getattr(client, "cluster", None))
        self._losses: Counter[int] = Counter()
        self._seconds = 0.0
        target = dask.config.get("distributed.adaptive.target-duration")
        self._queued_seconds = _GROWTH * dask.utils.parse_timedelta(target)
        parcel = Parcel.of(evaluator)
        super().__init__(client.get_executor(pure=False), self._count(), evaluator, parcel)

    def collect(self) -> Reply | None:
        if (reply := super().collect()) is not None:
            # Dask's own estimate of a task is this mean too.
            self._seconds = (reply.seconds + (self._seconds or reply.seconds)) / 2
            wanted = self._queued_seconds / max(self._seconds, 1e-9)
            # Batches too quick ever to fill that queue need no more workers.
            self.depth = max(math.ceil(wanted), Pool.depth) if wanted < 4 * _DEEPEST else Pool.depth
            self.depth = min(self.depth, _DEEPEST)
            if time.monotonic() > self._looked + POLL_SECONDS:
                with suppress(EngineError):  # This reply is to be stored first.
                    self.n_workers = self._count()
        return reply

    def withdraw(self) -> None:
        """Dask's futures do not tell whether they have started, so all stay."""

    def close(self, *, has_processes: bool) -> None:
        assert self._parcel is not None
        with suppress(Exception):  # The client may be closed.
            self._require_client()
            if self._pending:
                self._executor.shutdown(wait=False)  # Cancels our tasks; the client goes on.
            if has_processes or self._isolating:
                self._client.run(forget, self._parcel.key, on_error="ignore")

    def _count(self) -> int:
        self._require_client()
        self._looked = time.monotonic()
        if self._n_jobs > 1:
            return self._n_jobs
        try:
            return max(1, int(sum(self._client.nthreads().values())))
        except Exception as error:
            raise self._gone() from error

    def _require_client(self) -> None:
        if self._client.status in ("closing", "closed"):
            raise self._gone()

    def _gone(self) -> EngineError:
        return engine_error("The Dask client was closed, or has lost its scheduler.")

    def _look_around(self) -> None:
        try:
            super()._look_around()
        except EngineError:
            raise self._gone() from None
        try:
            self.n_workers = self._count()
        except EngineError:
            self._pending = {f: task for f, task in self._pending.items() if f.done()}
            raise

    def _recover(self, task: Task, error: BaseException) -> None:
        if not isinstance(error, distributed.KilledWorker):
            if self._client.status != "running":
                raise self._gone() from error
            raise error
        # Dask blames every task that a dead worker had, so losses count once all are isolated.
        self._losses[task.start] += all(each.isolated for each in (task, *self.pending))
        if self._losses[task.start] >= _MOST_LOSSES:
            raise engine_error(
                f"Dask's workers keep dying in {name_range(task.start, task.stop)}, although the "
                "model has a process of its own. See their logs, for a lack of memory or time."
            ) from error
        self._isolating = True
        self._send(task, with_parcel=True)
