"""What moves show of the output itself: its noise, and the factors that surely matter."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, Ints
from ..sample.moves import Moves
from ..screening.evidence import NOISE_FLOOR


def _changed(moves: Moves, y: Floats, least: float = NOISE_FLOOR) -> bool:
    return bool(((y[moves.end] - y[moves.start]) ** 2 > least).any())


def is_noisy(moves: Sequence[Moves], y: Floats) -> bool:
    """Whether a repeated run gave another output."""
    return any(_changed(each, y) for each in moves if each.subsets.repeats)


def proved(moves: Sequence[Moves], y: Floats, least: float = NOISE_FLOOR) -> Ints:
    """Without noise, any change at all from a factor's own move proves that it matters.

    Only those count whose square is above ``least``.
    """
    factors = [e.subsets.alone for e in moves if e.subsets.alone >= 0 and _changed(e, y, least)]
    return np.array([] if is_noisy(moves, y) else [*dict.fromkeys(factors)], dtype=np.intp)
