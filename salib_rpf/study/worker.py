"""What runs in a worker process."""

import os
import pickle
import signal
import threading
import time
import traceback
import zlib
from dataclasses import replace

from .evaluation import Evaluator, Reply, Task

# A user's workers outlive a study, so they keep only the latest few models.
_KEPT = 4
_WATCH_SECONDS = 1.0

_evaluators: dict[str, Evaluator] = {}
_loading = threading.Lock()


class WorkerTraceback(Exception):
    """Shows where in a worker an exception was raised; pickling drops the real traceback."""


def work(task: Task, key: str, parcel: bytes | None) -> tuple[Reply, str] | None:
    """Do a task with the evaluator known as ``key``, unpacking ``parcel`` if it is new here.

    Returns the reply and its error's traceback, or ``None`` to ask for the parcel. That one rule
    serves every executor, and workers that join late or replace dead ones.
    """
    with _loading:
        if key not in _evaluators:
            if parcel is None:
                return None
            _evaluators[key] = pickle.loads(zlib.decompress(parcel))
            for old in list(_evaluators)[:-_KEPT]:
                del _evaluators[old]
        evaluator = _evaluators[key]
    reply = evaluator(task)
    if reply.error is None:
        return reply, ""
    trace = "".join(traceback.format_exception(reply.error))
    return replace(reply, error=_portable(reply.error)), trace


def _portable(error: BaseException) -> BaseException:
    """An exception that cannot be unpickled would break the whole pool."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


def follow_driver(driver: int) -> None:
    """End this worker when the process ``driver`` has been killed, instead of idling for ever."""
    # Ctrl-C is the driver's to handle. Unlike SIG_IGN, a handler does not pass to subprocesses.
    signal.signal(signal.SIGINT, lambda *_: None)

    def watch() -> None:
        while os.getppid() == driver:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    if os.name == "posix" and os.getppid() == driver:
        threading.Thread(target=watch, daemon=True).start()
