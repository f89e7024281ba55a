"""Functions with closed-form indices, hidden among ``p`` inputs.

``seed`` draws the positions of the active inputs. Input ``i`` is named ``x{i}``.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..backend.core.arrays import Floats, Ints
from .reference import ReferenceModel, uniform_problem

G8 = (0.0, 1.0, 4.5, 9.0, 9.0, 9.0, 20.0, 20.0)
_ISHIGAMI_A, _ISHIGAMI_B = 7.0, 0.1


def paper(p: int = 300, seed: int = 0) -> ReferenceModel:
    """De Castro and Janon's ``a**2 + 4 a + 4 b + 10 c`` on the unit cube."""
    variances = np.array([4 / 45 + 16 / 12 + 8 / 12, 16 / 12, 100 / 12])
    shares = variances / variances.sum()
    return _hide("paper", _paper, shares, shares, p, seed)


def ishigami(p: int = 1000, seed: int = 0) -> ReferenceModel:
    """Ishigami's function, whose third input acts only together with the first."""
    first = (1 + _ISHIGAMI_B * np.pi**4 / 5) ** 2 / 2
    second = _ISHIGAMI_A**2 / 8
    joint = 8 * _ISHIGAMI_B**2 * np.pi**8 / 225
    variances = np.array([[first, second, 0], [first + joint, second, joint]])
    S1, ST = variances / (first + second + joint)
    return _hide("Ishigami", _ishigami, S1, ST, p, seed, (-np.pi, np.pi))


def g_function(p: int = 1000, seed: int = 0, a: Sequence[float] = G8) -> ReferenceModel:
    """Sobol's g-function: interactions of every order, and the larger ``a``, the less effect."""
    damping = np.asarray(a, dtype=np.float64)
    alone = 1 / (3 * (1 + damping) ** 2)
    product = np.prod(1 + alone)
    S1, ST = alone / (product - 1), alone * product / (1 + alone) / (product - 1)
    return _hide(f"g{len(a)}", partial(_g_function, damping), S1, ST, p, seed)


def tail(p: int = 1000, seed: int = 0, exponent: float = 2.0) -> ReferenceModel:
    """A linear function of all inputs, whose k-th largest index goes as ``k**-exponent``."""
    shares = np.arange(1.0, p + 1) ** -exponent
    shares = (shares / shares.sum())[_positions(p, p, seed)]
    evaluate = partial(_linear, np.sqrt(shares))
    return ReferenceModel(f"tail {exponent:g}", _problem(p, (0.0, 1.0)), evaluate, shares, shares)


def additive(
    p: int = 1000, seed: int = 0, n_active: int = 10, decades: float = 2.0
) -> ReferenceModel:
    """A sum of straight, bent and wavy effects, whose indices span this many decades."""
    shares = np.logspace(0, -decades, n_active)
    shares /= shares.sum()
    function = partial(_additive, np.sqrt(shares))
    return _hide(f"additive {n_active}", function, shares, shares, p, seed)


def _positions(p: int, n_active: int, seed: int) -> Ints:
    if p < n_active:
        raise ValueError(f"this model needs at least {n_active} inputs, not {p}")
    return np.random.default_rng(seed).choice(p, n_active, replace=False)


def _problem(p: int, bounds: tuple[float, float]) -> dict[str, object]:
    return uniform_problem([f"x{i}" for i in range(p)], *bounds)


def _hide(
    name: str,
    function: Callable[[Floats], Floats],
    first: Floats,
    total: Floats,
    p: int,
    seed: int,
    bounds: tuple[float, float] = (0.0, 1.0),
) -> ReferenceModel:
    active = _positions(p, len(first), seed)
    S1, ST = np.zeros((2, p))
    S1[active], ST[active] = first, total
    return ReferenceModel(name, _problem(p, bounds), partial(_on, function, active), S1, ST)


def _on(function: Callable[[Floats], Floats], active: Ints, X: Floats) -> Floats:
    return function(np.asarray(X).take(active, axis=1))


def _paper(x: Floats) -> Floats:
    return x[:, 0] ** 2 + 4 * x[:, 0] + 4 * x[:, 1] + 10 * x[:, 2]


def _ishigami(x: Floats) -> Floats:
    first, second = np.sin(x[:, 0]), np.sin(x[:, 1])
    return np.asarray(first * (1 + _ISHIGAMI_B * x[:, 2] ** 4) + _ISHIGAMI_A * second**2)


def _g_function(a: Floats, x: Floats) -> Floats:
    return np.asarray(((abs(4 * x - 2) + a) / (1 + a)).prod(axis=1))


def _linear(weights: Floats, x: Floats) -> Floats:
    # Unlike a BLAS product, this rounds each row alike however the rows are batched.
    return np.asarray(np.einsum("ij,j->i", x, weights))


def _additive(weights: Floats, x: Floats) -> Floats:
    effects = np.empty(x.shape)  # each of mean 0 and variance 1
    effects[:, 0::3] = np.sqrt(3) * (2 * x[:, 0::3] - 1)
    effects[:, 1::3] = np.sqrt(5) / 2 * (3 * (2 * x[:, 1::3] - 1) ** 2 - 1)
    effects[:, 2::3] = np.sqrt(2) * np.sin(2 * np.pi * x[:, 2::3])
    return _linear(weights, effects)
