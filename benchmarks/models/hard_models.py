"""Awkward and randomly drawn models, all with closed-form indices.

``seed`` draws the active inputs' positions and, for `drawn`, the model itself.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from salib_rpf.models import analytic
from salib_rpf.models.reference import ReferenceModel

Floats = NDArray[np.float64]

_GRID = (np.arange(200_000) + 0.5) / 200_000
WEIGHTS = np.sqrt([0.4, 0.25, 0.15, 0.1, 0.06, 0.04])


def hidden(
    name: str,
    function: Callable[[Floats], Floats],
    indices: tuple[Floats, Floats],
    p: int,
    seed: int,
    dist: object = "unif",
) -> ReferenceModel:
    active = np.random.default_rng(seed).choice(p, len(indices[0]), replace=False)
    S1, ST = np.zeros((2, p))
    S1[active], ST[active] = indices
    names = [f"x{i}" for i in range(p)]
    problem = {"num_vars": p, "names": names, "bounds": [[0.0, 1.0]] * p, "dists": [dist] * p}
    return ReferenceModel(name, problem, lambda X: function(X[:, active]), S1, ST)


def _ridge_indices(closed: Callable[[float], float]) -> tuple[Floats, Floats]:
    """For a function of one normal sum, from the covariance of two copies with a correlation."""
    first = np.array([closed(w**2) for w in WEIGHTS]) / closed(1.0)
    return first, 1 - np.array([closed(1 - w**2) for w in WEIGHTS]) / closed(1.0)


def yes_no(p: int = 1000, seed: int = 0, chance: float = 0.2) -> ReferenceModel:
    """Whether a sum of six normal inputs exceeds a limit."""
    limit = -special.ndtri(chance)

    def closed(rho: float) -> float:
        return float(
            chance * (1 - chance) - 2 * special.owens_t(limit, np.sqrt((1 - rho) / (1 + rho)))
        )

    def function(x: Floats) -> Floats:
        return (x @ WEIGHTS > limit).astype(float)

    return hidden(f"yes/no {chance:.0%}", function, _ridge_indices(closed), p, seed, "norm")


def lognormal(p: int = 1000, seed: int = 0, sigma: float = 0.8) -> ReferenceModel:
    """The exponential of a sum of six normal inputs: a heavy tail."""
    indices = _ridge_indices(lambda rho: float(np.expm1(sigma**2 * rho)))
    return hidden(
        f"lognormal {sigma:g}", lambda x: np.exp(sigma * x @ WEIGHTS), indices, p, seed, "norm"
    )


def cliff(p: int = 160, seed: int = 0, chance: float = 0.18, height: float = 8.0) -> ReferenceModel:
    """A gentle slope in all of some normal inputs, and a jump where a sum of 40 passes a limit."""
    rng = np.random.default_rng(seed)
    order, rank = rng.permutation(p), np.arange(1.0, p + 1)
    a, w = np.zeros((2, p))
    w[order[:40]] = rank[:40] ** -0.8
    a[order] = rank**-1.2 * rng.lognormal(0, 1, p)
    a, w, limit = a / np.linalg.norm(a), w / np.linalg.norm(w), -special.ndtri(chance)

    def closed(aa: Floats | float, aw: Floats | float, ww: Floats | float) -> Floats:
        step = chance * (1 - chance) - 2 * special.owens_t(limit, np.sqrt(abs(1 - ww) / (1 + ww)))
        return aa + 2 * height * stats.norm.pdf(limit) * aw + height**2 * step

    variance = closed(1, a @ w, 1)
    S1 = closed(a * a, a * w, w * w) / variance
    ST = 1 - closed(1 - a * a, a @ w - a * w, 1 - w * w) / variance
    problem = {
        "names": [f"x{i}" for i in range(p)],
        "bounds": [[0.0, 1.0]] * p,
        "dists": ["norm"] * p,
    }
    return ReferenceModel(
        "cliff", problem | {"num_vars": p}, lambda X: X @ a + height * (X @ w > limit), S1, ST
    )


def three_levels(p: int = 1000, seed: int = 0) -> ReferenceModel:
    """``2a + bc + (d == 1)`` on inputs that are -1, 0 or 1."""
    first, joint = np.array([8 / 3, 0, 0, 2 / 9]), np.array([0, 4 / 9, 4 / 9, 0])
    variance = first.sum() + 4 / 9

    def function(x: Floats) -> Floats:
        return 2 * x[:, 0] + x[:, 1] * x[:, 2] + (x[:, 3] == 1)

    indices = first / variance, (first + joint) / variance
    return hidden("three levels", function, indices, p, seed, stats.randint(-1, 2))


def rough(p: int = 1000, seed: int = 0) -> ReferenceModel:
    """A slope, a wave of 150 periods, and a product of five signs."""
    first = np.array([1 / 3, 1 / 2, 0, 0, 0, 0, 0])
    joint = np.array([0, 0, 1, 1, 1, 1, 1]) / 4

    def function(x: Floats) -> Floats:
        signs = np.sign(x[:, 2:] - 0.5).prod(axis=1)
        return 2 * x[:, 0] + np.sin(300 * np.pi * x[:, 1]) + signs / 2

    variance = first.sum() + 1 / 4
    return hidden("rough", function, (first / variance, (first + joint) / variance), p, seed)


def noisy(p: int = 1000, seed: int = 0, share: float = 0.1) -> ReferenceModel:
    """Five additive effects, and noise that makes up this share of the variance."""
    clean, rng = analytic.additive(p, seed, 5, 1.0), np.random.default_rng(seed)

    def evaluate(X: Floats) -> Floats:
        return clean.evaluate(X) + np.sqrt(share / (1 - share)) * rng.standard_normal(len(X))

    indices = clean.S1 * (1 - share)
    return replace(clean, name="noisy", evaluate=evaluate, S1=indices, ST=indices)


def drawn(p: int = 1000, seed: int = 0) -> ReferenceModel:
    """A random sum of products of random curves, kinks and steps, on a long additive tail."""
    rng = np.random.default_rng([seed, 1])
    sizes = rng.choice([1, 1, 1, 2, 2, 3, 4], rng.integers(3, 12))
    weights = np.arange(1, len(sizes) + 1) ** -rng.uniform(0.3, 1.2)
    means = rng.choice([0.0, 1.0, 2.0, 3.0], sizes.sum(), p=[0.1, 0.3, 0.3, 0.3])
    curves = [_curve(rng) for _ in means]
    term_of = np.repeat(np.arange(len(sizes)), sizes)
    first, total = np.zeros((2, len(means)))
    scales = []
    for term, weight in enumerate(weights):
        mine = term_of == term
        squares = means[mine] ** 2
        scales.append(weight / np.sqrt(np.prod(1 + squares) - np.prod(squares)))
        others = [np.delete(squares, k) for k in range(len(squares))]
        first[mine] = [scales[-1] ** 2 * np.prod(o) for o in others]
        total[mine] = [scales[-1] ** 2 * np.prod(1 + o) for o in others]
    tail = np.arange(10.0, 10 + p // 4) ** -2
    tail *= rng.choice([0.0, 0.02, 0.1]) * (weights @ weights) / tail.sum()
    variance = weights @ weights + tail.sum()

    def function(x: Floats) -> Floats:
        values = np.array([m + curve(u) for m, curve, u in zip(means, curves, x.T, strict=False)])
        products = [values[term_of == term].prod(axis=0) for term in range(len(sizes))]
        return np.array(scales) @ products + x[:, len(means) :] @ np.sqrt(12 * tail)

    indices = np.append(first, tail) / variance, np.append(total, tail) / variance
    return hidden("drawn", function, indices, p, seed)


def _curve(rng: np.random.Generator) -> Callable[[Floats], Floats]:
    """A function of a uniform input, with mean 0 and variance 1."""
    at, rate = rng.uniform(0.15, 0.85), rng.uniform(1, 8)
    shapes: list[Callable[[Floats], Floats]] = [
        lambda u: u,
        lambda u: np.exp(rate * u / 2),
        lambda u: np.sin(1.5 * rate * u + 6 * at),
        lambda u: np.abs(u - at),
        lambda u: 1.0 * (u > at),
        lambda u: np.sqrt(u),
        lambda u: 1 / (1 + (rate * (u - at)) ** 2),
    ]
    shape = shapes[rng.integers(len(shapes))]
    mean, deviation = shape(_GRID).mean(), shape(_GRID).std()
    return lambda u: (shape(u) - mean) / deviation
