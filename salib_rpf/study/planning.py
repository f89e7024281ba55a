"""The backend's planner for a study's problem and settings."""

from collections.abc import Callable
from functools import partial

from ..backend import EventPlanner, Planner
from ..backend.core.events import Event
from ..backend.plugins import surrogates
from ..inputs.problem import Problem
from ..runs.initial import row_seed
from .settings import Settings, fit_settings, likely_factors
from .storage.fits import StoredFits
from .store import RunStore


def new_planner(
    problem: Problem, settings: Settings, store: RunStore, made: Callable[[], None] | None = None
) -> Planner:
    """A planner that knows the initial runs of ``store``, and none of its rounds yet.

    It takes the fits that ``store`` has, and adds those that it makes, calling ``made`` after each.
    """
    make = Planner if settings.event is None else partial(EventPlanner, Event.of(settings.event))
    return make(
        problem.space,
        row_seed(settings.seed, store.initial),
        names=problem.factor_names,
        conf_level=settings.conf_level,
        aim=settings.aim,
        initial=None if store.initial is None else store.initial.sample(),
        likely=likely_factors(problem, settings.likely),
        surrogates=surrogates(),
        store=StoredFits(store, fit_settings(settings), made),
    )
