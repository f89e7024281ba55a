"""Write an input's value as a template's token asks."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from ..inputs.levels import Levels

Writer: TypeAlias = Callable[[float], str]

# Python's formats for numbers, also after the % of printf. No fill character, and no grouping.
FORMAT = re.compile(r"%?([<>]?[+ ]?#?\d{0,3}(?:\.\d{1,3})?[eEfFgGd]?)")
_MOST_DIGITS = 17


@dataclass(frozen=True)
class Writers:
    """How a real input is written, for each format that its tokens may have."""

    default: Writer = repr

    def for_format(self, spec: str) -> Writer:
        return writer(spec) if spec else self.default


class WholeWriters(Writers):
    """An integer has no point, unless its token has a format for real numbers."""

    def for_format(self, spec: str) -> Writer:
        if spec.isdigit():
            return partial(_padded, partial(_formatted, spec="d"), ">", int(spec))
        return writer(spec + "d" * (not re.search("[.a-zA-Z]", spec)))


@dataclass(frozen=True, kw_only=True)
class LevelWriters(Writers):
    """A level is written by its name, which for a number is as the user spelt it."""

    levels: Levels

    def for_format(self, spec: str) -> Writer:
        if field := re.fullmatch(r"%?([<>]?)(\d{1,3})s?|%?s?", spec):
            side = field[1] or (">" if self.levels.numeric else "<")
            return partial(_padded, self.levels.name_of, side, int(field[2] or 0))
        if not self.levels.numeric:
            raise ValueError(
                f"the levels {self.levels} are names, so they take a width alone, not {spec!r}."
            )
        return writer(spec)


def _padded(write: Writer, side: str, width: int, value: float) -> str:
    text = write(value)
    if 0 < width < len(text):
        raise ValueError(f"{text} does not fit in a field of {width} characters")
    return text.rjust(width) if side == ">" else text.ljust(width)


def writer(spec: str | None) -> Writer:
    """For no format, the shortest text that reads back as the same number."""
    if not spec:
        return repr
    match = FORMAT.fullmatch(spec)
    if match is None or not match[1] or ("." in spec and spec.endswith("d")):
        raise ValueError(
            f"{spec!r} is no format for a number. Write one such as '.6e', '12.4f' or 'd', or a "
            "field's width alone."
        )
    if match[1].isdigit():
        return partial(fitted, width=int(match[1]))
    return partial(_formatted, spec=match[1])


def fitted(value: float, width: int) -> str:
    """The value in exactly ``width`` characters, as closely as they allow.

    It always has a point, without which Fortran's ``F10.4`` would place one itself.
    """
    for digits in range(min(width, _MOST_DIGITS), 0, -1):
        for text in _spellings(value, digits):
            if len(text) <= width:
                return text.rjust(width)
    raise ValueError(f"{value!r} does not fit in a field of {width} characters")


def _spellings(value: float, digits: int) -> list[str]:
    """The value to so many significant digits, in the more usual ways first."""
    rounded = float(f"{value:.{digits - 1}e}")
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    mantissa = mantissa.rstrip("0") if "." in mantissa else f"{mantissa}."
    power = f"{mantissa}e{int(exponent)}"
    plain = f"{rounded:#.{max(digits - 1 - int(exponent), 0)}f}".rstrip("0")
    usual = [repr(rounded)] if "." in repr(rounded) else []
    return [*usual, plain, re.sub(r"^(-?)0(?=\.\d)", r"\1", plain), power]


def _formatted(value: float, spec: str) -> str:
    if not spec.endswith("d"):
        return format(value, spec)
    if not value.is_integer():
        raise ValueError(f"{value!r} is no whole number, as the format 'd' needs; '.0f' rounds")
    return format(int(value), spec)
