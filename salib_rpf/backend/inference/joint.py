"""The default solver for a single design."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core import caveats
from ..core.arrays import Floats, Ints
from ..core.estimate import Estimate
from ..core.tuning import TUNED, Tuning
from ..designs.repeats import Replicates
from ..designs.runs import Options, Runs, split_runs
from ..designs.signs import signs_of
from ..fit.crossfit import CrossFit, cross_fit
from ..fit.forms import Forms
from ..fit.sharing import measured, share_fits
from ..fit.threads import one_thread
from ..residual.shares import Shares
from ..residual.signs import sign_shares
from ..sample.design import design_sample
from ..screening.evidence import largest_effect, stacks_of
from ..screening.selection import capacity, select
from ..screening.trends import trends_in_design
from ..surrogates.builtins import BUILT_IN_SURROGATES
from ..surrogates.protocol import SurrogateKind
from .estimate import Finish, completed, estimate
from .noise import with_replicates


def solve(
    runs: Runs, options: Options, kinds: Sequence[SurrogateKind] = BUILT_IN_SURROGATES
) -> Estimate:
    """As `solve_all`, for a single output."""
    return solve_all([runs], options, kinds)[0]


@one_thread
def solve_all(
    outputs: Sequence[Runs],
    options: Options,
    kinds: Sequence[SurrogateKind],
    tuning: Tuning = TUNED,
    replicates: Sequence[Replicates] = (),
    finish: Finish = completed,
) -> list[Estimate]:
    """Select factors by their signs, fit a surrogate to all runs, and bound what it leaves.

    The outputs are on one design. Those that get no fit of their own get no selection either.
    """
    layout = outputs[0].layout
    if not layout.complements:
        raise ValueError(
            "method='joint' needs each subset's complement, as design='rademacher' runs it. "
            "Use method='auto' for this X."
        )
    if options.penalty is not None:
        raise ValueError("The joint method has no penalty: omit it, or pass method='lasso'.")
    sample, Y = design_sample(outputs[0]), np.array([runs.values.ravel() for runs in outputs])
    selected: dict[int, _Selected] = {}
    replicates = replicates or [*map(Replicates.none, Y)]

    def fit(k: int) -> CrossFit:
        selected[k] = _select(outputs[k], options, len(outputs))
        return cross_fit(sample, Y[k], selected[k].members, kinds)

    blends = share_fits(sample, Y, fit)
    borrowed = _Selected(np.empty(0, dtype=np.intp), any(each.twins for each in selected.values()))
    estimates = [
        _estimate(
            outputs[k], replicates[k], forms, selected.get(k, borrowed), shown, options, tuning
        )
        for k, forms, shown in measured(Y, blends, {k: s.members for k, s in selected.items()})
    ]
    return finish(sample, list(Y), blends, estimates, replicates)


@dataclass(frozen=True, eq=False)
class _Selected:
    """The factors whose signs or trends stand out, and whether another has the same signs."""

    members: Ints
    twins: bool


def _select(runs: Runs, options: Options, n_outputs: int) -> _Selected:
    layout = runs.layout
    selection = select(stacks_of(layout, split_runs(runs.values)[0]), layout.varied)
    left_out = layout.varied.copy()
    left_out[selection.members] = False
    twins = bool(np.isinf(largest_effect(selection.fits, left_out, options.conf_level)))
    n_tests = n_outputs * int(layout.varied.sum())
    return _Selected(trends_in_design(runs, selection, n_tests), twins)


def _estimate(
    runs: Runs,
    replicates: Replicates,
    forms: Forms,
    selected: _Selected,
    active: Ints,
    options: Options,
    tuning: Tuning,
) -> Estimate:
    layout, twins = runs.layout, selected.twins
    r = forms.blend.residual(forms.sample, runs.values.ravel())
    r = r.reshape(runs.values.shape)

    def bounds(active: Ints) -> Shares:
        shares = sign_shares(layout, forms, r, active, options.conf_level)
        return with_replicates(shares, forms, runs.values.ravel(), replicates, options)

    n_points = 1 if twins else 2 * layout.n_pairs  # a twin could have any index
    found = estimate("joint", forms, active, bounds, options, tuning, n_points=n_points).estimate
    mean = found.of_mean()
    # The even part of the residual is what neither the surrogate nor any sum of effects explains.
    even = split_runs(r)[1]
    even = even[np.isfinite(even).sum(axis=1) > 1]
    mixed = 2 * float(np.nanvar(even, axis=1, ddof=1).mean()) - found.variance + mean.variance
    doubts = (
        *caveats.twins(twins),
        *caveats.no_room(len(selected.members), capacity(layout.n_subsets), mean.rest),
        *caveats.unexplained(mean, mixed / found.variance),
        *caveats.crowded(mean),
        *caveats.misfits(_misfit(runs, r, selected.members), layout.runs_per_pair),
    )
    return replace(found, caveats=doubts)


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
