"""By what factor an event's probability changes if some blocks are held at their medians.

Both probabilities are the surrogate's, on the same points. What it leaves may belong to the inputs
that stay, or go with those that are fixed, and the limit allows for either.
"""

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from ..designs.draws import Stream
from .aiming import mixture_for
from .margin import Margin

_POINTS, _COUNTS = 8000, 24


def changes_by_count(margin: Margin, order: Ints, z: float) -> tuple[Ints, Floats]:
    """Some counts of the leading blocks of ``order``, and the limit if only those stay."""
    stream, columns = Stream(0).child("fixing"), margin.columns
    counts = np.unique(np.geomspace(1, len(order), _COUNTS).round().astype(np.intp))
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
    return counts, np.exp(np.minimum(worst, 50))
