"""Compare values with the inputs' laws, and one law with another.

Every kind of distribution offers its quantile function Q, and some offer no more. So probabilities
are found by bisection: P(X <= x) is the largest u with Q(u) <= x.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..backend import InputSpace
from ..backend.core.arrays import Bools, Floats, Ints

# Laws are compared out to this chance in each tail, beyond which a study has no runs.
_TAIL = 1e-5
_TAILS = np.geomspace(_TAIL, 2e-3, 8)
_LEVELS = np.concatenate([_TAILS, np.linspace(0.00413, 0.99617, 256), 1 - _TAILS[::-1]])
_BISECTIONS = 42
_WINDOW = 1e-6  # the chance on each side of a value, over which its density is taken
_NOTHING = 1e-12  # a chance
_PRINTED = 1e-4  # rounding that a value may have met in a text file
_ROUNDING = 1e-9  # by which two libraries' quantiles differ
_NEAR_END = 0.02  # of a law's width: a tail that is no longer belongs to its range
_VALUES = 2**21  # worked on at a time
_PROBED_VALUES = 2**25  # among very many inputs, fewer levels are compared


@dataclass(frozen=True, eq=False)
class Columns:
    """The laws of some columns that depend on no others. Arrays have one column for each."""

    space: InputSpace
    at: Ints

    def quantile(self, u: Floats) -> Floats:
        u = np.array(np.broadcast_to(u, (len(u), len(self.at))), order="C")
        with np.errstate(all="ignore"):
            return self.space.transform(np.clip(u, _NOTHING, 1 - _NOTHING, out=u), self.at)

    def chance(self, x: Floats, *, strictly: bool = False) -> Floats:
        """P(X <= x), or ``strictly`` P(X < x)."""
        u, below = np.zeros(x.shape), np.less if strictly else np.less_equal
        for step in 0.5 ** np.arange(1, _BISECTIONS + 1):
            u += step * below(self.quantile(u + step), x)
        return u

    def mass(self, low: Floats, high: Floats) -> Floats:
        """P(low <= X <= high)."""
        return self.chance(high) - self.chance(low, strictly=True)

    def has_atoms(self) -> Bools:
        return np.asarray((np.diff(self.quantile(_LEVELS[::4, None]), axis=0) == 0).any(axis=0))

    def slack(self, x: Floats) -> Floats:
        """How far printing may have moved these values."""
        spread = np.ptp(self.quantile(np.array([[0.01], [0.99]])), axis=0)
        size = np.minimum(np.abs(x), np.where(spread > 0, 50 * spread, np.inf))
        return np.asarray(_PRINTED * (size + spread))

    def outside(self, x: Floats, tail: float = _NOTHING) -> Bools:
        """Where a value lies beyond a ``tail`` of its law, or between two of its levels."""
        tails, ends = (self.quantile(np.array([[u], [1 - u]])) for u in (tail, _NOTHING))
        bounded = np.abs(ends - tails) <= _NEAR_END * np.ptp(tails, axis=0)
        slack, (low, high) = self.slack(x), np.where(bounded, ends, tails)
        out: Bools = (x < low - slack) | (x > high + slack)
        stepped = np.flatnonzero(self.has_atoms() & (low < high))
        levels = Columns(self.space, self.at[stepped]).quantile(_LEVELS[:, None])
        for k, common in zip(stepped, levels.T, strict=True):
            rows = np.flatnonzero(~out[:, k] & ~np.isin(x[:, k], common))
            if len(rows):
                law, odd, near = Columns(self.space, self.at[[k]]), x[rows, k], slack[rows, k]
                out[rows, k] = law.mass((odd - near)[:, None], (odd + near)[:, None])[:, 0] == 0
        return out


def in_chunks(columns: Ints, n_rows: int, most: int = _VALUES) -> Iterator[Ints]:
    step = int(np.clip(_VALUES // max(n_rows, len(_LEVELS)), 1, most))
    return (columns[start : start + step] for start in range(0, len(columns), step))


def lone_columns(space: InputSpace) -> Bools:
    return ~space.dependent[space.factor_of]


def outside_ranges(
    space: InputSpace, X: Floats, columns: Ints | None = None, tail: float = _NOTHING
) -> Bools:
    """`Columns.outside` for the whole of ``X``. It is false in any but these ``columns``."""
    out, lone = np.zeros(X.shape, dtype=bool), lone_columns(space)
    columns = np.flatnonzero(lone) if columns is None else columns[lone[columns]]
    for at in in_chunks(columns, len(X)) if len(X) else ():
        out[:, at] = Columns(space, at).outside(X[:, at], tail)
    return out


def changed_columns(old: InputSpace, new: InputSpace, source: Ints) -> Bools:
    """Whether each new column has another law than the old column ``source``, where that is >= 0.

    Each column gets the levels in another order, so that a dependent block shows its copula.
    """
    count = int(np.clip(_PROBED_VALUES // new.n_columns, 16, len(_LEVELS)))
    levels = _LEVELS[np.linspace(0, len(_LEVELS) - 1, count).round().astype(np.intp)]
    kept, changed = np.flatnonzero(source >= 0), np.zeros(new.n_columns, dtype=bool)
    quartiles = new.transform(np.repeat([[0.25], [0.75]], new.n_columns, axis=1), None)
    spread, step = np.ptp(quartiles, axis=0)[kept], max(_VALUES // new.n_columns, 1)
    for rows in np.split(np.arange(count), np.arange(step, count, step)):
        u = levels[np.add.outer(rows, 37 * np.arange(new.n_columns)) % count]
        v = np.full((len(rows), old.n_columns), 0.5)
        v[:, source[kept]] = u[:, kept]
        with np.errstate(all="ignore"):
            now, before = new.transform(u, None)[:, kept], old.transform(v, None)[:, source[kept]]
            room = _ROUNDING * spread + 8 * np.spacing(np.abs(now))
            changed[kept] |= (np.abs(now - before) > room).any(axis=0)
    return changed


def acceptance(old: Columns, new: Columns, x: Floats) -> tuple[Floats, Bools]:
    """The chance with which to keep each draw of an old law, so that it is one of the new law.

    That is r(x) / max r, where r is the new density over the old one. Also returns the columns
    in which r has no bound, because the new law has mass where the old one has none.
    """
    points = np.vstack([x, new.quantile(_LEVELS[:, None])])
    below, up_to = new.chance(points, strictly=True), new.chance(points)
    atom = up_to - below > _WINDOW
    low = np.where(atom, points, new.quantile(below - _WINDOW))
    high = np.where(atom, points, new.quantile(up_to + _WINDOW))
    before = old.mass(low, high)
    ratio = new.mass(low, high) / np.maximum(before, _NOTHING)
    ratio[(points < low) | (points > high)] = 0
    unbounded = np.asarray((before[len(x) :] < _NOTHING).any(axis=0))
    chance = ratio[: len(x)] / np.maximum(ratio[len(x) :].max(axis=0), _NOTHING)
    return np.where(unbounded | new.outside(x), 0.0, chance), unbounded
