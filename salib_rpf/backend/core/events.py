"""An output's passing a threshold, and what an analysis finds of that."""

import math
import re
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .arrays import Bools, Floats, Ints

_TESTS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}


@dataclass(frozen=True)
class Event:
    operator: str
    threshold: float

    @classmethod
    def of(cls, given: Any) -> "Event":
        """From a pair such as ``("<", 0.0)``, or text such as ``"< 0"``."""
        parts = (given.operator, given.threshold) if isinstance(given, Event) else given
        if isinstance(given, str) and (found := re.fullmatch(r"\s*([<>]=?)(.+)", given)):
            try:
                parts = found[1], float(found[2])
            except ValueError:
                parts = None
        if isinstance(parts, tuple | list) and len(parts) == 2:
            operator, threshold = parts
            number = isinstance(threshold, Real) and not isinstance(threshold, bool)
            if number and math.isfinite(threshold) and operator in tuple(_TESTS):
                return cls(operator, float(threshold))
        raise ValueError(
            "event must be one of '<', '<=', '>' and '>=' with a finite threshold, such as "
            f"('<', 0.0), not {given!r:.80}."
        )

    def holds(self, y: Floats) -> Bools:
        return np.asarray(_TESTS[self.operator](y, self.threshold))

    def hits(self, y: Floats) -> Floats:
        """1 where it holds, 0 where it does not, and NaN for a run that gave no output."""
        return np.where(np.isfinite(y), self.holds(y), np.nan)

    @property
    def side(self) -> float:
        """The output less the threshold, times this, is negative where the event holds."""
        return 1.0 if "<" in self.operator else -1.0

    @property
    def opposite(self) -> "Event":
        return Event(_OPPOSITES[self.operator], self.threshold)

    def __str__(self) -> str:
        return f"{self.operator} {self.threshold:.10g}"


def refuse_outputs(count: int) -> None:
    if count > 1:
        raise ValueError(
            f"An event is of one output, and there are {count}. Give only that one; or if the "
            "system has several ways to fail, the least of their margins."
        )


@dataclass(frozen=True, eq=False)
class Histogram:
    """One input's ``own`` law and its law ``given`` the event, as the chances of some bins.

    ``places`` are their edges, or their values if the input is discrete.
    """

    factor: int
    column: int
    places: Floats
    own: Floats
    given: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Risk:
    """An event's ``probability``, between its limits ``low`` and ``high``.

    Attributes
    ----------
    n_hits
        The runs that measure it and in which it held.
    order, counts, changes
        If all factors but the first ``counts[j]`` of ``order`` are held at their medians, the
        probability is multiplied or divided by at most ``changes[j]``.
    histograms
        Those of the leading inputs.
    """

    event: Event
    probability: float
    low: float
    high: float
    n_hits: int
    order: Ints
    counts: Ints
    changes: Floats
    histograms: tuple[Histogram, ...] = ()
