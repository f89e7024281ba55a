"""Read a list of levels, and their weights, from a sheet's cells."""

import re

from ...inputs.levels import levels_from
from ..numbers import decimal_mark, is_number, to_number

_ENCLOSED = re.compile(r"\[(.*)\]|\{(.*)\}|\(([^()]*)\)")
_WEIGHTED = re.compile(r"(.*\D.*?)\s*(?:[:=]\s*([\d.,]+%?)|\s\(([\d.,]+%?)\))")


def items_of(cell: str) -> list[str]:
    """The cell, split at the first of ``|``, ``;``, ``,``, ``/`` and a space that it holds."""
    if enclosed := _ENCLOSED.fullmatch(cell):
        cell = "".join(enclosed.groups(""))
    words = cell.split()
    if len(words) > 1 and all(map(is_number, words)):  # a comma is then a decimal mark
        return words
    mark = next((mark for mark in "|;,/" if mark in cell), None)
    return [re.sub(r"""^(['"])(.*)\1$""", r"\2", item.strip()) for item in cell.split(mark)]


def stated_levels(items: list[str], weights: list[str]) -> list[object] | dict[object, float]:
    """A problem's ``bounds`` for these levels, or ValueError. ``clay:3`` has its own weight."""
    found = [_WEIGHTED.fullmatch(item) for item in items if len(item) < 200]
    pairs = [(match[1].strip(), match[2] or match[3]) for match in found if match]
    if not weights and len(pairs) == len(items):
        items, weights = [name for name, _ in pairs], [weight for _, weight in pairs]
    if all(map(is_number, items)):
        mark = decimal_mark(items, ";")
        items = [_as_python(item, mark) for item in items]
    levels = levels_from(items)
    if not weights:
        return levels.as_bounds()
    if len(weights) != len(items):
        raise ValueError(f"it has {len(items)} levels and {len(weights)} weights")
    weights = [weight.removesuffix("%").strip() for weight in weights]
    mark = decimal_mark(weights, ";")
    shares = [to_number(weight, mark) for weight in weights]
    return levels_from(dict(zip(items, shares, strict=True))).as_bounds()


def _as_python(item: str, mark: str | None) -> str:
    """The number as it is spelled, if Python reads that spelling alike."""
    number = to_number(item, mark)
    try:
        return item if float(item) == number else repr(number)
    except ValueError:
        return repr(number)
