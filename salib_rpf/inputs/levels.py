"""An input that takes one of a list of levels, and the number that stands for each."""

import math
import unicodedata
from collections.abc import Mapping, Set
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..backend.core.arrays import Floats

LEVELS = "levels"
USAGE = "a list of names or numbers, or a dict from each to its weight"
_YES_NO = {
    **dict.fromkeys(("yes", "y", "true", "t", ".true.", "on", "ja", "wahr", "oui", "vrai"), True),
    **dict.fromkeys(("no", "n", "false", "f", ".false.", "off", "nein", "falsch", "non"), False),
    "faux": False,
    "1": True,
    "1.0": True,
    "0": False,
    "0.0": False,
}
_SHOWN = 8


@dataclass(frozen=True)
class Levels:
    """The levels' ``names``, and their relative ``weights``.

    In ``X`` a level is its position in the list, from 0. Where all the levels are numbers, such as
    the diameters on sale, it is that number.
    """

    names: tuple[str, ...]
    weights: tuple[float, ...]

    @cached_property
    def numeric(self) -> bool:
        return all(math.isfinite(_number(name)) for name in self.names)

    @cached_property
    def values(self) -> tuple[float, ...]:
        """What stands in ``X`` for each level."""
        return tuple(map(float, self.names if self.numeric else range(len(self.names))))

    def name_of(self, value: float) -> str:
        """The level that this value of ``X`` stands for, or ValueError."""
        if value not in self._names:
            raise ValueError(f"{float(value)!r} stands for none of the levels {self}")
        return self._names[value]

    def number_of(self, cell: object) -> float:
        """The value in ``X`` of a level's name, in any letter case, or of that value as text."""
        if isinstance(cell, float) and cell in self._names:
            return float(cell)
        name = _tidy(cell)
        for key in (name, name.casefold()):
            if key in self._values:
                return self._values[key]
        if _number(name) in self._names:
            return _number(name)
        raise ValueError(f"{name[:40]!r} is none of the levels {self}")

    def quantile(self, u: Floats) -> Floats:
        values, steps = self._rising
        return values[np.searchsorted(steps, u)]

    def as_bounds(self) -> list[Any] | dict[Any, float]:
        """The entry of a problem's ``bounds`` that `levels_from` reads."""
        keys = [_plain(name) if self.numeric else name for name in self.names]
        return keys if len(set(self.weights)) == 1 else dict(zip(keys, self.weights, strict=True))

    def __str__(self) -> str:
        more = f" and {len(self.names) - _SHOWN:,} more" if self.names[_SHOWN:] else ""
        return ", ".join(repr(name[:40]) for name in self.names[:_SHOWN]) + more

    @cached_property
    def _names(self) -> dict[float, str]:
        return dict(zip(self.values, self.names, strict=True))

    @cached_property
    def _values(self) -> dict[str, float]:
        exact = dict(zip(self.names, self.values, strict=True))
        folded = {name.casefold(): value for name, value in exact.items()}
        return folded | exact if len(folded) == len(exact) else exact

    @cached_property
    def _rising(self) -> tuple[Floats, Floats]:
        """The values in order, and the probabilities at which one gives way to the next."""
        order = np.argsort(self.values)
        totals = np.cumsum(np.array(self.weights)[order])
        return np.array(self.values)[order], totals[:-1] / totals[-1]


def levels_from(given: Any) -> Levels:
    """Check an entry of a problem's ``bounds``; ValueError gives the cause."""
    unordered = isinstance(given, str | bytes | Set) or not hasattr(given, "__len__")
    if unordered or getattr(given, "ndim", 1) != 1 or len(given) == 0:
        raise ValueError(f"bad bounds {given!r:.80}: {LEVELS!r} takes {USAGE}")
    names = tuple(map(_tidy, given))
    weights = tuple(map(_number, given.values())) if isinstance(given, Mapping) else ()
    for level, name in zip(given, names, strict=True):
        if level is None or level != level or np.ndim(level) or not name or not name.isprintable():
            raise ValueError(f"the level {level!r:.40} is neither a number nor a name on one line")
    if not all(weight > 0 for weight in weights) or not math.isfinite(sum(weights)):
        raise ValueError(f"the levels' weights must be numbers above 0, not {given!r:.80}")
    levels = Levels(names, weights if len(set(weights)) > 1 else (1.0,) * len(names))
    if len(set(names)) < len(names) or len(set(levels.values)) < len(names):
        raise ValueError(f"a level stands twice among {levels}; give it a weight instead")
    return levels


def yes_or_no(cell: str) -> bool | None:
    """What a cell such as ``Yes``, ``FALSE`` or ``1`` says; None for any other."""
    return _YES_NO.get(cell.strip().lower())


def _tidy(level: object) -> str:
    return unicodedata.normalize("NFC", str(level)).strip()


def _number(given: Any) -> float:
    try:
        return math.nan if "_" in str(given) else float(given)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _plain(name: str) -> str | float:
    """The number, unless it would then be spelled in another way, as ``007`` would."""
    number = float(name)
    return next((form for form in (int(number), number) if str(form) == name), name)
