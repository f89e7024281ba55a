"""The default solver for a single design."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..core import caveats
from ..core.arrays import Floats, Ints
from ..core.estimate import Estimate
from ..designs.runs import Options, Runs, split_runs
from ..designs.signs import signs_of
from ..screening.evidence import largest_effect, stacks_of
from ..screening.selection import capacity, select
from ..surrogates.builtins import BUILT_IN_SURROGATES
from ..surrogates.protocol import SurrogateKind
from .contrasts import sign_shares
from .crossfit import cross_fit
from .design_sample import design_sample
from .forms import measure_forms
from .indices import combine
from .observed import law_errors
from .threads import one_thread


@one_thread
def solve(
    runs: Runs, options: Options, kinds: tuple[SurrogateKind, ...] = BUILT_IN_SURROGATES
) -> Estimate:
    """Select factors by their signs, fit a surrogate to all runs, and bound what it leaves."""
    layout = runs.layout
    if not layout.complements:
        raise ValueError(
            "method='joint' needs each subset's complement, as design='rademacher' runs it. "
            "Use method='auto' for this X."
        )
    if options.penalty is not None:
        raise ValueError("The joint method has no penalty: omit it, or pass method='lasso'.")
    selection = select(stacks_of(layout, split_runs(runs.values)[0]), layout.varied)
    sample, y = design_sample(runs), runs.values.ravel()
    forms = measure_forms(sample, y, cross_fit(sample, y, selection.members, kinds))
    r = forms.fit.residual(sample, y, np.arange(len(y))).reshape(runs.values.shape)
    left_out = layout.varied.copy()
    left_out[selection.members] = False
    twins = bool(np.isinf(largest_effect(selection.fits, left_out, options.conf_level)))

    def estimate_with(active: Ints) -> Estimate:
        shares = sign_shares(layout, forms, r, active, options.conf_level)
        errors = partial(law_errors, sample, forms, active)
        n_points = 1 if twins else 2 * layout.n_pairs  # a twin could have any index
        return combine(
            "joint", forms, shares, active, options, n_points=n_points, law_errors=errors
        ).estimate

    estimate = estimate_with(np.union1d(selection.members, forms.shown))
    assert estimate.total is not None
    if options.threshold is not None:
        estimate = estimate_with(np.flatnonzero(estimate.total > options.threshold))
    # The even part of the residual is what neither the surrogate nor any sum of effects explains.
    even = split_runs(r)[1]
    even = even[np.isfinite(even).sum(axis=1) > 1]
    tangled = 2 * float(np.nanvar(even, axis=1, ddof=1).mean()) / estimate.variance
    found = (
        *caveats.twins(twins),
        *caveats.no_room(len(selection.members), capacity(layout.n_subsets), estimate.rest),
        *caveats.unexplained(estimate, tangled),
        *caveats.crowded(estimate),
        *caveats.misfits(_misfit(runs, r, selection.members), layout.runs_per_pair),
    )
    return replace(estimate, caveats=found)


def _misfit(runs: Runs, r: Floats, members: Ints) -> Floats:
    """Each pair's residual variance, about the surrogate or about a sum of effects if less.

    Damaged outputs spoil the surrogate for the other pairs, but not those pairs' own sums.
    """
    layout = runs.layout
    odd, signs = split_runs(runs.values)[0], signs_of(layout.packed, members)
    present = np.isfinite(odd)
    span = np.linalg.qr(signs)[0][layout.block_of]
    odd = np.nan_to_num(odd)[:, :, None]
    left = ((odd - span @ (span.transpose(0, 2, 1) @ odd)) ** 2).mean(axis=(1, 2))
    of_surrogate = (np.nan_to_num(split_runs(r)[0]) ** 2).mean(axis=1)
    return np.asarray(np.where(present.all(axis=1), np.minimum(left, of_surrogate), of_surrogate))
