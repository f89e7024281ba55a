"""Find where an event holds, by subset simulation on the surrogate, and cover that by a mixture."""

import warnings

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from ..designs.aimed import Mixture
from ..designs.draws import Stream
from .margin import Margin

# Of the surrogate's error, so much is heeded: runs that meet the event also teach the most.
BOLD = 0.65
_PARTICLES, _SURVIVORS, _STEPS, _MOST_LEVELS = 2000, 0.2, 4, 16  # reaches 1e-11
_ACCEPTED = 0.4  # of the steps
_PARTS = 6  # of the mixture, beside the inputs' own law
_UNSHIFTED = 0.06
_SCALES = 0.85, 1.5
_INDEPENDENT = 0.1  # of the particles, in effect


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
        return margin.at(margin.draw(u, stream), fold) + BOLD * margin.error * z[:, -1]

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
