"""Read the lines of a file with no header that name a law before its numbers: ``k NORMAL 0 1``.

ERT keeps its priors so. Among spaces such a word may also end a name, as in ``stress normal 0 5``,
and the whole file decides which.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...inputs.families import SALIBS, family_named
from ...inputs.levels import LEVELS
from ..numbers import decimal_mark, is_number, to_number
from ..text import FilePath, Line, Row, refusal
from .entries import Bounds, Entry, as_chance, doubt_about, triangle, warn
from .headings import TITLE, role_of
from .lists import items_of, stated_levels
from .words import FIXED, NEUTRAL, is_misspelt, is_telling, law_of, meaning_of

_MOST_STEPS = 10_000
_DASHES = re.compile(r"(^|\s)--.*")
# The words that may have fewer than two numbers after them. Others would make inputs of titles.
_WITH_ONE_NUMBER = re.compile(
    r"const(ant)?|fixed|expon(ential)?|bernoulli|yes/?no|bool(ean)?", re.I
)
_WITH_NO_NUMBER = re.compile(r"RAW|(?i:bernoulli|yes/?no|bool(ean)?)")
_INITIALS = re.compile(r"(?i:L|LOG)?[UNT]|TN|TRI|[RI]")
_BEFORE_LIST = re.compile(r"levels|categorical", re.I)


class Stated(NamedTuple):
    """``certain`` is false where the word could be the end of the name."""

    name: str
    word: str
    values: list[str]
    after: list[str]
    certain: bool


def stated_first(cells: list[str], *, spaced: bool) -> Stated | None:
    """The line's parts, if a law's name may stand before its numbers."""
    if len(cells) > 2 and is_number(cells[1]) and is_number(cells[2]):  # the usual line
        return None
    cells = list(filter(None, cells))
    if listed := _listed(cells, spaced=spaced):
        return listed
    numeric = [i > 0 and is_number(cell) for i, cell in enumerate(cells)]
    pair = next((i for i in range(len(cells) - 1) if numeric[i] and numeric[i + 1]), None)
    start = len(cells) - any(numeric[-1:]) if pair is None else pair
    if start < 2 or (start > 2 and not spaced):
        return None
    first = (
        start - 2 if start > 2 and family_named("".join(cells[start - 2 : start])) else start - 1
    )
    name, word = " ".join(cells[:first]), " ".join(cells[first:start])
    stop = next((i for i in range(start, len(cells)) if not numeric[i]), len(cells))
    values, after = cells[start:stop], cells[stop:]
    if pair is None:
        short = (_WITH_ONE_NUMBER if values else _WITH_NO_NUMBER).fullmatch(word)
        titled = spaced and (first > 1 or TITLE.search(name)) and not word.isupper()
        header = not values and role_of(name) == "name"
        return Stated(name, word, values, [], True) if short and not (titled or header) else None
    if any(map(family_named, after)) or not (meaning_of(word) or is_misspelt(word)):
        return None
    plain = is_telling(word) or is_misspelt(word)
    exact = word in SALIBS or word.isupper() or len(values) > 2
    return Stated(name, word, values, after, not spaced or (plain and exact))


def _listed(cells: list[str], *, spaced: bool) -> Stated | None:
    at = len(cells) - 2 if spaced else 1
    if len(cells) < 3 or not _BEFORE_LIST.fullmatch(cells[at]):
        return None
    name, rest = " ".join(cells[:at]), cells[at + 1 :]
    if len(rest) == 1:
        items = items_of(rest[0]) if re.search(r"[|;,]", rest[0]) else []
    else:
        items = [] if role_of(name) == "name" or all(map(role_of, rest)) else rest
    return Stated(name, cells[at], items, [], True) if items else None


def is_erts(text: str) -> bool:
    """Whether a line has a name, and then a law in capitals."""
    stated = stated_first(_DASHES.sub("", text).split(), spaced=True)
    return stated is not None and stated.certain and stated.word.isupper()


def without_dashed_comments(lines: list[Line], head: int) -> list[Line]:
    """In ERT's files, which the first ``head`` lines give away, ``--`` starts a comment."""
    if not any(is_erts(line.text) for line in lines[:head]):
        return lines
    cut = (Line(line.number, _DASHES.sub("", line.text)) for line in lines)
    return [line for line in cut if line.text.strip()]


