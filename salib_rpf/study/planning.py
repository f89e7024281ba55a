"""The backend's planner for a study's problem and settings."""

from ..backend import Planner
from ..backend.plugins import surrogates
from ..inputs.problem import Problem
from .settings import Settings
from .store import RunStore


def new_planner(problem: Problem, settings: Settings, store: RunStore) -> Planner:
    """A planner that knows the initial runs of ``store``, and none of its rounds yet."""
    return Planner(
        problem.space,
        settings.seed,
        names=problem.factor_names,
        conf_level=settings.conf_level,
        aim=settings.aim,
        initial=None if store.initial is None else (store.initial.X, store.initial.Y),
        surrogates=surrogates(),
    )
