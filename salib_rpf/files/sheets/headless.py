"""Read a parameter file by SALib's rule: ``name lower upper [group [distribution]]``.

A law with more than two parameters has them all after the name, and a law needs no group before
it. So the fourth column may mean three things, and the whole file decides which.
"""

import re
from difflib import get_close_matches
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from ...inputs.families import unknown_distribution
from ..numbers import decimal_mark, is_number, not_a_number, to_number
from ..text import FilePath, Line, Row, refusal
from .entries import Entry, doubt_about, warn
from .words import FAMILIES, LONG_NAMES, family_named

FORMAT = "expected 'name lower upper [group [distribution]]'"
# These make fair names for groups too, so they are not refused.
_OTHER_DISTRIBUTIONS = re.compile(
    r"beta|gamma|expon(ential)?|gumbel|poisson|bernoulli|binom(ial)?|cauchy|pareto|rayleigh", re.I
)
_GROUP_OR_LOCATION = (
    "the whole number before 'weibull' is read as a group, as in SALib. For a location, write it "
    "with a decimal point"
)


class _Parts(NamedTuple):
    """A line: a name, the numbers after it, and the cells from the first word on."""

    line: Line
    name: str
    numbers: list[str]
    words: list[str]
    first_word: int  # its column, counting empty cells

    @property
    def lone_word(self) -> str | None:
        """A word that could be either the group or the distribution."""
        lone = len(self.words) == 1 and len(self.numbers) == 2
        return self.words[0] if lone and self.words[0] not in (self.name, "NA") else None

    @property
    def whole_third(self) -> str | None:
        """A whole number where SALib has the group."""
        third = len(self.numbers) == 3 and self.numbers[2].isdigit() and len(self.words) < 2
        return self.numbers[2] if third else None


class _Fourth(NamedTuple):
    """What the column after the bounds holds in this file."""

    dist_columns: set[int]  # where a lone word is a distribution
    numbered_groups: bool
    stray_numbers: bool
    has_groups: bool


def read_headless(path: FilePath, rows: list[Row], delimiter: str) -> list[Entry]:
    """The inputs in ``rows``, none of which is a title."""
    lines = [_parts(path, row) for row in rows]
    mark = decimal_mark(chain.from_iterable(parts.numbers for parts in lines), delimiter)
    fourth, entries = _decide(lines, mark), []
    for parts in lines:
        try:
            entries.append(_entry(parts, fourth, mark))
        except ValueError as error:
            raise refusal(path, parts.line, f"input {parts.name!r}: {error}") from None
    for parts, entry in zip(lines, entries, strict=True):
        word = parts.lone_word
        if word and entry.group and (_OTHER_DISTRIBUTIONS.fullmatch(word) or family_named(word)):
            message = (
                f"{word!r} is read as a group of uniform inputs. If that is meant, add 'unif' "
                f"after it. A file can name the distributions {', '.join(FAMILIES)}; others can "
                "only be given in Python, from scipy.stats."
            )
            warn(path, parts.line, message)
            break
    return entries


def _parts(path: FilePath, row: Row) -> _Parts:
    line, cells = row
    columns = [i for i, cell in enumerate(cells) if cell]
    name, *rest = [cells[i] for i in columns]
    count = next((i for i, cell in enumerate(rest) if not is_number(cell)), len(rest))
    if count < 2:
        found = not_a_number(rest[count]) if rest[count:] else "a bound is missing"
        raise refusal(path, line, f"input {name[:60]!r}: {found}; {FORMAT}")
    return _Parts(line, name, rest[:count], rest[count:], columns[min(count + 1, len(rest))])


