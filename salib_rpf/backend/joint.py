"""The default solver: decode pair by pair, and correct for interactions."""

from dataclasses import replace

import numpy as np

from . import caveats
from .arrays import Floats, Ints
from .estimate import Estimate, assemble, significant_pairs
from .evidence import Stack, fit_stack, largest_effect
from .expansion import Expansion, expand, split_runs
from .hooks import Solver, hookimpl
from .intervals import half_widths, normal_quantile
from .runs import Layout, Options, Runs
from .selection import Selection, capacity, select


def stacks_of(layout: Layout, odd: Floats) -> list[Stack]:
    """Gather the blocks of each size; ``odd`` has shape ``(pairs, subsets)``."""
    sizes = np.bincount(layout.block_of)
    return [
        Stack(
            layout.packed[sizes == size],
            odd[sizes[layout.block_of] == size]
            .reshape(-1, size, layout.n_subsets)
            .transpose(0, 2, 1),
        )
        for size in np.unique(sizes)
    ]


def solve(runs: Runs, options: Options) -> Estimate:
    """Select the factors from the odd part, then estimate their indices from both parts."""
    if not runs.layout.complements:
        raise ValueError(
            "method='joint' needs each subset's complement, as design='rademacher' runs it. "
            "Use method='auto' for this X."
        )
    if options.penalty is not None:
        raise ValueError("The joint method has no penalty: omit it, or pass method='lasso'.")
    stacks = stacks_of(runs.layout, split_runs(runs)[0])
    selection = select(stacks, runs.layout.varied)
    estimate = _estimate(runs, selection, options)
    assert estimate.total is not None
    kept = selection.members[estimate.total[selection.members] > (options.threshold or -1)]
    if len(kept) < len(selection.members):
        fits = tuple(fit_stack(stack, kept) for stack in stacks)
        estimate = _estimate(runs, Selection(kept, fits, False), options)
    return estimate


def _estimate(runs: Runs, selection: Selection, options: Options) -> Estimate:
    layout, members = runs.layout, selection.members
    expansion = expand(runs, members)
    holds = expansion.holds
    order = holds.sum(axis=1)
    parity = np.where(order % 2, 1.0, -1.0)
    variance = max(float(2 * np.append(parity > 0, (1, 0)) @ expansion.squares), 1e-12)

    def ratios(weights: Floats) -> tuple[Floats, Floats]:
        """Linear forms in the mean squares, over the variance, with their half-widths."""
        weights = np.pad(weights, ((0, len(expansion.squares) - len(weights)), (0, 0)))
        values = expansion.squares @ weights / variance
        weights = weights - np.outer(2 * np.append(parity > 0, (1, 0)), values)
        influence = expansion.influence @ weights / variance
        return values, half_widths(influence, layout.block_of, options)

    total, total_conf = ratios(2 * holds)
    first, first_conf = ratios(2 * holds * parity[:, None])
    remainders = np.zeros((len(order) + 2, 3))
    remainders[-2:] = [[2, 0, 2], [0, 2, 2]]
    (rest, tangled, upper), (rest_conf, tangled_conf, upper_conf) = ratios(remainders)
    tangled = max(tangled, 0.0)

    # `tangled` is half the variance of the interactions that no term describes, if they are of
    # second order. They are charged to the factors in proportion to those that are described.
    described = np.maximum(total - first, 0)
    share = described / max(described.sum(), 8 * tangled, 1e-12)
    first, total = first - tangled * share, total + tangled * share
    doubt = _doubt(tangled + tangled_conf, np.clip(total, 0, 1), described)
    # With few blocks, a factor left out lends part of its variance to the same column each time.
    free = max(layout.n_subsets - len(members), 1)
    doubt += normal_quantile(options.conf_level) * max(rest, 0) / free / np.sqrt(layout.n_blocks)

    rest_interval = (rest - rest_conf - tangled, upper + upper_conf)
    left_out = layout.varied.copy()
    left_out[members] = False
    linear = 2 * largest_effect(selection.fits, left_out, options.conf_level) / variance
    twins = bool(np.isinf(linear))
    if twins:
        rest_interval = (0.0, 1.0)
    by_order = np.where(order > 1, 1 + parity * (1 - 2 * order), 0)
    interaction = float(by_order @ expansion.squares[:-2] / variance + 2 * tangled)
    estimate = assemble(
        "joint",
        layout.n_factors,
        members,
        first=(first, first_conf + doubt),
        total=(total, total_conf + doubt),
        # A total index is at most the linear term plus four times the even part that holds it.
        missed=(linear, linear + 2 * (tangled + tangled_conf)),
        rest=(rest + tangled * share.sum(), *rest_interval),
        interaction=min(interaction, 1 - np.clip(first, 0, 1).sum()),
        variance=variance,
        conf_level=options.conf_level,
    )
    weights, factors = _pair_weights(expansion, members)
    found = (
        *caveats.twins(twins),
        *caveats.no_room(selection.full, capacity(layout.n_subsets), estimate.rest),
        *caveats.unexplained(estimate, tangled - tangled_conf),
        *caveats.misfits(expansion.pair_unexplained, layout.runs_per_pair),
    )
    return replace(estimate, pairs=significant_pairs(factors, *ratios(weights)), caveats=found)


def _doubt(tangled: float, total: Floats, described: Floats) -> Floats:
    """How far the interactions that no term describes may have moved each index."""
    share: Floats = np.sqrt(np.maximum(described / max(described.sum(), 1e-12), total / 4))
    return tangled * share


def _pair_weights(expansion: Expansion, members: Ints) -> tuple[Floats, Ints]:
    """``V_u`` is ``2**len(u)`` times the alternating sum of the mean squares that contain ``u``."""
    order = expansion.holds.sum(axis=1)
    pairs = expansion.holds[order == 2]
    weights = 4.0 * (expansion.holds @ pairs.T == 2) * (-1) ** order[:, None]
    return weights, members[np.nonzero(pairs)[1]].reshape(-1, 2)


@hookimpl
def rpf_solvers() -> list[Solver]:
    return [Solver("joint", solve)]
