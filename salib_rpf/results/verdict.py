"""What a result means, in plain words that claim no more than its intervals and warnings allow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..backend.core.estimate import Estimate
from ..backend.core.fixing import fewest_to_keep
from . import wording

# Fixing inputs is called safe only if that provably loses less of the variance than this: the
# usual cut-off for an unimportant index.
SAFE_TO_FIX = 0.05
# Less than this is too little to be worth a sentence on interactions.
NOTABLE_INTERACTION = 0.05
# Warnings about the cost of a result, which cast no doubt on its figures.
HARMLESS = frozenset({"saltelli-cheaper"})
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
    if estimate.variance == 0:
        return Verdict("doubtful", "This output did not vary, so nothing can be ranked.")
    n_active, of_all = len(estimate.active), wording.count(len(names), noun)
    if not n_active:
        return Verdict(
            "doubtful",
            f"None of the {of_all} could be singled out.",
            ("The output does vary, so this is no evidence that any of them can be fixed.",),
        )

    found = f"{n_active:,} of {of_all}"
    if any(caveat.code not in HARMLESS for caveat in estimate.caveats):
        return Verdict(
            "doubtful",
            f"Read the warnings before relying on this result, which selects {found}.",
            (
                f"The largest estimate is that of {_listed(names, estimate.active[:1].tolist())}.",
                f"The {noun}s left out are estimated to account for {_percent(estimate.rest)} of "
                "the variance. Do not fix them on this evidence alone."
                if n_active < len(names)
                else f"No {noun} was left out.",
            ),
        )

    n_others, at_most = len(names) - n_active, _rest_limit(estimate)
    fixable = estimate.total is not None and at_most <= SAFE_TO_FIX and status != "unfinished"
    details = (_ranking(estimate, names, noun), *_interactions(estimate))
    if fixable:
        details += (decision([estimate], names, noun),)
    elif n_others:
        details += (_left_out(estimate, n_others, noun),)
    if status == "unfinished":
        return Verdict("partial", f"The study is unfinished: {found} found so far.", details)
    if fixable:
        verb = "accounts" if n_active == 1 else "account"
        headline = f"{found} {verb} for at least {_percent(1 - at_most)} of the variance."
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


def decision(estimates: Sequence[Estimate], names: Sequence[str], noun: str) -> str:
    """What ``reduced_problem(rest=0.05)`` keeps, in a sentence. It must be able to keep some."""
    each, limits = zip(*(fewest_to_keep(e, SAFE_TO_FIX) for e in estimates), strict=True)
    kept, n_all = list(dict.fromkeys(np.concatenate(each).tolist())), len(names)
    if len(kept) == n_all:
        return f"Keep every {noun}: none can be shown safe to fix."
    whose = "the variance" if len(estimates) == 1 else "any output's variance"
    return (
        f"Keep {_listed(names, kept)}; the other {wording.count(n_all - len(kept), noun)} can be "
        f"fixed if leaving out up to {_percent_up(max(*limits, 1e-9))} of {whose} is acceptable."
    )


def _rest_limit(estimate: Estimate) -> float:
    """The upper limit of ``rest``. No finite number of runs shows that it is exactly 0."""
    return wording.rounded_up(float(np.maximum(estimate.rest_interval[1], 1e-9)), 3)


def _ranking(estimate: Estimate, names: Sequence[str], noun: str) -> str:
    values, conf, kind = estimate.first, estimate.first_conf, "first-order"
    if estimate.total is not None and estimate.total_conf is not None:
        values, conf, kind = estimate.total, estimate.total_conf, "total"
    leader = int(estimate.active[np.argmax(values[estimate.active])])
    low, high = max(0.0, values[leader] - conf[leader]), min(1.0, values[leader] + conf[leader])
    # Written so that an unknown half-width counts as an overlap.
    overlaps = ~(values + conf < low) | ~np.isfinite(conf[leader])
    rivals = [int(i) for i in estimate.active if overlaps[i] and i != leader]
    if rivals:
        return (
            f"{_listed(names, [leader, *rivals])} have the largest {kind} indices, but their "
            "intervals overlap, so which comes first is not settled."
        )
    if np.delete(overlaps, estimate.active).any() or not np.isfinite(conf[leader]):
        return (
            f"{_listed(names, [leader])} has the largest estimate, but another {noun} could "
            "matter as much."
        )
    return (
        f"{_listed(names, [leader])} has the largest {kind} index: between "
        f"{math.floor(round(1000 * low, 6)) / 10:.1f}% and {_percent_up(high)} of the variance."
    )


def _interactions(estimate: Estimate) -> list[str]:
    if estimate.total is None or not estimate.interaction >= NOTABLE_INTERACTION:
        return []
    return [
        f"Interactions make up about {_percent(estimate.interaction)} of the variance, so judge "
        "importance by the total index ST."
    ]


def _left_out(estimate: Estimate, number: int, noun: str) -> str:
    others = f"The other {wording.count(number, noun)}"
    if estimate.total is None:
        return (
            f"{others} may still act through interactions: this method gives no total indices, "
            "so it cannot show that any may be fixed."
        )
    at_most = _rest_limit(estimate)
    if not math.isfinite(at_most):
        return f"{others} could not be bounded. Spend more runs before fixing any."
    return (
        f"{others} may together account for up to {_percent(at_most)} of the variance, and a "
        f"single one for up to {_percent_up(estimate.missed)}. "
        "Do not fix them on this evidence alone."
    )


def _listed(names: Sequence[str], positions: list[int]) -> str:
    shown = positions[:NAMES_IN_A_SENTENCE]
    words = [f"\u201c{name}\u201d" for name in wording.short_names(names, shown, NAME_WIDTH)]
    if more := len(positions) - len(shown):
        words.append(f"{more:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _percent(share: float) -> str:
    return f"{100 * share:.1f}%" if math.isfinite(share) else "an unknown share"


def _percent_up(share: float) -> str:
    return _percent(wording.rounded_up(share, 3))
