"""Keep some inputs of a point, and draw the others anew from their law given those.

Arrays hold normal scores, by column and point. One `Noise` serves every set that is kept, so that
sets which differ little give points that differ little.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import linalg

from ..core.arrays import Bools, Floats, Ints
from ..core.copulas import Copula, NormalCopula, drawn, ranks_of, scores_of
from ..designs.draws import Stream
from ..surrogates.average import Average
from .law import JointLaw
from .scales import Scale

_NEAR_ATOMS = 8  # The scores of further ones tell next to nothing more than their values do.
_SWEEPS = 5  # over several discrete inputs that are kept; one such input needs only one
_CANDIDATES = 8


@dataclass(frozen=True, eq=False)
class Noise:
    """Independent normal values, and the ``scores`` of the fresh points that they give."""

    normals: Floats
    scores: Floats


# From points and as much noise: by set, column read and point.
Redraw: TypeAlias = Callable[[Floats, Noise], Floats]


class Redraws:
    """For the columns that a ``team`` reads. They are the first ``n_read`` of ``columns``.

    The others are their partners. Sets of ``factors`` are given as rows of Booleans.
    """

    def __init__(self, law: JointLaw, team: Average) -> None:
        self.law, self.team, self.n_read = law, team, len(team.columns)
        self.columns, self._blocks = team.columns, list[_Block]()
        numbers = law.block_of[team.columns]
        for number in np.setdiff1d(numbers, [-1]).tolist():
            block, read = law.blocks[number], np.flatnonzero(numbers == number)
            places = np.searchsorted(block.columns, team.columns[read])
            partners = block.partners(places)
            at = np.append(read, len(self.columns) + np.arange(len(partners)))
            self.columns = np.append(self.columns, block.columns[partners])
            copula = block.copula.marginal(np.append(places, partners))
            scales = [law.scale(column) for column in self.columns[at].tolist()]
            observed = bool(law.observed[block.columns[0]])
            plain = isinstance(copula, NormalCopula) and not any(s.has_atoms for s in scales)
            kind = _NormalBlock if plain or observed else _Block
            self._blocks.append(kind(at, len(read), copula, scales))
        self.factors, self.owner = np.unique(law.space.factor_of[self.columns], return_inverse=True)
        self.observed = law.observed[self.columns]

    @property
    def linear(self) -> Bools:
        """The columns read whose redrawn scores are linear in the kept ones."""
        linear = np.ones(self.n_read, dtype=bool)
        for block in self._blocks:
            linear[block.read] = isinstance(block, _NormalBlock)
        return linear

    def effort(self, n_sets: int) -> float:
        """Of redrawing a point for so many sets, in units of looking up one value."""
        return 2 * len(self.columns) + sum(block.effort(n_sets) for block in self._blocks)

    def covariances(self, slopes: Floats) -> Floats:
        """Those of all scores with ``slopes @ scores``, which has only `linear` columns."""
        found = np.zeros((len(self.columns), len(slopes)))
        found[: self.n_read] = slopes.T
        for block in self._blocks:
            if isinstance(block.copula, NormalCopula):
                found[block.at] = block.copula.correlation @ found[block.at]
        return found

    def noise(self, normals: Floats, rows: Ints | None = None) -> Noise:
        """Observed columns take these ``rows``, or else rows that the normals pick."""
        scores, known = normals.copy(), self.law.rows
        for block in self._blocks:
            if not self.observed[block.at[0]]:
                scores[block.at] = block.drawn(normals[block.at])
        if known is not None and self.observed.any():
            if rows is None:
                u = ranks_of(normals[np.argmax(self.observed)])
                rows = (u * known.scores.shape[1]).astype(np.intp)
            places = np.searchsorted(known.columns, self.columns[self.observed])
            scores[self.observed] = known.scores[np.ix_(places, rows)]
        return Noise(normals, scores)

    def scores(self, X: Floats) -> Floats:
        """From rows of values in ``columns``."""
        pairs = zip(self.columns.tolist(), X.T, strict=True)
        return np.reshape([self.law.scale(column).scores(x) for column, x in pairs], X.T.shape)

    def predictions(self, states: Floats) -> Floats:
        """By member, set and point."""
        X = np.empty((len(states) * states.shape[2], self.n_read), order="F")
        for k, column in enumerate(self.team.columns.tolist()):
            X[:, k] = self.law.scale(column).values(states[:, k]).ravel()
        return self.team.each(X).reshape(-1, len(states), states.shape[2])

    def keeping(self, sets: Bools) -> Redraw:
        kept = sets[:, self.owner]
        return self._joined(kept, [block.keeping(kept[:, block.at]) for block in self._blocks])

    def along(self, sets: Bools) -> Redraw:
        """As `keeping`, where each set holds the one before."""
        kept = sets[:, self.owner]
        return self._joined(kept, [block.along(kept[:, block.at]) for block in self._blocks])

    def _joined(self, kept: Bools, of_blocks: list[Redraw]) -> Redraw:
        def redraw(z: Floats, noise: Noise) -> Floats:
            read = slice(self.n_read)
            states = np.where(kept[:, read, None], z[read], noise.scores[read])
            for block, each in zip(self._blocks, of_blocks, strict=True):
                at = block.at
                states[:, block.read] = each(z[at], Noise(noise.normals[at], noise.scores[at]))
            return states

        return redraw


class _Block:
    """Of any copula. Its columns are ``at`` these places, with those that are read first."""

    def __init__(self, at: Ints, n_read: int, copula: Copula, scales: list[Scale]) -> None:
        self.at, self.read, self.copula, self._scales = at, at[:n_read], copula, scales
        self._atoms = np.array([scale.has_atoms for scale in scales])

    def effort(self, n_sets: int) -> float:
        size, n_atoms = len(self.at), min(int(self._atoms.sum()), _NEAR_ATOMS)
        each = len(self.read) + size / 4 + _SWEEPS * n_atoms
        return min(n_sets, 3 * size) * self.copula.effort * each / 2

    def drawn(self, normals: Floats) -> Floats:
        return drawn(self.copula, normals.T).T

    def keeping(self, kept: Bools) -> Redraw:
        distinct, which = np.unique(kept, axis=0, return_inverse=True)

        def redraw(z: Floats, noise: Noise) -> Floats:
            each = [self._given(row, z, noise) for row in distinct]
            return np.reshape(each, (-1, len(self.read), z.shape[1]))[which.ravel()]

        return redraw

    def along(self, kept: Bools) -> Redraw:
        return self.keeping(kept)

    def _given(self, kept: Bools, z: Floats, noise: Noise) -> Floats:
        known, wanted = np.flatnonzero(kept), np.flatnonzero(~kept[: len(self.read)])
        if len(known) == 0:
            return noise.scores[wanted]
        state = z[: len(self.read)].copy()
        if len(wanted):
            start = self._within_cells(known, wanted, z[known], noise.normals[known])
            copula = self.copula.marginal(np.append(known, wanted))
            state[wanted] = copula.extend(start.T, noise.normals[wanted].T).T
        return state

    def _within_cells(self, known: Ints, wanted: Ints, z: Floats, normals: Floats) -> Floats:
        """A discrete value tells only a range of scores, so its score is drawn anew within that."""
        if not (atoms := np.flatnonzero(self._atoms[known]).tolist()):
            return z
        copula = self.copula.marginal(known)
        precision = np.linalg.inv(copula.correlation) if isinstance(copula, NormalCopula) else None
        if precision is not None and isinstance(self.copula, NormalCopula):
            slopes = np.abs(precision @ self.copula.correlation[np.ix_(known, wanted)]).max(axis=1)
            atoms = sorted(atoms, key=lambda k: -slopes[k])
        cells = {
            k: (s := self._scales[known[k]]).cells(s.values(z[k])) for k in atoms[:_NEAR_ATOMS]
        }
        exact = len(known) == 1 or (len(atoms) == 1 and precision is not None)
        for sweep in range(1 if exact else _SWEEPS if precision is not None else 2):
            for k, (low, high) in cells.items():
                stream, keys = Stream(sweep), normals[k].view(np.uint64)
                if len(known) == 1:
                    z[k] = scores_of(low + (high - low) * stream.uniforms(keys))
                elif precision is not None:
                    z[k] = _truncated(z, k, precision[k], low, high, stream.uniforms(keys))
                else:
                    z[k] = _resampled(z, k, copula, low, high, stream, keys)
        return z


def _truncated(
    z: Floats, k: int, precision: Floats, low: Floats, high: Floats, u: Floats
) -> Floats:
    """Gibbs' step in a normal copula, between two ranks."""
    mean, deviation = z[k] - precision @ z / precision[k], precision[k] ** -0.5
    ends = scores_of(np.array([low, high]))
    a, b = ranks_of((ends - mean) / deviation)
    return np.asarray(np.clip(mean + deviation * scores_of(a + (b - a) * u), *ends))


