"""The confirming runs of a study so far, arranged by star."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..designs.rounds import BASE, OTHER, REPEAT, REST, Confirm
from ..designs.stars import StudyPoints

# The surrogate's cost grows with its columns. The indices of factors beyond these are estimated
# from their own runs alone.
_MAX_COLUMNS = 600


@dataclass(frozen=True, eq=False)
class Variants:
    """Runs of one kind: each one's star, its row in the ledger, and its factor's position."""

    star: Ints
    row: Ints
    factor: Ints

    def where(self, chosen: np.typing.ArrayLike) -> "Variants":
        mask = np.asarray(chosen)
        return Variants(self.star[mask], self.row[mask], self.factor[mask])


@dataclass(frozen=True, eq=False)
class Ledger:
    """Runs on the ``factors`` of the latest round. Stars before ``since`` found a factor.

    ``a`` and ``b`` have shape ``(columns, stars)`` and hold the unit-cube points in the modelled
    ``columns``; ``owner`` is each such column's position in ``factors``. ``base`` and ``other``
    give each star's row at ``A`` and at ``B`` (or -1) in ``outputs``. ``rest`` lists only runs
    that kept all of today's factors.
    """

    factors: Ints
    since: Ints
    columns: Ints
    owner: Ints
    grouped: np.typing.NDArray[np.bool_]
    a: Floats
    b: Floats
    outputs: Floats
    base: Ints
    other: Ints
    moves: Variants
    keeps: Variants
    rest: Variants
    repeats: Variants

    @property
    def n_stars(self) -> int:
        return len(self.base)

    def points(self, runs: Variants, *, keep: bool = False) -> Floats:
        """The modelled columns of runs that move, or keep, their factor."""
        from_b = (self.owner[:, None] == runs.factor) != keep
        return np.where(from_b, self.b[:, runs.star], self.a[:, runs.star])


def make_ledger(
    points: StudyPoints, rounds: Sequence[tuple[Confirm, Floats]], swept: Mapping[int, int]
) -> Ledger:
    """Gather the rounds, each of whose factors start with those of the one before.

    ``swept`` gives, for factors that were found in the stars, how many stars there were then.
    """
    space = points.space
    factors = np.array(rounds[-1][0].factors, dtype=np.intp)
    sizes = np.bincount(space.factor_of)[factors]
    # Small factors come first in line, so that one vast group does not crowd them out.
    by_size = np.argsort(sizes, kind="stable")
    room = np.empty(len(factors), dtype=np.intp)
    room[by_size] = np.clip(_MAX_COLUMNS - (np.cumsum(sizes[by_size]) - sizes[by_size]), 0, None)
    owner = np.repeat(np.arange(len(factors)), sizes)
    modelled = np.arange(len(owner)) - np.repeat(np.cumsum(sizes) - sizes, sizes) < room[owner]
    columns = space.columns_of(factors)[modelled]

    stars = np.arange(sum(round_.n_stars for round_, _ in rounds))
    a, b = (np.ascontiguousarray(points.lattice(side, stars, columns).T) for side in "AB")
    star_parts, variant_parts = [], []
    for round_, _ in rounds:
        mine = stars[round_.first_star : round_.first_star + round_.n_stars]
        sobol_columns, values = points.sobol(mine, round_.factors)
        _, ours, theirs = np.intersect1d(columns, sobol_columns, return_indices=True)
        a[ours[:, None], mine] = values.T[theirs]
        star, variant = round_.layout()
        n_then = len(round_.factors)
        variant[variant >= n_then] += len(factors) - n_then
        if n_then < len(factors):
            variant[variant == REST] = OTHER - 1
        star_parts.append(mine[star])
        variant_parts.append(variant)
    star, variant = np.concatenate(star_parts), np.concatenate(variant_parts)
    runs = Variants(star, np.arange(len(star)), variant % max(len(factors), 1))
    other = np.full(len(stars), -1)
    other[star[variant == OTHER]] = np.flatnonzero(variant == OTHER)

    return Ledger(
        factors,
        np.array([swept.get(factor, 0) for factor in factors.tolist()], dtype=np.intp),
        columns,
        owner[modelled],
        (sizes > 1) | (room == 0),
        a,
        b,
        np.concatenate([outputs for _, outputs in rounds]),
        np.flatnonzero(variant == BASE),
        other,
        runs.where((variant >= 0) & (variant < len(factors))),
        runs.where(variant >= len(factors)),
        runs.where(variant == REST),
        runs.where(variant == REPEAT),
    )