def read_law_first(path: FilePath, rows: Sequence[Row], delimiter: str) -> dict[int, Entry]:
    """The inputs of the rows that name their law first, by the number of the line."""
    spaced = delimiter == " "
    if spaced:
        _doubt_initials(path, rows)
    found = {row.line: stated for row in rows if (stated := stated_first(row.cells, spaced=spaced))}
    if not found:
        return {}
    # Where a name has two words or more, and the last is no law.
    worded = [
        row
        for row in rows
        if spaced and row.line not in found and row.cells[3:] and _is_worded(row.cells)
    ]
    telling = {line: stated for line, stated in found.items() if is_telling(stated.word)}
    if not any(stated.certain for stated in found.values()) and (worded or not telling):
        _warn_of_name(path, telling or found)
        return {}
    if worded:
        name = " ".join(worded[0].cells[:2])[:60]
        cause = (
            f"other lines name a distribution before their numbers, and {name!r} has none that is "
            "known; if that is a name, quote it"
        )
        raise refusal(path, worded[0].line, cause)
    mark = decimal_mark((cell for stated in found.values() for cell in stated.values), delimiter)
    entries = {}
    for line, stated in found.items():
        try:
            entries[line.number] = _entry(line, stated, mark)
        except ValueError as error:
            raise refusal(path, line, f"input {stated.name[:60]!r}: {error}") from None
    return entries


def _doubt_initials(path: FilePath, rows: Sequence[Row]) -> None:
    """In ``A U 0 1`` the letter may be a law. Tools differ in the numbers that follow one."""
    inputs = [row for row in rows if row.cells[2:] and sum(map(is_number, row.cells[1:5])) > 1]
    lettered = [
        row for row in inputs if _INITIALS.fullmatch(row.cells[1]) and is_number(row.cells[2])
    ]
    # In "wind U" beside "wind V", only the letter tells the inputs apart.
    if not lettered or len({row.cells[0] for row in inputs}) < len(inputs):
        return
    line, (name, letters, *_) = lettered[0]
    remedy = (
        "If it is a distribution, spell it out, as in 'UNIFORM' or 'NORMAL'; otherwise quote the "
        "name"
    )
    if len(lettered) == len(inputs):
        raise refusal(path, line, f"{letters!r} may end the name {name[:60]!r}. {remedy}")
    warn(path, line, f"{letters!r} is read as the end of a name. {remedy}.")


def _is_worded(cells: list[str]) -> bool:
    pairs = (i for i in range(1, len(cells) - 1) if is_number(cells[i]) and is_number(cells[i + 1]))
    return (start := next(pairs, 0)) > 1 and not is_number(cells[start - 1])


def _warn_of_name(path: FilePath, found: dict[Line, Stated]) -> None:
    for line, stated in found.items():
        if meaning_of(stated.word) not in (None, NEUTRAL):
            message = (
                f"{stated.word!r} is read as the end of a name, and not as a distribution. To say "
                "so, quote the name; otherwise separate the cells with commas."
            )
            warn(path, line, message)
            return


def _entry(line: Line, stated: Stated, mark: str | None) -> Entry:
    if stated.after[1:]:
        raise ValueError(
            f"only a group may follow its numbers, not {' '.join(stated.after)[:60]!r}"
        )
    doubt = None
    if family_named(stated.word) == LEVELS:
        dist, bounds = LEVELS, stated_levels(stated.values, [])
    else:
        dist, bounds = _law(stated.word, [to_number(cell, mark) for cell in stated.values])
        # ERT's LOGNORMAL has SALib's numbers, and `_law` settles the order of the others.
        if stated.word == "triang" or not (stated.word == "LOGNORMAL" or dist == "triang"):
            doubt = doubt_about(stated.word, dist, bounds)
    return Entry(line, stated.name, bounds, next(iter(stated.after), None), dist, doubt)


def _law(word: str, numbers: list[float]) -> tuple[str, Bounds]:
    """A problem's own names keep its order. ERT's, and a triangle spelled out, have ERT's."""
    if word == "RAW":
        return "norm", [0.0, 1.0]
    if meaning_of(word) == FIXED:
        return "unif", _counted(word, numbers, "value") * 2
    if word == "TRUNCATED_NORMAL":
        mean, deviation, *ends = _counted(word, numbers, "mean deviation min max")
        return "clipnorm", [*ends, mean, deviation]
    if word == "DUNIF" and len(numbers) == 3:
        steps, lower, upper = numbers
        if not (steps.is_integer() and 1 < steps <= _MOST_STEPS and lower < upper):
            raise ValueError(f"{word!r} takes 2 to {_MOST_STEPS:,} steps, then its min and its max")
        values = np.linspace(lower, upper, int(steps))
        return LEVELS, stated_levels([f"{value:.15g}" for value in values], [])
    law = law_of(word)
    dist = law.family or ("logunif" if law.log else "unif")
    if dist == "triang" and word != dist:
        return dist, triangle(*_counted(word, numbers, "min mode max"))
    if dist == "truncnorm" and word != dist:
        raise ValueError(
            f"tools differ in the order of the numbers after {word!r}; write 'truncnorm' and then "
            "lower, upper, mean and deviation, or head the columns"
        )
    return dist, as_chance(numbers) if dist == "bernoulli" else numbers


def _counted(word: str, numbers: list[float], meant: str) -> list[float]:
    if len(numbers) != len(meant.split()):
        raise ValueError(f"{word!r} takes its {', '.join(meant.split())}, not {numbers}")
    return numbers
