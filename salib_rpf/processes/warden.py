"""End the processes that carry a mark. As a program, do so once the marks' owner has died.

The mark is an environment variable, which a process hands on to all that it starts, even if they
leave its session or outlive it. Sessions and descent find those that clear their environment.

The owner runs this file by its path, without site packages, so it imports no other file of ours.
"""

import json
import os
import shutil
import signal
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from typing import Any

# Launchers such as mpirun and srun get this long to end their remote parts, before a kill.
_GRACE_SECONDS = 1.0
# A process that is stuck in the kernel, on a dead mount for one, dies only when it wakes.
_PATIENCE_SECONDS = 10.0
_POLL_SECONDS = 0.01
_OWNER_POLL_SECONDS = 0.25
# A process shows its mark only once it has loaded its program.
_EXEC_SECONDS = 0.1


def end_processes(mark: str, value: str | None, sessions: Collection[int]) -> None:
    """End those with this ``value`` of the mark, or with any if it is ``None``, and wait."""
    import psutil

    began, victims = time.monotonic(), _find(mark, value, sessions)
    while victims and time.monotonic() < began + _PATIENCE_SECONDS:
        gently = time.monotonic() < began + _GRACE_SECONDS
        for process in victims:
            with suppress(psutil.Error):
                process.terminate() if gently else process.kill()
        until = began + _GRACE_SECONDS if gently else time.monotonic() + _GRACE_SECONDS
        while (victims := list(filter(_lives, victims))) and time.monotonic() < until:
            time.sleep(_POLL_SECONDS)
        # They may have started others meanwhile.
        victims = list(dict.fromkeys([*victims, *_find(mark, value, sessions)]))


def _find(mark: str, value: str | None, sessions: Collection[int]) -> list[Any]:
    """Parents come first, so that a script does not go on when its child is ended."""
    import psutil

    marked, children = {}, defaultdict(list)
    for pid in psutil.pids():
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            children[parent := process.ppid()].append(process)
            if _is_marked(process, mark, value, sessions):
                marked[process] = parent
    pids = {process.pid for process in marked}
    family = [process for process, parent in marked.items() if parent not in pids]
    for process in family:
        with suppress(psutil.Error):
            # On Windows an orphan keeps its parent's number, which a newer process may have got.
            born = process.create_time()
            family += [c for c in children.pop(process.pid, ()) if c.create_time() >= born]
    return [p for p in dict.fromkeys([*family, *marked]) if p.pid != os.getpid() and _lives(p)]


def _is_marked(process: Any, mark: str, value: str | None, sessions: Collection[int]) -> bool:
    if os.name == "posix" and os.getsid(process.pid) in sessions:
        return True
    found = process.environ().get(mark)
    return found is not None and value in (None, found)


def _lives(process: Any) -> bool:
    import psutil

    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _outlive_owner(mark: str, owner: int) -> None:
    """Each line of the input adds or removes a session's number or a scratch folder's path."""
    held: set[int | str] = set()

    def listen() -> None:
        with suppress(ValueError):  # The owner died within a line.
            for line in sys.stdin.buffer:
                holds, item = json.loads(line)
                held.add(item) if holds else held.discard(item)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    # A fork of the owner may keep the pipe open, so the owner itself is watched too.
    watched = os.name == "posix" and (os.getppid() == owner or not _exists(owner))
    while listener.is_alive() and not (watched and os.getppid() != owner):
        listener.join(_OWNER_POLL_SECONDS)
    for pause in (_EXEC_SECONDS, 0):
        end_processes(mark, None, [item for item in held.copy() if isinstance(item, int)])
        time.sleep(pause)
    for item in held.copy():
        if isinstance(item, str):
            shutil.rmtree(item, ignore_errors=True)


def _exists(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError:
        return False
    return True


if __name__ == "__main__":
    for kind in (signal.SIGINT, signal.SIGTERM):  # What ends the owner must not end its warden.
        signal.signal(kind, signal.SIG_IGN)
    sys.path.append(sys.argv[3])  # psutil's folder
    _outlive_owner(sys.argv[1], int(sys.argv[2]))
    os._exit(0)  # The listener may still hold the input's lock.
