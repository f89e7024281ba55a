"""Start processes, end them with all that they started, and leave none behind."""

import itertools
import json
import os
import secrets
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from numbers import Real
from pathlib import Path
from typing import Any

import psutil

from . import warden
from .errors import Abandoned, SetupError


def check_timeout(timeout: object) -> float | None:
    """Seconds above 0, of which infinity is a valid number, or ``None``."""
    if timeout is None:
        return None
    if isinstance(timeout, Real) and not isinstance(timeout, bool) and float(timeout) > 0:
        return float(timeout)
    raise ValueError(f"timeout must be a number of seconds above 0, not {timeout!r}.")


class Supervisor:
    """Owns processes until `close`. If this process is killed, a warden process ends them.

    Any thread may use it. A pickled copy is a new supervisor, for the process that unpickles it.
    """

    def __init__(self, variables: Mapping[str, str] | None = None) -> None:
        self._variables = dict(variables or {})
        self._mark = f"SALIB_RPF_{secrets.token_hex(8).upper()}"
        self._numbers = itertools.count(1)
        self._held: set[int | str] = set()
        self._warden: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._closed = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Supervisor, (self._variables,)

    def variables(self, number: int = 0) -> dict[str, str]:
        """A process with these in its environment is owned, whoever starts it."""
        with self._lock:
            self._start_warden()
        return {**self._variables, self._mark: str(number)}

    def start(self, words: Sequence[str], **options: Any) -> "Child":
        """Start a program, with the options of ``subprocess.Popen``."""
        number = next(self._numbers)
        environment = {**os.environ, **self.variables(number)}
        if "cwd" in options:  # make and others take the present folder from this.
            environment["PWD"] = os.path.abspath(options["cwd"])
        # In its own session, it gets neither the terminal's Ctrl-C nor a way to signal our group.
        process = subprocess.Popen(words, env=environment, start_new_session=True, **options)
        self._hold(process.pid, True)
        child = Child(self, process, number)
        if self._closed:
            child.end()
            self.require_open()
        return child

    @contextmanager
    def scratch(self, folder: Path) -> Iterator[None]:
        """Have the folder removed if this process is killed within the block."""
        self._hold(str(folder), True)
        try:
            yield
        finally:
            self._hold(str(folder), False)

    def require_open(self) -> None:
        if self._closed:
            raise Abandoned("The study has stopped.")

    def close(self) -> None:
        """End every process that is left."""
        with self._lock:
            self._closed = True
            process, self._warden = self._warden, None
            sessions = [item for item in self._held if isinstance(item, int)]
        if process is not None:
            # If this is interrupted, closing the warden's input has it finish the job.
            with process:
                warden.end_processes(self._mark, None, sessions)
                process.kill()

    def _start_warden(self) -> None:
        self.require_open()
        if getattr(sys, "frozen", False):  # sys.executable would start the application again.
            raise SetupError(
                "This is a frozen application, which has no Python to start. A timeout, a Command "
                "and n_jobs need one. Leave those out, or run the study from a Python interpreter."
            )
        if self._warden is None:
            arguments = self._mark, str(os.getpid()), str(Path(psutil.__file__).parents[1])
            self._warden = subprocess.Popen(
                [sys.executable, "-I", "-S", warden.__file__, *arguments],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )

    def _hold(self, item: int | str, holds: bool) -> None:
        with self._lock:
            self._held.add(item) if holds else self._held.discard(item)
            if not self._closed:
                self._start_warden()
                assert self._warden is not None
                assert self._warden.stdin is not None
                with suppress(OSError):  # Someone has killed the warden.
                    self._warden.stdin.write(f"{json.dumps([holds, item])}\n".encode())


class Child:
    """A process that a `Supervisor` started."""

    def __init__(self, owner: Supervisor, process: "subprocess.Popen[bytes]", number: int) -> None:
        self.process = process
        self.timed_out = False
        self._owner, self._number = owner, number

    @contextmanager
    def limited(self, seconds: float | None) -> Iterator[None]:
        """End the child if the block takes longer than this, or raises."""

        def expire() -> None:
            self.timed_out = True
            self._end_family()

        timer = None
        if seconds is not None and seconds < threading.TIMEOUT_MAX:
            timer = threading.Timer(seconds, expire)
            timer.daemon = True
            timer.start()
        try:
            yield
        except BaseException:
            self.end()
            raise
        finally:
            if timer is not None:
                timer.cancel()
                timer.join()

    def wait(self) -> int:
        """The exit status. What the child has left running in the background is ended."""
        status = self.process.wait()
        if status or _has_members(self.process.pid):
            self._end_family()
        self._owner._hold(self.process.pid, False)
        return status

    def end(self) -> int:
        """End the child and all that it started. Return its exit status."""
        self._end_family()
        self._owner._hold(self.process.pid, False)
        return self.process.wait()

    def _end_family(self) -> None:
        warden.end_processes(self._owner._mark, str(self._number), [self.process.pid])
        self.process.kill()


def _has_members(group: int) -> bool:
    """A quick look, where a search of all processes would cost more than a short run."""
    if sys.platform == "win32":
        return False
    try:
        os.killpg(group, 0)
    except OSError:
        return False
    return True
