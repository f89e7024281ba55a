"""A surrogate's own variances under dependent inputs.

Let ``v(u)`` be its value at a point of which the set ``u`` is kept, and the rest is redrawn. Each
index is about a change from one set to a larger one: from none to the input, from all others to
all, or from those before it in a random order to those and itself. The mean of that change over the
noise is ``P g``, so the product of two changes under independent noise has the mean ``|P g|**2``.

Where only rows show the law, the change is taken in the loss ``(g - v(u))**2`` on those rows. An
error in the fitted law then enters only by its square, and can only raise a loss.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from ..anova.parts import Anova, Parts
from ..core.arrays import Floats, Ints
from ..core.copulas import scores_of
from ..designs.draws import Stream
from ..designs.points import sobol_points
from ..surrogates.links import Exponential
from ..surrogates.polynomial import Polynomial
from .control import Control
from .redraws import Noise, Redraws

_WORK, _ROUGH_WORK = 6e7, 1e6  # values looked up; the first takes about two seconds
_QUASI_COLUMNS = 12  # that are quasi-random, in a point and in each of its two noises
_PILOT_POINTS = 256
_LEAST_POINTS, _USUAL_POINTS, _MOST_POINTS = 32, 1024, 2**14  # for each half
_ORDERS = 32  # of the factors, for each half
_QUASI_GAIN = 4  # over random points, in the variance; it is mostly far more
_SLOW = 12  # times a polynomial's effort, which any other surrogate takes
_CHUNK_VALUES = 2**21
_BATCHES = 10  # of rows, whose spread shows the error of taking the law from them
_ROW_POINTS, _ROW_NOISES = 2048, (3, 16)
_RUN_NOISES = 3, 16


def normals(stream: Stream, n_columns: int, n_points: int) -> Floats:
    u = stream.uniforms(np.arange(n_columns * n_points))
    return scores_of(u).reshape(n_columns, n_points)


class Integrals:
    """Those of one fold's team, with its ``share`` of the work. ``rough`` ones do little."""

    def __init__(self, redraws: Redraws, stream: Stream, share: float, *, rough: bool) -> None:
        self._redraws, self._stream, self._rough = redraws, stream, rough
        count, read = len(redraws.factors), np.unique(redraws.owner[: redraws.n_read])
        alone = np.eye(count, dtype=bool)
        ends = np.repeat([[False], [True]], count, axis=1)
        self._fixed = redraws.keeping(np.vstack([ends, alone, ~alone[read]]))
        self._without = np.ones(count, dtype=np.intp)  # An unread factor changes nothing.
        self._without[read] = 2 + count + np.arange(len(read))
        self._n_sets = 1 + 2 * count + len(read)
        members = [m.inner if isinstance(m, Exponential) else m for m in redraws.team.members]
        effort = sum(
            1 + len(m.terms) / (4 * redraws.n_read + 4) if isinstance(m, Polynomial) else _SLOW
            for m in members
        )
        work = share * (_ROUGH_WORK if rough else _WORK)
        self._affordable = work / self._n_sets / (effort * (redraws.n_read + 2) + redraws.effort)

    def from_law(self, error: float, noisy: bool) -> Anova:
        """From two independent halves of the points, each with about this standard ``error``."""
        redraws, stream = self._redraws, self._stream
        points = redraws.noise(normals(stream.child("control"), len(redraws.columns), 2048))
        control = Control.fitted(redraws, points.scores)
        n_pilot = _PILOT_POINTS if self._affordable > 8 * _PILOT_POINTS else _LEAST_POINTS
        squares = self._half(control, n_pilot, self._orders(2, 0), 0)[2]
        wanted = min(squares.max() / _QUASI_GAIN / error**2, self._affordable / 4, _MOST_POINTS)
        n_points = 1 << int(
            np.log2(max(wanted, _LEAST_POINTS, min(self._affordable / 4, _USUAL_POINTS)))
        )
        n_orders = int(np.clip(self._affordable / 16, 2, 2 if self._rough else _ORDERS))
        (one, high, _), (other, higher, _) = (
            self._half(control, n_points, self._all_orders(n_orders, half), half) for half in (1, 2)
        )
        return replace(
            self._anova(Parts((one + other) / 2), noisy),
            error=Parts((one - other) / 2),
            peak=Parts(np.maximum(high, higher) / (2 * n_points)),
        )

    def from_rows(self, rows: Ints, noisy: bool) -> tuple[Anova, Floats]:
        """With the grams of each batch of ``rows``, along a first axis."""
        redraws, batches = self._redraws, []
        # Columns with a stated law are drawn anew each time that a row comes round.
        wanted = len(rows) if redraws.observed.all() else _ROW_POINTS
        n_points = max(min(wanted, self._affordable / 2 / _ROW_NOISES[0]), min(len(rows), 100))
        n_noises = int(np.clip(self._affordable / 2 / n_points, *_ROW_NOISES))
        orders = self._orders(2 * _BATCHES, "rows")
        for k in range(_BATCHES):
            picks = np.resize(rows[k % len(rows) :: _BATCHES], -(-int(n_points) // _BATCHES))
            stream, size = self._stream.child("batch", k), len(redraws.columns)
            z = redraws.noise(normals(stream, size, len(picks)), picks).scores
            grams = []
            for j, ranks in enumerate(orders[2 * k : 2 * k + 2]):
                values, before, after = self._values(z, ranks, n_noises, stream.child(j))
                gaps = values[:, 1:2] - values
                sums = gaps.sum(axis=2)
                losses = np.einsum("asn,bsn->sab", sums, sums)
                losses -= np.einsum("asmn,bsmn->sab", gaps, gaps)
                grams.append(losses[before] - losses[after])
            batches.append(np.mean(grams, axis=0) / (len(picks) * n_noises * (n_noises - 1)))
        return self._anova(Parts(np.mean(batches, axis=0)), noisy), np.array(batches)

    def _orders(self, count: int, label: int | str) -> Ints:
        """Rows of ranks for the factors: quasi-random orders, each followed by its reverse."""
        size = len(self._redraws.factors)
        u = sobol_points(self._stream.child("orders", label), range(count // 2), max(size, 1))
        ranks = np.argsort(np.argsort(u[:, :size], axis=1), axis=1)
        return np.stack([ranks, size - 1 - ranks], axis=1).reshape(count, size)

    def _all_orders(self, count: int, label: int) -> Ints:
        """Every order if there are at most ``count``, and otherwise about so many."""
        if math.factorial(min(size := len(self._redraws.factors), 8)) <= count:
            return np.array(list(itertools.permutations(range(size))), dtype=np.intp)
        return self._orders(1 << int(np.log2(count)), label)

    def _changes(self, ranks: Ints) -> tuple[Ints, Ints]:
        """For each of the stacked `Parts`, the set before its change and the set after."""
        count = len(ranks)
        chain = np.concatenate([[0], self._n_sets - count + 1 + np.arange(count - 1), [1]])
        none, all_ = np.zeros(count + 1, dtype=np.intp), np.ones(count, dtype=np.intp)
        before = np.concatenate([none, self._without, chain[ranks]])
        return before, np.concatenate([1 + np.arange(count + 1), all_, chain[ranks + 1]])

    def _values(
        self, z: Floats, ranks: Ints, n_noises: int, stream: Stream
    ) -> tuple[Floats, Ints, Ints]:
        """By member, set, noise and point; with `_changes`."""
        redraws, along, values = self._redraws, self._redraws.along(ranks), []
        z = np.tile(z, n_noises)
        noises = normals(stream, *z.shape)
        for at in self._chunks(z.shape[1], 1):
            noise = redraws.noise(noises[:, at])
            states = np.concatenate([self._fixed(z[:, at], noise), along(z[:, at], noise)])
            values.append(redraws.predictions(states))
        whole = np.concatenate(values, axis=2)
        return whole.reshape(*whole.shape[:2], n_noises, -1), *self._changes(ranks)

    def _chunks(self, n_points: int, n_noises: int) -> list[slice]:
        width = self._n_sets * (self._redraws.n_read + len(self._redraws.team.members))
        step = max(_CHUNK_VALUES // (n_noises * width), 1)
        return [slice(start, start + step) for start in range(0, n_points, step)]

    def _half(
        self, control: Control, n_points: int, orders: Ints, number: int
    ) -> tuple[Floats, Floats, Floats]:
        """The grams; and for each member's own, the largest term and the terms' variance."""
        redraws, stream = self._redraws, self._stream.child("half", number)
        size, quasi = len(redraws.columns), min(len(redraws.columns), _QUASI_COLUMNS)
        table = normals(stream, 3 * size, n_points)
        table[: 3 * quasi] = scores_of(sobol_points(stream, range(n_points), 3 * quasi + 1).T[:-1])
        points = [redraws.noise(table[k::3]) for k in range(3)]
        shape, probes = (1 + 3 * len(redraws.factors), len(control.bends)), control.probes
        grams, (peaks, sums, squares) = np.zeros((*shape, shape[1])), np.zeros((3, *shape))
        batches = np.array_split(np.arange(n_points), len(orders))
        for ranks, batch in zip(orders, batches, strict=True):
            along, (before, after) = redraws.along(ranks), self._changes(ranks)
            for at in (batch[chunk] for chunk in self._chunks(len(batch), 2)):
                z = np.hstack([points[0].scores[:, at]] * 2 + [probes])
                noise = Noise(
                    np.hstack([*(each.normals[:, at] for each in points[1:]), 0 * probes]),
                    np.hstack([*(each.scores[:, at] for each in points[1:]), 0 * probes]),
                )
                states = np.concatenate([self._fixed(z, noise), along(z, noise)])
                states, probed = np.split(states, [2 * len(at)], axis=2)
                closed, terms = control.closed(probed), np.zeros(())
                weight = 1 / (len(orders) * len(batch))
                grams += weight * len(at) * (closed[after] - closed[before])
                for sign, source in ((1, redraws), (-1, control)):
                    values = source.predictions(states).swapaxes(0, 1)
                    one, other = np.split(values[after] - values[before], 2, axis=2)
                    grams += weight * sign * one @ other.swapaxes(1, 2)
                    terms = terms + sign * one * other
                peaks = np.maximum(peaks, np.abs(terms).max(axis=2))
                sums, squares = sums + terms.sum(axis=2), squares + (terms**2).sum(axis=2)
        spread = squares / n_points - (sums / n_points) ** 2
        return (grams + grams.swapaxes(1, 2)) / 2, peaks, spread

    def _anova(self, grams: Parts, noisy: bool) -> Anova:
        """Unless the residual is ``noisy`` it hardly matters how well `Anova.at` is averaged."""
        redraws, stream = self._redraws, self._stream.child("at")
        fresh = redraws.noise(normals(stream, len(redraws.columns), 1024)).scores
        means = redraws.predictions(fresh[None, : redraws.n_read]).mean(axis=2)

        def at(X: Floats) -> Parts:
            count = int(np.clip(noisy * self._affordable / 4 / len(X), *_RUN_NOISES))
            z, orders, changes = redraws.scores(X), self._orders(2 + 2 * (count > 7), "at"), []
            for k, ranks in enumerate(orders):
                n_noises = -(-count // len(orders))
                values, before, after = self._values(z, ranks, n_noises, stream.child(k))
                values = values.mean(axis=2).swapaxes(0, 1)
                changes.append(values[after] - values[before])
                changes[-1][0] = values[1] - means
            return Parts(np.mean(changes, axis=0))

        size = len(redraws.team.members)
        pairs, pair_grams = np.empty((0, 2), dtype=np.intp), np.empty((0, size, size))
        return Anova(redraws.columns, redraws.factors, grams, pairs, pair_grams, at, purity=2 / 3)
