"""The largest problems accepted, and refusal before memory runs out."""

import contextlib
import os
import sys
from pathlib import Path

MAX_INPUTS = 10_000_000
MAX_PAIRS = 2**31  # the nets of the supercube have 32 binary digits

_UNCHECKED_BYTES = 2**24  # asking the system costs more than so small an array does


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse, before anything is allocated, what this process cannot hold."""
    if n_bytes > _UNCHECKED_BYTES and n_bytes > (free := available_memory()):
        raise ValueError(
            f"{what} needs {format_bytes(n_bytes)} of memory, and {format_bytes(free)} is free. "
            f"{remedy}"
        )


def format_bytes(n_bytes: float) -> str:
    """A size in the decimal unit that suits it."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if n_bytes < 999.5:
            return f"{n_bytes:.3g} {unit}"
        n_bytes /= 1000
    return f"{n_bytes:,.0f} PB"


def available_memory() -> int:
    """Free bytes: the least of what the machine, the container and ``ulimit -v`` leave."""
    import psutil

    free = [int(psutil.virtual_memory().available)]
    with contextlib.suppress(OSError, ValueError):  # no container, or its limit reads "max"
        free.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if sys.platform != "win32":
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            free.append(cap - psutil.Process(os.getpid()).memory_info().vms)
    return max(0, min(free))
