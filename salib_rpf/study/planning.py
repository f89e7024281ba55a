"""The backend's planner for a study's problem and settings."""

from ..backend import Planner
from ..backend.plugins import surrogates
from ..inputs.problem import Problem
from ..runs.initial import row_seed
from .settings import Settings, likely_factors
from .store import RunStore

# A planner is made with these settings, and is asked with the others.
PLANNER_SETTINGS = ("conf_level", "aim", "likely")


def new_planner(problem: Problem, settings: Settings, store: RunStore) -> Planner:
    """A planner that knows the initial runs of ``store``, and none of its rounds yet."""
    return Planner(
        problem.space,
        row_seed(settings.seed, store.initial),
        names=problem.factor_names,
        conf_level=settings.conf_level,
        aim=settings.aim,
        initial=None if store.initial is None else store.initial.sample(),
        likely=likely_factors(problem, settings.likely),
        surrogates=surrogates(),
    )
