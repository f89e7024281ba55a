"""Indices and intervals: the one place where the three terms of `forms` are added up.

A half-width is the sum of two things. One is the sampling error of the first two terms, and of
the residual's variance. The other is how far the third term may be from its value, by the limits
on the factor's share of the residual. A poor surrogate makes both larger, and biases neither.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.estimate import Estimate, assemble, significant_pairs
from ..designs.runs import Options
from .forms import Forms
from .intervals import half_widths, normal_quantile
from .residual import Shares, total_shares

_QUADRATURE_ERROR = 1e-4  # of a tabulated law, relative to an index


@dataclass(frozen=True, eq=False)
class Finding:
    """An estimate, with what a planner needs to know about its errors.

    ``sampling`` is the widest half-width that sampling alone makes, and ``shares`` are the active
    factors' total shares of the residual, in the order of ``estimate.active``.
    """

    estimate: Estimate
    sampling: float
    shares: Floats


def combine(
    method: str,
    forms: Forms,
    shares: Shares,
    active: Ints,
    options: Options,
    *,
    n_points: int,
    law_errors: Callable[[Floats, Floats], Floats] | None = None,
) -> Finding:
    """The estimate with these factors selected.

    Where the inputs' laws are themselves estimates, ``law_errors(first, total)`` gives the standard
    errors that this adds to the active factors' indices.
    """
    n_factors, k = len(shares.total.value), len(active)
    idle = np.setdiff1d(forms.factors, active)
    variance = forms.variance
    level = forms.level / variance

    of_total = total_shares(forms, active, shares.total[active], shares.first.value, shares.noise)
    total = shares.total[active]
    of_first = np.minimum(shares.first.value, of_total)
    measured = float(shares.rest.weight[0]) > 0
    of_rest = float(
        np.clip(
            shares.rest.value[0] if measured else max(1 - of_total.sum(), shares.noise),
            shares.rest.low[0],
            shares.rest.high[0],
        )
    )
    # Each column is a linear form in `forms`: the active factors' S1 and ST, the idle ones' ST,
    # the rest, and the residual.
    weights = np.zeros((len(forms.values), 2 * k + len(idle) + 2))
    _, mine, theirs = np.intersect1d(active, forms.factors, return_indices=True)
    weights[1 + theirs, mine] = weights[1 + len(forms.factors) + theirs, k + mine] = 1
    of_idle = 1 + len(forms.factors) + np.searchsorted(forms.factors, idle)
    weights[of_idle, 2 * k + np.arange(len(idle))] = weights[of_idle, -2] = 1
    weights[-1] = np.concatenate([of_first, of_total, np.zeros(len(idle)), [of_rest, 1]])
    index = forms.values @ weights / variance
    weights[0] -= index  # the error of a ratio
    weights /= variance
    z = normal_quantile(options.conf_level)
    margin = half_widths(forms.influence @ weights, np.arange(len(forms.influence)), options)
    margin = np.hypot(margin, z * np.linalg.norm(forms.error @ weights, axis=0))
    margin = np.hypot(margin, forms.unseen / variance)
    margin += _QUADRATURE_ERROR * np.abs(index)
    if law_errors is not None:
        margin[: 2 * k] = np.hypot(margin[: 2 * k], z * law_errors(index[:k], index[k : 2 * k]))
    most = level + float(margin[-1])

    high = np.minimum(shares.first.high, total.high)
    first_conf = margin[:k] + most * np.maximum(high - of_first, of_first - shares.first.low)
    total_conf = margin[k : 2 * k] + most * np.maximum(total.high - of_total, of_total - total.low)
    rest, rest_margin = float(index[-2]), float(margin[-2])
    rest_low = rest - rest_margin - most * (of_rest - float(shares.rest.low[0]))
    rest_high = rest + rest_margin + most * (float(shares.rest.high[0]) - of_rest)
    # A factor is idle partly because its cross term came out low, so that earns no credit.
    own = forms.own_total[np.searchsorted(forms.factors, idle)] / variance
    rest_high += float(np.maximum(own - index[2 * k : -2], 0).sum())
    missed = most * shares.total.high
    missed[idle] += np.maximum(index + margin, 0)[2 * k : -2]
    first = np.clip(index[:k], 0, 1)
    estimate = assemble(
        method,
        n_factors,
        active,
        first=(index[:k], first_conf),
        total=(index[k : 2 * k], total_conf),
        missed=(missed, missed),
        rest=(rest, rest_low, rest_high),
        interaction=min(
            1 - first.sum() - max(rest, 0), np.maximum(index[k : 2 * k] - first, 0).sum() / 2
        ),
        variance=variance,
        conf_level=options.conf_level,
        n_points=n_points,
    )
    # A pair's own part in the residual is at most either factor's.
    pairs = np.array(
        [pair for pair in sorted(forms.pairs) if np.isin(pair, active).all()], dtype=np.intp
    ).reshape(-1, 2)
    second = np.array([max(forms.pairs[i, j], 0) for i, j in pairs.tolist()]) / variance
    assert estimate.total_conf is not None
    conf = estimate.total_conf[pairs].min(axis=1)
    estimate = replace(
        estimate,
        pairs=significant_pairs(pairs, second, conf),
        surrogate=forms.fit.name,
        unexplained=min(level, 1.0),
    )
    place = {factor: i for i, factor in enumerate(active.tolist())}
    ranked = of_total[[place[factor] for factor in estimate.active.tolist()]]
    return Finding(estimate, float(margin[: 2 * k].max(initial=0.0)), ranked)
