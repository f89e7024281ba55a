"""Share a confirming round's runs among base runs, moves, keeps and the rest."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Bools, Floats
from ..designs.rounds import Confirm
from ..estimators.indices import NEEDS_KEEPS, Confirmed

FIRST_MOVES = 12  # a new factor's; enough to see its size, and whether it matters at all
_FIRST_REPEATS = 8  # enough to see whether the model is stochastic
_FIRST_REST = 32
# Base runs also train the surrogate, which the variances below take as given.
_BASE_SHARE = (0.35, 0.85)
_LEAST_REST_SHARE = 0.04
_CHECK_SHARE = 0.08  # keeps for each move, where they only check the binned main effect


def least_runs(n_new: int) -> int:
    """The size of a round that gives so many new factors a fair first look."""
    return 2 * (FIRST_MOVES * n_new + _FIRST_REST + _FIRST_REPEATS)


def allocate(
    n_runs: int,
    first_star: int,
    factors: Sequence[int],
    grouped: Bools,
    results: Sequence[Confirmed],
    has_rest: bool,
) -> Confirm:
    """A round of exactly ``n_runs``; ``results`` cover the factors that had a round before.

    Counts go as the 2/3 power of the variance of one run. That minimises the sum of the squared
    variances of the indices, and so aims at the largest error.
    """
    k = len(factors)
    n_old = len(results[0].total) if results else 0
    # Moves, keeps, rest, repeats.
    least, need = np.zeros((2, 2 * k + 2))
    least[n_old:k] = FIRST_MOVES
    least[k + n_old : 2 * k] = FIRST_MOVES * grouped[n_old:] / 2
    least[-2] = has_rest * max(_FIRST_REST * (n_old < k or not results), _LEAST_REST_SHARE * n_runs)
    least[-1] = _FIRST_REPEATS if first_star == 0 else min(n_runs / 200, _FIRST_REPEATS)
    base_need = 0.0
    for result in results:
        moves = result.move_variance ** (2 / 3)
        keeps = np.where(
            result.wants_keeps, 1, _CHECK_SHARE * (result.residual_total > NEEDS_KEEPS)
        )
        mine = np.zeros(2 * k + 2)
        mine[:n_old], mine[k : k + n_old] = moves, moves * keeps
        # The rest is a bound, so it need not be as precise as an index.
        mine[-2:] = (
            has_rest * (result.rest_variance / 30) ** (2 / 3),
            (3 * result.noise**2) ** (2 / 3),
        )
        need = np.maximum(need, mine)
        size = np.clip(result.total, 0, 1)
        base = 4 * size * (1 - size / 2) * np.minimum(result.residual, 20 * result.residual_total)
        base_need = max(
            base_need, float(((base + 2 * (size * result.residual) ** 2) ** 2).sum()) ** (1 / 3)
        )
        least[:n_old] = np.maximum(least[:n_old], 2 * (n_runs > 20 * k))
        least[k : k + n_old] = np.maximum(least[k : k + n_old], 4 * (keeps > 0))
    base_share = np.clip(base_need / (base_need + need.sum() + 1e-300), *_BASE_SHARE)
    spare = max((1 - base_share) * n_runs - least.sum(), 0)
    counts = least + spare * need / (need.sum() + 1e-300)
    counts[:k] = np.maximum(counts[:k], counts[k : 2 * k])
    return _fitted(counts, n_runs, first_star, tuple(factors))


def _fitted(wanted: Floats, n_runs: int, first_star: int, factors: tuple[int, ...]) -> Confirm:
    """Round to even counts, one half for each fold, and shrink them until base runs suffice."""
    k = len(factors)
    while True:
        counts = (2 * np.floor(wanted / 2 + 0.25)).astype(int).tolist()
        n_stars = n_runs - sum(counts) - max(counts[k : 2 * k], default=0)
        if n_stars >= max(*counts, n_runs // 8, 1):
            return Confirm(
                first_star=first_star,
                n_stars=n_stars,
                factors=factors,
                moves=tuple(counts[:k]),
                keeps=tuple(counts[k : 2 * k]),
                n_rest=counts[-2],
                n_repeats=counts[-1],
            )
        wanted = wanted * 0.95
