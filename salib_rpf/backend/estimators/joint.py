"""The default solver: decode pair by pair, and correct for interactions."""

from dataclasses import dataclass, replace

import numpy as np

from ..core import caveats
from ..core.arrays import Floats, Ints
from ..core.estimate import Estimate, assemble, significant_pairs
from ..designs.runs import Layout, Options, Runs, split_runs
from ..screening.evidence import fit_stack, largest_effect, stacks_of
from ..screening.selection import Selection, capacity, select
from .control import Control, make_control
from .expansion import Expansion, expand
from .intervals import half_widths, normal_quantile

Interval = tuple[Floats, Floats]  # values and half-widths


@dataclass(frozen=True, eq=False)
class _Shares:
    """Shares of the variance.

    ``remainders`` are twice the odd remainder, twice the even one, and their sum.
    """

    variance: float
    variance_conf: float  # relative
    first: Interval
    total: Interval
    remainders: Interval
    pairs: Interval
    interaction: float

    def uncertainty(self) -> float:
        """The indices' squared half-widths; the variance's decides where they are certain."""
        return float((self.first[1] ** 2 + self.total[1] ** 2).sum() + self.variance_conf**2 / 100)


def solve(runs: Runs, options: Options) -> Estimate:
    """Select the factors from the odd part, then estimate their indices from both parts."""
    if not runs.layout.complements:
        raise ValueError(
            "method='joint' needs each subset's complement, as design='rademacher' runs it. "
            "Use method='auto' for this X."
        )
    if options.penalty is not None:
        raise ValueError("The joint method has no penalty: omit it, or pass method='lasso'.")
    stacks = stacks_of(runs.layout, split_runs(runs.values)[0])
    selection = select(stacks, runs.layout.varied)
    estimate = _estimate(runs, selection, options)
    assert estimate.total is not None
    kept = selection.members[estimate.total[selection.members] > (options.threshold or -1)]
    if len(kept) < len(selection.members):
        fits = tuple(fit_stack(stack, kept) for stack in stacks)
        estimate = _estimate(runs, Selection(kept, fits), options)
    return estimate


def _estimate(runs: Runs, selection: Selection, options: Options) -> Estimate:
    layout, members = runs.layout, selection.members
    expansion = expand(runs, members)
    candidates = [_shares(expansion, None, layout, options)]
    additive = len(expansion.holds) == len(members)
    if (control := make_control(runs, members, additive=additive)) is not None:
        candidates.append(_shares(expansion, control, layout, options))
    shares = min(candidates, key=_Shares.uncertainty)
    (first, first_conf), (total, total_conf) = shares.first, shares.total
    (rest, tangled, upper), (rest_conf, tangled_conf, upper_conf) = shares.remainders
    tangled = max(tangled, 0.0)
    if control is not None:
        beyond = control.tails[:, 1:] - control.tails[:, :1] * np.append(first, total)
        z = normal_quantile(options.conf_level)
        tails = z * np.linalg.norm(beyond, axis=0).reshape(2, -1) / shares.variance
        first_conf, total_conf = np.hypot([first_conf, total_conf], tails)
    # A rare joint effect also has a first-order part, which shows in still rarer pairs.
    first_conf = np.maximum(first_conf, total_conf / 3)

    # `tangled` is half the variance of the interactions that no term describes, if they are of
    # second order. They are charged to the factors in proportion to those that are described.
    described = np.maximum(total - first, 0)
    share = described / max(described.sum(), 8 * tangled, 1e-12)
    first, total = first - tangled * share, total + tangled * share
    doubt = np.sqrt(np.maximum(described / max(described.sum(), 1e-12), np.clip(total, 0, 1) / 4))
    doubt *= tangled + tangled_conf
    # With few blocks, a factor left out lends part of its variance to the same column each time.
    free = max(layout.n_subsets - len(members), 1)
    doubt += normal_quantile(options.conf_level) * max(rest, 0) / free / np.sqrt(layout.n_blocks)

    left_out = layout.varied.copy()
    left_out[members] = False
    linear = 2 * largest_effect(selection.fits, left_out, options.conf_level) / shares.variance
    twins = bool(np.isinf(linear))
    rest_interval = (0.0, 1.0) if twins else (rest - rest_conf - tangled, upper + upper_conf)
    estimate = assemble(
        "joint",
        layout.n_factors,
        members,
        first=(first, first_conf + doubt),
        total=(total, total_conf + doubt),
        # A total index is at most the linear term plus four times the even part that holds it.
        missed=(linear, linear + 2 * (tangled + tangled_conf)),
        rest=(rest + tangled * share.sum(), *rest_interval),
        interaction=min(shares.interaction + 2 * tangled, 1 - np.clip(first, 0, 1).sum()),
        variance=shares.variance,
        conf_level=options.conf_level,
        n_points=2 * layout.n_pairs,
    )
    found = (
        *caveats.twins(twins),
        *caveats.no_room(len(members), capacity(layout.n_subsets), estimate.rest),
        *caveats.unexplained(estimate, tangled - tangled_conf),
        *caveats.misfits(expansion.pair_unexplained, layout.runs_per_pair),
    )
    pairs = significant_pairs(members[_pairs(expansion)], *shares.pairs)
    return replace(estimate, pairs=pairs, caveats=found)


