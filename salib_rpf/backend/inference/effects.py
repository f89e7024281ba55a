"""How an output follows its leading inputs, from the runs that were made.

A main effect is the surrogate's, with all other inputs averaged out, plus the mean residual of the
runs near that value. The second part mends what the first gets wrong, and sets the band.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from ..anova.sampled import uniforms
from ..core.arrays import Floats, Ints
from ..core.estimate import Axis, Effects, Estimate
from ..designs.draws import Stream
from ..fit.basis import Basis, Blend
from ..fit.threads import one_thread
from ..sample.errors import normal_quantile
from ..sample.sample import Sample

_SHOWN_FACTORS = 6
_SHOWN_RUNS = 300
_LEVELS = 16  # an input with no more values than this is shown at each of them
_CHANCES = 0.5 - 0.495 * np.cos(np.linspace(0, np.pi, 33))  # of a grid, closer in the tails
_RUNS_PER_BIN, _BINS = 100, (3, 16)
_BINNED_RUNS = 20_000
# Points for each fold, over which the other inputs are averaged: for a curve, a map and the mean.
_POINTS, _SHARED_POINTS, _MAP_POINTS, _MEAN_POINTS = 128, 32, 16, 1024
_NOISY = 0.02  # a residual variance beside which the error of those points is small
_GROUP_MEMBERS = 32  # among which a group's leading input is sought


@dataclass(frozen=True, eq=False)
class _Binned:
    """An axis, with each fair run's bin, and the matrix that takes bins' means to the grid."""

    axis: Axis
    bin_of: Ints
    spread: Floats


@one_thread
def with_effects(
    sample: Sample, Y: Sequence[Floats], blends: Sequence[Blend], estimates: Sequence[Estimate]
) -> list[Estimate]:
    """Each output's estimate with its `Effects`, on the scale of its entry in ``Y``."""
    runs = sample.fair[:: len(sample.fair) // _BINNED_RUNS + 1]
    shown = runs[np.linspace(0, len(runs) - 1, min(len(runs), _SHOWN_RUNS)).astype(np.intp)]
    binned = cache(partial(_binned, sample, runs, shown))
    units = np.unique(sample.cluster[runs], return_inverse=True)[1]
    wanted = [
        [binned(_column_of(sample, k, y, blend)) for k in _leaders(estimate)]
        for y, blend, estimate in zip(Y, blends, estimates, strict=True)
    ]
    axes: dict[Basis, dict[int, Axis]] = {}
    for blend, mine in zip(blends, wanted, strict=True):
        axes.setdefault(blend.basis, {}).update((each.axis.column, each.axis) for each in mine)
    curves = {basis: _curves(basis, list(its.values())) for basis, its in axes.items()}

    out = []
    for y, blend, estimate, mine in zip(Y, blends, estimates, wanted, strict=True):
        r, z = blend.residual(sample, y)[runs], normal_quantile(estimate.conf_level)
        # The folds of an exact fit differ only by their points; others by the runs that they lack.
        count = max(blend.basis.n_folds - 1, 1)
        jackknife = np.interp(np.nanvar(r), (0, _NOISY), (1 / count, count))
        means, confs = [], []
        for each in mine:
            if sample.space.dependent[each.axis.factor]:  # its partners cannot be held apart
                folds, left = np.zeros((1, 1)), y[runs]
            else:
                folds, left = _weighed(blend, curves[blend.basis][each.axis.column]), r
            local, variance = _local_means(each, left, units)
            means.append(folds.mean(axis=0) + local)
            confs.append(z * np.sqrt(variance + jackknife * folds.var(axis=0)))
        own = tuple(each.axis for each in mine)
        pair, surface = _leading_pair(sample, estimate, own), None
        if pair is not None:
            one, other = own[pair[0]], own[pair[1]]
            table = blend.basis.keep((one, other), partial(_surface, blend.basis, one, other))
            surface = _weighed(blend, table).mean(axis=0).reshape(len(one.coarse), -1)
        effects = Effects(own, y[shown], tuple(means), tuple(confs), pair, surface)
        out.append(replace(estimate, effects=effects))
    return out


def _leaders(estimate: Estimate) -> list[int]:
    """The factors with the largest indices, and always those of the leading pair."""
    pair = estimate.pairs.factors[:1].ravel().tolist()
    chosen = list(dict.fromkeys([*pair, *estimate.active[:_SHOWN_FACTORS].tolist()]))
    return [k for k in estimate.active.tolist() if k in chosen[:_SHOWN_FACTORS]]


def _column_of(sample: Sample, factor: int, y: Floats, blend: Blend) -> int:
    """A group is shown by the member whose slope and bend the output follows most."""
    columns = sample.space.columns_of(np.array([factor]))
    if len(columns) > 1:
        fitted = blend.basis.columns[np.isin(blend.basis.columns, columns)]
        columns, runs = (fitted if len(fitted) else columns)[:_GROUP_MEMBERS], blend.basis.ends[0]
        values, centred = sample.values(columns, runs).T, y[runs] - y[runs].mean()
        sizes = [
            np.sum((sample.laws(column).basis(x, 2) @ centred) ** 2)
            for column, x in zip(columns.tolist(), values, strict=True)
        ]
        columns = columns[[np.argmax(sizes)]]
    return int(columns[0])


def _binned(sample: Sample, runs: Ints, shown: Ints, column: int) -> _Binned:
    x, law = sample.values(np.array([column]), runs)[:, 0], sample.laws(column)
    discrete = law.discrete and len(law.values) <= _LEVELS
    if discrete:
        grid, edges = law.values, (law.values[1:] + law.values[:-1]) / 2
    else:
        grid, count = np.unique(law.quantile(_CHANCES)), np.clip(len(x) // _RUNS_PER_BIN, *_BINS)
        edges = np.quantile(x, np.arange(1, count) / count)
    bin_of = np.unique(np.searchsorted(edges, x), return_inverse=True)[1]
    middles = np.bincount(bin_of, x) / np.bincount(bin_of)
    spread = np.transpose([np.interp(grid, middles, row) for row in np.eye(len(middles))])
    values = sample.values(np.array([column]), shown)[:, 0]
    axis = Axis(int(sample.space.factor_of[column]), column, values, grid, discrete)
    return _Binned(axis, bin_of, spread)


def _local_means(binned: _Binned, r: Floats, units: Ints) -> tuple[Floats, Floats]:
    """On the grid, the mean of ``r`` and its variance, where each unit's runs count as one."""
    ran, n_bins = np.isfinite(r), binned.spread.shape[1]
    bins, r = binned.bin_of[ran], r[ran]
    counts = np.maximum(np.bincount(bins, minlength=n_bins), 1)
    means = np.bincount(bins, r, n_bins) / counts
    sums = np.bincount(units[ran] * n_bins + bins, r - means[bins], (units.max() + 1) * n_bins)
    # A bin with few units may have been quiet by luck: allow for one more like the loudest.
    squares = sums.reshape(-1, n_bins) ** 2
    variance = (squares.sum(axis=0) + squares.max()) / counts**2
    # Between and beyond the bins' middles, the mean may change as it does from bin to bin.
    variance += np.mean(np.diff(means) ** 2) / 4 if n_bins > 1 else 0
    return binned.spread @ means, binned.spread @ variance


def _weighed(blend: Blend, table: Floats) -> Floats:
    return np.asarray((blend.weights[:, None] @ table)[:, 0] + blend.offsets[:, None])


def _curves(basis: Basis, axes: Sequence[Axis]) -> dict[int, Floats]:
    """By column, and then fold, member and grid point."""
    if not axes:
        return {}
    size = max(len(axis.grid) for axis in axes)
    grids = {axis.column: np.resize(axis.grid, size) for axis in axes}
    n_points = _SHARED_POINTS if basis.shared else _POINTS
    means = _averaged(basis, grids, [[column] for column in grids], n_points)
    return {axis.column: means[:, :, k, : len(axis.grid)] for k, axis in enumerate(axes)}


def _surface(basis: Basis, one: Axis, other: Axis) -> Floats:
    x, y = np.meshgrid(one.coarse, other.coarse, indexing="ij")
    grids = {one.column: x.ravel(), other.column: y.ravel()}
    return _averaged(basis, grids, [list(grids)], _MAP_POINTS)[:, :, 0]


def _averaged(
    basis: Basis, grids: dict[int, Floats], sets: Sequence[Sequence[int]], n_points: int
) -> Floats:
    """By fold, member, set and grid point: the mean prediction with that set on its grids."""
    size, out = len(next(iter(grids.values()))), []
    for fold in range(basis.n_folds):
        team, stream = basis.team(fold), Stream(fold).child("effects")
        columns = team.columns
        points = basis.sample.laws.draw(
            columns, uniforms(_MEAN_POINTS, len(columns), stream), stream
        )
        A = np.tile(points[:n_points], (size, 1))
        B = A.copy()
        for place in np.flatnonzero(np.isin(columns, list(grids))):
            B[:, place] = np.repeat(grids[int(columns[place])], n_points)
        moved = team.each_swapped(A, B, [np.flatnonzero(np.isin(columns, s)) for s in sets])
        # The other inputs' own effects need no more points than give their mean.
        values = team.each(points)
        shift = values.mean(axis=1) - values[:, :n_points].mean(axis=1)
        out.append(moved.reshape(*moved.shape[:2], size, -1).mean(axis=3) + shift[:, None, None])
    return np.array(out)


def _leading_pair(
    sample: Sample, estimate: Estimate, axes: Sequence[Axis]
) -> tuple[int, int] | None:
    """The places of the pair that interacts most, or else of the two leading inputs."""
    free = [k for k, axis in enumerate(axes) if not sample.space.dependent[axis.factor]]
    pair = [k for k in free if axes[k].factor in estimate.pairs.factors[:1]]
    places = pair if len(pair) == 2 else free[:2]
    return (places[0], places[1]) if len(places) == 2 else None
