"""The partial variances of surrogates, which cost no runs.

A polynomial's are sums of its squared coefficients, and the exponential of a sum has a closed form
too. Any other's are sampled, in `sampled_anova`.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, Ints
from ..designs.draws import Stream
from ..sample.sample import Laws
from ..surrogates.average import joint_columns, on_one_basis
from ..surrogates.links import Exponential
from ..surrogates.polynomial import Polynomial
from ..surrogates.protocol import Surrogate
from .parts import Anova, Parts
from .sampled import PAIRED, sampled_anova

# Gauss and Legendre's rule on (0, 1), for the integral that gives a product's Shapley effects.
_NODES, _WEIGHTS = (np.array(np.polynomial.legendre.leggauss(8)) + np.array([[1], [0]])) / 2


def decompose(members: Sequence[Surrogate], laws: Laws, n_points: int, stream: Stream) -> Anova:
    """``n_points`` is the effort to spend if there is no closed form."""
    columns = joint_columns(members)
    factors, owner = np.unique(laws.space.factor_of[columns], return_inverse=True)
    if not laws.space.dependent[factors].any():
        if (union := on_one_basis(members)) is not None and _is_orthonormal(union[0], laws):
            return _exact(*union, factors, owner)
        m = members[0]
        if (
            len(members) == 1
            and isinstance(m, Exponential)
            and isinstance(m.inner, Polynomial)
            and _is_orthonormal(m.inner, laws)
            and all(len(term) < 2 for term in m.inner.terms)
        ):
            return _product(m, m.inner, factors, owner)
    return sampled_anova(members, laws, columns, n_points, stream)


def _is_orthonormal(m: Polynomial, laws: Laws) -> bool:
    """One that was fitted under wider laws is not."""
    pairs = zip(m.laws, map(laws, m.columns.tolist()), strict=True)
    return all(a.values is b.values or np.array_equal(a.values, b.values) for a, b in pairs)


def _exact(union: Polynomial, coefficients: Floats, factors: Ints, owner: Ints) -> Anova:
    holds = np.zeros((len(factors), len(union.terms)))
    columns, terms = np.nonzero(union.holds())
    holds[owner[columns], terms] = 1
    order = holds.sum(axis=0)
    kept = Parts.of(1.0 * (order > 0), holds * (order == 1), holds, holds / np.maximum(order, 1))
    products = np.einsum("ct,dt->tcd", coefficients, coefficients)
    of_two = np.nonzero(holds[:, order == 2].T)[1].reshape(-1, 2)
    pairs, which = np.unique(of_two, axis=0, return_inverse=True)
    pair_grams = np.zeros((len(pairs), *products.shape[1:]))
    np.add.at(pair_grams, which.ravel(), products[order == 2])

    def at(X: Floats) -> Parts:
        features = union.parts(X)
        each = [(kept.stacked[:, c != 0] * c[c != 0]) @ features[c != 0] for c in coefficients]
        return Parts(np.stack(each, axis=1))

    grams = kept.map(lambda weights: np.tensordot(weights, products, 1))
    return Anova(union.columns, factors, grams, factors[pairs], pair_grams, at)


def _product(m: Exponential, inner: Polynomial, factors: Ints, owner: Ints) -> Anova:
    """The exponential of a sum is a product of independent factors, each scaled to mean 1 here."""
    mine, cap = inner.holds().astype(np.float64), m.limit - inner.coefficients[0]
    means, squares = np.ones((2, len(factors)))
    for place, law in enumerate(inner.laws):
        terms = np.flatnonzero(mine[place])
        positions = [inner.terms[k][0][1] for k in terms]
        logs = inner.coefficients[terms] @ law.basis(law.table[0], max(positions) + 1)[positions]
        curve = np.exp(m.spread * np.minimum(logs, cap))
        means[owner[place]] *= law.table[1] @ curve
        squares[owner[place]] *= law.table[1] @ curve**2
    size = m.scale * float(np.exp(m.spread * inner.coefficients[0]) * means.prod())
    own = squares / means**2 - 1

    def at(X: Floats) -> Parts:
        values = np.ones((len(factors), len(X)))
        np.multiply.at(values, owner, np.exp(m.spread * np.minimum(mine @ inner.parts(X), cap)))
        return _parts_of_product(values / means[:, None] - 1).map(lambda x: size * x[:, None])

    leaders = np.sort(np.argsort(-own, kind="stable")[: 2 * PAIRED])
    pairs = np.array(list(itertools.combinations(leaders, 2)), dtype=np.intp).reshape(-1, 2)
    grams = _parts_of_product(own[:, None]).map(lambda x: size**2 * x[:, None])
    pair_grams = size**2 * own[pairs].prod(axis=1)[:, None, None]
    return Anova(m.columns, factors, grams, factors[pairs], pair_grams, at)


def _parts_of_product(x: Floats) -> Parts:
    """Those of the product of ``1 + x`` over the first axis."""
    whole = (1 + x).prod(axis=0)
    shared = sum(
        weight * (1 + s * x).prod(axis=0) / (1 + s * x)
        for s, weight in zip(_NODES, _WEIGHTS, strict=True)
    )
    return Parts.of(whole - 1, x, whole * x / np.maximum(1 + x, 1e-300), x * shared)
