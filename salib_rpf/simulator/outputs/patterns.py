"""The numbers in the last match of a pattern, since a solver prints its final value last.

A pattern for digits does not match ``NaN``, so its last match may be an earlier iteration's. What
follows that match is therefore tried again, with good numbers in place of the doubtful ones.
"""

import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ...files.numbers import decimal_mark
from ...files.text import exact_codec
from .figures import (
    BLOTTED,
    EXPONENT,
    FIGURES,
    NOT_FINITE,
    PLACEHOLDER,
    excerpt,
    plain_text,
    undecorated,
    value,
)

# A log is searched from its end in pieces, which overlap by the longest match that is sure to be
# found. A pattern that may reach over many lines gets larger pieces.
PIECE_BYTES, LARGE_PIECE_BYTES, OVERLAP_BYTES = 2**23, 2**28, 2**18
_REACHES_FAR = re.compile(r"\\[AZn]|\n|\(\?[a-z]*s|\[\\[sSdDwW]\\[sSdDwW]\]")

_DAMAGE = re.compile(
    rf"(?=[-+*?#1nNiIqQsS\u221e])[+-]?(?:(?<![A-Za-z_]){NOT_FINITE}|NaN|Infinity|{BLOTTED})"
)
# A search for one of these, in lower case, is far quicker than that for them all.
_SIGNS_OF_DAMAGE = tuple(
    map(
        re.compile,
        (r"\*\*", r"\?\?\?", r"#[a-z]", "\u221e", r"nan[qs]?(?![a-z])", r"inf(?![a-hj-z])"),
    )
)
_FAILURE = r"(?i:fail(?:ed|ure)?|err(?:or)?|diverged|overflow|-{2,}|\#{2,}|\*)(?!\w)"
_ANY_VALUE = rf"(?:{_DAMAGE.pattern}|{FIGURES}(?:,\d+{EXPONENT}?)?|{PLACEHOLDER}|{_FAILURE})"
_STARRED_LINE = re.compile(r"^[ \t]*\*.*", re.MULTILINE)
_RULE = re.compile(r"\s*\*{30,}\s*")
_LABEL = re.compile(r"[^\W\d][^\d\n]*$")
_LONGEST_LABEL = 80
_MOST_STAND_INS = 4

# A group such as ([\d.E+-]+) stops at the D of 1.5D+03, which is still meant.
_REST_OF_EXPONENT = re.compile(rf"{EXPONENT}|(?<=[eEdD])[+-]\d+")
_LETTERLESS_EXPONENT = re.compile(r"[+-]\d{3}(?![\d.])")
_GOES_ON = re.compile(
    r"\.?\d|\.?#|[*^][+-]?\.?\d|[eE][+-]?(?!\w)|[xX][\da-fA-F]"
    r"| ?[x\u00d7*] ?10(?:\^|\*\*)|['_]\d{3}"
)
_AFTER_WHOLE = re.compile(r",\d+(?:,\d{3})*(?:\.\d+)*(?![\d.]|,\S)|/\d")
_AFTER_DECIMALS = re.compile(r"[+-]\d+(?![\d.])")
_BEGAN_BEFORE = re.compile(r"(?:\d\.?|(?<![\w.])\.|[\d.][eEdD][+-]?|(?<![^\W\d]|-)-)$")
_COUNTED = re.compile(r"\{\d+\}")


