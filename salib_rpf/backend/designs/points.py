"""The points on the unit cube from which runs are mixed."""

import itertools
import warnings
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints, Words
from .draws import Stream, to_uniforms

# Pairs are shuffled within runs of this many, so that a longer design starts with a shorter one.
SHUFFLE = 8

_CACHED_VALUES = 2**15  # worked on at a time, so that several passes cost little more than one

_Bits = NDArray[np.uint32]


def random_pairs(stream: Stream, pairs: range, n_columns: int) -> tuple[Floats, Floats]:
    """Independent uniform points ``A`` and ``B``, each of shape ``(len(pairs), n_columns)``."""
    positions = np.arange(pairs.start * n_columns, pairs.stop * n_columns)
    a, b = (stream.child(side).uniforms(positions).reshape(-1, n_columns) for side in "AB")
    return a, b


def supercube_pairs(stream: Stream, pairs: range, n_columns: int) -> tuple[Floats, Floats]:
    """Latin supercube points: each column's ``(A, B)`` is its own scrambled 2-D Sobol' net."""
    number = np.arange(pairs.start, pairs.stop)
    first, last = pairs.start // SHUFFLE, (pairs.stop - 1) // SHUFFLE
    words = stream.child("order").words(np.arange(first * n_columns, (last + 1) * n_columns))
    choice = (words % np.uint64(len(_permutations()))).reshape(-1, n_columns).astype(np.intp)
    within = _permutations()[choice].transpose(0, 2, 1).reshape(-1, n_columns)
    start = (number - number % SHUFFLE).astype(np.uint32)
    index = start[:, None] + within[number - first * SHUFFLE]
    # With digits stored in reverse, Sobol's first coordinate is the index itself, and the second
    # is Pascal's triangle modulo 2 applied to it.
    second = index.copy()
    for level, mask in enumerate((0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF, 0x0000FFFF)):
        second ^= (second >> np.uint32(2**level)) & np.uint32(mask)
    return _scrambled(index, stream.child("A")), _scrambled(second, stream.child("B"))


POINTS: dict[str, Callable[[Stream, range, int], tuple[Floats, Floats]]] = {
    "supercube": supercube_pairs,
    "random": random_pairs,
}


def sobol_points(stream: Stream, rows: range, n_dimensions: int) -> Floats:
    """Scrambled Sobol' points. A coordinate does not depend on how many follow it."""
    from scipy.stats import qmc  # slow to import, and a single design does not need it

    engine = qmc.Sobol(n_dimensions, scramble=False, bits=32)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of counts that are not powers of two
        if rows.start:
            engine.random(rows.start)
        digits = (engine.random(len(rows)) * 2.0**32).astype(np.uint32)
    return _scrambled(_reversed(digits), stream)


def lattice_points(stream: Stream, rows: Ints, column_keys: Words) -> Floats:
    """Uniform points at one multiplication a value, any row or column of which stands alone.

    The rows are independent draws from a rank-1 lattice of ``2**64`` points with the random
    generator ``column_keys``, which no model can tell from the continuous cube.
    """
    row_keys = stream.words(rows)[:, None] | np.uint64(1)
    words = np.empty((len(rows), len(column_keys)), dtype=np.uint64)
    step = max(_CACHED_VALUES // max(len(column_keys), 1), 1)
    for row in range(0, len(rows), step):
        for column in range(0, len(column_keys), _CACHED_VALUES):
            columns = slice(column, column + _CACHED_VALUES)
            tile = words[row : row + step, columns]
            to_uniforms(np.multiply(row_keys[row : row + step], column_keys[columns], out=tile))
    return words.view(np.float64)


def _scrambled(digits: _Bits, stream: Stream) -> Floats:
    """Multiply each column's reversed digits by a random triangular matrix, and shift them.

    This has the variance of Owen's scrambling, and a far smaller median error on smooth functions.
    """
    columns = np.arange(digits.shape[1])
    x = np.tile(stream.child("shift").words(columns).astype(np.uint32), (len(digits), 1))
    for j in range(int(digits.max(initial=0)).bit_length()):
        finer = (stream.child(j).words(columns).astype(np.uint32) | np.uint32(1)) << np.uint32(j)
        x ^= (digits >> np.uint32(j) & np.uint32(1)) * finer
    uniforms: Floats = (_reversed(x) + 0.5) * 2.0**-32
    return uniforms


def _reversed(x: _Bits) -> _Bits:
    x = x.byteswap()
    for shift, bits in ((4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        mask, by = np.uint32(bits), np.uint32(shift)
        x = np.bitwise_or((x >> by) & mask, (x & mask) << by, dtype=np.uint32)
    return x


@cache
def _permutations() -> NDArray[np.uint8]:
    return np.array(list(itertools.permutations(range(SHUFFLE))), dtype=np.uint8)
