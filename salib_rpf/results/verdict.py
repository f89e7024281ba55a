"""What a result means, in plain words that claim no more than its intervals and warnings allow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..backend.core.estimate import Estimate
from ..backend.core.events import Risk
from ..backend.core.fixing import common_costs, cost_of_rest, fewest_to_keep, shortest
from . import advice, ranks, wording
from .advice import SAFE_TO_FIX
from .noise import noise_words
from .risk import FACTOR, fewest_for, probability_words

# Less than this is too little to be worth a sentence on interactions.
NOTABLE_INTERACTION = 0.05
# Warnings that cast no doubt on the figures shown.
HARMLESS = frozenset({"saltelli-cheaper", "law-limited", "stochastic", "event-by-blocks"})
NAME_WIDTH = 60
NAMES_IN_A_SENTENCE = 4


@dataclass(frozen=True)
class Verdict:
    """``level`` is ``"clear"``, ``"partial"`` or ``"doubtful"``."""

    level: str
    headline: str
    details: tuple[str, ...] = ()
    fixable: bool = False


def verdict(estimate: Estimate, names: Sequence[str], noun: str, status: str | None) -> Verdict:
    """Judge one output. ``noun`` is what ``names`` name: inputs or groups."""
    if estimate.risk is not None:
        return _of_event(estimate, estimate.risk, names, noun, status)
    if estimate.variance == 0:
        return Verdict("doubtful", "This output did not vary, so nothing can be ranked.")
    n_active, of_all = len(estimate.active), wording.count(len(names), noun)
    further = (*advice.candidates(estimate, names), *advice.next_steps(estimate, status))
    noise = noise_words(estimate, names)
    if not n_active:
        return Verdict(
            "doubtful",
            f"None of the {of_all} could be singled out.",
            (
                "The output does vary, so this is no evidence that any of them can be fixed.",
                *noise,
                *further,
            ),
        )

    found, sure = f"{n_active:,} of {of_all}", advice.what_matters(estimate, names, noun)
    if any(caveat.code not in HARMLESS for caveat in estimate.caveats):
        return Verdict(
            "doubtful",
            f"Read the warnings before relying on this result, which selects {found}.",
            (
                *noise,
                f"The largest estimate is that of {_listed(names, [ranks.ranked(estimate)[0]])}.",
                *sure,
                f"The {noun}s left out are estimated to account for {_roughly(estimate.rest)} of "
                "the variance. Do not fix them on this evidence alone."
                if n_active < len(names)
                else f"No {noun} was left out.",
                *further,
            ),
        )

    n_others, at_most = len(names) - n_active, _rounded(cost_of_rest(estimate))
    fixable = estimate.total is not None and at_most <= SAFE_TO_FIX and status != "unfinished"
    details = (*noise, *sure, _ranking(estimate, names, noun), *_interactions(estimate))
    if fixable:
        details += (decision([estimate], names, noun),)
    elif n_others:
        details += (_left_out(estimate, n_others, noun),)
    details += further
    if status == "unfinished":
        return Verdict("partial", f"The study is unfinished: {found} found so far.", details)
    if fixable:
        # Dependent inputs account for their share together, whatever fixing the others costs.
        at_most = _rounded(estimate.rest_interval[1])
        whose = "the mean's" if noise else "the"
        verb = "accounts" if n_active == 1 else "account"
        headline = (
            f"{found} {verb} for at least {wording.percent(1 - at_most, 3)} of {whose} variance."
        )
        if status == "budget spent":
            doubt = (
                "The study did not reach its tolerance, so the indices may be less sure than asked."
            )
            return Verdict("partial", headline, (doubt, *details), fixable=True)
        return Verdict("clear", headline, details, fixable=True)
    selected = f"{found} {'was' if n_active == 1 else 'were'} selected"
    if n_others:
        return Verdict("partial", f"{selected}; others may matter too.", details)
    return Verdict("partial", f"{selected}, but may not explain all of the variance.", details)


def _of_event(
    estimate: Estimate, risk: Risk, names: Sequence[str], noun: str, status: str | None
) -> Verdict:
    headline, details = probability_words(risk), advice.what_matters(estimate, names, noun)
    if any(caveat.code not in HARMLESS for caveat in estimate.caveats):
        return Verdict(
            "doubtful", f"Read the warnings before relying on this. {headline}", (*details,)
        )
    if len(estimate.active):
        details.append(_ranking(estimate, names, noun))
    if (found := fewest_for(risk, FACTOR)) is None:
        details.append(f"No {noun} can be shown safe to fix, within a factor of {FACTOR}.")
    elif len(found[0]) < len(names):
        details.append(
            f"Keep {_listed(names, found[0].tolist())}; fixing the other "
            f"{wording.count(len(names) - len(found[0]), noun)} changes the probability by a "
            f"factor of at most {wording.rounded_up(found[1], 2):g}."
        )
    clear = found is not None and status != "unfinished"
    return Verdict("clear" if clear else "partial", headline, tuple(details))


def decision(estimates: Sequence[Estimate], names: Sequence[str], noun: str) -> str:
    """What ``reduced_problem(rest=0.05)`` keeps, in a sentence. It must be able to keep some."""
    found = [fewest_to_keep(e, SAFE_TO_FIX) for e in estimates]
    if any(estimate.dependence for estimate in estimates):
        found = [shortest(*common_costs(estimates), SAFE_TO_FIX)]
    each, limits = zip(*found, strict=True)
    kept, n_all = list(dict.fromkeys(np.concatenate(each).tolist())), len(names)
    if len(kept) == n_all:
        return f"Keep every {noun}: none can be shown safe to fix."
    whose = "the variance" if len(estimates) == 1 else "any output's variance"
    return (
        f"Keep {_listed(names, kept)}; the other {wording.count(n_all - len(kept), noun)} can be "
        f"fixed if leaving out up to {_percent_up(max(*limits, 1e-9))} of {whose} is acceptable."
    )


def _rounded(limit: float) -> float:
    """An upper limit on the rest. No finite number of runs shows that it is exactly 0."""
    return wording.rounded_up(float(np.maximum(limit, 1e-9)), 3)


def _ranking(estimate: Estimate, names: Sequence[str], noun: str) -> str:
    size, kind = ranks.sizes(estimate), ranks.measure(estimate)
    leader = int(estimate.active[np.argmax(size.value[estimate.active])])
    low, high = size.low[leader], size.high[leader]
    overlaps = ~(size.high < low)  # so that an unknown limit counts as an overlap
    rivals = [int(i) for i in estimate.active if overlaps[i] and i != leader]
    if rivals:
        return (
            f"{_listed(names, [leader, *rivals])} have the largest {kind.many}, but their "
            "intervals overlap, so which comes first is not settled."
        )
    if np.delete(overlaps, estimate.active).any() or not np.isfinite(low):
        return (
            f"{_listed(names, [leader])} leads those selected, but another {noun} could matter "
            "as much."
        )
    decimals = wording.supported(high - low, most=3)
    return (
        f"{_listed(names, [leader])} has the largest {kind.one}: between "
        f"{wording.percent(wording.rounded_down(low, decimals), decimals)} and "
        f"{wording.percent(wording.rounded_up(high, decimals), decimals)} of the variance."
    )


def _interactions(estimate: Estimate) -> list[str]:
    if estimate.total is None or not estimate.interaction >= NOTABLE_INTERACTION:
        return []
    share, most = _roughly(estimate.interaction), estimate.range("first").high
    shown = (estimate.range("total").low > most).any()
    if shown or most[estimate.active].sum() + estimate.rest_interval[1] < 1:
        claim = f"Interactions make up about {share} of the variance, so judge"
    else:
        claim = f"Interactions may make up {share} of the variance, or none of it. Judge"
    return [f"{claim} importance by the total index ST."]


def _left_out(estimate: Estimate, number: int, noun: str) -> str:
    others = f"The other {wording.count(number, noun)}"
    if estimate.total is None:
        return (
            f"{others} may still act through interactions: this method gives no total indices, "
            "so it cannot show that any may be fixed."
        )
    at_most = _rounded(cost_of_rest(estimate))
    if not math.isfinite(at_most):
        return f"{others} could not be bounded. Spend more runs before fixing any."
    return (
        f"{others} may together account for up to {_percent_up(at_most)} of the variance, and a "
        f"single one for up to {_percent_up(estimate.missed)}. "
        "Do not fix them on this evidence alone."
    )


def _listed(names: Sequence[str], positions: list[int]) -> str:
    words = wording.quoted_names(names, positions[:NAMES_IN_A_SENTENCE], NAME_WIDTH)
    return wording.listed(words, len(positions))


def _percent_up(share: float) -> str:
    decimals = wording.supported(share, most=3)
    return wording.percent(wording.rounded_up(share, decimals), decimals)


def _roughly(share: float) -> str:
    return wording.percent(share, wording.supported(share, most=3))
