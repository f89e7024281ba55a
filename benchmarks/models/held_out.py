"""Families on which nothing in the estimator is tuned. Their indices come from quadrature.

``seed`` draws each model's weights, and the positions of its active inputs.
"""

from collections.abc import Callable

import numpy as np
from scipy import special, stats

from salib_rpf.models import ReferenceModel

from .hard_models import Floats, hidden

_GRID = (np.arange(20_000) + 0.5) / 20_000


def _rng(seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, 5])


def _weights(rng: np.random.Generator, count: int, decay: float) -> Floats:
    weights = rng.choice([-1, 1], count) * rng.lognormal(0, 0.3, count)
    weights /= np.arange(1, count + 1) ** decay
    return weights / np.linalg.norm(weights)


def _ridge(link: Callable[[Floats], Floats], weights: Floats) -> tuple[float, Floats, Floats]:
    """The variance of ``link(x @ weights)`` for normal inputs, and its parts, by Mehler's sum."""
    z = np.linspace(-9, 9, 6001)
    chances, values = stats.norm.pdf(z) * (z[1] - z[0]), link(z)
    before, now, squares = np.ones_like(z), z, []
    for k in range(1, 200):
        squares.append((chances @ (values * now)) ** 2)
        before, now = now, (z * now - np.sqrt(k) * before) / np.sqrt(k + 1)
    variance = chances @ values**2 - (chances @ values) ** 2
    first, others = (np.polyval([*squares[::-1], 0], q) for q in (weights**2, 1 - weights**2))
    return float(variance), first, variance - others


def saturation(p: int = 400, seed: int = 0) -> ReferenceModel:
    """A dose-response curve of a sum of 60 normal inputs."""
    rng = _rng(seed)
    weights, steepness, middle = _weights(rng, 60, 0.9), rng.uniform(2, 4), rng.uniform(-0.7, 0.7)

    def link(t: Floats) -> Floats:
        return special.expit(steepness * (t - middle))

    variance, first, total = _ridge(link, weights)
    indices = first / variance, total / variance
    return hidden("saturation", lambda x: link(x @ weights), indices, p, seed, "norm")


def imbalance(p: int = 500, seed: int = 0) -> ReferenceModel:
    """The size of an offset sum of eight normal inputs, beside slopes in 300 others."""
    rng = _rng(seed)
    weights, offset = _weights(rng, 8, 0.7), rng.uniform(0.4, 0.9)
    variance, first, total = _ridge(lambda t: np.abs(t + offset), weights)
    slopes = _weights(rng, 300, 0.75) * np.sqrt(0.7 * variance)
    first, total = (np.append(part, slopes**2) / (1.7 * variance) for part in (first, total))

    def function(x: Floats) -> Floats:
        return np.abs(x[:, :8] @ weights + offset) + x[:, 8:] @ slopes

    return hidden("imbalance", function, (first, total), p, seed, "norm")


def chain(p: int = 300, seed: int = 0) -> ReferenceModel:
    """A product of 25 efficiencies, each a bent curve of a uniform input, less a fixed cost."""
    rng = _rng(seed)
    depths, peaks = np.minimum(2.2 * np.abs(_weights(rng, 25, 0.8)), 0.95), rng.random(25)
    powers = rng.uniform(0.7, 2.5, 25)

    def efficiencies(x: Floats) -> Floats:
        return 1 - depths * (np.abs(x - peaks) / np.maximum(peaks, 1 - peaks)) ** powers

    table = efficiencies(_GRID[:, None])
    own = table.var(axis=0) / table.mean(axis=0) ** 2
    whole = np.prod(1 + own)
    indices = own / (whole - 1), own * whole / (1 + own) / (whole - 1)
    return hidden("chain", lambda x: efficiencies(x).prod(axis=1) - 0.3, indices, p, seed)


def peak_load(p: int = 250, seed: int = 0) -> ReferenceModel:
    """The largest of ten uniform loads with unequal ranges, beside slopes in 40 others."""
    rng = _rng(seed)
    tops, spans = 1 - 0.5 * rng.random(10) ** 0.7, rng.uniform(0.5, 1.5, 10)
    t = np.linspace((tops - spans).min(), tops.max(), 2001)
    below, step = np.clip((t[:, None] - tops + spans) / spans, 0, 1), t[1] - t[0]

    def covariance(shared: Floats) -> float:  # Hoeffding's formula, for two copies
        one, two = below[:, shared].prod(axis=1), below[:, ~shared].prod(axis=1)
        return float(two @ (np.minimum.outer(one, one) - np.outer(one, one)) @ two) * step**2

    alone, variance = np.eye(10, dtype=bool), covariance(np.ones(10, dtype=bool))
    first, total = [*map(covariance, alone)], variance - np.array([*map(covariance, ~alone)])
    slopes = _weights(rng, 40, 0.8) * np.sqrt(0.4 * variance)
    first, total = (np.append(part, slopes**2) / (1.4 * variance) for part in (first, total))

    def function(x: Floats) -> Floats:
        return (tops - spans * x[:, :10]).max(axis=1) + np.sqrt(12) * x[:, 10:] @ slopes

    return hidden("peak_load", function, (first, total), p, seed)


def tariffs(p: int = 200, seed: int = 0) -> ReferenceModel:
    """A sum of eight costs, each a price that rises in bands times a uniform quantity."""
    rng = _rng(seed)
    edges, rises, sizes = rng.random((3, 8)), rng.exponential(1, (3, 8)), _weights(rng, 8, 0.8)

    def prices(x: Floats) -> Floats:
        return 0.3 + ((x[:, None] > edges) * rises).sum(axis=1)

    table = prices(_GRID[:, None])
    mean, spread = table.mean(axis=0), table.var(axis=0)
    first = np.append(sizes**2 * spread * 0.7**2, sizes**2 * mean**2 / 12)
    joint = sizes**2 * spread / 12
    variance = first.sum() + joint.sum()
    indices = first / variance, (first + np.tile(joint, 2)) / variance
    return hidden(
        "tariffs", lambda x: (prices(x[:, :8]) * (0.2 + x[:, 8:])) @ sizes, indices, p, seed
    )


FAMILIES = (saturation, imbalance, chain, peak_load, tariffs)
