"""The partial variances of a surrogate, which cost no runs.

A polynomial's are sums of its squared coefficients, and the exponential of a sum has a closed form
too. Any other's come from quasi-random pick-freeze
on the surrogate itself, with each input's main effect as a control variate.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..core.arrays import Floats, Ints
from ..designs.draws import Stream
from ..designs.points import sobol_points
from ..surrogates.links import Exponential
from ..surrogates.polynomial import Polynomial
from ..surrogates.protocol import Surrogate, swapped
from .sample import Laws

_CURVE_DEGREE = 10
_PAIRED = 6  # the factors with most interaction, whose pairs get an index
_PAIR_POINTS = 2048
_REDRAWN_VALUES = 1600  # runs times redraws, to average an input out; each run has 2 to 8


@dataclass(frozen=True, eq=False)
class Anova:
    """Variances of a surrogate; ``first`` and ``total`` have an entry for each of ``factors``.

    ``at(X)`` gives the surrogate less its mean, each factor's main effect, and the sum of all
    effects that hold the factor. ``error`` is a draw of the error in the variance, ``first``
    and ``total``, laid end to end. Where ``at`` averages a factor out by a few redraws, at least
    the share ``purity`` of that sum's square is not their noise.
    """

    factors: Ints
    variance: float
    first: Floats
    total: Floats
    pairs: dict[tuple[int, int], float]
    error: Floats
    at: Callable[[Floats], tuple[Floats, Floats, Floats]]
    purity: float = 1.0


def decompose(m: Surrogate, laws: Laws, n_points: int, stream: Stream) -> Anova:
    """``n_points`` is the effort to spend if there is no closed form."""
    factors, owner = np.unique(laws.space.factor_of[m.columns], return_inverse=True)
    if not laws.space.dependent[factors].any():
        if isinstance(m, Polynomial):
            return _exact(m, factors, owner)
        if (
            isinstance(m, Exponential)
            and isinstance(m.inner, Polynomial)
            and all(len(term) < 2 for term in m.inner.terms)
        ):
            return _product(m, m.inner, factors, owner)
    return _sampled(m, laws, factors, owner, n_points, stream)


def _exact(m: Polynomial, factors: Ints, owner: Ints) -> Anova:
    holds = np.zeros((len(factors), len(m.terms)))
    columns, terms = np.nonzero(m.holds())
    holds[owner[columns], terms] = 1
    order, squares = holds.sum(axis=0), m.coefficients**2
    alone = holds * (order == 1)
    pairs: dict[tuple[int, int], float] = {}
    for k in np.flatnonzero(order == 2):
        i, j = factors[holds[:, k] > 0].tolist()
        pairs[i, j] = pairs.get((i, j), 0.0) + squares[k]

    def at(X: Floats) -> tuple[Floats, Floats, Floats]:
        parts = m.parts(X)
        return parts[1:].sum(axis=0), alone @ parts, holds @ parts

    error = np.zeros(1 + 2 * len(factors))
    return Anova(
        factors, float(squares[1:].sum()), alone @ squares, holds @ squares, pairs, error, at
    )


def _product(m: Exponential, inner: Polynomial, factors: Ints, owner: Ints) -> Anova:
    """The exponential of a sum is a product of independent factors, each scaled to mean 1 here."""
    mine, cap = inner.holds().astype(np.float64), m.limit - inner.coefficients[0]

    def curves(X: Floats) -> Floats:
        return np.asarray(np.exp(m.spread * np.minimum(mine @ inner.parts(X), cap)))

    means, squares = np.ones((2, len(factors)))
    for place, law in enumerate(inner.laws):
        terms = np.flatnonzero(mine[place])
        positions = [inner.terms[k][0][1] for k in terms]
        logs = inner.coefficients[terms] @ law.basis(law.values, max(positions) + 1)[positions]
        curve = np.exp(m.spread * np.minimum(logs, cap))
        means[owner[place]] *= law.weights @ curve
        squares[owner[place]] *= law.weights @ curve**2
    size = m.scale * float(np.exp(m.spread * inner.coefficients[0]) * means.prod())
    own = squares / means**2 - 1

    def at(X: Floats) -> tuple[Floats, Floats, Floats]:
        values = np.ones((len(factors), len(X)))
        np.multiply.at(values, owner, curves(X))
        values /= means[:, None]
        whole = size * values.prod(axis=0)
        return whole - size, size * (values - 1), whole * (1 - 1 / values)

    leaders = np.sort(np.argsort(-own, kind="stable")[: 2 * _PAIRED]).tolist()
    pairs = {
        (int(factors[i]), int(factors[j])): size**2 * own[i] * own[j]
        for i, j in itertools.combinations(leaders, 2)
    }
    whole = size**2 * float((1 + own).prod())
    return Anova(
        factors,
        whole - size**2,
        size**2 * own,
        whole * own / (1 + own),
        pairs,
        np.zeros(1 + 2 * len(own)),
        at,
    )


def _sampled(
    m: Surrogate, laws: Laws, factors: Ints, owner: Ints, n_points: int, stream: Stream
) -> Anova:
    """Two independent halves, whose difference shows the error."""
    k, sets = len(factors), [np.flatnonzero(owner == i) for i in range(len(factors))]
    halves = [_uniforms(n_points // 2, 2 * len(owner), stream.child(half)) for half in range(2)]
    A, B = (
        laws.draw(m.columns, u, stream.child(side))
        for side, u in zip("AB", np.hsplit(np.vstack(halves), 2), strict=True)
    )
    at_a, at_b = m.predict(A), m.predict(B)
    from_a, from_b = swapped(m, A, B, sets) - at_a, at_b - swapped(m, B, A, sets)
    mean = float(at_a.mean() + at_b.mean()) / 2
    left = np.array([at_a, at_b]) - mean

    curves: list[tuple[int, int, Floats]] = []  # a place in the columns, its factor, coefficients
    explained = np.zeros(k)
    for place in np.flatnonzero(~laws.space.dependent[factors[owner]]).tolist():
        i, law = int(owner[place]), laws(int(m.columns[place]))
        small = np.mean(from_a[i] ** 2) < 2e-3 * np.mean(left**2)
        basis = law.basis(np.append(A[:, place], B[:, place]), 1 if small else _CURVE_DEGREE)
        on_a, on_b = np.hsplit(basis, 2)
        change = on_b - on_a
        gram = change @ change.T
        coefficients = np.linalg.solve(
            gram + np.eye(len(gram)), change @ (from_a[i] + from_b[i]) / 2
        )
        curves.append((place, i, coefficients))
        explained[i] += coefficients @ coefficients
        from_a[i] -= coefficients @ change
        from_b[i] -= coefficients @ change
        left -= (coefficients @ basis).reshape(2, -1)
    terms = np.vstack([np.mean(left**2, axis=0), from_a * from_b / 2, (from_a**2 + from_b**2) / 4])
    one, other = (half.mean(axis=1) for half in np.hsplit(terms, 2))
    values = (one + other) / 2 + np.concatenate([[explained.sum()], explained, explained])
    first, total = values[1 : 1 + k], values[1 + k :]

    def at(X: Floats) -> tuple[Floats, Floats, Floats]:
        main, here = np.zeros((k, len(X))), m.predict(X)
        for place, i, coefficients in curves:
            main[i] += coefficients @ laws(int(m.columns[place])).basis(
                X[:, place], len(coefficients)
            )
        count = int(np.clip(_REDRAWN_VALUES // max(len(X), 1), 2, 8))
        jitter = stream.child("jitter").uniforms(np.arange(X.size)).reshape(X.shape)
        u = np.vstack([(stratum + jitter) / count for stratum in range(count)])
        redrawn = swapped(
            m, np.tile(X, (count, 1)), laws.draw(m.columns, u, stream.child("at")), sets
        )
        return here - mean, main, here - redrawn.reshape(k, count, len(X)).mean(axis=1)

    joined = np.argsort(first - total, kind="stable")[:_PAIRED]
    pairs = _pairs(
        m, A[:_PAIR_POINTS], B[:_PAIR_POINTS], {int(factors[i]): sets[i] for i in np.sort(joined)}
    )
    # Halves that both lack a heavy tail would agree, so the largest point counts as well.
    error = np.copysign(
        np.hypot((one - other) / 2, np.abs(terms).max(axis=1) / n_points), one - other
    )
    return Anova(factors, float(values[0]), first, total, pairs, error, at, 2 / 3)


def _pairs(
    m: Surrogate, A: Floats, B: Floats, sets: dict[int, Ints]
) -> dict[tuple[int, int], float]:
    """A pair's second differences at two unrelated points share only its own effect."""
    pairs = list(itertools.combinations(sets, 2))
    both = [np.append(sets[i], sets[j]) for i, j in pairs]
    product = np.ones((len(pairs), len(A)))
    for start, other in ((A, B), (B, A)):
        moved, here = (
            dict(zip(sets, swapped(m, start, other, list(sets.values())), strict=True)),
            m.predict(start),
        )
        for row, (i, j), moved_both in zip(
            product, pairs, swapped(m, start, other, both), strict=True
        ):
            row *= moved_both - moved[i] - moved[j] + here
    return dict(zip(pairs, (product.mean(axis=1) / 4).tolist(), strict=True))


def _uniforms(n_points: int, n_dimensions: int, stream: Stream) -> Floats:
    """Sobol' points under a random digital shift, with each input's two values side by side."""
    digits = _net(n_points, 1 << max(n_dimensions - 1, 1).bit_length())[:, :n_dimensions]
    u = ((digits ^ stream.words(np.arange(n_dimensions)).astype(np.uint32)) + 0.5) * 2.0**-32
    return np.hstack([u[:, ::2], u[:, 1::2]])


@lru_cache(maxsize=4)
def _net(n_points: int, n_dimensions: int) -> np.typing.NDArray[np.uint32]:
    return (sobol_points(Stream(0), range(n_points), n_dimensions) * 2.0**32).astype(np.uint32)
