"""The largest problems accepted, and refusal before memory runs out."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

MAX_INPUTS = 10_000_000
MAX_PAIRS = 2**31  # the nets of the supercube have 32 binary digits
MAX_OUTPUTS = 100_000  # each has intervals of its own, so these take a quarter of an hour at least
MAX_RESAMPLES = 100_000  # a thousand times SALib's default
MAX_MATRIX_INPUTS = 20_000  # a matrix of all their pairs takes 3.2 GB
MAX_BLOCK = 2_000  # inputs that correlations link, which share one dense matrix

_UNCHECKED_BYTES = 2**24  # asking the system costs more than so small an array does
_BYTES_PER_VALUE = 16  # of an output: itself, and a working copy
_BYTES_PER_INDEX = 80  # six numbers in an estimate, and four again in the result

_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For each version of Linux's control groups: the limit's file, and the entries of memory.stat that
# count against it and cannot be reclaimed.
_VERSION_2 = "memory.max", ("anon", "shmem")
_VERSION_1 = "memory.limit_in_bytes", ("total_rss", "total_shmem")


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse, before anything is allocated, what this process cannot hold."""
    if n_bytes > _UNCHECKED_BYTES and n_bytes > (free := available_memory()):
        raise ValueError(
            f"{what} needs {format_bytes(n_bytes)} of memory, and {format_bytes(free)} is free. "
            f"{remedy}"
        )


def require_outputs(n_outputs: int, n_runs: int, n_factors: int = 0) -> None:
    """Refuse more outputs than can be analysed, or than their values and indices leave room for."""
    remedy = "Analyse fewer at a time, or summarise them first, as by principal components."
    if n_outputs > MAX_OUTPUTS:
        raise ValueError(f"There are {n_outputs:,} outputs; the limit is {MAX_OUTPUTS:,}. {remedy}")
    each = _BYTES_PER_VALUE * n_runs + _BYTES_PER_INDEX * n_factors
    require_memory(float(n_outputs) * each, f"Analysing {n_outputs:,} outputs", remedy)


def format_bytes(n_bytes: float) -> str:
    """A size in the decimal unit that suits it."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if n_bytes < 999.5:
            return f"{n_bytes:.3g} {unit}"
        n_bytes /= 1000
    return f"{n_bytes:,.0f} PB"


def available_memory() -> int:
    """Free bytes: the least of what the machine, the job or container, and ``ulimit -v`` leave."""
    import psutil

    free = [int(psutil.virtual_memory().available), *_room_in_groups()]
    if sys.platform != "win32":
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            free.append(cap - psutil.Process(os.getpid()).memory_info().vms)
    return max(0, min(free))


def _room_in_groups() -> Iterator[int]:
    """What each control group around this process leaves. A job's limit is above its task's."""
    try:
        memberships = _OWN_GROUPS.read_text().splitlines()
    except (OSError, ValueError):
        memberships = ["0::/"]
    for membership in memberships:
        controllers, _, own = membership.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        limit_name, held_names = _VERSION_1 if controllers else _VERSION_2
        group = PurePosixPath(own.lstrip("/"))
        # A container may see only its own group, at the root.
        for folder in (_GROUPS / controllers / each for each in (group, *group.parents)):
            try:
                room = int((folder / limit_name).read_text())
            except (OSError, ValueError):  # no such group, or its limit reads "max"
                continue
            with contextlib.suppress(OSError, ValueError):
                counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                room -= sum(int(counts.get(name, 0)) for name in held_names)
            yield room
