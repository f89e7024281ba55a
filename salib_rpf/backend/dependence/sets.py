"""The sets of factors that are kept, and the changes between them that give each index."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..designs.draws import Stream
from ..designs.points import sobol_points
from .redraws import Noise, Redraw, Redraws

_CHUNK_VALUES = 2**21


@dataclass(frozen=True, eq=False)
class Walk:
    """The sets for one order of the factors. The first is empty, and the second holds all.

    For the variance, and then for each first-order, total and Shapley part, ``before`` has the set
    from which its change starts, and ``after`` that at which it ends.
    """

    fixed: Redraw
    along: Redraw
    before: Ints
    after: Ints

    def states(self, z: Floats, noise: Noise) -> Floats:
        return np.concatenate([self.fixed(z, noise), self.along(z, noise)])


class Sets:
    """For the parts of the factors at the places ``among``; of all, by default."""

    def __init__(self, redraws: Redraws, among: Ints | None = None) -> None:
        count = len(redraws.factors)
        self._redraws, self._among = redraws, np.arange(count) if among is None else among
        alone = self._among[:, None] == np.arange(count)
        read = np.isin(self._among, redraws.owner[: redraws.n_read])
        ends = np.repeat([[False], [True]], count, axis=1)
        self._fixed = redraws.keeping(np.vstack([ends, alone, ~alone[read]]))
        self._n_fixed = 2 + len(alone) + int(read.sum())
        self._without = np.ones(len(alone), dtype=np.intp)  # An unread factor changes nothing.
        self._without[read] = np.arange(2 + len(alone), self._n_fixed)
        self.count = self._n_fixed + min(count, 2 * len(alone))

    @property
    def rows(self) -> Ints:
        """Where its parts are among the stacked ones of all factors."""
        starts = 1 + len(self._redraws.factors) * np.arange(3)
        return np.append(0, starts[:, None] + self._among)

    def walk(self, ranks: Ints) -> Walk:
        own, size = ranks[self._among], len(self._among)
        lengths = np.setdiff1d(np.append(own, own + 1), [0, len(ranks)])
        chain = np.zeros(len(ranks) + 1, dtype=np.intp)
        chain[lengths], chain[-1] = self._n_fixed + np.arange(len(lengths)), 1
        none, all_ = np.zeros(size + 1, dtype=np.intp), np.ones(size, dtype=np.intp)
        return Walk(
            self._fixed,
            self._redraws.along(ranks < lengths[:, None]),
            np.concatenate([none, self._without, chain[own]]),
            np.concatenate([1 + np.arange(size + 1), all_, chain[own + 1]]),
        )

    def chunks(self, n_points: int, n_noises: int) -> Iterator[slice]:
        width = self.count * (self._redraws.n_read + len(self._redraws.team.members))
        step = max(_CHUNK_VALUES // (n_noises * width), 1)
        return (slice(start, start + step) for start in range(0, n_points, step))


def paired_orders(n_factors: int, count: int, stream: Stream) -> Ints:
    """Rows of ranks for the factors: quasi-random orders, each followed by its reverse."""
    u = sobol_points(stream, range(count // 2), max(n_factors, 1))[:, :n_factors]
    ranks = np.argsort(np.argsort(u, axis=1), axis=1)
    return np.stack([ranks, n_factors - 1 - ranks], axis=1).reshape(count, n_factors)


def many_orders(n_factors: int, count: int, stream: Stream) -> Ints:
    """Every order if there are at most ``count``, and otherwise about so many."""
    if math.factorial(min(n_factors, 8)) <= count:
        return np.array(list(itertools.permutations(range(n_factors))), dtype=np.intp)
    return paired_orders(n_factors, 1 << int(np.log2(count)), stream)
