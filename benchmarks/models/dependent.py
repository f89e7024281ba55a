"""Models of dependent inputs, with references that share no code with the estimator.

Each reference starts from the closed variance ``Var E[Y | X_u]`` of every set ``u`` of the inputs
that matter: in closed form, or by nested Monte Carlo.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import special, stats

P = 200
Closed = Callable[[list[int]], float]


@dataclass(frozen=True)
class Case:
    """``truth`` has S1, ST and the Shapley effects. ``problem`` may be an ``ot.Distribution``."""

    problem: Any
    model: Callable[[Any], Any]
    truth: dict[str, Any]
    at: Any


def indices(closed: Closed, size: int) -> dict[str, Any]:
    everyone = range(size)
    sets = [u for k in range(1, size + 1) for u in itertools.combinations(everyone, k)]
    c = {(): 0.0} | {u: closed(list(u)) for u in sets}
    shapley, whole = np.zeros(size), c[tuple(everyone)]
    for u in sets:
        for i in u:
            gain = c[u] - c[tuple(j for j in u if j != i)]
            shapley[i] += gain / (size * math.comb(size - 1, len(u) - 1))
    others = [c[tuple(j for j in everyone if j != i)] for i in everyone]
    first = np.array([c[i,] for i in everyone])
    return {"S1": first / whole, "ST": 1 - np.divide(others, whole), "shapley": shapley / whole}


def spearman(r: float) -> float:
    return 6 * math.asin(r / 2) / math.pi


def matrix_of(size: int, pairs: dict[tuple[int, int], float]) -> Any:
    matrix = np.eye(size)
    for (i, j), r in pairs.items():
        matrix[i, j] = matrix[j, i] = r
    return matrix


def explained(C: Any, u: list[int]) -> Any:
    """The covariance of a normal vector's mean given ``u``."""
    return C[:, u] @ np.linalg.solve(C[np.ix_(u, u)], C[u])


def hidden(
    laws: list[Any], R: Any, f: Callable[[Any], Any], truth: dict[str, Any], seed: int, p: int
) -> Case:
    """At random places among standard normal inputs. ``laws`` has names with bounds, or objects."""
    at = np.random.default_rng(seed).choice(p, len(laws), replace=False)
    names, dists, bounds = [f"x{i}" for i in range(p)], ["norm"] * p, [[0, 1]] * p
    for i, law in zip(at, laws, strict=True):
        dists[i], bounds[i] = law if isinstance(law, tuple) else (law, None)
    pairs = {(names[at[i]], names[at[j]]): spearman(R[i, j]) for i, j in np.argwhere(np.triu(R, 1))}
    problem = {"names": names, "dists": dists, "bounds": bounds, "rank_correlation": pairs}
    return Case(problem, lambda X: f(np.asarray(X)[:, at]), spread(truth, at, p), at)


def spread(truth: dict[str, Any], at: Any, p: int) -> dict[str, Any]:
    return {key: np.bincount(at, values, p) for key, values in truth.items()}


def linear(b: Any, R: Any, seed: int, p: int = P) -> Case:
    b = np.asarray(b, dtype=float)
    truth = indices(lambda u: b @ explained(R, u) @ b, len(b))
    return hidden([("norm", [0, 1])] * len(b), R, lambda x: x @ b, truth, seed, p)


def three(r: float, seed: int, p: int = P) -> Case:
    """``X1 + X2 + X3`` with the deviations 1, 1 and 2, and the last two correlated."""
    return linear([1, 1, 2], matrix_of(3, {(1, 2): r}), seed, p)


def copies(r: float, seed: int, p: int = P) -> Case:
    """Two near copies that both matter, a third input, and three that hardly do."""
    return linear([1, 1, 1, 0.1, 0.1, 0.1], matrix_of(6, {(0, 1): r}), seed, p)


