"""What a surrogate is given, and what it must offer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np

from ..core.arrays import Floats, Ints, Singles
from .laws import Law, legendre
from .whitening import Kinship

SCANNED = 4  # functions of each input by which a search looks for new terms


class Surrogate(Protocol):
    """A fitted function of some columns of ``X``."""

    @property
    def columns(self) -> Ints:
        """The columns of the problem that it reads."""

    def predict(self, X: Floats) -> Floats:
        """One value for each row of ``X``, which has just those columns, in that order."""


@runtime_checkable
class Swapping(Protocol):
    """A surrogate with a shortcut for pick-freeze."""

    def swapped(self, A: Floats, B: Floats, sets: Sequence[Ints]) -> Floats:
        """For each set of places in ``columns``, predictions at ``A`` with those from ``B``."""


def swapped(m: Surrogate, A: Floats, B: Floats, sets: Sequence[Ints]) -> Floats:
    """`Swapping.swapped`, for any surrogate."""
    if isinstance(m, Swapping):
        return m.swapped(A, B, sets)
    out = np.empty((len(sets), len(A)))
    for row, places in zip(out, sets, strict=True):
        X = A.copy()
        X[:, places] = B[:, places]
        row[:] = m.predict(X)
    return out


@dataclass(frozen=True, eq=False)
class Training:
    """Runs to fit.

    Attributes
    ----------
    X, y
        The inputs, of shape ``(runs, len(columns))``, and an output of variance about 1.
    columns
        The columns of the problem that ``X`` holds, the most promising first.
    start
        The same kind's fit to fewer of these runs, or ``None``.

    Notes
    -----
    The other attributes serve the built-in surrogates, and are not public. ``law(column)`` is a
    column's law, ``n_inputs`` counts the columns from which these were picked, and the first
    ``n_known`` are known to matter.
    """

    X: Floats
    y: Floats
    columns: Ints
    start: Surrogate | None
    law: Callable[[int], Law]
    kinship: Kinship
    n_inputs: int
    n_known: int
    scanned: Singles  # `scanned_functions` of X
    leaders: tuple[int, ...] = ()  # the columns that other fits to these runs use, largest first
    groups: tuple[Ints, ...] = ()  # the columns of each small group that is known to matter

    @cached_property
    def position(self) -> dict[int, int]:
        return {column: k for k, column in enumerate(self.columns.tolist())}


@dataclass(frozen=True)
class SurrogateKind:
    """A way to fit a surrogate. ``fit(training)`` must depend on ``training`` alone."""

    name: str
    fit: Callable[[Training], Surrogate]


def mid_ranks(x: Floats | Singles) -> Singles:
    """Each value's place in (0, 1) within its row; equal values share theirs."""
    n = x.shape[1]
    order = np.argsort(x, axis=1)
    ranks = np.empty(x.shape, dtype=np.float32)
    ordered = np.take_along_axis(x, order, axis=1)
    places = np.broadcast_to(np.arange(n, dtype=np.float32), x.shape)
    tied = ordered[:, 1:] == ordered[:, :-1]
    if tied.any():
        low, high = places.copy(), places.copy()
        low[:, 1:][tied], high[:, :-1][tied] = 0, n
        places = np.maximum.accumulate(low, axis=1)
        places += np.minimum.accumulate(high[:, ::-1], axis=1)[:, ::-1]
        places /= 2
    np.put_along_axis(ranks, order, (places + 0.5) / n, axis=1)
    return ranks


def scanned_functions(x: Floats | Singles, count: int = SCANNED) -> Singles:
    """Shape ``(count, columns, runs)``: each row's value, then polynomials of its rank.

    They need no law, so they are cheap enough to make for every input.
    """
    table = legendre(mid_ranks(x), count)
    centred = x - x.mean(axis=1, keepdims=True, dtype=np.float64)
    table[0] = centred / (np.abs(centred).max(axis=1, keepdims=True) + 1e-300)
    table[1:] -= table[1:].mean(axis=2, keepdims=True)
    sizes = np.sqrt(np.einsum("dcn,dcn->dc", table, table) / x.shape[1])[:, :, None]
    table *= (sizes > 1e-5) / np.maximum(sizes, 1e-5)
    return table
