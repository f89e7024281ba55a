"""How much of an output the selected factors leave unexplained, on any design.

Within a pair the runs of an additive model are exactly linear in the signs. What products of two
selected signs explain beyond that is interaction, and what remains belongs to the other factors.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..designs.runs import Runs, split_runs
from ..designs.signs import signs_of

_MARGIN = 3.0  # relative standard errors, of a mean of N squares, that the limits add


@dataclass(frozen=True)
class Split:
    """Shares of the variance with their upper limits, and the mean density of the subsets."""

    rest: float
    rest_limit: float
    interaction: float
    interaction_limit: float
    density: float


def split_residual(runs: Runs, members: Ints) -> Split:
    """Regress each pair's runs on the members' signs, without and with their products."""
    layout = runs.layout
    first_block = layout.subsets(0)[:, layout.varied]
    signs = signs_of(layout.packed, members)
    density = float(np.clip(first_block.mean(), 1e-3, 1 - 1e-3))
    if layout.complements:
        signs = np.stack([signs, -signs], axis=2).reshape(len(signs), 2 * layout.n_subsets, -1)
        density = 0.5
    linear = np.concatenate([np.ones((*signs.shape[:2], 1)), signs], axis=2)
    room = max((layout.n_subsets - len(members)) // 2, 0)
    products = itertools.islice(((i, j) for j in range(len(members)) for i in range(j)), room)
    quadratic = np.dstack([linear, *(signs[:, :, i] * signs[:, :, j] for i, j in products)])
    beyond_linear, beyond_pairs = (_residual_variance(runs, a) for a in (linear, quadratic))
    sign_variance = 4 * density * (1 - density)
    rest = 2 * beyond_pairs / sign_variance
    interaction = 4 * max(beyond_linear - beyond_pairs, 0) / sign_variance**2
    if layout.complements:  # the even part shows all interactions, among any factors
        even = split_runs(runs.values)[1]
        even = even[(~np.isnan(even)).sum(axis=1) > 1]
        interaction = 4 * float(np.nanvar(even, axis=1, ddof=1).mean()) if len(even) else 1.0
    margin = 1 + _MARGIN * np.sqrt(2 / layout.n_pairs)
    unsplit = 0.0 if layout.complements else 4 * beyond_pairs / sign_variance**2
    return Split(rest, 2 * rest * margin, interaction, (interaction + unsplit) * margin, density)


def _residual_variance(runs: Runs, columns: Floats) -> float:
    values = runs.values[:, 1:]
    squares = free = 0.0
    ran = ~np.isnan(values)
    alike: dict[tuple[int, bytes], list[int]] = {}  # pairs that share their block and failed runs
    for pair in np.flatnonzero(ran.sum(axis=1) >= 2).tolist():
        alike.setdefault((runs.layout.block_of[pair], ran[pair].tobytes()), []).append(pair)
    for (block, _), pairs in alike.items():
        matrix, observed = columns[block][ran[pairs[0]]], values[pairs][:, ran[pairs[0]]].T
        sizes, vectors = np.linalg.eigh(matrix.T @ matrix)
        basis = matrix @ (vectors[:, sizes > 1e-8] / np.sqrt(sizes[sizes > 1e-8]))
        squares += ((observed - basis @ (basis.T @ observed)) ** 2).sum()
        free += len(pairs) * (len(basis) - basis.shape[1])
    return squares / free if free else 1.0
