"""By what factor an event's probability changes if some blocks are held at their medians.

Both probabilities are the surrogate's, on the same points. What it leaves may belong to the inputs
that stay, or go with those that are fixed, and the limit allows for either. Where that is much,
real runs measure the change for one set of inputs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from ..designs.draws import Stream
from .margin import Margin
from .probability import Weighted
from .regions import mixture_for

_POINTS, _COUNTS = 8000, 24
_LEAST_TWINS = 10
_SLIGHT = 0.0003  # of the effects' variance, which those not kept in a twin may have together


@dataclass(frozen=True, eq=False)
class Twins:
    """Holding all but the ``blocks`` moves the margin by about ``shift``, and scatters it.

    Both figures are upper limits, and ``scatter`` is a deviation.
    """

    blocks: Ints
    shift: float
    scatter: float

    @classmethod
    def of(cls, margin: Margin, aimed: Sequence[Weighted], z: float) -> "Twins | None":
        if (last := next((each for each in reversed(aimed) if len(each.twins)), None)) is None:
            return None
        changes = margin.values[last.twins] - margin.values[last.runs[: len(last.twins)]]
        changes = changes[np.isfinite(changes)]
        if (n := len(changes)) < _LEAST_TWINS:
            return None
        squares, error = changes**2, changes.std() / np.sqrt(n)
        scatter = np.sqrt(squares.mean() + z * squares.std() / np.sqrt(n))
        # Only a bend in the inputs that are held gives a shift, so one is taken as it stands out.
        shift = abs(changes.mean()) * min(abs(changes.mean()) / (z * error + 1e-300), 1)
        blocks = np.unique(margin.sample.space.merged.factor_of[list(last.kept)])
        return cls(blocks, float(shift + error), float(scatter))


def worth_keeping(margin: Margin) -> Ints:
    """The columns of all blocks whose effect near the threshold the folds agree on."""
    blocks, A = np.unique(margin.block_of), margin.sample.values(margin.columns, margin.near[:300])
    B = margin.fresh(len(A), Stream(0).child("kept"))
    folds = range(margin.n_folds)
    changes = np.array(
        [margin.swapped(A, B, [*blocks[:, None]], k) - margin.at(A, k) for k in folds]
    )
    sizes = (changes.mean(axis=0) ** 2).mean(axis=1)
    order = np.argsort(sizes, kind="stable")
    kept = blocks[order[np.cumsum(sizes[order]) > _SLIGHT * min(sizes.sum(), 4 * margin.error**2)]]
    return np.sort(margin.sample.space.merged.columns_of(kept))


def changes_by_count(
    margin: Margin, order: Ints, twins: Twins | None, z: float
) -> tuple[Ints, Floats]:
    """Some counts of the leading blocks of ``order``, and the limit if only those stay.

    The blocks that ``twins`` kept come first in it.
    """
    stream, columns = Stream(0).child("fixing"), margin.columns
    counts = np.unique(np.geomspace(1, len(order), _COUNTS).round().astype(np.intp))
    counts = np.union1d(counts, [len(twins.blocks)]) if twins else counts
    mixture = mixture_for(margin, _POINTS, stream, 0)
    points = np.arange(sum(mixture.counts))
    u = stream.uniforms(np.arange(len(points) * len(columns))).reshape(len(points), -1)
    weights = mixture.weights(u := mixture.shifted(u, points, columns), columns)
    X = margin.draw(u, stream)
    medians = [margin.sample.laws(k).quantile(np.array([0.5]))[0] for k in columns.tolist()]
    sets, g = [order[:0], *(order[count:] for count in counts)], np.empty((len(counts) + 1, len(X)))
    for fold in range(margin.n_folds):
        A = X[fold :: margin.n_folds]
        g[:, fold :: margin.n_folds] = margin.swapped(A, np.tile(medians, (len(A), 1)), sets, fold)
    noisy, sharp = weights * special.ndtr(-g / margin.error), weights * (g < 0)
    whole, logs = noisy[0], []
    for each in (noisy[1:], sharp[1:]):
        sums = each.sum(axis=1, keepdims=True) + 1e-300
        error = np.linalg.norm(each / sums - whole / (whole.sum() + 1e-300), axis=1)
        logs.append(np.abs(np.log(sums[:, 0]) - np.log(whole.sum() + 1e-299)) + z * error)
    # Keeping more must do too: otherwise two changes have only happened to cancel.
    worst = np.maximum.accumulate(np.max(logs, axis=0)[::-1])[::-1]
    if twins is not None:
        place = int(np.searchsorted(counts, len(twins.blocks)))
        own, stays = g[1 + place], np.sqrt(max(margin.error**2 - twins.scatter**2, 1e-12))
        fixed = weights @ special.ndtr(-own / stays)
        free = weights @ special.ndtr((twins.shift - own) / np.hypot(stays, twins.scatter))
        worst[place] = min(worst[place], np.log(free + 1e-299) - np.log(fixed + 1e-300))
    return counts, np.exp(np.minimum(worst, 50))
