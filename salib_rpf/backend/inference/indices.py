"""Indices and intervals: the one place where the three terms of `forms` are added up.

An index's limits are its values at the two limits on the factor's share of the residual, each
widened by its sampling error. A poor surrogate sets them further apart, and biases neither. The
half-width reaches from the estimate to the farther limit.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.estimate import Estimate, PairIndices, assemble, significant_pairs
from ..core.shapley import with_shapley
from ..designs.runs import Options
from ..fit.forms import Forms
from ..residual.shares import Range, Shares, settled_shares
from ..sample.errors import half_widths, normal_quantile
from .law_errors import law_errors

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
    method: str, forms: Forms, shares: Shares, active: Ints, options: Options, *, n_points: int
) -> Finding:
    """The estimate with these factors selected; they are in rising order."""
    terms, k = _Terms(forms, options), len(active)
    third, of_rest = settled_shares(forms, shares, active)
    columns = terms.of_factors(active)
    index = terms.estimates(columns, third.value)
    of_laws, of_variance = law_errors(forms, active, *index.reshape(3, k)[:2])
    # A region that no run has entered adds to the cross term too, about twice as much.
    other = np.hypot(terms.z * of_laws, 2 * forms.unseen / forms.variance)
    below, above, margin = terms.limits(columns, third, other)
    conf = np.maximum(above - index, index - below)
    (first, total, shapley), confs = index.reshape(3, k), conf.reshape(3, k)

    idle = np.setdiff1d(forms.factors, active)
    of_idle = terms.of_totals(idle)
    idle_index, idle_margin = terms.ratios(of_idle, np.zeros(len(idle)))
    missed = terms.most * shares.total.high
    missed[idle] += np.maximum(idle_index + idle_margin, 0)
    # A factor is idle partly because its cross term came out low, so that earns no credit.
    own = forms.own_total[np.searchsorted(forms.factors, idle)] / forms.variance
    credit = float(np.maximum(own - idle_index, 0).sum())
    outside = of_idle.sum(axis=1, keepdims=True)
    rest = float(terms.ratios(outside, of_rest.value)[0][0])
    low, high, _ = (float(each[0]) for each in terms.limits(outside, of_rest))

    alone = np.clip(first, 0, 1)
    estimate = assemble(
        method,
        len(missed),
        active,
        first=(first, confs[0]),
        total=(total, confs[1]),
        missed=(missed, missed),
        rest=(rest, low, high + credit),
        interaction=min(1 - alone.sum() - max(rest, 0), np.maximum(total - alone, 0).sum() / 2),
        variance=forms.variance,
        conf_level=options.conf_level,
        n_points=n_points,
    )
    measured = np.zeros((2, len(missed)))
    measured[:, active] = shapley, confs[2]
    estimate = with_shapley(estimate, (measured[0], measured[1]))

    ranks = k + np.searchsorted(active, estimate.active)
    limits = _rest_limits(terms, estimate.active, outside, third[ranks], of_rest)
    limits += credit + terms.z * _tail_sums(of_laws[ranks])
    estimate = replace(
        estimate,
        pairs=_pairs(forms, estimate),
        surrogate=forms.blend.name,
        unexplained=min(forms.level / forms.variance, 1.0),
        variance_error=float(np.hypot(terms.variance_error, terms.z * of_variance)),
        rest_limits=np.clip(limits, estimate.rest_interval[1], 1),
    )
    return Finding(estimate, float(margin[: 2 * k].max(initial=0.0)), third.value[ranks])


def above_threshold(
    method: str,
    forms: Forms,
    shares_of: Callable[[Ints], Shares],
    active: Ints,
    options: Options,
    *,
    n_points: int,
) -> Estimate:
    """As `combine`, but without the factors whose total index is not above a given threshold."""
    estimate = combine(
        method, forms, shares_of(active), active, options, n_points=n_points
    ).estimate
    if options.threshold is None:
        return estimate
    assert estimate.total is not None
    active = np.flatnonzero(estimate.total > options.threshold)
    return combine(method, forms, shares_of(active), active, options, n_points=n_points).estimate


class _Terms:
    """Sums of the columns of `Forms`. A column has the value, cross term, influences and errors."""

    def __init__(self, forms: Forms, options: Options) -> None:
        self.forms, self._options = forms, options
        self.z = normal_quantile(options.conf_level)
        self._columns = (
            np.vstack([forms.values, forms.cross, forms.influence, forms.error]) / forms.variance
        )
        level, margin = self.ratios(np.zeros((len(self._columns), 1)), np.ones(1))
        self.most = float(level[0] + margin[0])  # the upper limit on Var r, as a share
        self.variance_error = float(self._margins(self._columns[2:, :1])[0])

    def of_factors(self, factors: Ints) -> Floats:
        """Their first-order variances, then their total ones, then their Shapley effects."""
        return np.hstack([self._of(factors, block) for block in range(3)])

    def of_totals(self, factors: Ints) -> Floats:
        return self._of(factors, 1)

    def _of(self, factors: Ints, block: int) -> Floats:
        fitted, out = self.forms.factors, np.zeros((len(self._columns), len(factors)))
        _, mine, theirs = np.intersect1d(factors, fitted, assume_unique=True, return_indices=True)
        out[:, mine] = self._columns[:, 1 + block * len(fitted) + theirs]
        return out

    def ratios(self, columns: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """With these shares of the residual added: the indices, and their sampling margins."""
        index, rows = self._of_ratio(columns, shares)
        return index, self._margins(rows[1:]) + _QUADRATURE_ERROR * np.abs(index)

    def limits(
        self, columns: Floats, shares: Range, other: Floats | float = 0.0
    ) -> tuple[Floats, Floats, Floats]:
        """The indices' lower and upper limits, and their margins, which take in an ``other``."""
        (low, below), (high, above) = (self.ratios(columns, s) for s in (shares.low, shares.high))
        below, above = np.hypot(below, other), np.hypot(above, other)
        return low - below, high + above, (below + above) / 2

    def estimates(self, columns: Floats, shares: Floats) -> Floats:
        """The indices, less the part of their cross terms that is put down to sampling.

        A correction ``d`` with the standard error ``s`` has the least squared error at the weight
        ``d**2 / (d**2 + s**2)``. One weight serves all indices, since each alone is too noisy.
        """
        index, rows = self._of_ratio(columns, shares)
        cross, noise = rows[0], (rows[1 : 1 + len(self.forms.influence)] ** 2).sum()
        return np.asarray(index - cross * noise / (noise + cross @ cross + 1e-300))

    def _of_ratio(self, columns: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """The indices, and what each further row does to them through both parts of the ratio."""
        columns = columns + self._columns[:, -1:] * shares
        return columns[0], columns[1:] - self._columns[1:, :1] * columns[0]

    def _margins(self, rows: Floats) -> Floats:
        influence, error = np.split(rows, [len(self.forms.influence)])
        margin = half_widths(influence, np.arange(len(influence)), self._options)
        margin = np.hypot(margin, self.z * np.linalg.norm(error, axis=0))
        return np.asarray(np.hypot(margin, self.forms.unseen / self.forms.variance))


def _rest_limits(
    terms: _Terms, ranked: Ints, outside: Floats, totals: Range, rest: Range
) -> Floats:
    """`Estimate.rest_limits`: ``outside`` and the totals of the lower ranks, less their pairs.

    However many factors there are, together they hold no more than the whole residual.
    """
    forms = terms.forms
    high = np.minimum(rest.high + _tail_sums(totals.high), 1)
    columns = outside + _tail_sums(terms.of_totals(ranked))
    rank = np.full(forms.blend.basis.sample.space.n_factors, -1)
    rank[ranked] = np.arange(len(ranked))
    of_pair = rank[forms.pairs].min(axis=1)
    twice = np.bincount(of_pair[of_pair >= 0], forms.of_pairs[of_pair >= 0], len(ranked))
    limits = np.add(*terms.ratios(columns, high))
    return np.asarray(limits - _tail_sums(np.maximum(twice, 0)) / forms.variance)


def _tail_sums(values: Floats) -> Floats:
    """Along the last axis, the sums from each entry on, and then 0."""
    sums = np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]
    return np.concatenate([sums, np.zeros((*values.shape[:-1], 1))], axis=-1)


def _pairs(forms: Forms, estimate: Estimate) -> PairIndices:
    """A pair's own part in the residual is at most either factor's."""
    assert estimate.total is not None
    assert estimate.total_conf is not None
    both = (estimate.total[forms.pairs] > 0).all(axis=1)
    pairs, second = forms.pairs[both], np.maximum(forms.of_pairs[both], 0) / forms.variance
    return significant_pairs(pairs, second, estimate.total_conf[pairs].min(axis=1))
