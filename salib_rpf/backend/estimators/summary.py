"""Turn a study's confirmed indices into the estimates that every adapter shows."""

from dataclasses import replace

import numpy as np

from ..core import caveats
from ..core.arrays import Floats, Ints
from ..core.estimate import Estimate, assemble, significant_pairs
from ..designs.stars import StudyPoints
from ..screening.failures import uneven_columns
from .indices import Confirmed
from .ledger import Ledger

_FAILURES_TESTED = 256  # enough to show any dependence that could bias an index
_TESTED_VALUES = 2**20  # at a time
_LEAST_CONF = 1e-7  # the surrogate stops improving near this


def summarize(
    result: Confirmed,
    factors: Ints,
    n_factors: int,
    missed: float,
    basis_error: float,
    conf_level: float,
) -> Estimate:
    """``missed`` bounds any one factor outside ``factors``; those inside may prove inert too."""
    keep = result.matters
    idle = np.maximum(result.total, 0)[~keep]
    idle_limits = idle + result.total_conf[~keep]
    first, total = np.clip(result.first[keep], 0, 1), np.clip(result.total[keep], 0, 1)
    floor = max(basis_error, _LEAST_CONF)
    missed = max(missed, float(idle_limits.max(initial=0.0)))
    low, high = result.rest_interval
    # No factor left out has a larger total index than the surrogate's residual.
    high = max(min(high + idle_limits.sum(), high + 2 * result.residual), missed)
    estimate = assemble(
        "study",
        n_factors,
        factors[keep],
        first=(first, result.first_conf[keep] + floor),
        total=(total, result.total_conf[keep] + floor),
        missed=(missed, missed),
        rest=(result.rest + (0.0 if result.noise else idle.sum()), low, high),
        interaction=min(1 - first.sum() - result.rest, np.maximum(total - first, 0).sum() / 2),
        variance=result.variance,
        conf_level=conf_level,
        n_points=len(result.base_residual),
    )
    listed = sorted(pair for pair in result.pairs if keep[list(pair)].all())
    index, conf = np.array([result.pairs[pair] for pair in listed]).reshape(-1, 2).T
    members = factors[np.array(listed, dtype=np.intp).reshape(-1, 2)]
    found = caveats.noisy(result.noise) or caveats.unexplained(estimate, None)
    return replace(estimate, pairs=significant_pairs(members, index, conf + floor), caveats=found)


def failure_causes(points: StudyPoints, ledger: Ledger, y: Floats) -> Ints:
    """The factors whose values are not uniform among the base runs that failed."""
    space = points.space
    stars = np.flatnonzero(np.isnan(y[ledger.base]))[-_FAILURES_TESTED:]
    found = [np.empty(0, dtype=np.intp)]
    step = _TESTED_VALUES // max(len(stars), 1)
    for start in range(0, space.n_columns if len(stars) else 0, step):
        u = points.lattice("A", stars, slice(start, start + step))
        known = (ledger.columns >= start) & (ledger.columns < start + step)
        u[:, ledger.columns[known] - start] = ledger.a[known][:, stars].T
        found.append(start + uneven_columns(u, u, space.n_columns))
    return np.unique(space.factor_of[np.concatenate(found)])
