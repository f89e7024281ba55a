"""What surely matters, why the intervals are as wide as they are, and what more runs would do.

Each comes as sentences for the report, and as a short line for the printout.
"""

import math
from collections.abc import Sequence

from ..backend.core.estimate import Estimate
from ..backend.core.fixing import SAFE_TO_FIX as SAFE_TO_FIX
from ..backend.core.fixing import cost_of_rest
from . import ranks, wording

# With every half-width below this, the printout does not ask where they come from.
NARROW = 0.01

# Warnings under which the limits hold as they stand.
_SOUND = frozenset(
    {
        "saltelli-cheaper",
        "not-sparse",
        "poor-fit",
        "nothing-found",
        "stochastic",
        "ended-early",
        "dependent-inputs",
        "unfit-law",
        "law-limited",
        "event-by-blocks",
        "open-crashes",
    }
)
# Warnings under which they may be too narrow. Any other says that the runs, or what was assumed of
# them, may be wrong, and then no advice follows from the limits.
_ROUGH = frozenset(
    {"heavy-tails", "too-few-pairs", "too-few-subsets", "few-hits", "failed-runs", "model-raised"}
)

# For each part of the error budget, its name and what it means for the user.
_SOURCES = {
    "residual": (
        "the variance that the surrogate leaves",
        "The runs do not yet show whose that is. More runs in a study trace it to its inputs; a "
        "smoother or less noisy output leaves less of it.",
    ),
    "sampling": (
        "the chance of the sample",
        "Four times the runs would about halve that part.",
    ),
    "unseen": (
        "regions that no run has entered",
        "That is an allowance for a rare effect, and no fault of the fit. Only more runs lower it.",
    ),
    "laws": (
        "taking the inputs' distributions from the runs",
        "State the distributions in the problem: that removes this part, and costs no run.",
    ),
    "design's laws": (
        "taking the inputs' distributions from the runs",
        "A design has only 2 N values of each input. Raise N, to a power of two, or run a study.",
    ),
    "integration": (
        "integrating the surrogate",
        "That part is numerical, so more runs would do little for it.",
    ),
}
_TABLED = 3e-4  # a width that the mere table of a stated law can cause
_NAMED, _NAME_WIDTH = 10, 60  # in a sentence
_LINE_WIDTH, _SHORT_NAME_WIDTH = 88, 24


_LAWS = {
    "fitted": "The dependence is a normal copula, fitted to the rows and checked against them.",
    "unfit": "The dependence was fitted to the rows, and for some inputs it failed the check.",
}


def on_dependence(estimate: Estimate) -> list[str]:
    """How to read the indices of dependent inputs, and where their law came from."""
    if (dependence := estimate.dependence) is None:
        return []
    return [
        "Inputs depend on each other, so rank them by their Shapley effects.",
        "S1 includes what an input shares with others and ST does not, so S1 can exceed ST.",
        "A small ST does not allow fixing an input: ask reduced_problem(rest=...).",
        *([_LAWS[dependence.law]] if dependence.law in _LAWS else []),
    ]


def what_matters(estimate: Estimate, names: Sequence[str], noun: str) -> list[str]:
    if not _usable(estimate):
        return []
    sure, low = ranks.sure(estimate), ranks.sizes(estimate).low
    kind = ranks.measure(estimate).one
    if not len(sure):
        return [f"No {noun}'s {kind} is yet shown to reach {ranks.SURE_INDEX:.0%}."]
    labels = wording.quoted_names(names, sure[:_NAMED], _NAME_WIDTH)
    words = [
        f"{label} ({wording.percent(wording.rounded_down(low[k], 2), 2)})"
        for label, k in zip(labels, sure, strict=False)
    ]
    which = wording.listed(words, len(sure))
    verb = "matters" if len(sure) == 1 else "matter"
    start = "If the limits hold despite the warnings, " if _rough(estimate) else ""
    return [f"{start}{which} surely {verb}. In brackets is the lower limit of the {kind}."]


def candidates(estimate: Estimate, names: Sequence[str]) -> list[str]:
    weak = set(ranks.weak(estimate).tolist())
    if not weak or not _usable(estimate):
        return []
    order = [k for k in ranks.ranked(estimate).tolist() if k in weak]
    which = wording.listed(wording.quoted_names(names, order[:_NAMED], _NAME_WIDTH), len(order))
    return [f"There is weak evidence for {which}: not shown to matter, and still part of rest."]


def next_steps(estimate: Estimate, status: str | None) -> list[str]:
    if not _usable(estimate):
        known = estimate.budget is not None or estimate.forecast is not None
        return ["Settle the warnings before you spend more runs."] * known
    sentences = []
    if source := _largest_source(estimate):
        name, meaning = _SOURCES[source]
        sentences.append(f"The largest part of the widest interval comes from {name}. {meaning}")
    for goal, runs in _goals(estimate, status):
        if math.isinf(runs):
            sentences.append(f"No number of further runs is in sight that would {goal}.")
        else:
            more = ", or more in view of the warnings" * _rough(estimate)
            sentences.append(
                f"It would take about {wording.about(runs)} further runs to {goal}{more}."
            )
    return sentences


def in_short(estimate: Estimate, names: Sequence[str], status: str | None) -> list[str]:
    if not _usable(estimate):
        return []
    lines, hedge = [], ", warnings aside" * _rough(estimate)
    if len(sure := ranks.sure(estimate)):
        key = ranks.measure(estimate).key
        start = f"Surely matter ({key} >= {ranks.SURE_INDEX:g}){hedge}: "
        labels = wording.short_names(names, sure[:_NAMED], _SHORT_NAME_WIDTH)
        options = [
            f"{start}{wording.listed(labels[:count], len(sure))}."
            for count in range(len(labels), 0, -1)
        ]
        lines.append(next((line for line in options if len(line) <= _LINE_WIDTH), options[-1]))
    if (source := _largest_source(estimate)) and estimate.widest >= NARROW:
        lines.append(f"Largest source of error: {_SOURCES[source][0]}.")
    if goals := [
        f"{'no number in sight' if math.isinf(runs) else 'about ' + wording.about(runs)} to {goal}"
        for goal, runs in _goals(estimate, status)
    ]:
        lines.append(f"Further runs{hedge}: {'; '.join(goals)}.")
    return lines


def _usable(estimate: Estimate) -> bool:
    return estimate.variance != 0 and all(c.code in _SOUND | _ROUGH for c in estimate.caveats)


def _rough(estimate: Estimate) -> bool:
    return any(caveat.code in _ROUGH for caveat in estimate.caveats)


def _largest_source(estimate: Estimate) -> str | None:
    widths = {key: width for key, width in (estimate.budget or {}).items() if width > 0}
    source = max(widths, key=widths.__getitem__, default=None)
    if source == "laws" and widths[source] < _TABLED:
        return "integration"
    if source == "laws" and estimate.method == "joint":
        return "design's laws"
    return source if source in _SOURCES else None


def _goals(estimate: Estimate, status: str | None) -> list[tuple[str, float]]:
    """Those not yet reached, each with the further runs that it would take."""
    if (forecast := estimate.forecast) is None:
        return []
    goals = [
        ("meet the tolerance", forecast.to_tolerance, status == "converged"),
        (f"allow rest={SAFE_TO_FIX:g}", forecast.to_fix, cost_of_rest(estimate) <= SAFE_TO_FIX),
    ]
    return [(goal, runs) for goal, runs, reached in goals if runs > 0 and not reached]