def _resampled(
    z: Floats, k: int, copula: Copula, low: Floats, high: Floats, stream: Stream, keys: Ints
) -> Floats:
    """The same for any copula: pick by density among the present score and some random ones."""
    u = np.array([stream.child(j).uniforms(keys) for j in range(_CANDIDATES + 1)])
    candidates = np.vstack([z[k], scores_of(low + (high - low) * u[1:])])
    points = np.tile(z, len(candidates))
    points[k] = candidates.ravel()
    logs = np.maximum(copula.log_density(points.T), -1e300).reshape(candidates.shape)
    ends = np.cumsum(np.exp(logs - logs.max(axis=0)), axis=0)
    return np.asarray(candidates[(ends < u[0] * ends[-1]).sum(axis=0), np.arange(z.shape[1])])


class _NormalBlock(_Block):
    """A fresh point, moved by its regression on how the kept scores differ from its own."""

    copula: NormalCopula

    def effort(self, n_sets: int) -> float:
        return len(self.at) * (len(self.read) * (0.3 + n_sets / 100) + len(self.at) / 100)

    def drawn(self, normals: Floats) -> Floats:
        return self.copula.root @ normals

    def keeping(self, kept: Bools) -> Redraw:
        matrix, count = self.copula.correlation, len(self.read)
        distinct, which = np.unique(kept, axis=0, return_inverse=True)
        slopes = np.zeros((len(distinct), count, len(matrix)))
        for row, at in zip(slopes, map(np.flatnonzero, distinct), strict=True):
            row[:, at] = np.linalg.solve(matrix[np.ix_(at, at)], matrix[at, :count]).T

        def redraw(z: Floats, noise: Noise) -> Floats:
            moves = slopes.reshape(-1, len(z)) @ (z - noise.scores)
            return noise.scores[:count] + moves.reshape(len(slopes), count, -1)[which.ravel()]

        return redraw

    def along(self, kept: Bools) -> Redraw:
        """One Cholesky factor, in the order in which the columns enter, serves all the sets."""
        order, count = np.argsort(-kept.sum(axis=0), kind="stable"), len(self.read)
        root = self.copula.marginal(order).root
        loads = root[np.argsort(order)[:count]].T

        def redraw(z: Floats, noise: Noise) -> Floats:
            gaps = (z - noise.scores)[order]
            news = linalg.solve_triangular(root, gaps, lower=True, check_finite=False)
            moves = np.zeros((len(z) + 1, count, z.shape[1]))
            np.cumsum(loads[:, :, None] * news[:, None], axis=0, out=moves[1:])
            return np.asarray(noise.scores[:count] + moves[kept.sum(axis=1)])

        return redraw
