"""Checks of the options that users pass."""

import math
import numbers
from collections.abc import Iterable


def whole_number(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    """``value`` as an ``int``; a float such as ``1e4`` counts, a Boolean does not."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if number.is_integer() and number >= least and (most is None or number <= most):
            return int(number)
    span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise ValueError(f"{name} must be a whole number {span}, not {value!r}.")


def fraction(name: str, value: object) -> float:
    """``value`` as a ``float`` strictly between 0 and 1."""
    if isinstance(value, numbers.Real) and 0 < float(value) < 1:
        return float(value)
    raise ValueError(f"{name} must lie strictly between 0 and 1, not {value!r}.")


def non_negative(name: str, value: object) -> float:
    """``value`` as a finite ``float`` from 0 up."""
    if isinstance(value, numbers.Real) and 0 <= float(value) < math.inf:
        return float(value)
    raise ValueError(f"{name} must be a number from 0 up, not {value!r}.")


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    """``value`` if it is among the choices."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
