"""Names and numbers as they are shown to people."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

GAP = "..."
# Indices are shares of the variance, and nobody acts on less than a hundredth of a per cent.
DECIMALS = 4
# An interval spans at least so many steps of its last digit, and under ten times as many.
STEPS_IN_A_WIDTH = 5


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


def quoted_names(names: Sequence[str], positions: Iterable[int], width: int) -> list[str]:
    return [f"\u201c{name}\u201d" for name in short_names(names, positions, width)]


def listed(words: Sequence[str], n_all: int) -> str:
    """For example ``a, b and 3 more``."""
    words = [*words, *[f"{n_all - len(words):,} more"] * (n_all > len(words))]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def count(number: int, noun: str) -> str:
    """For example ``1 input`` or ``1,000 inputs``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def index(value: float, decimals: int = DECIMALS) -> str:
    """An index. One that is not zero never reads as zero."""
    if not math.isfinite(value):
        return "unknown"
    if 0 < value < 10**-decimals / 2:
        return f"<{10**-decimals:.{decimals}f}"
    return f"{value + 0.0:.{decimals}f}"


def bound(value: float, decimals: int = DECIMALS) -> str:
    """An upper limit, rounded up so that it never claims too much."""
    return index(rounded_up(value, decimals), decimals)


def supported(width: float, most: int = DECIMALS) -> int:
    """The decimals that an interval of this width supports; whole per cents at the least."""
    return next((d for d in range(2, most) if not width * 10**d < STEPS_IN_A_WIDTH), most)


def rounded_up(value: float, decimals: int) -> float:
    if not math.isfinite(value) or value <= 0:
        return value
    # The inner rounding keeps 0.07 from becoming 0.0701 through its binary error.
    return max(1, math.ceil(round(value * 10.0**decimals, 6))) / 10.0**decimals


def rounded_down(value: float, decimals: int) -> float:
    return math.floor(round(value * 10.0**decimals, 6)) / 10.0**decimals


def with_limits(low: float, value: float, high: float, most: int = DECIMALS) -> str:
    """For example ``0.28 [0.21, 0.37]``. The limits are rounded outwards."""
    if not math.isfinite(high - low):
        return f"{index(value, 2)} [unknown]"
    decimals = supported(high - low, most)
    top = rounded_up(high, decimals) if high > 0 else -rounded_down(-high, decimals)
    ends = (index(end, decimals) for end in (rounded_down(low, decimals), top))
    return f"{index(value, decimals)} [{', '.join(ends)}]"


def percent(share: float, decimals: int) -> str:
    """``decimals`` are those of the share."""
    return f"{100 * share:.{decimals - 2}f}%" if math.isfinite(share) else "an unknown share"


def about(runs: float) -> str:
    """A rough number of runs, rounded up to one digit; to two if the first is below 3."""
    runs = math.ceil(runs)
    step = 10 ** max(0, len(str(runs // 3)) - 1)
    return f"{-(-runs // step) * step:,}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lines of a plain table: the first column to the left, the others to the right.

    In a column of values `with_limits`, the decimal points and the brackets line up.
    """
    first, *others = zip(*rows, strict=True)
    columns = [_padded(first, str.ljust), *map(_column, others)]
    return ["   ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


def _padded(cells: Sequence[str], pad: Callable[[str, int], str]) -> list[str]:
    width = max(map(len, cells))
    return [pad(cell, width) for cell in cells]


def _column(cells: Sequence[str]) -> list[str]:
    if not any(" [" in cell for cell in cells):
        return _padded(cells, str.rjust)
    parts = [cell.partition(" [") for cell in cells[1:]]
    lead = max(value.find(".") for value, _, _ in parts)
    values = _padded([" " * (lead - value.find(".")) + value for value, _, _ in parts], str.ljust)
    body = [value + "".join(limits) for value, (_, *limits) in zip(values, parts, strict=True)]
    return _padded([" " * (lead - 1) + cells[0], *body], str.ljust)
