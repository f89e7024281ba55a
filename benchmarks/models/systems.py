"""Families shaped like engineered systems, all with closed-form indices.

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


def crowd(p: int = 3000, seed: int = 0, share: float = 0.35) -> ReferenceModel:
    """Eight large slopes, and small ones in all other inputs that together hold this share."""
    rng, large = np.random.default_rng(seed), np.array([30, 15, 8, 5, 3, 2, 1, 1])
    small = np.arange(30.0, 30 + p - len(large)) ** -0.9
    parts = np.append(large * (1 - share) / large.sum(), small * share / small.sum())
    slopes = np.sqrt(parts) * rng.choice([-1, 1], p)
    return hidden("crowd", lambda x: x @ slopes, (parts, parts), p, seed)


def trips(p: int = 200, seed: int = 0) -> ReferenceModel:
    """A sum of 24 losses, each tripped by one input in the last 0.5% to 3% of its range."""
    rng = _rng(seed)
    chances, losses = rng.uniform(0.005, 0.03, 24), rng.lognormal(0, 0.3, 24)
    at_top, parts = rng.random(24) < 0.5, losses**2 * chances * (1 - chances)

    def function(x: Floats) -> Floats:
        return (np.where(at_top, 1 - x, x) < chances) @ losses

    return hidden("trips", function, (parts / parts.sum(),) * 2, p, seed)


def any_trip(p: int = 200, seed: int = 0) -> ReferenceModel:
    """One loss, tripped if any of 24 inputs is in the last 0.5% to 3% of its range."""
    safe = 1 - _rng(seed).uniform(0.005, 0.03, 24)
    variance, first, total = _product(safe, safe)
    indices = first / variance, total / variance
    return hidden("any_trip", lambda x: 1.0 * (x > safe).any(axis=1), indices, p, seed)


def levels(p: int = 100, seed: int = 0) -> ReferenceModel:
    """Tables of 40 and of 12 random levels; the second also scales one of four slopes."""
    rng = _rng(seed)
    wide, narrow = (stats.zscore(rng.normal(size=count)) for count in (40, 12))
    slopes = np.array([0.6, 0.5, 0.3, 0.2])
    first = np.append([1, 0.25], slopes**2)
    total = first + 0.16 * np.isin(np.arange(6), [1, 2])

    def function(x: Floats) -> Floats:
        z, scale = np.sqrt(12) * (x[:, 2:] - 0.5), narrow[(12 * x[:, 1]).astype(int)]
        return wide[(40 * x[:, 0]).astype(int)] + scale * (0.5 + 0.4 * z[:, 0]) + z @ slopes

    variance = first.sum() + 0.16
    return hidden("levels", function, (first / variance, total / variance), p, seed)


def groups(p: int = 200, seed: int = 0) -> ReferenceModel:
    """Groups of ten normal inputs: the size of one's sum, and the sums of two others."""
    size, order = 10, np.random.default_rng(seed).permutation(p // 10)
    parts, indices = np.array([1 - 2 / np.pi, 0.16, 0.09]), np.zeros(p // size)
    indices[order[:3]] = parts / parts.sum()

    def function(X: Floats) -> Floats:
        sums = X.reshape(len(X), -1, size)[:, order[:3]].sum(axis=2) / np.sqrt(size)
        return np.abs(sums[:, 0]) + sums[:, 1:] @ [0.4, 0.3]

    problem = hidden("", np.positive, (indices, indices), p, seed, "norm").problem
    problem["groups"] = [f"g{i // size}" for i in range(p)]
    return ReferenceModel("groups", problem, function, indices, indices)


FAMILIES = (corner, switch, excess, weakest, costs, crowd, trips, any_trip, levels, groups)
