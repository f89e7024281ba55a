"""A surrogate's own variances under dependent inputs.

Let ``v(u)`` be its value at a point of which the set ``u`` is kept, and the rest is redrawn. Each
index is about a change from one set to a larger one: from none to the input, from all others to
all, or from those before it in a random order to those and itself. The mean of that change over the
noise is ``P g``, so the product of two changes under independent noise has the mean ``|P g|**2``.

Where only rows show the law, the change is taken in the loss ``(g - v(u))**2`` on those rows. An
error in the fitted law then enters only by its square, and can only raise a loss.
"""

from dataclasses import dataclass, replace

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
from .sets import Sets, Walk, many_orders, paired_orders

_WORK, _ROUGH_WORK = 6e7, 1e6  # values looked up; the first takes about two seconds
_SLOW = 12  # times a polynomial's effort, which any other surrogate takes
_LEADERS = 8  # among more factors, so many with the largest errors get points of their own
_QUASI_COLUMNS = 12  # that are quasi-random, in a point and in each of its two noises
_QUASI_GAIN = 4  # over random points, in the variance; it is mostly far more
# For each half: the points for many factors and for a few at least, if cheap, and at most.
_FEW_POINTS, _LEAST_POINTS, _USUAL_POINTS, _MOST_POINTS = 32, 512, 1024, 2**14
_ORDERS = 32
_BATCHES = 10  # of rows, whose spread shows the error of taking the law from them
_ROW_POINTS, _ROW_NOISES = 2048, (3, 16)
_RUN_NOISES = 2, 16


def normals(stream: Stream, n_columns: int, n_points: int) -> Floats:
    u = stream.uniforms(np.arange(n_columns * n_points))
    return scores_of(u).reshape(n_columns, n_points)


@dataclass(frozen=True, eq=False)
class _Sampled:
    """Stacked grams; and for each member's own, the most that a point adds and their variance."""

    grams: Floats
    peak: Floats
    spread: Floats


