"""An output's surrogate as a weighted sum of cross-fits: its own alone, or those of others.

All that does not depend on the weights is worked out once, in a `Basis`, for every output that
shares it.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..anova.exact import decompose
from ..anova.parts import Anova, Parts
from ..core.arrays import Bools, Floats, Ints
from ..designs.draws import Stream
from ..sample.sample import Sample
from ..surrogates.average import Average, joint_columns
from .crossfit import CrossFit

_UNITS = 1000  # into which clusters are gathered; a multiple of every count of folds
_SHARED_UNITS = 200
_CHUNK_VALUES = 2**23  # of `Anova.at` at a time
_KEPT_VALUES = 2**26  # of it for a shared basis, which beyond that measures on fewer runs
_SAMPLED_VALUES = 2**20  # points times columns over all folds, where there is no closed form
_CLOSE = 0.002  # a fit that leaves less gets more of them, since they are then its main error
_LEAST_POINTS = 2**9
_COMPARED_POINTS = 1024
_BLOCK = 16  # outputs that are blended in one pass over a table

_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class Chunk:
    """`Anova.at` on the runs ``at`` of one fold, by member, stacked part and run.

    Each of ``units`` begins at one of ``starts``.
    """

    fold: int
    at: Ints
    parts: Floats
    units: Ints
    starts: Ints
    blended: dict[int, Floats] = field(default_factory=dict)  # the last block of `Blend.parts`


class Basis:
    """Cross-fits with the same folds, measured on the fair runs that ``ran``.

    ``level`` is about the variance that they leave. A basis that is ``shared`` by many outputs
    keeps its tables.
    """

    def __init__(
        self, sample: Sample, fits: Sequence[CrossFit], ran: Bools, level: float, *, shared: bool
    ) -> None:
        self.sample, self.fits, self.shared = sample, tuple(fits), shared
        self._ran, self._level = ran, level
        self.n_folds = min(len(fit.surrogates) for fit in fits)
        self._kept: dict[Hashable, Any] = {}

    def keep(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        """``make()``, worked out only once if other outputs will want it too."""
        if not self.shared:
            return make()
        if key not in self._kept:
            self._kept[key] = make()
        kept: _Value = self._kept[key]
        return kept

    def team(self, fold: int) -> Average:
        return Average(tuple(fit.surrogates[fold] for fit in self.fits))

    @cached_property
    def columns(self) -> Ints:
        return joint_columns([self.team(fold) for fold in range(self.n_folds)])

    @cached_property
    def factors(self) -> Ints:
        return np.unique(self.sample.space.factor_of[self.columns])

    @cached_property
    def ends(self) -> Ints:
        """A row of fair runs, and in a design another of their opposites."""
        sample = self.sample
        ends = sample.drawn.reshape(1 if sample.opposite is None else 2, -1)
        ends = ends[:, self._ran[ends].all(axis=0)]
        if ends.shape[1] < 2:
            raise ValueError("Too many runs failed: too few are left to analyse.")
        excess = self.shared * len(self.fits) * 3 * len(self.factors) * ends.shape[1] / _KEPT_VALUES
        return ends[:, :: int(excess) + 1]

    @cached_property
    def twins(self) -> list[tuple[Ints, Ints, Floats]]:
        """For like fair moves: where in ``ends`` they start and end, and each factor's chance."""
        place = np.full(len(self.sample.cluster), -1)
        place[self.ends[0]] = np.arange(self.ends.shape[1])
        found = []
        for moves in (each for each in self.sample.moves if each.subsets.fair):
            start, end = place[moves.start], place[moves.end]
            if (both := (start >= 0) & (end >= 0)).any():
                found.append((start[both], end[both], moves.subsets.chance(self.factors)))
        return found

    @cached_property
    def unpicked(self) -> Bools:
        """Which of ``ends`` measure the residual's variance.

        A move of picked factors alone does not. They were picked for their likeness to the
        residual of its start, which their new values therefore lower.
        """
        picked = [each.end for each in self.sample.moves if each.subsets.others == 0]
        return ~np.isin(self.ends[0], np.concatenate([[], *picked]))

    @cached_property
    def fold_of(self) -> Ints:
        return np.asarray(self.sample.cluster[self.ends[0]] % self.n_folds)

    @cached_property
    def unit_of(self) -> Ints:
        units = self.sample.cluster[self.ends[0]] % (_SHARED_UNITS if self.shared else _UNITS)
        return np.asarray(np.unique(units, return_inverse=True)[1])

    @cached_property
    def n_clusters(self) -> int:
        return len(np.unique(self.sample.cluster[self.ends[0]]))

    @cached_property
    def anovas(self) -> tuple[Anova, ...]:
        """By fold, each from so many points that they add little to the runs' own error."""
        anovas = []
        for fold in range(self.n_folds):
            team = self.team(fold)
            wanted = min(
                self.ends.shape[1] / max(self._level, 1e-9),
                _SAMPLED_VALUES / max(len(team.columns), 8) * (4 if self._level < _CLOSE else 1),
            )
            n_points = 1 << int(np.log2(max(wanted / self.n_folds, _LEAST_POINTS)))
            anovas.append(decompose(team.members, self.sample.laws, n_points, Stream(fold)))
        return tuple(anovas)

    @cached_property
    def places(self) -> tuple[Ints, ...]:
        """By fold, where the factors of its `Anova` are among ``factors``."""
        return tuple(np.searchsorted(self.factors, anova.factors) for anova in self.anovas)

    @cached_property
    def pairs(self) -> tuple[Ints, list[Ints]]:
        """The pairs of any fold, and where each fold's are among them."""
        each = [anova.pairs for anova in self.anovas]
        pairs, which = np.unique(np.concatenate(each), axis=0, return_inverse=True)
        return pairs, np.split(which.ravel(), np.cumsum([len(some) for some in each])[:-1])

    def chunks(self) -> Iterable[Chunk]:
        return self.keep("chunks", lambda: list(self._chunks())) if self.shared else self._chunks()

    def _chunks(self) -> Iterator[Chunk]:
        for fold, anova in enumerate(self.anovas):
            mine = np.flatnonzero(self.fold_of == fold)
            mine = mine[np.argsort(self.unit_of[mine], kind="stable")]
            step = int(np.clip(_CHUNK_VALUES // anova.grams.stacked[..., 0].size, 64, 4096))
            for at in (mine[start : start + step] for start in range(0, len(mine), step)):
                found = anova.at(self.sample.values(anova.columns, self.ends[:, at].ravel()))
                parts = np.ascontiguousarray(found.stacked.swapaxes(0, 1))
                parts = contrast(np.moveaxis(parts.reshape(*parts.shape[:2], -1, len(at)), 2, 0))
                units, starts = np.unique(self.unit_of[at], return_index=True)
                yield Chunk(fold, at, parts.astype("f4") if self.shared else parts, units, starts)

    @cached_property
    def compared(self) -> Floats:
        """By fold and member, the predictions at some random points."""
        folds = Average(tuple(m for k in range(self.n_folds) for m in self.team(k).members))
        u = Stream(0).uniforms(np.arange(_COMPARED_POINTS * len(folds.columns)))
        X = self.sample.laws.draw(folds.columns, u.reshape(_COMPARED_POINTS, -1), Stream(1))
        return folds.each(X).reshape(self.n_folds, len(self.fits), -1)


@dataclass(frozen=True, eq=False)
class Blend:
    """One output's surrogate: for each fold, an offset plus weights times the fits.

    They are at its ``place`` in a ``table`` by output and fold, with the offset first.
    """

    basis: Basis
    table: Floats
    place: int

    @classmethod
    def of_own(cls, sample: Sample, y: Floats, fit: CrossFit) -> "Blend":
        level = float(np.nanvar((y - fit.held_out(sample))[sample.fair]))
        basis = Basis(sample, [fit], np.isfinite(y), level, shared=False)
        return cls(basis, np.tile([0.0, 1.0], (1, basis.n_folds, 1)), 0)

    @property
    def offsets(self) -> Floats:
        return self.table[self.place, :, 0]

    @property
    def weights(self) -> Floats:
        return self.table[self.place, :, 1:]

    def parts(self, chunk: Chunk) -> Parts:
        """The chunk's parts for this surrogate, by run."""
        if not self.basis.shared:
            return Parts(chunk.parts[0])
        block, place = divmod(self.place, _BLOCK)
        if block not in chunk.blended:
            weights = self.table[block * _BLOCK : (block + 1) * _BLOCK, chunk.fold, 1:]
            chunk.blended.clear()
            chunk.blended[block] = np.tensordot(weights.astype(chunk.parts.dtype), chunk.parts, 1)
        return Parts(chunk.blended[block][place])

    @property
    def name(self) -> str:
        fits = self.basis.fits
        return f"blend of {len(fits)}" if self.basis.shared else fits[0].name

    def residual(self, sample: Sample, y: Floats) -> Floats:
        """``y`` less the held-out prediction. ``sample`` may have grown since the fits."""
        basis = self.basis
        fits = basis.keep(len(y), lambda: np.array([fit.held_out(sample) for fit in basis.fits]))
        by_fold = self.weights @ fits + self.offsets[:, None]
        return np.asarray(y - by_fold[sample.cluster % basis.n_folds, np.arange(len(y))])


def contrast(ends: Floats) -> Floats:
    """Values whose mean product is a covariance: as they are, or between opposite runs.

    The difference of opposite runs is free of all that the runs of a pair have in common.
    """
    return np.asarray(ends[0] if len(ends) == 1 else (ends[0] - ends[1]) / np.sqrt(2))
