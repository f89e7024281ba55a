"""Subsets stored as bits: as floats, those of a million inputs would not fit in memory."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints

Packed: TypeAlias = NDArray[np.uint8]


def pack(subsets: Bools) -> Packed:
    """Eight factors to a byte along the last axis, lowest bit first."""
    return np.packbits(subsets, axis=-1, bitorder="little")


def unpack(packed: Packed, start: int, stop: int) -> NDArray[np.uint8]:
    """The 0/1 columns of a range of factors; ``start`` is a multiple of 8."""
    window = packed[..., start // 8 : -(-stop // 8)]
    return np.unpackbits(window, axis=-1, count=stop - start, bitorder="little")


def signs_of(packed: Packed, factors: Ints) -> Floats:
    """The columns of these factors: +1 where a subset holds the factor, -1 elsewhere."""
    bits = packed[..., factors >> 3] >> (factors & 7).astype(np.uint8) & np.uint8(1)
    return 2.0 * bits - 1.0
