"""Studies of format 1 that ended below their budget, by a rule that the planner no longer has.

They stay finished until a setting is changed, and their status follows from today's intervals.
"""

from collections.abc import Sequence
from dataclasses import replace

from ..backend import Caveat, Estimate
from ..backend.designs.rounds import Confirm
from .settings import Settings
from .store import RunStore

_LEAST_STARS = 512  # with fewer base runs, that rule never ended a study


def ended_early(store: RunStore, settings: Settings) -> bool:
    """A study that wants more runs stores its next round as soon as the last is complete."""
    last = store.rounds[-1] if store.rounds else None
    return (
        isinstance(last, Confirm)
        and last.first_star + last.n_stars >= _LEAST_STARS
        and settings.tolerance > 0
        and store.n_told == store.n_planned < settings.max_runs
    )


def with_advice(estimates: Sequence[Estimate], settings: Settings) -> tuple[Estimate, ...]:
    """For such a study whose intervals are now wider than its tolerance."""
    caveat = Caveat(
        "ended-early",
        f"An earlier salib-rpf ended this study after {estimates[0].n_runs:,} of its "
        f"{settings.max_runs:,} runs, but by the present intervals it does not meet its tolerance "
        f"of {settings.tolerance:g}. Change max_runs or tolerance, and it goes on.",
    )
    return tuple(replace(each, caveats=(*each.caveats, caveat)) for each in estimates)
