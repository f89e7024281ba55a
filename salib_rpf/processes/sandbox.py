"""Call a Python function in a process of its own, where it may hang or crash.

joblib's pool cannot do this: it cannot end one call, a crash takes all its workers down, and it
does not start inside a Dask worker, which is a daemon.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import cloudpickle

from .errors import Crash, PackedError, RunFailure, SetupError, ending, summary
from .server import receive, send
from .supervisor import Supervisor

# The user's folders come last at first, so that a random.py there cannot break the start.
_BOOTSTRAP = (
    "import sys; sys.path[:] = [*filter(None, sys.path), *sys.argv[2:]]; "
    f"from {__package__}.server import serve; serve(int(sys.argv[1]))"
)
# An idle sandbox gets this long for the model's exit handlers.
_EXIT_SECONDS = 5.0


class Sandboxes:
    """One sandbox for each thread that calls at a time. Each is used again until it dies."""

    def __init__(self, function: Callable[[Any], Any], supervisor: Supervisor) -> None:
        self._function, self._supervisor = function, supervisor
        self._pickled: bytes | None = None
        self._idle: list[_Sandbox] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Sandboxes, (self._function, self._supervisor)

    def call(self, argument: Any, timeout: float | None) -> Any:
        """The function's value or exception; a `RunFailure` if it crashes or takes too long.

        Starting a sandbox, with the function's imports, does not count against the time.
        """
        try:
            sandbox = self._idle.pop()
        except IndexError:
            sandbox = self._start()
        if not sandbox.lives:  # It died between calls, which is not this argument's doing.
            sandbox.discard()
            sandbox = self._start()
        answer = sandbox.ask(pickle.dumps(argument, pickle.HIGHEST_PROTOCOL), timeout)
        self._idle.append(sandbox)
        if isinstance(answer, PackedError):
            raise answer.unpack()
        return answer

    def close(self) -> None:
        """Let the idle sandboxes exit. The supervisor ends the others."""
        idle, self._idle = self._idle, []
        for sandbox in idle:
            sandbox.dismiss()
        for sandbox in idle:
            sandbox.discard(_EXIT_SECONDS)

    def _start(self) -> "_Sandbox":
        try:
            self._pickled = self._pickled or cloudpickle.dumps(self._function)
        except Exception as error:
            raise SetupError(
                f"The model cannot be pickled ({summary(error)}), so it cannot run in a process "
                "of its own, as timeout and n_jobs need. Define it in an importable module, or "
                "leave those out."
            ) from error
        try:
            sandbox = _Sandbox(self._supervisor)
            answer = sandbox.ask(pickle.dumps((sys.path, sys.argv, self._pickled)), None)
        except (OSError, Crash) as error:
            raise SetupError(f"Cannot start a process for the model. {error}") from error
        if isinstance(answer, PackedError):
            sandbox.discard()
            raise SetupError(
                f"The model cannot be loaded in a process of its own. {answer.summary}"
            ) from answer.unpack()
        return sandbox


class _Sandbox:
    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        printed = []  # Where no descriptor can be handed on, the model prints to standard error.
        if os.name == "posix":
            with suppress(OSError):
                printed.append(os.dup(1))
        try:
            self._child = supervisor.start(
                [sys.executable, "-c", _BOOTSTRAP, *map(str, [*(printed or [2]), *sys.path])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pass_fds=printed,
            )
        finally:
            for descriptor in printed:
                os.close(descriptor)
        process = self._child.process
        assert process.stdin is not None
        assert process.stdout is not None
        self._requests, self._replies = process.stdin, process.stdout

    @property
    def lives(self) -> bool:
        return self._child.process.poll() is None

    def ask(self, request: bytes, timeout: float | None) -> Any:
        reply = b""
        with self._child.limited(timeout), suppress(OSError):
            send(self._requests, request)
            reply = receive(self._replies)
        if reply and not self._child.timed_out:
            return pickle.loads(reply)
        status = self.discard(_EXIT_SECONDS)
        self._supervisor.require_open()
        if self._child.timed_out:
            raise RunFailure(f"The model timed out after {timeout:g} s.")
        raise Crash(f"The model crashed: its process {ending(status)}.")

    def dismiss(self) -> None:
        with suppress(OSError):
            send(self._requests, b"")

    def discard(self, patience: float = 0.0) -> int:
        """End the process, unless it exits within ``patience`` seconds. Return its status."""
        with self._child.limited(None), suppress(subprocess.TimeoutExpired):
            self._child.process.wait(patience)
        status = self._child.end()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()
        return status
