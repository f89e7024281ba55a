"""One writer for each checkpoint, by a lock that ends with its process.

SQLite's own locks last for one transaction, or else shut readers out, so a study needs another.
"""

import contextlib
import errno
import gc
import os
import sqlite3
import struct
import sys
from collections.abc import Callable
from pathlib import Path

# SQLite locks the 512 bytes from offset 2**30. This one is clear of them, and need not exist.
_LOCKED_BYTE = 2**30 + 1024

_descriptors: set[int] = set()


class InUseError(ValueError):
    """The checkpoint has another writer."""


def lock_for_writing(path: Path) -> Callable[[], None]:
    """Take the lock on an existing file, and return the function that releases it."""
    release = _try_lock(path)
    if release is None:
        gc.collect()  # The holder may be a dropped study that only a reference cycle keeps.
        release = _try_lock(path)
    if release is None:
        raise InUseError(
            f"{path} is in use by another study, and takes one writer at a time. Wait for that "
            "study, stop its process, or call its close() if it is in this one."
        )
    return release


def _try_lock(path: Path) -> Callable[[], None] | None:
    """Take both locks where both can be had, since another writer may have only the second."""
    try:
        release_byte = _lock_byte(path)
    except NotImplementedError:
        return _lock_side_file(path)
    if release_byte is None:
        return None
    try:
        release_side = _lock_side_file(path)
    except OSError:  # In a folder that takes no new file, no other writer has one either.
        return release_byte
    if release_side is None:
        release_byte()
        return None

    def release() -> None:
        try:
            release_side()
        finally:
            release_byte()

    return release


def _lock_byte(path: Path) -> Callable[[], None] | None:
    """Linux's open-file lock. Unlike a POSIX lock it survives SQLite's unlocking, and excludes
    this process too; unlike ``flock`` it does not collide with SQLite's locks on NFS."""
    if sys.platform != "linux":
        raise NotImplementedError
    import fcntl

    if not hasattr(fcntl, "F_OFD_SETLK"):
        raise NotImplementedError

    def set_lock(kind: int) -> None:
        request = struct.pack("hhqqi4x", kind, os.SEEK_SET, _LOCKED_BYTE, 1, 0)
        fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, request)

    def release() -> None:
        if os.getpid() == owner:
            _descriptors.discard(descriptor)
            set_lock(fcntl.F_UNLCK)  # A child forked a moment ago may still hold a copy.
            os.close(descriptor)

    owner, descriptor = os.getpid(), os.open(path, os.O_RDWR)
    try:
        set_lock(fcntl.F_WRLCK)
    except OSError as error:
        os.close(descriptor)
        if error.errno in (errno.EAGAIN, errno.EACCES):
            return None
        raise NotImplementedError from error
    _descriptors.add(descriptor)
    return release


def _lock_side_file(path: Path) -> Callable[[], None] | None:
    """On any system, an exclusive transaction on an empty database beside the checkpoint."""
    side = Path(f"{path.resolve()}-lock")
    try:
        holder = sqlite3.connect(side, timeout=0, isolation_level=None, check_same_thread=False)
    except sqlite3.Error as error:
        raise OSError(f"Cannot make the lock file {side}: {error}.") from error
    try:
        holder.execute("PRAGMA journal_mode = OFF")
        holder.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        holder.close()
        if "locked" in str(error):
            return None
        raise OSError(f"Cannot lock {side}: {error}.") from error

    def release() -> None:
        # Remove it while it is still locked, so that nobody locks a file about to vanish.
        # Windows allows that only after closing, and only if nobody else has it open.
        with contextlib.suppress(OSError):
            side.unlink()
        holder.close()
        if sys.platform == "win32":
            with contextlib.suppress(OSError):
                side.unlink()

    return release


def _forget_in_child() -> None:
    """A forked worker must not keep the lock alive after its driver is killed."""
    while _descriptors:
        os.close(_descriptors.pop())


if sys.platform == "linux":
    os.register_at_fork(after_in_child=_forget_in_child)