class Integrals:
    """Those of one fold's team, with its ``share`` of the work. ``rough`` ones do little."""

    def __init__(self, redraws: Redraws, stream: Stream, share: float, *, rough: bool) -> None:
        self._redraws, self._stream, self._rough = redraws, stream, rough
        self._sets, self._work = Sets(redraws), share * (_ROUGH_WORK if rough else _WORK)
        self._size = len(redraws.factors)

    def _affordable(self, sets: Sets) -> float:
        """How many points can be redrawn for all these sets."""
        redraws = self._redraws
        members = [m.inner if isinstance(m, Exponential) else m for m in redraws.team.members]
        effort = sum(
            1 + len(m.terms) / (4 * redraws.n_read + 4) if isinstance(m, Polynomial) else _SLOW
            for m in members
        )
        return self._work / (
            sets.count * effort * (redraws.n_read + 2) + redraws.effort(sets.count)
        )

    def from_law(self, error: float, noisy: bool) -> Anova:
        """From two independent halves of the points, each with about this standard ``error``."""
        redraws, stream, count = self._redraws, self._stream, self._size
        points = redraws.noise(normals(stream.child("control"), len(redraws.columns), 2048))
        control = Control.fitted(redraws, points.scores)

        def sampled(sets: Sets, wanted: float, least: int, label: str) -> list[_Sampled]:
            most = self._affordable(sets) / 4
            n_points = max(min(max(wanted, _USUAL_POINTS), most, _MOST_POINTS), least)
            n_orders = 2 if self._rough else int(np.clip(most / 4, 4, _ORDERS))
            streams = [stream.child(label, half) for half in range(2)]
            return [
                self._half(sets, control, 1 << int(np.log2(n_points)), n_orders, s) for s in streams
            ]

        def joined(one: _Sampled, other: _Sampled) -> list[Floats]:
            peak = np.maximum(one.peak, other.peak) / 2
            return [(one.grams + other.grams) / 2, (one.grams - other.grams) / 2, peak]

        # All factors get a few points. Those that need more then get new ones, of their own.
        few = count <= _LEADERS and not self._rough
        if few:
            pilots = [
                self._half(self._sets, control, 8 * _FEW_POINTS, 2, stream.child("pilot"))
            ] * 2
        else:
            pilots = sampled(self._sets, 0, _FEW_POINTS // (4 if self._rough else 1), "all")
        found, spread = joined(*pilots), (pilots[0].spread + pilots[1].spread).max(axis=1) / 2
        if not self._rough:
            worst = np.argsort(-spread[1:].reshape(3, count).max(axis=0), kind="stable")
            sets = self._sets if few else Sets(redraws, np.sort(worst[:_LEADERS]))
            least = _LEAST_POINTS if few else _FEW_POINTS
            halves = sampled(sets, spread.max() / _QUASI_GAIN / error**2, least, "leaders")
            for table, better in zip(found, joined(*halves), strict=True):
                table[sets.rows] = better
        grams, errors, peaks = map(Parts, found)
        return replace(self._anova(grams, noisy), error=errors, peak=peaks)

    def from_rows(self, rows: Ints, noisy: bool) -> tuple[Anova, Floats]:
        """With the grams of each batch of ``rows``, along a first axis."""
        redraws, batches, most = self._redraws, [], self._affordable(self._sets) / 2
        # Columns with a stated law are drawn anew each time that a row comes round.
        wanted = len(rows) if redraws.observed.all() else _ROW_POINTS
        least = min(len(rows), _FEW_POINTS if self._rough else 8 * _FEW_POINTS)
        n_points = max(min(wanted, most / _ROW_NOISES[0]), least)
        n_noises = int(np.clip(most / n_points, *_ROW_NOISES))
        orders = paired_orders(self._size, 2 * _BATCHES, self._stream.child("rows"))
        for k in range(_BATCHES):
            picks = np.resize(rows[k % len(rows) :: _BATCHES], -(-int(n_points) // _BATCHES))
            stream, size = self._stream.child("batch", k), len(redraws.columns)
            z = redraws.noise(normals(stream, size, len(picks)), picks).scores
            grams = []
            for j, walk in enumerate(map(self._sets.walk, orders[2 * k : 2 * k + 2])):
                values = self._values(z, walk, n_noises, stream.child(j))
                gaps = values[:, 1:2] - values
                sums = gaps.sum(axis=2)
                losses = np.einsum("asn,bsn->sab", sums, sums)
                losses -= np.einsum("asmn,bsmn->sab", gaps, gaps)
                grams.append(losses[walk.before] - losses[walk.after])
            batches.append(np.mean(grams, axis=0) / (len(picks) * n_noises * (n_noises - 1)))
        return self._anova(Parts(np.mean(batches, axis=0)), noisy), np.array(batches)

    def _values(self, z: Floats, walk: Walk, n_noises: int, stream: Stream) -> Floats:
        """By member, set, noise and point."""
        redraws, z = self._redraws, np.tile(z, n_noises)
        noises = normals(stream, *z.shape)
        values = [
            redraws.predictions(walk.states(z[:, at], redraws.noise(noises[:, at])))
            for at in self._sets.chunks(z.shape[1], 1)
        ]
        whole = np.concatenate(values, axis=2)
        return whole.reshape(*whole.shape[:2], n_noises, -1)

    def _half(
        self, sets: Sets, control: Control, n_points: int, n_orders: int, stream: Stream
    ) -> _Sampled:
        redraws, probes = self._redraws, control.probes
        size, quasi = len(redraws.columns), min(len(redraws.columns), _QUASI_COLUMNS)
        table = normals(stream, 3 * size, n_points)
        table[: 3 * quasi] = scores_of(sobol_points(stream, range(n_points), 3 * quasi + 1).T[:-1])
        points = [redraws.noise(table[k::3]) for k in range(3)]
        shape = len(sets.rows), len(control.bends)
        grams, (peaks, sums, squares) = np.zeros((*shape, shape[1])), np.zeros((3, *shape))
        orders = many_orders(self._size, min(n_orders, n_points), stream.child("orders"))
        batches = np.array_split(np.arange(n_points), len(orders))
        for walk, batch in zip(map(sets.walk, orders), batches, strict=True):
            weight = 1 / (len(orders) * len(batch))
            for at in (batch[chunk] for chunk in sets.chunks(len(batch), 2)):
                z = np.hstack([points[0].scores[:, at]] * 2 + [probes])
                noise = Noise(
                    np.hstack([*(each.normals[:, at] for each in points[1:]), 0 * probes]),
                    np.hstack([*(each.scores[:, at] for each in points[1:]), 0 * probes]),
                )
                states, probed = np.split(walk.states(z, noise), [2 * len(at)], axis=2)
                closed, terms = control.closed(probed), np.zeros(())
                grams += weight * len(at) * (closed[walk.after] - closed[walk.before])
                for sign, source in ((1, redraws), (-1, control)):
                    values = source.predictions(states).swapaxes(0, 1)
                    one, other = np.split(values[walk.after] - values[walk.before], 2, axis=2)
                    grams += weight * sign * one @ other.swapaxes(1, 2)
                    terms = terms + sign * one * other
                peaks = np.maximum(peaks, np.abs(terms).max(axis=2))
                sums, squares = sums + terms.sum(axis=2), squares + (terms**2).sum(axis=2)
        spread = squares / n_points - (sums / n_points) ** 2
        return _Sampled((grams + grams.swapaxes(1, 2)) / 2, peaks / n_points, spread)

    def _anova(self, grams: Parts, noisy: bool) -> Anova:
        """Unless the residual is ``noisy`` it hardly matters how well `Anova.at` is averaged."""
        redraws, stream = self._redraws, self._stream.child("at")
        fresh = redraws.noise(normals(stream, len(redraws.columns), 1024)).scores
        means = redraws.predictions(fresh[None, : redraws.n_read]).mean(axis=2)

        def at(X: Floats) -> Parts:
            count = int(np.clip(noisy * self._affordable(self._sets) / 4 / len(X), *_RUN_NOISES))
            z, changes = redraws.scores(X), []
            orders = paired_orders(self._size, 2 + 2 * (count > 7), stream)
            for k, walk in enumerate(map(self._sets.walk, orders)):
                values = self._values(z, walk, -(-count // len(orders)), stream.child(k))
                values = values.mean(axis=2).swapaxes(0, 1)
                changes.append(values[walk.after] - values[walk.before])
                changes[-1][0] = values[1] - means
            return Parts(np.mean(changes, axis=0))

        size = len(redraws.team.members)
        pairs, pair_grams = np.empty((0, 2), dtype=np.intp), np.empty((0, size, size))
        return Anova(redraws.columns, redraws.factors, grams, pairs, pair_grams, at, purity=2 / 3)
