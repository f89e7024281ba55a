"""Expand an output in products of the selected factors' signs, order by order.

With ``c_w`` the coefficient of the product over ``w``, ``E[c_w**2]`` is the sum of
``V_u / 2**len(u)`` over the ANOVA terms ``u`` that contain ``w``. Odd orders show in the half
difference of a subset's run and its complement's, even orders in their mean.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..designs.runs import Runs, split_runs
from ..designs.signs import signs_of
from ..screening.evidence import NOISE_FLOOR
from .components import Components, fit_components, group_cells

_MAX_ORDER = 6
_MAX_TERMS = 480  # the cost grows with the square of the terms
_MAX_HIGHER_TERMS = 64  # of each order above two
_VALUES_PER_TERM = 8  # fewer would leave the equations ill-conditioned
_NEGLIGIBLE = 1e-4  # a mean square whose extensions could not move an index visibly

Term = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Expansion:
    """Mean squares of terms over the selected factors, and of the odd and even remainders.

    ``holds[w, i]`` says whether term ``w`` holds the ``i``-th selected factor. ``squares`` and the
    columns of ``influence`` list the terms, then the two remainders. ``apply`` gives
    those two for another output of the same design, by the same linear equations.
    """

    holds: Floats
    squares: Floats
    influence: Floats
    pair_unexplained: Floats
    apply: Callable[[Floats], tuple[Floats, Floats]]


def expand(runs: Runs, members: Ints) -> Expansion:
    """Fit single factors and pairs, and each higher order that the one below makes possible."""
    layout = runs.layout
    odd, even = split_runs(runs.values)
    signs = signs_of(layout.packed, members)
    cells = group_cells(odd, layout.block_of)
    if not cells:
        raise ValueError("Too many runs failed: no pair has two subsets left with both their runs.")
    per_block = min(layout.n_pairs / layout.n_blocks, layout.n_subsets / 2) * layout.n_subsets
    budget = min(int(layout.n_blocks * per_block / _VALUES_PER_TERM), _MAX_TERMS)

    terms: list[list[Term]] = [[], [(i,) for i in range(len(members))]]  # even, odd

    def fit(parity: int) -> Components:
        patterns = _patterns(signs, terms[parity])
        return fit_components((even, odd)[parity], patterns, cells, centre=parity == 0)

    fits = [fit(0)]
    if fits[0].squares[-1] > NOISE_FLOOR:
        terms[0] = _likely_pairs(signs, even, layout.block_of, budget)
        fits = [fit(0)]
    for order in range(3, _MAX_ORDER + 1):
        parity = order % 2
        below = dict(zip(terms[1 - parity], fits[1 - parity].squares, strict=False))
        added = _extensions(below, order)[: min(budget // 2, _MAX_HIGHER_TERMS)]
        terms[parity] += added
        if order == 3:
            fits.append(fit(1))
        elif added:
            fits[parity] = fit(parity)
        if not added:
            break

    holds = np.zeros((len(terms[0]) + len(terms[1]), len(members)))
    for row, term in zip(holds, terms[1] + terms[0], strict=True):
        row[list(term)] = 1

    def joined(of_even: Floats, of_odd: Floats) -> Floats:
        parts = [of_odd[..., :-1], of_even[..., :-1], of_odd[..., -1:], of_even[..., -1:]]
        return np.concatenate(parts, axis=-1)

    def apply(values: Floats) -> tuple[Floats, Floats]:
        parts = (f.apply(part) for f, part in zip(fits, split_runs(values)[::-1], strict=True))
        squares, influence = zip(*parts, strict=True)
        return joined(*squares), joined(*influence)

    return Expansion(
        holds,
        joined(*(f.squares for f in fits)),
        joined(*(f.influence for f in fits)),
        fits[0].pair_unexplained + fits[1].pair_unexplained,
        apply,
    )


def _patterns(signs: Floats, terms: list[Term]) -> Floats:
    columns = [signs[:, :, :0]]
    for _, same in itertools.groupby(terms, len):
        first, *others = np.array(list(same)).T
        product = signs[:, :, first]
        for factors in others:
            product *= signs[:, :, factors]
        columns.append(product)
    return np.concatenate(columns, axis=2)


def _likely_pairs(signs: Floats, even: Floats, block_of: Ints, budget: int) -> list[Term]:
    """All pairs of selected factors, or as many as fit of those that match the even part best."""
    first, second = np.triu_indices(signs.shape[2], 1)
    if len(first) > budget:
        seen = ~np.isnan(even)
        mean = np.nansum(even, axis=1) / np.maximum(seen.sum(axis=1), 1)
        energy = np.zeros(len(first))
        for values, block in zip(np.nan_to_num(even - mean[:, None]), block_of, strict=True):
            energy += ((signs[block].T * values) @ signs[block])[first, second] ** 2
        best = np.argsort(-energy, kind="stable")[:budget]
        first, second = first[best], second[best]
    return list(zip(first.tolist(), second.tolist(), strict=True))


def _extensions(below: dict[Term, float], order: int) -> list[Term]:
    """Terms of this order, likeliest first: none can exceed any term that it contains."""
    large = {t: size for t, size in below.items() if len(t) == order - 1 and size > _NEGLIGIBLE}
    factors = sorted({i for term in large for i in term})
    limit = {
        (*term, i): min(large.get(t, 0.0) for t in itertools.combinations((*term, i), order - 1))
        for term in large
        for i in factors
        if i > term[-1]
    }
    return sorted((term for term in limit if limit[term]), key=lambda term: -limit[term])
