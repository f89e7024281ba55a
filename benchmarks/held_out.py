"""Families on which no constant of the estimator was tuned, all with closed-form indices.

``seed`` draws each model's weights, and the positions of its active inputs.
"""

import numpy as np
from scipy import integrate, special, stats

from salib_rpf.models import ReferenceModel

from .hard_models import Floats, hidden


def _rng(seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, 2])


def _product(means: Floats, squares: Floats) -> tuple[float, Floats, Floats]:
    """The variance of a product of independent factors, and its first-order and total parts."""
    own = squares - means**2
    variance = squares.prod() - (means**2).prod()
    return variance, own * (means**2).prod() / means**2, own * squares.prod() / squares


def corner(p: int = 200, seed: int = 0) -> ReferenceModel:
    """A slope in eight inputs, and a jump where four others all pass their limits."""
    rng = _rng(seed)
    chances, slopes = rng.uniform(0.4, 0.8, 4), rng.lognormal(0, 0.5, 8) / np.arange(1, 9)
    variance, first, total = _product(chances, chances)
    slopes *= np.sqrt(8 * variance) / np.linalg.norm(slopes)
    parts = [np.append(part, slopes**2 / 12) / (variance * 5 / 3) for part in (first, total)]
    return hidden(
        "corner",
        lambda x: (x[:, :4] < chances).all(axis=1) + x[:, 4:] @ slopes,
        (parts[0], parts[1]),
        p,
        seed,
    )


def switch(p: int = 200, seed: int = 0) -> ReferenceModel:
    """One input picks between two linear regimes of 15 normal inputs."""
    rng = _rng(seed)
    chance, step = rng.uniform(0.2, 0.5), rng.uniform(0.5, 1.5)
    a, b = (rng.permutation(rng.choice([-1, 1], 15) / np.arange(1, 16)) for _ in "ab")
    total = np.append(
        chance * (1 - chance) * (step**2 + (a - b) @ (a - b)), chance * a**2 + (1 - chance) * b**2
    )
    first = np.append(chance * (1 - chance) * step**2, (chance * a + (1 - chance) * b) ** 2)
    variance = first[0] + total[1:].sum()

    def function(x: Floats) -> Floats:
        return np.where(x[:, 0] < special.ndtri(chance), step + x[:, 1:] @ a, x[:, 1:] @ b)

    return hidden("switch", function, (first / variance, total / variance), p, seed, "norm")


def excess(p: int = 200, seed: int = 0, chance: float = 0.05) -> ReferenceModel:
    """By how much a sum of 20 normal inputs passes a limit, which it rarely does."""
    weights = _rng(seed).lognormal(0, 0.3, 20) / np.arange(1, 21)
    weights, limit = weights / np.linalg.norm(weights), -special.ndtri(chance)

    def closed(rho: float) -> float:  # Price's theorem: its slope is the chance that both pass
        def both(t: float) -> float:
            return float(chance - 2 * special.owens_t(limit, np.sqrt((1 - t) / (1 + t))))

        return float(integrate.quad(both, 0, rho)[0])

    first, others = (
        np.array([*map(closed, rho)]) / closed(1) for rho in (weights**2, 1 - weights**2)
    )
    return hidden(
        "excess", lambda x: np.maximum(x @ weights - limit, 0), (first, 1 - others), p, seed, "norm"
    )


def weakest(p: int = 200, seed: int = 0) -> ReferenceModel:
    """The shortest of twelve exponential lifetimes with unequal rates."""
    rates = _rng(seed).lognormal(0, 0.3, 12) / np.arange(1, 13)
    share = rates / rates.sum()
    # Two systems that share the parts of a set with this share of the rate have this covariance.
    first, others = share / (2 - share), (1 - share) / (1 + share)
    return hidden(
        "weakest", lambda x: (x / rates).min(axis=1), (first, 1 - others), p, seed, stats.expon()
    )


def costs(p: int = 200, seed: int = 0, sigma: float = 0.5) -> ReferenceModel:
    """A sum of ten products, each of three lognormal inputs."""
    sizes = _rng(seed).lognormal(0, 0.3, 10) / np.arange(1, 11)
    variance, first, total = _product(
        np.full(3, np.exp(sigma**2 / 2)), np.full(3, np.exp(2 * sigma**2))
    )
    shares = sizes**2 / (sizes @ sizes) / variance
    indices = np.outer(shares, first).ravel(), np.outer(shares, total).ravel()
    return hidden(
        "costs",
        lambda x: x.reshape(len(x), 10, 3).prod(axis=2) @ sizes,
        indices,
        p,
        seed,
        stats.lognorm(sigma),
    )


FAMILIES = (corner, switch, excess, weakest, costs)
