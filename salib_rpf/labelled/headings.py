"""Which heading names which input or output, and which ones only label the runs."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, takewhile

# Of pandas, R, Dakota and PEST++, among others. They count by their letters and digits.
_ROW_LABEL = re.compile(
    r"|unnamed\d+|level0|id|idx|index|chain|name|label|rownames?"
    r"|(run|eval|real|reali[sz]ation|sample|case|row|trial|job)(id|no|nr|num|number|name|index)?"
)
_EITHER = re.compile(r"label|name|case|sample|trial|index|real")  # of a run, or of an output
_REMARK = re.compile(r"(note|comment|remark|message|warning)s?|status|description|interface")
_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^][]*\])\s*$")
_NUMBERED = re.compile(r"(\D*)(\d{1,9})\W?")
_USUAL_PREFIXES = ("par", "param", "parameter", "input", "in")  # enough to mark a lone name
_MOST_AFFIXES = 16  # that are tried for each of three names
_MOST_SEARCHED = 300  # names, within each of as many headings
_SHOWN = 8


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().lstrip("%#! ").strip()


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", _folded(text))


def plain(text: str) -> str:
    """Its letters and digits, in one case."""
    return "".join(_words(text))


def labels_rows(heading: str) -> bool:
    """Whether this is a usual heading for the runs' numbers or names, or is empty."""
    return _ROW_LABEL.fullmatch(plain(heading) or heading.strip("%# ")) is not None


def may_be_output(heading: str) -> bool:
    """Whether a heading that `labels_rows` could also be an output's, as that of a class is."""
    return _EITHER.fullmatch(plain(heading)) is not None


def is_remark(heading: str) -> bool:
    return _REMARK.fullmatch(plain(heading)) is not None


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
    return (
        ", ".join(name[:40] if name.isprintable() else ascii(name[:40]) for name in names[:_SHOWN])
        + more
    )


# From strict to loose: how a name is spelled for the comparison, and how a heading is.
_SPELLINGS: tuple[tuple[Callable[[str], str], Callable[[str], str]], ...] = (
    (str, str),
    (_folded, _folded),
    (plain, plain),
    (plain, lambda heading: plain(_UNIT.sub("", heading[:200]))),
)


@dataclass(frozen=True)
class Match:
    """``columns`` has the column of each name that was found, by the name's position.

    ``rivals`` has a second column that would fit a name as well.
    """

    columns: dict[int, int]
    rivals: dict[int, int]


def match(headings: Sequence[str], names: Sequence[str], skipped: Iterable[int] = ()) -> Match:
    """Find names in any letter case and punctuation, with a unit, or with a common affix."""
    return _match(tuple(headings), tuple(names), frozenset(skipped))


@lru_cache(maxsize=4)  # A model returns the same headings for every batch.
def _match(headings: tuple[str, ...], names: tuple[str, ...], skipped: frozenset[int]) -> Match:
    if not skipped and headings == names:
        return Match(dict(enumerate(range(len(names)))), {})
    found = Match({}, {})
    wanted = dict(enumerate(names))
    free = {i: heading for i, heading in enumerate(headings) if i not in skipped}

    def take(places: dict[int, list[int]]) -> None:
        for k, (column, *others) in places.items():
            found.columns[k] = column
            found.rivals.update(dict.fromkeys([k], others[0]) if others else {})
            del wanted[k], free[column]

    for of_name, of_heading in _SPELLINGS:
        if wanted and free:
            take(_alike({k: of_name(name) for k, name in wanted.items()}, _by(of_heading, free)))
    if wanted and free:
        take(_with_affix({k: plain(name) for k, name in wanted.items()}, _by(plain, free)))
    return found


def _by(spell: Callable[[str], str], headings: dict[int, str]) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for column, heading in headings.items():
        columns.setdefault(spell(heading), []).append(column)
    return columns


