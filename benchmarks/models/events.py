"""Margins that fail below 0, with their probabilities and the event's indices."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import integrate, special, stats

P = 300


@dataclass(frozen=True)
class Case:
    """``truth`` has S1 and ST, where they are known."""

    problem: dict[str, Any]
    model: Callable[[np.ndarray], np.ndarray]
    probability: float
    truth: dict[str, np.ndarray]


def normal_problem(p: int) -> dict[str, Any]:
    return {"names": [f"x{i}" for i in range(p)], "dists": ["norm"] * p, "bounds": [[0, 1]] * p}


def closed_index(q: float, beta: float) -> float:
    """Of inputs with the share ``q`` of a linear margin's variance, whose mean is ``beta``."""
    area = integrate.quad(lambda t: np.exp(-(beta**2) / (1 + np.sin(t))), 0, np.arcsin(min(q, 1)))
    return area[0] / (2 * np.pi * special.ndtr(-beta) * special.ndtr(beta))


def linear(shares: np.ndarray, beta: float, seed: int, p: int = P) -> Case:
    places = np.random.default_rng([seed, 24]).permutation(p)[: len(shares)]
    truth = {"S1": np.zeros(p), "ST": np.zeros(p)}
    truth["S1"][places] = [closed_index(q, beta) for q in shares]
    truth["ST"][places] = [1 - closed_index(1 - q, beta) for q in shares]
    return Case(
        normal_problem(p),
        lambda X: beta - X[:, places] @ np.sqrt(shares),
        special.ndtr(-beta),
        truth,
    )


def by_redraws(
    core: Callable[[np.ndarray], np.ndarray], failed: np.ndarray, weights: np.ndarray, chance: float
) -> dict[str, np.ndarray]:
    """From weighted normal points at which ``core`` is below 0."""
    rng, weights = np.random.default_rng(0), weights / weights.sum()
    first, total = np.zeros((2, failed.shape[1]))
    for k in range(failed.shape[1]):
        moved, kept = failed.copy(), rng.normal(size=failed.shape)
        moved[:, k], kept[:, k] = kept[:, k], failed[:, k]
        first[k], total[k] = weights @ (core(kept) < 0) - chance, weights @ (core(moved) >= 0)
    return {"S1": first.clip(0) / (1 - chance), "ST": total / (1 - chance)}


def solved(
    core: Callable[[np.ndarray], np.ndarray], centres: np.ndarray, count: int = 200_000
) -> tuple[float, dict[str, np.ndarray]]:
    """By importance sampling around some ``centres``, which it first moves to the failures."""
    rng = np.random.default_rng(1)
    for size in (count // 10, count // 10, count):
        part = np.arange(size) % len(centres)
        z = rng.normal(size=(size, centres.shape[1])) + centres[part]
        logs = z @ centres.T - (centres**2).sum(axis=1) / 2
        weights = len(centres) * np.exp(-special.logsumexp(logs, axis=1)) * (core(z) < 0)
        own = [weights * (logs.argmax(axis=1) == k) for k in range(len(centres))]
        centres = np.array([w @ z / w.sum() for w in own])
    chance, at = weights.mean(), np.flatnonzero(weights)[:40_000]
    return chance, by_redraws(core, z[at], weights[at], chance)


_SLOPES = 1 / np.arange(1, 26) ** 0.8
_SLOPES /= np.linalg.norm(_SLOPES)


def _bent(limit: float, z: np.ndarray) -> np.ndarray:
    """No polynomial fits it: a load that grows exponentially, a product, and a kink."""
    load = np.exp(0.25 * z @ _SLOPES) + 0.03 * z[:, 0] * z[:, 2] + 0.1 * np.abs(z[:, 3] + z[:, 6])
    return limit - load


_WAYS = np.zeros((3, 12))
_WAYS[0, :4], _WAYS[1, [0, 4, 5, 6]], _WAYS[2, 7:] = [3, 2, 1, 1], [-3, 2, 2, 1], [3, 2, 1, 1, 1]
_WAYS /= np.linalg.norm(_WAYS, axis=1, keepdims=True)


def _series(z: np.ndarray) -> np.ndarray:
    """Three parts with margins on other scales. The first input fails on both sides."""
    return ((np.array([3.3, 3.4, 3.5]) - z @ _WAYS.T) * [1, 1.5, 0.7]).min(axis=1)


_CORES = {
    "bent, 1e-3": (partial(_bent, 2.43), 3 * _SLOPES[None]),
    "bent, 1e-5": (partial(_bent, 3.33), 4.2 * _SLOPES[None]),
    "series": (_series, 3.5 * _WAYS),
}
_SOLVED: dict[str, tuple[float, dict[str, np.ndarray]]] = {}


def hidden(name: str, seed: int) -> Case:
    core, centres = _CORES[name]
    if name not in _SOLVED:
        _SOLVED[name] = solved(core, centres)
    chance, indices = _SOLVED[name]
    places = np.random.default_rng([seed, 24]).permutation(P)[: centres.shape[1]]
    truth = {key: np.zeros(P) for key in indices}
    for key, values in indices.items():
        truth[key][places] = values
    return Case(normal_problem(P), lambda X: core(X[:, places]), chance, truth)


def paraboloid(seed: int) -> Case:
    """Problem RP63 of otbenchmark, in which all 100 inputs count."""
    chance = stats.chi2(99).expect(lambda s: special.ndtr(4.5 - 0.1 * s))
    rng = np.random.default_rng(0)
    # Given a failure, from a law of the squares' sum that is tilted towards it.
    z = rng.normal(size=(40_000, 99)) * 0.87
    squares = (z**2).sum(axis=1)
    tail = special.ndtr(4.5 - 0.1 * squares)
    weights = tail * np.exp(squares * (1 / 0.87**2 - 1) / 2)
    first = -special.ndtri(tail * rng.random(len(z)))

    def escapes(margins: np.ndarray) -> float:
        return float(weights @ margins / weights.sum() / (1 - chance))

    redrawn = squares - z[:, 0] ** 2 + rng.normal(size=len(z)) ** 2
    total = np.full(100, escapes(0.1 * redrawn - first - 4.5 >= 0))
    total[place := seed % 100] = escapes(1 - tail)
    return Case(
        normal_problem(100),
        lambda X: 0.1 * ((X**2).sum(axis=1) - X[:, place] ** 2) - X[:, place] - 4.5,
        chance,
        {"ST": total},
    )


def cliff(seed: int) -> Case:
    """A linear margin, and a second way to fail of which the margin gives no hint."""
    case = linear(np.array([0.5, 0.3, 0.2]), 3.2, seed)
    a, b = np.flatnonzero(case.truth["ST"] == 0)[[seed, seed + 100]]
    chance = 1 - (1 - case.probability) * (1 - special.ndtr(-2) ** 2)
    return Case(
        case.problem,
        lambda X: np.where((X[:, a] > 2) & (X[:, b] > 2), -1, case.model(X)),
        chance,
        {},
    )


CASES: dict[str, Callable[[int], Case]] = {
    **{name: partial(hidden, name) for name in _CORES},
    "paraboloid": paraboloid,
    "500 equal slopes": partial(linear, np.full(500, 1 / 500), 3.5, p=500),
}
