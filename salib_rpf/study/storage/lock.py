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

# NFS without its lock service, Lustre without the option flock, and some FUSE mounts.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP)

_descriptors: set[int] = set()


class InUseError(ValueError):
    """The checkpoint has another writer."""


def require_locks(path: Path, *, is_new: bool) -> None:
    """Refuse a mount without locks, where SQLite would report another user of the file.

    A file that ``is_new`` is then removed again.
    """
    if sys.platform == "win32":
        return
    import fcntl

    try:
        with path.open("rb") as file:  # Shared, and on a byte of its own, it hinders nobody.
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1, _LOCKED_BYTE + 1)
    except OSError as error:
        if error.errno in _NO_LOCKS:
            if is_new:
                path.unlink(missing_ok=True)
            raise OSError(
                f"The file system of {path} has no file locks ({error.strerror}), and a checkpoint "
                "needs them. Keep it on another disk, such as a local one, or have this one "
                "mounted with locks. No other study is at fault."
            ) from error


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
    """Writers on two systems may have different locks. Each takes its own, and then looks for
    the other kind, so that two who come at once cannot both miss each other."""
    try:
        release, is_contested = _lock_byte(path), _side_file_is_locked
    except NotImplementedError:
        release, is_contested = _lock_side_file(path), _byte_is_locked
    if release is not None and is_contested(path):
        release()
        return None
    return release


def _side_file_is_locked(path: Path) -> bool:
    with contextlib.suppress(OSError):
        if _side_file(path).exists():
            if (release := _lock_side_file(path)) is None:
                return True
            release()
    return False


def _byte_is_locked(path: Path) -> bool:
    """An ordinary lock, which every system has, collides with Linux's open-file lock."""
    with path.open("r+b", buffering=0) as file:
        file.seek(_LOCKED_BYTE)
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
                msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
            else:
                os.lockf(file.fileno(), os.F_TEST, 1)
        except OSError as error:
            return error.errno in (errno.EAGAIN, errno.EACCES)
    return False


def _side_file(path: Path) -> Path:
    return Path(f"{path.resolve()}-lock")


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
    """Elsewhere, an exclusive transaction on an empty database beside the checkpoint."""
    side = _side_file(path)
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
