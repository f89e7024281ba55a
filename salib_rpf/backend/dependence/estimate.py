"""The core's three terms, added up for factors that depend on each other.

Few of the rules that hold for independent factors remain: a first-order index may exceed the total
one, and a Shapley effect either. Only the Shapley effects still add up to 1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from itertools import islice

import numpy as np
from scipy import special

from ..core import caveats
from ..core.arrays import Bools, Floats, Ints
from ..core.estimate import KINDS, Dependence, Estimate
from ..core.ranges import Range
from ..core.tuning import Tuning
from ..designs.runs import Options
from ..fit.forms import Forms
from ..inference.estimate import error_sources
from ..inference.noise import with_noise, without_noise
from ..inference.terms import Terms, damped
from ..sample.errors import normal_quantile
from ..screening.selection import FALSE_ALARM
from .basis import SplitBasis
from .fixing import Output, fixing_costs, total_of_others
from .law import JointLaw
from .shares import BlockShares
from .smooth import smooth_first

_NOTABLE = 1e-3  # a factor that only shares less with others is not selected for it
_WEAK = 3.0  # times an index that chance gives, as for independent factors
_FAINT_ERROR = 5e-5  # the standard error from leaving out faint partners
# Those over an index's root: from a `Scale`'s grid, which also moves the edges of discrete values,
# and from the far tail of a product, which neither half of the points may have met.
_GRID_ERROR, _ATOM_ERROR, _TAIL_ERROR = 1e-4, 2e-3, 1e-3
_MORE_ROWS = 2  # times the runs: so many rows show a first-order index better than the runs do
_SMOOTHED_RUNS, _SMOOTHED_COLUMNS = 5000, 500


@dataclass(frozen=True, eq=False)
class SplitFinding:
    """An estimate that still lacks the costs of fixing, and what those need.

    ``unfit`` lists the factors whose figures the fitted law cannot vouch for. ``means`` are the
    outputs of `without_noise`.
    """

    estimate: Estimate
    output: Output
    unfit: Ints
    means: tuple[Output, ...] = ()


def split_estimate(
    method: str,
    forms: Forms,
    shares: BlockShares,
    known: Ints,
    options: Options,
    tuning: Tuning,
    *,
    n_points: int,
) -> SplitFinding:
    """``forms`` is on a `SplitBasis`, and the factors ``known`` have been shown to matter."""
    found = _combine(method, Terms(forms, options, tuning), shares, known, n_points)
    means = [
        _combine(
            method,
            Terms(own, options, tuning),
            replace(shares, shares=part),
            found.estimate.active,
            n_points,
        )
        for own, part in without_noise(forms, shares.shares)
    ]
    whole = with_noise(
        found.estimate, Terms(forms, options, tuning), shares.shares, [m.estimate for m in means]
    )
    mean = whole.of_mean()
    whole = replace(whole, caveats=caveats.nothing_found(mean) or caveats.poor_fit(mean))
    return replace(found, estimate=whole, means=tuple(each.output for each in means))


def _combine(
    method: str, terms: Terms, shares: BlockShares, known: Ints, n_points: int
) -> SplitFinding:
    forms, options, tuning = terms.forms, terms.options, terms.tuning
    basis, z = forms.blend.basis, normal_quantile(options.conf_level)
    assert isinstance(basis, SplitBasis)
    law, n_factors, unmet = basis.law, basis.law.space.n_factors, basis.sample.unmet
    floor = 1 / n_points
    strict = replace(options, conf_level=1 - FALSE_ALARM / n_factors)
    smooth, followed = _smoothed(forms, law, z, normal_quantile(strict.conf_level))
    observed, unfit = law.factors_with(law.observed), law.factors_with(law.unfit)
    slack = observed * (0.0 if law.rows is None else law.rows.slack)

    listed = np.union1d(np.append(known, followed), forms.factors)
    places, thirds = forms.places(listed), shares.of_factors(forms, listed, z)
    thirds[1].high[unfit[listed]] = 1  # With a wrong law, the loss holds all of the residual.
    twos = [each.take(places) for each in (forms.first, forms.total, forms.shapley)]
    n_batches, errors = basis.row_errors(forms.blend)
    student = special.stdtrit(min(n_batches, 1e6), 0.5 + options.conf_level / 2) / z
    roots = np.sqrt(np.clip([two.value / forms.variance for two in twos], 0, 1))
    atoms = any(law.scale(column).has_atoms for column in basis.columns.tolist())
    relative = (
        _ATOM_ERROR if atoms else _TAIL_ERROR if "output" in forms.blend.name else _GRID_ERROR
    )
    of_rows = np.array([np.append(getattr(errors, kind), 0)[places] for kind in KINDS])
    laws = np.hypot(student * of_rows, _FAINT_ERROR + roots * relative)

    sure = Terms(forms, strict, tuning)
    lows = [sure.limits(twos[k], thirds[k], laws=laws[k])[0].low for k in (0, 2)]
    proven = np.isin(listed, np.append(known, followed)) | (np.maximum(*lows) > _NOTABLE)
    values = damped([terms.index(a, t.value) for a, t in zip(twos, thirds, strict=True)], proven)
    chance = _WEAK * (forms.level + forms.noise) / forms.variance / len(forms.runs)
    shown = proven | (np.max(values, axis=0) > chance + _NOTABLE * (chance > _NOTABLE / 10))
    if options.threshold is not None:
        proven = shown = proven & (np.max(values, axis=0) > options.threshold)

    most = float(terms.upper(forms.left.map(np.zeros_like), 1.0)[0])
    unlisted = most * shares.shares.total.high[shares.block_of]
    ranges, budgets = {}, []
    for k, kind in enumerate(KINDS):
        value = np.clip(values[k], 0, 1) * shown
        # An unseen link lends an input its partner's variance, and takes a part of its own.
        unseen = slack * (1, 0, 0.5)[k]
        doubt = slack[listed] * (1 - value, value, 0.5)[k] / z
        ends, budget = terms.limits(twos[k], thirds[k], laws=np.hypot(laws[k], doubt))
        whole = Range(
            np.zeros(n_factors), np.zeros(n_factors), np.clip(unlisted + unseen, floor, 1)
        )
        ends = Range(
            ends.low * proven, value, np.maximum(ends.high, floor * ((ends.low <= 0) | ~proven))
        )
        whole.put(listed, ends.within(0, 1).at(value))
        ranges[kind] = whole
        budgets.append(budget)

    selected = np.isin(np.arange(n_factors), listed[proven])
    unfit[followed] |= smooth.low[followed] > ranges["first"].high[followed] + _NOTABLE
    summed = None if basis.shared else partial(_summed_totals, terms, shares)
    output = Output(forms.blend, shares, forms.variance, most, 1 if len(unmet) else floor, summed)
    noted = np.isin(np.arange(n_factors), listed[shown])
    smooth = Range(smooth.low * selected, smooth.value * noted, smooth.high + unlisted).within(0, 1)
    if law.rows is not None and law.rows.scores.shape[1] < _MORE_ROWS * len(forms.apart):
        ranges["first"].put(smooth.high < 1, smooth[smooth.high < 1])
    _by_rows_alone(
        ranges, unfit, smooth, _block_totals(output, ranges["total"], law, unfit, z), law
    )
    if len(unmet):  # its variance is unknown, and with it every share
        for each in ranges.values():
            each.high[unmet], each.low[:] = 1, 0
    own, high = total_of_others(output, selected, z)
    idle, left = ranges["total"].value[~selected], forms.level / forms.variance
    unowned = shares.shares.rest.value[0] * left
    rest = float(min(max(min(own, idle.sum()) + unowned, idle.max(initial=0)), 1))
    ranges["shapley"] = _adding_up(ranges["shapley"], 1 - unowned)
    high = max(high, rest, floor * (not selected.all()), not selected[unmet].all())
    active, blank = listed[proven], np.zeros(n_factors)
    whole_error = replace(forms.whole.map(lambda x: x / forms.variance), value=np.zeros(1))
    origin = "stated" if law.rows is None else "unfit" if unfit.any() else "fitted"
    found = Estimate(
        method=method,
        first=blank,
        first_conf=blank,
        total=blank,
        total_conf=blank,
        active=active[np.argsort(-ranges["shapley"].value[active], kind="stable")],
        rest=rest,
        rest_interval=(0.0, float(min(high, 1))),
        interaction=np.nan,
        variance=forms.variance,
        conf_level=options.conf_level,
        n_runs=0,
        surrogate=forms.blend.name,
        unexplained=min(left, 1.0),
        variance_error=float(terms.budget(whole_error, laws=errors.variance).margin()[0]),
        dependence=Dependence(origin, np.empty(0, dtype=np.intp), np.ones(1)),
    ).with_ranges(**ranges)
    found = replace(found, budget=error_sources(found, listed, budgets[1], floor))
    return SplitFinding(found.with_fixed(law.space.fixed), output, np.flatnonzero(unfit))


def _summed_totals(terms: Terms, shares: BlockShares, kept: Bools) -> float:
    """A factor is idle partly because its cross term came out low, so that earns no credit."""
    idle = terms.forms.total.take(np.flatnonzero(~kept[terms.forms.factors]))
    whole = idle.map(lambda x: x.sum(axis=0, keepdims=True))
    whole = replace(whole, value=whole.value - idle.cross.clip(max=0).sum())
    return float(terms.upper(whole, shares.of_others(kept))[0])


def _smoothed(forms: Forms, law: JointLaw, z: float, strict: float) -> tuple[Range, Ints]:
    """The first-order indices that the runs alone show, and the factors that surely have one.

    Only observed columns need them. A group's is at least its members', and may be anything more.
    """
    space, sample = law.space, forms.sample
    found = Range.unknown(space.n_factors)
    columns = np.flatnonzero(law.observed & sample.varied[space.factor_of])
    if len(columns) > _SMOOTHED_COLUMNS:
        columns = columns[law.unfit[columns] | np.isin(space.factor_of[columns], forms.factors)]
    at = forms.apart[: min(_SMOOTHED_RUNS, 0 if law.rows is None else law.rows.scores.shape[1])]
    if not len(columns):
        return found, columns
    X, y = sample.values(columns, forms.runs[at]), (forms.prediction + forms.residual)[at]
    each, factors = smooth_first(X, y, z), space.factor_of[columns]
    each = Range(*np.minimum(np.multiply(astuple(each), 1 + forms.noise / forms.variance), 1))
    np.maximum.at(found.low, factors, each.low)
    np.maximum.at(found.value, factors, each.value)
    alone = space.sizes[factors] == 1
    found.high[factors[alone]] = each.high[alone]
    some = np.flatnonzero(each.low > _NOTABLE)
    return found, np.unique(factors[some[smooth_first(X[:, some], y, strict).low > _NOTABLE]])


def _block_totals(output: Output, total: Range, law: JointLaw, unfit: Bools, z: float) -> Floats:
    """For each ``unfit`` factor, a limit on its block's total index."""
    found, factor_of = total.high.copy(), law.space.factor_of
    for members in (factor_of[block.columns] for block in law.blocks):
        if unfit[members].any():
            others = np.isin(np.arange(len(unfit)), members, invert=True)
            found[members] = np.maximum(found[members], total_of_others(output, others, z)[1])
    return found


