"""Models with noise, whose mean response has known indices, among inert inputs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

P = 100
Core = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Noisy:
    """``core(x, u)`` takes the inputs that matter and one more uniform number, the noise.

    With ``stirred``, any change of the inputs draws that anew, even under one seed.
    """

    core: Core
    first: tuple[float, ...]
    total: tuple[float, ...]
    noise: float
    stirred: bool = False


@dataclass(frozen=True)
class Case:
    problem: dict[str, Any]
    model: Callable[[np.ndarray], np.ndarray]
    places: np.ndarray
    truth: dict[str, np.ndarray]
    noise: float


def hashed(words: np.ndarray) -> np.ndarray:
    """A uniform number for each whole number, by SplitMix64's finaliser."""
    z = words.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        z = (z ^ (z >> np.uint64(shift))) * np.uint64(factor)
    return (((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


def placed(noisy: Noisy, seed: int, *, seeded: bool, p: int = P) -> Case:
    rng = np.random.default_rng([seed, 23])
    *places, column = rng.permutation(p)[: len(noisy.first) + 1]
    problem: dict[str, Any] = {"names": [f"x{i}" for i in range(p)], "bounds": [[0, 1]] * p}
    if seeded:
        problem["bounds"][column] = None
        problem["dists"] = ["seed" if i == column else "unif" for i in range(p)]

    def model(X: np.ndarray) -> np.ndarray:
        if not seeded:
            return noisy.core(X[:, places].T, rng.random(len(X)))
        words = X[:, column] + noisy.stirred * np.floor(2**45 * X[:, places].sum(axis=1))
        return noisy.core(X[:, places].T, hashed(words))

    truth = {"S1": np.zeros(p), "ST": np.zeros(p)}
    truth["S1"][places], truth["ST"][places] = noisy.first, noisy.total
    return Case(problem, model, np.array(places), truth, noisy.noise)


def _ishigami(x: np.ndarray, u: np.ndarray) -> np.ndarray:
    a, b, c = np.pi * (2 * np.array([*x, u]) - 1)
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


def _counts(x: np.ndarray, u: np.ndarray) -> np.ndarray:
    return np.ceil(special.pdtrik(u, _RATE * (0.5 + x[0]) * (0.5 + x[1]) * (0.75 + x[2] / 2)))


def _slopes(x: np.ndarray) -> np.ndarray:
    """Of variance 1."""
    return np.sqrt(12 * np.array(_SLOPES)) @ x


_SLOPES = 0.6, 0.3, 0.1
_SPREADS = np.array([1 / 12, 1 / 12, 1 / 48])  # the variances of factors with the mean 1
_PRODUCT = np.prod(1 + _SPREADS) - 1
_RATE = 3 / _PRODUCT  # Poisson's variance is then a third of the mean's
_OWN, _OTHER = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8
_ISHIGAMI = tuple(np.array([_OWN, _OTHER]) / (_OWN + _OTHER))
_JOINT = 0.01 * np.pi**8 * 8 / 225
_COUNTS = tuple(_SPREADS / _PRODUCT), tuple(_SPREADS / (1 + _SPREADS) * (1 + 1 / _PRODUCT))
# A yes has the chance 0.6 a^2 + 0.3 b, whose mean is 0.35.
_YES = np.array([0.36 * 4 / 45, 0.09 / 12])
_OF_YES = tuple(_YES / _YES.sum())

MODELS = {
    "Ishigami": Noisy(_ishigami, _ISHIGAMI, _ISHIGAMI, _JOINT / (_OWN + _OTHER + _JOINT)),
    "counts": Noisy(_counts, *_COUNTS, 0.25),
    "counts, stirred": Noisy(_counts, *_COUNTS, 0.25, stirred=True),
    "yes/no": Noisy(
        lambda x, u: 1.0 * (u < 0.6 * x[0] ** 2 + 0.3 * x[1]),
        _OF_YES,
        _OF_YES,
        1 - _YES.sum() / (0.35 * 0.65),
    ),
    "growing noise": Noisy(
        lambda x, u: _slopes(x[:3]) + 1.5 * x[3] * special.ndtri(u),
        (*_SLOPES, 0),
        (*_SLOPES, 0),
        0.75 / 1.75,
    ),
    "slopes": Noisy(lambda x, u: _slopes(x) + special.ndtri(u) / 3, _SLOPES, _SLOPES, 0.1),
    # 1(a + b > 1) has the variance 1/4, of which 1/12 is each input's alone.
    "jump": Noisy(
        lambda x, u: (x[0] + x[1] > 1) + x[2] + 0.3 * special.ndtri(u),
        (0.25, 0.25, 0.25),
        (0.5, 0.5, 0.25),
        0.09 / (1 / 3 + 0.09),
        stirred=True,
    ),
}
