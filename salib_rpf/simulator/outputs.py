"""Read a run's outputs from what the program wrote."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..files import read_table
from ..files.numbers import TO_ASCII, decimal_mark, is_number, to_number
from ..files.text import decoded, exact_codec

MAX_OUTPUT_BYTES = 2**28

# Fortran writes D for E, and drops the letter from an exponent of three digits.
_EXPONENT = r"(?:[eEdDqQ][+-]?\d+)"
_DIGITS = rf"(?:\d*\.\d+[+-]\d{{3}}(?![\d.])|(?:\d+\.?\d*|\.\d+){_EXPONENT}?)"
_NOT_FINITE = r"(?i:nanq?|inf(?:inity)?)\b|1\.#[A-Z]+\d*"
# In a full field a sign touches the number before it. Digits within a name or a unit do not count.
_NUMBER = re.compile(
    r"(?:\d+([-/:.])\d+\1\d+[\w:.+-]*|[^\W\d]\w*(?:-\d+\b(?!\.\d))|\^[+-]?\d+)"
    rf"|(?P<number>(?:[+-]|(?<![\w.]))(?:{_NOT_FINITE}|{_DIGITS}))"
    r"|\w+"
)
_COMMENT = re.compile(r"^[ \t]*#.*", re.MULTILINE)
_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")
_SEMICOLON_CELL = re.compile(r'(?<![^;\n]) *"?([^;"\n]*\d)"? *(?![^;\n])')
_QUOTED_CELL = re.compile(r'"([-+\d.,]+)"')
_INNER_COMMA = re.compile(r"(?<=\d),(?=\d)")
_COMMA_DELIMITS = re.compile(r"\d\.\d|[^\d\s],\S|,[^\d\s]|,\d+,\d")
_COMMA_IS_DECIMAL = re.compile(rf";|\d,(?:0\d|\d+{_EXPONENT}|\d{{6}})")
_WITH_DECIMAL_COMMA = re.compile(rf"[+-]?\d+,\d+{_EXPONENT}?")


@dataclass(frozen=True)
class Reader:
    """Takes all the numbers in a file, or those that the ``selectors`` of one ``kind`` name."""

    kind: str | None = None
    selectors: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for pattern in self.selectors if self.kind == "pattern" else ():
            try:
                n_groups = re.compile(pattern).groups
            except re.error as error:
                raise ValueError(f"The pattern '{pattern}' is not valid: {error}.") from None
            if not n_groups:
                raise ValueError(
                    f"The pattern '{pattern}' must have parentheses around each number to read, "
                    r"as in 'drag = (\S+)'."
                )

    @property
    def names(self) -> tuple[str, ...]:
        """The outputs' names, if each selector or named group gives one number."""
        if self.kind != "pattern":
            return self.selectors
        return tuple(name for pattern in self.selectors for name in re.compile(pattern).groupindex)

    def read(self, path: Path, n_outputs: int = 0) -> list[float]:
        """The numbers, or a ``ValueError`` with a clause that follows the file's name.

        ``n_outputs``, if it is known, tells ``1,5`` as one number from two.
        """
        if (size := path.stat().st_size) > MAX_OUTPUT_BYTES:
            raise ValueError(f"has {size >> 20:,} MiB, and the limit is {MAX_OUTPUT_BYTES >> 20}")
        data = path.read_bytes()
        if self.kind == "column" or (self.kind is None and data.startswith(b"\x93NUMPY")):
            return _columns(path, data, self.selectors)
        text = _COLOUR.sub("", decoded(data))
        text = text if text.isascii() else text.translate(TO_ASCII)
        if self.kind == "key":
            document = _json(text)
            return [x for key in self.selectors for x in _flattened(_at(document, key), key)]
        if self.kind == "pattern":
            return [x for pattern in self.selectors for x in _last_match(pattern, text)]
        return _all_numbers(text, n_outputs)


