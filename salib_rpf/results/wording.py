"""Names and numbers as they are shown to people."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

GAP = "..."
# Indices are shares of the variance, and nobody acts on less than a hundredth of a per cent.
DECIMALS = 4


def printable(text: str) -> str:
    """The text on one line, with control characters spelt out so that they cannot act."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def short_names(names: Sequence[str], positions: Iterable[int], width: int) -> list[str]:
    """The names at these positions, cut to about ``width`` characters.

    A cut name never reads like another of ``names``, shown or not: it keeps both ends, or else
    the part that differs, or else gains its number in the list.
    """
    shown = list(positions)
    labels = {i: _cut(names[i], width) for i in shown}
    wanted = {labels[i] for i in shown if len(names[i]) > width}
    alike: dict[str, list[int]] = defaultdict(list)
    for i, name in enumerate(names if wanted else ()):
        if (label := _cut(name, width)) in wanted:
            alike[label].append(i)
    for group in (group for group in alike.values() if len(group) > 1):
        cuts = _cut_around_difference([names[i] for i in group], width)
        uses = Counter(cuts)
        for i, cut in zip(group, cuts, strict=True):
            labels[i] = cut if uses[cut] == 1 else f"{_cut(names[i], width - 8)} #{i + 1}"
    return [printable(labels[i]) for i in shown]


def _cut(name: str, width: int) -> str:
    if len(name) <= width:
        return name
    tail = (width - len(GAP)) // 2
    return name[: width - len(GAP) - tail] + GAP + name[-tail:]


def _cut_around_difference(names: list[str], width: int) -> list[str]:
    end = (width - 2 * len(GAP)) // 4
    letters = zip(min(names), max(names), strict=False)
    shared = next((k for k, (a, b) in enumerate(letters) if a != b), len(min(names)))
    start = max(end, shared - end // 2)
    stop = start + width - 2 * (end + len(GAP))
    return [name[:end] + GAP + name[start:stop] + GAP + name[-end:] for name in names]


def count(number: int, noun: str) -> str:
    """For example ``1 input`` or ``1,000 inputs``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def index(value: float) -> str:
    """An index. One that is not zero never reads as zero."""
    if not math.isfinite(value):
        return "unknown"
    if 0 < value < 10**-DECIMALS / 2:
        return f"<{10**-DECIMALS:.{DECIMALS}f}"
    return f"{value:.{DECIMALS}f}"


def bound(value: float) -> str:
    """A half-width or an upper limit, rounded up so that it never claims too much."""
    return index(rounded_up(value, DECIMALS))


def rounded_up(value: float, decimals: int) -> float:
    if not math.isfinite(value) or value <= 0:
        return value
    # The inner rounding keeps 0.07 from becoming 0.0701 through its binary error.
    return max(1, math.ceil(round(value * 10.0**decimals, 6))) / 10.0**decimals


def with_interval(value: float, half_width: float) -> str:
    return f"{index(value)} +/- {bound(half_width)}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lines of a plain table: the first column to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]).rstrip()
        for first, *others in rows
    ]
