"""How Fortran and C write one number, and what they write when they cannot."""

import math
import re
from itertools import pairwise

from ...backend.core.limits import MAX_OUTPUTS
from ...files.numbers import TO_ASCII, to_number
from ...files.text import decoded

EXPONENT = r"(?:[eEdDqQ][+-]?\d+)"
HEXADECIMAL = r"0[xX][\da-fA-F]+(?:\.[\da-fA-F]*)?[pP][+-]?\d+"
NOT_FINITE = r"(?:(?i:[qs]?nan[qs]?|inf(?:inity)?)\b(?:\(\w*\))?|1\.#[A-Z]+\d*|\u221e)"
# A field that overflowed, and a spreadsheet's errors.
BLOTTED = r"(?:\*{2,}|\?{3,}|\#(?:N/A|[A-Z/0]{3,6}[!?]))"
PLACEHOLDER = r"(?:N/?A|n/a|<NA>|(?i:null|none|nil|missing|undefined))(?![\w/])"
# Digits, with all that may join them to more digits.
FIGURES = r"[+-]?\.?\d(?:[\d.]+|[eEdDqQ]?[+-](?=\.?\d)|[eEdDqQ](?=\d)|[*/](?=[+-]?\.?\d))*"

# Fortran drops the letter from an exponent of three digits, which follows at most one whole digit.
_LETTERLESS = re.compile(r"([+-]?(?:\d\.\d*|\.\d+))([+-][0-3]\d\d)(?![\d.])")
_FIELD = re.compile(rf"{_LETTERLESS.pattern}|[+-]?(?:\d+(?:\.\d*)?|\.\d+){EXPONENT}?")
# What is left when such an exponent runs into the next field, as in 0.1-1000.2E+00.
_SWALLOWED = re.compile(rf"[+-]\d{{3,}}\.\d*{EXPONENT}")
_REPEATED = re.compile(r"([1-9]\d{0,8})\*([^*]*\.[^*]*|0)")
_WITH_DECIMAL_COMMA = re.compile(rf"[+-]?\d+,\d+{EXPONENT}?")
_NOT_FINITE = re.compile(rf"[+-]?{NOT_FINITE}")
_HEXADECIMAL = re.compile(rf"[+-]?{HEXADECIMAL}")

COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")
_DASH_AS_MINUS = re.compile(r"(?<!\d)[\u2010-\u2013](?=\.?\d)")
_OPENING_STARS = re.compile(r"\s*(\*+)[ \t]*(?=[^\W\d]|[\[(])")
_BOLD = re.compile(r"(?<![\w*.])\*\*([^\W\d][^*]{0,200})(?<![\s=])\*\*(?!\*)")
_SHORT_STARS = 3  # more of them before a word may be a value, before its unit
_SHOWN = 30


def plain_text(data: bytes) -> str:
    """A program's output, without colours, and with its numbers in ASCII."""
    is_plain = data.isascii() and not any(byte in data for byte in b"\0\r\x1a\x1b")
    if is_plain:  # as most logs are
        return data.decode()
    text = COLOUR.sub("", decoded(data))
    return text if text.isascii() else _DASH_AS_MINUS.sub("-", text.translate(TO_ASCII))


def value(word: str, mark: str | None = ",") -> float:
    """One number, or ``ValueError``. Unless ``mark`` is a comma, ``1,234`` is refused."""
    try:
        return float(word)
    except ValueError:
        if _NOT_FINITE.fullmatch(word):
            return math.nan
        if _HEXADECIMAL.fullmatch(word):
            try:
                return float.fromhex(word)
            except OverflowError:
                return math.inf
        if letterless := _LETTERLESS.fullmatch(word):
            return float("e".join(letterless.groups()))
        if re.search(r"[\d.][+-]", word):
            raise
        return to_number(word, mark if _WITH_DECIMAL_COMMA.fullmatch(word) else ".")


def fields(figures: str) -> list[float]:
    """The numbers in a match of `FIGURES`, or ``ValueError`` if it can be read in two ways.

    Full fields touch, and only a sign then shows where the next begins.
    """
    if repeated := _REPEATED.fullmatch(figures):  # as in a namelist
        if int(repeated[1]) > MAX_OUTPUTS:
            raise ValueError(figures)
        return [value(repeated[2])] * int(repeated[1])
    if "/" in figures:  # between decimals it separates them, and else it is a fraction
        if not all("." in part for part in figures.split("/")):
            raise ValueError(figures)
        return [number for part in figures.split("/") for number in fields(part)]
    words = [match[0] for match in _FIELD.finditer(figures)]
    if "".join(words) != figures:
        raise ValueError(figures)
    for before, word in pairwise(words):
        may_be_exponent = word[1:].isdigit() or _SWALLOWED.fullmatch(word)
        lacks_exponent = "." in before and not re.search("[eEdDqQ]", before)
        if word[0] not in "+-" or (may_be_exponent and lacks_exponent):
            raise ValueError(figures)
    return list(map(value, words))


def undecorated(line: str) -> str:
    """The line without the stars of a banner or a bullet, as in ``*** Results ***``."""
    line = _BOLD.sub(r"\1", line)
    opening = _OPENING_STARS.match(line)
    if opening is None:
        return line
    rest = line[opening.end() :].rstrip()
    inner = rest.rstrip("*")
    n_opening, n_closing = len(opening[1]), len(rest) - len(inner)
    awaits_value = inner.rstrip().endswith(("=", ":"))
    if n_closing and not awaits_value and (n_closing == n_opening or not re.search(r"\d", inner)):
        return inner
    return rest if n_opening <= _SHORT_STARS else line


def excerpt(text: str, start: int, stop: int) -> str:
    """The quoted text between two places, with what stands beside it in its line."""
    before = text[max(start - _SHOWN, 0) : start].rpartition("\n")[2]
    after = text[start : min(stop, start + 2 * _SHOWN) + _SHOWN].partition("\n")[0]
    return repr((before + after).strip())