def _decide(lines: list[_Parts], mark: str | None) -> _Fourth:
    lone: dict[int, set[str]] = {}
    for parts in lines:
        if parts.lone_word:
            lone.setdefault(parts.first_word, set()).add(parts.lone_word)
    # Among other words, "normal" may well be a group; "norm" is not.
    dist_columns = {
        column
        for column, words in lone.items()
        if any(word.lower() in FAMILIES for word in words)
        or (any(map(family_named, words)) and all(map(_near_dist, words)))
    }
    thirds = [parts for parts in lines if parts.whole_third]
    numbered = any(not _may_be_parameter(parts, mark) for parts in thirds)
    bare = [parts.whole_third for parts in thirds if not parts.words]
    ungrouped = any(len(parts.numbers) == 2 and not parts.words for parts in lines)
    # Numbers that only some lines have, and that gather no two inputs, are hardly groups.
    stray = ungrouped and len(set(bare)) == len(bare)
    has_groups = numbered or any(len(parts.words) > 1 for parts in lines)
    return _Fourth(dist_columns, numbered, stray, has_groups)


def _may_be_parameter(parts: _Parts, mark: str | None) -> bool:
    """Whether the law takes a third number, and this one would do."""
    dist = family_named(parts.words[0]) if parts.words else None
    return dist == "weibull" or (dist == "triang" and not _is_short_triangle(parts, mark))


def _is_short_triangle(parts: _Parts, mark: str | None) -> bool:
    """Whether the first two numbers are SALib's upper end and peak, and the third is no peak."""
    try:
        upper, peak, third = (to_number(cell, mark) for cell in parts.numbers)
    except ValueError:
        return False
    return 0 <= peak < 1 and (upper > peak or (third > 1 and parts.words[0] == "triang"))


def _entry(parts: _Parts, fourth: _Fourth, mark: str | None) -> Entry:
    group, word, after = _words(parts, fourth)
    dist, numbers, doubt = family_named(word) or "unif", parts.numbers, None
    most = max(FAMILIES[dist].sizes)
    if group is None and len(numbers) == most + 1:
        *numbers, group = numbers
        if not word and (fourth.stray_numbers or not group.isdigit()):
            raise ValueError(
                f"{group!r} could be a group, a third parameter or part of a number; name the "
                "distribution after it, or quote a name that has spaces"
            )
    elif parts.whole_third and (word == "weibull" or (dist == "triang" and fourth.numbered_groups)):
        *numbers, group = numbers
        doubt = None if fourth.has_groups else _GROUP_OR_LOCATION
    else:
        numbers = numbers + [c for c in after[: max(most - len(numbers), 0)] if is_number(c)]
    bounds = [to_number(cell, mark) for cell in numbers]
    doubt = doubt or doubt_about(word, dist, bounds)
    return Entry(parts.line, parts.name, bounds, group, dist, doubt)


def _words(parts: _Parts, fourth: _Fourth) -> tuple[str | None, str, list[str]]:
    """The group, the word for the distribution, and the cells after those."""
    words = parts.words
    if word := parts.lone_word:
        if parts.first_word in fourth.dist_columns and family_named(word):
            return None, word, []
        if parts.first_word in fourth.dist_columns or _misspelt(word):
            raise ValueError(f"{unknown_distribution(word)}. If it is a group, add 'unif' after it")
        return word, "", []
    if len(words) > 1 and family_named(words[1]):
        return words[0], words[1], words[2:]
    if words and family_named(words[0]) and words[0] != parts.name:
        if words[1:] and not is_number(words[1]):
            raise ValueError(f"the group must come before {words[0]!r}")
        return None, words[0], words[1:]
    if len(words) > 1 or (words and len(parts.numbers) > 2):
        raise ValueError(unknown_distribution(words[:2][-1]))
    return words[0] if words else None, "", []


def _near_dist(word: str) -> bool:
    return bool(family_named(word) or _misspelt(word) or _OTHER_DISTRIBUTIONS.fullmatch(word))


@lru_cache(maxsize=1024)
def _misspelt(group: str) -> bool:
    """Whether a would-be group is more likely a slip for a distribution."""
    word, known = group.lower(), [*FAMILIES, *LONG_NAMES]
    shuffled = any(sorted(word) == sorted(name) for name in known)
    close = shuffled or bool(get_close_matches(word, known, n=1, cutoff=0.85))
    return close and not family_named(word)
