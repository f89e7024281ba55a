"""Choose runs near an event, with weights that are exact whatever the surrogate's faults.

Subset simulation on the surrogate finds the regions in which the event holds. A mixture of normal
laws around them gives many candidates, each with the ratio ``w`` of the densities. If a candidate
meets the event with the chance ``p``, the estimate varies least when it is picked in proportion to
``w sqrt(p)``.
"""

import warnings

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from ..designs.aimed import Aimed, Mixture
from ..designs.draws import Stream
from ..designs.stars import StudyPoints
from .margin import Margin

_PARTICLES, _SURVIVORS, _STEPS, _MOST_LEVELS = 2000, 0.2, 4, 16  # reaches 1e-11
_ACCEPTED = 0.4  # of the steps
_PARTS = 6  # of the mixture, beside the inputs' own law
_UNSHIFTED = 0.06
_SCALES = 0.85, 1.5
_INDEPENDENT = 0.1  # of the particles, in effect
_CANDIDATES, _CANDIDATES_PER_RUN = 16_000, 20
# The picks are shared among beliefs in the surrogate's error, as multiples of the one measured. The
# others take no heed of the surrogate.
_BELIEFS = {1.0: 0.62, 2.5: 0.26}
_LEAST_ERROR = 0.02  # of the output's deviation, so that runs lie on both sides of the threshold


def aimed_round(margin: Margin, points: StudyPoints, number: int, n_runs: int, seed: int) -> Aimed:
    stream, count = (
        Stream(seed).child("aim", number),
        max(_CANDIDATES, _CANDIDATES_PER_RUN * n_runs),
    )
    mixture, columns = mixture_for(margin, count, stream, number), margin.columns
    candidates = np.arange(sum(mixture.counts))
    u = points.candidates(number, mixture, candidates, columns)
    weights = mixture.weights(u, columns)
    predicted = margin.at(margin.draw(u, stream), number + 1)
    chances = np.full(len(u), (1 - sum(_BELIEFS.values())) / len(u))
    # If no candidate is expected to meet the event, the nearest will teach the most.
    gaps = predicted - max(np.quantile(predicted, 0.1), 0)
    for times, share in _BELIEFS.items():
        error = times * max(margin.error, _LEAST_ERROR)
        chances += share * special.softmax(
            np.log(weights + 1e-300) + special.log_ndtr(-gaps / error) / 2
        )
    chances = _at_most_one(n_runs * chances)
    # Evenly along the predictions, which takes most of the chance out of the count of hits.
    order = np.argsort(predicted, kind="stable")
    marks = np.arange(n_runs) + stream.child("picks").uniforms([0])
    picks = np.sort(order[np.searchsorted(np.cumsum(chances[order])[:-1], marks, "right")])
    picks = picks[np.argsort(stream.child("order").words(picks))]
    return Aimed(
        number=number,
        event=margin.event,
        mixture=mixture,
        picks=tuple(picks.tolist()),
        weights=tuple(float(f"{w:.6g}") for w in weights[picks] / chances[picks] / len(u)),
    )


def _at_most_one(chances: Floats) -> Floats:
    """With the same sum."""
    total = chances.sum()
    while (chances > 1).any():
        full = chances >= 1
        chances = np.where(full, 1, chances * (total - full.sum()) / chances[~full].sum())
    return chances


def mixture_for(margin: Margin, count: int, stream: Stream, fold: int) -> Mixture:
    """Of about ``count`` candidates."""
    if not len(margin.columns):
        return Mixture(columns=(), shifts=(), scales=(), counts=(count,))
    z = _particles(margin, stream.child("particles"), fold)
    part = _regions(z)
    sizes = np.bincount(part)
    centre = _shrunk(z.mean(axis=0), len(z))
    means = [centre + _shrunk(z[part == k].mean(axis=0) - centre, n) for k, n in enumerate(sizes)]
    shifts, scales = np.round(means, 2) + 0.0, _scales(z - np.array(means)[part]).round(2)
    # A small region may be one that the surrogate underrates.
    shares = np.append(_UNSHIFTED, (1 - _UNSHIFTED) * np.sqrt(sizes) / np.sqrt(sizes).sum())
    used = shifts.any(axis=0) | (scales != 1)
    return Mixture(
        columns=tuple(margin.columns[used].tolist()),
        shifts=tuple(map(tuple, shifts[:, used].tolist())),
        scales=tuple(scales[used].tolist()),
        counts=tuple(np.ceil(count * shares).astype(int).tolist()),
    )


def _shrunk(means: Floats, n_particles: int) -> Floats:
    """Among hundreds of columns, shifts that are only noise would spoil the weights."""
    noise = 1 / (_INDEPENDENT * n_particles)
    return np.asarray(means * np.maximum(1 - 2 * noise / (means**2 + 1e-300), 0))


def _scales(centred: Floats) -> Floats:
    """What all columns have in common, and what sets each apart, as far as either stands out."""
    logs, n = np.log(centred.var(axis=0) + 1e-9) / 2, 2 * len(centred)
    common = _shrunk(np.array(np.median(logs)), n * len(logs) // 4)
    return np.asarray(np.clip(np.exp(common + _shrunk(logs - common, n // 2)), *_SCALES))


def _regions(z: Floats) -> Ints:
    """Clusters along the directions in which the particles spread further than the inputs do."""
    from sklearn.cluster import KMeans  # slow to import
    from sklearn.exceptions import ConvergenceWarning

    wide = np.argsort(-z.var(axis=0), kind="stable")[:60]
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(z[:, wide].T)))
    # Chance alone gives variances up to about this.
    apart = variances > (1 + np.sqrt(len(wide) / (2 * _INDEPENDENT * len(z)))) ** 2
    if not apart.any():
        return np.zeros(len(z), dtype=np.intp)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        labels = KMeans(_PARTS, n_init=1, random_state=0).fit_predict(z[:, wide] @ axes[:, apart])
    return np.asarray(np.unique(labels, return_inverse=True)[1])


def _particles(margin: Margin, stream: Stream, fold: int) -> Floats:
    """Normal scores at which the margin is below 0, or as low as the surrogate goes.

    A last coordinate stands for the surrogate's error. The steps are Crank and Nicolson's, which
    keep the normal law in any number of dimensions.
    """
    width = len(margin.columns) + 1

    def normal(*labels: int) -> Floats:
        u = stream.child(*labels).uniforms(np.arange(_PARTICLES * width))
        return np.asarray(special.ndtri(u.reshape(-1, width)))

    def margins(z: Floats) -> Floats:
        u = np.clip(special.ndtr(z[:, :-1]), 1e-15, 1 - 1e-15)
        return margin.at(margin.draw(u, stream), fold) + margin.error * z[:, -1]

    z, step = normal(0), 0.6
    g = margins(z)
    for number in range(1, _MOST_LEVELS + 1):
        level = max(float(np.quantile(g, _SURVIVORS)), 0)
        kept = np.resize(np.flatnonzero(g <= level), _PARTICLES)
        z, g = z[kept], g[kept]
        for turn in range(_STEPS * (2 if level == 0 else 1)):
            tried = np.sqrt(1 - step**2) * z + step * normal(number, turn)
            new = margins(tried)
            inside = new <= level
            z[inside], g[inside] = tried[inside], new[inside]
            step = float(np.clip(step * np.exp(inside.mean() - _ACCEPTED), 0.05, 0.95))
        # Further down, it is the error that falls and no longer the surrogate.
        if level == 0 or z[:, -1].mean() < -3:
            break
    return z[:, :-1]