def _alike(names: dict[int, str], columns: dict[str, list[int]]) -> dict[int, list[int]]:
    """Names that a spelling cannot tell apart are left for none."""
    counts = Counter(names.values())
    return {k: columns[n] for k, n in names.items() if n and n in columns and counts[n] == 1}


def _with_affix(names: dict[int, str], columns: dict[str, list[int]]) -> dict[int, list[int]]:
    """By the prefix and suffix that fit the most names, as in ``parkx`` or ``kx_value``."""
    spelled = list(names.values())
    affixes: set[tuple[str, str]] = set()
    for name in {spelled[0], spelled[-1], max(spelled, key=len)} - {""}:
        within = re.compile(rf"(.*?){re.escape(name)}(?!(?<=\d)\d)(.*)")  # x1 is not in x12
        parts = filter(None, (within.fullmatch(h) for h in columns if name in h))
        affixes.update((part[1], part[2]) for part in islice(parts, _MOST_AFFIXES))
    fits: list[dict[int, list[int]]] = [{}, {}]
    for before, after in sorted(affixes):
        fit = _alike({k: name and before + name + after for k, name in names.items()}, columns)
        if len(fit) > 1 or (before in _USUAL_PREFIXES and not after):
            fits.append(fit)
    best, second = sorted(fits, key=len, reverse=True)[:2]
    if len(second) < len(best):
        return best
    return {k: at + second.get(k, []) for k, at in best.items()}


def _numbers(headings: Sequence[str]) -> list[int] | None:
    """The numbers of headings such as ``V1, V2, V3``, which differ by nothing else."""
    stem, numbers = None, []
    for heading in headings:
        parts = _NUMBERED.fullmatch(heading)
        if parts is None or stem not in (None, parts[1]):
            return None
        stem = parts[1]
        numbers.append(int(parts[2]))
    return numbers


def count_up(headings: Sequence[str]) -> bool:
    """Whether they only number their columns, as programs do for want of names."""
    numbers = _numbers(headings)
    return bool(
        numbers and numbers[0] < 2 and numbers == [*range(numbers[0], numbers[0] + len(numbers))]
    )


def against_position(headings: Sequence[str], names: Sequence[str]) -> str | None:
    """Why the columns under these headings cannot be ``names`` in their order, if they cannot."""
    if count_up(headings) and count_up(names):  # one counts from 0, and the other from 1
        return None
    found = match(headings, names).columns
    for k, column in found.items():
        if column != k:
            return f"{headings[column]!r} stands where {names[column]!r} would"
    numbers = _numbers(headings)
    if numbers and numbers != sorted(numbers) and numbers != _numbers(names):
        return "its headings are numbered, and out of order"
    unknown = {plain(name): k for k, name in enumerate(names) if k not in found}
    searched = [name for name in unknown if len(name) > 1] if len(unknown) <= _MOST_SEARCHED else []
    for k in unknown.values():
        whole = plain(headings[k])
        named = {
            unknown[word] for word in _words(_UNIT.sub("", headings[k][:200])) if word in unknown
        }
        named |= {unknown[n] for n in searched if whole.startswith(n) or whole.endswith(n)}
        if named and k not in named:
            return f"{headings[k]!r} stands where {names[k]!r} would"
    return None


def resemble(heading: str, name: str) -> bool:
    """Whether they could be one name with different affixes, as ``x.kx`` and ``parkx`` could."""
    one, other = plain(heading), plain(name)
    pairs = zip(reversed(one), reversed(other), strict=False)
    ending = "".join(a for a, _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
    within = min(len(one), len(other)) > 1 and (one in other or other in one)
    return within or other in _words(heading) or (len(ending) > 1 and not ending.isdigit())


def names_in(line: str, names: Sequence[str]) -> list[int]:
    """The positions of those names that are words of a line, in the line's order."""
    words = re.split(r"""[\s,;|:"']+""", line)
    found = match(words, names).columns
    return sorted(found, key=found.__getitem__)
