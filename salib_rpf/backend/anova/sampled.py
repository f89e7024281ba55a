"""Partial variances of any surrogates, by quasi-random pick-freeze on the surrogates themselves.

Each input's main effect serves as a control variate.
"""

import itertools
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..core.arrays import Floats, Ints
from ..designs.draws import Stream
from ..designs.points import sobol_points
from ..sample.sample import Laws
from ..surrogates.average import Average
from ..surrogates.protocol import Surrogate
from .parts import Anova, Parts

PAIRED = 6  # the factors with most interaction, whose pairs get an index

_CURVE_DEGREE = 10
_STRAIGHT = 2e-3  # of the variance: a smaller effect's control variate is only a slope
_FINE = 5e-3  # a first-order variance beyond the control variate that is worth following
_CLEAR = 16.0  # the squared t-statistic from which a term of a group's control variate counts
_PAIR_POINTS = 2048
_REDRAWN_VALUES = 1600  # runs times redraws, to average an input out; each run has 2 to 8


def sampled_anova(
    members: Sequence[Surrogate], laws: Laws, columns: Ints, n_points: int, stream: Stream
) -> Anova:
    """From two independent halves of the points, whose difference shows the error.

    Change one factor from its value in ``A`` to that in ``B``, at two points. The mean product of
    the two changes is twice its first-order variance if the points share no other factor, and twice
    its total variance if they share all. If they share each with a chance that is uniform on
    (0, 1), it is twice its Shapley effect.
    """
    factors, owner = np.unique(laws.space.factor_of[columns], return_inverse=True)
    team, sets = Average(tuple(members)), [np.flatnonzero(owner == i) for i in range(len(factors))]
    halves = [uniforms(n_points // 2, 2 * len(owner), stream.child(half)) for half in range(2)]
    A, B = (
        laws.draw(columns, u, stream.child(side))
        for side, u in zip("AB", np.hsplit(np.vstack(halves), 2), strict=True)
    )

    def changes(start: Floats, other: Floats) -> Floats:
        return np.asarray(team.each_swapped(start, other, sets) - team.each(start)[:, None])

    def mixed_changes(one: Floats, other: Floats, chances: Stream) -> Floats:
        u = chances.uniforms(np.arange(len(one) * (len(sets) + 1))).reshape(-1, len(one))
        keep = u[1:] < u[0]
        kept = keep[owner].T
        moved = changes(np.where(kept, one, other), np.where(kept, other, one))
        return np.where(keep, moved, -moved)

    from_a, from_b, between = changes(A, B), -changes(B, A), mixed_changes(A, B, stream.child("s"))
    left = np.stack([team.each(A), team.each(B)], axis=1)
    means = left.mean(axis=(1, 2))
    left -= means[:, None, None]

    curves: list[tuple[int, int, Floats]] = []  # a place in the columns, its factor, coefficients
    explained = np.zeros((len(sets), len(members), len(members)))
    for place in np.flatnonzero(~laws.space.dependent[factors[owner]]).tolist():
        i, law = int(owner[place]), laws(int(columns[place]))
        sizes = (from_a[:, i] ** 2).mean(axis=1)
        small = (sizes <= _STRAIGHT * (left**2).mean(axis=(1, 2))).all()
        basis = law.basis(np.append(A[:, place], B[:, place]), 1 if small else _CURVE_DEGREE)
        on_a, on_b = np.hsplit(basis, 2)
        change = on_b - on_a
        coefficients = np.linalg.solve(
            change @ change.T + np.eye(len(change)), change @ (from_a[:, i] + from_b[:, i]).T / 2
        ).T
        if len(sets[i]) > 1:  # the other members are noise here, whose squares would add up
            coefficients *= coefficients**2 * len(A) > _CLEAR * sizes[:, None] / 2
        curves.append((place, i, np.asarray(coefficients, dtype=np.float64)))
        explained[i] += coefficients @ coefficients.T
        for each in (from_a, from_b, between):
            each[:, i] -= coefficients @ change
        left -= (coefficients @ basis).reshape(left.shape)
    a, b = left[:, :1], left[:, 1:]
    rows = [
        _mean_products([(a, a), (b, b)], 1 / 2),
        _mean_products([(from_a, from_b)], 1 / 2),
        _mean_products([(from_a, from_a), (from_b, from_b)], 1 / 4),
        _mean_products([(from_a + from_b, between)], 1 / 4),
    ]
    grams, error, peak = (Parts.of(v[0], *others) for v, *others in zip(*rows, strict=True))
    beyond, doubt, smooth = (
        np.diagonal(each, axis1=1, axis2=2) for each in (grams.first, error.first, explained)
    )
    fine = np.flatnonzero((beyond > _FINE + smooth / 10 + 2 * np.abs(doubt)).any(axis=1))
    grams = Parts(grams.stacked + Parts.of(explained.sum(axis=0), *[explained] * 3).stacked)

    def curved(X: Floats) -> Floats:
        main = np.zeros((len(members), len(sets), len(X)))
        for place, i, coefficients in curves:
            law = laws(int(columns[place]))
            main[:, i] += coefficients @ law.basis(X[:, place], coefficients.shape[1])
        return main

    def at(X: Floats) -> Parts:
        main, here = curved(X), team.each(X)
        count = int(np.clip(_REDRAWN_VALUES // max(len(X), 1), 2, 8))
        jitter = stream.child("jitter").uniforms(np.arange(X.size)).reshape(X.shape)
        u = np.vstack([(stratum + jitter) / count for stratum in range(count)])
        same, redrawn = np.tile(X, (count, 1)), laws.draw(columns, u, stream.child("at"))
        whole, shared = (
            -each.reshape(len(members), len(sets), count, len(X)).mean(axis=2)
            for each in (changes(same, redrawn), mixed_changes(same, redrawn, stream.child("t")))
        )
        if len(fine):  # no curve follows these main effects, so all else is redrawn around them
            alone = team.each_swapped(redrawn, same, [sets[i] for i in fine])
            alone += curved(redrawn)[:, fine] - team.each(redrawn)[:, None]
            main[:, fine] = alone.reshape(len(members), len(fine), count, len(X)).mean(axis=2)
        return Parts.of(here - means[:, None], *(e.swapaxes(0, 1) for e in (main, whole, shared)))

    joint = np.trace(grams.total - grams.first, axis1=1, axis2=2)
    joined = np.sort(np.argsort(-joint, kind="stable")[:PAIRED])
    pairs, pair_grams = _pairs(team, A[:_PAIR_POINTS], B[:_PAIR_POINTS], sets, joined)
    return Anova(columns, factors, grams, factors[pairs], pair_grams, at, error, peak, 2 / 3)


def _mean_products(
    couples: Sequence[tuple[Floats, Floats]], scale: float
) -> tuple[Floats, Floats, Floats]:
    """`Anova.grams`, ``error`` and ``peak``, from arrays of shape ``(members, rows, points)``."""
    n = couples[0][0].shape[2]
    one, other = (
        scale
        / n
        * sum(x[..., at].swapaxes(0, 1) @ y[..., at].transpose(1, 2, 0) for x, y in couples)
        for at in (slice(n // 2), slice(n // 2, n))
    )
    peak = scale / n * np.abs(sum(x * y for x, y in couples)).max(axis=2).T
    return np.asarray(one + other), np.asarray(one - other), peak


def _pairs(
    team: Average, A: Floats, B: Floats, sets: Sequence[Ints], among: Ints
) -> tuple[Ints, Floats]:
    """A pair's second differences at two unrelated points share only its own effect."""
    places = np.array(list(itertools.combinations(range(len(among)), 2)), np.intp).reshape(-1, 2)
    singles = [sets[i] for i in among]
    both = [np.append(singles[i], singles[j]) for i, j in places]

    def differences(start: Floats, other: Floats) -> Floats:
        moved, twice = np.split(team.each_swapped(start, other, singles + both), [len(among)], 1)
        return np.asarray(twice - moved[:, places].sum(axis=2) + team.each(start)[:, None])

    return among[places], _mean_products([(differences(A, B), differences(B, A))], 1 / 4)[0]


def uniforms(n_points: int, n_dimensions: int, stream: Stream) -> Floats:
    """Sobol' points under a random digital shift: first the even dimensions, then the odd ones."""
    digits = _net(n_points, 1 << max(n_dimensions - 1, 1).bit_length())[:, :n_dimensions]
    u = ((digits ^ stream.words(np.arange(n_dimensions)).astype(np.uint32)) + 0.5) * 2.0**-32
    return np.hstack([u[:, ::2], u[:, 1::2]])


@lru_cache(maxsize=8)
def _net(n_points: int, n_dimensions: int) -> np.typing.NDArray[np.uint32]:
    return (sobol_points(Stream(0), range(n_points), n_dimensions) * 2.0**32).astype(np.uint32)