def kucherenko(seed: int, p: int = P) -> Case:
    """``X1 X3 + X2 X4``, of Kucherenko, Tarantola and Annoni (2012)."""
    means, deviations = np.array([0, 0, 250, 400]), np.array([4, 2, 200, 300])
    R, A = matrix_of(4, {(0, 1): 0.3, (2, 3): -0.3}), np.roll(np.eye(4), 2, axis=1) / 2

    def closed(u: list[int]) -> float:
        S = A @ explained(R * np.outer(deviations, deviations), u)
        return float(2 * np.trace(S @ S) + 4 * means @ S @ A @ means)

    laws = [("norm", [m, s]) for m, s in zip(means, deviations, strict=True)]
    return hidden(laws, R, lambda x: (x[:, :2] * x[:, 2:]).sum(1), indices(closed, 4), seed, p)


def lognormal(seed: int, p: int = P) -> Case:
    """The product of four lognormal inputs, three of them correlated."""
    s, R = np.array([0.5, 0.4, 0.3, 0.3]), matrix_of(4, {(0, 1): 0.6, (1, 2): -0.3})
    truth = indices(lambda u: np.expm1(s @ explained(R, u) @ s), 4)
    return hidden([("lognorm", [0, each]) for each in s], R, lambda x: x.prod(1), truth, seed, p)


def chain(r: float, seed: int, p: int = P) -> Case:
    """A sum of five inputs of one chain. Its Shapley effects come from 2,000 random orders."""
    rng = np.random.default_rng(seed)
    R, b = r ** np.abs(np.subtract.outer(np.arange(p), np.arange(p))), np.zeros(p)
    b[at := rng.choice(p, 5, replace=False)] = 3, -2, 2, 1, 1
    whole, shapley = b @ R @ b, np.zeros(p)
    for order in (each[::way] for each in map(rng.permutation, [p] * 1000) for way in (1, -1)):
        shapley[order] += (b[order] @ np.linalg.cholesky(R[np.ix_(order, order)])) ** 2 / 2000
    truth = {"S1": (R @ b) ** 2, "ST": b**2 / np.diag(np.linalg.inv(R)), "shapley": shapley}
    problem = {"names": [f"x{i}" for i in range(p)], "dists": ["norm"] * p, "bounds": [[0, 1]] * p}
    problem["rank_correlation"] = 6 / np.pi * np.arcsin(R / 2)
    return Case(problem, lambda X: X @ b, {key: x / whole for key, x in truth.items()}, at)


def nested(f: Callable[[Any], Any], redraw: Callable[..., Any], size: int) -> dict[str, Any]:
    """``redraw(x, u, rng)`` keeps ``u``. A closed index is 1 less the inner variance's share."""
    rng, inner = np.random.default_rng(0), 4
    x = redraw(np.zeros((200_000, size)), [], rng)

    def closed(u: list[int]) -> float:
        if len(u) == size:
            return 1.0
        values = np.array([f(x), *(f(redraw(x, u, rng)) for _ in range(inner))])
        return float(1 - values.var(axis=0, ddof=1).mean() / values.var())

    return indices(closed, size)


def _jump(x: Any) -> Any:
    return 2.0 * (x[:, 0] + x[:, 1] > 0.5) + 0.5 * x[:, 2] + 0.3 * x[:, 1]


_JUMP = matrix_of(4, {(0, 2): 0.6, (1, 3): 0.7})


def _redraw_normal(R: Any, x: Any, u: list[int], rng: Any) -> Any:
    fresh = rng.multivariate_normal(np.zeros(len(R)), R, len(x))
    return fresh + (x - fresh)[:, u] @ np.linalg.solve(R[np.ix_(u, u)], R[u]) if u else fresh


@cache
def _jump_truth() -> dict[str, Any]:
    return nested(_jump, partial(_redraw_normal, _JUMP), 4)


def jump(seed: int, p: int = P) -> Case:
    """A step across two inputs, each with a partner. The model never reads the last."""
    return hidden([("norm", [0, 1])] * 4, _JUMP, _jump, _jump_truth(), seed, p)


