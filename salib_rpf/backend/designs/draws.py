"""Random draws that are a fixed function of a seed and a position.

Stored studies keep only their seed, so these values are part of the checkpoint format. They use
integer arithmetic alone: NumPy and SciPy do not promise stable streams from their generators.
"""

import hashlib
import operator
import secrets
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.arrays import Floats, Words

Seed: TypeAlias = (
    "int | np.integer[Any] | Sequence[int] | NDArray[np.integer[Any]] | np.random.Generator "
    "| np.random.BitGenerator | np.random.SeedSequence | np.random.RandomState | None"
)

_SEED_BITS = 63  # fits a signed 64-bit integer, as SQLite stores it


def resolve_seed(seed: Seed) -> int:
    """A whole number below ``2**63`` that stands for ``seed``; ``None`` takes fresh entropy."""
    if seed is None:
        return secrets.randbits(_SEED_BITS)
    if isinstance(seed, np.random.Generator):
        return int(seed.bit_generator.random_raw()) >> 1
    if isinstance(seed, np.random.BitGenerator):
        return resolve_seed(np.random.Generator(seed))
    if isinstance(seed, np.random.RandomState):
        return int.from_bytes(seed.bytes(8), "little") >> 1
    if isinstance(seed, list | tuple | np.ndarray):
        with suppress(TypeError, ValueError):
            seed = np.random.SeedSequence([operator.index(word) for word in seed])
    if isinstance(seed, np.random.SeedSequence):
        return int(seed.generate_state(1, np.uint64)[0]) >> 1
    try:
        number = operator.index(seed)  # type: ignore[arg-type]
    except TypeError:
        number = -1
    if number < 0:
        raise ValueError(
            "seed must be a whole number from 0 up, a list of them, a NumPy Generator or None, "
            f"not {seed!r}."
        )
    return number if number < 2**_SEED_BITS else _digest(str(number)) >> 1


@dataclass(frozen=True)
class Stream:
    """An endless table of random words, any entry of which can be read directly."""

    key: int

    def child(self, *labels: int | str) -> "Stream":
        """An independent stream for each list of labels."""
        return Stream(_digest("/".join(map(str, (self.key, *labels)))))

    def words(self, positions: ArrayLike) -> Words:
        """64 random bits for each position: the SplitMix64 sequence that starts at the key."""
        z = np.array(positions, dtype=np.uint64, ndmin=1)
        z *= np.uint64(0x9E3779B97F4A7C15)
        z += np.uint64(self.key)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            z ^= z >> np.uint64(shift)
            z *= np.uint64(factor)
        z ^= z >> np.uint64(31)
        return z

    def uniforms(self, positions: ArrayLike) -> Floats:
        """A uniform value strictly between 0 and 1 for each position."""
        return to_uniforms(self.words(positions))

    def packed_bits(self, n_rows: int, n_bits: int) -> NDArray[np.uint8]:
        """Rows of at least ``n_bits`` fair bits, eight to a byte, lowest bit first."""
        width = -(-n_bits // 64)
        words = self.words(np.arange(n_rows * width)).astype("<u8", copy=False)
        return words.view(np.uint8).reshape(n_rows, 8 * width)


def to_uniforms(words: Words) -> Floats:
    """Turn words, in place, into the midpoints of ``2**52`` equal parts of (0, 1)."""
    words >>= np.uint64(12)
    words |= np.uint64(0x3FF0000000000000)  # the bits of a double in [1, 2)
    values = words.view(np.float64)
    values -= 1 - 2.0**-53
    return values


def _digest(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little")
