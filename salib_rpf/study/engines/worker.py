"""What runs in a worker process."""

import pickle
import signal
import threading
import zlib
from dataclasses import replace
from typing import TypeAlias

from ...processes.errors import Abandoned, PackedError
from .evaluation import Evaluator, Reply, Task

Answer: TypeAlias = tuple[Reply, PackedError | None] | None

# A user's workers outlive a study, so they keep only the latest few models.
_KEPT = 4

_evaluators: dict[str, Evaluator] = {}
_loading = threading.Lock()


def work(task: Task, key: str, parcel: bytes | None) -> Answer:
    """Do a task with the evaluator known as ``key``, unpacking ``parcel`` if it is new here.

    Returns the reply and its error, or ``None`` to ask for the parcel. That one rule serves every
    executor, and workers that join late or replace dead ones.
    """
    with _loading:
        if key not in _evaluators:
            if parcel is None:
                return None
            _evaluators[key] = pickle.loads(zlib.decompress(parcel))
            for old in list(_evaluators)[:-_KEPT]:
                if not _evaluators[old].current:
                    forget(old)
        evaluator = _evaluators[key]
    reply = evaluator(task)
    if isinstance(reply.error, Abandoned):
        return None
    return replace(reply, error=None), None if reply.error is None else PackedError.of(reply.error)


def forget(key: str) -> None:
    """Drop a study's evaluator, and end the processes that it has started here."""
    if (evaluator := _evaluators.pop(key, None)) is not None:
        evaluator.close()


def ignore_interrupts() -> None:
    """Ctrl-C is the driver's to handle. Unlike SIG_IGN, a handler does not pass to subprocesses."""
    signal.signal(signal.SIGINT, lambda *_: None)
