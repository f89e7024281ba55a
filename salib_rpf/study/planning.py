"""The backend's planner for a study's problem and settings."""

import numpy as np

from ..backend import InitialSample, Planner
from ..backend.plugins import surrogates
from ..backend.screening.conformity import clusters_of
from ..inputs.problem import Problem
from .settings import Settings
from .store import RunStore

# A planner is made with these settings, and is asked with the others.
PLANNER_SETTINGS = ("conf_level", "aim", "likely")


def new_planner(problem: Problem, settings: Settings, store: RunStore) -> Planner:
    """A planner that knows the initial runs of ``store``, and none of its rounds yet."""
    initial = None
    if (runs := store.initial) is not None:
        initial = InitialSample(runs.X, runs.Y, np.ones(len(runs), bool), clusters_of(runs.X))
    return Planner(
        problem.space,
        settings.seed,
        names=problem.factor_names,
        conf_level=settings.conf_level,
        aim=settings.aim,
        initial=initial,
        surrogates=surrogates(),
    )
