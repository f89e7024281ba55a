"""A control variate for a single design: a surrogate whose indices are known exactly.

A design has only ``2 N`` values of each input, and most of its error is the luck of how they were
paired. A surrogate run through the same design and decoder has the same luck, so subtracting its
error removes that. Its exact indices are taken over all combinations of the sampled values, which
needs no knowledge of the distributions. Each half of the pairs is served by the other half's fit.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..designs.runs import Runs
from ..surrogates.basis import Basis, empirical_basis
from ..surrogates.polynomial import Features, Surrogate, Training, fit_surrogate, partial_variances

_LEAST_PAIRS = 24  # fewer cannot train a surrogate that helps
_TRAINING_PAIRS = 256
_TRAINING_RUNS = 24  # of each pair; its runs repeat the same values
_CLOSE_ENOUGH = 1e-6  # residual variance; the sampled values' own error is then the larger
_CHUNK_PAIRS = 32
# A heavy tail beyond the last value holds about twice the rise over the last four.
_TAIL_VALUES, _TAIL_REACH = 4, 2.0
# Sampled values are taken for stratified where A and B are this much closer than random ones.
_STRATIFIED = 0.1


@dataclass(frozen=True, eq=False)
class Control:
    """The surrogate's runs, and its exact variances.

    ``exact`` lists the variance, the members' first-order variances, then their total ones.
    ``influence`` (pairs, exact) and ``jitter`` (steps, exact) give the error that comes from using
    the sampled values for the distributions: that of independent pairs, and that within strata.
    ``tails`` (ends, exact) is what may lie beyond the values drawn, with or without a control.
    """

    values: Floats
    exact: Floats
    pairs: dict[tuple[int, int], float]
    influence: Floats
    jitter: Floats
    tails: Floats


def make_control(runs: Runs, members: Ints, *, additive: bool) -> Control | None:
    """The control for these factors, or None where there can be none."""
    alive = np.flatnonzero(np.isfinite(runs.values).mean(axis=1) > 0.6)
    # Columns of a group may depend on each other, which all combinations would not respect.
    owner = np.flatnonzero(runs.column_of[members] >= 0)
    if len(alive) < _LEAST_PAIRS or len(owner) == 0:
        return None
    n = len(alive)
    x = runs.sample[:, :, runs.column_of[members[owner]]][alive].transpose(2, 0, 1)
    is_a = x == x[:, :, :1]
    sampled = np.concatenate([x[:, :, 0], np.where(is_a[:, :, 1], x[:, :, 2], x[:, :, 1])], axis=1)
    bases = [empirical_basis(values) for values in sampled]
    positions = (np.arange(n)[:, None] + n * ~is_a).astype(np.float64)
    y = runs.values[alive]

    values = np.where(np.isnan(runs.values), np.nan, 0.0)
    size = 1 + 2 * len(members)
    exact, moved = np.zeros(size), np.zeros((len(owner), 2 * n, size))
    pairs: dict[tuple[int, int], float] = {}
    halves = np.array_split(np.arange(n), 2)
    for train, serve in (halves, halves[::-1]):
        data = _training(positions, y, train[:_TRAINING_PAIRS], owner, len(members), additive)
        m = fit_surrogate(data, bases, (), goal=_CLOSE_ENOUGH)
        for start in range(0, len(serve), _CHUNK_PAIRS):
            chunk = serve[start : start + _CHUNK_PAIRS]
            rows = Features(bases, positions[:, chunk].reshape(len(owner), -1)).of(m.terms)
            values[alive[chunk]] += (m.coefficients @ rows).reshape(len(chunk), -1)
        share = len(serve) / n
        parts = partial_variances(m, owner, len(members))
        exact += share * np.concatenate([[parts.variance], parts.first, parts.total])
        for pair, value in parts.pairs.items():
            pairs[pair] = pairs.get(pair, 0.0) + share * value
        for column in range(len(owner)):
            moved[column] += share * _sensitivity(m, bases, column, owner, parts.holds, 2 * n)
    moved = (moved - moved.mean(axis=1, keepdims=True)) / (2 * n)

    influence = np.zeros((len(values), size))
    evenness = _evenness(sampled)
    stratified = evenness < _STRATIFIED
    influence[alive] = (moved[:, :n] + moved[:, n:]).sum(axis=0)
    influence *= np.sqrt(2 * evenness) if stratified else 1.0
    order = np.argsort(sampled, axis=1, kind="stable")[:, :, None]
    ranked = np.take_along_axis(moved, order, axis=1)
    # The outermost strata of an unbounded input reach far beyond the values drawn in them.
    tails = ranked[:, [0, -1]] - ranked[:, [_TAIL_VALUES, -1 - _TAIL_VALUES]]
    jitter = np.diff(ranked, axis=1).reshape(-1, size) * stratified
    return Control(values, exact, pairs, influence, jitter, _TAIL_REACH * tails.reshape(-1, size))


def _training(
    positions: Floats, y: Floats, pairs: Ints, owner: Ints, n_factors: int, additive: bool
) -> Training:
    window = slice(1, 1 + _TRAINING_RUNS)
    ran = np.isfinite(y[pairs, window])
    none = np.empty(0, dtype=np.intp)
    points = positions[:, pairs, window][:, ran]
    values, cluster = y[pairs, window][ran], np.nonzero(ran)[0]
    return Training(points, values, none, none, owner, n_factors, additive, cluster)


def _sensitivity(
    m: Surrogate, bases: list[Basis], column: int, owner: Ints, holds: Floats, n_values: int
) -> Floats:
    """How each exact variance grows with the weight of each of a column's values.

    That is the variance's integrand, averaged over the other columns. Terms that agree in the
    other columns add up to one function of this column, and different such functions do not mix.
    """
    basis = bases[column]
    table = np.vstack([np.ones(n_values), basis.evaluate(np.arange(float(n_values)), basis.size)])
    groups: dict[tuple[tuple[int, int], ...], int] = {}
    weights = np.zeros((len(m.terms), len(table)))
    others = np.zeros((len(holds), len(m.terms)))
    for k, term in enumerate(m.terms[1:], 1):
        group = groups.setdefault(tuple(atom for atom in term if atom[0] != column), len(groups))
        weights[group, dict(term).get(column, -1) + 1] = m.coefficients[k]
        others[:, group] = holds[:, k]
    others[owner[column]] = 0
    weights, others = weights[: len(groups)], others[:, : len(groups)]
    constant, varying = weights[:, :1], weights[:, 1:] @ table[1:]
    squares = (constant + varying) ** 2
    n_others = others.sum(axis=0)
    first = (others * (n_others == 1)) @ (2 * constant * varying)
    total = others @ squares
    first[owner[column]] = squares[n_others == 0].sum(axis=0)
    total[owner[column]] = (varying**2).sum(axis=0)
    return np.vstack([squares.sum(axis=0), first, total]).T


def _evenness(sampled: Floats) -> float:
    """The squared gap between the distributions of ``A`` and ``B``, over that of random samples."""
    n = sampled.shape[1] // 2
    gap = expected = 0.0
    for values in sampled:
        below_a, below_b = (
            np.searchsorted(np.sort(v), values, "right") for v in (values[:n], values[n:])
        )
        share = (below_a + below_b) / (2 * n)
        gap += float(((below_a - below_b) ** 2).sum()) + n / 4  # equal counts may be luck
        expected += float((2 * n * share * (1 - share)).sum())
    return gap / max(expected, 1e-300)
