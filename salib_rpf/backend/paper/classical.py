"""The baseline: classical pick-freeze, one factor at a time."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..core import caveats
from ..core.estimate import Estimate
from ..designs.runs import Options, Runs
from ..sample.errors import half_widths, standard_errors
from ..screening.selection import FALSE_ALARM
from .assembly import assemble
from .monod import mean_over_pairs, monod_terms


def solve(runs: Runs, options: Options) -> Estimate:
    """Monod's estimate for each factor, kept where it passes the threshold.

    The threshold by default is each estimate's Sidak critical value.
    """
    layout = runs.layout
    if not layout.one_at_a_time:
        raise ValueError("method='classical' needs an X from design='classical'.")
    if options.penalty is not None:
        raise ValueError("The classical method has no penalty: omit it.")
    terms = monod_terms(runs.values[:, 0], runs.values[:, 1 + layout.subsets(0).argmax(axis=0)])
    index = mean_over_pairs(terms)
    counts = (~np.isnan(terms)).sum(axis=0)
    influence = np.nan_to_num(terms - index) / np.maximum(counts, 1)
    conf = np.where(counts > 1, half_widths(influence, layout.block_of, options), 1.0)
    level = -np.expm1(np.log1p(-FALSE_ALARM) / layout.n_factors)
    critical = -special.ndtri(level) * standard_errors(conf, options.conf_level)
    chosen = layout.varied & (
        index > (critical if options.threshold is None else options.threshold)
    )
    members = np.flatnonzero(chosen)
    missed = float((np.maximum(index, 0) + conf)[layout.varied & ~chosen].max(initial=0.0))
    # Single factors cannot tell interactions from the rest: both are what the sum falls short by.
    short = 1 - index[members].sum()
    short_conf = half_widths(influence[:, members].sum(axis=1), layout.block_of, options)
    all_in = len(members) == layout.varied.sum()
    estimate = assemble(
        "classical",
        layout,
        members,
        index=index[members],
        conf=conf[members],
        missed=missed,
        rest=0.0 if all_in else short,
        rest_limit=0.0 if all_in else short + float(short_conf),
        interaction=short,
        conf_level=options.conf_level,
    )
    return replace(estimate, caveats=caveats.nothing_found(estimate))
