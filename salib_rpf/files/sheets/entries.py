"""An input as a parameter file states it, and the doubts that its law may raise."""

import warnings
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ...backend.core.estimate import RPFWarning
from ..text import FilePath, Line

_NAMES_SHOWN = 5


class Entry(NamedTuple):
    """``bounds`` and ``dist`` are SALib's. ``doubt`` is a reading that may not be meant."""

    line: Line
    name: str
    bounds: list[float]
    group: str | None
    dist: str
    doubt: str | None = None


LOGARITHMS = (
    "the two numbers are read as the mean and the standard deviation of the natural logarithm, as "
    "in SALib. If that is meant, write 'lognorm'; otherwise convert them"
)
SHARE = (
    "the numbers are read as lower, upper and the peak's share of the width, as in SALib. For a "
    "peak in the input's own units, head the columns 'name,min,mode,max'"
)


def doubt_about(word: str, dist: str, bounds: list[float]) -> str | None:
    """Whether numbers in SALib's order may follow another tool's; ``word`` named the law."""
    if dist == "lognorm" and word.lower() != dist:
        return LOGARITHMS
    if dist == "triang" and len(bounds) == 3 and bounds[:2] != [0, 1]:
        lower, upper, peak = bounds
        if upper <= peak < 1 or (word.lower() != dist and lower <= peak <= 1):
            return SHARE
    return None


def warn(path: FilePath, line: Line, message: str) -> None:
    warnings.warn(f"{path}, line {line.number}: {message}", RPFWarning, stacklevel=4)


def warn_of_skipped(path: FilePath, line: Line) -> None:
    warn(
        path,
        line,
        f"{line.text[:60]!r} has no bounds, so it is skipped. Start it with # to say so.",
    )


def warn_of_doubts(path: FilePath, entries: Iterable[Entry]) -> None:
    """One warning for each kind of doubt, which names its inputs."""
    doubted = defaultdict(list)
    for entry in entries:
        if entry.doubt:
            doubted[entry.doubt].append(entry)
    for doubt, found in doubted.items():
        names = ", ".join(f"{entry.name[:60]!r} {entry.bounds}" for entry in found[:_NAMES_SHOWN])
        more = f" and {len(found) - _NAMES_SHOWN:,} more" if found[_NAMES_SHOWN:] else ""
        warn(path, found[0].line, f"for {names}{more}, {doubt}.")
