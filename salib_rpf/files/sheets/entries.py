"""An input as a parameter file states it, and the doubts that its law may raise."""

import warnings
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

from ...backend.core.estimate import RPFWarning
from ..text import FilePath, Line

_NAMES_SHOWN = 5

# A law's numbers, or else a list or a dict of levels.
Bounds: TypeAlias = Any


class Entry(NamedTuple):
    """``bounds`` and ``dist`` are a problem's. ``doubt`` is a reading that may not be meant."""

    line: Line
    name: str
    bounds: Bounds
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
ENDS_FIRST = (
    "the numbers are read as lower, upper, mean and deviation, as in SALib. If that is meant, "
    "write 'truncnorm'; otherwise head the columns"
)
SCALE = (
    "the law is read with a scale, where some tools have a rate, which is 1 / scale. A column "
    "headed 'scale' or 'rate' leaves no doubt"
)


def triangle(lower: float, mode: float, upper: float) -> list[float]:
    """SALib's numbers for a triangular law."""
    if not lower <= mode <= upper:
        raise ValueError(f"its mode {mode:g} is not between {lower:g} and {upper:g}")
    return [lower, upper, (mode - lower) / (upper - lower) if lower < upper else 0.5]


def as_chance(numbers: list[float]) -> list[float]:
    """A yes/no input is even, if it has no number or only the bounds 0 and 1."""
    return [0.5] if numbers in ([], [0, 1]) else numbers


def doubt_about(word: str, dist: str, bounds: list[float]) -> str | None:
    """Whether numbers in SALib's order may follow another tool's; ``word`` named the law."""
    if dist == "lognorm" and word.lower() != dist:
        return LOGARITHMS
    if dist == "truncnorm" and word.lower() != dist:
        return ENDS_FIRST
    if dist in ("gamma", "exponential"):
        return SCALE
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
