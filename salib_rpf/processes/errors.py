"""How a run goes wrong, and how an exception travels between processes with its type."""

import pickle
import signal
import traceback
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import cloudpickle

# A shell reports a child that a signal killed as this plus the signal's number.
_SHELL_SIGNAL_BASE = 128


class RunFailure(ValueError):
    """One run failed, and others may succeed. The message is the cause, in whole sentences."""


class Crash(RunFailure):
    """The process that held the model died in a call."""


class SetupError(ValueError):
    """The model cannot be started here. That is no fault of one run, so it stops a study."""


class Abandoned(SetupError):
    """The run was ended because its study had stopped."""


class WorkerTraceback(Exception):
    """Shows where in a worker an exception was raised; pickling drops the real traceback."""


def ending(status: int) -> str:
    """How a process ended, such as ``"was killed by SIGSEGV"``."""
    with suppress(ValueError):
        if status < 0:
            return f"was killed by {signal.Signals(-status).name}"
        name = signal.Signals(status - _SHELL_SIGNAL_BASE).name
        return f"ended with exit status {status}, as a shell does after {name}"
    return f"ended with exit status {status}"


def summary(error: BaseException) -> str:
    """The last line of the exception's traceback."""
    try:
        return f"{type(error).__name__}: {error}"
    except Exception:
        return type(error).__name__


@dataclass(frozen=True)
class PackedError:
    """An exception as plain data. One that could not be unpickled would break a whole pool."""

    data: bytes
    summary: str
    trace: str

    @classmethod
    def of(cls, error: BaseException) -> "PackedError":
        text, trace = summary(error), "".join(traceback.format_exception(error))
        for form in _forms(error):
            with suppress(Exception):
                # cloudpickle knows the classes that it brought from the user's script again.
                data = cloudpickle.dumps(form)
                if summary(pickle.loads(data)) == text:
                    return cls(data, text, trace)
        return cls(b"", text, trace)

    def unpack(self) -> BaseException:
        error: BaseException
        try:
            error = pickle.loads(self.data)
        except Exception:
            error = RuntimeError(self.summary)
        error.__cause__ = WorkerTraceback(f"\n{self.trace}")
        return error


@dataclass(frozen=True)
class _Parts:
    """Unpickles as an exception, without a call of its ``__init__``."""

    kind: type[BaseException]
    args: tuple[Any, ...]
    attributes: dict[str, Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return _assemble, (self.kind, self.args, self.attributes)


def _assemble(
    kind: type[BaseException], args: tuple[Any, ...], attributes: dict[str, Any]
) -> BaseException:
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(attributes)
    return error


def _forms(error: BaseException) -> Iterator[object]:
    """The exception, and then ever plainer forms of it."""
    yield error
    attributes = {name: value for name, value in vars(error).items() if _pickles(value)}
    yield _Parts(type(error), error.args, attributes)
    with suppress(Exception):
        yield _Parts(type(error), (str(error),), attributes)


def _pickles(value: object) -> bool:
    try:
        cloudpickle.dumps(value)
    except Exception:
        return False
    return True
