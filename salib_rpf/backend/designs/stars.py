"""The unit-cube points and the subsets of a study, as functions of its seed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats, Ints, Words
from ..core.space import InputSpace
from .draws import Stream
from .points import lattice_points, sobol_points
from .rounds import BASE, OTHER, REST, Confirm, Probe, Round, Screen
from .signs import Packed, signs_of

# Stars alternate between two independent Sobol' sequences, so that a surrogate fitted on either
# half can be judged on the other.
N_FOLDS = 2

# Among many coordinates the leading digits depend on each other, whatever the scrambling. A model
# with steps at the medians then has errors that its intervals cannot see.
_SOBOL_COLUMNS = 16

# A uniform step of up to so many mean gaps changes a wave of any length at least as much as the
# step to a neighbour does, which is exponential.
_NUDGE_GAPS = 3.0


class StudyPoints:
    """Any part of a study's points, made on demand."""

    def __init__(self, space: InputSpace, seed: int) -> None:
        self.space = space
        self._stream = Stream(seed).child("study")

    @cached_property
    def _keys(self) -> Words:
        return self._stream.child("columns").words(np.arange(self.space.n_columns))

    def lattice(self, label: str, rows: Ints, columns: Ints | slice = slice(None)) -> Floats:
        """Random points; those of the stars have the labels ``"A"`` and ``"B"``."""
        return lattice_points(self._stream.child(label), rows, self._keys[columns])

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

    def parts(self, probe: Probe, factors: Ints) -> Ints:
        """The part of each of these factors, or -1 for one that the probe moves alone."""
        words = self._stream.child("parts", probe.number).words(factors) >> np.uint64(32)
        part = (words % np.uint64(max(probe.n_parts, 1))).astype(np.intp)
        return np.where(np.isin(factors, probe.factors[: probe.n_alone]), -1, part)

    def of_runs(self, round_: Round, runs: Ints, columns: Ints) -> Floats:
        """Some columns of some runs of a round, in the unit cube."""
        if isinstance(round_, Probe):
            return self._of_probe(round_, runs, columns)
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
            moved = _moved_in_stars(round_, variants[:, None], factors)
        a = self.lattice(f"A{label}", stars, columns)
        sobol_columns, values = self.sobol(stars, quasi_random)
        _, ours, theirs = np.intersect1d(columns, sobol_columns, return_indices=True)
        a[:, ours] = values[:, theirs]
        return np.where(moved, self.lattice(f"B{label}", stars, columns), a)

    def _of_probe(self, probe: Probe, runs: Ints, columns: Ints | slice) -> Floats:
        moves = runs[runs >= probe.n_stars] - probe.n_stars
        stars = probe.first_star + runs
        stars[runs >= probe.n_stars] = [probe.anchors[j] for j in moves.tolist()]
        u = self.lattice("A", stars, columns)
        if len(moves) == 0:
            return u
        factors, rows = self.space.factor_of[columns], np.flatnonzero(runs >= probe.n_stars)
        variants = np.array([probe.variants[j] for j in moves.tolist()])
        parts, numbers = None, np.arange(self.space.n_columns)[columns]
        for variant in np.unique(variants[variants > 0]).tolist():
            k = variant - 2 - probe.n_parts
            if variant == 1:
                moved = ~np.isin(factors, probe.factors[: probe.n_held])
            elif k < 0:
                parts = self.parts(probe, factors) if parts is None else parts
                moved = parts == variant - 2
            elif variant == probe.nudge:
                moved = np.isin(factors, probe.factors)
            else:
                moved = (factors == probe.factors[k % len(probe.factors)]) == (
                    k < len(probe.factors)
                )
            mine, places = variants == variant, np.flatnonzero(moved)
            at = rows[mine, None], places
            drawn = self.lattice(f"P{probe.number}", moves[mine], numbers[places])
            u[at] = _nudged(u[at], drawn, probe) if variant == probe.nudge else drawn
        return u

    def of_probe(self, probe: Probe, start: int, stop: int) -> Floats:
        """Whole rows of a probe, in the unit cube."""
        return self._of_probe(probe, np.arange(start, stop), slice(None))


def _nudged(u: Floats, drawn: Floats, probe: Probe) -> Floats:
    """A step that is reflected at the ends, so that uniform values stay uniform."""
    step = min(_NUDGE_GAPS / (probe.first_star + probe.n_stars), 1) * (2 * drawn - 1)
    shifted = np.abs(u + step)
    return np.asarray(np.minimum(shifted, 2 - shifted))


def _moved_in_stars(round_: Confirm, variants: Ints, factors: Ints) -> Bools:
    k = len(round_.factors)
    named = np.append(round_.factors, -1)[np.where(variants >= 0, variants % max(k, 1), -1)]
    moved = (variants > BASE) & ((named == factors) == (variants < k)) | (variants == OTHER)
    return np.asarray(moved | (variants == REST) & ~np.isin(factors, round_.factors))
