"""What a planner needs to know of one output, or of the aggregate of several."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.arrays import Floats, Ints
from ..fit.forms import Forms
from ..inference.estimate import Finding
from ..sample.sample import Sample
from .suspects import likeliest, suspicion_of

_MOST_TEMPERED = 5
_HEAVY_WEIGHT = 0.1  # of the summed variance: heavy tails in less do not spoil the aggregate


@dataclass(frozen=True, eq=False, kw_only=True)
class Outlook:
    """Where the errors are. Shares are those of the residual, whose own size is ``level``.

    Attributes
    ----------
    sampling
        The widest half-width that sampling alone makes.
    active, shares
        The factors shown to matter, and their total shares.
    rest, rest_low, rest_measured
        The share of all other factors, its lower limit, and as much of it as moves have shown.
    noise, shared
        The noise's share, and the share that two runs have in common through their seed alone.
    unresolved
        As much as nudges have shown to be too fine for neighbouring runs.
    suspects, evidence
        Other factors that may matter, with about the squared t-statistic of their effect.
    support
        ``support(factor)`` says for each run how much it speaks for that factor's effect.
    likeliest
        ``likeliest()`` ranks some hundreds of factors by how large their slopes may be.
    stepped
        Whether several inputs act through rare steps.
    y, residual
        For each run. The residual is NaN unless it is a fair run that did not fail.
    stalled
        Whether the last fit showed no more factors than the one before; ``None`` for the first.
    """

    level: float
    sampling: float
    active: Ints
    shares: Floats
    rest: float
    rest_low: float
    rest_measured: float
    noise: float
    shared: float
    unresolved: float
    suspects: Ints
    evidence: Floats
    support: Callable[[int], Floats]
    likeliest: Callable[[], Ints]
    stepped: bool
    y: Floats
    residual: Floats
    stalled: bool | None
    heavy_tails: bool


def outlook_of(finding: Finding, sample: Sample, y: Floats, n_before: int | None) -> Outlook:
    """``n_before`` counts the factors that were active under the fit before this one."""
    estimate, forms, shares = finding.estimate, finding.forms, finding.shares
    level, active = estimate.unexplained or 0.0, estimate.active
    residual = np.full(len(y), np.nan)
    residual[forms.runs] = forms.residual
    suspicion = suspicion_of(forms, sample, y, active)
    return Outlook(
        level=level,
        sampling=finding.sampling * estimate.variance / estimate.of_mean().variance,
        active=active,
        shares=shares.total.value[active],
        rest=float(shares.rest.value[0]),
        rest_low=float(shares.rest.low[0]),
        rest_measured=float(shares.rest.value[0]) * any(m.subsets.others for m in sample.moves),
        noise=float(shares.noise.value[0]),
        shared=_shared(forms, sample, y),
        unresolved=shares.unresolved,
        suspects=suspicion.factors,
        evidence=suspicion.evidence,
        support=suspicion.support,
        likeliest=partial(likeliest, forms, sample, y),
        stepped=suspicion.stepped,
        y=y,
        residual=residual,
        stalled=None if n_before is None else len(active) <= n_before,
        heavy_tails=any(caveat.code == "heavy-tails" for caveat in estimate.caveats),
    )


def _shared(forms: Forms, sample: Sample, y: Floats) -> float:
    kept = [e for e in sample.moves if e.subsets.keeps_seed and e.subsets.others == 1]
    if not (kept := [each for each in kept if not len(each.subsets.factors)]):
        return 0.0
    r = forms.blend.residual(sample, y)
    before, after = np.hstack([[r[each.start], r[each.end]] for each in kept])
    return float(2 * np.nansum(before * after) / (np.nansum(before**2 + after**2) + 1e-300))


def tempered(outlooks: Sequence[Outlook]) -> list[Outlook]:
    """Keep a rare event, which few runs can tell little of, from taking the other outputs' runs."""
    if all(outlook.heavy_tails for outlook in outlooks):
        return list(outlooks)
    share = 1 / min(len(outlooks), _MOST_TEMPERED)
    return [
        replace(each, level=share * each.level, residual=share * each.residual)
        if each.heavy_tails
        else each
        for each in outlooks
    ]


def blended(outlooks: Sequence[Outlook], weights: Floats) -> Outlook:
    """The aggregate's outlook: an output counts by the variance that its surrogate leaves."""

    def each(name: str) -> Floats:
        return np.array([getattr(outlook, name) for outlook in outlooks], dtype=np.float64)

    level = float(weights @ each("level"))
    parts = weights * each("level") / (level + 1e-300)

    def by_factor(factors: str, values: str) -> tuple[Ints, Floats]:
        listed = np.concatenate([getattr(outlook, factors) for outlook in outlooks])
        terms = [part * getattr(o, values) for part, o in zip(parts, outlooks, strict=True)]
        union, which = np.unique(listed, return_inverse=True)
        return union, np.bincount(which, np.concatenate(terms), len(union)).astype(np.float64)

    (active, shares), suspected = by_factor("active", "shares"), by_factor("suspects", "evidence")
    squares, stalled, chief = each("residual") ** 2, each("stalled"), outlooks[int(parts.argmax())]
    size = np.where(np.isnan(squares).all(axis=0), np.nan, weights @ np.nan_to_num(squares)) ** 0.5
    return Outlook(
        level=level,
        sampling=float(weights @ each("sampling")),
        active=active,
        shares=shares,
        rest=float(parts @ each("rest")),
        rest_low=float(parts @ each("rest_low")),
        rest_measured=float(parts @ each("rest_measured")),
        noise=float(parts @ each("noise")),
        shared=float(parts @ each("shared")),
        unresolved=float(parts @ each("unresolved")),
        suspects=suspected[0],
        evidence=suspected[1],
        support=chief.support,
        likeliest=chief.likeliest,
        stepped=chief.stepped,
        y=chief.y,
        residual=np.copysign(size, np.nan_to_num(chief.residual)),
        stalled=None if np.isnan(stalled).all() else bool(parts @ np.nan_to_num(stalled) > 0.5),
        heavy_tails=bool(weights @ each("heavy_tails") > _HEAVY_WEIGHT),
    )
