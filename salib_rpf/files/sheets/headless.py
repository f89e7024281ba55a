"""Read a parameter file by SALib's rule: ``name lower upper [group [distribution]]``.

A law with more than two parameters has them all after the name, and a law needs no group before
it. So the fourth column may mean three things, and the whole file decides which.
"""

from itertools import chain
from typing import NamedTuple

from ...inputs.families import FAMILIES, SALIBS, family_named, unknown_distribution
from ...inputs.levels import LEVELS
from ..numbers import decimal_mark, is_number, not_a_number, to_number
from ..text import FilePath, Line, Row, refusal
from .entries import Entry, as_chance, doubt_about, warn
from .words import NEUTRAL, is_misspelt, is_telling, law_of, meaning_of, qualifies

FORMAT = "expected 'name lower upper [group [distribution]]'"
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
        if word and entry.group and meaning_of(word) not in (None, NEUTRAL):
            message = (
                f"{word!r} is read as a group of uniform inputs. If that is meant, add 'unif' "
                "after it. If it is the law, write the group NA before it."
            )
            warn(path, parts.line, message)
            break
    return entries


def has_one_number(cells: list[str]) -> bool:
    """Whether these are a name, a number, perhaps a group, and a law that takes one number."""
    family = family_named(cells[-1]) if 2 < len(cells) < 5 and is_number(cells[1]) else None
    return family in FAMILIES and 1 in FAMILIES[family].sizes and is_telling(cells[-1])


def _parts(path: FilePath, row: Row) -> _Parts:
    line, cells = row
    columns = [i for i, cell in enumerate(cells) if cell]
    name, *rest = [cells[i] for i in columns]
    count = next((i for i, cell in enumerate(rest) if not is_number(cell)), len(rest))
    if count < 2 and not has_one_number([name, *rest]):
        found = not_a_number(rest[count]) if rest[count:] else "a bound is missing"
        raise refusal(path, line, f"input {name[:60]!r}: {found}; {FORMAT}")
    return _Parts(line, name, rest[:count], rest[count:], columns[min(count + 1, len(rest))])


def _decide(lines: list[_Parts], mark: str | None) -> _Fourth:
    lone: dict[int, set[str]] = {}
    for parts in lines:
        if parts.lone_word:
            lone.setdefault(parts.first_word, set()).add(parts.lone_word)
    # A law on a line that has no room for a group shows what a lone "beta" is on another.
    unlike_groups = any(
        len(p.numbers) != 2 and not p.whole_third and len(p.words) == 1 and family_named(p.words[0])
        for p in lines
    )
    # Among other words, "normal" may well be a group; "norm" is not.
    dist_columns = {
        column
        for column, words in lone.items()
        if any(word.lower() in SALIBS for word in words)
        or (
            all(meaning_of(word) or is_misspelt(word) for word in words)
            and (any(map(is_telling, words)) or unlike_groups)
        )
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
    if dist == "triang":
        return not _is_short_triangle(parts, mark)
    return dist in FAMILIES and 3 in FAMILIES[dist].sizes


def _is_short_triangle(parts: _Parts, mark: str | None) -> bool:
    """Whether the first two numbers are SALib's upper end and peak, and the third is no peak."""
    try:
        upper, peak, third = (to_number(cell, mark) for cell in parts.numbers)
    except ValueError:
        return False
    return 0 <= peak < 1 and (upper > peak or (third > 1 and parts.words[0] == "triang"))


def _entry(parts: _Parts, fourth: _Fourth, mark: str | None) -> Entry:
    group, word, after = _words(parts, fourth)
    words = [word, *filter(qualifies, after[:1])] if word else []
    law, numbers, doubt = law_of(*words), parts.numbers, None
    dist = law.family or ("logunif" if law.log else "unif")
    if dist == LEVELS:
        raise ValueError("its levels follow the word, as in 'soil levels clay|sand|loam'")
    if law.fixed and len({to_number(cell, mark) for cell in numbers[:2]}) > 1:
        raise ValueError(f"it is {word!r}, but its bounds differ; give its value as both")
    most = max(2, *FAMILIES[dist].sizes)
    if group is None and len(numbers) == most + 1:
        *numbers, group = numbers
        if not word and (fourth.stray_numbers or not group.isdigit()):
            raise ValueError(
                f"{group!r} could be a group, a third parameter or part of a number; name the "
                "distribution after it, or quote a name that has spaces"
            )
    elif parts.whole_third and (
        word == "weibull" or (fourth.numbered_groups and dist not in ("pert", "weibull"))
    ):
        *numbers, group = numbers
        doubt = None if fourth.has_groups else _GROUP_OR_LOCATION
    else:
        numbers = numbers + [c for c in after[: max(most - len(numbers), 0)] if is_number(c)]
    bounds = [to_number(cell, mark) for cell in numbers]
    bounds = as_chance(bounds) if dist == "bernoulli" else bounds
    doubt = doubt or doubt_about(word, dist, bounds)
    return Entry(parts.line, parts.name, bounds, group, dist, doubt)


def _words(parts: _Parts, fourth: _Fourth) -> tuple[str | None, str, list[str]]:
    """The group, the word for the distribution, and the cells after those."""
    words = parts.words
    if word := parts.lone_word:
        if parts.first_word in fourth.dist_columns and meaning_of(word):
            return None, word, []
        if parts.first_word in fourth.dist_columns or is_misspelt(word):
            raise ValueError(f"{unknown_distribution(word)}. If it is a group, add 'unif' after it")
        return word, "", []
    if (
        len(words) > 1
        and meaning_of(words[1])
        and (family_named(words[1]) or not family_named(words[0]))
    ):
        return words[0], words[1], words[2:]
    if words and family_named(words[0]) and (words[0] != parts.name or len(parts.numbers) != 2):
        if words[1:] and not is_number(words[1]):
            raise ValueError(f"the group must come before {words[0]!r}")
        return None, words[0], words[1:]
    if len(words) > 1 or (words and len(parts.numbers) > 2):
        raise ValueError(unknown_distribution(words[:2][-1]))
    return words[0] if words else None, "", []
