"""The inside of a sandbox: load a function, and call it on each argument that arrives."""

import faulthandler
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

import cloudpickle

from .errors import PackedError

_LENGTH_BYTES = 8


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(_LENGTH_BYTES, "little"))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """The next message; empty if the other end has gone."""
    length = int.from_bytes(pipe.read(_LENGTH_BYTES), "little")
    message = pipe.read(length)
    return message if len(message) == length else b""


def serve(printed: int) -> None:
    """Answer on standard output until an empty message. Prints go to the descriptor ``printed``.

    The first message holds the owner's ``sys.path`` and ``sys.argv``, and the pickled function.
    """
    with open(os.dup(0), "rb") as requests, open(os.dup(1), "wb") as replies:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(printed, 1)
        if sys.platform != "win32":
            # A fork that held the pipe would hide this process's death from its owner.
            os.register_at_fork(after_in_child=lambda: _mute(replies))
        with suppress(Exception):
            faulthandler.enable()
        function: Callable[[Any], Any] | None = None
        while request := receive(requests):
            try:
                if function is None:
                    sys.path[:], sys.argv[:], pickled = pickle.loads(request)
                    function, value = pickle.loads(pickled), None
                else:
                    value = function(pickle.loads(request))
                reply = cloudpickle.dumps(value)
            except BaseException as error:
                reply = pickle.dumps(PackedError.of(error))
            with suppress(Exception):
                sys.stdout.flush()
            send(replies, reply)


def _mute(pipe: IO[bytes]) -> None:
    if not pipe.closed:
        os.dup2(0, pipe.fileno(), inheritable=False)