def switches(seed: int, p: int = P) -> Case:
    """Two correlated yes/no inputs and a slope. The reference is a sum over their four cells."""
    r, cuts = 0.8, special.ndtri([0.6, 0.5])
    both = stats.multivariate_normal([0, 0], matrix_of(2, {(0, 1): r})).cdf(cuts)
    chances = np.array([[both, 0.6 - both], [0.5 - both, both - 0.1]])
    table = np.array([[0, 1], [2, 4]]) - np.sum(chances * [[0, 1], [2, 4]])

    def closed(u: list[int]) -> float:
        others = tuple({0, 1} - set(u))
        means = (chances * table).sum(others) / chances.sum(others)
        return float(np.sum(chances.sum(others) * means**2) + (2 in u))

    def f(x: Any) -> Any:
        return 2 * x[:, 0] + x[:, 1] + x[:, 0] * x[:, 1] + x[:, 2]

    laws = [("bernoulli", [0.4]), ("bernoulli", [0.5]), ("norm", [0, 1])]
    return hidden(laws, matrix_of(3, {(0, 1): r}), f, indices(closed, 3), seed, p)


_THETA = 3.0


def _bent(x: Any) -> Any:
    return np.sin(3 * x[:, 0]) + 2 * x[:, 1] ** 2 * (1 + x[:, 2]) + np.abs(x[:, 0] - 0.4)


def _redraw_clayton(x: Any, u: list[int], rng: Any) -> Any:
    """Clayton's conditional law has a closed form, and is the same either way round."""
    new = np.where(np.isin(range(3), u), x, rng.random(x.shape))
    if not {0, 1} <= set(u):
        k = 0 if 1 in u else 1
        lift = new[:, k] ** (-_THETA / (1 + _THETA)) - 1
        new[:, k] = (1 + lift * new[:, 1 - k] ** -_THETA) ** (-1 / _THETA)
    return new


@cache
def _clayton_truth() -> dict[str, Any]:
    return nested(_bent, _redraw_clayton, 3)


def clayton(seed: int, p: int = P) -> Case:
    """A kink and a product of uniform inputs, two of them in Clayton's copula."""
    import openturns as ot

    rng = np.random.default_rng(seed)
    start = int(rng.integers(1, p - 2))
    at = np.array([start, start + 1, rng.choice(np.setdiff1d(range(p), [start, start + 1]))])
    before, after = ot.IndependentCopula(start), ot.IndependentCopula(p - start - 2)
    copula = ot.BlockIndependentCopula([before, ot.ClaytonCopula(_THETA), after])
    law = ot.JointDistribution([ot.Uniform(0.0, 1.0)] * p, copula)
    return Case(law, lambda X: _bent(np.asarray(X)[:, at]), spread(_clayton_truth(), at, p), at)


def draws(case: Case, n: int, seed: int) -> Any:
    """Independent rows of a case's inputs."""
    rng, problem = np.random.default_rng([seed, 1]), case.problem
    if not isinstance(problem, dict):
        X = rng.random((n, problem.getDimension()))
        X[:, case.at] = _redraw_clayton(X[:, case.at], [], rng)
        return X
    stated, column = problem["rank_correlation"], problem["names"].index
    if isinstance(stated, dict):
        pairs = {(column(a), column(b)): r for (a, b), r in stated.items()}
        stated = matrix_of(len(problem["names"]), pairs)
    X = rng.standard_normal((n, len(stated))) @ np.linalg.cholesky(2 * np.sin(np.pi * stated / 6)).T
    for x, law, bounds in zip(X.T, problem["dists"], problem["bounds"], strict=True):
        if law == "bernoulli":
            x[:] = special.ndtr(x) > 1 - bounds[0]
        else:
            x[:] = (np.exp if law == "lognorm" else np.asarray)(bounds[0] + bounds[1] * x)
    return X
