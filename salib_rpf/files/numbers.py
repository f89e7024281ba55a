"""Read a number as a spreadsheet, a Fortran code or a person writes it."""

import re
from collections.abc import Iterable

_EXPONENT = r"(?:[eEdDqQ][+-]?\d+)?"
_PLAIN = re.compile(rf"[+-]?(?:\d+(?:\.\d*|,\d+)?|[.,]\d+){_EXPONENT}|[+-]?(?i:inf|infinity)", re.A)
# Fortran drops the letter from an exponent of three digits.
_BARE_EXPONENT = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})", re.A)
# One separator and three digits: a decimal fraction or a thousand, depending on the locale.
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.A)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}([., '\u2019\u00a0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?"
)
_AROUND = re.compile(r"^(\u00b1|\+/?-)\s*|\s?%$")
# The typographer's minus, and the full-width forms of East Asian keyboards.
TO_ASCII = {0x2212: ord("-"), **{0xFEE0 + code: code for code in b"+-.0123456789"}}
_TO_PYTHON = str.maketrans(",dDqQ", ".eeee")


def _spelled(cell: str) -> str | None:
    """The cell as Python writes numbers, taking a lone comma for a decimal mark."""
    cell = cell if cell.isascii() else cell.translate(TO_ASCII)
    if _PLAIN.fullmatch(cell):
        return cell.translate(_TO_PYTHON)
    if match := _BARE_EXPONENT.fullmatch(cell):
        return "e".join(match.groups())
    if match := _GROUPED.fullmatch(cell):
        return cell.replace(match[1], "").replace(",", ".")
    return None


def is_number(cell: str) -> bool:
    return _PLAIN.fullmatch(cell) is not None or _spelled(cell) is not None


def bare_number(cell: str) -> str:
    """The cell without the signs that a tolerance has around its number."""
    return _AROUND.sub("", cell)


def is_quantity(cell: str) -> bool:
    return is_number(bare_number(cell))


def not_a_number(cell: str) -> str:
    """Why ``cell`` is refused."""
    if cell.endswith("%") and is_quantity(cell):
        return (
            f"{cell[:40]!r} is a percentage, which could be a fraction or relative to another "
            "value; write the number itself, or use the columns 'nominal' and 'tolerance %'"
        )
    return f"{cell[:40]!r} is not a number"


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark that these cells show, or None if they show neither or both."""
    marks, commas = set(), False
    for cell in cells:
        commas = commas or ("," in cell and is_number(cell))
        mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        if mark not in marks and cell.count(mark) == 1 and is_number(cell):
            marks |= set() if _TWO_WAYS.fullmatch(cell) else {mark}
    if not marks and commas and delimiter == ";":  # the reason that semicolons are used
        return ","
    return marks.pop() if len(marks) == 1 else None


def to_number(cell: str, mark: str | None) -> float:
    """The cell's value in a file with this decimal mark, or ValueError with the cause."""
    spelled = _spelled(cell)
    if spelled is None:
        raise ValueError(not_a_number(cell))
    if ("," in cell) != (mark == ",") and _TWO_WAYS.fullmatch(cell.translate(TO_ASCII)):
        raise ValueError(
            f"{cell!r} could be {spelled} or {spelled.replace('.', '')}; write numbers with a "
            "decimal point throughout, and without thousands separators"
        )
    return float(spelled)