def _all_numbers(text: str, n_outputs: int) -> list[float]:
    if "\0" in text:
        raise ValueError("is binary, and not text")
    text = _with_plain_cells(_COMMENT.sub("", text))
    numbers = _numbers(text)
    if (comma := _INNER_COMMA.search(text)) and not _COMMA_DELIMITS.search(text):
        joined = _numbers(_INNER_COMMA.sub(".", text))
        if len(numbers) != n_outputs:
            if len(joined) != n_outputs and not _COMMA_IS_DECIMAL.search(text):
                around = text[max(comma.start() - 8, 0) : comma.end() + 8].strip()
                raise ValueError(
                    f"has a comma in {around!r}, which may be a decimal mark or stand between two "
                    "numbers; name the outputs in the problem, or read them by a pattern"
                )
            numbers = joined
    if not numbers:
        raise ValueError("holds no number")
    return numbers


def _with_plain_cells(text: str) -> str:
    """Respell the numbers that a spreadsheet's semicolons or quotes set apart, as ``1.234,5``."""
    if "," not in text:
        return text
    cell = _SEMICOLON_CELL if ";" in text else _QUOTED_CELL
    mark = decimal_mark(cell.findall(text), ";")

    def plain(match: re.Match[str]) -> str:
        return repr(to_number(match[1], mark)) if is_number(match[1]) else match[0]

    try:
        return cell.sub(plain, text)
    except ValueError as error:
        raise ValueError(f"has a number that reads two ways: {error}") from None


def _numbers(text: str) -> list[float]:
    return [_value(match["number"]) for match in _NUMBER.finditer(text) if match["number"]]


def _value(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        if re.fullmatch(rf"[+-]?(?:{_NOT_FINITE})", word):
            return math.nan
        return to_number(word, "," if _WITH_DECIMAL_COMMA.fullmatch(word) else ".")


def _last_match(pattern: str, text: str) -> Iterator[float]:
    """The last, since a solver prints its final value after those of its iterations."""
    matches = list(re.finditer(pattern, text, re.MULTILINE))
    if not matches:
        raise ValueError(f"has nothing that matches '{pattern}'")
    match = matches[-1]
    for group, word in enumerate(match.groups(""), 1):
        word = word.strip().rstrip(",;")
        # A group such as ([\d.E+-]+) stops at the D of 1.5D+03, which is still meant.
        exponent = re.compile(rf"{_EXPONENT}|(?<=[eEdD])[+-]\d+").match(text, match.end(group))
        if exponent and word:
            word += exponent[0]
        try:
            yield _value(word)
        except ValueError:
            raise ValueError(f"has {word[:40]!r} where '{pattern}' expects a number") from None


def _columns(path: Path, data: bytes, names: Sequence[str]) -> list[float]:
    # Named outright, a legacy code page does not raise a warning in every run.
    legacy = exact_codec(data) == "utf-8" and "\ufffd" in data.decode(errors="replace")
    try:
        table = read_table(path, encoding="latin-1" if legacy else None, keep_text=True)
        values = table.values[:, [table.column(name) for name in names]].T if names else None
    except ValueError as error:
        cause = str(error).removeprefix(str(path)).lstrip(":, ")
        raise ValueError(f"cannot be read as a table: {cause}") from None
    numbers: list[float] = (table.values if values is None else values).ravel().tolist()
    return numbers


def _json(text: str) -> Any:
    """The whole text, or else the last object that begins a line, as after a log."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        for start in list(re.finditer(r"^\{", text, re.MULTILINE))[-1:]:
            with suppress(ValueError, RecursionError):
                return json.JSONDecoder().raw_decode(text, start.start())[0]
        raise ValueError(f"is not JSON: {error}") from None


def _at(document: Any, key: str) -> Any:
    """``a.b.0`` leads through objects and lists, unless a key has those dots itself."""
    rest = key
    while not (isinstance(document, dict) and rest in document):
        step, dot, rest = rest.partition(".")
        try:
            document = document[int(step) if isinstance(document, list) else step]
        except (LookupError, TypeError, ValueError):
            keys = ", ".join(list(document)[:10]) if isinstance(document, dict) else ""
            raise ValueError(f"has no key {key!r}" + (keys and f", only {keys}")) from None
        if not dot:
            return document
    return document[rest]


def _flattened(value: Any, key: str) -> list[float]:
    if isinstance(value, list) and value:
        return [number for item in value for number in _flattened(item, key)]
    with suppress(ValueError, TypeError, OverflowError):
        return [_value(value.strip()) if isinstance(value, str) else float(value)]
    raise ValueError(f"has {json.dumps(value)[:40]} under {key!r}, and not a number")