def last_match(pattern: str, path: Path) -> list[float]:
    """The numbers in its groups, or ``ValueError`` with a clause that follows the file's name."""
    regex = re.compile(pattern, re.MULTILINE)
    size = LARGE_PIECE_BYTES if _REACHES_FAR.search(pattern) else PIECE_BYTES
    starts = range(0, max(path.stat().st_size, 1), size)
    for start in reversed(starts):
        text = _piece(path, start, size)
        if match := _last(regex, text, int(start > 0)):
            break
    else:
        # The likeliest cause is a damaged number, which the message can then show.
        for stand_in in ("1", "1.0", "1.0E+00"):
            _refuse_later(regex, "", text, [], stand_in)
        raise ValueError(f"has nothing that matches '{pattern}'")
    numbers = [_number(match, group) for group in range(1, regex.groups + 1)]
    stand_ins = {re.sub(r"\d", "0", word): word for word in re.findall(FIGURES, match[0])[::-1]}
    head = text[text.rfind("\n", 0, match.start()) + 1 : match.end()]
    for later in starts[start // size :]:
        rest = text[match.end() :] if later == start else _piece(path, later, size)
        for stand_in in islice(stand_ins.values(), _MOST_STAND_INS):
            _refuse_later(regex, head, rest, list(_labelled(match)), stand_in)
    return numbers


def _piece(path: Path, start: int, size: int) -> str:
    """Whole lines. Each piece but the first begins with a line's end."""
    with path.open("rb") as file:
        codec = exact_codec(file.read(4096))
        mark = "\ufeff".encode(codec) if start and codec != "utf-8" else b""
        begin = file.seek(max(start - OVERLAP_BYTES, 0))
        text = plain_text(mark + file.read(start + size - begin))
        is_last = not file.read(1)
    end = "\n" if text.count("\n") > 1 else " "
    first = max(text.find(end), 0) if start else 0
    return text[first : len(text) if is_last else text.rfind(end) + 1]


def _last(regex: re.Pattern[str], text: str, start: int = 0) -> re.Match[str] | None:
    return next(iter(deque(regex.finditer(text, start), maxlen=1)), None)


def _span(match: re.Match[str], group: int) -> tuple[int, int]:
    """Of the group's text, without the spaces and the punctuation around it."""
    text = match[group] or ""
    start = max(match.start(group), 0) + len(text) - len(text.lstrip())
    return start, start + len(text.strip().rstrip(",;"))


def _number(match: re.Match[str], group: int) -> float:
    text, (start, stop) = match.string, _span(match, group)
    spans = [match.span(other) for other in range(1, match.re.groups + 1)]
    before = max((end for _, end in spans if 0 <= end <= start), default=0)
    after = min((begin for begin, _ in spans if begin >= stop), default=len(text))
    if start < stop:
        exponent = _REST_OF_EXPONENT.match(text, stop)
        if "." in text[start:stop]:
            exponent = exponent or _LETTERLESS_EXPONENT.match(text, stop, after)
        stop = exponent.end() if exponent else stop
    word, pattern = text[start:stop], match.re.pattern
    try:
        number = value(word, _decimal_mark(text, start) if "," in word else ".")
    except ValueError:
        raise ValueError(
            f"has {word[:40]!r} where '{pattern}' expects a number, in {excerpt(text, start, stop)}"
        ) from None
    if _is_cut(
        match, word, text[max(before, start - 3) : start], text[stop : min(after, stop + 20)]
    ):
        raise ValueError(
            f"has {excerpt(text, start, stop)}, of which '{pattern}' takes only {word[:40]!r}; "
            r"take the whole number with (\S+), or a field of fixed width with (.{8})"
        )
    return number


def _decimal_mark(text: str, at: int) -> str | None:
    """What the numbers near this place show, for one such as ``1,234``."""
    return decimal_mark(re.findall(r"\d[\d.,]*\d", text[max(at - 4096, 0) : at + 4096]), " ")


def _is_cut(match: re.Match[str], word: str, left: str, right: str) -> bool:
    """Whether the word is part of a longer number. A pattern that counts characters means that."""
    pattern = match.re.pattern
    if _COUNTED.search(pattern):
        return False
    if word[0] not in "+-" and _BEGAN_BEFORE.search(left) and f"{left[-1]}(" not in pattern:
        return True
    if word[0] in "+-" and re.search(r"[\d.][eEdD]$", left):
        return True
    if not right or re.search(rf"\)\\?{re.escape(right[0])}", pattern.replace(").", ")")):
        return False  # The pattern itself names what follows.
    if word.lstrip("+-").isdigit():
        goes_on = "," not in left and _AFTER_WHOLE.match(right)
    else:
        goes_on = not re.search("[eEdD]", word) and _AFTER_DECIMALS.match(right)
    return bool(goes_on or _GOES_ON.match(right))


def _labelled(match: re.Match[str]) -> Iterator[tuple[re.Pattern[str], str]]:
    """For each group after a label: any value under that label, and the text that did match."""
    for group in range(1, match.re.groups + 1):
        start, stop = _span(match, group)
        before = match.string[max(match.start(), start - _LONGEST_LABEL) : start]
        if label := _LABEL.search(before):
            words = r"[ \t]*".join(map(re.escape, re.findall(r"\w+|\S", label[0])))
            absent = "|$" * label[0].rstrip().endswith("=")
            anything = re.compile(rf"{words}[ \t]*(?:{_ANY_VALUE}{absent})", re.MULTILINE)
            # CO2 is another label than CO.
            if label[0][-1].isalpha() or not label[0].rstrip()[-1].isalpha():
                yield anything, label[0] + match.string[start:stop]
            else:
                apart = rf"{words}(?:[ \t]+|(?!\d+\b(?!\.))){_ANY_VALUE}"
                yield re.compile(apart), label[0] + match.string[start:stop]


def _refuse_later(
    regex: re.Pattern[str],
    head: str,
    rest: str,
    labelled: list[tuple[re.Pattern[str], str]],
    stand_in: str,
) -> None:
    """Refuse if the pattern would match in ``rest``, after ``head``, with its numbers made good."""
    mended = rest
    for anything, good in labelled:
        mended = anything.sub(good.replace("\\", r"\\"), mended)
    trials = [mended]
    lower = mended.lower()
    if any(sign.search(lower) for sign in _SIGNS_OF_DAMAGE):
        mended = _STARRED_LINE.sub(
            lambda m: "" if _RULE.fullmatch(m[0]) else undecorated(m[0]), mended
        )
        parts = _DAMAGE.split(mended)
        tight = [part.rstrip(" \t") for part in parts]
        if len(parts) > 1:
            trials += [stand_in.join(parts), f" {stand_in}".join(tight), stand_in.join(tight)]
    for trial in trials:
        found = _last(regex, head + trial) if trial != rest else None
        at = max((found.start(i + 1) for i in range(regex.groups)), default=0) if found else -1
        if at >= len(head):
            number = trial.count("\n", 0, at - len(head))
            line = (head.rpartition("\n")[2] + rest).split("\n", number + 1)[number]
            place = damage.start() if (damage := _DAMAGE.search(line)) else len(line)
            raise ValueError(
                f"ends on {excerpt(line, place, place)}, which has no number that "
                f"'{regex.pattern}' can read"
            )
