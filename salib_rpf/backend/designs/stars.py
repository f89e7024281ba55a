"""The unit-cube points and the subsets of a study, as functions of its seed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints, Words
from ..core.space import InputSpace
from .aimed import Aimed, Mixture, Spread
from .draws import Stream
from .moves import Subsets, subsets_of
from .points import lattice_points, sobol_points
from .rounds import Confirm, Probe, Redraw, Round, Screen
from .signs import Packed, signs_of

# Stars alternate between two independent Sobol' sequences, so that a surrogate fitted on either
# half can be judged on the other.
N_FOLDS = 2

# Among many coordinates the leading digits depend on each other, whatever the scrambling. A model
# with steps at the medians then has errors that its intervals cannot see.
_SOBOL_COLUMNS = 16
_HANDS = 10  # a multiple of every count of folds


class StudyPoints:
    """Any part of a study's points, made on demand."""

    def __init__(self, space: InputSpace, seed: int) -> None:
        self.space = space.merged
        self._stream = Stream(seed).child("study")
        self._last_moves: tuple[Round, list[Subsets]] | None = None

    @cached_property
    def _keys(self) -> Words:
        return self._stream.child("columns").words(np.arange(self.space.n_columns))

    def lattice(self, label: str, rows: Ints, columns: Ints | slice = slice(None)) -> Floats:
        """Random points; those of the stars have the labels ``"A"`` and ``"B"``."""
        u = lattice_points(self._stream.child(label), rows, self._keys[columns])
        return self._with_members(u, rows, columns) if label == "A" else u

    def _with_members(
        self, u: Floats, stars: Ints, columns: Ints | slice, start: Floats | None = None
    ) -> Floats:
        """Pick each ensemble's row: the star's own, or another where ``u`` has left its ``start``.

        The stars take each row once, before any takes one again. The rows are dealt into hands as
        the stars are into folds, and a run keeps to its star's hand. So a fold has its own rows.
        """
        for column, order in self._ensemble_orders:
            for at in np.flatnonzero(self._keys[columns] == self._keys[column]).tolist():
                turn, hand = np.divmod(stars, _HANDS)
                size = (len(order) - 1 - hand) // _HANDS + 1
                if start is not None:
                    turn += (1 + u[:, at] * (size - 1)).astype(np.intp) * (u[:, at] != start[:, at])
                u[:, at] = (order[hand + _HANDS * (turn % size)] + 0.5) / len(order)
        return u

    @cached_property
    def _ensemble_orders(self) -> list[tuple[int, Ints]]:
        stream = self._stream.child("ensemble")
        return [
            (int(each.columns[0]), np.argsort(stream.words(np.arange(len(each.rows)))))
            for each in self.space.couplings
            if each.rows is not None
        ]

    def sobol(self, stars: Ints, factors: Sequence[int]) -> tuple[Ints, Floats]:
        """The columns in which the stars' ``A`` is quasi-random, and its values there."""
        columns = self.space.columns_of(np.array(factors, dtype=np.intp))[:_SOBOL_COLUMNS]
        values = np.empty((len(stars), len(columns)))
        for fold in range(N_FOLDS if len(columns) else 0):
            mine = stars % N_FOLDS == fold
            if mine.any():
                index = stars[mine] // N_FOLDS
                span = range(int(index.min()), int(index.max()) + 1)
                points = sobol_points(self._stream.child("sobol", fold), span, len(columns))
                values[mine] = points[index - span.start]
        return columns, values

    def subsets(self, screen: Screen, block: int) -> Packed:
        """A block's subsets as bits; those of held factors have no meaning."""
        stream = self._stream.child("subsets", screen.number, block)
        return stream.packed_bits(screen.n_subsets, self.space.n_factors)

    def moves(self, round_: Redraw | Probe | Confirm) -> list[Subsets]:
        kept = self._last_moves  # one value, so that it is safe between threads
        if kept is None or kept[0] is not round_:
            found = subsets_of(round_, self._stream, self.space.n_factors, self.space.seed_factors)
            kept = self._last_moves = round_, found
        return kept[1]

    def seeds(self, round_: Redraw | Screen | Spread | Aimed, runs: Ints) -> Floats:
        """The seeds of some runs: each its own, but for twins and moves that keep their start's."""
        seeds = self.space.seeds
        runs = runs % len(round_.picks) if isinstance(round_, Aimed) else runs
        u = self.lattice(f"seeds{round_.number}", runs, seeds.columns)
        if isinstance(round_, Redraw):
            stars = np.full(round_.n_runs, -1)
            stars[: round_.n_stars] = round_.first_star + np.arange(round_.n_stars)
            for subsets in (each for each in self.moves(round_) if each.keeps_seed):
                stars[subsets.runs] = subsets.anchors
            own = stars[runs] >= 0
            u[own] = self.lattice("A", stars[runs][own], seeds.columns)
        return seeds.drawn(u)

    def candidates(self, number: int, mixture: Mixture, which: Ints, columns: Ints) -> Floats:
        """Those of the aimed round with this number."""
        return mixture.shifted(self.lattice(f"E{number}", which, columns), which, columns)

    def of_runs(self, round_: Round, runs: Ints, columns: Ints) -> Floats:
        """Some columns of some runs of a round, in the unit cube."""
        if isinstance(round_, Spread):
            return round_.widened(self.lattice(f"E{round_.number}", runs, columns))
        if isinstance(round_, Aimed):
            picks = np.take(round_.picks, runs, mode="wrap")
            u = self.candidates(round_.number, round_.mixture, picks, columns)
            u[np.ix_(runs >= len(round_.picks), ~np.isin(columns, round_.kept))] = 0.5
            return u
        if isinstance(round_, Redraw | Probe):
            order = np.argsort(runs)
            return self.of_redraw(round_, runs[order], columns)[np.argsort(order)]
        factors = self.space.factor_of[columns]
        if isinstance(round_, Screen):
            pair, row = np.divmod(runs, 2 * round_.n_subsets)
            stars = np.array(round_.anchors)[pair] if round_.anchors else pair
            label = "" if round_.anchors else round_.number
            quasi_random = round_.held[: round_.n_anchored]
            packed = np.array([self.subsets(round_, block) for block in range(round_.n_blocks)])
            frozen = signs_of(packed, factors)[pair // round_.block_size, row // 2] > 0
            moved = (frozen == (row % 2 == 1)[:, None]) & ~np.isin(factors, round_.held)
        else:
            stars, variants = (part[runs] for part in round_.layout())
            stars, label, quasi_random = stars + round_.first_star, "", round_.factors
            moved = round_.moved(variants[:, None], factors)
        a = self.lattice(f"A{label}", stars, columns)
        sobol_columns, values = self.sobol(stars, quasi_random)
        _, ours, theirs = np.intersect1d(columns, sobol_columns, return_indices=True)
        a[:, ours] = values[:, theirs]
        return np.where(moved, self.lattice(f"B{label}", stars, columns), a)

    def of_redraw(self, round_: Redraw | Probe, runs: Ints, columns: Ints | slice) -> Floats:
        """As `of_runs`, for runs in rising order."""
        stars, taken = round_.first_star + runs, []
        for subsets in self.moves(round_) if len(runs) and runs[-1] >= round_.n_stars else ():
            if subsets.runs[0] <= runs[-1] and subsets.runs[-1] >= runs[0]:
                _, rows, which = np.intersect1d(runs, subsets.runs, True, return_indices=True)
                stars[rows] = subsets.anchors[which]
                taken.append((subsets, rows, which))
        u, factors = self.lattice("A", stars, columns), self.space.factor_of[columns]
        start = u.copy() if self._ensemble_orders else None
        for subsets, rows, which in taken:
            places = np.flatnonzero(subsets.chance(factors))
            at, keys = (rows[:, None], places), self._keys[columns][places]
            stream = self._stream.child(f"P{round_.number}")
            drawn = lattice_points(stream, runs[rows] - round_.n_stars, keys)
            if subsets.step:
                drawn = _nudged(u[at], drawn, subsets.step)
            u[at] = np.where(subsets.moved(factors[places], which), drawn, u[at])
        return self._with_members(u, stars, columns, start)


def _nudged(u: Floats, drawn: Floats, step: float) -> Floats:
    """A step that is reflected at the ends, so that uniform values stay uniform."""
    shifted = np.abs(u + step * (2 * drawn - 1))
    return np.asarray(np.minimum(shifted, 2 - shifted))
