"""What moves show of the output itself: its noise, and the factors that surely matter."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, Ints
from ..sample.moves import Moves
from ..screening.evidence import NOISE_FLOOR

_CLEAR = 1e4  # a squared change of so many times any repeat's is not noise


def _largest(moves: Moves, y: Floats) -> float:
    return float(np.nan_to_num((y[moves.end] - y[moves.start]) ** 2).max())


def _jitter(moves: Sequence[Moves], y: Floats) -> float:
    """The largest squared change in a repeat."""
    return max((_largest(each, y) for each in moves if each.subsets.repeats), default=0.0)


def is_noisy(moves: Sequence[Moves], y: Floats, level: float) -> bool:
    """Whether a repeat gave another output, by enough to count in a residual of this ``level``."""
    return _jitter(moves, y) > max(NOISE_FLOOR, level / _CLEAR)


def proved(moves: Sequence[Moves], y: Floats, least: float = NOISE_FLOOR) -> Ints:
    """Without noise, any change at all from a factor's own move proves that it matters.

    Only those count whose square is above ``least``.
    """
    least = max(least, _CLEAR * _jitter(moves, y))
    factors = [e.subsets.alone for e in moves if e.subsets.alone >= 0 and _largest(e, y) > least]
    return np.array([*dict.fromkeys(factors)], dtype=np.intp)