def _pairs(expansion: Expansion) -> Ints:
    return np.nonzero(expansion.holds[expansion.holds.sum(axis=1) == 2])[1].reshape(-1, 2)


def _shares(
    expansion: Expansion, control: Control | None, layout: Layout, options: Options
) -> _Shares:
    """Every variance is a linear form in the terms' mean squares.

    ``V_u`` is ``2**len(u)`` times the alternating sum of the mean squares that contain ``u``.
    Summed over ``u``, that gives ``V`` as twice the odd terms, a total variance as twice the
    terms that hold the factor, and a first-order one as the same with the even terms negated.
    """
    holds, k = expansion.holds, expansion.holds.shape[1]
    order = holds.sum(axis=1)
    parity = np.where(order % 2, 1.0, -1.0)[:, None]
    i, j = _pairs(expansion).T
    of_terms = [1 + parity, 2 * parity * holds, 2 * holds, -4 * parity * holds[:, i] * holds[:, j]]
    forms = np.pad(np.hstack(of_terms), ((0, 2), (0, 3)))
    forms[-2:, 0], forms[-2:, -3:] = (2, 0), [[2, 0, 2], [0, 2, 2]]
    indices, pairs = slice(0, 1 + 2 * k), slice(1 + 2 * k, -3)

    squares, influence = expansion.squares, expansion.influence
    if control is not None:
        its_squares, its_influence = expansion.apply(control.values)
        squares, influence = squares - its_squares, influence - its_influence
    values, influence = squares @ forms, influence @ forms
    jitter = np.zeros((0, 1 + 2 * k))
    if control is not None:
        values[indices] += control.exact
        values[pairs] += [control.pairs.get(pair, 0.0) for pair in zip(i, j, strict=True)]
        influence[:, indices] += control.influence
        jitter = control.jitter
    variance = max(float(values[0]), 1e-12)
    values = values / variance
    conf = half_widths((influence - influence[:, :1] * values) / variance, layout.block_of, options)
    within = np.linalg.norm(jitter - jitter[:, :1] * values[indices], axis=0) / variance
    conf[indices] = np.hypot(conf[indices], normal_quantile(options.conf_level) * within)
    first, total = slice(1, 1 + k), slice(1 + k, 1 + 2 * k)
    if control is not None:  # a pair shares the sampled values' error with its smaller factor
        conf[pairs] = np.hypot(conf[pairs], np.minimum(conf[total][i], conf[total][j]))
    return _Shares(
        variance,
        float(half_widths(influence[:, :1], layout.block_of, options)[0] / variance),
        (values[first], conf[first]),
        (values[total], conf[total]),
        (values[-3:], conf[-3:]),
        (values[pairs], conf[pairs]),
        interaction=float(1 - values[first].sum() - values[-3]),
    )