def _by_rows_alone(
    ranges: Mapping[str, Range], unfit: Bools, smooth: Range, totals: Floats, law: JointLaw
) -> None:
    """Leave the ``unfit`` factors only the limits that hold under any law.

    A loss is too large if the law is wrong, so a total index keeps its upper limit, and a group's
    first-order index its lower one. In one order of ``d``, a factor comes first among ``d``. A
    Shapley effect is at most its block's total index, but for faint links beyond the block.
    """
    first, total, shapley = (ranges[kind] for kind in KINDS)
    grouped = smooth.high == 1
    low, value = np.maximum(
        [smooth.low, smooth.value], grouped * np.array([first.low, first.value])
    )
    first.put(unfit, Range(low, value, smooth.high).at(value)[unfit])
    total.low[unfit] = 0
    shapley.low[unfit] = first.low[unfit] / max(law.factors_with(law.observed).sum(), 1)
    most = totals + first.high / 2
    shapley.high[unfit] = np.minimum(1 - shapley.low.sum() + shapley.low, most)[unfit]
    shapley.value[:] = np.clip(shapley.value, shapley.low, shapley.high)


def _adding_up(shapley: Range, whole: float) -> Range:
    """The least certain values give way, as far as their limits let them."""
    lack = whole - shapley.value.sum()
    room = np.minimum(shapley.high - shapley.value, shapley.value)
    room = room if lack > 0 else shapley.value - shapley.low
    return shapley.at(shapley.value + room * np.clip(lack / (room.sum() + 1e-300), -1, 1))


def with_costs(
    findings: Sequence[SplitFinding], law: JointLaw, names: Sequence[str]
) -> list[Estimate]:
    """The estimates of one analysis, with what fixing costs, and a word on any unfit law."""
    if not findings:
        return []
    z = normal_quantile(findings[0].estimate.conf_level)
    active = np.concatenate([each.estimate.active for each in findings])
    outputs = [output for each in findings for output in (each.output, *each.means)]
    order, costs = fixing_costs(law, outputs, active, z)
    estimates, rows = [], iter(costs)
    for each in findings:
        found, (own, *of_mean) = each.estimate, islice(rows, 1 + len(each.means))
        assert found.dependence is not None
        assert found.shapley is not None
        dependence = replace(found.dependence, order=order, costs=own)
        mean = found.mean and replace(
            found.mean, dependence=replace(dependence, costs=np.max(of_mean, axis=0))
        )
        leading = each.unfit[np.argsort(-found.shapley[each.unfit], kind="stable")]
        estimates.append(
            replace(
                found,
                dependence=dependence,
                mean=mean,
                caveats=caveats.unfit_law([names[k] for k in leading]) + found.caveats,
            )
        )
    return estimates
